"""Exact distances from turbines to points, lines and polygons."""

import math

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import kernel


@kernel
def signed_distances(xy: Floats2, edges: Floats2, ring_edges: int, distance: Floats) -> None:
    """The distance from each position to the nearest edge, negative inside a polygon.

    An edge is (x1, y1, x2, y2). The first `ring_edges` belong to polygons, whose holes run the other way
    round from their shells.
    """
    for turbine in range(len(xy)):
        least, winding = math.inf, 0
        for edge in range(len(edges)):
            ax, ay = edges[edge, 0] - xy[turbine, 0], edges[edge, 1] - xy[turbine, 1]
            bx, by = edges[edge, 2] - xy[turbine, 0], edges[edge, 3] - xy[turbine, 1]
            dx, dy = bx - ax, by - ay
            along, length_squared, cross = -(ax * dx + ay * dy), dx * dx + dy * dy, ax * dy - ay * dx
            if along <= 0:
                squared = ax * ax + ay * ay
            elif along >= length_squared:
                squared = bx * bx + by * by
            else:
                squared = cross * cross / length_squared
            least = min(least, squared)
            if edge < ring_edges and (ay > 0) != (by > 0) and (cross > 0) == (dy > 0):
                winding += 1 if dy > 0 else -1
        distance[turbine] = -math.sqrt(least) if winding else math.sqrt(least)
