"""Clipping at the grid connection: against PyWake and sums by hand, and as a search follows it."""

import numpy as np
import pytest
from search_cases import CUBIC_TURBINE, LARGE, SECTORS, SMALL, SQUARE, small_problem

import wflo_mpi
from wflo_mpi.errors import InputError
from wflo_mpi.measures.fitness import COST, POWER
from wflo_mpi.physics.clipping import clipped_power
from wflo_mpi.physics.term import copy_layout, layout_of
from wflo_mpi.problem.gradient import cost_gradient, start_gradient
from wflo_mpi.problem.scorer import lift, load, place, probe
from wflo_mpi.problem.search_space import build_scorer

XY = np.indices((4, 3)).reshape(2, -1).T * 450.0 + 300 + np.random.default_rng(5).uniform(-90, 90, (12, 2))
THRUST = {"ct": {"speed": [3, 10, 14, 25], "ct": [0.8, 0.8, 0.3, 0.05]}}
ROSE = {"sectors": SECTORS}
SPEED_UPS = np.array([0.8, 1.25])  # at the west and the east edge
GRID = {
    "x": [0, 2000],
    "y": [0, 2000],
    "direction": SECTORS["direction"],
    "frequency": [[SECTORS["frequency"]] * 2] * 2,
    "A": [[(factor * np.array(SECTORS["A"])).tolist()] * 2 for factor in SPEED_UPS],
    "k": [[SECTORS["k"]] * 2] * 2,
}
COVERED = [[75, 0], [1875, 0], [1875, 2000], [75, 2000]]  # evenly, by the four columns of XY
CASES = {
    "constant thrust": {"turbine": CUBIC_TURBINE},
    "thrust curve": {},
    "added turbulence": {"wind": ROSE | {"turbulence": 0.1}, "wake": {"model": "niayifar"}},
    "many directions": {"wind": ROSE | {"directions": 500, "interpolation": "linear"}},
    "a list of models": {"wake": [{"model": "park2", "k": 0.06}, {"k": 0.05}]},
    "resource grid": {"wind": {"grid": GRID}, "site": {"boundary": {"polygon": COVERED}}},
    "types and existing turbines": {
        "site": SQUARE | {"existing": {"points": [[-100, 500], [1900, 1700]], "type": "large"}},
        "wind": ROSE | {"height": 70, "shear": 0.14},
        "turbine": None,
        "turbine_types": {"small": SMALL | THRUST, "large": LARGE | THRUST},
    },
}


def problem_of(limit, **sections):
    usual = {"site": SQUARE, "wind": ROSE, "turbine": CUBIC_TURBINE | THRUST}
    return small_problem(**usual | {"constraints": {"export_limit_mw": limit}} | sections)


def loaded(scorer, xy, kinds=None):
    copy_layout(layout_of(xy, kinds), scorer.layout)
    load(scorer)
    return scorer.quantities[POWER]


def test_against_pywake():
    py_wake = pytest.importorskip("py_wake")
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site

    problem = wflo_mpi.load_problem("horns_rev", overrides={"constraints.export_limit_mw": 20})
    xy = problem.farm.start[:12]
    peer = py_wake.NOJ(Hornsrev1Site(), V80(), k=0.04, ct2a=ct2a_mom1d)(*xy.T)
    power = peer.Power.values
    kept = power * np.minimum(20e6 / np.maximum(power.sum(axis=0), 1), 1)
    delivered, whole = ((one * peer.P.values).sum(axis=(1, 2)) * 8760 / 1e9 for one in (kept, power))
    evaluation = problem.evaluate(xy)
    np.testing.assert_allclose(evaluation.turbine_aep_gwh, delivered, rtol=1e-7)
    assert evaluation.export_loss_gwh == pytest.approx((whole - delivered).sum(), rel=1e-7)


@pytest.mark.parametrize("case", CASES)
def test_a_tiny_limit_takes_all_and_a_wide_one_nothing(case):
    free, tiny, wide = (problem_of(limit, **CASES[case]) for limit in (None, 1e-12, 100))
    kinds = np.arange(12) % free.farm.choices
    whole, none = free.evaluate(XY, kinds), tiny.evaluate(XY, kinds)
    np.testing.assert_allclose(none.turbine_losses_gwh["export_loss_gwh"], whole.turbine_aep_gwh, rtol=1e-9)
    assert (none.wake_loss, none.gross_aep_gwh) == (whole.wake_loss, whole.gross_aep_gwh)
    assert wide.evaluate(XY, kinds).export_loss_gwh == pytest.approx(0, abs=1e-6)
    assert none.violations == whole.violations
    assert tiny.unseen_aep(XY, kinds) == pytest.approx(0, abs=1e-6)


