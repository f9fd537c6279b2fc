"""The ways that a cable can take between two nodes: straight, round barriers, and past other turbines."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.farm.shapes import edges_of
from wflo_mpi.networks.barriers import Barriers, bare_barriers, blocked, shortest_ways, sight_lines
from wflo_mpi.networks.forest import TOUCH_M, Forest, squared_distance
from wflo_mpi.networks.segments import Segment, squared_gap

# A cable passes no turbine or substation within this distance, or a quarter of that from its own nearer end.
CLEARANCE_M, CLEARANCE_SHARE = 10.0, 0.25
# In radians. At the last, a bow clears whatever stands on the straight line.
BOW_ANGLES = (0.01, 0.02, 0.04, 0.08, 0.16, 0.27)
LANES_M = (40.0, 4.0, 0.4)  # the width over which feeders spread at a corner, or less if there is no room
MOST_BYPASSED = 150  # the points beside which a way round other cables may bend


@kernel
def is_clear(forest: Forest, barriers: Barriers, leg: Segment, start: int, end: int) -> bool:
    """Whether a leg of the cable between two nodes keeps off the barriers and all other nodes."""
    for node in range(len(forest.x)):  # existing turbines follow the nodes
        x, y = forest.x[node], forest.y[node]
        gap = squared_gap(leg, x, y)
        if gap < CLEARANCE_M**2:
            nearer = min(squared_distance(forest, start, x, y), squared_distance(forest, end, x, y))
            if gap < CLEARANCE_SHARE**2 * nearer:
                return False
    return not blocked(barriers, leg)


class Ways:
    """Between the nodes of a forest. A path is a list of points, each a complex number."""

    def __init__(self, forest: Forest, barriers: Barriers) -> None:
        self.forest, self.barriers = forest, barriers
        self.xy = np.column_stack([forest.x, forest.y])
        self.points, self.corners = (self.xy @ [1, 1j]).tolist(), (barriers.corners @ [1, 1j]).tolist()
        self.extent = max(math.hypot(*np.ptp(self.xy, axis=0)), 1.0)
        self.in_sight = sight_lines(barriers, self.xy[: forest.nodes], barriers.corners)
        self.to_corner, self.before = shortest_ways(barriers, self.in_sight)
        self.seen = [np.flatnonzero(row < np.inf) for row in self.in_sight]  # the corners, from each node

    def lengths(self, starts: Ints, ends: Ints) -> Floats2:
        """Of the shortest way round the barriers from each start to each end; infinite if there is none."""
        lengths = sight_lines(self.barriers, self.xy[starts], self.xy[ends])
        for row, column in zip(*np.nonzero(np.isinf(lengths)), strict=True):
            lengths[row, column] = self._by_last_corner(starts[row], ends[column]).min(initial=np.inf)
        return lengths

    def _by_last_corner(self, start: int, end: int) -> Floats:
        return self.to_corner[start, self.seen[end]] + self.in_sight[end, self.seen[end]]

    def corners_between(self, start: int, end: int) -> list[int]:
        """Those at which the shortest way bends, if there is one."""
        if not blocked(self.barriers, _leg(self.points[start], self.points[end])):
            return []
        if not np.isfinite(lengths := self._by_last_corner(start, end)).any():
            return []
        way = [int(self.seen[end][lengths.argmin()])]
        while (corner := int(self.before[start, way[-1]])) >= 0:
            way.append(corner)
        return way[::-1]

    def paths(self, start: int, end: int) -> list[list[complex]]:
        """The shortest clear path, or failing that a few that bow to either side of what is in its way."""
        bends = [self.corners[corner] for corner in self.corners_between(start, end)]
        return self._cleared([self.points[start], *bends, self.points[end]], start, end)

    def feeder_paths(self, root: int, turbines: Iterable[int]) -> dict[int, list[list[complex]]]:
        """The same from a substation. Where feeders share a corner, each has a lane, so that none cross."""
        ways = {turbine: self.corners_between(root, turbine) for turbine in turbines}
        lanes = defaultdict(list)
        for turbine in sorted(
            (turbine for turbine in ways if ways[turbine]), key=lambda turbine: self.bearings(root, turbine)
        ):
            for corner in ways[turbine]:
                lanes[corner].append(turbine)
        lane = {
            (corner, turbine): (place + 1) / (len(passing) + 1)
            for corner, passing in lanes.items()
            for place, turbine in enumerate(passing)
        }
        outward, paths = (self.barriers.outward @ [1, 1j]).tolist(), {}
        for turbine, way in ways.items():
            turns = self.bearings(root, turbine)[1:] if way else []
            # The further to the left a feeder ends up, the nearer it passes a corner on its left.
            shifts = [
                outward[corner] * (1 - lane[corner, turbine] if turn > 0 else lane[corner, turbine])
                for corner, turn in zip(way, turns, strict=True)
            ]
            for width in LANES_M if way else (0.0,):
                bends = [
                    self.corners[corner] + width * shift for corner, shift in zip(way, shifts, strict=True)
                ]
                paths[turbine] = self._cleared(
                    [self.points[root], *bends, self.points[turbine]], root, turbine
                )
                if paths[turbine]:
                    break
        return paths

    def bearings(self, root: int, turbine: int) -> list[float]:
        """The direction in which the shortest way leaves, then its turns to the left."""
        bends = [self.corners[corner] for corner in self.corners_between(root, turbine)]
        directions = np.angle(np.diff([self.points[root], *bends, self.points[turbine]]))
        return [float(directions[0]), *((np.diff(directions) + np.pi) % (2 * np.pi) - np.pi).tolist()]

    def round_cables(self, start: int, end: int, cables: list[Floats2]) -> list[complex]:
        """The shortest path that crosses none of these. It is empty if they leave no room.

        Trees enclose nothing, so there is a way round them, which bends beside their nodes and bends.
        """
        from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

        ends, barriers = self.xy[[start, end]], self.barriers
        lines = np.array([shapely.LineString(points) for points in cables], dtype=object)
        lines = shapely.get_parts(shapely.difference(lines, shapely.MultiPoint(ends).buffer(1.0)))
        nearer = np.hypot(*(self.xy[:, None] - ends).T).min(axis=0)
        legs, nodes = edges_of(lines), np.tile(self.xy, 2)
        edges = [
            barriers.edges,
            np.column_stack([legs, np.full(len(legs), 2 * TOUCH_M)]),
            np.column_stack([nodes, np.minimum(CLEARANCE_M, CLEARANCE_SHARE * nearer)]),
        ]
        line = shapely.LineString([ends[0], *barriers.corners[self.corners_between(start, end)], ends[1]])

        def nearest(points: Floats2, count: int) -> Floats2:
            return points[np.argsort(shapely.distance(line, shapely.points(points)), kind="stable")[:count]]

        corners = nearest(barriers.corners, 2 * MOST_BYPASSED)
        centres = nearest(np.unique(np.vstack([self.xy, corners, *cables]), axis=0), MOST_BYPASSED)
        around = 1.2 * CLEARANCE_M * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
        beside = centres[:, None] + around
        points, in_the_way = np.vstack([ends, corners, *beside]), bare_barriers(np.vstack(edges))
        graph = csgraph_from_dense(sight_lines(in_the_way, points, points), null_value=np.inf)
        onward, way = dijkstra(graph, indices=1, return_predecessors=True)[1], [0]
        while onward[way[-1]] >= 0:
            way.append(onward[way[-1]])
        return (points[way] @ [1, 1j]).tolist() if way[-1] == 1 else []

    def _cleared(self, path: list[complex], start: int, end: int) -> list[list[complex]]:
        def clear(*points: complex) -> bool:
            legs = map(_leg, points[:-1], points[1:])
            return all(is_clear(self.forest, self.barriers, leg, start, end) for leg in legs)

        if clear(*path):
            return [path]
        found: list[list[complex]] = []
        for side in (1j, -1j):
            for angles in (BOW_ANGLES, BOW_ANGLES[-1:]):
                bowed = [path[0]]
                for one, other in itertools.pairwise(path):
                    # A longer leg bows more steeply, so that bows along one row nest.
                    across = side * (other - one) / 2 * (1 + 0.5 * abs(other - one) / self.extent)
                    options = [[other], *([(one + other) / 2 + across * angle, other] for angle in angles)]
                    bowed += next((points for points in options if clear(one, *points)), [other])
                if bowed not in found and clear(*bowed):
                    found.append(bowed)
        return found


def _leg(start: complex, end: complex) -> Segment:
    return start.real, start.imag, end.real, end.imag
