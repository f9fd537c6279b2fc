"""Fill one of the scripts in jobs/. They run as they stand, so filling replaces their default lines."""

import re
import shlex
from collections.abc import Mapping, Sequence

from wflo_mpi.bundled import bundled_folder
from wflo_mpi.errors import InputError


def shell_array(words: Sequence[str], unquoted: str = "") -> str:
    """A bash array of users' words, followed by our own shell text."""
    return "(" + f"{shlex.join(words)} {unquoted}".strip() + ")"


def fill_script(template: str, directives: Mapping[str, str], variables: Mapping[str, str]) -> str:
    """`directives` are sbatch's options as plain text ("" for a flag); `variables` are shell text."""
    lines = (bundled_folder("jobs") / f"{template}.sbatch").read_text(encoding="utf-8").splitlines()
    for name, value in directives.items():
        places = [index for index, line in enumerate(lines) if line.startswith("#SBATCH ")]
        same = [index for index in places if lines[index].partition("=")[0] == f"#SBATCH --{name}"]
        if same:
            lines[same[0]] = _directive(name, value)
        else:
            lines.insert(places[-1] + 1, _directive(name, value))
    for name, value in variables.items():
        (place,) = (index for index, line in enumerate(lines) if line.startswith(f"{name}="))
        lines[place] = f"{name}={value}"
    return "\n".join(lines) + "\n"


def _directive(name: str, value: str) -> str:
    if not re.fullmatch(r"[a-z][a-z-]*", name):
        raise InputError(
            f"--sbatch names the option {name!r}; allowed is a long option of sbatch, as in qos=long"
        )
    # A line break would end the comment that hides a directive from the shell.
    if not value.isprintable():
        raise InputError(f"--{name} is {value!r}; allowed is one line of printable text")
    if shlex.quote(value) != value and value:
        # sbatch is no shell: a backslash escapes inside any quotes, and nothing is expanded.
        value = '"' + re.sub(r'(["\\])', r"\\\1", value) + '"'
    return f"#SBATCH --{name}={value}" if value else f"#SBATCH --{name}"