def test_on_a_resource_grid_the_turbines_meet_their_speed_ups_at_the_same_time():
    """Against a fine sum over the speed at a mast, with no wakes."""
    problem = problem_of(18, wind={"grid": GRID}, turbine=CUBIC_TURBINE | {"ct": 0.0})
    mast, scale = np.arange(0.005, 50, 0.01), np.array(SECTORS["A"])[:, None]
    probability = SECTORS["frequency"] @ (0.02 * mast / scale**2 * np.exp(-((mast / scale) ** 2)))
    speed = np.interp(XY[:, 0], [0, 2000], SPEED_UPS)[:, None] * mast
    farm_mw = (2 * np.clip((speed - 4) / 8, 0, 1) ** 3 * (speed <= 25)).sum(axis=0)
    expected = 8.76 * probability @ np.maximum(farm_mw - 18, 0)
    assert problem.evaluate(XY).export_loss_gwh == pytest.approx(expected, rel=0.003)


def test_what_stops_take_is_not_clipped_again():
    states = {"direction": [0], "speed": [15], "probability": [[1]]}
    model = problem_of(3, wind={"states": states}).energy
    abreast, kinds = np.array([[0.0, 0], [900, 0]]), np.zeros(2, int)
    lost = clipped_power(model, abreast, kinds, np.array([1, 0.75]), 3000)
    assert lost == pytest.approx(500 * np.array([2000, 1500]) / 3500)


@pytest.mark.parametrize("share", [0.6, 0.9])
@pytest.mark.parametrize("case", ["thrust curve", "resource grid", "types and existing turbines"])
def test_the_search_sees_the_loss_and_what_the_last_turbine_adds_to_it(case, share):
    kinds = np.arange(12) % problem_of(None, **CASES[case]).farm.choices
    capacity = problem_of(None, **CASES[case]).evaluate(XY, kinds).capacity_mw
    free, problem = (problem_of(limit, **CASES[case]) for limit in (None, share * capacity))
    scorer, unclipped = build_scorer(problem, 12), build_scorer(free, 12)
    found, exact = (
        [
            8.76e-3 * (loaded(unclipped, XY[:n], kinds[:n]) - loaded(scorer, XY[:n], kinds[:n]))
            for n in (11, 12)
        ],
        [problem.evaluate(XY[:n], kinds[:n]).export_loss_gwh for n in (11, 12)],
    )
    within = 0.1 if "grid" in case else 0.05  # the search knows the site's speed-ups, and not each turbine's
    assert found[1] == pytest.approx(exact[1], rel=within)
    assert np.diff(found) == pytest.approx(np.diff(exact), rel=within)
    whole = loaded(scorer, XY, kinds)
    lift(scorer, 4)
    without = scorer.quantities[POWER]
    for move in (probe, place):
        move(scorer, *XY[4])
        assert scorer.quantities[POWER] == pytest.approx(whole, rel=1e-4)
    assert loaded(scorer, np.delete(XY, 4, 0), np.delete(kinds, 4)) == pytest.approx(without, rel=1e-4)


def test_the_gradient_is_the_powers_less_what_is_clipped():
    scorers = [build_scorer(problem_of(limit), 12) for limit in (None, 10)]
    nudge, found, changes = np.zeros((12, 2)), [], []
    for scorer in scorers:
        gradient = cost_gradient(scorer, 80.0)
        loaded(scorer, XY)
        start_gradient(gradient, 0.0)
        found.append(gradient.values[:, :12].T.copy())
        nudge = found[0] / np.abs(found[0]).max()
        costs = [(loaded(scorer, XY + sign * nudge), scorer.score[COST])[1] for sign in (1, -1)]
        changes.append(costs[0] - costs[1])
    assert changes[1] < 0.7 * changes[0]
    np.testing.assert_allclose(found[1], found[0] * changes[1] / changes[0], rtol=0.01)


@pytest.mark.usefixtures("in_tmp_path")
def test_a_search_overbuilds_for_as_long_as_that_pays():
    cost = {"turbine": 1.2e6, "energy_price": 60, "discount_rate": 0.06, "lifetime_years": 20}
    config = {
        "site": SQUARE,
        "wind": ROSE,
        "turbine": CUBIC_TURBINE | THRUST,
        "wake": {"k": 0.05},
        "cost": cost,
        "objective": "npv",
        "constraints": {"export_limit_mw": 12},
        "stop": {"evaluations": 1500},
    }
    best = wflo_mpi.optimize(config | {"layout": {"turbines": {"min": 3, "max": 20}}}).evaluation
    assert 12 < best.capacity_mw < 40 and best.export_loss_gwh > 0
    for count in (best.turbines - 2, best.turbines + 2):
        assert wflo_mpi.optimize(config | {"layout": {"turbines": count}}).evaluation.npv < best.npv


def test_a_model_with_no_speeds_is_refused():
    with pytest.raises(InputError, match=r"export_limit_mw .* wind\.speeds"):
        problem_of(10, wake={"model": "gecco"}, turbine=CUBIC_TURBINE)
