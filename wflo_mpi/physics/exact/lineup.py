"""The turbines in their order from upwind to downwind, and those that one of them can wake."""

import functools
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Indices
from wflo_mpi.compiled.formulas import Values
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.lanes import LANES, aligned_zeros, lanes_at, lowest_bit, positive_lanes, whole_lanes
from wflo_mpi.compiled.lanewise import lanewise_with_numbers
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics.exact.rotors import Case, Rotor
from wflo_mpi.physics.wakes.base import NEGLIGIBLE_SHARE, TIE_M, Source, WakeModel

WORD = 64
u64 = np.uint64


class Lineup(Struct):
    """A turbine's rank is its place in the order."""

    rotors: tuple[Rotor, ...]
    sin: Floats  # by direction: of the bearing that the wind blows towards
    cos: Floats
    turbine: Indices  # by rank
    along: Floats  # by rank, and NaN for LANES more
    across: Floats
    radius: float  # of the largest rotor
    numbers: Floats  # of the formula for a wake's reach
    source: Indices  # by link: the two ranks, and the distances between them
    target: Indices
    x: Floats
    y: Floats


def build_lineup(
    rotors: tuple[Rotor, ...], direction: Floats, count: int, room: int, numbers: Floats
) -> Lineup:
    """For `count` turbines, with room for so many links."""
    x, y = aligned_zeros(2, whole_lanes(room))
    return Lineup(
        rotors=rotors,
        sin=-np.sin(np.radians(direction)),
        cos=-np.cos(np.radians(direction)),
        turbine=np.zeros(count, np.uint32),
        along=np.full(count + LANES, np.nan),
        across=np.full(count + LANES, np.nan),
        radius=max(rotor.diameter for rotor in rotors) / 2,
        numbers=numbers,
        source=np.zeros(room, np.uint32),
        target=np.zeros(room, np.uint32),
        x=x,
        y=y,
    )


@kernel
def line_up(lineup: Lineup, case: Case, direction: int) -> None:
    """An insertion sort from the order in the direction before: a half turn swaps each pair just once."""
    x, y, turbine, along, across = case.x, case.y, lineup.turbine, lineup.along, lineup.across
    sin, cos, x0, y0 = lineup.sin[direction], lineup.cos[direction], x[0], y[0]
    for rank in range(len(turbine)):
        one = turbine[rank] if direction else np.uint32(rank)
        east, north = x[one] - x0, y[one] - y0
        ahead, place = east * sin + north * cos, rank
        while place > 0 and along[u64(place - 1)] > ahead:
            to, before = u64(place), u64(place - 1)
            turbine[to], along[to], across[to] = turbine[before], along[before], across[before]
            place -= 1
        turbine[u64(place)], along[u64(place)], across[u64(place)] = one, ahead, east * cos - north * sin


def target_finder(wake: WakeModel) -> tuple[Any, Floats]:
    """A kernel that links one rank to those within the reach of its wake, and the `numbers` that it needs."""

    def margin(
        diameter: Values, height: Values, ct: Values, ambient: Values, turbulence: Values, radius: Values,
        along: Values, own_along: Values, across: Values, own_across: Values,
    ) -> Values:  # fmt: skip
        x = along - own_along if wake.reaches_upwind else np.maximum(along - own_along, TIE_M)
        width = wake.width(Source(diameter, height, ct, ambient, turbulence), x)
        return wake.reach(width, radius, NEGLIGIBLE_SHARE) - np.abs(across - own_across)

    formula, numbers = lanewise_with_numbers(margin)
    return _target_finder(formula, wake.reaches_upwind), numbers


@functools.cache
def _target_finder(margin: Any, upwind: bool) -> Any:
    @inline_kernel
    def find_targets(
        lineup: Lineup, rank: int, rotor: Rotor, ambient: float, turbulence: float, end: int
    ) -> int:
        """Adds links from `end` on, and gives the new end. Turbulence is the most at any speed."""
        along, across, count = lineup.along, lineup.across, len(lineup.turbine)
        source = (
            lineup.numbers,
            rotor.diameter,
            rotor.hub_height,
            rotor.most_ct,
            ambient,
            turbulence,
            lineup.radius,
        )
        sources, targets, xs, ys = lineup.source, lineup.target, lineup.x, lineup.y
        x, y, start = along[u64(rank)], across[u64(rank)], rank + 1
        while upwind and start > 0 and positive_lanes(margin(*source, along[start - 1], x, y, y)):
            start = max(start - LANES, 0)
        for first in range(start, count, WORD):
            bits = 0
            for at in range(first, min(first + WORD, count), LANES):
                within = margin(*source, lanes_at(along, at), x, lanes_at(across, at), y)
                bits |= positive_lanes(within) << (at - first)
            while bits:
                target, link = first + lowest_bit(bits), u64(end)
                sources[link], targets[link] = rank, target
                xs[link], ys[link] = along[u64(target)] - x, across[u64(target)] - y
                end, bits = end + (not upwind or target != rank), bits & (bits - 1)
        return end

    return find_targets
