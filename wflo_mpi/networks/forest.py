"""A network as kernels see it: a tree of cables at each substation, which may still break its rules."""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.farm.cables import CableSystem
from wflo_mpi.networks.segments import Segment, cross, far_apart, squared_gap

LOOSE = -1  # the parent of a substation, and of a turbine with no cable
STRAIGHT, UNTRACED = -1, -2  # ways that are no index: the second bends, but only its length is known
SHARED = -1  # the group of the substations that belong to no zone, and of the turbines that they serve
TOUCH_M = 1e-3  # a bend this near another cable counts as a crossing
ENDLESS = 2**40

Cable = tuple[Segment, int]  # its ends and its way


class Forest(Struct):
    """The first `roots` nodes are substations, the rest turbines. A turbine's cable leads to its parent."""

    x: Floats
    y: Floats
    group: Ints  # a cable joins nodes of one group
    parent: Ints
    load: Ints  # the turbines on a node's cable. ENDLESS at a substation, so it rises along every path
    length: Floats
    way: Ints
    crossed: Ints  # how many others a node's cable crosses
    feeders: Ints  # at each substation
    way_start: Ints  # where each way that bends starts among `way_points`, which include its ends
    way_points: Floats2
    per_metre: Floats  # by load
    capacity: int
    max_feeders: int
    roots: int
    nodes: int = 0
    crossing_fine: float = 0.0
    excess_fine: float = 0.0  # for each turbine too many on a cable, and each feeder too many


def new_forest(system: CableSystem, roots: int, most: int) -> Forest:
    """With room for `most` turbines."""
    size, prices = roots + most, system.prices()
    # An overloaded cable is priced as if it were thicker in proportion.
    beyond = prices[-1] * np.arange(len(prices), size + 2) / system.capacity
    return Forest(
        x=np.zeros(size),
        y=np.zeros(size),
        length=np.zeros(size),
        group=np.zeros(size, np.int64),
        crossed=np.zeros(size, np.int64),
        parent=np.full(size, LOOSE),
        load=np.where(np.arange(size) < roots, ENDLESS, 0),
        way=np.full(size, STRAIGHT),
        feeders=np.zeros(roots, np.int64),
        way_start=np.zeros(1, np.int64),
        way_points=np.empty((0, 2)),
        per_metre=np.concatenate([prices, beyond]),
        capacity=system.capacity,
        max_feeders=system.max_feeders or ENDLESS,
        roots=roots,
    )


@inline_kernel
def segment(forest: Forest, one: int, other: int) -> Segment:
    return forest.x[one], forest.y[one], forest.x[other], forest.y[other]


@inline_kernel
def squared_distance(forest: Forest, node: int, x: float, y: float) -> float:
    return (forest.x[node] - x) ** 2 + (forest.y[node] - y) ** 2


@inline_kernel
def distance(forest: Forest, one: int, other: int) -> float:
    return math.sqrt(squared_distance(forest, one, forest.x[other], forest.y[other]))


@inline_kernel
def cable_of(forest: Forest, node: int) -> Cable:
    return segment(forest, node, forest.parent[node]), forest.way[node]


@inline_kernel
def overload(forest: Forest, load: int) -> int:
    return max(load - forest.capacity, 0)


@inline_kernel
def extra_feeders(forest: Forest, node: int, change: int) -> int:
    """How many more feeders than before exceed the limit, if `change` more cables end at this node."""
    if node >= forest.roots:
        return 0
    spare = forest.max_feeders - forest.feeders[node]
    return max(change - spare, 0) - max(-spare, 0)


@inline_kernel
def _leg(forest: Forest, cable: Cable, leg: int) -> Segment:
    if cable[1] == STRAIGHT:
        return cable[0]
    points, at = forest.way_points, forest.way_start[cable[1]] + leg
    return points[at, 0], points[at, 1], points[at + 1, 0], points[at + 1, 1]


@inline_kernel
def _legs(forest: Forest, way: int) -> int:
    return 1 if way == STRAIGHT else forest.way_start[way + 1] - forest.way_start[way] - 1


