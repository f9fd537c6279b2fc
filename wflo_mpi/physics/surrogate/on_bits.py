"""The power of `on_grid`, for layouts that come as a bit for each cell.

Only the cells that differ from the last layout's change the loads. Those are integers, so the power does not
depend on which layouts came before.
"""

import numpy as np

from wflo_mpi.arrays import Ints, Ints32, Words
from wflo_mpi.compiled.bits import ONE, WORD, list_ones, lowest_one, words_for
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.compiled.vector import vectorize
from wflo_mpi.physics.surrogate.on_grid import GridPower, power_of
from wflo_mpi.physics.term import Term


class BitPower(Struct):
    grid: GridPower
    taken: Words  # the last layout
    loads: Ints32  # its loads
    cells: Ints


@kernel
def _follow(cast: Ints32, bits: Words, taken: Words, loads: Ints32) -> None:
    vectorize()
    slots = len(loads)
    for index in range(len(bits)):
        word, changed = bits[index], bits[index] ^ taken[index]
        taken[index] = word
        while changed:
            place = lowest_one(changed)
            changed &= changed - ONE
            first = np.uint64((index * WORD + place) * slots)
            negate = np.int32(np.int32((word >> np.uint64(place)) & ONE) - 1)
            for slot in range(slots):
                loads[slot] += (cast[first + np.uint64(slot)] ^ negate) - negate


@inline_kernel
def load_bits(power: BitPower, bits: Words) -> float:
    """The mean power in kW."""
    grid = power.grid
    _follow(grid.cast, bits, power.taken, power.loads)
    return power_of(grid, power.loads, power.cells[: list_ones(bits, power.cells)]) * grid.yields.unit_kw


def bit_power(term: Term) -> BitPower | None:
    """None unless the term comes from `power_on_grid`."""
    grid = term.load.owner if isinstance(term.load, Method) else None
    if not isinstance(grid, GridPower):
        return None
    cells = len(grid.cast) // len(grid.loads)
    taken = np.zeros(words_for(cells), np.uint64)
    return BitPower(grid=grid, taken=taken, loads=grid.background.copy(), cells=np.zeros(cells, np.int64))
