"""The power over the continuous rose, as turbines come and go. A move costs O(N)."""

import numpy as np

from wflo_mpi.arrays import Floats, Indices, Ints32, Singles
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.vector import vectorize
from wflo_mpi.physics.surrogate.polar import BLOCK, add_blocks, find_blocks
from wflo_mpi.physics.surrogate.resource import local_wind
from wflo_mpi.physics.surrogate.rose_curves import CURVE, Rose, coupled_units, wake_units
from wflo_mpi.physics.surrogate.waked_power import root_of
from wflo_mpi.physics.term import Layout

f32, i32, u32, u64 = np.float32, np.int32, np.uint32, np.uint64


@inline_kernel
def _drain(lanes: Ints32) -> int:
    total = 0
    for lane in range(BLOCK):
        total += int(lanes[lane])
        lanes[lane] = 0
    return total


@kernel
def _partners_change(
    partner: Indices, start: Indices, added: Ints32, sign: np.int32, kind: Indices, directions: np.uint64,
    curves: Singles, weights: Singles, stride: np.uint64, squared: bool, deficit_sums: Ints32, roots: Singles,
    units: Ints32, fresh_roots: Singles, fresh_units: Ints32, lanes: Ints32,
) -> int:  # fmt: skip
    vectorize()
    half = directions >> u64(1)
    for block in range(len(partner)):
        first, wind, entry = partner[block] * directions, u64(start[block]), u64(block * BLOCK)
        cell, opposite = first + wind, first + (wind - half if wind >= half else wind + half)
        at = (kind[partner[block]] * directions + wind) * u64(CURVE // BLOCK)
        climate = partner[block] * stride + wind
        for step in range(BLOCK):
            lane = u64(step)
            root, other = (
                root_of(deficit_sums[cell + lane] + sign * added[entry + lane]),
                roots[opposite + lane],
            )
            value = wake_units(curves, at + lane, weights[climate + lane], root, squared)
            fresh_roots[entry + lane], fresh_units[entry + lane] = root, value
            after = i32(value + coupled_units(curves, at + lane, root, other))
            before = i32(units[cell + lane] + coupled_units(curves, at + lane, roots[cell + lane], other))
            lanes[lane] += i32(after - before)
    return _drain(lanes)


@kernel
def _turbine_units(
    deficit_sums: Ints32,
    curves: Singles,
    weights: Singles,
    squared: bool,
    roots: Singles,
    units: Ints32,
    lanes: Ints32,
) -> int:
    vectorize()
    half = len(deficit_sums) // 2
    for start in range(0, 2 * half, BLOCK):
        for step in range(BLOCK):
            wind, at = u64(start + step), u64(start * (CURVE // BLOCK) + step)
            roots[wind] = root_of(deficit_sums[wind])
            units[wind] = wake_units(curves, at, weights[wind], roots[wind], squared)
            lanes[u64(step)] += units[wind]
    for start in range(0, half, BLOCK):
        for step in range(BLOCK):
            wind, at = u64(start + step), u64(start * (CURVE // BLOCK) + step)
            lanes[u64(step)] += coupled_units(curves, at, roots[wind], roots[wind + u64(half)])
    return _drain(lanes)


@kernel
def _copy_blocks(
    partner: Indices, start: Indices, directions: np.uint64, fresh_roots: Singles, fresh_units: Ints32,
    roots: Singles, units: Ints32,
) -> None:  # fmt: skip
    vectorize()
    for block in range(len(partner)):
        cell, entry = partner[block] * directions + start[block], u64(block * BLOCK)
        for step in range(BLOCK):
            lane = u64(step)
            roots[cell + lane], units[cell + lane] = fresh_roots[entry + lane], fresh_units[entry + lane]


@kernel
def own_power(rose: Rose, turbine: int) -> int:
    first, kind = turbine * rose.directions, int(rose.kind[turbine])
    curves = rose.curves[kind * rose.directions * (CURVE // BLOCK) :]
    own = rose.deficit_sums[first : first + rose.directions]
    return rose.gross[turbine] + _turbine_units(
        own,
        curves,
        rose.weights[turbine * rose.stride :],
        rose.squared,
        rose.roots[first:],
        rose.units[first:],
        rose.lanes,
    )


@inline_kernel
def take_climate(rose: Rose, turbine: int, x: float, y: float) -> None:
    kind, share = int(rose.kind[turbine]), 1.0
    for resource in rose.resource:
        share = local_wind(resource, kind, x, y, rose.weights[turbine * rose.stride :])
    rose.gross[turbine] = int(share * rose.usual_gross[kind])


@kernel
def _stand(rose: Rose, turbine: int, kind: int, x: float, y: float) -> int:
    """Sum the deficits on a turbine from those before it, and count the blocks in which it wakes new ones."""
    rose.x[turbine], rose.y[turbine], rose.kind[turbine] = x, y, kind
    take_climate(rose, turbine, x, y)
    deficit_sums = rose.deficit_sums[turbine * rose.directions : (turbine + 1) * rose.directions]
    return find_blocks(rose.table, rose.x, rose.y, rose.kind, rose.existing, turbine, deficit_sums)


@kernel
def _change(rose: Rose, blocks: int, sign: int) -> int:
    """What the partners gain when the blocks' deficits are added (1) or taken away (-1)."""
    table = rose.table
    return _partners_change(
        table.partner[:blocks], table.start, table.added, i32(sign), rose.kind, u64(rose.directions),
        rose.curves, rose.weights, u64(rose.stride), rose.squared, rose.deficit_sums, rose.roots, rose.units,
        rose.fresh_roots, rose.fresh_units, rose.lanes,
    )  # fmt: skip


@kernel
def _commit(rose: Rose, blocks: int, sign: int) -> None:
    table, directions = rose.table, u64(rose.directions)
    partner = table.partner[:blocks]
    add_blocks(partner, table.start, directions, i32(sign), table.added, rose.deficit_sums)
    _copy_blocks(partner, table.start, directions, rose.fresh_roots, rose.fresh_units, rose.roots, rose.units)


@kernel
def load(rose: Rose, layout: Layout, measures: Floats) -> None:
    existing, table = rose.existing, rose.table
    for turbine in range(layout.count):
        kind = layout.kind[turbine] if rose.mixed else 0
        blocks = _stand(rose, existing + turbine, kind, layout.x[turbine], layout.y[turbine])
        add_blocks(
            table.partner[:blocks], table.start, u64(rose.directions), i32(1), table.added, rose.deficit_sums
        )
    rose.total = 0
    for turbine in range(layout.count):
        rose.total += own_power(rose, existing + turbine)
    measures[0] = rose.total * rose.unit_kw


@kernel
def _try(rose: Rose, layout: Layout, x: float, y: float) -> tuple[int, int]:
    """The total with the turbine in hand added, and the number of its blocks."""
    turbine = rose.existing + layout.count
    blocks = _stand(rose, turbine, layout.kind[layout.count] if rose.mixed else 0, x, y)
    return rose.total + own_power(rose, turbine) + _change(rose, blocks, 1), blocks


@kernel
def probe(rose: Rose, layout: Layout, x: float, y: float, measures: Floats) -> None:
    measures[0] = _try(rose, layout, x, y)[0] * rose.unit_kw


@kernel
def place(rose: Rose, layout: Layout, x: float, y: float, measures: Floats) -> None:
    rose.total, blocks = _try(rose, layout, x, y)
    _commit(rose, blocks, 1)
    measures[0] = rose.total * rose.unit_kw


@kernel
def lift(rose: Rose, layout: Layout, index: int, measures: Floats) -> None:
    gone, last, directions = rose.existing + index, rose.existing + layout.count - 1, rose.directions
    x, y, kind, lost = rose.x[gone], rose.y[gone], int(rose.kind[gone]), own_power(rose, gone)
    rose.x[gone], rose.y[gone], rose.kind[gone] = rose.x[last], rose.y[last], rose.kind[last]
    deficit_sums, roots, units = rose.deficit_sums, rose.roots, rose.units
    for direction in range(directions):
        here, there = u64(gone * directions + direction), u64(last * directions + direction)
        deficit_sums[here], roots[here], units[here] = deficit_sums[there], roots[there], units[there]
    rose.gross[gone] = rose.gross[last]
    for direction in range(rose.stride):
        rose.weights[u64(gone * directions + direction)] = rose.weights[u64(last * directions + direction)]
    blocks = _stand(rose, last, kind, x, y)
    rose.total += _change(rose, blocks, -1) - lost
    _commit(rose, blocks, -1)
    measures[0] = rose.total * rose.unit_kw
