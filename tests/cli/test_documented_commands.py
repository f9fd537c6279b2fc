"""The manual's `console` blocks and its Python blocks run as they are written, but for a shorter time."""

import re
import shlex

import processes
import pytest

PAGES = ("README.md", "docs/first-run.md", "docs/running.md")


def blocks(page, language):
    text = (processes.ROOT / page).read_text(encoding="utf-8")
    text = re.sub(r"## Your own site.*?\n## ", "", text, flags=re.DOTALL)  # tests/test_own_sites.py runs that
    shortened = re.sub(r"(--time-limit |time_limit=)\d+", r"\g<1>1", text)
    return re.findall(rf"^```{language}\n(.*?)^```", shortened, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_run(page, command, cli):
    lines = re.findall(r"^\$ (?:mpirun -n (\d+) )?(.*)", "".join(blocks(page, "console")), re.MULTILINE)
    assert lines
    for ranks, line in lines:
        program, *words = shlex.split(line, comments=True)
        assert program == "wflo-mpi"
        if ranks:
            cli(*words, ranks=ranks)
        else:
            command(*words)


@pytest.mark.usefixtures("in_tmp_path")
def test_the_python_examples_run():
    code = "".join(blocks("docs/first-run.md", "python"))
    assert "wflo_mpi.optimize" in code
    exec(code, {})
