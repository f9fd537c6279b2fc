import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix
from search_cases import best_layout, layout_in, score_of, small_problem

from wflo_mpi.api import load_problem
from wflo_mpi.errors import InputError
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.problem.calibration import calibrate_capacity_factor
from wflo_mpi.problem.scorer import lift, place, probe
from wflo_mpi.problem.search_space import build_scorer, build_space
from wflo_mpi.search.algorithms import create_demes

PRICES = {
    "turbine": 3e6,
    "fixed": 5e6,
    "cable_per_m": 400,
    "operating_per_year": 8e4,
    "discount_rate": 0.05,
    "lifetime_years": 20,
    "substation": [100, -400],
}
ROW = [[100, 100], [100, 1100], [100, 2100]]
FREE = {"turbines": "free", "min_spacing": "4D"}


def searched(problem, generations=10):
    [deme] = create_demes(problem, [0], 1)
    deme.initialize()
    deme.advance(generations)
    return problem.evaluate(best_layout(deme))


def test_lcoe_by_hand():
    result = small_problem(cost=PRICES, objective="lcoe").evaluate(ROW)
    years = (1 - 1.05**-20) / 0.05
    cost = 5e6 + 3 * 3e6 + 2500 * 400 + 3 * 8e4 * years
    assert result.summary()["cable_length_m"] == pytest.approx(2500)
    assert result.summary()["cost"] == pytest.approx(cost)
    assert result.value == pytest.approx(cost / (years * 1000 * result.aep_gwh))


def test_without_prices_the_cost_is_mosettis():
    result = small_problem(objective=["cost", "turbines", "power"]).evaluate(ROW)
    assert result.values == pytest.approx(
        {"cost": 2 + np.exp(-0.00174 * 9), "turbines": 3, "mean_power_kw": result.mean_power_kw}
    )


@pytest.mark.parametrize("substation", [None, [-300, 800]])
def test_cable_length_follows_moves_and_matches_scipy(substation):
    def expected(xy):
        nodes = np.vstack([xy, substation]) if substation else xy
        return minimum_spanning_tree(distance_matrix(nodes, nodes)).sum()

    rng = np.random.default_rng(3)
    problem = small_problem(objective="cable_length", cost={"substation": substation})
    scorer = build_scorer(problem, 150)
    for count in (1, 2, 3, 12, 150):
        xy = rng.uniform(0, 3000, (count, 2))
        assert score_of(scorer, xy)[COST] == problem.evaluate(xy).value == pytest.approx(expected(xy))
        for point in rng.uniform(0, 3000, (20, 2)):
            lift(scorer, rng.integers(count))
            assert count == 1 or scorer.score[COST] == pytest.approx(expected(layout_in(scorer)))
            probe(scorer, *point)
            probed = scorer.score[COST]
            place(scorer, *point)
            assert [probed, scorer.score[COST]] == pytest.approx([expected(layout_in(scorer))] * 2)


@pytest.mark.parametrize(
    ("limits", "margin"),
    [
        ({"budget": 1e7}, -7e6),
        ({"max_capacity_mw": 5}, -1),
        ({"max_capacity_mw": 6}, 0),
        ({"budget": 1.7e7}, 0),
    ],
)
def test_surrogate_and_evaluation_agree_on_limits(limits, margin):
    problem = small_problem(cost={"turbine": 4e6, "fixed": 5e6}, constraints=limits, layout=FREE)
    result, key = problem.evaluate(ROW), f"constraints.{next(iter(limits))}"
    assert result.margins[key] == pytest.approx(margin)
    assert result.feasible == (margin == 0) == (score_of(build_scorer(problem, 5), ROW)[VIOLATION] == 0)
    assert result.feasible or problem.shortfall(np.array(ROW)).startswith(key)


def test_a_missing_turbine_outweighs_every_excess():
    problem = small_problem(constraints={"budget": 1e-9, "min_capacity_factor": 1}, layout={"turbines": 3})
    scorer = build_scorer(problem, 3)
    assert 0 < score_of(scorer, ROW)[VIOLATION] < 1 < score_of(scorer, ROW[:2])[VIOLATION]


@pytest.mark.parametrize("algorithm", ["memetic", "ga", "nsga2", "annealing"])
def test_every_search_fills_the_capacity(algorithm):
    problem = small_problem(
        constraints={"max_capacity_mw": 15}, layout=FREE, demes=[{"algorithm": algorithm}]
    )
    result = searched(problem)
    assert (result.feasible, result.turbines) == (True, 7)


def test_a_budget_with_cables_binds():
    result = searched(small_problem(cost=PRICES, constraints={"budget": 3.9e7}, layout=FREE))
    assert (result.feasible, result.turbines) == (True, 8)
    assert result.margins["constraints.budget"] < 1e5


def test_a_capacity_factor_allows_for_a_surrogate_that_overrates():
    factor = small_problem().evaluate(ROW).capacity_factor
    sections = {"constraints": {"min_capacity_factor": 1.0001 * factor}, "layout": FREE}
    space, _ = build_space(small_problem(wake={"k": 0.06}, **sections))
    assert score_of(space.scorer, ROW)[VIOLATION] == 0
    calibrate_capacity_factor(small_problem(**sections), space)
    assert score_of(space.scorer, ROW)[VIOLATION] > 0
    assert score_of(space.scorer, ROW[:1])[VIOLATION] == 0


def test_a_capacity_factor_binds():
    least = 0.95 * small_problem().evaluate(ROW[:1]).capacity_factor
    result = searched(small_problem(constraints={"min_capacity_factor": least}, layout=FREE))
    assert result.feasible
    assert result.capacity_factor < 1.02 * least


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"objective": "lcoe"}, "needs cost.turbine"),
        ({"cost.cable_per_m": 100}, "need turbine"),
        ({"cost": {"turbine": 1, "operating_per_year": 1}}, "needs discount_rate"),
        ({"cost": PRICES | {"discount_rate": 6}}, "discount_rate"),
        ({"constraints.max_capacity_mw": 10}, "no rated power"),
        ({"pareto.reference": {"aepp": 1}}, "pareto.reference names 'aepp'"),
    ],
)
def test_incomplete_figures_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        load_problem("mosetti_a", overrides=overrides)
