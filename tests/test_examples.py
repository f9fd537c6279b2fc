"""Each script in examples/ runs by the command in its docstring."""

import ast
import importlib.util
import re
import shlex

import processes
import pytest

SCRIPTS = sorted((processes.ROOT / "examples").glob("*.py"))
PRINTS = {
    "compare_migration": r"The best median cost per power is 0\.0015",
    "evaluate_a_layout": r"(?s)jensen +66[23]\.\d GWh.*turbopark +63\d\.\d GWh",
    "judge_with_pywake": r"PyWake: \d+\.\d\d GWh after 2 calls\nAs built: \d+",
    "optimise_and_plot": r"4[12]\d\.\d\d GWh; see .*figure\.pdf",
    "price_a_plant": r"(?s)\A\d\d\.\d\d per MWh.*turbine_cost +56\.00 million",
}


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_an_example_runs(script, tmp_path):
    if "pywake" in script.stem and not importlib.util.find_spec("py_wake"):
        pytest.skip("needs py_wake")
    command = ast.get_docstring(ast.parse(script.read_text(encoding="utf-8"))).splitlines()[-1]
    words = [script if word.startswith("examples/") else word for word in shlex.split(command, comments=True)]
    done = processes.finish(processes.start(*words, cwd=tmp_path, env={"MPLBACKEND": "agg"}))
    assert re.search(PRINTS[script.stem], done.stdout), done.stdout
