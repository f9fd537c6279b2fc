"""The gradient of every term, against differences of the score and of the exact value."""

import numpy as np
import pytest
from search_cases import CUBIC_TURBINE, LARGE, SECTORS, SMALL, SQUARE, random_grid, small_problem

import wflo_mpi
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.physics.surrogate import near_field
from wflo_mpi.physics.term import copy_layout, layout_of
from wflo_mpi.problem import objectives
from wflo_mpi.problem.gradient import cost_gradient, follow_gradient, start_gradient
from wflo_mpi.problem.scorer import load
from wflo_mpi.problem.search_space import build_scorer

RNG = np.random.default_rng(3)
XY = np.indices((4, 4)).reshape(2, -1).T * 520.0 + 220 + RNG.uniform(-130, 130, (16, 2))
GRID = random_grid(RNG)
ROSE = {"sectors": SECTORS}
THRUST = CUBIC_TURBINE | {"ct": {"speed": [3, 9, 14, 25], "ct": [0.8, 0.8, 0.3, 0.05]}}
MIXED = {"turbine": None, "turbine_types": {"small": SMALL, "large": LARGE}}
SHEARED = {"height": 70, "shear": 0.14}
MONEY = {"turbine": 2e6, "energy_price": 60, "discount_rate": 0.06, "lifetime_years": 20}
CABLES = {"substations": [[1000, 950]], "types": [{"turbines": 4, "price_per_m": 300}]}
WALL = {"exclusions": [{"line": [[700, 900], [900, 1150]], "setback": 10, "blocks_cables": True}]}
HOUSES = {"receptors": {"points": [[-300, 500], [2300, 1500]]}, "sound_power_dba": 104}
SMOOTH = {"wake": {"model": "bastankhah"}}
CASES = {
    "jensen": {},
    "given directions": {"wind": ROSE | {"directions": 24}, "wake": {"model": "bastankhah"}},
    "added turbulence": {
        "wind": ROSE | {"turbulence": 0.1},
        "wake": {"model": "niayifar"},
        "turbine": THRUST,
    },
    "a list of models": {"wake": [{"model": "park2", "k": 0.06}, {"k": 0.05}], "turbine": THRUST},
    "existing turbines": {"site": SQUARE | {"existing": {"points": [[-400, 500], [2400, 1500]]}}},
    "types": MIXED | {"wind": ROSE | SHEARED},
    "resource grid": {"wind": {"grid": GRID}},
    "resource grid and types": MIXED | {"wind": {"grid": GRID} | SHEARED},
    "noise": {"noise": HOUSES, "objective": "noise"},
    "noise limit": {"noise": HOUSES | {"limit_dba": 38}},
    "spanning tree": {"objective": "cable_length", "cost": {"substation": [1000, 950]}},
    "cables": {"objective": "cable_cost", "cables": CABLES},
    "cables round a wall": {"objective": "cable_cost", "cables": CABLES, "site": SQUARE | WALL},
    "npv": {"objective": "npv", "cables": CABLES, "cost": MONEY},
    "lcoe over a budget": SMOOTH
    | {
        "objective": "lcoe",
        "cost": MONEY | {"cable_per_m": 300},
        "constraints": {"budget": 3e7},
    },
}


def problem_of(**sections):
    return small_problem(**{"site": SQUARE, "wind": ROSE, "layout": {"turbines": 16}} | sections)


def loaded(scorer, xy, kinds, links=None):
    layout = layout_of(xy, kinds)
    if links is not None:
        layout.link[:] = links
    copy_layout(layout, scorer.layout)
    load(scorer)
    return scorer.score.copy()


def gradient_at(gradient, xy, kinds, penalty=0.0):
    loaded(gradient.scorer, xy, kinds)
    start_gradient(gradient, penalty)
    return gradient.values[:, : len(xy)].T.copy()


def differences(value, step):
    nudges = step * np.eye(XY.size).reshape(-1, *XY.shape)
    return np.reshape([value(XY + nudge) - value(XY - nudge) for nudge in nudges], XY.shape) / (2 * step)


def assert_alike(found, expected, share):
    error = np.linalg.norm(found - expected) / np.linalg.norm(expected)
    assert error < share


