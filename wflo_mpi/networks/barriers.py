"""What blocks cables, and the shortest ways round it: exclusions, and the site's edge.

A shortest way bends only at convex corners, so it is a path in their visibility graph (Lozano-Pérez and
Wesley 1979). Whether a leg is blocked is judged on the exclusions as they were given.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2, Ints, Ints2
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.farm.shapes import edges_of
from wflo_mpi.farm.site import Exclusion
from wflo_mpi.networks.segments import Segment, cross, far_apart, squared_gap

GRACE_M = 1e-4  # a cable may cut in this far, so that it can leave a turbine on the very edge
BERTH_M = 10.0  # how far outside an exclusion a cable bends
ARC_CORNERS = 4  # on a quarter of a circle
BOUNDARY = "the site's boundary"
MOST_CORNERS = 1000  # up to these, every two are tried for a line of sight, and a search knows the ways
MOST_EDGE_CORNERS = 48  # of the site's edge as a search sees it
LEAF_EDGES = 4


class Barriers(Struct):
    edges: Floats2  # x and y of both ends, and the distance to keep
    # A binary tree of the edges' boxes, from row 1: x and y of the centre, half the width and the height.
    boxes: Floats2
    corners: Floats2
    outward: Floats2  # at each corner, the unit vector away from the exclusion
    sights: Ints2  # the pairs of corners that see each other
    between: Floats2  # only for a search: the length of the shortest way from corner to corner


@inline_kernel
def _meets_edges(edges: Floats2, first: int, beyond: int, leg: Segment) -> bool:
    for row in range(first, beyond):
        edge, gap = (edges[row, 0], edges[row, 1], edges[row, 2], edges[row, 3]), edges[row, 4]
        if far_apart(leg, edge, gap):
            continue
        to_edge = min(squared_gap(edge, leg[0], leg[1]), squared_gap(edge, leg[2], leg[3]))
        to_leg = min(squared_gap(leg, edge[0], edge[1]), squared_gap(leg, edge[2], edge[3]))
        if cross(leg, edge) or min(to_edge, to_leg) < gap * gap:
            return True
    return False


@kernel
def blocked(barriers: Barriers, leg: Segment) -> bool:
    edges, boxes, leaves = barriers.edges, barriers.boxes, len(barriers.boxes) // 2
    dx, dy = (leg[2] - leg[0]) / 2, (leg[3] - leg[1]) / 2
    box = 1 if len(edges) else 0
    while box:
        x, y, width, height = (
            boxes[box, 0] - leg[0] - dx,
            boxes[box, 1] - leg[1] - dy,
            boxes[box, 2],
            boxes[box, 3],
        )
        overlaps = abs(x) <= width + abs(dx) and abs(y) <= height + abs(dy)
        if overlaps and abs(x * dy - y * dx) <= width * abs(dy) + height * abs(dx):
            if box < leaves:
                box *= 2
                continue
            leaf = box - leaves
            if _meets_edges(edges, leaf * len(edges) // leaves, (leaf + 1) * len(edges) // leaves, leg):
                return True
        while box & 1:  # up from the last of two, and on to the next
            box >>= 1
        box += box > 0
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
    lengths = np.empty((len(starts), len(ends)))
    _sight(barriers, np.array(starts, float, order="C"), np.array(ends, float, order="C"), lengths)
    return lengths


@kernel
def _in_sight(barriers: Barriers, one: int, slant: Floats, found: Ints) -> int:
    """The earlier corners that one sees. The sine of a line's angle to either outline is at most `slant`."""
    corners, outward, count = barriers.corners, barriers.outward, 0
    for other in range(one):
        dx, dy = corners[other, 0] - corners[one, 0], corners[other, 1] - corners[one, 1]
        squared = dx * dx + dy * dy
        if (
            (dx * outward[one, 0] + dy * outward[one, 1]) ** 2 <= slant[one] ** 2 * squared
            and (dx * outward[other, 0] + dy * outward[other, 1]) ** 2 <= slant[other] ** 2 * squared
            and not blocked(
                barriers, (corners[one, 0], corners[one, 1], corners[other, 0], corners[other, 1])
            )
        ):
            found[count] = other
            count += 1
    return count


