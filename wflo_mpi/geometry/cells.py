"""The cells of a grid, at whose centres turbines may stand."""

import math

from wflo_mpi.arrays import Floats, Ints2, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.rng import random_index
from wflo_mpi.compiled.struct import Struct


class Cells(Struct):
    """Only usable cells have an index. They run west to east, row by row from the south."""

    x: Floats
    y: Floats
    index: Ints2  # (row, column); -1 where a cell is not usable
    west: float
    south: float
    width: float
    height: float


@inline_kernel
def cell_at(cells: Cells, x: float, y: float) -> int:
    """The index of the grid's nearest cell, or -1."""
    rows, columns = cells.index.shape
    column = min(max(math.floor((x - cells.west) / cells.width), 0), columns - 1)
    return cells.index[min(max(math.floor((y - cells.south) / cells.height), 0), rows - 1), column]


@kernel
def snap(cells: Cells, point: Floats) -> bool:
    cell = cell_at(cells, point[0], point[1])
    point[0], point[1] = cells.x[cell], cells.y[cell]
    return cell >= 0


@kernel
def sample(cells: Cells, rng: Words, point: Floats) -> None:
    cell = random_index(rng, len(cells.x))
    point[0], point[1] = cells.x[cell], cells.y[cell]
