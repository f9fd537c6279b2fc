"""Shadow flicker: the sun, the exact count, the rule for stopping, and the term that guides a search."""

import csv

import numpy as np
import pandas as pd
import pvlib
import pytest
import shapely
from search_cases import CUBIC_TURBINE, SECTORS

import wflo_mpi
from wflo_mpi.errors import InfeasibleError, InputError
from wflo_mpi.formats.maps.crs import transform
from wflo_mpi.measures.fitness import EXCESS, POWER
from wflo_mpi.physics.flicker import DAY, FIRST_DAY, shaded_minutes, sun_over, sun_position
from wflo_mpi.physics.flicker_term import SEASONS, TICKS
from wflo_mpi.physics.term import copy_layout, layout_of
from wflo_mpi.problem.gradient import cost_gradient, start_gradient
from wflo_mpi.problem.scorer import lift, load, place, probe
from wflo_mpi.problem.search_space import build_scorer

LOCAL = "+proj=tmerc +lat_0=52 +lon_0=10 +ellps=WGS84 +units=m"  # its north is true at the origin
SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * 600.0
HOUSES = [[1100, 300], [1150, 340], [-1000, -250], [-950, 500], [900, -400], [100, 950]]
CLOCK_H = 0.1  # a few minutes a year lie on a shadow's very edge
PAIR = [[0, 0], [-300, -200]]


def sized(hub_height, diameter):
    return CUBIC_TURBINE | {
        "cubic": CUBIC_TURBINE["cubic"] | {"rated_kw": 0.3 * diameter**2},
        "hub_height": hub_height,
        "diameter": diameter,
    }


def config_of(points, flicker=(), site=(), **sections):
    return {
        "site": {"crs": LOCAL, "boundary": {"polygon": SQUARE.tolist()}} | dict(site),
        "wind": {"sectors": SECTORS, "directions": 24},
        "turbine": sized(140, 120),
        "wake": {"model": "jensen", "k": 0.05},
        "layout": {"turbines": {"min": 1, "max": 6}, "min_spacing": "2D"},
        "flicker": {"receptors": {"points": points}} | dict(flicker),
    } | sections


def problem_of(*arguments, **sections):
    return wflo_mpi.load_problem(config_of(*arguments, **sections))


def counts(problem, xy, types=None):
    columns = problem.evaluate(xy, types).receptor_columns()
    return np.column_stack([columns["flicker_hours"], columns["flicker_minutes"]])


def slope(tmp_path):
    """Ground that rises by 5 % to the east."""
    (tmp_path / "dem.asc").write_text(
        "ncols 3\nnrows 3\nxllcenter -2000\nyllcenter -2000\ncellsize 2000\n" + "100 200 300\n" * 3
    )
    return {"terrain": {"file": str(tmp_path / "dem.asc"), "unit": "m"}}


@pytest.mark.parametrize(("longitude", "latitude"), [(10, 52), (-71, -33), (145, 5), (25, 70)])
def test_the_sun_is_pvlibs(longitude, latitude):
    minutes = np.arange(0, 365 * DAY, 397)
    times = pd.Timestamp("2025-01-01", tz="UTC") + pd.to_timedelta(minutes, "min")
    spa = pvlib.solarposition.spa_python(times, latitude, longitude, pressure=101000, temperature=10)
    azimuth, elevation, _ = sun_position(FIRST_DAY + minutes / DAY, longitude, latitude)
    across = ((azimuth - spa.azimuth + 180) % 360 - 180) * np.cos(np.radians(elevation))
    assert np.hypot(across, elevation - spa.apparent_elevation)[elevation > 3].max() < 0.016


@pytest.mark.parametrize(
    ("size", "bearing", "distance", "hours", "minutes"),
    [
        ((60, 40), 0, 150, 89.98, 60),
        ((60, 40), 40, 300, 25.13, 32),
        ((90, 60), 0, 250, 83.43, 55),
        ((90, 60), 120, 650, 14.75, 23),
        ((100, 80), 40, 500, 37.02, 38),
        ((100, 80), 120, 750, 20.42, 27),
    ],
)
def test_one_turbine(size, bearing, distance, hours, minutes):
    point = [distance * np.sin(np.radians(bearing)), distance * np.cos(np.radians(bearing))]
    (found,) = counts(problem_of([point], turbine=sized(*size)), [[0, 0]])
    assert found[0] == pytest.approx(hours, abs=CLOCK_H) and abs(found[1] - minutes) <= 1


