"""Rows at exactly the least spacing, from a corner of the site.

A search keeps a hair inside every edge, so it misses a layout that fits with nothing to spare, such as three
by three turbines 1,000 m apart on a square of 2,000 m.
"""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2, Floats3
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.shapes import SETBACK_LOSS_M
from wflo_mpi.geometry.feasibility import site_violations
from wflo_mpi.geometry.spacing import UNIT

MOST_EDGES = 4
MOST_POINTS = 100_000
# The step to the next row, along and across, in spacings: square, and staggered.
ROW_STEPS = (1j, 0.5 + 0.5j * math.sqrt(3))


def tight_packing(farm: Farm, spacings: Floats3, kind: int) -> Floats2:
    """The most places that such rows give to turbines of one type. `spacings` is as in `Space`."""
    buildable, matrix = shapely.from_wkb(farm.site.buildable), spacings[kind]
    shapely.prepare(buildable)
    best = np.zeros((0, 2))
    for xy in _lattices(shapely.transform(buildable, lambda xy: xy @ matrix.T), np.linalg.inv(matrix)):
        xy = xy[shapely.dwithin(buildable, shapely.points(xy), 2 * SETBACK_LOSS_M)]
        for place, other in zip(farm.existing, farm.existing_kinds, strict=True):
            apart = spacings[[kind, other]] @ (xy - place).T
            xy = xy[(apart**2).sum(axis=1).min(axis=0) >= UNIT]
        if len(xy) > len(best):
            allowed = shapely.intersects_xy(buildable, xy)
            allowed[~allowed] = [not site_violations(farm.site, place[None]) for place in xy[~allowed]]
            best = max(best, xy[allowed], key=len)
    return best


def _lattices(area: shapely.Geometry, to_metres: Floats2) -> Iterator[Floats2]:
    """The area is in units of the spacing. Points are complex numbers here, so that a product turns them."""
    corners = _complex(area.convex_hull.simplify(1e-9))
    edges, centre = np.diff(corners), _complex(area.envelope.centroid)[0]
    reach = math.ceil(4 * np.abs(corners - centre).max())
    if (2 * reach + 1) ** 2 > MOST_POINTS:
        return
    along, across = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    for edge in np.argsort(-np.abs(edges), kind="stable")[:MOST_EDGES]:
        for origin in (corners[edge], corners[edge + 1], centre):
            for step in ROW_STEPS:
                points = origin + (along + across * step) * edges[edge] / abs(edges[edge])
                points = points[np.abs(points - centre) <= reach / 4 + 1]
                yield np.column_stack([points.real, points.imag]) @ to_metres.T


def _complex(shape: shapely.Geometry) -> Floats:
    return shapely.get_coordinates(shape) @ [1, 1j]
