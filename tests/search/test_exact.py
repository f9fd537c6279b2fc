import itertools

import numpy as np
import pytest
from search_cases import small_problem

import wflo_mpi
from wflo_mpi.errors import InputError
from wflo_mpi.search.algorithms import create_demes

EXACT = [{"algorithm": "exact"}]
OPTIMA_KW = [4992.88, 4641.48, 7523.41, 7318.26, 12197.10, 11818.92, 16884.17]  # Buentello Duque's table 2
ROSE = {"direction": [10, 95, 200, 240], "speed": [7, 11], "probability": [[0.1, 0.15]] * 4}
GRID = {"genome": "grid", "grid": {"rows": 3, "columns": 4}, "turbines": 4}
SITE = {"boundary": {"polygon": [[0, 0], [900, 0], [900, 600], [0, 600]]}}
TURBINE = {"cubic": {"coefficient": 1.2}, "ct": 0.8, "diameter": 80, "hub_height": 70}
STORM = {"direction": [0, 90], "speed": [9, 26], "probability": [[0.1, 0.4], [0.1, 0.4]]}
# Each with whether its wakes allow a bound.
CASES = {
    "plain": ({}, True),
    "spacing": ({"layout": GRID | {"min_spacing": 250}}, True),
    "a range of counts": ({"layout": GRID | {"turbines": {"min": 8}}, "objective": "cost_per_power"}, True),
    "existing turbines": ({"site": SITE | {"existing": {"points": [[300, -200], [-150, 80]]}}}, True),
    "gaussian": ({"wake": {"model": "iea37"}}, True),
    "a thrust curve": ({"turbine": TURBINE | {"ct": {"speed": [0, 8, 25], "ct": [0.9, 0.8, 0.1]}}}, False),
    "wakes that help in a storm": (
        {
            "wind": {"states": STORM},
            "turbine": TURBINE | {"cubic": {"rated_kw": 2000, "cut_in": 4, "rated_speed": 12, "cut_out": 25}},
        },
        False,
    ),
}


def grid_problem(**sections):
    base = {"site": SITE, "wind": {"states": ROSE}, "turbine": TURBINE, "layout": GRID, "demes": EXACT}
    return small_problem(**base | sections)


def solved(problem):
    (deme,) = create_demes(problem, [0], 1)
    deme.initialize()
    deme.advance(100_000)
    assert deme.converged()
    return deme, problem.evaluate(deme.encoding.layout(deme.finalists()[0, 2:]))


@pytest.mark.filterwarnings("ignore:wake. iea37 takes", "ignore:wind.states. the mean speed")
@pytest.mark.parametrize("case", CASES)
def test_the_proved_optimum_is_the_best_of_all_layouts(case):
    sections, bounded = CASES[case]
    problem = grid_problem(**sections)
    deme, proved = solved(problem)
    assert (deme.tree is not None) == bounded
    everything = [
        problem.evaluate(cells)
        for count in deme.counts
        for cells in itertools.combinations(deme.centres, count)
    ]
    best = max if problem.objectives[0].maximize else min
    assert proved.feasible
    assert proved.value == pytest.approx(best(one.value for one in everything if one.feasible), rel=1e-11)


@pytest.mark.parametrize("instance", range(1, 8))
def test_the_ga_and_the_proof_reach_the_papers_optimum(instance):
    _, proved = solved(wflo_mpi.load_problem(f"duque_{instance}", overrides={"demes": EXACT}))
    assert proved.mean_power_kw == pytest.approx(OPTIMA_KW[instance - 1], rel=1e-4)
    problem = wflo_mpi.load_problem(f"duque_{instance}")
    (ga,) = create_demes(problem, [0], 1)
    ga.initialize()
    ga.advance(problem.config.stop.generations)
    assert problem.evaluate(ga.encoding.layout(ga.population.best[2:])).value == pytest.approx(proved.value)


def test_too_many_turbines_end_infeasible():
    _, result = solved(grid_problem(layout=GRID | {"turbines": 6, "min_spacing": 250}))
    assert result.turbines == 6  # a chequerboard just fits
    _, result = solved(grid_problem(layout=GRID | {"turbines": 7, "min_spacing": 250}))
    assert not result.feasible


def test_a_problem_beyond_the_limits_is_refused_with_the_reason():
    large = GRID | {"grid": {"rows": 12, "columns": 12}, "turbines": 10}
    with pytest.raises(InputError, match="because the grid has more than 100 cells.*1,000,000 layouts"):
        create_demes(grid_problem(layout=large), [0], 1)
    medium = large | {"grid": {"rows": 6, "columns": 6}}
    with pytest.raises(InputError, match="because the thrust"):
        create_demes(grid_problem(layout=medium, **CASES["a thrust curve"][0]), [0], 1)


def test_a_run_ends_as_converged(tmp_path):
    result = wflo_mpi.optimize("duque_2", out=tmp_path / "run", overrides={"demes": EXACT})
    assert result.summary["stopped_by"] == "converged"
    assert np.isclose(result.summary["value"], OPTIMA_KW[1], rtol=1e-4)