@pytest.mark.parametrize("offset", [(30, -20, 50), (-200, 150, 40), (500, 0, -20), (0, 700, 100)])
def test_no_minute_is_missed_near_a_tower_or_under_the_midnight_sun(offset):
    sun, (east, north, up) = sun_over(25, 70, 2.0), offset
    along, across = east * sun.east + north * sun.north, east * sun.north - north * sun.east
    shaded = (along > 0) & (across**2 + (along * sun.tangent - up) ** 2 <= 60**2)
    assert shaded.any()
    assert sorted(shaded_minutes(sun, np.array(offset, float), 60.0)) == sorted(sun.minute[shaded])


def test_a_minute_counts_once_whether_a_turbine_is_new_or_exists():
    problem, beside = (
        problem_of([[700, 400]]),
        problem_of([[700, 400]], site={"existing": {"points": PAIR[1:]}}),
    )
    assert counts(problem, PAIR)[0, 0] == pytest.approx(25.02, abs=CLOCK_H)
    assert sum(counts(problem, [xy])[0, 0] for xy in PAIR) == pytest.approx(31.78, abs=CLOCK_H)
    assert (counts(beside, PAIR[:1]) == counts(problem, PAIR)).all()


def test_north_is_true_even_where_the_wind_is_not_turned():
    """At the edge of a UTM zone, the map's north is 2.4° off."""
    at_the_edge = LOCAL.replace("lon_0=10", "lon_0=12")
    origin, house = transform(np.array([[0.0, 0.0], [-900, -300]]), at_the_edge, "EPSG:32632")
    site = {"crs": "EPSG:32632", "boundary": {"polygon": (SQUARE + origin).tolist()}, "turn_wind": False}
    true = counts(problem_of([house.tolist()], site=site), [origin])[0, 0]
    by_the_map = counts(problem_of([(house - origin).tolist()]), [[0, 0]])[0, 0]
    assert [true, by_the_map] == pytest.approx([22.83, 27.12], abs=CLOCK_H)


def test_each_type_has_its_own_size_and_reach():
    types = {"turbine": None, "turbine_types": {"small": sized(100, 80), "large": sized(100, 120)}}
    mixed, far = problem_of([[1000, 0]], **types), problem_of([[1000, 0]], {"reach": 1001}, **types)
    assert counts(mixed, [[0, 0]], ["small"]).tolist() == [[0, 0]]
    assert 0 < counts(far, [[0, 0]], ["small"])[0, 0] < counts(mixed, [[0, 0]], ["large"])[0, 0]


def test_lower_ground_is_as_a_higher_hub(tmp_path):
    sloping, level = (
        problem_of([[-800, 200]], site=slope(tmp_path)),
        problem_of([[-800, 200]], turbine=sized(180, 120)),
    )
    assert counts(sloping, [[0, 0]]) == pytest.approx(counts(level, [[0, 0]]))


def test_an_area_counts_by_its_worst_point(tmp_path):
    (tmp_path / "village.geojson").write_text(shapely.to_geojson(shapely.box(700, 0, 1400, 300)))
    problem = problem_of([], {"receptors": {"file": str(tmp_path / "village.geojson")}})
    edge = counts(problem_of([[700, y] for y in range(0, 301, 20)]), [[0, 0]])
    assert counts(problem, [[0, 0]]).tolist() == [edge.max(axis=0).tolist()]


def test_an_areas_most_hours_and_most_minutes_may_fall_on_different_points(tmp_path):
    (tmp_path / "village.geojson").write_text(shapely.to_geojson(shapely.box(450, 200, 490, 700)))
    problem = problem_of([], {"receptors": {"file": str(tmp_path / "village.geojson")}})
    each = counts(problem_of(problem.farm.shadow_receptors.xy.tolist()), [[0, 0]])
    assert each[each[:, 0].argmax(), 1] < each[:, 1].max()
    assert counts(problem, [[0, 0]]).tolist() == [each.max(axis=0).tolist()]


