"""A GA on bits is the same GA."""

import numpy as np
import pytest
from search_cases import CUBIC_TURBINE, SQUARE, small_problem

import wflo_mpi
from wflo_mpi.search import ga
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.broods.bit_scoring import ByLayout, ByTable
from wflo_mpi.search.broods.packed import Packed

GRID = {"genome": "grid", "grid": {"rows": 10, "columns": 10}, "turbines": "free"}
NOISE = {"receptors": {"points": [[2200, 2000]]}, "sound_power_dba": 104, "limit_dba": 40}


def on_grid(deme=None, **overrides):
    demes = [{"size": 12} | (deme or {})]
    return wflo_mpi.load_problem("mosetti_a", overrides={"seed": 1, "demes": demes} | overrides)


def evolved(problem):
    """Two demes that share a scorer take turns, and one takes in migrants."""
    first, second = demes = create_demes(problem, [0, 1], 2)
    for deme in demes:
        deme.initialize()
    for generations in (1, 4, 25):
        first.advance(generations)
        second.advance(generations)
        second.immigrate(first.emigrants(2, "best", 1), "worst", 0)
    return second


def assert_same_as_plain(problem, monkeypatch, way=ByTable):
    packed = evolved(problem)
    owner = packed.ga.brood.bear.owner
    assert isinstance(owner, Packed)
    assert isinstance(owner.memory.score.owner, way)
    monkeypatch.setattr(ga, "can_pack", lambda encoding: False)
    for name, array in evolved(problem).state().items():
        np.testing.assert_array_equal(packed.state()[name], array, err_msg=name)


@pytest.mark.parametrize("mutation", ["bit_flip", "move"])
@pytest.mark.parametrize("crossover", ["one_point", "two_point", "uniform", "spatial"])
def test_every_operator_gives_the_same_children(crossover, mutation, monkeypatch):
    deme = {"crossover": {"method": crossover, "rate": 0.7}, "mutation": {"method": mutation}}
    assert_same_as_plain(on_grid(deme), monkeypatch)


@pytest.mark.parametrize(
    "overrides",
    [
        {"layout.turbines": {"min": 34, "max": 36}},
        {"layout.min_spacing": 250},
        {"layout.grid": {"rows": 1, "columns": 1}},
        {"layout.grid": {"rows": 8, "columns": 8}},
        {"layout.grid": {"rows": 13, "columns": 15}},
        {"site.existing": {"points": [[900, 2300], [100, 2100]]}},
        {"wind.states": {"direction": [0, 45, 100], "speed": [12], "probability": [[0.5], [0.3], [0.2]]}},
        {"turbine": CUBIC_TURBINE, "constraints": {"min_capacity_factor": 0.9}},
    ],
    ids=str,
)
def test_every_grid_gives_the_same_children(overrides, monkeypatch):
    deme = {"crossover": {"method": "two_point"}, "mutation": {"method": "bit_flip"}}
    assert_same_as_plain(on_grid(deme, **overrides), monkeypatch)


def test_other_terms_than_the_power_are_scored_too(monkeypatch):
    problem = small_problem(site=SQUARE, layout=GRID, noise=NOISE, demes=[{"size": 12}], seed=1)
    assert_same_as_plain(problem, monkeypatch, ByLayout)


def test_a_repeated_child_is_counted_but_not_scored_again():
    (deme,) = create_demes(on_grid({"size": 1, "mutation": {"rate": 0}}), [0], 1)
    deme.initialize()
    deme.advance(1)
    measures = deme.encoding.space.scorer.quantities
    measures[:] = 0
    deme.advance(5)
    assert deme.population.evaluations == 7
    assert not measures.any()
    assert deme.population.rows[0].tolist() == deme.population.best.tolist()


def test_a_custom_objective_is_asked_about_every_child():
    calls = []
    wflo_mpi.register_objective(
        "counted_calls", lambda xy, aep_gwh: calls.append(1) or aep_gwh, maximize=True
    )
    (deme,) = create_demes(on_grid({"mutation": {"rate": 0}}, objective="counted_calls"), [0], 1)
    deme.initialize()
    deme.advance(20)
    assert len(calls) == deme.population.evaluations == 12 + 20 * 11
