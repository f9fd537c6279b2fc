"""Builds the compiled region from the buildable polygons."""

import math

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2
from wflo_mpi.errors import InfeasibleError
from wflo_mpi.geometry.region import Region, spread_nearest_edges

# The search's edge lies this far inside the true one, so that rounding never carries a turbine across.
MARGIN_M = 1e-4


def rasterize(buildable: shapely.Geometry, margin: float = MARGIN_M) -> Region:
    area = buildable.buffer(-margin, join_style="mitre")
    if area.is_empty:
        raise InfeasibleError("site: the boundary and the exclusions leave no room for a turbine")
    west, south, east, north = area.bounds
    across = min(max(2 * math.sqrt(shapely.get_num_coordinates(area)), 48), 1024)
    cell = max(east - west, north - south) / across
    # Odd offsets keep cell centres off the round coordinates through which edges tend to run.
    west, south = west - cell / math.pi, south - cell / math.e
    columns, rows = int((east - west) / cell) + 1, int((north - south) / cell) + 1

    polygons = shapely.get_parts(shapely.segmentize(area, 0.99 * cell))
    outer = _edges_of([polygon.exterior for polygon in polygons])
    edges = np.vstack([outer, _edges_of([ring for polygon in polygons for ring in polygon.interiors])])

    # An edge is shorter than a cell, so the cells of its bounding box's corners are all that it can touch.
    column, row = ((edges[:, axis::2] - origin) // cell for axis, origin in enumerate((west, south)))
    touched = (row[:, :, None] * columns + column[:, None, :]).astype(np.int64).reshape(-1, 4)
    cells, listed = np.divmod(np.unique(touched * len(edges) + np.arange(len(edges))[:, None]), len(edges))
    first_edge = np.searchsorted(cells, np.arange(rows * columns + 1))

    x, y = np.meshgrid(west + (np.arange(columns) + 0.5) * cell, south + (np.arange(rows) + 0.5) * cell)
    inside = shapely.contains_xy(area, x.ravel(), y.ravel())
    region = Region(
        edges=edges,
        outline=np.concatenate([[0.0], np.cumsum(np.hypot(*(outer[:, 2:] - outer[:, :2]).T))]),
        west=west,
        south=south,
        cell=cell,
        columns=columns,
        rows=rows,
        centre_inside=inside,
        first_edge=first_edge,
        listed=listed,
        nearest_edge=np.zeros(rows * columns, np.int64),
        usable_cells=np.flatnonzero(inside | (np.diff(first_edge) > 0)),
    )
    spread_nearest_edges(region)
    return region


def _edges_of(rings: list[shapely.LinearRing]) -> Floats2:
    points, ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.hstack([points[:-1], points[1:]])[ring[:-1] == ring[1:]]
    return edges[(edges[:, :2] != edges[:, 2:]).any(axis=1)]
