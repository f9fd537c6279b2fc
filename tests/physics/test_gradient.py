import numpy as np
import pytest
from search_cases import small_problem
from wflo_mpi.physics.surrogate.gradient import power_and_gradient

from wflo_mpi.measures.power_term import power_flow
from wflo_mpi.physics.surrogate import folding

# The iea37 model says that it takes a thrust of its own.
pytestmark = pytest.mark.filterwarnings("ignore:.*iea37 takes a thrust")
LAYOUT = np.random.default_rng(3).uniform(100, 1900, (9, 2))
GRID = {
    "x": [0, 900, 2000],
    "y": [0, 2000],
    "direction": [0, 90, 180, 270],
    "frequency": np.tile([0.1, 0.2, 0.3, 0.4], (3, 2, 1)).tolist(),
    "A": (8 + np.random.default_rng(4).uniform(-0.4, 0.4, (3, 2, 4))).tolist(),
    "k": np.full((3, 2, 4), 2.0).tolist(),
}
CASES = {
    "covered area": {},
    "hub": {"wake": {"model": "jensen", "k": 0.1, "overlap": "hub"}},
    "gaussian": {"wake": {"model": "iea37"}},
    "one direction": {
        "wake": {"model": "iea37"},
        "wind": {"states": {"direction": [200], "speed": [9], "probability": [[1]]}},
    },
    "resource grid": {"wind": {"grid": GRID, "directions": 24}},
}


def differences(power, xy, step=1e-4):
    nudges = step * np.eye(xy.size).reshape(-1, *xy.shape)
    return np.array([power(xy + nudge) - power(xy - nudge) for nudge in nudges]).reshape(xy.shape) / (
        2 * step
    )


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("counted", [9, 6])
def test_gradient_matches_finite_differences(case, counted, monkeypatch):
    # A resource grid's tables are coarser, and round off the corners of the power curve.
    monkeypatch.setattr(folding, "FEWEST_INTERVALS", folding.MOST_INTERVALS)
    problem = small_problem(**CASES[case])
    flow, slopes = power_flow(problem, len(LAYOUT), None), np.zeros_like(LAYOUT)
    power = power_and_gradient(flow, LAYOUT, counted, slopes)
    largest = np.abs(slopes).max()
    assert largest > 1e-3

    own = differences(lambda xy: power_and_gradient(flow, xy, counted, np.zeros_like(xy)), LAYOUT)
    assert slopes == pytest.approx(own, abs=1e-5 * largest)

    def exact(xy):
        return problem.energy.mean_power(xy)[:counted].sum()

    assert power == pytest.approx(exact(LAYOUT), rel=1e-3)
    assert slopes == pytest.approx(differences(exact, LAYOUT), abs=0.02 * largest)


def test_a_lone_turbine_climbs_towards_stronger_wind():
    scale = np.array([7.0, 8.0, 9.0])[:, None, None] * np.ones((3, 2, 4))
    problem = small_problem(wind={"grid": GRID | {"A": scale.tolist()}, "directions": 24})
    slopes = np.zeros((1, 2))
    power_and_gradient(power_flow(problem, len(LAYOUT), None), np.array([[450.0, 700.0]]), 1, slopes)
    west, east = problem.energy.wake_free_power(np.array([[0.0, 700.0], [900.0, 700.0]]))
    assert slopes[0] == pytest.approx([(east - west) / 900, 0], rel=1e-3, abs=1e-9)
