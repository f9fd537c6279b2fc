"""The price of a network that lives in the layout, and follows it from move to move.

A moved turbine keeps its cables, unless it is cheaper to join it elsewhere, so the price is as smooth as the
real one. Now and then a patch is annealed. Crossings and overloads that remain are fined.
"""

import math
from collections.abc import Callable

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.rng import random_index, random_word, uniform
from wflo_mpi.compiled.struct import Method, methods_of
from wflo_mpi.farm.cables import CableSystem
from wflo_mpi.networks.barriers import Barriers
from wflo_mpi.networks.forest import (
    LOOSE,
    STRAIGHT,
    TOUCH_M,
    Forest,
    disconnect,
    distance,
    new_forest,
    overload,
    totals,
)
from wflo_mpi.networks.links import follow_links, link_to, recall_substation
from wflo_mpi.networks.live import AXIS_BITS, NOWHERE, Live, lay, span, stand, stand_substation
from wflo_mpi.networks.mending import (
    QUICK_MOVES,
    THOROUGH_MOVES,
    choose_joint,
    join,
    join_the_rest,
    mend,
    move_substation,
    sweep,
)
from wflo_mpi.networks.patch import new_patch
from wflo_mpi.physics.term import Gradient, Layout, Term

# That placing a turbine anneals its patch; the second if it is fined.
THOROUGH_CHANCE, FINED_CHANCE = 0.02, 0.2
MENDING_TURBINES = 40  # a farm of so many has a patch annealed at each start of a gradient


@kernel
def _report(live: Live, layout: Layout, count: int, measures: Floats) -> None:
    """After any change. The turbine in hand, if there is one, has no cable and keeps its link."""
    forest = live.forest
    live.length, price, fines = totals(forest)
    live.price, live.further_known = price + fines, False
    measures[0], measures[1] = live.length, live.price
    for turbine in range(count):
        node = live.node_of[turbine]
        if forest.parent[node] != LOOSE:
            layout.link[turbine] = link_to(live, node, forest.parent[node])


@kernel
def load(live: Live, layout: Layout, measures: Floats) -> None:
    """Links that are all true give their network back as it was."""
    forest, rng = live.forest, live.patch.rng
    forest.nodes, live.old_parent, live.further_known = forest.roots + layout.count, NOWHERE, False
    for node in range(len(forest.x)):
        forest.parent[node], forest.crossed[node] = LOOSE, 0
        if node < forest.roots:
            forest.feeders[node] = 0
        else:
            live.node_of[node - forest.roots] = node
    rng[0], rng[1], rng[2], rng[3] = 1, 2, 3, 4
    for turbine in range(layout.count):
        stand(live, forest.roots + turbine, layout.x[turbine], layout.y[turbine])
        rng[1] ^= np.uint64(live.code[forest.roots + turbine])  # so the genes alone decide what follows
        random_word(rng)
    changed = len(live.spots) > 0 and not recall_substation(live, layout)
    follow_links(live, layout)
    if not forest.feeders.any():
        for root in range(forest.roots):
            sweep(live, root)
        for node in range(forest.roots, forest.nodes):  # wedges know nothing of obstacles
            live.stale[node] = forest.parent[node] == LOOSE or forest.way[node] != STRAIGHT
    join_the_rest(live)
    for node in range(forest.roots, forest.nodes):
        if live.stale[node]:
            mend(live, node, QUICK_MOVES)
            changed = True
            for mended in live.patch.order[: live.patch.size]:
                live.stale[mended] = 0
    if changed and len(live.spots):
        move_substation(live)
    _report(live, layout, layout.count, measures)


@kernel
def lift(live: Live, layout: Layout, index: int, measures: Floats) -> None:
    """Its children hang on its parent for the time being."""
    forest, node, last = live.forest, live.node_of[index], layout.count - 1
    everyone = live.everyone[: forest.nodes - forest.roots]
    live.old_parent, live.old_count = forest.parent[node], 0
    for child in everyone:
        if forest.parent[child] == node:
            disconnect(forest, child, everyone)
            live.old_children[live.old_count] = child
            live.old_count += 1
    disconnect(forest, node, everyone)
    for child in live.old_children[: live.old_count]:
        lay(live, child, live.old_parent)
    _report(live, layout, layout.count, measures)
    live.node_of[index], live.node_of[last] = live.node_of[last], node


@inline_kernel
def _in_hand(live: Live, layout: Layout, x: float, y: float) -> int:
    node = live.node_of[layout.count]
    stand(live, node, x, y)
    return node


@kernel
def probe(live: Live, layout: Layout, x: float, y: float, measures: Floats) -> None:
    price, longer, _, _ = choose_joint(live, _in_hand(live, layout, x, y))
    measures[0], measures[1] = live.length + longer, live.price + price


