"""Multiple time steps: the gradient of a large farm's near pairs alone, while the far ones are held.

Most pairs of a large farm are far apart, and what they do to each other changes slowly. Molecular dynamics
treats its long-range forces so (Streett et al. 1978).
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Indices, Ints, Ints32, Singles
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.compiled.vector import vectorize
from wflo_mpi.physics.surrogate import rose_gradient as all_pairs
from wflo_mpi.physics.surrogate.polar import add_blocks, aligned, find_blocks
from wflo_mpi.physics.surrogate.rose_curves import Rose
from wflo_mpi.physics.surrogate.rose_gradient import (
    Partners,
    Sweep,
    drain,
    new_sweep,
    pull_pairs,
    set_adjoints,
)
from wflo_mpi.physics.surrogate.rose_term import take_climate
from wflo_mpi.physics.surrogate.waked_power import root_of
from wflo_mpi.physics.term import HELD_STEPS, Gradient, Layout

i32, u32, u64 = np.int32, np.uint32, np.uint64
LEAST_TURBINES = 105  # in a smaller farm, parting near from far saves too little
NEAR_PAIRS = 10  # for each turbine, at most: they reach to the next rows
SHRINKING = 0.97  # a little more than the surplus asks for
STEP_WORK = 2.0  # a step over all pairs scores the layout, and its gradient counts as much again
NEAR_TURBINES = 45  # a near step takes each turbine as long as a whole one does in a farm of so many


class NearField(Struct):
    sweep: Sweep
    listed: Indices  # each turbine's near partners among those before it
    ends: Ints  # by turbine of the layout, from 1: where its partners end
    far: Ints32  # by cell: the held deficit sums
    far_gradient: Floats2
    partners: Partners  # of one turbine at a time


@kernel
def _list_pairs(field: NearField, count: int, reach: float) -> int:
    """Those within reach, as far as the list holds them, and count them all."""
    rose, listed, found = field.sweep.rose, field.listed, 0
    x, y = rose.x, rose.y
    for turbine in range(rose.existing, rose.existing + count):
        for other in range(turbine):
            if (x[other] - x[turbine]) ** 2 + (y[other] - y[turbine]) ** 2 < reach**2:
                listed[min(found, len(listed) - 1)], found = other, found + 1
        field.ends[turbine - rose.existing + 1] = found
    return found


@kernel
def _choose_pairs(field: NearField, count: int) -> None:
    """The reach shrinks until the pairs are few enough, so that the time of a step is known."""
    reach = math.sqrt(field.sweep.rose.table.farthest * 4 * NEAR_PAIRS / max(count, 1))
    found, most = _list_pairs(field, count, reach), NEAR_PAIRS * count
    while found > most:
        reach *= SHRINKING * math.sqrt(most / found)
        found = _list_pairs(field, count, reach)


@kernel
def _gather(field: NearField, index: int) -> int:
    """Fill `partners` with a turbine's own and then itself, and give its place."""
    rose, partners, first = field.sweep.rose, field.partners, field.ends[index]
    own, partners.existing = field.ends[index + 1] - first, 0
    for place in range(own + 1):
        other = int(field.listed[first + place]) if place < own else rose.existing + index
        partners.number[place], partners.kind[place] = other, rose.kind[other]
        partners.x[place], partners.y[place] = rose.x[other], rose.y[other]
        partners.existing += other < rose.existing
    return own


@kernel
def _sum_near(field: NearField, count: int) -> None:
    """Fill the rose's deficit sums from the near pairs alone."""
    rose, partners = field.sweep.rose, field.partners
    table, directions = rose.table, rose.directions
    for index in range(count):
        own, deficit_sums = (
            _gather(field, index),
            rose.deficit_sums[(rose.existing + index) * directions :][:directions],
        )
        blocks = find_blocks(
            table, partners.x, partners.y, partners.kind, partners.existing, own, deficit_sums
        )
        for block in range(blocks):
            table.partner[block] = partners.number[table.partner[block]]
        add_blocks(
            table.partner[:blocks], table.start, u64(directions), i32(1), table.added, rose.deficit_sums
        )


@kernel
def _take_roots(near: Ints32, far: Ints32, roots: Singles) -> None:
    vectorize()
    for cell in range(len(near)):
        roots[cell] = root_of(i32(near[cell] + far[cell]))


@kernel
def _add_far(field: NearField, layout: Layout, gradient: Floats2) -> None:
    for axis in range(2):
        for index in range(layout.count):
            gradient[axis, index] += field.far_gradient[axis, index]


@kernel
def start(field: NearField, layout: Layout, adjoints: Floats, gradient: Floats2) -> None:
    rose, far, far_gradient = field.sweep.rose, field.far, field.far_gradient
    far_gradient[:] = 0.0
    all_pairs.start(field.sweep, layout, adjoints, far_gradient)
    _add_far(field, layout, gradient)
    deficit_sums, cells = rose.deficit_sums, (rose.existing + layout.count) * rose.directions
    _choose_pairs(field, layout.count)
    for cell in range(cells):
        far[cell] = deficit_sums[cell]
    _sum_near(field, layout.count)
    for cell in range(cells):
        far[cell] -= deficit_sums[cell]
    for index in range(layout.count):
        pull_pairs(field.sweep, field.partners, _gather(field, index))
    drain(field.sweep, layout, -adjoints[0], far_gradient)


@kernel
def follow(field: NearField, layout: Layout, adjoints: Floats, gradient: Floats2) -> None:
    sweep, rose = field.sweep, field.sweep.rose
    for index in range(layout.count):
        rose.x[rose.existing + index], rose.y[rose.existing + index] = layout.x[index], layout.y[index]
        rose.kind[rose.existing + index] = layout.kind[index] * rose.mixed
        take_climate(rose, rose.existing + index, layout.x[index], layout.y[index])
    _sum_near(field, layout.count)
    for index in range(layout.count):
        first = (rose.existing + index) * rose.directions
        _take_roots(rose.deficit_sums[first : first + rose.directions], field.far[first:], rose.roots[first:])
        set_adjoints(sweep, rose.existing + index)
        pull_pairs(sweep, field.partners, _gather(field, index))
    drain(sweep, layout, adjoints[0], gradient)
    _add_far(field, layout, gradient)


def rose_gradient(rose: Rose, fewest: int) -> Gradient:
    sweep, most = new_sweep(rose), len(rose.x)
    if fewest < LEAST_TURBINES:
        return Gradient(**methods_of(sweep, all_pairs.start, all_pairs.follow), work=STEP_WORK)
    field = NearField(
        sweep=sweep,
        listed=np.zeros(NEAR_PAIRS * most, u32),
        ends=np.zeros(most + 1, np.int64),
        far=aligned(rose.deficit_sums, i32),
        far_gradient=np.zeros((2, most)),
        partners=Partners(
            number=np.zeros(most, u32),
            x=np.zeros(most),
            y=np.zeros(most),
            kind=np.zeros(most, u32),
            existing=0,
        ),
    )
    work = STEP_WORK * (1 / HELD_STEPS + NEAR_TURBINES / fewest)
    return Gradient(**methods_of(field, start, follow), work=work)