@kernel
def _bent_ones_meet(forest: Forest, one: Cable, other: Cable) -> bool:
    for i in range(_legs(forest, one[1])):
        for j in range(_legs(forest, other[1])):
            mine, theirs = _leg(forest, one, i), _leg(forest, other, j)
            if not far_apart(mine, theirs, TOUCH_M) and (
                cross(mine, theirs)
                or (i > 0 and squared_gap(theirs, mine[0], mine[1]) < TOUCH_M**2)
                or (j > 0 and squared_gap(mine, theirs[0], theirs[1]) < TOUCH_M**2)
            ):
                return True
    return False


@inline_kernel
def meets(forest: Forest, cable: Cable, node: int) -> bool:
    """Whether a cable crosses that of a node."""
    way = forest.way[node]
    if forest.parent[node] == LOOSE or way == UNTRACED or cable[1] == UNTRACED:
        return False
    if way == STRAIGHT and cable[1] == STRAIGHT:
        return cross(cable[0], segment(forest, node, forest.parent[node]))
    return _bent_ones_meet(forest, cable, cable_of(forest, node))


@kernel
def crossings(forest: Forest, cable: Cable, nodes: Ints, but: int, note: int) -> int:
    """How many of these nodes' cables one crosses. `note` is added to the count of each."""
    found = 0
    for node in nodes:
        if node != but and meets(forest, cable, node):
            forest.crossed[node] += note
            found += 1
    return found


@kernel
def _add_load(forest: Forest, node: int, load: int) -> None:
    while node >= forest.roots:
        forest.load[node] += load
        node = forest.parent[node]


@kernel
def connect(forest: Forest, node: int, parent: int, length: float, way: int, others: Ints) -> None:
    """Give a loose node, with all that hangs on it, a cable. Crossings are counted among `others`."""
    forest.parent[node], forest.length[node], forest.way[node] = parent, length, way
    forest.crossed[node] = crossings(forest, cable_of(forest, node), others, node, 1)
    if parent < forest.roots:
        forest.feeders[parent] += 1
    _add_load(forest, parent, forest.load[node])


@kernel
def disconnect(forest: Forest, node: int, others: Ints) -> None:
    parent = forest.parent[node]
    if forest.crossed[node]:
        crossings(forest, cable_of(forest, node), others, node, -1)
    if parent < forest.roots:
        forest.feeders[parent] -= 1
    _add_load(forest, parent, -forest.load[node])
    forest.parent[node], forest.crossed[node] = LOOSE, 0


@kernel
def totals(forest: Forest) -> tuple[float, float, float]:
    """The length, the price and the fines."""
    length, price, excess, crossed = 0.0, 0.0, 0, 0
    for root in range(forest.roots):
        excess += max(forest.feeders[root] - forest.max_feeders, 0)
    for node in range(forest.roots, forest.nodes):
        if forest.parent[node] != LOOSE:
            length += forest.length[node]
            price += forest.per_metre[forest.load[node]] * forest.length[node]
            excess += overload(forest, forest.load[node])
            crossed += forest.crossed[node]
    return length, price, forest.excess_fine * excess + forest.crossing_fine * crossed / 2


@kernel
def best_spot(forest: Forest, root: int, spots: Floats2, keep: float, heads: Ints) -> int:
    """Where a substation's feeders cost least (Weber's problem), among the spots `keep` from every turbine.

    If none is that far from them, it is the first. `heads` is scratch.
    """
    count, best, least = 0, 0, math.inf
    for node in range(forest.roots, forest.nodes):
        if forest.parent[node] == root:
            heads[count] = node
            count += 1
    for spot in range(len(spots)):
        x, y, price = spots[spot, 0], spots[spot, 1], 0.0
        for head in heads[:count]:
            price += forest.per_metre[forest.load[head]] * math.sqrt(squared_distance(forest, head, x, y))
        if price < least:
            crowded = False
            for node in range(forest.roots, forest.nodes):
                crowded |= forest.parent[node] != LOOSE and squared_distance(forest, node, x, y) < keep * keep
            if not crowded:
                best, least = spot, price
    return best
