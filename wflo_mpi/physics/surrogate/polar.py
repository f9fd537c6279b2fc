"""Any model's wake as a table over distance and bearing, averaged over the width of a direction.

Rows are spaced as the floating-point numbers are, so the leading bits of a squared distance give the row. A
row holds the deficits in a run of directions, once for each of a few bearings between two directions.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Indices, Ints32, Singles, Words
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.compiled.vector import vectorize
from wflo_mpi.physics.surrogate.packed import pack, unpack
from wflo_mpi.physics.surrogate.pairs import Pairs, blend_exponent
from wflo_mpi.physics.surrogate.tables import LEAST_WITH_MANY
from wflo_mpi.physics.surrogate.waked_power import DEFICIT_UNITS
from wflo_mpi.physics.surrogate.windows import bearing_of, whole_chunks

f32, i32, u32, u64 = np.float32, np.int32, np.uint32, np.uint64
BLOCK_SHIFT, RUN_SHIFT = 4, 16
BLOCK = 1 << BLOCK_SHIFT  # directions that are computed together
PHASES = 4  # tabulated bearings from one direction to the next
ROW_SHIFT = 19  # 32 rows to a doubling of the distance
GROUP = 16
NEAREST_DIAMETERS = 0.5


class PolarTable(Struct):
    terms: Singles  # (pair of types, row, phase, direction)
    pair_size: int
    centre: Ints32  # by row: where its first phase has the direction just before the bearing
    shape: Words  # by row: how many directions the wake reaches to either side, and the step between phases
    nearest: float  # the squared distances of the first and the last row
    farthest: float
    targets: int
    mixed: bool
    at: Indices  # by partner: where its first block is in `terms`
    step: Indices
    across: Singles  # the share of the way to the next phase
    beyond: Singles  # and to the next row
    run: Indices  # the first block's direction, and above that the number of blocks
    partner: Indices  # by block
    start: Indices  # its first direction
    added: Ints32  # by block and direction: the deficit on the partner
    unused: Ints32  # by direction


def aligned(values: np.ndarray, dtype: type) -> np.ndarray:
    """A copy in which each block is one line of the processor's cache."""
    room: np.ndarray = np.zeros(len(values) + BLOCK, dtype)
    copy = room[-room.ctypes.data % 64 // room.itemsize :][: len(values)]
    copy[:] = values
    return copy


@kernel
def _aim(
    x: Floats, y: Floats, here_x: float, here_y: float, directions: np.int32, nearest: np.float32,
    farthest: np.float32, centre: Ints32, shape: Words, at: Indices, step: Indices, across: Singles,
    beyond: Singles, run: Indices,
) -> None:  # fmt: skip
    vectorize()
    per_radian, first_bits = f32(directions / (2 * math.pi)), f32(nearest).view(i32)
    for partner in range(len(x)):
        east, north = f32(x[partner] - here_x), f32(y[partner] - here_y)
        bits = i32(f32(min(max(east * east + north * north, nearest), farthest)).view(i32) - first_bits)
        row = u32(bits >> i32(ROW_SHIFT))
        beyond[partner] = f32(i32(bits & i32((1 << ROW_SHIFT) - 1))) * f32(2.0**-ROW_SHIFT)
        half, stride = unpack(shape[row])
        angle, flipped = bearing_of(east, north)
        wind = angle * per_radian + f32(0.5) * f32(directions - 1)  # from which the partner is waked
        before = np.floor(wind)
        phases = (wind - before) * f32(PHASES)
        phase = np.floor(phases)
        first = i32(i32(i32(wind - half) + i32(1)) & i32(-BLOCK))
        at[partner] = u32(centre[row] + i32(phase * stride - before) + first)
        step[partner], across[partner] = u32(i32(stride)), phases - phase
        blocks = i32(i32(i32(wind + half) - first) >> i32(BLOCK_SHIFT)) + i32(1)
        first = i32(first + (i32(directions >> 1) if flipped else i32(0)))
        run[partner] = u32(blocks << RUN_SHIFT | (i32(first - directions) if first >= directions else first))


@kernel
def _read(
    terms: Singles, at: Indices, step: Indices, across: Singles, beyond: Singles, run: Indices, existing: int,
    partner: Indices, start: Indices, added: Ints32, own: Ints32,
) -> int:  # fmt: skip
    vectorize()
    directions, half, listed = u64(len(own)), u64(len(own) // 2), u64(0)
    for direction in range(len(own)):
        own[direction] = 0
    for other in range(len(at)):
        near, stride, wind = u64(at[other]), u64(step[other]), u64(run[other] & u32((1 << RUN_SHIFT) - 1))
        far, end = stride * u64(PHASES + 1), near + u64(run[other] >> u32(RUN_SHIFT)) * u64(BLOCK)
        while True:
            opposite, entry = wind - half if wind >= half else wind + half, listed * u64(BLOCK)
            for lane in range(BLOCK):
                place = near + u64(lane)
                low, high = terms[place], terms[place + far]
                low += across[other] * (terms[place + stride] - low)
                high += across[other] * (terms[place + far + stride] - high)
                added[entry + u64(lane)] = term = i32(low + beyond[other] * (high - low))
                own[opposite + u64(lane)] += term
            partner[listed], start[listed] = other, wind
            listed, near = listed + u64(other >= existing), near + u64(BLOCK)
            if near >= end:
                break
            wind = wind + u64(BLOCK) if wind + u64(BLOCK) < directions else u64(0)
    return int(listed)


@kernel
def _read_into(table: PolarTable, existing: int, others: int, own: Ints32) -> int:
    t = table
    return _read(
        t.terms, t.at[:others], t.step, t.across, t.beyond, t.run, existing, t.partner, t.start, t.added, own
    )


@kernel
def aim(table: PolarTable, x: Floats, y: Floats, kind: Indices, turbine: int) -> None:
    """Find where the table has the deficits on a turbine from each turbine before it."""
    t = table
    _aim(
        x[: whole_chunks(turbine)], y, x[turbine], y[turbine], i32(len(t.unused)), f32(t.nearest),
        f32(t.farthest), t.centre, t.shape, t.at, t.step, t.across, t.beyond, t.run,
    )  # fmt: skip
    own_kind, at = int(kind[turbine]), t.at
    for other in range(turbine if t.mixed else 0):
        at[other] = int(at[other]) + (int(kind[other]) * t.targets + own_kind) * t.pair_size


@kernel
def turn_round(table: PolarTable, kind: Indices, existing: int, turbine: int) -> None:
    """After `aim` with mixed types: find the turbine's deficits on the others instead."""
    own_kind, at = int(kind[turbine]), table.at
    for other in range(existing, turbine):
        at[other] = int(at[other]) + (own_kind - int(kind[other])) * (table.targets - 1) * table.pair_size


@kernel
def find_blocks(
    table: PolarTable, x: Floats, y: Floats, kind: Indices, existing: int, turbine: int, own: Ints32
) -> int:
    """Fill a turbine's `own` deficits from the turbines before it, and list its deficits on them, in blocks.

    The first `existing` are not listed, since their power does not count.
    """
    aim(table, x, y, kind, turbine)
    blocks = _read_into(table, existing, turbine, own)
    if table.mixed:
        turn_round(table, kind, existing, turbine)
        _read_into(table, existing, turbine, table.unused)
    return blocks


@kernel
def add_blocks(
    partner: Indices,
    start: Indices,
    directions: np.uint64,
    sign: np.int32,
    added: Ints32,
    deficit_sums: Ints32,
) -> None:
    vectorize()
    for block in range(len(partner)):
        cell, entry = partner[block] * directions + start[block], u64(block * BLOCK)
        for step in range(BLOCK):
            deficit_sums[cell + u64(step)] += i32(sign * added[entry + u64(step)])


def build_polar_table(pairs: Pairs, farthest: float, capacity: int) -> PolarTable:
    """For `capacity` turbines up to `farthest` apart, in as many directions as the model has."""
    directions = len(pairs.model.direction)
    step, nearest = 2 * math.pi / directions, NEAREST_DIAMETERS * pairs.model.turbine.diameter
    first, last = np.array([nearest**2, max(farthest, nearest) ** 2], f32).view(i32) >> ROW_SHIFT
    # Rows come in groups of one length. Each ends with a copy of the next group's first row.
    levels = np.arange(first, last + 1, GROUP, dtype=i32)[:, None] + np.arange(GROUP + 1, dtype=i32)
    squares = (levels << ROW_SHIFT).view(f32).astype(float)
    distance = np.sqrt(squares)
    reach = np.max([pairs.reach(*pair, distance, LEAST_WITH_MANY) for pair in pairs.all], axis=0)
    # A run stays within half a turn, so that it never holds both directions of an axis.
    limit = np.minimum(np.arcsin(np.minimum(reach / distance, 1.0)) / step, directions / 4 - 2)
    half = np.maximum(limit[:, :-1], limit[:, 1:]) + 0.5 + 1 / PHASES
    padded = np.ceil(half.max(axis=1, keepdims=True)).astype(int) + BLOCK + 1 + 0 * levels
    sizes = (2 * padded + 1) * (PHASES + 1)
    centre = np.cumsum(sizes).reshape(sizes.shape) - sizes + padded
    rows = [_rows(pairs, *pair, distance.ravel(), limit.ravel(), padded.ravel(), step) for pair in pairs.all]
    blocks = capacity * (2 * math.ceil(half.max()) // BLOCK + 2)
    return PolarTable(
        terms=np.concatenate(rows),
        pair_size=sizes.sum(),
        centre=centre[:, :-1].ravel(),
        shape=pack(half, 2 * padded[:, :-1] + 1).ravel(),
        nearest=squares[0, 0],
        farthest=squares[-1, -2],
        targets=pairs.targets,
        mixed=pairs.sources > 1,
        at=np.zeros(capacity, u32),
        step=np.zeros(capacity, u32),
        across=np.zeros(capacity, f32),
        beyond=np.zeros(capacity, f32),
        run=np.zeros(capacity, u32),
        partner=np.zeros(blocks, u32),
        start=np.zeros(blocks, u32),
        added=aligned(np.zeros(blocks * BLOCK), i32),
        unused=np.zeros(directions, i32),
    )


def _rows(
    pairs: Pairs, source: int, target: int, distance: Floats, limit: Floats, padded: Ints32, step: float
) -> Singles:
    """One pair's table. The wake is sampled finely up to `limit` directions from its axis."""
    exponent, fine = pairs.wake.exponent, 64 if pairs.wake.sharp_edge else 2 * PHASES
    blend, counts = blend_exponent(exponent), np.ceil(limit * fine).astype(int)
    angle = (np.concatenate([np.arange(count) for count in counts]) + 0.5) * (step / fine)
    radius = np.repeat(distance, counts)
    samples = pairs.deficit(source, target, radius * np.cos(angle), radius * np.sin(angle)) ** blend
    rows: list[Floats2] = []
    for one_side, reach in zip(np.split(samples, np.cumsum(counts)[:-1]), padded, strict=True):
        integral = np.append(0.0, np.cumsum(one_side)) / fine
        off_axis = np.arange(-reach, reach + 1) * fine - np.arange(PHASES + 1)[:, None] * (fine // PHASES)
        low, high = (
            np.sign(end) * integral[np.minimum(np.abs(end), len(one_side))]
            for end in (off_axis - fine // 2, off_axis + fine // 2)
        )
        rows.append((high - low).ravel())
    return (np.concatenate(rows) ** (exponent / blend) * DEFICIT_UNITS).astype(f32)
