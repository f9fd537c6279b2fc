"""The gradient of the power over the continuous rose, by a reverse sweep that takes as long as `load`."""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Indices, Singles
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.compiled.vector import vectorize
from wflo_mpi.physics.surrogate.polar import BLOCK, PHASES, ROW_SHIFT, RUN_SHIFT, aim, aligned, turn_round
from wflo_mpi.physics.surrogate.rose_curves import CURVE, Rose, units_slope
from wflo_mpi.physics.surrogate.rose_term import load, own_power, take_climate
from wflo_mpi.physics.surrogate.waked_power import DEFICIT_UNITS
from wflo_mpi.physics.surrogate.windows import whole_chunks
from wflo_mpi.physics.term import Layout

f32, i32, u32, u64 = np.float32, np.int32, np.uint32, np.uint64
LEAST_ROOT = 1e-3  # a root is infinitely steep where the first wake sets in
MANTISSA_BITS = 23
RESOURCE_STEP_M = 1.0


class Partners(Struct):
    """Turbines of a rose, in its order. Each is paired with those before it."""

    number: Indices  # in the rose
    x: Floats
    y: Floats
    kind: Indices
    existing: int  # so many of the first


class Sweep(Struct):
    rose: Rose
    everyone: Partners
    adjoints: Singles  # by cell: the power's slope against the deficit sum. 0 for existing turbines
    east: Singles  # by partner: its offset
    north: Singles
    per_turn: Singles  # by partner: phases for each metre aside, over the distance
    per_stretch: Singles  # and rows for each metre away, over the distance
    sums: Singles  # (turbine, axis, lane): adding up the lanes can wait until the end
    power: Floats


