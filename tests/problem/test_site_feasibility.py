"""Exact feasibility on a site, and the buildable area that stands in for it during a search."""

import numpy as np
import pytest
import shapely
from site_files import buildable, site_of, square, write_geojson

from wflo_mpi.geometry.feasibility import site_margins, site_violations


def violations(site, *points):
    return site_violations(site, np.array(points, float))


def random_features(rng, setback):
    """Shapes on which GEOS buffers cut corners: slight bends, fine zigzags, spikes, rings and holes."""
    at = iter(rng.uniform(200, 1800, (6, 2)))
    heading = np.cumsum(rng.normal(0, rng.choice([0.003, 0.03, 0.5]), 40))
    bending = np.cumsum(np.column_stack([np.cos(heading), np.sin(heading)]) * rng.uniform(1, 40), axis=0)
    zigzag = np.column_stack([np.linspace(0, 300, 60), rng.uniform(0, 0.02 * setback, 60)])
    angle = np.linspace(0, 2 * np.pi, 25)[:-1]
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    centre = next(at)
    return [
        shapely.Point(next(at)),
        shapely.LineString(bending + next(at)),
        shapely.LineString(zigzag + next(at)),
        shapely.Polygon(circle * rng.uniform(5, 120, (24, 1)) + next(at)),
        shapely.LineString(np.vstack([circle, circle[:1]]) * setback * rng.uniform(0.9, 1.1) + next(at)),
        shapely.Polygon(circle * 400 + centre, [circle * rng.uniform(50, 390) + centre]),
    ]


@pytest.mark.parametrize("seed", range(25))
def test_the_buildable_edge_keeps_the_exact_setback_and_little_more(tmp_path, seed):
    rng = np.random.default_rng(seed)
    setback = float(rng.choice([0.5, 25, 60, 200, 500]))
    features = random_features(rng, setback)
    site = site_of(
        boundary={"polygon": square(6000, (-2000, -2000))},
        exclusions=[
            {
                "file": write_geojson(tmp_path / "a.geojson", features),
                "setback": setback,
                "closed_lines": "edge",
            }
        ],
    )
    area, everything = buildable(site), shapely.GeometryCollection(features)
    assert area.distance(everything) >= setback
    scattered = rng.uniform(-500, 2500, (2000, 2))
    clear = shapely.distance(shapely.points(scattered), everything) > 1.01 * setback + 0.1
    assert shapely.intersects_xy(area, scattered[clear]).all()
    assert site_violations(site, shapely.get_coordinates(area)) == []


@pytest.mark.parametrize("seed", range(3))
def test_margins_equal_shapelys_distances(tmp_path, seed):
    rng = np.random.default_rng(seed)
    features = random_features(rng, 60)
    file = write_geojson(tmp_path / "a.geojson", features)
    site = site_of(exclusions=[{"file": file, "setback": 60, "name": "map", "closed_lines": "edge"}])
    outline = shapely.Polygon(square())
    for xy in rng.uniform(-300, 2300, (300, 2)):
        point, margins = shapely.Point(xy), site_margins(site, xy[None])
        side = 1 if outline.contains(point) else -1
        assert margins["site.boundary"] == pytest.approx(side * outline.exterior.distance(point), abs=1e-9)
        distance = shapely.distance(point, features).min()
        assert max(margins["site.exclusions.0 (map)"], -60) == pytest.approx(distance - 60, abs=1e-9)


@pytest.mark.parametrize("radius", [1300, 3000, 50_000])
def test_a_circle_is_exact_and_its_polygon_loses_under_a_centimetre(radius):
    site = site_of(boundary={"circle": {"center": [0, 0], "radius": radius}})
    assert violations(site, *shapely.get_coordinates(buildable(site))) == []
    assert buildable(site).exterior.distance(shapely.Point(0, 0)) > radius - 0.01
    assert violations(site, (0.6 * radius, 0.8 * radius)) == []
    assert violations(site, (0, 0), (0, radius + 1e-3)) == ["site.boundary: turbine 2 is 0.001 m outside"]


def test_edges_are_allowed_to_within_a_micrometre():
    site = site_of(exclusions=[{"polygon": square(400, (800, 800))}, {"points": [[0, 900]], "setback": 100}])
    assert violations(site, (0, 0), (2000 + 9e-7, 5), (800, 900), (1200, 1200), (100 - 9e-7, 900)) == []
    assert violations(site, (2000 + 2e-6, 5), (810, 900), (70, 900)) == [
        "site.boundary: turbine 1 is 2e-06 m outside",
        "site.exclusions.0: turbine 2 is 10 m inside",
        "site.exclusions.1: turbine 3 is 30 m short of the 100 m setback",
    ]


def test_an_edge_that_two_polygons_share_is_inside_both_boundary_and_exclusion():
    halves = [square(500), square(500, (500, 0))]
    assert violations(site_of(boundary={"polygons": halves}), (500, 250)) == []
    assert violations(site_of(exclusions=[{"polygons": halves}]), (500, 250)) == [
        "site.exclusions.0: turbine 1 is 250 m inside"
    ]


def test_a_long_list_of_turbines_is_cut_short():
    [message] = violations(site_of(), *[(-1, y) for y in range(40)])
    assert message.endswith("turbine 5 is 1 m outside; and 35 more")
