"""The surrogate under every wake model, with mixed types, and on the continuous rose."""

import functools

import numpy as np
import pytest
from search_cases import SECTORS, small_problem

from wflo_mpi.islands.choosing import choose
from wflo_mpi.islands.evaluating import Tools
from wflo_mpi.islands.ranks.crew import Crew
from wflo_mpi.islands.ranks.world import World
from wflo_mpi.measures.fitness import POWER
from wflo_mpi.measures.power import mean_power
from wflo_mpi.measures.wake_models import energy_models
from wflo_mpi.physics.term import layout_of
from wflo_mpi.problem.scorer import lift, load, place, probe
from wflo_mpi.problem.search_space import build_scorer
from wflo_mpi.search.encoding import Encoding

SMALL = {
    "curve": {"speed": [3, 8, 13, 25], "power_kw": [0, 700, 2000, 2000]},
    "ct": {"speed": [3, 9, 14, 25], "ct": [0.8, 0.8, 0.3, 0.05]},
    "diameter": 80,
    "hub_height": 70,
}
LARGE = SMALL | {
    "curve": {"speed": [3, 8, 12, 25], "power_kw": [0, 1500, 3600, 3600]},
    "diameter": 120,
    "hub_height": 100,
}
SQUARE = {"boundary": {"polygon": [[0, 0], [2400, 0], [2400, 2400], [0, 2400]]}}
BY_SPEED = {"turbulence": {"speed": [3, 10, 25], "intensity": [0.15, 0.07, 0.05]}}
MIXED = {
    "turbine": None,
    "turbine_types": {"small": SMALL, "large": LARGE, "old": SMALL | {"diameter": 90, "hub_height": 55}},
    "layout": {"turbines": 25, "min_spacing": "2D", "types": ["small", "large"]},
    "site": SQUARE | {"existing": {"points": [[-400, 500], [2800, 1500]], "type": "old"}},
}
SKEW = {"height": 70, "shear": 0.14}
# The changes to a config and to its wind.
CASES = {
    "jensen": ({}, {}),
    "sharp edge": ({"wake": {"k": 0.05, "overlap": "hub"}}, {}),
    "park2": ({"wake": {"model": "park2", "k": 0.06}}, {}),
    "bastankhah": ({"wake": {"model": "bastankhah"}}, {}),
    "niayifar": ({"wake": {"model": "niayifar"}}, {"turbulence": 0.1}),
    "turbopark": ({"wake": {"model": "turbopark"}}, BY_SPEED | {"interpolation": "linear"}),
    "a list": ({"wake": [{"model": "park2", "k": 0.06}, {"k": 0.05}]}, {}),
    "mixed types": (MIXED, SKEW),
    "mixed types, park2": (MIXED | {"wake": {"model": "park2", "k": 0.06}}, SKEW),
}
COUNT = 25
every_engine = pytest.mark.parametrize("directions", [72, 360], ids=["given directions", "whole rose"])


@functools.cache
def built(case, directions):
    sections, wind = CASES[case]
    plain = {"turbine": SMALL, "site": SQUARE, "layout": {"turbines": COUNT, "min_spacing": "2D"}}
    problem = small_problem(**plain | sections, wind={"sectors": SECTORS, "directions": directions} | wind)
    return problem, build_scorer(problem, COUNT)


def nearby_layouts(problem, count):
    """Rows that are shaken by up to two diameters, in which some turbines change their type."""
    rng = np.random.default_rng(7)
    rows = np.indices((5, 5)).reshape(2, -1).T @ [[540, 30], [25, 520]] + 80.0
    kinds = rng.integers(problem.farm.choices, size=COUNT)
    for _ in range(count):
        yield rows + rng.uniform(-110, 110, rows.shape), rng.permutation(kinds)


