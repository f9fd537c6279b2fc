"""The exclusions that block cables, and the shortest ways round them.

A shortest way bends only at convex corners, so it is a path in their visibility graph (Lozano-Pérez and
Wesley 1979). Whether a leg is blocked is judged on the exclusions as they were given.
"""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2, Ints2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.farm.shapes import edges_of
from wflo_mpi.farm.site import Exclusion
from wflo_mpi.networks.segments import Segment, cross, far_apart, squared_gap

GRACE_M = 1e-4  # a cable may cut in this far, so that it can leave a turbine on the very edge
BERTH_M = 10.0  # how far outside an exclusion a cable bends
ARC_CORNERS = 4  # on a quarter of a circle


class Barriers(Struct):
    edges: Floats2  # x and y of both ends, and the distance to keep
    corners: Floats2
    outward: Floats2  # at each corner, the unit vector away from the exclusion
    between: Floats2  # the length of the shortest way from corner to corner
    previous: Ints2  # the last corner but one on that way


@kernel
def blocked(barriers: Barriers, leg: Segment) -> bool:
    edges = barriers.edges
    for row in range(len(edges)):
        edge, gap = (edges[row, 0], edges[row, 1], edges[row, 2], edges[row, 3]), edges[row, 4]
        if far_apart(leg, edge, gap):
            continue
        to_edge = min(squared_gap(edge, leg[0], leg[1]), squared_gap(edge, leg[2], leg[3]))
        to_leg = min(squared_gap(leg, edge[0], edge[1]), squared_gap(leg, edge[2], edge[3]))
        if cross(leg, edge) or min(to_edge, to_leg) < gap * gap:
            return True
    return False


@kernel
def _sight(barriers: Barriers, starts: Floats2, ends: Floats2, lengths: Floats2) -> None:
    for start in range(len(starts)):
        for end in range(len(ends)):
            leg = (starts[start, 0], starts[start, 1], ends[end, 0], ends[end, 1])
            length = math.hypot(leg[2] - leg[0], leg[3] - leg[1])
            lengths[start, end] = math.inf if blocked(barriers, leg) else length


def sight_lines(barriers: Barriers, starts: Floats2, ends: Floats2) -> Floats2:
    """The distance from each start to each end, or infinity where the straight line is blocked."""
    if not len(barriers.edges):
        return np.hypot(*(starts.T[:, :, None] - ends.T[:, None, :]))
    lengths = np.empty((len(starts), len(ends)))
    _sight(barriers, np.ascontiguousarray(starts), np.ascontiguousarray(ends), lengths)
    return lengths


def bare_barriers(edges: Floats2) -> Barriers:
    """They block cables, but know no way round."""
    none, previous = np.empty((0, 0)), np.empty((0, 0), np.int64)
    return Barriers(edges=edges, corners=none, outward=none, between=none, previous=previous)


def build_barriers(exclusions: Sequence[Exclusion]) -> Barriers:
    edges = np.vstack([np.empty((0, 5)), *map(_edges, exclusions)])
    turns = np.vstack([np.empty((0, 4)), *(turn for exclusion in exclusions for turn in _turns(exclusion))])
    barriers = bare_barriers(edges)
    barriers.corners, barriers.outward = turns[:, :2], turns[:, 2:]
    if len(turns):
        from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

        graph = csgraph_from_dense(sight_lines(barriers, turns[:, :2], turns[:, :2]), null_value=np.inf)
        barriers.between, barriers.previous = shortest_path(graph, method="D", return_predecessors=True)
    return barriers


def core(exclusion: Exclusion) -> tuple[np.ndarray, float]:
    """The shapes from which a cable keeps a distance, and that distance."""
    parts = shapely.get_parts(shapely.from_wkb(exclusion.geometry))
    if exclusion.setback > 2 * GRACE_M:
        return parts, exclusion.setback - GRACE_M
    is_area = shapely.get_dimensions(parts) == 2
    areas = shapely.union_all(parts[is_area]).buffer(-2 * GRACE_M, join_style="mitre")
    parts = np.concatenate([shapely.get_parts(areas), parts[~is_area]])
    return parts[~shapely.is_empty(parts)], GRACE_M


def _edges(exclusion: Exclusion) -> Floats2:
    parts, gap = core(exclusion)
    points, lines, areas = (parts[shapely.get_dimensions(parts) == dimension] for dimension in range(3))
    ends = np.vstack(
        [edges_of(shapely.get_rings(areas)), edges_of(lines), np.tile(shapely.get_coordinates(points), 2)]
    )
    return np.column_stack([ends, np.full(len(ends), gap)])


def _turns(exclusion: Exclusion) -> list[Floats2]:
    """The convex corners of plain outlines round its parts, each with the direction outwards."""
    parts, gap = core(exclusion)
    if gap > GRACE_M:
        reach = gap / math.cos(0.75 * math.pi / 2 / ARC_CORNERS) + BERTH_M  # a chord spans up to 1.5 steps
        outlines = shapely.buffer(parts, reach, quad_segs=ARC_CORNERS)
    else:
        outlines = shapely.buffer(parts, BERTH_M, cap_style="square", join_style="mitre", mitre_limit=2.0)
    turns = []
    for ring in shapely.get_rings(
        shapely.get_parts(shapely.orient_polygons(shapely.simplify(outlines, BERTH_M / 2)))
    ):
        points = shapely.get_coordinates(ring)[:-1] @ [1, 1j]
        arriving = np.sign(points - np.roll(points, 1))
        leaving = np.roll(arriving, -1)
        convex = (leaving / arriving).imag > 0
        corners, outward = points[convex], np.sign(arriving - leaving)[convex]
        turns.append(np.column_stack([corners.real, corners.imag, outward.real, outward.imag]))
    return turns
