"""Mean power on a small grid, from pairs' deficits that are computed once. For one type, and no coupling."""

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Indices, Ints, Ints2, Ints32, Singles, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.compiled.vector import vectorize
from wflo_mpi.physics.surrogate.folding import Folded
from wflo_mpi.physics.surrogate.waked_power import (
    DEFICIT_UNITS,
    WakedPower,
    build_waked_power,
    power_units,
    resource_at,
)
from wflo_mpi.physics.term import Layout, Term

MOST_PAIR_VALUES = 2_000_000  # a larger table no longer fits a processor's cache, and stops paying
VECTOR = 16
u32 = np.uint32


class GridPower(Struct):
    """A slot is a cell in a direction: cell * directions + direction."""

    waked: WakedPower
    directions: int
    index: Ints2  # the cell in each row and column
    frame: Floats  # west, south, and the cells per metre to the east and to the north
    cast: Ints32  # (source cell, slot): deficits
    reach: Ints32  # (source cell, target cell, 2): the run of directions that holds all that are not zero
    background: Ints32  # by slot: from the existing turbines
    deficit_sums: Ints32  # by slot, whether its cell is occupied or not
    gross: Singles
    row: Indices
    cell: Ints  # by turbine
    slots: Indices
    total: int = 0


@inline_kernel
def _cell_at(power: GridPower, x: float, y: float) -> int:
    frame = power.frame
    return power.index[np.uint64(int((y - frame[1]) * frame[3])), np.uint64(int((x - frame[0]) * frame[2]))]


@kernel
def _add_casts(cast: Ints32, cells: Ints, deficit_sums: Ints32) -> None:
    vectorize()
    slots, whole = len(deficit_sums), len(cells) // 4 * 4
    for turbine in range(0, whole, 4):  # four at a time, to pass over the sums less often
        a, b = cast[cells[turbine] * slots :], cast[cells[turbine + 1] * slots :]
        c, d = cast[cells[turbine + 2] * slots :], cast[cells[turbine + 3] * slots :]
        for slot in range(slots):
            deficit_sums[slot] += a[slot] + b[slot] + c[slot] + d[slot]
    for turbine in range(whole, len(cells)):
        a = cast[cells[turbine] * slots :]
        for slot in range(slots):
            deficit_sums[slot] += a[slot]


@kernel
def _sum_power(
    slots: Indices,
    deficit_sums: Ints32,
    gross: Singles,
    row: Indices,
    share: Words,
    last_knot: np.float32,
    squared: bool,
) -> int:
    vectorize()
    total = 0
    for entry in range(len(slots)):
        slot = slots[entry]
        total += int(power_units(share, last_knot, squared, gross[slot], row[slot], deficit_sums[slot]))
    return total


