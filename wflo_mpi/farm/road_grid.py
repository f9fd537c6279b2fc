"""The ground as a graph for roads. Each node has 16 neighbours, since 8 find no way up a steep slope."""

import functools

import numpy as np
import shapely
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats, Floats2, Ints, Ints2, Ints32
from wflo_mpi.farm.raster import Raster
from wflo_mpi.farm.roads import RoadSystem

STEPS = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))  # rows and columns, either way
LONGEST_STEP = 2.25  # cells
NEAR = np.arange(-3, 5)  # the rows and columns round a place, to whose nodes it may be joined
SHORTEST_RUN_M = 10.0  # over which a grade is judged; smaller bumps are levelled


class RoadGrid:
    """Nodes count by row from the south. Then `root` stands for all existing roads, and one is spare."""

    def __init__(self, system: RoadSystem, terrain: Raster | None) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        self.system, self.terrain, self.cell = system, terrain if system.max_grade else None, system.cell
        self.existing, self.walls = shapely.from_wkb([system.existing, system.walls])
        shapely.prepare(self.walls)
        self.low, high = np.reshape(system.frame, (2, 2))
        x, y = np.meshgrid(*map(np.arange, self.low, high + self.cell, [self.cell] * 2))
        self.shape, self.xy, self.root = x.shape, np.column_stack([x.ravel(), y.ravel()]), x.size
        steps = np.array([*STEPS, *np.negative(STEPS)])
        is_open, (gates, ways, self.gates), spare = self._open_steps(), self._gates(), np.zeros(NEAR.size**2)
        ends = np.add.outer(np.arange(self.root), steps @ [self.shape[1], 1], dtype=np.int32)[is_open]
        lengths = np.broadcast_to(self.cell * np.hypot(*steps.T), is_open.shape)[is_open]
        firsts = np.r_[0, is_open.sum(axis=1), len(gates), len(spare)].cumsum(dtype=np.int32)
        self.graph = csr_array(
            (np.r_[lengths, ways, spare + np.inf], np.r_[ends, np.int32(gates), np.int32(spare)], firsts),
            shape=(self.root + 2,) * 2,
        )
        # By node: the length of the shortest way from the existing roads, and the node before it.
        found = dijkstra(self.graph, indices=self.root, return_predecessors=True)
        self.distance, self.before = (each[:-1] for each in found)

    def ways_from(self, road: list[int], nodes: Ints, stubs: Floats, limit: float) -> tuple[Floats, Ints32]:
        """As `distance` and `before`, from a new road and from its turbine, which has these stubs."""
        from scipy.sparse.csgraph import dijkstra

        # The spare node stands for the turbine, since a copy of the graph would take much memory.
        self.graph.indices[-len(nodes) :], self.graph.data[-len(nodes) :] = nodes, stubs
        found = dijkstra(
            self.graph, indices=[self.root + 1, *road], return_predecessors=True, limit=limit, min_only=True
        )
        return found[0][: self.root], found[1][: self.root]

    def allows(self, starts: Floats2, ends: Floats2) -> NDArray[np.bool_]:
        """Whether a road may run straight from each start to its end."""
        starts, ends = np.broadcast_arrays(starts, ends)
        return self._within_grade(starts, ends) & self._clear(starts, ends)

    def stubs(self, places: Floats2) -> tuple[Ints2, Floats2]:
        """For each place: the nodes round it, and the straight way to each, infinite where it is barred."""
        column, row = np.floor((places - self.low) / self.cell).clip(-9, 1e9).astype(int).T[:, :, None, None]
        row, column = np.broadcast_arrays(row + NEAR[:, None], column + NEAR)
        nodes = np.ravel_multi_index((row, column), self.shape, mode="clip").reshape(-1, len(NEAR) ** 2)
        starts, ends = np.repeat(places, nodes.shape[1], axis=0), self.xy[nodes.ravel()]
        lengths = np.maximum(np.hypot(*(ends - starts).T), 1e-6)
        is_open = lengths < len(NEAR) * self.cell  # a place may lie far beyond the grid
        is_open[is_open] = self.allows(starts[is_open], ends[is_open])
        return nodes, np.where(is_open, lengths, np.inf).reshape(nodes.shape)

    def unreached(self) -> shapely.Geometry:
        """The ground to which no road leads: cells with a corner that is cut off, and yards within walls."""
        reached = np.isfinite(self.distance[:-1])
        cut_off = ~reached & ~shapely.intersects_xy(self.walls, self.xy)
        if self.terrain and self.system.needs_data:
            cut_off &= self.terrain.known_at(self.xy)
        corners = np.lib.stride_tricks.sliding_window_view
        lost = corners(cut_off.reshape(self.shape), (2, 2)).any(axis=(2, 3))
        lost |= ~corners(reached.reshape(self.shape), (2, 2)).any(axis=(2, 3))
        row, column = np.nonzero(np.diff(lost, axis=1, prepend=False, append=False))
        (x, y), cell = self.low, self.cell
        runs = shapely.box(
            x + cell * column[::2], y + cell * row[::2], x + cell * column[1::2], y + cell * (row[::2] + 1)
        )
        parts = shapely.get_parts(shapely.box(*self.system.frame).difference(self.walls))
        served = shapely.STRtree(shapely.points(self.xy[reached])).query(parts, "intersects")[0]
        return shapely.union_all([shapely.Polygon(), *runs, *np.delete(parts, served)])

    def _open_steps(self) -> NDArray[np.bool_]:
        """By node: for each of the steps, and then for each the other way."""
        opens = np.zeros((self.root, 2 * len(STEPS)), bool)
        index, (rows, columns) = np.arange(self.root, dtype=np.int32).reshape(self.shape), self.shape
        near_wall = shapely.intersects_xy(self.walls.buffer(LONGEST_STEP * self.cell), self.xy)
        walled = shapely.intersects_xy(self.walls, self.xy)
        for step, (up, on) in enumerate(STEPS):
            one = index[: rows - up, max(-on, 0) : columns - max(on, 0)].ravel()
            other = one + (up * columns + on)
            is_open = ~walled[one] & ~walled[other] & self._within_grade(self.xy[one], self.xy[other])
            doubtful = np.flatnonzero(is_open & near_wall[one] & near_wall[other])
            is_open[doubtful] = self._clear(self.xy[one[doubtful]], self.xy[other[doubtful]])
            opens[one, step] = opens[other, step + len(STEPS)] = is_open
        return opens

    def _gates(self) -> tuple[Ints, Floats, dict[int, Floats]]:
        """The nodes beside existing roads, the way to each, and by node the place where that way starts."""
        places = shapely.get_coordinates(shapely.segmentize(self.existing, self.cell))
        nodes, lengths = self.stubs(places)
        order = np.argsort(lengths, axis=None, kind="stable")[: np.isfinite(lengths).sum()]
        gates, first = np.unique(nodes.flat[order], return_index=True)
        starts = places[order[first] // nodes.shape[1]]
        return gates, lengths.flat[order[first]], dict(zip(gates.tolist(), starts, strict=True))

    def _clear(self, starts: Floats2, ends: Floats2) -> NDArray[np.bool_]:
        if self.walls.is_empty:
            return np.ones(len(starts), bool)
        return ~shapely.intersects(self.walls, shapely.linestrings(np.stack([starts, ends], axis=1)))

    def _within_grade(self, starts: Floats2, ends: Floats2) -> NDArray[np.bool_]:
        """A road is judged by its own rise, piece by piece, so it may cross a steeper hillside."""
        if self.terrain is None or self.system.max_grade is None:
            return np.ones(len(starts), bool)
        terrain, lengths = self.terrain, np.hypot(*(ends - starts).T)
        run = min(max(min(terrain.width, terrain.height), SHORTEST_RUN_M), LONGEST_STEP * self.cell)
        pieces, fine = np.maximum(np.ceil(lengths / run), 1), np.ones(len(starts), bool)
        for count in np.unique(pieces).astype(int).tolist():
            own = np.flatnonzero(pieces == count)
            xy = np.linspace(starts[own], ends[own], count + 1).reshape(-1, 2)
            rise = np.abs(np.diff(terrain.at(xy).reshape(count + 1, -1), axis=0)).max(axis=0)
            fine[own] = rise <= self.system.max_grade * lengths[own] / count + 1e-9
            if self.system.needs_data:
                fine[own] &= terrain.known_at(xy).reshape(count + 1, -1).all(axis=0)
        return fine


grid_of = functools.lru_cache(1)(RoadGrid)
