import numpy as np
import pytest
from search_cases import best_layout, small_problem

import wflo_mpi
from wflo_mpi.measures.fitness import COST
from wflo_mpi.problem import objectives
from wflo_mpi.search.algorithms import create_demes


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    monkeypatch.setattr(objectives, "_registered", {})


def started(objective, algorithm):
    problem = small_problem(objective=objective, layout={"turbines": 4}, demes=[{"algorithm": algorithm}])
    [deme] = create_demes(problem, [0], 1)
    deme.initialize()
    return problem, deme


@pytest.mark.parametrize(
    ("algorithm", "generations"), [("ga", 60), ("memetic", 20), ("nsga2", 10), ("annealing", 40)]
)
def test_every_search_follows_a_plain_function(algorithm, generations):
    wflo_mpi.register_objective("northing", lambda xy: xy[:, 1].min(), maximize=True, unit="m")
    problem, deme = started("northing", algorithm)
    deme.advance(generations)
    result = problem.evaluate(best_layout(deme))
    assert result.summary()["northing"] == result.value == -deme.population.best[COST]
    assert result.value > 2700


def test_two_at_once_and_with_the_energy():
    wflo_mpi.register_objective("profit", lambda xy, aep_gwh: 2 * aep_gwh - len(xy), maximize=True)
    wflo_mpi.register_objective("width", lambda xy: np.ptp(xy[:, 0]))
    problem, deme = started(["width", "aep", "profit"], "nsga2")
    deme.advance(1)
    for row in deme.finalists():
        result = problem.evaluate(deme.encoding.layout(row[4:]))
        assert result.values["profit"] == pytest.approx(2 * result.aep_gwh - 4)
        assert row[1:4] * [1, -1, -1] == pytest.approx(list(result.values.values()), rel=5e-3)


def test_the_functions_exception_reaches_the_caller():
    calls = iter(range(200))
    wflo_mpi.register_objective("fragile", lambda xy: 1 / (150 - next(calls)))
    _, deme = started("fragile", "nsga2")
    with pytest.raises(ZeroDivisionError):
        deme.advance(1)


@pytest.mark.parametrize("answer", [np.nan, np.inf, None, np.zeros(2)])
def test_an_answer_must_be_one_finite_number(answer):
    wflo_mpi.register_objective("odd", lambda xy: answer)
    with pytest.raises(wflo_mpi.InputError, match="'odd' returned"):
        started("odd", "ga")


@pytest.mark.parametrize("name", ["aep", "noise_dba", "feasible", "two words"])
def test_taken_names_are_refused(name):
    with pytest.raises(wflo_mpi.InputError, match=name):
        wflo_mpi.register_objective(name, len)
