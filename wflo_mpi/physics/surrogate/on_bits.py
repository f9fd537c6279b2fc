"""The power of `on_grid`, for layouts that come as a bit for each cell.

Only the cells that differ from the last layout's change the deficit sums, and only the turbines in their
wakes change their power. Both are integers, so the result does not depend on which layouts came before.
"""

import numpy as np

from wflo_mpi.arrays import Indices, Indices2, Ints, Ints32, Ints32x2, Singles, Words, Words2
from wflo_mpi.compiled.bits import bit_at, list_for, list_ones, packed_rows
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.compiled.vector import vectorize
from wflo_mpi.physics.surrogate.on_grid import GridPower
from wflo_mpi.physics.surrogate.waked_power import power_units
from wflo_mpi.physics.term import Term

u64 = np.uint64


class BitPower(Struct):
    grid: GridPower
    slots: Indices2  # by cell: those that a turbine there wakes, and then some that it does not
    casts: Ints32x2  # by cell: its deficits on them
    waked: Words2  # by cell: itself, and those that a turbine there wakes
    touched: Words  # those of all changed cells together; 0 between calls
    taken: Words  # the last layout
    deficit_sums: Ints32  # by slot
    units: Ints  # by cell: its power, or 0 if it is free
    changed: Ints
    stale: Ints  # the taken cells whose power may have changed
    total: int = 0


@inline_kernel
def _follow(power: BitPower, bits: Words) -> int:
    """Bring the deficit sums up to date. List the stale cells, and count them."""
    taken, changed, deficit_sums, slots, casts = (
        power.taken,
        power.changed,
        power.deficit_sums,
        power.slots,
        power.casts,
    )
    waked, touched, units, total = power.waked, power.touched, power.units, power.total
    changes = stale = 0
    for word in range(len(bits)):
        changes = list_ones(bits[word] ^ taken[word], word, changed, changes)
    for change in range(changes):
        cell = u64(changed[change])
        sign = 2 * bit_at(bits, cell) - 1
        for entry in range(slots.shape[1]):
            deficit_sums[slots[cell, entry]] += sign * casts[cell, entry]
        for word in range(len(bits)):
            touched[word] |= waked[cell, word]
        total, units[cell] = total - units[cell], 0
    power.total = total
    for word in range(len(bits)):
        stale = list_ones(touched[word] & bits[word], word, power.stale, stale)
        taken[word], touched[word] = bits[word], 0
    return stale


@kernel
def _sum_run(
    deficit_sums: Ints32, gross: Singles, row: Indices, share: Words, last_knot: np.float32, squared: bool
) -> int:
    vectorize()
    total = 0
    for slot in range(len(deficit_sums)):
        total += int(power_units(share, last_knot, squared, gross[slot], row[slot], deficit_sums[slot]))
    return total


@inline_kernel
def load_bits(power: BitPower, bits: Words) -> float:
    """The mean power in kW."""
    count = _follow(power, bits)
    grid, deficit_sums, stale, units, total = (
        power.grid,
        power.deficit_sums,
        power.stale,
        power.units,
        power.total,
    )
    gross, row, directions, waked = grid.gross, grid.row, grid.directions, grid.waked
    share, last_knot, squared = waked.share, np.float32(waked.last_knot), waked.squared
    for place in range(count):
        cell = u64(stale[place])
        if directions == 1:
            now = int(power_units(share, last_knot, squared, gross[cell], row[cell], deficit_sums[cell]))
        else:
            run = slice(stale[place] * directions, (stale[place] + 1) * directions)
            now = _sum_run(deficit_sums[run], gross[run], row[run], share, last_knot, squared)
        total += now - units[cell]
        units[cell] = now
    power.total = total
    return total * waked.unit_kw


def bit_power(term: Term) -> BitPower | None:
    """None unless the term comes from `power_on_grid`."""
    grid = term.load.owner if isinstance(term.load, Method) else None
    if not isinstance(grid, GridPower):
        return None
    cast = grid.cast.reshape(-1, len(grid.deficit_sums))
    cells = len(cast)
    # Rows are equally long, so that the end of the loop over one is never mispredicted.
    slots = np.argsort(cast == 0, axis=1, kind="stable")[:, : np.count_nonzero(cast, axis=1).max()]
    waked = packed_rows((grid.reach[1::2] > 0).reshape(cells, cells) | np.eye(cells, dtype=bool))
    return BitPower(
        grid=grid,
        slots=slots.astype(np.uint32),
        casts=np.take_along_axis(cast, slots, axis=1),
        waked=waked,
        touched=np.zeros_like(waked[0]),
        taken=np.zeros_like(waked[0]),
        deficit_sums=grid.background.copy(),
        units=np.zeros(cells, np.int64),
        changed=list_for(cells),
        stale=list_for(cells),
    )