@kernel
def place(live: Live, layout: Layout, x: float, y: float, measures: Floats) -> None:
    """The price is what a probe gave, or less."""
    forest, node, chance = live.forest, _in_hand(live, layout, x, y), uniform(live.patch.rng)
    forest.nodes = max(forest.nodes, node + 1)
    kept = join(live, node)
    if chance < THOROUGH_CHANCE:
        mend(live, node, THOROUGH_MOVES)
        if len(live.spots):
            move_substation(live)
    elif not kept or (
        chance < FINED_CHANCE and (forest.crossed[node] or overload(forest, forest.load[node]))
    ):
        mend(live, node, QUICK_MOVES)
    _report(live, layout, layout.count + 1, measures)


@kernel
def mended_gradient(live: Live, layout: Layout, adjoints: Floats, gradient: Floats2) -> None:
    """A descent moves no turbine alone, so its tree improves here, for about as long as its wakes take."""
    rng = live.patch.rng
    for _ in range(int((layout.count / MENDING_TURBINES) ** 2 + uniform(rng))):
        mend(live, live.forest.roots + random_index(rng, layout.count), THOROUGH_MOVES)
    held_gradient(live, layout, adjoints, gradient)


@kernel
def held_gradient(live: Live, layout: Layout, adjoints: Floats, gradient: Floats2) -> None:
    """With the tree held as it was loaded: each cable pulls at its ends with its price for a metre."""
    forest = live.forest
    for turbine in range(layout.count):
        node = forest.roots + turbine
        carried = forest.load[node]
        stand(live, node, layout.x[turbine], layout.y[turbine])
        forest.load[node] = carried
    for turbine in range(layout.count):
        node = forest.roots + turbine
        parent, pull = forest.parent[node], adjoints[0] + adjoints[1] * forest.per_metre[forest.load[node]]
        layout.link[turbine] = link_to(live, node, parent)  # so the next load finds this tree
        for end in (node, parent):
            if end >= forest.roots:
                east, north = _stretch(live, node, end)
                gradient[0, end - forest.roots] += pull * east
                gradient[1, end - forest.roots] += pull * north


@kernel
def _stretch(live: Live, node: int, end: int) -> tuple[float, float]:
    """How a node's cable grows as one of its ends moves east, and north."""
    forest, parent = live.forest, live.forest.parent[node]
    x, y, other = forest.x[end], forest.y[end], node + parent - end
    if forest.way[node] == STRAIGHT:
        length = max(distance(forest, node, parent), TOUCH_M)
        return (x - forest.x[other]) / length, (y - forest.y[other]) / length
    length = span(live, node, parent)[0]
    forest.x[end] = x + TOUCH_M
    east = span(live, node, parent)[0] - length
    forest.x[end], forest.y[end] = x, y + TOUCH_M
    north = span(live, node, parent)[0] - length
    forest.y[end] = y
    rise = max(math.hypot(east, north), TOUCH_M)  # a guessed way's length may jump
    return east / rise, north / rise


@kernel
def _no_zone(_: Forest, x: float, y: float) -> int:
    return -1


def network_term(
    system: CableSystem,
    barriers: Barriers,
    substations: Floats2,
    groups: Ints,
    *,
    bounds: Floats,
    spacing: float,
    most: int,
    zone_at: Callable[[float, float], int] | None,
    zone_groups: Ints,
    spots: Floats2,
    keep: float,
) -> Term:
    """A term that reports the length, and then the price with its fines.

    `substations` and their `groups` end with the free one, if there are `spots` for it. `bounds` hold every
    turbine, of which there are at most `most`, about `spacing` apart. `zone_groups` goes by `zone_at`.
    """
    roots, size = len(substations), len(substations) + most + 1
    forest = new_forest(system, roots, most + 1)
    forest.group[:roots] = groups
    places = np.vstack([np.reshape(bounds, (2, 2)), substations])
    extent, dearest = np.ptp(places, axis=0).max(), system.prices()[-1]
    # A crossing costs about a detour. No overload is cheaper than a feeder of its own.
    forest.crossing_fine, forest.excess_fine = 0.5 * dearest * spacing, 1.5 * dearest * extent
    live = Live(
        forest=forest,
        patch=new_patch(forest, np.zeros(4, np.uint64)),
        barriers=barriers,
        zone_at=zone_at or Method(_no_zone, forest),
        zone_group=np.append(zone_groups, groups[-1]),
        spots=spots,
        keep=keep,
        frame=np.array([*places.min(axis=0), extent / (2**AXIS_BITS - 1)]),
        spacing=spacing,
        node_of=np.arange(roots, size),
        everyone=np.arange(roots, size),
        code=np.zeros(size, np.int64),
        stale=np.zeros(size, np.int64),
        wanted=np.zeros(size, np.int64),
        old_children=np.zeros(size, np.int64),
        further=np.zeros(size),
        rest=np.zeros((roots, len(barriers.corners))),
        tried=np.zeros(len(barriers.corners)),
    )
    for root, (x, y) in enumerate(substations.tolist()):
        stand_substation(live, root, x, y)
    term = Term(**methods_of(live, load, lift, probe, place))
    return term.with_gradient(
        lambda: Gradient(
            start=Method(mended_gradient, live), follow=Method(held_gradient, live), holds_tree=True
        )
    )
