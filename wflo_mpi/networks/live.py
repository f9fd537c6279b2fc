"""The state of a network that follows a layout, and the placing of its nodes and cables."""

import math
from collections.abc import Callable

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.networks.barriers import Barriers, blocked
from wflo_mpi.networks.forest import STRAIGHT, UNTRACED, Forest, connect, distance, segment
from wflo_mpi.networks.patch import Patch
from wflo_mpi.networks.segments import Segment

AXIS_BITS = 22  # of a node's x, and of its y, in whole steps
CORNER_TRIES = 24  # after which a way round a barrier is guessed
NOWHERE = -1


class Live(Struct):
    forest: Forest
    patch: Patch
    barriers: Barriers
    zone_at: Callable[[float, float], int]
    zone_group: Ints  # the last entry is for a place in no zone
    spots: Floats2  # where the last substation may stand, if it is free
    keep: float  # its least distance from a turbine
    frame: Floats  # the west and south of all nodes, and the step of a link
    spacing: float  # typical, between turbines
    node_of: Ints  # by turbine; the free nodes follow
    everyone: Ints  # the nodes of all turbines, placed or not
    code: Ints  # by node: its place, in steps
    stale: Ints  # by node, while loading
    wanted: Ints
    further: Floats  # by node: the price of carrying one more turbine from there to the substation
    rest: Floats2  # by substation and corner: the length of the shortest way
    tried: Floats
    # The cables of the turbine in hand, before it was lifted.
    old_children: Ints
    old_count: int = 0
    old_parent: int = NOWHERE
    length: float = 0.0
    price: float = 0.0  # with the fines
    further_known: bool = False


@inline_kernel
def _leg_to(barriers: Barriers, x: float, y: float, corner: int) -> Segment:
    return x, y, barriers.corners[corner, 0], barriers.corners[corner, 1]


@inline_kernel
def _length(leg: Segment) -> float:
    return math.sqrt((leg[2] - leg[0]) ** 2 + (leg[3] - leg[1]) ** 2)


@kernel
def _detour(live: Live, start: int, end: int) -> float:
    """The length of a blocked cable: to a substation by any corners, to a turbine by one."""
    barriers, tried, (x, y, end_x, end_y) = live.barriers, live.tried, segment(live.forest, start, end)
    is_feeder = end < live.forest.roots
    for corner in range(len(tried)):
        onward = live.rest[end, corner] if is_feeder else _length(_leg_to(barriers, end_x, end_y, corner))
        tried[corner] = _length(_leg_to(barriers, x, y, corner)) + onward
    length = 0.0
    for _ in range(min(CORNER_TRIES, len(tried))):
        best = 0
        for corner in range(len(tried)):
            if tried[corner] < tried[best]:
                best = corner
        if tried[best] == math.inf:
            break
        length, tried[best] = tried[best], math.inf
        if not blocked(barriers, _leg_to(barriers, x, y, best)) and (
            is_feeder or not blocked(barriers, _leg_to(barriers, end_x, end_y, best))
        ):
            return length
    return 2.0 * max(length, distance(live.forest, start, end))


@kernel
def span(live: Live, start: int, end: int) -> tuple[float, int]:
    """The length and the way of a cable from a turbine."""
    if blocked(live.barriers, segment(live.forest, start, end)):
        return _detour(live, start, end), UNTRACED
    return distance(live.forest, start, end), STRAIGHT


@kernel
def lay(live: Live, node: int, parent: int) -> None:
    forest = live.forest
    length, way = span(live, node, parent)
    connect(forest, node, parent, length, way, live.everyone[: forest.nodes - forest.roots])


@kernel
def stand(live: Live, node: int, x: float, y: float) -> None:
    forest, frame, last = live.forest, live.frame, 2.0**AXIS_BITS - 1
    forest.x[node], forest.y[node] = x, y
    across, up = (
        min(max((x - frame[0]) / frame[2], 0.0), last),
        min(max((y - frame[1]) / frame[2], 0.0), last),
    )
    live.code[node] = int(across) << AXIS_BITS | int(up)
    if node >= forest.roots:
        forest.group[node], forest.load[node] = live.zone_group[live.zone_at(x, y)], 1


@kernel
def stand_substation(live: Live, root: int, x: float, y: float) -> None:
    barriers, rest = live.barriers, live.rest[root]
    stand(live, root, x, y)
    for corner in range(len(rest)):
        rest[corner] = math.inf
    for first in range(len(rest)):
        leg = _leg_to(barriers, x, y, first)
        if not blocked(barriers, leg):
            for corner in range(len(rest)):
                rest[corner] = min(rest[corner], _length(leg) + barriers.between[first, corner])