def check_against_the_score(problem):
    scorer, kinds = build_scorer(problem, 16), np.arange(16) % problem.farm.choices
    score = loaded(scorer, XY, kinds)
    penalty = abs(score[COST])
    found = gradient_at(cost_gradient(scorer, 80.0), XY, kinds, penalty)
    links = scorer.layout.link[:17].copy()  # the tree that the gradient held

    def energy(xy):
        score = loaded(scorer, xy, kinds, links)
        return score[COST] + penalty * score[VIOLATION]

    # A cable whose end has moved by more than a millimetre is routed anew.
    expected = differences(energy, 1e-5 if problem.farm.cables else 0.04)
    assert_alike(found, expected, 0.05)
    return score


@pytest.mark.parametrize("case", sorted(CASES.keys() - {"npv"}))
def test_the_gradient_is_that_of_the_score(case):
    score = check_against_the_score(problem_of(**CASES[case]))
    assert (score[VIOLATION] > 0) == ("limit" in case or "budget" in case)


def test_the_gradient_of_the_npv_is_the_energys_worth_less_the_cables():
    npv, energy, cables = (
        gradient_at(cost_gradient(build_scorer(problem_of(**CASES[case]), 16), 80.0), XY, np.zeros(16, int))
        for case in ("npv", "jensen", "cables")
    )
    assert_alike(npv, 60 * 1e3 * (1 - 1.06**-20) / 0.06 * energy + cables, 1e-4)


def test_the_gradient_of_a_priced_raster(tmp_path):
    rows = "\n".join(" ".join(map(str, row)) for row in RNG.uniform(15, 40, (6, 6)))
    (tmp_path / "depth.asc").write_text(
        f"ncols 6\nnrows 6\nxllcenter -250\nyllcenter -250\ncellsize 500\n{rows}\n"
    )
    cost = {"turbine": 1e6, "foundation": {"depth": [10, 25, 45], "price": [1e6, 2e6, 6e6]}}
    site = SQUARE | {"depth": {"file": str(tmp_path / "depth.asc")}}
    check_against_the_score(problem_of(site=site, cost=cost, objective="cost"))


def test_the_gradient_of_a_users_objective_goes_through_the_energy_too(monkeypatch):
    monkeypatch.setattr(objectives, "_registered", {})
    wflo_mpi.register_objective("profit", lambda xy, aep_gwh: aep_gwh - 2e-4 * xy[:, 0].sum(), maximize=True)
    check_against_the_score(problem_of(objective="profit", **SMOOTH))


@pytest.mark.parametrize("case", ["jensen", "given directions", "resource grid", "resource grid and types"])
def test_the_gradient_points_as_the_exact_one_does(case):
    """Within 9°. The surrogate's tables are piecewise linear, so their slopes are rough."""
    problem = problem_of(**CASES[case] | SMOOTH)
    kinds = np.arange(16) % problem.farm.choices
    evaluator = problem.final_evaluator(None)
    exact = differences(lambda xy: -evaluator.evaluate(xy, kinds).aep_gwh, 0.1)
    assert_alike(gradient_at(cost_gradient(build_scorer(problem, 16), 80.0), XY, kinds), exact, 0.15)


@pytest.mark.parametrize(
    "case", ["jensen", "a list of models", "types", "existing turbines", "spanning tree"]
)
@pytest.mark.parametrize("holds_far_pairs", [False, True])
def test_a_held_gradient_follows_a_small_move(case, holds_far_pairs, monkeypatch):
    if holds_far_pairs:
        monkeypatch.setattr(near_field, "LEAST_TURBINES", 0)
    problem = problem_of(**CASES[case])
    gradient, kinds = cost_gradient(build_scorer(problem, 16), 80.0), np.arange(16) % problem.farm.choices
    moved, layout = XY + np.random.default_rng(1).normal(0, 5, XY.shape), gradient.scorer.layout
    after, before = (gradient_at(gradient, xy, kinds) for xy in (moved, XY))
    follow_gradient(gradient)
    assert_alike(gradient.values[:, :16].T, before, 1e-4)
    layout.x[:16], layout.y[:16] = moved.T
    follow_gradient(gradient)
    assert_alike(gradient.values[:, :16].T - before, after - before, 0.6)
