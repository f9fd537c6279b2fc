"""Mending a live network: joining loose turbines, annealing a patch, and moving a free substation."""

import math

from wflo_mpi.arrays import Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import log_uniform
from wflo_mpi.networks.forest import (
    LOOSE,
    Forest,
    best_spot,
    crossings,
    disconnect,
    distance,
    extra_feeders,
    meets,
    overload,
    segment,
    squared_distance,
    totals,
)
from wflo_mpi.networks.live import NOWHERE, Live, lay, span, stand_substation
from wflo_mpi.networks.patch import anneal, gather

QUICK_MOVES, THOROUGH_MOVES = 25, 200  # for each turbine of a patch


@kernel
def _price_further(live: Live) -> None:
    forest, further = live.forest, live.further
    for node in range(forest.nodes):
        further[node], above = 0.0, node
        while forest.parent[above] != LOOSE:
            load = forest.load[above]
            further[node] += (forest.per_metre[load + 1] - forest.per_metre[load]) * forest.length[above]
            further[node] += forest.excess_fine * (load >= forest.capacity)
            above = forest.parent[above]
    live.further_known = True


@kernel
def _insertion(live: Live, node: int, parent: int, children: Ints) -> tuple[float, float]:
    """The rise in price and in length if a loose turbine joins a parent, and takes these of its children."""
    forest, everyone = live.forest, live.everyone[: live.forest.nodes - live.forest.roots]
    price, longer, load, crossed = live.further[parent], 0.0, 1, 0
    for place in range(len(children) + 1):
        if place < len(children):
            start, end = children[place], node
            carried, before = forest.load[start], forest.length[start]
            load, crossed = load + carried, crossed - forest.crossed[start]
        else:
            start, end, carried, before = node, parent, load, 0.0
        length, way = span(live, start, end)
        price, longer = price + forest.per_metre[carried] * (length - before), longer + length - before
        cable = (segment(forest, start, end), way)
        crossed += crossings(forest, cable, everyone, LOOSE, 0)
        for child in children:  # these cables go
            crossed -= meets(forest, cable, child)
    excess = overload(forest, load) + extra_feeders(forest, parent, 1 - len(children))
    return price + forest.excess_fine * excess + forest.crossing_fine * crossed, longer


@kernel
def _cheapest_joint(live: Live, node: int) -> tuple[float, int, int]:
    """By straight lines and without crossings: the rise in price, the parent, and any child taken."""
    forest, further, best = live.forest, live.further, (math.inf, NOWHERE, NOWHERE)
    for other in range(forest.nodes):
        parent = forest.parent[other]
        if forest.group[other] != forest.group[node] or (parent == LOOSE and other >= forest.roots):
            continue
        away = distance(forest, node, other)
        price = (
            further[other] + forest.per_metre[1] * away + forest.excess_fine * extra_feeders(forest, other, 1)
        )
        if price < best[0]:
            best = (price, other, NOWHERE)
        if parent != LOOSE:
            load = forest.load[other]
            price = further[parent] + forest.per_metre[load] * (away - forest.length[other])
            price += forest.per_metre[load + 1] * distance(forest, node, parent)
            price += forest.excess_fine * overload(forest, load + 1)
            if price < best[0]:
                best = (price, parent, other)
    return best


@kernel
def choose_joint(live: Live, node: int) -> tuple[float, float, int, Ints]:
    """How to join a loose turbine: the rise in price and in length, its parent and its children."""
    if not live.further_known:
        _price_further(live)
    price, longer, parent, children = math.inf, 0.0, live.old_parent, live.old_children[: live.old_count]
    if parent != NOWHERE and live.forest.group[parent] == live.forest.group[node]:
        price, longer = _insertion(live, node, parent, children)
    least, other, child = _cheapest_joint(live, node)
    if least < price * (1 - 1e-9):
        taken = live.everyone[max(child - live.forest.roots, 0) :][: int(child != NOWHERE)]
        other_price, other_longer = _insertion(live, node, other, taken)
        if other_price < price:
            return other_price, other_longer, other, taken
    return price, longer, parent, children


