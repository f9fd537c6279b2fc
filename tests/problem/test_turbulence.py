"""The effective turbulence and its class: against known values and PyWake, and as a search follows it."""

import numpy as np
import pytest
from search_cases import CUBIC_TURBINE, LARGE, SECTORS, SMALL, SQUARE, random_grid, small_problem

import wflo_mpi
from wflo_mpi.errors import InfeasibleError, InputError
from wflo_mpi.measures.fitness import EXCESS
from wflo_mpi.physics.term import copy_layout, layout_of
from wflo_mpi.physics.turbulence import judged_speeds
from wflo_mpi.problem.scorer import lift, load, place, probe
from wflo_mpi.problem.search_space import build_scorer

RNG = np.random.default_rng(5)
XY = np.indices((4, 4)).reshape(2, -1).T * 420.0 + 300 + RNG.uniform(-120, 120, (16, 2))
AMBIENT = {"turbulence": 0.0944, "turbulence_deviation": 0.02}  # a 90 % quantile of 0.12
THRUST = {"ct": {"speed": [3, 10, 14, 25], "ct": [0.8, 0.8, 0.3, 0.05]}}
IN_CLASS_B = CUBIC_TURBINE | THRUST | {"turbulence_class": "B"}
HORNS_REV = {f"wind.{key}": value for key, value in AMBIENT.items()}
GRID = random_grid(RNG)
BY_DIRECTION = {
    "direction": [20, 140, 260],
    "speed": [5, 20],
    "intensity": [[0.12, 0.08], [0.1, 0.1], [0.08, 0.06]],
}
STATES = {
    "direction": [0, 33, 95, 270],
    "speed": [8, 12],
    "probability": RNG.dirichlet([5] * 8).reshape(4, 2).tolist(),
}
HISTOGRAM = {
    "direction": [0, 120, 240],
    "speed_edges": [0, 9, 14],
    "probability": [[0.3, 0], [0.1, 0.2], [0.1, 0.3]],
}
CASES = {
    "sectors": {},
    "exact directions": {"wind": AMBIENT | {"states": STATES}},
    "histogram": {"wind": AMBIENT | {"histogram": HISTOGRAM}},
    "resource grid": {"wind": AMBIENT | {"grid": GRID}},
    "turbulence by direction": {"wind": AMBIENT | {"sectors": SECTORS, "turbulence": BY_DIRECTION}},
    "types and existing turbines": {
        "site": SQUARE | {"existing": {"points": [[-50, 500], [1900, 1500]], "type": "large"}},
        "wind": AMBIENT | {"sectors": SECTORS, "height": 70, "shear": 0.14},
        "turbine": None,
        "turbine_types": {"small": SMALL | THRUST | {"turbulence_class": "B"}, "large": LARGE | THRUST},
    },
}


def problem_of(**sections):
    usual = {"site": SQUARE, "wind": AMBIENT | {"sectors": SECTORS}, "turbine": IN_CLASS_B}
    return small_problem(**usual | {"layout": {"turbines": 16}} | sections)


def ratios(problem, xy, kinds=None):
    return problem.evaluate(xy, kinds).columns["turbulence_ratio"]


def excess(problem, xy, kinds):
    return np.maximum(ratios(problem, xy, kinds) - 1, 0)[kinds == 0].sum()


@pytest.mark.parametrize(
    ("diameters", "intensity"), [(3, 0.201535), (5, 0.156231), (7, 0.136636), (10.01, 0.12)]
)
@pytest.mark.parametrize("bearing", [0, 5, 90, 183, 352])
def test_two_turbines_in_a_uniform_rose(diameters, intensity, bearing):
    """The turbine stops at 10 m/s, where its class allows least."""
    cubic = {"rated_kw": 1000, "cut_in": 3, "rated_speed": 10, "cut_out": 10}
    wind = AMBIENT | {"sectors": SECTORS | {"frequency": [0.25] * 4, "A": [8] * 4}}
    problem = problem_of(wind=wind, turbine=IN_CLASS_B | {"cubic": cubic, "ct": 0.793})
    away = 80 * diameters * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    found = ratios(problem, [[1000, 1000], 1000 + away]) * 0.14 * (0.75 + 5.6 / 10)
    np.testing.assert_allclose(found, intensity, atol=5e-7)