@kernel
def _power_of(power: GridPower, cells: Ints) -> int:
    directions, slots, waked = power.directions, power.slots, power.waked
    if directions == 1:
        for turbine in range(len(cells)):
            slots[turbine] = cells[turbine]
    else:
        for turbine in range(len(cells)):
            first = cells[turbine] * directions
            for direction in range(directions):
                slots[np.uint64(turbine * directions + direction)] = first + direction
    # A spare slot, which yields nothing, fills the last vector: a scalar tail would cost more than the rest.
    count = len(cells) * directions
    for entry in range(VECTOR):
        slots[np.uint64(count + entry)] = len(power.gross) - 1
    used = slots[: (count + VECTOR - 1) // VECTOR * VECTOR]
    return _sum_power(
        used,
        power.deficit_sums,
        power.gross,
        power.row,
        waked.share,
        np.float32(waked.last_knot),
        waked.squared,
    )


@inline_kernel
def _settle(power: GridPower, count: int, measures: Floats) -> None:
    power.total = _power_of(power, power.cell[:count])
    measures[0] = power.total * power.waked.unit_kw


@kernel
def load(power: GridPower, layout: Layout, measures: Floats) -> None:
    cell, x, y, deficit_sums, background = (
        power.cell,
        layout.x,
        layout.y,
        power.deficit_sums,
        power.background,
    )
    for turbine in range(layout.count):
        cell[turbine] = _cell_at(power, x[turbine], y[turbine])
    for slot in range(len(deficit_sums)):
        deficit_sums[slot] = background[slot]
    _add_casts(power.cast, cell[: layout.count], deficit_sums)
    _settle(power, layout.count, measures)


@kernel
def lift(power: GridPower, layout: Layout, index: int, measures: Floats) -> None:
    deficit_sums = power.deficit_sums
    cast = power.cast[power.cell[index] * len(deficit_sums) :]
    for slot in range(len(deficit_sums)):
        deficit_sums[slot] -= cast[slot]
    power.cell[index] = power.cell[layout.count - 1]
    _settle(power, layout.count - 1, measures)


@kernel
def place(power: GridPower, layout: Layout, x: float, y: float, measures: Floats) -> None:
    power.cell[layout.count] = _cell_at(power, x, y)
    _add_casts(power.cast, power.cell[layout.count : layout.count + 1], power.deficit_sums)
    _settle(power, layout.count + 1, measures)


@kernel
def probe(power: GridPower, layout: Layout, x: float, y: float, measures: Floats) -> None:
    new = power.cell[layout.count] = _cell_at(power, x, y)
    total = power.total + _power_of(power, power.cell[layout.count : layout.count + 1])
    deficit_sums, gross, row, share = power.deficit_sums, power.gross, power.row, power.waked.share
    cast, last_knot = power.cast[new * len(deficit_sums) :], np.float32(power.waked.last_knot)
    squared = power.waked.squared
    reach = power.reach[new * 2 * ((len(gross) - 1) // power.directions) :]
    for cell in power.cell[: layout.count]:
        for direction in range(reach[2 * cell], reach[2 * cell + 1]):
            slot = np.uint64(cell * power.directions + direction)
            if cast[slot]:
                total += int(
                    power_units(
                        share, last_knot, squared, gross[slot], row[slot], deficit_sums[slot] + cast[slot]
                    )
                )
                total -= int(
                    power_units(share, last_knot, squared, gross[slot], row[slot], deficit_sums[slot])
                )
    measures[0] = total * power.waked.unit_kw


def _cast(folded: Folded, source: Floats, centres: Floats2) -> Ints32:
    """A turbine's deficit sums, by slot."""
    towards, (east, north) = np.radians(folded.direction + 180.0), (centres - source).T[..., None]
    sin, cos = np.sin(towards), np.cos(towards)
    deficit = folded.pairs.deficit(0, 0, east * sin + north * cos, east * cos - north * sin)
    deficit_sums = np.where((east != 0) | (north != 0), deficit**folded.pairs.wake.exponent, 0.0)
    return np.rint(deficit_sums * float(DEFICIT_UNITS)).astype(np.int32).ravel()


def power_on_grid(
    folded: Folded, existing: Floats2, most: int, centres: Floats2, index: Ints2, frame: Floats
) -> Term:
    """The mean power in kW of up to `most` turbines at `centres`, which `index` and `frame` locate."""
    cells, directions = len(centres), len(folded.direction)
    waked = build_waked_power(folded, np.arange(directions), directions)
    gross, row = np.zeros((cells, directions), np.float32), np.zeros((cells, directions), u32)
    for cell, (x, y) in enumerate(centres):
        resource_at(waked, 0, x, y, gross[cell], row[cell])

    cast = np.array([_cast(folded, source, centres) for source in np.vstack([centres, existing])])
    touched = cast[:cells].reshape(cells, cells, directions) != 0
    reach = np.stack([touched.argmax(axis=2), directions - touched[..., ::-1].argmax(axis=2)], axis=2)
    cast = np.pad(cast, ((0, 0), (0, 64 - cast.shape[1] % 64)))  # whole vectors
    power = GridPower(
        waked=waked,
        directions=directions,
        index=index,
        frame=frame,
        cast=cast[:cells].ravel(),
        reach=(reach * touched.any(axis=2, keepdims=True)).ravel(),
        background=cast[cells:].sum(axis=0),
        deficit_sums=np.zeros(cast.shape[1], np.int32),
        gross=np.pad(gross.ravel(), (0, 1)),
        row=np.pad(row.ravel(), (0, 1)),
        cell=np.zeros(most + 1, np.int64),
        slots=np.zeros((most + 1) * directions + VECTOR, u32),
    )
    return Term(**methods_of(power, load, lift, probe, place))