def test_a_broken_limit_names_the_house_and_the_existing_turbines():
    evaluation = problem_of([[400, 300]], site={"existing": {"points": [[0, 0]]}}).evaluate([[-500, 500]])
    hours, minutes = evaluation.violations
    assert hours.startswith(
        "flicker.hours_per_year: 30 is exceeded at 1 of 1 receptors: receptor 1 at (400, 300)"
    )
    assert minutes.startswith("flicker.minutes_per_day") and "from the existing turbines alone" in minutes
    assert evaluation.margins["flicker.hours_per_year"] < 0 and "flicker_loss_gwh" not in evaluation.summary()


@pytest.mark.parametrize(("hours", "minutes"), [(30, 30), (8, 1440), (8760, 10), (0, 0), (500, 500)])
def test_turbines_stop_once_an_allowance_is_used(hours, minutes):
    houses, existing, xy = [[500, 300], [520, 330], [-600, 100]], [[100, 500]], [[0, 0], [-100, -250]]
    limits, site = {"hours_per_year": hours, "minutes_per_day": minutes}, {"existing": {"points": existing}}
    problem = problem_of(houses, limits | {"sunshine": 0.4}, site)
    stops = [set(), set()]
    for house in houses:
        *own, fixed = (
            set(shaded_minutes(problem.flicker.sun, np.r_[np.subtract(hub, house), 138.0], 60.0).tolist())
            for hub in xy + existing
        )
        used = np.bincount([minute // DAY for minute in fixed], minlength=365)
        for minute in sorted((own[0] | own[1]) - fixed):
            if used[minute // DAY] < minutes and used.sum() < 60 * hours:
                used[minute // DAY] += 1
            else:
                stops = [stop | {minute} & shade for stop, shade in zip(stops, own, strict=True)]
    stopping, running = problem.evaluate(xy), problem_of(houses, limits, site).evaluate(xy)
    lost = 0.4 * np.array([len(stop) for stop in stops]) / (365 * DAY) * running.turbine_aep_gwh
    assert stopping.feasible and (lost.sum() > 0) == (hours != 500)
    assert stopping.turbine_aep_gwh == pytest.approx(running.turbine_aep_gwh - lost, rel=1e-12)
    assert stopping.flicker_loss_gwh == pytest.approx(running.aep_gwh - stopping.aep_gwh)
    assert stopping.receptor_columns() == running.receptor_columns()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"site": {"crs": None}}, "give site.crs"),
        ({"flicker": {"sunshine": 35}}, "flicker.sunshine"),
        ({"flicker": {"reach": 12}}, "flicker.reach"),
    ],
)
def test_bad_input_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        problem_of(HOUSES, **changes)


def test_a_shaded_house_needs_its_elevation(tmp_path):
    site = slope(tmp_path) | {"boundary": {"polygon": (SQUARE + [2000, 0]).tolist()}}
    assert problem_of([[4200, 0]], site=site).flicker  # no shadow reaches it
    with pytest.raises(InputError, match="no elevation at the receptors receptor 1"):
        problem_of([[3500, 0]], site=site)


def loaded(scorer, xy, kinds=None):
    copy_layout(layout_of(xy, kinds), scorer.layout)
    load(scorer)
    return scorer.quantities.copy()