@pytest.mark.parametrize(("name", "reference"), [("A+", 0.18), ("A", 0.16), ("B", 0.14), ("C", 0.12)])
def test_a_lone_turbine_meets_the_ambient_quantile(name, reference):
    problem = problem_of(turbine=IN_CLASS_B | {"turbulence_class": name})
    evaluation = problem.evaluate([[1000, 1000]])
    assert evaluation.columns["turbulence_ratio"] == pytest.approx([0.12 / (reference * (0.75 + 5.6 / 25))])
    assert evaluation.columns["turbulence_class"] == ["B"]
    assert any("with no wakes at all" in line for line in evaluation.violations) == (name == "C")
    assert judged_speeds(problem.farm.turbine)[[0, -1]] == pytest.approx([0.6 * 12, 25])


def test_against_pywake():
    """With no deficits, so that thrust is that of the free speed. Its directions miss every wake's edge."""
    pytest.importorskip("py_wake")
    from py_wake.deficit_models import NoWakeDeficit
    from py_wake.examples.data.hornsrev1 import V80
    from py_wake.site import UniformSite
    from py_wake.superposition_models import SqrMaxSum
    from py_wake.turbulence_models.stf import IECWeight, STF2017TurbulenceModel
    from py_wake.wind_farm_models import PropagateDownwind

    problem = wflo_mpi.load_problem("horns_rev", overrides=HORNS_REV | {"turbine.turbulence_class": "B"})
    wind, speeds = problem.farm.wind, judged_speeds(problem.farm.turbine)
    directions, xy = np.arange(0.125, 360, 0.25), XY[:9]
    added = STF2017TurbulenceModel(addedTurbulenceSuperpositionModel=SqrMaxSum(), weight_function=IECWeight())
    model = PropagateDownwind(UniformSite(ti=0.12), V80(), NoWakeDeficit(), turbulenceModel=added)
    intensity = model(*xy.T, wd=directions, ws=speeds).TI_eff.values
    sector = ((directions + 15) // 30).astype(int) % 12
    frequency, scale, shape = (field[sector, None] for field in (wind.frequency, wind.scale, wind.shape))
    density = frequency * shape * (speeds / scale) ** shape * np.exp(-((speeds / scale) ** shape))
    effective = (density / density.sum(axis=0) * intensity**10).sum(axis=1) ** 0.1
    expected = (effective / (0.14 * (0.75 + 5.6 / speeds))).max(axis=1)
    np.testing.assert_allclose(ratios(problem, xy), expected, rtol=1e-3)  # half a step in 21.6°, to the 0.1


def test_horns_rev_as_built_keeps_class_b_and_reports_it_with_no_limit():
    problem = wflo_mpi.load_problem("horns_rev", overrides=HORNS_REV)
    evaluation = problem.evaluate(problem.farm.start)
    columns = evaluation.layout_columns()
    assert set(columns["turbulence_class"]) == {"B"} and 0.85 < columns["turbulence_ratio"].max() < 1
    assert "turbine.turbulence_class" not in evaluation.margins
    assert len(build_scorer(problem, 80).terms) == 1
    assert problem.evaluate(XY[:1] + [[0, 0], [80, 0]]).columns["turbulence_class"] == ["S", "S"]


def test_a_wake_hides_those_behind_it_and_existing_turbines_cast_one():
    row = np.array([[1000.0, 1000], [1200, 1000], [1500, 1000]])
    pair = ratios(problem_of(), row[:2])[0]
    assert ratios(problem_of(), row)[0] == pytest.approx(pair, rel=1e-12)
    beside = problem_of(site=SQUARE | {"existing": {"points": row[1:2].tolist()}}).evaluate(
        row[:1], names=["Anna"]
    )
    assert beside.columns["turbulence_ratio"] == pytest.approx([pair]) and pair > 1
    assert beside.margins["turbine.turbulence_class"] == pytest.approx(1 - pair)
    assert "turbine.turbulence_class: exceeded at 1 of 1 turbines: turbine Anna" in beside.violations[-1]


def test_a_wind_from_one_direction_wakes_all_the_time_or_never():
    states = {"direction": [0], "speed": [10], "probability": [[1]]}
    problem = problem_of(wind=AMBIENT | {"states": states}, turbine=IN_CLASS_B | {"ct": 0.793})
    waked = np.hypot(0.12, 1 / (1.5 + 0.8 * 5 / 0.793**0.5))
    found = ratios(problem, [[1000, 1000], [1000, 1400]]) * 0.14 * (0.75 + 5.6 / 25)
    assert found == pytest.approx([waked, 0.12])


def test_on_a_resource_grid_each_turbine_has_the_rose_of_its_place():
    xy = np.array([[900.0, 0], [1150, 200]])
    own = {name: np.array(GRID[name])[1, 0].tolist() for name in ("frequency", "A", "k")}
    on_grid, uniform = (
        ratios(problem_of(wind=AMBIENT | wind), xy) for wind in ({"grid": GRID}, {"sectors": SECTORS | own})
    )
    assert on_grid[0] == pytest.approx(uniform[0]) and on_grid[1] != pytest.approx(uniform[1])


@pytest.mark.parametrize("case", CASES)
def test_the_search_follows_the_exact_excess_from_the_safe_side(case):
    problem, rng = problem_of(**CASES[case]), np.random.default_rng(1)
    scorer = build_scorer(problem, 16)
    layout = scorer.layout

    def check(count):
        exact = excess(problem, np.column_stack([layout.x, layout.y])[:count], layout.kind[:count].copy())
        assert 0 < exact <= scorer.quantities[EXCESS] < exact + 1e-3

    copy_layout(layout_of(XY, np.arange(16) % problem.farm.choices), layout)
    load(scorer)
    check(16)
    for index in rng.integers(0, 16, 6):
        lift(scorer, index)
        check(15)
        tried, point = rng.uniform(200, 1800, (2, 2))
        probe(scorer, *tried)
        layout.x[15], layout.y[15] = tried
        check(16)
        place(scorer, *point)
        check(16)


@pytest.mark.parametrize("case", CASES)
def test_the_gradient_is_that_of_the_exact_excess(case):
    problem = problem_of(**CASES[case])
    scorer, kinds = build_scorer(problem, 16), np.arange(16) % problem.farm.choices
    found, term = np.zeros((2, 17)), scorer.terms[-1]
    term.gradient().start(layout_of(XY, kinds), np.ones(1), found)
    for nudge in np.random.default_rng(2).normal(0, 1e-3, (4, 16, 2)):
        change = (excess(problem, XY + nudge, kinds) - excess(problem, XY - nudge, kinds)) / 2
        assert (found[:, :16].T * nudge).sum() == pytest.approx(change, abs=2e-7 if "grid" in case else 2e-9)


@pytest.mark.usefixtures("in_tmp_path")
def test_a_search_hugs_the_class_that_a_free_one_breaks(tmp_path):
    config = {
        "site": SQUARE,
        "wind": AMBIENT | {"sectors": SECTORS},
        "wake": {"k": 0.05},
        "layout": {"turbines": 24, "min_spacing": "2D"},
        "stop": {"evaluations": 3000},
    }
    free, held = (
        wflo_mpi.optimize(config | {"turbine": IN_CLASS_B | {"turbulence_class": name}}).evaluation
        for name in (None, "B")
    )
    assert set(free.columns["turbulence_class"]) > {"B"}
    assert held.feasible and 0.99 < held.columns["turbulence_ratio"].max() <= 1
    with pytest.raises(InfeasibleError, match=r"turbulence_class: exceeded .* turbine \d+ has .* no wakes"):
        hopeless = {"turbine": IN_CLASS_B | {"turbulence_class": "C"}, "stop": {"evaluations": 50}}
        wflo_mpi.optimize(config | hopeless)


def test_records_give_their_own_deviation(tmp_path):
    rng = np.random.default_rng(0)
    speed, direction = 9 * rng.weibull(2, 20_000), rng.uniform(0, 360, 20_000)
    records = np.column_stack([speed, direction, rng.normal(0.1, 0.015, 20_000)])
    np.savetxt(tmp_path / "mast.csv", records, "%.4f", ",", header="speed (m/s),direction,ti", comments="")
    wind = {"file": str(tmp_path / "mast.csv"), "height": 70}
    deviation = problem_of(wind=wind).farm.turbulence_deviation
    assert np.interp([5, 10, 15], deviation.speed, deviation.intensity[0]) == pytest.approx(
        [0.015] * 3, rel=0.1
    )
    assert problem_of(wind=wind | {"turbulence_deviation": 0}).farm.turbulence_deviation.intensity == 0


@pytest.mark.parametrize(
    ("sections", "remedy"),
    [
        ({"wind": {"sectors": SECTORS}}, "Set wind.turbulence:"),
        ({"wind": {"sectors": SECTORS, "turbulence": 0.1}}, "Set wind.turbulence_deviation"),
        (
            {"wind": {"sectors": SECTORS, "turbulence_deviation": 0.02}, "turbine": CUBIC_TURBINE},
            "Set wind.turbulence:",
        ),
        ({"wind": AMBIENT | {"sectors": SECTORS, "turbulence_deviation": 2}}, "turbulence_deviation"),
        ({"turbine": IN_CLASS_B | {"cubic": {"coefficient": 0.3}}}, "rated_speed"),
        ({"turbine": IN_CLASS_B | {"turbulence_class": "D"}}, "turbulence_class"),
    ],
)
def test_what_a_class_needs_is_asked_for(sections, remedy):
    with pytest.raises(InputError, match=remedy):
        problem_of(**sections)
