"""Designs the cheapest network that it can find for a layout, the same way each time.

It starts from a sweep round each substation (Gillett and Miller 1974), which keeps to the capacity and the
limit on feeders, and then anneals one patch after another. A crossing that this leaves becomes a detour.
The work is counted in moves, never by a clock.
"""

import itertools
import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import exponential, log_uniform, new_stream, random_index
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.farm.cables import CableSystem
from wflo_mpi.networks.barriers import Barriers
from wflo_mpi.networks.forest import (
    STRAIGHT,
    best_spot,
    connect,
    disconnect,
    new_forest,
    segment,
    totals,
)
from wflo_mpi.networks.patch import NEIGHBOURS, Patch, anneal, gather, new_patch, offer
from wflo_mpi.networks.ways import CLEARANCE_M, Ways, is_clear

# Moves for each turbine: of a draft, and of a routing at an effort of 1.
DRAFT_MOVES, MOVES = 2_000, 300_000
MOST_MOVES = 75_000_000  # in all, at an effort of 1
PATCH_MOVES = 1_000  # in one patch, typically
MENDING_ROUNDS = 6  # that a draft adds while cables cross
BLOCKED = 1e3  # extents of the farm: the length at which a cable with no clear path counts
LEAST_HEAT, MOST_HEAT, SLACK = 0.1, 0.7, 0.1  # in mean prices of a cable


class Bent(Struct):
    """The cables that are not straight. Each has the way of its own index."""

    start: Ints
    end: Ints
    length: Floats