@pytest.mark.parametrize("hilly", [False, True])
def test_the_term_errs_on_the_safe_side_and_by_little(hilly, tmp_path):
    turned = {"crs": "+proj=tmerc +lat_0=52 +lon_0=7 +x_0=-206000 +y_0=-4250 +ellps=WGS84 +units=m"}
    problem = problem_of(
        HOUSES, site=turned | {"existing": {"points": [[1900, 0]]}} | (slope(tmp_path) if hilly else {})
    )
    scorer, rng, ratios = build_scorer(problem, 6), np.random.default_rng(1), []
    for count in [1, 2, 3] * 40:
        xy = rng.uniform(-600, 600, (count, 2))
        excess, exact = loaded(scorer, xy)[EXCESS], counts(problem, xy)
        ticks = scorer.terms[-1].load.owner.total
        guess = np.column_stack([ticks[:, SEASONS] / 60, ticks[:, :SEASONS].max(axis=1)]) / TICKS
        assert (guess > exact - [0.01, 1])[exact > 15].all()
        assert excess > 0 or problem.evaluate(xy).margins["flicker.hours_per_year"] >= 0
        ratios += (guess / np.maximum(exact, 1))[(exact > 15).all(axis=1)].tolist()
    assert (np.median(ratios, axis=0) < (1.05 if hilly else 1.03)).all()


@pytest.mark.parametrize("sunshine", [None, 0.4])
def test_moves_and_the_gradient_follow_the_layout(sunshine):
    types = {"turbine": None, "turbine_types": {"small": sized(140, 100), "large": sized(140, 120)}}
    scorer = build_scorer(problem_of(HOUSES, {"sunshine": sunshine}, **types), 6)
    scorer.terms = scorer.terms[:1] + scorer.terms[-1:]
    xy, kinds = np.random.default_rng(2).uniform(-600, 600, (6, 2)), np.arange(6) % 2
    whole = loaded(scorer, xy, kinds)
    loaded(scorer, np.vstack([xy[:3], [[500, 0]], xy[4:]]), kinds)
    lift(scorer, 3)
    for move in (probe, place):
        move(scorer, *xy[3])
        assert scorer.quantities == pytest.approx(whole, rel=1e-5)
    gradient, penalty = cost_gradient(scorer, 100.0), 1e3
    loaded(scorer, xy, kinds)
    start_gradient(gradient, penalty)
    found = gradient.values[:, :6].T.copy()
    step = 0.3 * found / np.linalg.norm(found)
    ahead, behind = (
        loaded(scorer, xy + side, kinds) is None or scorer.score @ [penalty, 1] for side in (step, -step)
    )
    assert ahead - behind == pytest.approx(2 * (found * step).sum(), rel=0.1)


def test_the_term_has_about_the_exact_loss():
    problem, rng = problem_of(HOUSES, {"sunshine": 0.4}), np.random.default_rng(3)
    scorer, reported, guessed, lost = build_scorer(problem, 6), np.zeros(1), 0.0, 0.0
    for _ in range(10):
        xy = rng.uniform(-600, 600, (6, 2))
        scorer.terms[-1].load(layout_of(xy), reported)
        guessed, lost = guessed - reported[0] * 8760e-6, lost + problem.evaluate(xy).flicker_loss_gwh
    assert scorer.terms[-1].fills.tolist() == [POWER] and 0.8 < guessed / lost < 1.5


@pytest.mark.usefixtures("in_tmp_path")
def test_a_search_keeps_the_limits(tmp_path):
    sections = {"layout": {"turbines": 3, "min_spacing": "2D"}, "stop": {"generations": 8}}
    sections["wind"] = {"sectors": SECTORS}
    free = wflo_mpi.optimize(config_of(HOUSES, {"sunshine": 0}, **sections))
    assert max(free.evaluation.receptor_columns()["flicker_hours"]) > 30
    wflo_mpi.optimize(config_of(HOUSES, {"minutes_per_day": 45}, **sections), out=tmp_path / "run")
    with open(tmp_path / "run" / "receptors.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(HOUSES)
    assert all(float(row["flicker_hours"]) <= 30 and int(row["flicker_minutes"]) <= 45 for row in rows)


@pytest.mark.usefixtures("in_tmp_path")
def test_where_no_layout_keeps_a_limit_the_house_is_named():
    config = config_of([[400, 300]], site={"existing": {"points": [[0, 0]]}}, stop={"generations": 1})
    with pytest.raises(InfeasibleError, match="flicker.hours_per_year.*receptor 1"):
        wflo_mpi.optimize(config | {"layout": {"turbines": 2, "min_spacing": "2D"}})
