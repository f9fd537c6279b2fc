"""Restores the spacing after many turbines have moved at once, by pushing apart the close pairs.

That also makes room on a full site, where no single move can.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints2, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.geometry.rows import IN_LINE_M, heading
from wflo_mpi.physics.term import NO_LINK, Layout, copy_layout
from wflo_mpi.problem.space import (
    Space,
    admits,
    append,
    is_pinned,
    move_row,
    sample_vacancy,
    snap_for,
    squared_spacings,
    zone_at,
)

SLACK = 1.002  # pairs are pushed a little further apart than they need, so that the pushing comes to an end
NEAR = 1.3  # spacings: pairs within this are watched while the turbines give way
SWEEPS = 12  # over those pairs, before they are listed anew
PAIRS_PER_TURBINE = 8
FULL_REPAIR = 60  # rounds
MOST_ATTEMPTS, MOST_PAIR_TESTS = 20, 1.2e7  # for one call
MOST_ROUND_TESTS = 4e8  # for one attempt, so that a signal is seen in time in the largest farms
OFFSET, TARGET, MEMBERS, MEMBER = range(4)  # of a row: where it is and would be, its count, and a turbine


class SpacingRepair(Struct):
    space: Space
    reach: float  # metres within which a pair may be near
    pairs: Ints2  # a turbine, and an earlier one or, counting down from -1, an existing one
    point: Floats
    sideways: Floats  # by turbine: the metres that it would have moved across its row
    rows: Floats2


def new_spacing_repair(space: Space) -> SpacingRepair:
    return SpacingRepair(
        space=space,
        reach=NEAR / np.linalg.svd(space.spacings, compute_uv=False).min(),
        pairs=np.zeros((PAIRS_PER_TURBINE * space.max_count, 2), np.int64),
        point=np.zeros(2),
        sideways=np.zeros(space.max_count),
        rows=np.zeros((space.max_count, 4)),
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
                    if is_pinned(space, layout, turbine) and (not is_new or is_pinned(space, layout, index)):
                        continue
                    other = index if is_new else -1 - index
                    squared = _offset(space, layout, turbine, other)[2]
                    is_crowded |= squared < 1.0
                    if squared < NEAR**2 and listed < len(pairs):
                        pairs[listed, 0], pairs[listed, 1], listed = turbine, other, listed + 1
    return listed, is_crowded


@kernel
def _move(repair: SpacingRepair, layout: Layout, turbine: int, dx: float, dy: float) -> None:
    space, point, x, y = repair.space, repair.point, layout.x[turbine], layout.y[turbine]
    point[0], point[1] = x + dx, y + dy
    is_on_site = snap_for(space, layout, turbine, x, y, point)
    if is_on_site and zone_at(space, point[0], point[1]) == zone_at(space, x, y):
        layout.x[turbine], layout.y[turbine] = point[0], point[1]


@kernel
def shift(repair: SpacingRepair, layout: Layout, turbine: int, dx: float, dy: float) -> None:
    """Move a turbine as far as the space allows, whoever stands there.

    A short step across a row is left to the next `push_apart`, which moves the row by its turbines' mean.
    """
    space, point = repair.space, repair.point
    if len(space.rows):
        east, north = heading(layout)
        point[0], point[1] = layout.x[turbine] + dx, layout.y[turbine] + dy
        space.snap(point)  # so that a row's end, which the site's edge deflects, draws the row with it
        if abs(dx * north - dy * east) < 0.5 * space.rows[0].spacing:
            dx, dy = point[0] - layout.x[turbine], point[1] - layout.y[turbine]
            repair.sideways[turbine] += dx * north - dy * east
            dx, dy = (dx * east + dy * north) * east, (dx * east + dy * north) * north
    _move(repair, layout, turbine, dx, dy)


@kernel
def _list_rows(repair: SpacingRepair, layout: Layout) -> int:
    """Fill `rows` from left to right, and count them. This uses up `sideways`."""
    rows, listed, (east, north) = repair.rows, 0, heading(layout)
    for turbine in range(layout.count):
        offset, row = layout.x[turbine] * north - layout.y[turbine] * east, 0
        while row < listed and rows[row, OFFSET] <= offset - IN_LINE_M:
            row += 1
        if row == listed or rows[row, OFFSET] >= offset + IN_LINE_M:
            for later in range(listed, row, -1):
                for column in range(rows.shape[1]):
                    rows[later, column] = rows[later - 1, column]
            rows[row, OFFSET], rows[row, MEMBER] = offset, turbine
            rows[row, TARGET] = rows[row, MEMBERS] = 0.0
            listed += 1
        rows[row, MEMBERS] += 1.0
        rows[row, TARGET] += (offset + repair.sideways[turbine] - rows[row, TARGET]) / rows[row, MEMBERS]
        repair.sideways[turbine] = 0.0
    return listed


@kernel
def _move_rows(repair: SpacingRepair, layout: Layout) -> None:
    """Rows with no lane to spare push each other along."""
    space, rows = repair.space, repair.rows[: _list_rows(repair, layout)]
    for _ in range(2 * len(rows)):
        for row in range(1, len(rows)):
            left, right = rows[row - 1], rows[row]
            if right[OFFSET] - left[OFFSET] < 0.5 * space.rows[0].spacing:
                continue  # one row of the start, which is not quite straight
            overlap = max(space.rows[0].spacing - right[TARGET] + left[TARGET], 0.0)
            left[TARGET] -= overlap * right[MEMBERS] / (left[MEMBERS] + right[MEMBERS])
            right[TARGET] += overlap * left[MEMBERS] / (left[MEMBERS] + right[MEMBERS])
    for row in range(len(rows)):  # those in front go first
        for side, moved in ((-1.0, rows[row]), (1.0, rows[len(rows) - 1 - row])):
            if side * (moved[TARGET] - moved[OFFSET]) > 0:
                move_row(space, layout, int(moved[MEMBER]), moved[TARGET] - moved[OFFSET])


@kernel
def push_apart(repair: SpacingRepair, layout: Layout, rounds: int) -> bool:
    """True if a round began with every pair far enough apart."""
    if len(repair.space.rows):
        _move_rows(repair, layout)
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
                    _move(repair, layout, turbine, share * dx, share * dy)
                    if other >= 0:
                        _move(repair, layout, other, -share * dx, -share * dy)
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
        if not admits(space, trial, point[0], point[1]):
            continue
        append(trial, point[0], point[1])
        if not push_apart(repair, trial, rounds):
            return  # that takes long and counts as no work, so it is not tried again
        copy_layout(trial, layout)
