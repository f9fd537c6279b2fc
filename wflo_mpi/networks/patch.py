"""Improves a patch of a network, a few neighbouring feeders' trees, by simulated annealing.

The one move cuts a cable and joins the part that comes loose, by any of its turbines, to another node. It is
the subtree move of searches for capacitated spanning trees (Sharaiha et al. 1997), priced by load. Crossings
and overloads are fined while annealing, since few moves between full cables break no rule.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Ints, Ints2, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.rng import exponential, random_index, uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.networks.forest import (
    LOOSE,
    STRAIGHT,
    Forest,
    cable_of,
    connect,
    crossings,
    disconnect,
    distance,
    extra_feeders,
    overload,
    segment,
    squared_distance,
)
from wflo_mpi.networks.segments import squared_gap

NEIGHBOURS = 8  # to which a turbine may be joined
# Temperatures and fines are in units of the patch's mean cable price.
COLD, LEAST_FINE, MOST_FINE = 0.01, 0.1, 30.0
STAGES = 60  # of the temperature; the fine adapts at each
UNKNOWN = -1


class Patch(Struct):
    forest: Forest
    rng: Words
    order: Ints  # the patch's `size` turbines, then the `rest`
    inside: Ints  # by node
    head: Ints  # by node: the turbine at which its feeder ends
    gap: Floats
    # The cables that may be laid: from a turbine of the patch to another, or to a substation.
    start: Ints
    end: Ints
    length: Floats
    way: Ints
    outside_crossings: Ints  # with the cables of the rest
    best: Ints2  # the parent and the way of each turbine of the patch
    best_length: Floats
    size: int = 0
    rest: int = 0
    offers: int = 0


def new_patch(forest: Forest, rng: Words, further_offers: int = 0) -> Patch:
    nodes = len(forest.x)
    offers = nodes * (2 * NEIGHBOURS + forest.roots) + further_offers
    return Patch(
        forest=forest,
        rng=rng,
        order=np.zeros(nodes, np.int64),
        inside=np.zeros(nodes, np.int64),
        head=np.zeros(nodes, np.int64),
        start=np.zeros(offers, np.int64),
        end=np.zeros(offers, np.int64),
        way=np.zeros(offers, np.int64),
        outside_crossings=np.zeros(offers, np.int64),
        gap=np.zeros(nodes),
        length=np.zeros(offers),
        best=np.zeros((nodes, 2), np.int64),
        best_length=np.zeros(nodes),
    )


@inline_kernel
def offer(patch: Patch, start: int, end: int, length: float, way: int) -> None:
    at = patch.offers
    patch.start[at], patch.end[at], patch.length[at], patch.way[at] = start, end, length, way
    patch.outside_crossings[at] = UNKNOWN
    patch.offers += 1


@kernel
def _choose_trees(patch: Patch, centre: int, size: int) -> None:
    """Mark as inside the trees that pass nearest to a turbine, give or take, until they hold `size`."""
    forest, head, gap, inside = patch.forest, patch.head, patch.gap, patch.inside
    for node in range(forest.nodes):
        gap[node], head[node], inside[node] = math.inf, node, 0
    for node in range(forest.roots, forest.nodes):
        if forest.parent[node] != LOOSE and forest.group[node] == forest.group[centre]:
            while forest.parent[head[node]] >= forest.roots:
                head[node] = forest.parent[head[node]]
            away = squared_gap(cable_of(forest, node)[0], forest.x[centre], forest.y[centre])
            gap[head[node]] = min(gap[head[node]], away * (0.3 + uniform(patch.rng)) ** 2)
    while size > 0:
        nearest = 0
        for node in range(forest.roots, forest.nodes):
            if gap[node] < gap[nearest]:
                nearest = node
        if gap[nearest] == math.inf:
            break
        gap[nearest], inside[nearest] = math.inf, 1
        size -= forest.load[nearest]


@kernel
def gather(patch: Patch, centre: int, size: int) -> None:
    """Make a patch of about `size` turbines round one, and offer straight cables between neighbours."""
    forest, order, gap = patch.forest, patch.order, patch.gap
    _choose_trees(patch, centre, size)
    patch.size = patch.rest = patch.offers = 0
    for node in range(forest.roots, forest.nodes):
        patch.inside[node] = patch.inside[patch.head[node]]
        if patch.inside[node]:
            order[patch.size] = node
            patch.size += 1
    for node in range(forest.roots, forest.nodes):
        if not patch.inside[node]:
            order[patch.size + patch.rest] = node
            patch.rest += 1
    for node in order[: patch.size]:
        for root in range(forest.roots):
            if forest.group[root] == forest.group[node]:
                offer(patch, node, root, distance(forest, node, root), STRAIGHT)
        for place in range(patch.size):
            away = squared_distance(forest, order[place], forest.x[node], forest.y[node])
            gap[place] = math.inf if order[place] == node else away
        for _ in range(min(NEIGHBOURS, patch.size - 1)):
            nearest = 0
            for place in range(patch.size):
                if gap[place] < gap[nearest]:
                    nearest = place
            offer(patch, node, order[nearest], math.sqrt(gap[nearest]), STRAIGHT)
            offer(patch, order[nearest], node, math.sqrt(gap[nearest]), STRAIGHT)
            gap[nearest] = math.inf


@inline_kernel
def _reloaded(forest: Forest, node: int, load: int) -> tuple[float, int]:
    """The rise in price and in overload if a node's cable carries this load instead."""
    before = forest.load[node]
    price = (forest.per_metre[load] - forest.per_metre[before]) * forest.length[node]
    return price, overload(forest, load) - overload(forest, before)


