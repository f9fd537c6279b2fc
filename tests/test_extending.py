"""The examples of docs/extending.md run as they are printed, and do what the page says."""

import re

import numpy as np
import pytest
from island_cases import fingerprint
from processes import ROOT, run_python
from search_cases import small_problem

import wflo_mpi
from wflo_mpi.islands.run import search
from wflo_mpi.problem import objectives

PAGE = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
# The wake model is run by tests/physics/test_wake_models.py.
OBJECTIVE, _, OPERATOR, TOPOLOGY, ALGORITHM, HALVES = re.findall(
    r"^```python\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL
)


def changed(example, old, new):
    assert old in example
    return example.replace(old, new)


@pytest.fixture
def cell(in_tmp_path, monkeypatch):
    """Runs code as a notebook does, in a process that lives on, and returns its variables."""
    monkeypatch.setattr(objectives, "_registered", {})

    def run(code):
        variables = {}
        exec(code, variables)
        return variables

    return run


def test_the_objective_is_optimised(cell):
    variables = cell(OBJECTIVE)
    result = variables["result"]
    assert result.summary["profit"] == variables["profit"](result.xy, result.summary["aep_gwh"])
    assert result.summary["profit"] > result.history["value"][0]


def test_the_operator_improves_the_layouts(cell):
    result = cell(OPERATOR)["result"]
    assert result.summary["aep_gwh"] > result.history["value"][0]


def test_migrants_follow_the_topology(cell):
    edges = cell(TOPOLOGY)["result"].edges[["source", "target"]].tolist()
    assert sorted(edges) == [(0, 1), (0, 2), (0, 3), (0, 4), (1, 0), (2, 0), (3, 0), (4, 0)]


def test_a_cell_can_be_repeated(cell):
    first, second = (cell(changed(TOPOLOGY, 'out="runs/star", ', ""))["result"] for _ in range(2))
    assert first.folder != second.folder
    assert np.array_equal(first.xy, second.xy)


def test_the_algorithm_climbs_and_resumes_exactly_on_other_ranks(cell, tmp_path):
    result = cell(ALGORITHM)["result"]
    assert result.summary["feasible"]
    assert result.summary["evaluations"] == 4 * 3 * (1 + 200)
    assert result.summary["aep_gwh"] > 1.05 * result.history[result.history["generation"] == 0]["value"].max()

    elsewhere = changed(ALGORITHM, '"runs/climber"', '"runs/resumed"')
    cell(changed(elsewhere, '"generations": 200', '"generations": 70'))
    run_python(
        "-c", changed(elsewhere, '"runs/resumed"', '"runs/resumed", resume=True'), ranks=2, cwd=tmp_path
    )
    assert fingerprint(tmp_path / "runs/resumed") == fingerprint(tmp_path / "runs/climber")


def test_the_algorithm_shares_a_grid_with_a_ga_and_keeps_to_the_budget(cell):
    cell(ALGORITHM.partition("config = {")[0])
    changes = {
        "demes": [{"algorithm": "climber", "size": 3}, {"size": 6}],
        "islands": {"demes": 2, "interval": 5},
        "stop": {"evaluations": 200},
    }
    result = wflo_mpi.optimize("huang", overrides=changes)
    assert 190 < result.summary["evaluations"] <= 200
    assert result.summary["feasible"]
    assert len(result.edges) == 2


@pytest.mark.parametrize(
    ("xy", "genome", "message"),
    [
        (np.zeros((5, 2)), "continuous", "Careless tried 5 turbines; allowed are at most 4"),
        ([[0, np.nan]], "continuous", "must be finite"),
        ([0, 0], "continuous", r"\(n, 2\) array"),
        ([[0, 0]], "lattice", "Careless allows continuous or grid"),
    ],
)
def test_a_layout_that_cannot_be_scored_is_refused(xy, genome, message):
    class Careless(wflo_mpi.Deme):
        def step(self, rng):
            self.score(xy)

    wflo_mpi.register_algorithm("careless", lambda context: Careless(context, 1))
    problem = small_problem(layout={"turbines": 4, "genome": genome}, demes=[{"algorithm": "careless"}])
    with pytest.raises(wflo_mpi.InputError, match=message):
        search(problem)


def test_each_half_of_the_ranks_makes_its_own_run(tmp_path):
    run_python("-c", HALVES, ranks=3, cwd=tmp_path)
    summaries = [wflo_mpi.load_result(tmp_path / f"runs/half_{half}").summary for half in (0, 1)]
    assert [(summary["seed"], summary["ranks"]) for summary in summaries] == [(0, 2), (1, 1)]


def test_a_stored_run_whose_objective_is_not_registered(cell, command, tmp_path):
    front = changed(OBJECTIVE, '"objective": "profit"', '"objective": ["profit", "aep"]')
    front = changed(front, '"ga"}]', '"nsga2", "size": 8, "local_search": 0}]')
    result = cell(changed(front, ": 100", ': 3, "pareto.reference.profit": 0'))["result"]
    assert wflo_mpi.load_result("runs/profit").front.pick() == 0

    objectives._registered.clear()
    for name in ("report", "pick"):
        (line,) = command(name, "runs/profit", status=2).err.splitlines()
        assert "runs/profit: the run's objective 'profit' was added from Python" in line
    command("export", "runs/profit", "--format", "windio")
    assert (tmp_path / "runs/profit/layout.windio.yaml").exists()

    loaded = wflo_mpi.load_result("runs/profit")
    assert loaded.summary == result.summary
    assert np.array_equal(loaded.xy, result.xy)
    with pytest.raises(wflo_mpi.InputError, match="register it first"):
        _ = loaded.evaluation
