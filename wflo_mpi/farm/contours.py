"""What a raster forbids, as polygons that never allow a place that its own values forbid."""

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2
from wflo_mpi.errors import require
from wflo_mpi.farm.raster import Raster

CLEARANCE_M = 0.01
MOST_REFINED = 100_000  # nodes


def forbidden_by(raster: Raster) -> shapely.Geometry:
    excess = -raster.room(raster.values)
    cells = ~raster.known & raster.needs_data
    if raster.classes:
        parts = _boxes(raster, cells | (excess > 0))
    else:
        parts = _boxes(raster, cells)
        for beyond in (raster.values - raster.limits[1], raster.limits[0] - raster.values):
            parts += _above(raster, np.minimum(beyond, excess))
    # The clearance keeps a turbine on the edge off a cell that it would otherwise share.
    return shapely.union_all(shapely.buffer(parts, CLEARANCE_M, join_style="mitre", mitre_limit=2))


def _above(raster: Raster, excess: Floats2) -> list[shapely.Geometry]:
    """Contours of four flat triangles a cell, raised by the most that a bilinear cell bulges over them."""
    if excess.max() <= 0:
        return []
    contourpy = require("contourpy", "rasters", "A limit on a raster")
    x, y = raster.x, raster.y
    if excess.size <= MOST_REFINED:  # half cells bulge a quarter as much
        x, y, excess = _halved(x), _halved(y), _halved(_halved(excess).T).T
    corners = excess[:-1, :-1], excess[:-1, 1:], excess[1:, :-1], excess[1:, 1:]
    bulge = np.abs(corners[0] - corners[1] - corners[2] + corners[3]) / 16 * (np.max(corners, axis=0) > 0)
    around = np.pad(bulge, 1)
    raised = excess + np.max([around[:-1, :-1], around[:-1, 1:], around[1:, :-1], around[1:, 1:]], axis=0)
    contours = contourpy.contour_generator(x, y, raised, fill_type="OuterOffset", quad_as_tri=True)
    rings = [
        np.split(points, starts[1:-1]) for points, starts in zip(*contours.filled(0.0, np.inf), strict=True)
    ]
    polygons = [shapely.Polygon(outer, holes) for outer, *holes in rings]
    return list(shapely.make_valid(polygons, method="structure", keep_collapsed=False))


def _halved(values: np.ndarray) -> np.ndarray:
    """With a row halfway between each two."""
    return np.insert(values, np.arange(1, len(values)), (values[:-1] + values[1:]) / 2, axis=0)


def _boxes(raster: Raster, cells: np.ndarray) -> list[shapely.Geometry]:
    """One box for each run of these cells along a row."""
    change = np.diff(np.pad(cells, ((0, 0), (1, 1))).astype(np.int8))
    (row, first), (_, beyond) = np.nonzero(change == 1), np.nonzero(change == -1)
    x, y = raster.west + raster.width * (np.array([first, beyond]) - 0.5), raster.y[row]
    return list(shapely.box(x[0], y - raster.height / 2, x[1], y + raster.height / 2))
