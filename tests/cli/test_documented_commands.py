"""The manual's `console` blocks and its Python blocks run as they are written, but for a shorter time."""

import re
import shlex
import sys

import processes
import pytest

PAGES = ("README.md", "docs/first-run.md", "docs/running.md")


def blocks(page, language):
    text = (processes.ROOT / page).read_text(encoding="utf-8")
    text = re.sub(r"## Your own site.*?\n## ", "", text, flags=re.DOTALL)  # tests/test_own_sites.py runs that
    shortened = re.sub(r"(--time-limit |time_limit=)\d+", r"\g<1>1", text)
    return re.findall(rf"^```{language}\n(.*?)^```", shortened, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_run(page, tmp_path):
    commands = re.findall(r"^\$ (.*)", "".join(blocks(page, "console")), re.MULTILINE)
    assert commands
    for command in commands:
        program = f"{shlex.quote(sys.executable)} -m wflo_mpi"
        processes.finish(processes.start("bash", "-c", command.replace("wflo-mpi", program, 1), cwd=tmp_path))


def test_the_python_examples_run(tmp_path):
    code = "".join(blocks("docs/first-run.md", "python"))
    assert "wflo_mpi.optimize" in code
    processes.run_python("-c", code, cwd=tmp_path)
