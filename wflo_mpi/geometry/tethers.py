"""Turbines that `max_move` ties to their places in the starting layout. `Layout.home` says which is which."""

import math

from wflo_mpi.arrays import Floats, Floats2, Ints, Words
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics.term import NO_HOME, NO_LINK, Layout

REFUGE_CHANCE = 0.1


class Tethers(Struct):
    xy: Floats2
    reach: Floats  # 0 pins a turbine, with its type
    kind: Ints
    refuge: Floats2  # a place within reach that is clear of all that cannot move
    seen: Ints


@kernel
def holds(tethers: Tethers, layout: Layout, x: float, y: float) -> bool:
    """Whether the tethered turbine in hand may stand at x, y, and is not in the layout already."""
    home = layout.home[layout.count]
    for turbine in range(layout.count):
        if layout.home[turbine] == home:
            return False
    keeps_type = tethers.reach[home] > 0 or layout.kind[layout.count] == tethers.kind[home]
    return keeps_type and math.hypot(x - tethers.xy[home, 0], y - tethers.xy[home, 1]) <= tethers.reach[home]


@kernel
def pull_in(tethers: Tethers, home: int, point: Floats, share: float) -> bool:
    """If [x, y] is out of reach, say so and bring it to this share of the reach."""
    dx, dy = point[0] - tethers.xy[home, 0], point[1] - tethers.xy[home, 1]
    distance = math.hypot(dx, dy)
    if distance <= tethers.reach[home]:
        return False
    share *= tethers.reach[home] / distance
    point[0], point[1] = tethers.xy[home, 0] + share * dx, tethers.xy[home, 1] + share * dy
    return True


@kernel
def sample_within(tethers: Tethers, rng: Words, home: int, point: Floats) -> bool:
    """A random place within reach. False if the refuge should serve: it may be all the room there is."""
    distance, angle = tethers.reach[home] * math.sqrt(uniform(rng)), 2.0 * math.pi * uniform(rng)
    point[0] = tethers.xy[home, 0] + distance * math.cos(angle)
    point[1] = tethers.xy[home, 1] + distance * math.sin(angle)
    return uniform(rng) > REFUGE_CHANCE


@kernel
def first_missing(tethers: Tethers, layout: Layout) -> int:
    """Or NO_HOME. This fills `seen`, and frees each turbine that repeats another's home."""
    seen = tethers.seen
    for home in range(len(seen)):
        seen[home] = 0
    for turbine in range(layout.count):
        home = layout.home[turbine]
        if home != NO_HOME:
            layout.home[turbine] = NO_HOME if seen[home] else home
            seen[home] = 1
    for home in range(len(seen)):
        if not seen[home]:
            return home
    return NO_HOME


@kernel
def adopt(tethers: Tethers, layout: Layout) -> None:
    """Give each home that lacks its turbine the nearest free one, or else a new one."""
    first_missing(tethers, layout)
    for home in range(len(tethers.seen)):
        if tethers.seen[home]:
            continue
        x, y, nearest, least = tethers.xy[home, 0], tethers.xy[home, 1], layout.count, math.inf
        for turbine in range(layout.count):
            squared = (layout.x[turbine] - x) ** 2 + (layout.y[turbine] - y) ** 2
            if layout.home[turbine] == NO_HOME and squared < least:
                nearest, least = turbine, squared
        if nearest == layout.count:
            layout.x[nearest], layout.y[nearest], layout.link[nearest] = x, y, NO_LINK
            layout.kind[nearest] = tethers.kind[home]
            layout.count += 1
        layout.home[nearest] = home
    for turbine in range(layout.count):
        if layout.home[turbine] != NO_HOME and tethers.reach[layout.home[turbine]] == 0:
            layout.kind[turbine] = tethers.kind[layout.home[turbine]]