class Router:
    """`groups` has an entry for each substation and then each turbine. Cables keep clear of `bystanders` too.

    `reach` is the way from each turbine to each substation. A draft needs a finite one in each row.
    """

    def __init__(
        self,
        system: CableSystem,
        barriers: Barriers,
        substations: Floats2,
        xy: Floats2,
        groups: Ints,
        bystanders: Floats2,
    ) -> None:
        self.forest = forest = new_forest(system, len(substations), len(xy) + len(bystanders))
        forest.x[:], forest.y[:] = np.vstack([substations, xy, bystanders]).T
        forest.group[: len(groups)], forest.nodes = groups, len(groups)
        self.roots, self.turbines = np.split(np.arange(forest.nodes), [forest.roots])
        forest.load[self.turbines] = 1
        self.barriers, self.ways = barriers, Ways(forest, barriers)
        self._bent_paths: list[tuple[tuple[int, int], list[complex]]] = []
        # No saving is worth a crossing, and no crossing an overload: a detour can always mend a crossing.
        forest.crossing_fine = 100 * self.ways.extent * system.prices()[-1]
        forest.excess_fine = len(xy) * forest.crossing_fine
        self.reach = self.ways.lengths(self.turbines, self.roots)
        self.reach[groups[self.turbines, None] != groups[self.roots]] = np.inf

    def _lay_sweep(self) -> None:
        """Lay the first network, and list the cables that bend."""
        forest, ways = self.forest, self.ways
        paths: dict[tuple[int, int], list[list[complex]]] = {}
        for root in self.roots.tolist():
            served = self.turbines[self.reach[:, root] < np.inf].tolist()
            paths |= {(root, turbine): found for turbine, found in ways.feeder_paths(root, served).items()}
        links = [link for root, turbines in self._assigned() for link in self._sweep(root, turbines)]
        for pair in sorted(
            {(min(link), max(link)) for link in links + self._parted_neighbours()} - paths.keys()
        ):
            paths[pair] = ways.paths(*pair)
        bent = [(pair, path) for pair, found in paths.items() for path in found if len(path) > 2]
        self._add_ways(bent)
        first_way = {pair: way for way, (pair, _) in reversed(list(enumerate(bent)))}
        for turbine, parent in links:
            pair = (min(turbine, parent), max(turbine, parent))
            way = first_way.get(pair, STRAIGHT)
            length = (
                abs(ways.points[turbine] - ways.points[parent]) if way == STRAIGHT else self.bent.length[way]
            )
            # With no clear path it is laid straight, at a length that makes any other cable better.
            length += 0.0 if paths[pair] else BLOCKED * ways.extent
            connect(forest, turbine, parent, length, way, self.turbines)

    def _add_ways(self, bent: list[tuple[tuple[int, int], list[complex]]]) -> None:
        """Each is a pair of nodes, the lower first, and a path from that one."""
        forest, bent = self.forest, self._bent_paths + bent
        points = np.array([point for _, path in bent for point in path], complex)
        forest.way_start = np.cumsum([0, *(len(path) for _, path in bent)])
        forest.way_points = np.column_stack([points.real, points.imag])
        end, start = np.array([pair for pair, _ in bent], np.int64).reshape(-1, 2).T
        self.bent = Bent(start=start, end=end, length=np.array([_length(path) for _, path in bent]))
        self._bent_paths, self.patch = bent, new_patch(forest, new_stream(0), 2 * len(bent))

    def _untangle(self) -> None:
        """Lead each cable that still crosses others round them."""
        forest = self.forest
        for turbine in self.turbines[np.argsort(-forest.crossed[self.turbines], kind="stable")].tolist():
            if forest.crossed[turbine] or forest.length[turbine] > BLOCKED * self.ways.extent:
                parent = int(forest.parent[turbine])
                pair = (min(turbine, parent), max(turbine, parent))
                others = [self.path(other) for other in self.turbines if other != turbine]
                if path := self.ways.round_cables(*pair, others):
                    disconnect(forest, turbine, self.turbines)
                    self._add_ways([(pair, path)])
                    connect(forest, turbine, parent, _length(path), len(self._bent_paths) - 1, self.turbines)

    def improve(self, effort: float) -> None:
        """After `draft`. The network gets no dearer."""
        count = len(self.turbines)
        # A small farm has few networks to choose from.
        moves = effort * min(MOVES * min(count / 60, 1) ** 2, MOST_MOVES / count)
        self._anneal(moves * count, min(moves / 20, PATCH_MOVES), SLACK * min(moves / MOVES, 1))

    def draft(self) -> None:
        """Lay a first network, in about a hundredth of the time that improving it takes."""
        self._lay_sweep()
        count = len(self.turbines)
        self._anneal(DRAFT_MOVES * count, DRAFT_MOVES / 8, 0.0)
        for _ in range(MENDING_ROUNDS):
            if self.is_lawful():
                break
            self._anneal(4 * PATCH_MOVES * count, PATCH_MOVES, 0.0)
        self._untangle()

    def is_lawful(self) -> bool:
        return totals(self.forest)[2] == 0

    def price(self) -> float:
        """With the fines."""
        return sum(totals(self.forest)[1:])

    def better_spot(self, root: int, spots: Floats2) -> int:
        """Where a substation would serve its present feeders best."""
        return best_spot(self.forest, root, spots, 0.0, self.patch.head)

    def path(self, turbine: int) -> Floats2:
        """The points of a node's cable, from that node."""
        forest, xy = self.forest, self.ways.xy
        if (way := forest.way[turbine]) == STRAIGHT:
            return xy[[turbine, forest.parent[turbine]]]
        points = forest.way_points[forest.way_start[way] : forest.way_start[way + 1]]
        return points[:: -1 if self.bent.start[way] == turbine else 1].copy()

    def _anneal(self, moves: float, each: float, slack: float) -> None:
        """Early patches may leave the network a little dearer, which leads out of a local optimum."""
        arrays = [
            getattr(self.forest, name) for name in ("parent", "load", "length", "way", "crossed", "feeders")
        ]
        best, least, left = [array.copy() for array in arrays], self.price(), moves
        while left > 0:  # in Python, so that a signal is seen
            left -= _improve_patch(self.patch, self.barriers, self.bent, each, slack * left / moves)
            if (price := self.price()) < least:
                best, least = [array.copy() for array in arrays], price
        for array, values in zip(arrays, best, strict=True):
            array[:] = values

    def _assigned(self) -> list[tuple[int, Ints]]:
        """Each substation with the turbines nearest to it, as far as its feeders can carry them."""
        chosen, room = self.reach.argmin(axis=1), self.forest.max_feeders * self.forest.capacity
        if np.bincount(chosen).max() > room:
            from scipy.optimize import linear_sum_assignment

            places = np.repeat(np.minimum(self.reach, BLOCKED * self.ways.extent), room, axis=1)
            chosen = linear_sum_assignment(places)[1] // room
        return [(root, self.turbines[chosen == root]) for root in np.unique(chosen).tolist()]

    def _sweep(self, root: int, turbines: Ints) -> list[tuple[int, int]]:
        """Turbines with their parents: the fewest sectors, each a spanning tree fed at its nearest one."""
        ways, away = self.ways, self.reach[turbines - self.forest.roots, root]
        bearings = [ways.bearings(root, turbine) for turbine in turbines.tolist()]
        order = np.array(sorted(range(len(turbines)), key=bearings.__getitem__))
        steps = np.array(
            [
                _parting(bearings[one], bearings[other])
                for one, other in itertools.pairwise([order[-1], *order])
            ]
        )
        order, steps = (np.roll(each, -int(steps.argmax())) for each in (order, steps))
        # Turbines in one line of sight go by distance, whatever the rounding of their coordinates.
        order = order[np.lexsort((away[order], np.cumsum(steps * away[order] > CLEARANCE_M)))]
        links: list[tuple[int, int]] = []
        for sector in np.array_split(order, math.ceil(len(order) / self.forest.capacity)):
            nodes = turbines[sector[np.argsort(away[sector], kind="stable")]]
            parents = _spanning_parents(ways.lengths(nodes, nodes))
            links += zip(nodes.tolist(), [root, *nodes[parents[1:]].tolist()], strict=True)
        return links

    def _parted_neighbours(self) -> list[tuple[int, int]]:
        """Turbines near each other with a barrier between them."""
        if not self.ways.corners:
            return []
        from scipy.spatial import KDTree

        xy, group = self.ways.xy[self.turbines], self.forest.group
        near = self.turbines[KDTree(xy).query(xy, range(1, min(NEIGHBOURS + 2, len(xy) + 1)))[1]].tolist()
        pairs = ((one, other) for one, row in zip(self.turbines.tolist(), near, strict=True) for other in row)
        return [
            pair for pair in pairs if group[pair[0]] == group[pair[1]] and self.ways.corners_between(*pair)
        ]


