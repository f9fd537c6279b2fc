"""Cables keep to the site wherever a way exists."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from cable_cases import SQUARE, cable_problem, checked_price
from site_files import square, write_geojson

from wflo_mpi import load_problem
from wflo_mpi.config.site import load_layout
from wflo_mpi.farm.site import Exclusion
from wflo_mpi.measures.fitness import CABLE
from wflo_mpi.networks import barriers
from wflo_mpi.physics.term import copy_layout, layout_of
from wflo_mpi.problem.scorer import load
from wflo_mpi.problem.search_space import build_space

CASES = Path(__file__).parents[1] / "cases"
ELL = [[0, 0], [8000, 0], [8000, 1500], [1500, 1500], [1500, 8000], [0, 8000]]


def outside_m(evaluation, area):
    lines = [shapely.LineString(path) for path in evaluation.network.paths]
    return shapely.length(shapely.difference(lines, area.buffer(0.02))).sum()


def spread(rng, area, count):
    """Half of them on the very edge, where a search leaves them."""
    low, high = np.reshape(area.bounds, (2, 2))
    inner = rng.uniform(low, high, (2000, 2))
    edge = shapely.line_interpolate_point(area.boundary, rng.random(count // 2), normalized=True)
    xy = []
    for point in [*shapely.get_coordinates(edge), *inner[shapely.contains_xy(area, inner)]]:
        if len(xy) < count and all(np.hypot(*(point - other)) > 200 for other in xy):
            xy.append(point)
    return np.array(xy)


@pytest.mark.parametrize(("leave_site", "price"), [(False, 10.79e6), (True, 8.71e6)])
def test_cables_go_round_the_notch_of_a_lease(leave_site, price):
    case = CASES / "cables-leave-lease"
    problem = load_problem(case / "config.yaml", overrides={"cables.leave_site": leave_site})
    result = problem.evaluate(load_layout(case / "layout.csv", problem.farm.site))
    assert result.summary()["cable_cost"] == pytest.approx(price, rel=0.003)
    assert (outside_m(result, shapely.Polygon(ELL)) > 0) == leave_site


@pytest.mark.parametrize("seed", range(101, 113))
def test_cables_stay_on_a_ragged_site_with_a_hole(tmp_path, seed):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(1500, 4000, 24) * np.exp(2j * np.pi * np.arange(24) / 24)
    area = shapely.Polygon(np.column_stack([corners.real, corners.imag]), [square(900, (-450, -450))])
    *xy, station = spread(rng, area, 31)
    site = {"boundary": {"file": write_geojson(tmp_path / "a.geojson", [area])}}
    result = cable_problem([station.tolist()] if seed % 4 else "free", 30, site=site).draft.evaluate(
        np.array(xy)
    )
    checked_price(result)
    assert outside_m(result, area) == 0


@pytest.mark.parametrize("station", [[7000, 1700], [9000, 700]])
def test_a_substation_off_the_site_is_reached_over_the_gap_alone(station):
    result = cable_problem([station], 1, site={"boundary": {"polygon": ELL}}).evaluate([[1000, 7000]])
    checked_price(result)
    assert 0 < outside_m(result, shapely.Polygon(ELL)) < 1200


def test_parcels_are_linked_unless_each_has_a_substation():
    parcels = [ELL, square(1000, (0, 9000))]
    site, xy = {"boundary": {"polygons": parcels}}, [[500, 9500], [1000, 7500]]
    area = shapely.MultiPolygon(map(shapely.Polygon, parcels))
    assert outside_m(cable_problem([[7000, 1000]], 2, site=site).evaluate(xy), area) == pytest.approx(
        1000, rel=0.1
    )
    assert outside_m(cable_problem([[7000, 1000], [100, 9100]], 2, site=site).evaluate(xy), area) == 0


def test_a_wall_is_passed_inside_the_site_unless_it_cuts_the_site_in_two():
    def strayed(north):
        wall = {"line": [[3000, -200], [3000, north]], "setback": 20, "blocks_cables": True}
        result = cable_problem([[2000, 100]], 1, [wall]).evaluate([[4000, 100]])
        checked_price(result, walls=[(shapely.LineString(wall["line"]), 20)])
        return outside_m(result, shapely.Polygon(SQUARE))

    assert strayed(5000) == 0 < strayed(6500) < 2000


def test_the_search_prices_the_way_inside():
    problem, xy = (
        cable_problem([[7000, 1000]], 1, site={"boundary": {"polygon": ELL}}),
        np.array([[1e3, 7e3]]),
    )
    scorer = build_space(problem)[0].scorer
    copy_layout(layout_of(xy), scorer.layout)
    load(scorer)
    assert scorer.quantities[CABLE] == pytest.approx(2 * np.hypot(5500, 500), rel=0.005)


def test_the_tree_of_boxes_blocks_what_the_shapes_do_and_tangents_find_the_shortest_ways(monkeypatch):
    rng = np.random.default_rng(101)
    wrecks = shapely.points(rng.uniform(0, 5000, (40, 2)))
    walls = [Exclusion("wrecks", shapely.geometrycollections(wrecks).wkb, 100.0, True)]
    places = rng.uniform(0, 5000, (30, 2))
    legs = shapely.linestrings(np.stack(np.broadcast_arrays(places[:, None], places), axis=2))
    full = barriers.build_barriers(walls)
    hit = shapely.dwithin(legs, shapely.multipoints(wrecks), 100)
    assert (np.isinf(barriers.sight_lines(full, places, places)) == hit).all()

    def lengths(built):
        in_sight = barriers.sight_lines(built, places, built.corners)
        return (barriers.shortest_ways(built, in_sight)[0][:, None] + in_sight).min(axis=2)

    monkeypatch.setattr(barriers, "MOST_CORNERS", 10)
    assert len((sparse := barriers.build_barriers(walls)).sights) < len(full.sights) / 10
    assert lengths(sparse) == pytest.approx(lengths(full), rel=0.005)


@pytest.mark.filterwarnings("ignore:.*is walled in")
def test_two_thousand_wrecks_load_and_are_avoided():
    problem = load_problem(CASES / "many-wrecks/config.yaml")
    wrecks = shapely.from_wkb(problem.farm.site.exclusions[0].geometry)
    xy = spread(np.random.default_rng(101), shapely.box(420e3, 6140e3, 440e3, 6160e3) - wrecks.buffer(120), 8)
    rules = {"types": [{"turbines": 7, "price_per_m": 370}], "walls": [(wrecks, 100)]}
    checked_price(problem.draft.evaluate(xy), **rules)