@kernel
def join(live: Live, node: int) -> bool:
    """Say whether the turbine got its old parent back."""
    forest = live.forest
    _, _, parent, children = choose_joint(live, node)
    for child in children:
        disconnect(forest, child, live.everyone[: forest.nodes - forest.roots])
    lay(live, node, parent)
    for child in children:
        lay(live, child, node)
    kept = parent == live.old_parent
    live.old_parent, live.further_known = NOWHERE, False
    return kept


@kernel
def join_the_rest(live: Live) -> None:
    """Those farthest from a substation first, so that nearer ones can fall in along their cables."""
    forest = live.forest
    while True:
        farthest, most = NOWHERE, -1.0
        for node in range(forest.roots, forest.nodes):
            if forest.parent[node] == LOOSE:
                away = math.inf
                for root in range(forest.roots):
                    away = min(away, squared_distance(forest, root, forest.x[node], forest.y[node]))
                if away > most:
                    farthest, most = node, away
        if farthest == NOWHERE:
            return
        live.stale[farthest] = 1
        join(live, farthest)


@kernel
def sweep(live: Live, root: int) -> None:
    """Join the loose turbines nearest to a substation, a wedge to a feeder (Gillett and Miller 1974)."""
    forest, order, bearing, count = live.forest, live.wanted, live.further, 0
    for node in range(forest.roots, forest.nodes):
        if forest.parent[node] == LOOSE and _nearest_root(forest, node) == root:
            bearing[node] = math.atan2(forest.y[node] - forest.y[root], forest.x[node] - forest.x[root])
            place, count = count, count + 1
            while place > 0 and bearing[order[place - 1]] > bearing[node]:
                order[place], place = order[place - 1], place - 1
            order[place] = node
    first, widest = 0, 0.0  # the first wedge starts after the widest gap
    for place in range(count):
        gap = (bearing[order[place]] - bearing[order[(place - 1) % count]]) % math.tau
        first, widest = (place, gap) if gap > widest else (first, widest)
    wedges = -(-count // forest.capacity)
    for wedge in range(wedges):
        start, end = first + wedge * count // wedges, first + (wedge + 1) * count // wedges
        for joined in range(end - start):  # Prim's tree, with one cable to the substation
            best = (math.inf, NOWHERE, NOWHERE)
            for place in range(start, end):
                node = order[place % count]
                for other in range(start, end if joined else start + 1):
                    parent = order[other % count] if joined else root
                    if forest.parent[node] == LOOSE and (parent == root or forest.parent[parent] != LOOSE):
                        away = distance(forest, node, parent)
                        best = (away, node, parent) if away < best[0] else best
            lay(live, best[1], best[2])
    live.further_known = False


@kernel
def _nearest_root(forest: Forest, node: int) -> int:
    nearest, least = NOWHERE, math.inf
    for root in range(forest.roots):
        if forest.group[root] == forest.group[node] and distance(forest, node, root) < least:
            nearest, least = root, distance(forest, node, root)
    return nearest


@kernel
def mend(live: Live, centre: int, moves: int) -> None:
    patch = live.patch
    gather(patch, centre, int(log_uniform(patch.rng, 1.5, 3.5) * max(live.forest.capacity, 5)))
    if len(live.barriers.edges):
        for at in range(patch.offers):
            patch.length[at], patch.way[at] = span(live, patch.start[at], patch.end[at])
    anneal(patch, moves * patch.size, 0.05 if moves == QUICK_MOVES else log_uniform(patch.rng, 0.1, 0.4), 0.0)


@kernel
def move_substation(live: Live) -> None:
    """To where its feeders cost least, unless their crossings and detours then cost more."""
    forest, root = live.forest, live.forest.roots - 1
    spot = best_spot(forest, root, live.spots, live.keep, live.wanted)
    _, price, fines = totals(forest)
    for x, y in ((live.spots[spot, 0], live.spots[spot, 1]), (forest.x[root], forest.y[root])):
        count = 0
        for node in range(forest.roots, forest.nodes):
            if forest.parent[node] == root:
                disconnect(forest, node, live.everyone[: forest.nodes - forest.roots])
                live.wanted[count] = node
                count += 1
        stand_substation(live, root, x, y)
        for node in live.wanted[:count]:
            lay(live, node, root)
        _, new_price, new_fines = totals(forest)
        if new_price + new_fines <= price + fines:
            return