@kernel
def _adjoints(
    roots: Singles, opposite: Singles, curves: Singles, weights: Singles, squared: bool, adjoints: Singles
) -> None:
    vectorize()
    for start in range(0, len(roots), BLOCK):
        for step in range(BLOCK):
            wind, at = u64(start + step), u64(start * (CURVE // BLOCK) + step)
            slope = units_slope(curves, at, weights[wind], roots[wind], opposite[wind], squared)
            adjoints[wind] = slope / max(roots[wind], f32(LEAST_ROOT))


@kernel
def _measure(
    x: Floats, y: Floats, here_x: float, here_y: float, phases: np.float32, nearest: np.float32,
    east: Singles, north: Singles, per_turn: Singles, per_stretch: Singles,
) -> None:  # fmt: skip
    vectorize()
    for other in range(len(x)):
        east[other], north[other] = f32(x[other] - here_x), f32(y[other] - here_y)
        square = f32(max(east[other] * east[other] + north[other] * north[other], nearest))
        octave = i32(square.view(i32) & i32(-1 << MANTISSA_BITS)).view(f32)
        per_turn[other] = phases / square
        per_stretch[other] = f32(2 << (MANTISSA_BITS - ROW_SHIFT)) / octave


@kernel
def _pull(
    terms: Singles, at: Indices, step: Indices, across: Singles, beyond: Singles, run: Indices,
    number: Indices, adjoints: Singles, own: Singles, suffers: np.float32, casts: np.float32, east: Singles,
    north: Singles, per_turn: Singles, per_stretch: Singles, sums: Singles, own_sums: Singles,
) -> None:  # fmt: skip
    """Add the gradient that come of the deficits which a turbine `suffers` and `casts`; each is 0 or 1."""
    vectorize()
    directions, half = u64(len(own)), u64(len(own) // 2)
    for other in range(len(at)):
        near, stride, wind = u64(at[other]), u64(step[other]), u64(run[other] & u32((1 << RUN_SHIFT) - 1))
        far, end = stride * u64(PHASES + 1), near + u64(run[other] >> u32(RUN_SHIFT)) * u64(BLOCK)
        first, entry = u64(number[other]) * directions, u64(number[other]) * u64(2 * BLOCK)
        while True:
            opposite = wind - half if wind >= half else wind + half
            for count in range(BLOCK):
                lane = u64(count)
                place = near + lane
                low, high = terms[place], terms[place + far]
                low_rise, high_rise = terms[place + stride] - low, terms[place + far + stride] - high
                adjoint = casts * adjoints[first + wind + lane] + suffers * own[opposite + lane]
                turn = adjoint * per_turn[other] * (low_rise + beyond[other] * (high_rise - low_rise))
                stretch = adjoint * per_stretch[other] * (high - low + across[other] * (high_rise - low_rise))
                eastward = stretch * east[other] + turn * north[other]
                northward = stretch * north[other] - turn * east[other]
                sums[entry + lane] += eastward
                sums[entry + u64(BLOCK) + lane] += northward
                own_sums[lane] -= eastward
                own_sums[u64(BLOCK) + lane] -= northward
            near += u64(BLOCK)
            if near >= end:
                break
            wind = wind + u64(BLOCK) if wind + u64(BLOCK) < directions else u64(0)


@kernel
def _pull_on(sweep: Sweep, partners: Partners, own: int, suffers: float, casts: float) -> None:
    t, turbine = sweep.rose.table, int(partners.number[own])
    first, entry = turbine * sweep.rose.directions, turbine * 2 * BLOCK
    _pull(
        t.terms, t.at[:own], t.step, t.across, t.beyond, t.run, partners.number, sweep.adjoints,
        sweep.adjoints[first : first + sweep.rose.directions], f32(suffers), f32(casts), sweep.east,
        sweep.north, sweep.per_turn, sweep.per_stretch, sweep.sums[:entry], sweep.sums[entry:],
    )  # fmt: skip


@kernel
def set_adjoints(sweep: Sweep, turbine: int) -> None:
    """From a turbine's roots."""
    rose = sweep.rose
    directions, half = rose.directions, rose.directions // 2
    roots, adjoints = rose.roots[turbine * directions :], sweep.adjoints[turbine * directions :]
    for start in (0, half):
        curves = rose.curves[(int(rose.kind[turbine]) * directions + start) * (CURVE // BLOCK) :]
        weights = rose.weights[turbine * rose.stride + start :]
        _adjoints(
            roots[start : start + half],
            roots[half - start :],
            curves,
            weights,
            rose.squared,
            adjoints[start:],
        )


@kernel
def pull_pairs(sweep: Sweep, partners: Partners, own: int) -> None:
    """Add to the sums the gradient of the pairs that one of the partners makes with those before it."""
    rose, table, x, y = sweep.rose, sweep.rose.table, partners.x, partners.y
    aim(table, x, y, partners.kind, own)
    _measure(
        x[: whole_chunks(own)], y, x[own], y[own], f32(PHASES * rose.directions / (2 * math.pi)),
        f32(table.nearest), sweep.east, sweep.north, sweep.per_turn, sweep.per_stretch,
    )  # fmt: skip
    _pull_on(sweep, partners, own, 1.0, 0.0 if rose.mixed else 1.0)
    if rose.mixed:
        turn_round(table, partners.kind, partners.existing, own)
        _pull_on(sweep, partners, own, 0.0, 1.0)


@kernel
def drain(sweep: Sweep, layout: Layout, weight: float, gradient: Floats2) -> None:
    """Add so many times the sums to the gradient, and clear them."""
    rose, sums = sweep.rose, sweep.sums
    weight *= rose.unit_kw / (2 * float(DEFICIT_UNITS))
    for turbine in range(layout.count):
        entry = (rose.existing + turbine) * 2 * BLOCK
        eastward = northward = f32(0)
        for lane in range(BLOCK):
            eastward, northward = eastward + sums[entry + lane], northward + sums[entry + BLOCK + lane]
        gradient[0, turbine] += weight * eastward
        gradient[1, turbine] += weight * northward
    for entry in range((rose.existing + layout.count) * 2 * BLOCK):
        sums[entry] = 0


@kernel
def _add_resource(rose: Rose, index: int, weight: float, gradient: Floats2) -> None:
    """What a turbine gains by moving into another wind, with its wakes held."""
    turbine = rose.existing + index
    x, y = rose.x[turbine], rose.y[turbine]
    for axis, (east, north) in enumerate(((RESOURCE_STEP_M, 0.0), (0.0, RESOURCE_STEP_M))):
        for side in (1.0, -1.0):
            take_climate(rose, turbine, x + side * east, y + side * north)
            gradient[axis, index] += (
                weight * side * own_power(rose, turbine) * rose.unit_kw / (2 * RESOURCE_STEP_M)
            )
    take_climate(rose, turbine, x, y)


@kernel
def start(sweep: Sweep, layout: Layout, adjoints: Floats, gradient: Floats2) -> None:
    rose = sweep.rose
    for turbine in range(rose.existing, rose.existing + layout.count):
        set_adjoints(sweep, turbine)
        pull_pairs(sweep, sweep.everyone, turbine)
    drain(sweep, layout, adjoints[0], gradient)
    for index in range(layout.count * len(rose.resource)):
        _add_resource(rose, index, adjoints[0], gradient)


@kernel
def follow(sweep: Sweep, layout: Layout, adjoints: Floats, gradient: Floats2) -> None:
    load(sweep.rose, layout, sweep.power)
    start(sweep, layout, adjoints, gradient)


def new_sweep(rose: Rose) -> Sweep:
    by_partner = {name: np.zeros(len(rose.x), f32) for name in ("east", "north", "per_turn", "per_stretch")}
    return Sweep(
        rose=rose,
        everyone=Partners(
            number=np.arange(len(rose.x), dtype=u32),
            x=rose.x,
            y=rose.y,
            kind=rose.kind,
            existing=rose.existing,
        ),
        adjoints=aligned(rose.roots, f32),
        sums=aligned(np.zeros(len(rose.x) * 2 * BLOCK), f32),
        power=np.zeros(1),
        **by_partner,
    )
