import numpy as np
import pytest
from search_cases import small_problem

from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.published.annealing.chain import DISTANCE, TEMPERATURE


def started(sections=None, **settings):
    problem = small_problem(
        objective="power", demes=[{"algorithm": "annealing", **settings}], **sections or {}
    )
    (deme,) = create_demes(problem, [0], 1)
    deme.initialize()
    return deme


def costs_over(deme, generations):
    costs = []
    for _ in range(generations):
        deme.advance(1)
        costs.append(deme.population.rows[0, 1])
    return np.array(costs)


def test_the_temperature_falls_by_a_tenth_in_100_iterations_and_a_constant_distance_stays():
    deme = started(temperature=3.08, distance=50, adaptive=False)
    deme.advance(3)
    assert deme.chain.controls == pytest.approx([3.08 * 0.9**3, 50])


def test_only_a_warm_chain_accepts_worse_layouts():
    assert np.all(np.diff(costs_over(started(temperature=0), 20)) <= 0)
    assert np.any(np.diff(costs_over(started(temperature=100), 20)) > 0)


def test_the_one_fifth_rule_grows_a_small_distance_and_shrinks_a_large_one():
    small, large = started(temperature=0, distance=1), started(temperature=0, distance=3000)
    small.advance(2)
    large.advance(5)
    assert small.chain.controls[DISTANCE] == pytest.approx(1.1**2)
    assert large.chain.controls[DISTANCE] == pytest.approx(3000 / 1.1**5)


def test_accepting_a_worse_layout_doubles_the_distance():
    deme = started(temperature=0.005, distance=1, adaptation=1)
    deme.advance(1)
    doublings = np.log2(deme.chain.controls[DISTANCE])
    assert doublings >= 1
    assert doublings == round(doublings)


def test_moves_into_a_setback_die_unscored():
    deme = started(temperature=1e6, distance=2000, adaptive=False)
    for _ in range(5):
        deme.advance(1)
        xy = deme.encoding.layout(deme.population.rows[0, 2:])
        evaluation = deme.encoding.problem.evaluate(xy)
        assert evaluation.feasible
        assert min(evaluation.margins.values()) > 1e-3  # nothing was pushed onto an edge
    assert 0 < deme.population.moves < 250


def test_the_default_temperature_follows_the_size_of_a_move():
    short, long = started(distance=5), started(distance=500)
    short.advance(1)
    long.advance(1)
    assert 0 < 5 * short.chain.controls[TEMPERATURE] < long.chain.controls[TEMPERATURE]


def test_a_free_count_changes():
    deme = started({"layout": {"turbines": {"min": 2, "max": 15}, "min_spacing": "4D"}})
    deme.advance(10)
    assert len(deme.encoding.layout(deme.population.best[2:])) == 15


def test_a_worse_immigrant_is_turned_away():
    deme = started()
    first = deme.population.rows.copy()
    deme.advance(5)
    assert deme.immigrate(first, "worst", 1) == 0