@inline_kernel
def _change(forest: Forest, cut: int, start: int, end: int, length: float) -> tuple[float, int]:
    """The rise in price and in excess from a move: infinite if `end` is in the part that comes loose."""
    parent, load = forest.parent, forest.load
    moved, losing, gaining = load[cut], parent[cut], end
    price, excess = forest.per_metre[moved] * (length - forest.length[cut]), 0
    if losing != gaining:
        excess = extra_feeders(forest, losing, -1) + extra_feeders(forest, gaining, 1)
    # Loads rise towards a substation, so the paths meet if the lighter one always goes on.
    while losing != gaining and max(losing, gaining) >= forest.roots:
        if gaining == cut:
            return math.inf, 0
        if load[gaining] <= load[losing]:
            dearer, over = _reloaded(forest, gaining, min(load[gaining] + moved, forest.nodes))
            gaining = parent[gaining]
        else:
            dearer, over = _reloaded(forest, losing, load[losing] - moved)
            losing = parent[losing]
        price, excess = price + dearer, excess + over
    while start != cut:  # here the power flows the other way
        dearer, over = _reloaded(forest, start, moved - load[start])
        price, excess, start = price + dearer, excess + over, parent[start]
    return price, excess


@kernel
def _turn_round(forest: Forest, start: int, moved: int) -> None:
    """Make `start` the top of the loose tree of `moved` turbines that it is in."""
    node, carried = start, (LOOSE, moved, 0.0, STRAIGHT, 0)
    while node != LOOSE:
        above = forest.parent[node]
        mine = (node, moved - forest.load[node], forest.length[node], forest.way[node], forest.crossed[node])
        (
            forest.parent[node],
            forest.load[node],
            forest.length[node],
            forest.way[node],
            forest.crossed[node],
        ) = carried
        node, carried = above, mine


@kernel
def _keep(patch: Patch) -> None:
    forest = patch.forest
    for node in patch.order[: patch.size]:
        patch.best[node, 0], patch.best[node, 1] = forest.parent[node], forest.way[node]
        patch.best_length[node] = forest.length[node]


@kernel
def _take_out(patch: Patch) -> None:
    """Leave every turbine of the patch loose."""
    forest = patch.forest
    for node in patch.order[: patch.size]:
        if forest.parent[node] < forest.roots:
            forest.feeders[forest.parent[node]] -= 1
        forest.parent[node], forest.load[node], forest.crossed[node] = LOOSE, 1, 0


@kernel
def anneal(patch: Patch, moves: int, hot: float, slack: float) -> None:
    """Try so many moves, cooling from `hot`, and leave the cheapest network met, with the forest's fines.

    If none beats the first, one from the second half that is at most `slack` dearer takes its place.
    """
    forest, rng = patch.forest, patch.rng
    turbines, rest = patch.order[: patch.size], patch.order[patch.size : patch.size + patch.rest]
    if patch.offers == 0:
        return
    unit, faults = 0.0, 0
    for root in range(forest.roots):
        faults += max(forest.feeders[root] - forest.max_feeders, 0)
    for node in turbines:
        unit += forest.per_metre[forest.load[node]] * forest.length[node] / patch.size
        faults += overload(forest, forest.load[node])
        if forest.crossed[node]:  # until the end, the rest do not count their crossings with the patch
            faults += crossings(forest, cable_of(forest, node), rest, LOOSE, -1)
    _keep(patch)
    rise = least = 0.0  # of the price with the forest's fines
    fine = unit
    for stage in range(STAGES):
        temperature, lawful = unit * hot * (COLD / hot) ** (stage / STAGES), 0
        if stage == STAGES // 2 and least == 0:
            least = slack * unit
        for _ in range(moves // STAGES + 1):
            lawful += faults <= 0
            at = random_index(rng, patch.offers)
            start, end = patch.start[at], patch.end[at]
            cut, steps = start, int(uniform(rng) ** 2 * min(forest.capacity, 16))
            while steps > 0 and forest.parent[cut] >= forest.roots:
                cut, steps = forest.parent[cut], steps - 1
            if forest.parent[end] == start or (
                forest.parent[start] == end and forest.way[start] == patch.way[at]
            ):
                continue
            price, excess = _change(forest, cut, start, end, patch.length[at])
            worse = price + fine * (excess - forest.crossed[cut])
            allowed = temperature * exponential(rng) if worse < 8 * temperature else 0.0
            if worse > allowed:
                continue
            cable = (segment(forest, start, end), patch.way[at])
            if patch.outside_crossings[at] == UNKNOWN:
                patch.outside_crossings[at] = crossings(forest, cable, rest, LOOSE, 0)
            crossed = patch.outside_crossings[at]
            if worse + fine * crossed <= allowed:
                crossed += crossings(forest, cable, turbines, cut, 0)
            if worse + fine * crossed > allowed:
                continue
            more, moved = crossed - forest.crossed[cut], forest.load[cut]
            disconnect(forest, cut, turbines)
            _turn_round(forest, start, moved)
            connect(
                forest, start, end, patch.length[at], patch.way[at], turbines[: patch.size * (crossed > 0)]
            )
            forest.crossed[start] = crossed
            faults += excess + more
            rise += price + forest.excess_fine * excess + forest.crossing_fine * more
            if rise < least - 1e-9 * unit:
                least = rise
                _keep(patch)
        fine *= 1.25 if 3 * lawful * STAGES < moves else 0.9
        fine = min(max(fine, LEAST_FINE * unit), MOST_FINE * unit)
    _take_out(patch)
    for node in turbines:
        parent, way = patch.best[node, 0], patch.best[node, 1]
        connect(forest, node, parent, patch.best_length[node], way, patch.order[: patch.size + patch.rest])