def estimate(scorer, xy, kinds):
    layout = scorer.layout
    layout.x[: len(xy)], layout.y[: len(xy)] = xy.T
    layout.kind[: len(xy)], layout.count = kinds, len(xy)
    load(scorer)
    return scorer.quantities[POWER]


def exact_kw(problem, models, xy, kinds):
    farm = problem.farm
    power, _ = mean_power(models, np.vstack([xy, farm.existing]), np.append(kinds, farm.existing_kinds))
    return power[: len(xy)].sum()


@every_engine
@pytest.mark.parametrize("case", CASES)
def test_nearby_layouts_are_ranked_as_the_exact_engine_ranks_them(case, directions):
    problem, scorer = built(case, directions)
    models = (
        energy_models(problem.config, problem.farm, 0.5, 1440) if directions == 360 else problem.power.models
    )
    layouts = list(nearby_layouts(problem, 12))
    exact = np.array([exact_kw(problem, models, *layout) for layout in layouts])
    estimated = np.array([estimate(scorer, *layout) for layout in layouts])
    assert estimated == pytest.approx(exact, rel=5e-4)
    assert np.std(estimated - exact) < (0.15 if case == "niayifar" else 0.06) * np.std(exact)


@every_engine
@pytest.mark.parametrize("case", ["jensen", "a list", "mixed types, park2"])
def test_moves_equal_a_fresh_score_to_the_bit(case, directions):
    problem, scorer = built(case, directions)
    (xy, kinds), (others, _) = nearby_layouts(problem, 2)
    others[3] = xy[4] + 30  # rotors that overlap have the widest windows
    for turbine in (0, 3, COUNT - 1):
        estimate(scorer, xy, kinds)
        lift(scorer, turbine)
        lifted = scorer.quantities[POWER]
        xy[turbine], kinds[turbine] = others[turbine], (kinds[turbine] + 1) % problem.farm.choices
        scorer.layout.kind[COUNT - 1] = kinds[turbine]
        probe(scorer, *xy[turbine])
        probed = scorer.quantities[POWER]
        place(scorer, *xy[turbine])
        assert probed == scorer.quantities[POWER] == estimate(scorer, xy[::-1], kinds[::-1])
        assert lifted == estimate(scorer, np.delete(xy, turbine, axis=0), np.delete(kinds, turbine))


@pytest.mark.parametrize("case", ["jensen", "bastankhah", "niayifar"])
def test_tight_rows_and_even_ones_are_judged_alike(case):
    """With a coupling fitted to even farms alone, a search under niayifar packed its rows far too tightly."""
    sections, wind = CASES[case]
    side = {"boundary": {"polygon": [[0, 0], [4000, 0], [4000, 4000], [0, 4000]]}}
    plain = {"turbine": SMALL, "site": side, "layout": {"turbines": 60, "min_spacing": "3D"}}
    problem = small_problem(**plain | sections, wind={"sectors": SECTORS} | wind)
    scorer, kinds, errors = build_scorer(problem, 60), np.zeros(60, int), []
    for shape in ((4, 15), (5, 12), (6, 10)):
        xy = np.indices(shape).reshape(2, -1).T * 4000 / (np.array(shape) - 1)
        errors.append(estimate(scorer, xy, kinds) / exact_kw(problem, problem.power.models, xy, kinds) - 1)
    assert np.ptp(errors) < 1.5e-3


def far_pair(bearing):
    """A wake's sharp edges take in 6 of the 360 directions at a bearing of 45.5°, and 7 at 45°."""
    return np.array([[0.0, 0.0], [3000 * np.sin(np.radians(bearing)), 3000 * np.cos(np.radians(bearing))]])


def even_rose_problem(**wind):
    sectors = SECTORS | {"frequency": [0.25] * 4, "A": [9] * 4}
    return small_problem(
        wind={"sectors": sectors} | wind,
        wake={"k": 0.045, "overlap": "hub"},
        site=SQUARE,
        layout={"turbines": 2},
    )