def bare_barriers(edges: Floats2) -> Barriers:
    """They block cables, but know no way round."""
    none, leaves = np.empty((0, 2)), 1 << (len(edges) // (LEAF_EDGES + 1)).bit_length()
    boxes = np.zeros((2 * leaves, 4))
    if len(edges):
        from scipy.spatial import KDTree

        edges = edges[KDTree(edges[:, :2] + edges[:, 2:4], LEAF_EDGES).indices]  # neighbours side by side
        ends, gap = edges[:, :4].reshape(-1, 2, 2), edges[:, 4:] + GRACE_M
        # With the upper bounds negated, a parent's are the least of its children's.
        bounds = np.hstack([ends.min(axis=1) - gap, -ends.max(axis=1) - gap])
        levels = [np.minimum.reduceat(bounds, np.arange(leaves) * len(edges) // leaves)]
        while len(levels[0]) > 1:
            levels.insert(0, np.minimum(levels[0][::2], levels[0][1::2]))
        low, negated = np.hsplit(np.vstack(levels), 2)
        boxes[1:] = np.hstack([low - negated, -negated - low]) / 2
    return Barriers(
        edges=edges, boxes=boxes, corners=none, outward=none, sights=none.astype(int), between=none
    )


def build_barriers(exclusions: Sequence[Exclusion]) -> Barriers:
    barriers = bare_barriers(np.vstack([np.empty((0, 5)), *map(_edges, exclusions)]))
    turns = np.vstack([np.empty((0, 5)), *map(_turns, exclusions)])
    barriers.corners, barriers.outward = turns[:, :2], turns[:, 2:4]
    # Of very many lines, only the tangents are kept, which is all that a shortest way needs.
    slant = turns[:, 4] + 1e-6 if len(turns) > MOST_CORNERS else np.full(len(turns), 2.0)
    found = np.empty(len(turns), np.int64)
    seen = [found[: _in_sight(barriers, one, slant, found)].copy() for one in range(max(len(turns), 1))]
    barriers.sights = np.column_stack(
        [np.repeat(range(len(seen)), list(map(len, seen))), np.concatenate(seen)]
    )
    return barriers


def shortest_ways(barriers: Barriers, in_sight: Floats2) -> tuple[Floats2, Ints2]:
    """From some places, by their sight lines, to each corner: the length, and the corner before, if any."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    (places, count), (one, other) = in_sight.shape, barriers.sights.T
    if not count:
        return in_sight, in_sight.astype(np.int64)
    place, first = np.nonzero(np.isfinite(in_sight))
    apart = np.hypot(*(barriers.corners[one] - barriers.corners[other]).T)
    ends = np.concatenate([[one, other], [other, one], [count + place, first]], axis=1, dtype=np.int32)
    graph = coo_array((np.concatenate([apart, apart, in_sight[place, first]]), ends), (count + places,) * 2)
    lengths, before = dijkstra(graph.tocsr(), indices=count + np.arange(places), return_predecessors=True)
    return lengths[:, :count], np.where(before < count, before, -1)[:, :count]


def guiding_barriers(walls: Sequence[Exclusion], area: shapely.Geometry | None) -> Barriers:
    """Few enough for a search's every move: the site's edge roughly, and of many walls the large ones."""
    walls, least = list(walls), 50.0
    while sum(len(_turns(wall)) for wall in walls) > MOST_CORNERS:
        walls, least = [_larger(wall, least) for wall in walls], 2 * least
    if area is None:
        barriers = build_barriers(walls)
        barriers.between = _between(barriers)
        return barriers
    rough, slack = area, BERTH_M
    while rough is area or len(_turns(outside(rough))) > MOST_EDGE_CORNERS:
        rough, slack = area.buffer(slack, join_style="mitre").simplify(0.9 * slack), 1.5 * slack
    whole, edges = build_barriers([*walls, outside(rough)]), _edges(outside(rough))
    # A straight line between places on the site can leave it only through a bay or a hole.
    in_bay = shapely.contains_xy(rough.convex_hull.buffer(-1.0), (edges[:, :2] + edges[:, 2:4]) / 2)
    barriers = bare_barriers(np.vstack([edges[in_bay], *map(_edges, walls)]))
    inside = shapely.contains_xy(rough, whole.corners)
    barriers.corners, barriers.between = whole.corners[inside], _between(whole)[np.ix_(inside, inside)]
    return barriers


def _between(barriers: Barriers) -> Floats2:
    return shortest_ways(barriers, np.where(np.eye(len(barriers.corners)), 0.0, np.inf))[0]


def outside(area: shapely.Geometry) -> Exclusion:
    """All round an area, as a wall."""
    frame = area.envelope.buffer(10 * BERTH_M, join_style="mitre")
    return Exclusion(BOUNDARY, frame.difference(area).wkb, 0.0, True)


def within_reach(wall: Exclusion, area: shapely.Geometry, reach: float) -> Exclusion:
    parts = shapely.get_parts(shapely.from_wkb(wall.geometry))
    return _with_parts(wall, parts[shapely.dwithin(area, parts, wall.setback + reach)])


def _larger(wall: Exclusion, radius: float) -> Exclusion:
    parts = shapely.get_parts(shapely.from_wkb(wall.geometry))
    return _with_parts(wall, parts[shapely.minimum_bounding_radius(parts) + wall.setback > radius])


def _with_parts(wall: Exclusion, parts: np.ndarray) -> Exclusion:
    return replace(wall, geometry=shapely.GeometryCollection(list(parts)).wkb)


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


def _turns(exclusion: Exclusion) -> Floats2:
    """The convex corners of plain outlines round its parts: x, y, the way out, the sine of half the turn."""
    parts, gap = core(exclusion)
    if gap > GRACE_M:
        reach = gap / math.cos(0.75 * math.pi / 2 / ARC_CORNERS) + BERTH_M  # a chord spans up to 1.5 steps
        outlines = shapely.buffer(parts, reach, quad_segs=ARC_CORNERS)
    else:
        outlines = shapely.buffer(parts, BERTH_M, cap_style="square", join_style="mitre", mitre_limit=2.0)
    outlines = shapely.get_parts(shapely.orient_polygons(shapely.simplify(outlines, BERTH_M / 2)))
    ends, ring = shapely.get_coordinates(shapely.get_rings(outlines), return_index=True)
    points, is_side = ends @ [1, 1j], ring[:-1] == ring[1:]
    corners, leaving, ring = points[:-1][is_side], np.sign(np.diff(points)[is_side]), ring[:-1][is_side]
    is_first = np.diff(ring, prepend=-1) > 0
    arriving = np.roll(leaving, 1)
    arriving[is_first] = leaving[np.roll(is_first, -1)]
    convex, turn = (leaving / arriving).imag > 1e-9, arriving - leaving
    if exclusion.name == BOUNDARY:  # no cable reaches the corners of its frame
        low, high = np.reshape(shapely.total_bounds(parts), (2, 2))
        convex &= shapely.contains_xy(shapely.box(*low, *high), corners.real, corners.imag)
    corners, turn = corners[convex], turn[convex]
    return np.column_stack(
        [corners.real, corners.imag, np.sign(turn).real, np.sign(turn).imag, abs(turn) / 2]
    )
