"""Restores the spacing after many turbines have moved at once, by pushing apart the close pairs.

That also makes room on a full site, where no single move can.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Ints2, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics.term import NO_LINK, Layout, copy_layout
from wflo_mpi.problem.space import Space, append, sample_vacancy, snap_for, squared_spacings, zone_at

SLACK = 1.002  # pairs are pushed a little further apart than they need, so that the pushing comes to an end
NEAR = 1.3  # spacings: pairs within this are watched while the turbines give way
SWEEPS = 12  # over those pairs, before they are listed anew
PAIRS_PER_TURBINE = 8
FULL_REPAIR = 60  # rounds
MOST_ATTEMPTS, MOST_PAIR_TESTS = 20, 1.2e7  # for one call
MOST_ROUND_TESTS = 4e8  # for one attempt, so that a signal is seen in time in the largest farms


class SpacingRepair(Struct):
    space: Space
    reach: float  # metres within which a pair may be near
    pairs: Ints2  # a turbine, and an earlier one or, counting down from -1, an existing one
    point: Floats


def new_spacing_repair(space: Space) -> SpacingRepair:
    return SpacingRepair(
        space=space,
        reach=NEAR / np.linalg.svd(space.spacings, compute_uv=False).min(),
        pairs=np.zeros((PAIRS_PER_TURBINE * space.max_count, 2), np.int64),
        point=np.zeros(2),
    )


@inline_kernel
def _offset(space: Space, layout: Layout, turbine: int, other: int) -> tuple[float, float, float]:
    """From the other to the turbine, and the square of its length in spacings."""
    source, index = (layout, other) if other >= 0 else (space.existing, -1 - other)
    dx, dy = layout.x[turbine] - source.x[index], layout.y[turbine] - source.y[index]
    own, its = space.spacings[layout.kind[turbine]], space.spacings[source.kind[index]]
    return dx, dy, min(squared_spacings(own, dx, dy), squared_spacings(its, dx, dy))


@kernel
def _list_pairs(repair: SpacingRepair, layout: Layout) -> tuple[int, bool]:
    """The number of near pairs that the list has room for, and whether any pair is too close."""
    space, pairs, listed, is_crowded, reach = repair.space, repair.pairs, 0, False, repair.reach**2
    for turbine in range(layout.count):
        x, y = layout.x[turbine], layout.y[turbine]
        for is_new in (True, False):
            xs, ys = (layout.x, layout.y) if is_new else (space.existing.x, space.existing.y)
            for index in range(turbine if is_new else space.existing.count):
                if (xs[index] - x) ** 2 + (ys[index] - y) ** 2 < reach:
                    other = index if is_new else -1 - index
                    squared = _offset(space, layout, turbine, other)[2]
                    is_crowded |= squared < 1.0
                    if squared < NEAR**2 and listed < len(pairs):
                        pairs[listed, 0], pairs[listed, 1], listed = turbine, other, listed + 1
    return listed, is_crowded


@kernel
def shift(repair: SpacingRepair, layout: Layout, turbine: int, dx: float, dy: float) -> None:
    """Move a turbine as far as the site and its zone allow, whoever stands there."""
    space, point, x, y = repair.space, repair.point, layout.x[turbine], layout.y[turbine]
    point[0], point[1] = x + dx, y + dy
    if snap_for(space, x, y, point) and zone_at(space, point[0], point[1]) == zone_at(space, x, y):
        layout.x[turbine], layout.y[turbine] = point[0], point[1]


@kernel
def push_apart(repair: SpacingRepair, layout: Layout, rounds: int) -> bool:
    """True if a round began with every pair far enough apart."""
    for _ in range(rounds):
        listed, is_crowded = _list_pairs(repair, layout)
        if not is_crowded:
            return True
        for _ in range(SWEEPS):
            is_crowded = False
            for pair in range(listed):
                turbine, other = repair.pairs[pair, 0], repair.pairs[pair, 1]
                dx, dy, squared = _offset(repair.space, layout, turbine, other)
                if squared < 1.0:
                    # More than each one's half, since a full row otherwise passes a push on very slowly.
                    is_crowded, share = True, 0.8 * (SLACK / math.sqrt(max(squared, 1e-12)) - 1.0)
                    shift(repair, layout, turbine, share * dx, share * dy)
                    if other >= 0:
                        shift(repair, layout, other, -share * dx, -share * dy)
            if not is_crowded:
                break
    return False


@kernel
def move_all(repair: SpacingRepair, layout: Layout, x: Floats, y: Floats) -> None:
    """Send the turbines to new places, and let them make room for each other."""
    for turbine in range(layout.count):
        shift(repair, layout, turbine, x[turbine] - layout.x[turbine], y[turbine] - layout.y[turbine])
    push_apart(repair, layout, FULL_REPAIR)


@kernel
def squeeze_in(repair: SpacingRepair, rng: Words, layout: Layout, trial: Layout, target: int) -> None:
    """Add turbines to a layout, up to the target, for as long as the others can be pushed aside."""
    space, point = repair.space, repair.point
    rounds = min(FULL_REPAIR, 2 + int(MOST_ROUND_TESTS / (target * (target + space.existing.count))))
    for _ in range(min(int(MOST_PAIR_TESTS / (FULL_REPAIR * (target + 1) ** 2)) + 1, MOST_ATTEMPTS)):
        if layout.count >= target:
            return
        copy_layout(layout, trial)
        trial.kind[trial.count], trial.link[trial.count] = layout.kind[0] if layout.count else 0, NO_LINK
        sample_vacancy(space, rng, trial, point)
        append(trial, point[0], point[1])
        if push_apart(repair, trial, rounds):
            copy_layout(trial, layout)