@pytest.mark.parametrize("wind", [{}, {"speeds": [8]}], ids=["polynomials", "tables"])
def test_no_bearing_gains_from_the_gaps_between_directions(wind):
    problem = even_rose_problem(**wind)
    scorer, pairs = build_scorer(problem, 2), [far_pair(bearing) for bearing in np.arange(44, 46, 0.07)]
    modelled = [problem.evaluate(xy).mean_power_kw for xy in pairs]
    assert np.ptp([estimate(scorer, xy, 0) for xy in pairs]) < 0.25 * np.ptp(modelled)


def test_the_final_choice_does_not_fall_for_a_gap():
    encoding = Encoding(problem := even_rose_problem())
    in_a_gap, farther = far_pair(45.5), 1.04 * far_pair(45.0)
    assert problem.evaluate(in_a_gap).value > problem.evaluate(farther).value
    rows = np.zeros((2, 2 + encoding.genome.length))
    for row, xy in zip(rows, (in_a_gap, farther), strict=True):
        encoding.genome.encode(layout_of(xy), row[2:])
    chosen = choose(Crew(World(), Tools(problem, encoding)), rows, None, "generations").evaluation
    assert chosen.xy.tolist() == farther.tolist()
    assert chosen.value == problem.evaluate(farther).value


@pytest.mark.parametrize(
    "sections",
    [
        {"wind": {"sectors": SECTORS, "directions": 72}},
        {"wind": {"states": {"direction": list(range(360)), "speed": [9], "probability": [[1 / 360]] * 360}}},
        {"wind": {"sectors": SECTORS}, "wake": {"model": "gecco"}},
    ],
)
def test_problems_with_directions_of_their_own_keep_them(sections):
    assert not small_problem(**sections).aims_at_continuous_rose(None)


def test_the_final_choice_is_made_on_directions_that_no_result_reports():
    judged = even_rose_problem().final_evaluator(None).energy.direction
    assert len(judged) == 2880
    off_halves = np.abs(judged - np.round(2 * judged) / 2).min()
    assert off_halves == pytest.approx(
        0.5 * 360 / len(judged)
    )  # as far from whole and half degrees as can be


def test_a_neighbour_far_beyond_the_site_is_felt_at_its_true_distance():
    north_wind = {"states": {"direction": [0], "speed": [9], "probability": [[1]]}}
    site = SQUARE | {"existing": {"points": [[1000, 14_000]]}}
    problem = small_problem(site=site, wind=north_wind, wake={"k": 0.02}, layout={"turbines": 1})
    exact = problem.evaluate(xy := np.array([[1000.0, 1000.0]]))
    assert exact.wake_loss > 0.01
    assert estimate(build_scorer(problem, 1), xy, 0) == pytest.approx(exact.mean_power_kw, rel=2e-4)


@every_engine
@pytest.mark.parametrize("case", ["jensen", "sharp edge", "park2", "niayifar"])
def test_a_fit_to_a_roomy_site_holds_for_turbines_that_crowd_together(case, directions):
    sections, wind = CASES[case]
    site = {"boundary": {"polygon": [[0, 0], [20000, 0], [20000, 20000], [0, 20000]]}}
    plain = {"turbine": SMALL, "site": site, "layout": {"turbines": COUNT, "min_spacing": "2D"}}
    problem = small_problem(**plain | sections, wind={"sectors": SECTORS, "directions": directions} | wind)
    scorer, kinds = build_scorer(problem, COUNT), np.zeros(COUNT, int)
    rows = np.indices((5, 5)).reshape(2, -1).T @ [[1.0, 0.1], [-0.1, 1.0]]
    free = COUNT * exact_kw(problem, problem.power.models, rows[:1], kinds[:1])
    for apart in (170, 330, 770):
        lost = free - exact_kw(problem, problem.power.models, apart * rows, kinds)
        assert free - estimate(scorer, apart * rows, kinds) == pytest.approx(lost, rel=0.1)