def _length(path: list[complex]) -> float:
    return sum(abs(other - one) for one, other in itertools.pairwise(path))


def _parting(one: list[float], other: list[float]) -> float:
    """The angle by which two feeders' bearings part, anticlockwise."""
    return next(((b - a) % (2 * math.pi) for a, b in zip(one, other, strict=False) if a != b), 0.0)


def _spanning_parents(lengths: Floats2) -> Ints:
    """Prim's algorithm from the first node."""
    parents, gaps, loose = np.zeros(len(lengths), np.int64), lengths[0].copy(), np.arange(1, len(lengths))
    while len(loose):
        joined = loose[gaps[loose].argmin()]
        loose = loose[loose != joined]
        nearer = loose[lengths[joined, loose] < gaps[loose]]
        parents[nearer], gaps[nearer] = joined, lengths[joined, nearer]
    return parents


@kernel
def _improve_patch(patch: Patch, barriers: Barriers, bent: Bent, each: float, slack: float) -> int:
    """Anneal a random patch with about `each` moves for each of its turbines, and say how many that made."""
    forest, rng = patch.forest, patch.rng
    centre = forest.roots + random_index(rng, forest.nodes - forest.roots)
    for _ in range(forest.nodes // 4):  # a crossing is more urgent, but may be beyond mending
        other = forest.roots + random_index(rng, forest.nodes - forest.roots)
        if forest.crossed[other] or forest.load[other] > forest.capacity:
            centre = other
    gather(patch, centre, int(log_uniform(rng, 2.5, 8.0) * max(forest.capacity, 5)))
    offers, patch.offers = patch.offers, 0
    for at in range(offers):
        start, end = patch.start[at], patch.end[at]
        if is_clear(forest, barriers, segment(forest, start, end), start, end):
            offer(patch, start, end, patch.length[at], patch.way[at])
    for way in range(len(bent.start)):
        start, end = bent.start[way], bent.end[way]
        if patch.inside[start] and (end < forest.roots or patch.inside[end]):
            offer(patch, start, end, bent.length[way], way)
            if end >= forest.roots:
                offer(patch, end, start, bent.length[way], way)
    moves = int(each * log_uniform(rng, 0.4, 2.5) * patch.size) + 1
    anneal(patch, moves, log_uniform(rng, LEAST_HEAT, MOST_HEAT), slack * exponential(rng))
    return moves
