import numpy as np
import pytest
import shapely

from wflo_mpi.compiled.rng import new_stream
from wflo_mpi.geometry.rasterize import rasterize
from wflo_mpi.geometry.region import contains, sample, snap

UTM = np.array([680_000.0, 5_540_000.0])


def ragged_area(seed, obstacles=40):
    """A square with holes bitten out, in several pieces."""
    rng = np.random.default_rng(seed)
    bites = shapely.buffer(shapely.points(UTM + rng.uniform(0, 5000, (obstacles, 2))), 3000 / obstacles**0.5)
    return shapely.box(*UTM, *(UTM + 5000)).difference(shapely.union_all(bites))


AREAS = [ragged_area(1), ragged_area(2), shapely.Polygon(UTM + [[0, 0], [5000, 0], [5000, 5000]])]


@pytest.mark.parametrize("area", AREAS)
def test_contains_and_snap_agree_with_shapely(area):
    region = rasterize(area)
    points = UTM + np.random.default_rng(0).uniform(-500, 5500, (3000, 2))
    assert [contains(region, *point) for point in points] == shapely.contains_xy(area, *points.T).tolist()
    snapped = points.copy()
    for point in snapped:
        snap(region, point)
    assert shapely.contains_xy(area, *snapped.T).all()
    detour = np.hypot(*(snapped - points).T) - shapely.distance(area, shapely.points(points))
    assert np.quantile(detour, 0.75) < 0.01
    assert detour.max() < 3 * region.cell


def test_samples_reach_every_piece():
    area = shapely.MultiPolygon([shapely.box(0, 0, 1000, 1000), shapely.box(4000, 4000, 4005, 4005)])
    region, rng, points = rasterize(area), new_stream(1), np.zeros((3000, 2))
    for point in points:
        sample(region, rng, point)
    assert shapely.contains_xy(area, *points.T).all()
    assert (points[:, 0] > 4000).any()


def test_edges_to_test_do_not_grow_with_the_number_of_features():
    few, many = (rasterize(ragged_area(3, obstacles)) for obstacles in (40, 1500))
    assert len(many.edges) > 10 * len(few.edges)
    assert np.diff(many.first_edge).mean() < 1.5 * np.diff(few.first_edge).mean()
