"""Every part of the results runs at a tiny size, on a few of its cases. `make test-bench` runs this."""

import re
from pathlib import Path

import processes
import pytest

HERE = Path(__file__).parent
MARKS = re.findall(r"<!-- (?!end)(\w+) -->", (HERE.parent / "docs/results.md").read_text(encoding="utf-8"))
FEW_CASES = """
import results, ablation, cooperation, evaluator, papers, peer_layouts, projects, records, speed, start_up

def keep(cases, *names):
    for name in set(cases) - set(names):
        cases.remove(name) if isinstance(cases, list) else cases.pop(name)
    assert len(cases) == len(names), names

every, few = records.all_cases, ("iea37_16", "horns_rev", "iea740", "budget_2")
records.all_cases = lambda runs: [case for case in every(runs) if case.name in few]
keep(projects.CASES, "ridge")
keep(ablation.WORK, "ridge")
keep(ablation.DEMES, 1)
keep(cooperation.WORK, "ridge")
del cooperation.ISLANDS[1:]
keep(evaluator.BOXES, "super_gaussian")
peer_layouts.IEA740 /= "absent"
keep(speed.MODELS, "jensen")
keep(start_up.CACHES, "Full")
keep(papers.DUQUE, 1)
keep(papers.KWONG, 15)
keep(papers.MITTAL, "Spacing as the only constraint")
results.main()
"""


def tables(out: Path, *parts: str) -> tuple[str, str]:
    """What the command prints, and the page that it writes."""
    words = *parts, "--share", 0.01, "--seeds", 21, "--out", out
    variables = {"MPIRUN": processes.MPIRUN, "TOPFARM": out / "absent"}  # its steps are too slow
    done = processes.run_python("-c", FEW_CASES, *words, cwd=HERE, env=variables, timeout=1800)
    return done.stdout, (out / "results.md").read_text(encoding="utf-8")


def blocks(page: str, part: str) -> list[str]:
    return re.findall(f"<!-- {part} -->(.*?)<!-- end -->", page, flags=re.DOTALL)


@pytest.fixture(scope="module")
def measured(tmp_path_factory: pytest.TempPathFactory) -> tuple[Path, str, str]:
    out = tmp_path_factory.mktemp("results")
    return out, *tables(out)


@pytest.mark.parametrize("part", dict.fromkeys(MARKS))
def test_a_part_writes_its_figures(measured: tuple[Path, str, str], part: str) -> None:
    _, printed, page = measured
    if skipped := re.search(f"^{part} is skipped.*", printed, flags=re.MULTILINE):
        pytest.skip(skipped[0])
    written = blocks(page, part)
    assert all(block.strip() in printed for block in written)  # and so is not the repository's own table
    assert "Measured on" in written[-1]
    assert all(re.search(r"--: \|\n\|.*\d", block) or "Left out" in block for block in written)


def test_a_second_call_measures_nothing_again(measured: tuple[Path, str, str]) -> None:
    out, _, first = measured
    timed = "speed", "cables", "scaling"  # whose figures would differ
    _, second = tables(out, *timed)
    assert [blocks(second, part) for part in timed] == [blocks(first, part) for part in timed]
