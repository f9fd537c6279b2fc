"""A network as genes: writing each turbine's link, and laying the cables that links describe.

A turbine's `link` codes where its parent stands, rather than the parent's index. So it stays true however a
genome orders, drops or exchanges turbines, and it also holds the place of a free substation.
"""

import math

from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.networks.forest import LOOSE, SHARED, distance, squared_distance
from wflo_mpi.networks.live import AXIS_BITS, Live, lay, stand_substation
from wflo_mpi.physics.term import Layout

# A link is the parent's x and y in whole steps, whether it is a substation, and a check of the turbine's own
# place. Its 53 bits fit a gene.
CHECK_BITS, CHECKS = 8, 251


@inline_kernel
def link_to(live: Live, node: int, parent: int) -> int:
    return (live.code[parent] << 1 | int(parent < live.forest.roots)) << CHECK_BITS | live.code[node] % CHECKS


@inline_kernel
def _is_own(live: Live, node: int, link: int) -> bool:
    """Whether a link was written for a turbine at this very place."""
    return link >= 0 and link % 2**CHECK_BITS == live.code[node] % CHECKS


@inline_kernel
def _linked_place(live: Live, link: int) -> tuple[float, float]:
    code, frame = link >> (CHECK_BITS + 1), live.frame
    across, up = code >> AXIS_BITS, code & (2**AXIS_BITS - 1)
    return frame[0] + (across + 0.5) * frame[2], frame[1] + (up + 0.5) * frame[2]


@kernel
def recall_substation(live: Live, layout: Layout) -> bool:
    """Put the free one where a feeder's link says, or else amid its turbines. Say whether a link did."""
    forest, spots = live.forest, live.spots
    x, y, served, linked = 0.0, 0.0, 0, False
    for turbine in range(layout.count):
        if forest.group[forest.roots + turbine] == SHARED:
            link = layout.link[turbine]
            if _is_own(live, forest.roots + turbine, link) and link >> CHECK_BITS & 1:
                (x, y), linked = _linked_place(live, link), True
                break
            served += 1
            x, y = x + (layout.x[turbine] - x) / served, y + (layout.y[turbine] - y) / served
    best, least = 0, math.inf
    for spot in range(len(spots)):
        away = (spots[spot, 0] - x) ** 2 + (spots[spot, 1] - y) ** 2
        if away < least:
            best, least = spot, away
    stand_substation(live, forest.roots - 1, spots[best, 0], spots[best, 1])
    return linked


@kernel
def _linked_parent(live: Live, node: int, link: int) -> int:
    forest, parent, least = live.forest, LOOSE, (0.5 * live.spacing) ** 2
    if link < 0:
        return LOOSE
    x, y = _linked_place(live, link)
    first, last = forest.roots, forest.nodes
    if link >> CHECK_BITS & 1:
        first, last, least = 0, forest.roots, math.inf
    for other in range(first, last):
        away = squared_distance(forest, other, x, y)
        if away < least and other != node and forest.group[other] == forest.group[node]:
            parent, least = other, away
    is_long = parent != LOOSE and distance(forest, node, parent) > live.spacing
    has_jumped = is_long and not _is_own(live, node, link)
    return LOOSE if has_jumped else parent


@kernel
def follow_links(live: Live, layout: Layout) -> None:
    """Lay the cables of every turbine whose links lead to a substation."""
    forest, wanted = live.forest, live.wanted
    for turbine in range(layout.count):
        node, link = forest.roots + turbine, layout.link[turbine]
        wanted[node] = _linked_parent(live, node, link)
        live.stale[node] = wanted[node] == LOOSE or link != link_to(live, node, wanted[node])
    growing = True
    while growing:
        growing = False
        for node in range(forest.roots, forest.nodes):
            parent = wanted[node]
            if (
                forest.parent[node] == LOOSE
                and parent != LOOSE
                and (parent < forest.roots or forest.parent[parent] != LOOSE)
            ):
                lay(live, node, parent)
                growing = True
