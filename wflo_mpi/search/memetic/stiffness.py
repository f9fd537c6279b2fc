"""How freely each turbine may move in a relaxation, by direction.

A turbine in a tight row is many times stiffer across the row than along it, and than its looser neighbours.
With one step for all, the stiffest would swing wildly while the rest crept. So each turbine notes how much
its slope has changed for each metre moved, and takes shorter steps in the ways in which that is much.
"""

import math

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import inline_kernel

Matrix = tuple[float, float, float]  # a symmetric one: xx, xy and yy
# A turbine's notes: its last slope, its last step squared, and running means of the squares of both changes.
NOTES = SLOPE_X, SLOPE_Y, LAST_STEP, STEPS, XX, XY, YY = range(7)
MEMORY = 0.6  # the weight that those means keep at each step
CAUTION = 1.2  # at 1, the stiffest turbines take Newton's step


@inline_kernel
def note_slope(notes: Floats, east: float, north: float) -> None:
    if notes[LAST_STEP] > 0:
        dx, dy = east - notes[SLOPE_X], north - notes[SLOPE_Y]
        for mean, latest in ((STEPS, notes[LAST_STEP]), (XX, dx * dx), (XY, dx * dy), (YY, dy * dy)):
            notes[mean] = MEMORY * notes[mean] + (1.0 - MEMORY) * latest
    notes[SLOPE_X], notes[SLOPE_Y] = east, north


@inline_kernel
def matrix_root(matrix: Matrix) -> Matrix:
    xx, xy, yy = matrix
    mean = math.sqrt(max(xx * yy - xy * xy, 0.0))
    scale = 1.0 / math.sqrt(xx + yy + 2.0 * mean)
    return (xx + mean) * scale, xy * scale, (yy + mean) * scale


@inline_kernel
def times(matrix: Matrix, x: float, y: float) -> tuple[float, float]:
    return matrix[0] * x + matrix[1] * y, matrix[1] * x + matrix[2] * y


@inline_kernel
def mobility(notes: Floats, pace: float, least_step: float) -> Matrix:
    """The share of the pace that the turbine takes: all where it is loose, and less where it is stiff."""
    weight = (CAUTION * pace) ** 2 / (notes[STEPS] + least_step * least_step)
    xx, xy, yy = 1.0 + weight * notes[XX], weight * notes[XY], 1.0 + weight * notes[YY]
    scale = 1.0 / max(xx * yy - xy * xy, 1.0)
    return matrix_root((yy * scale, -xy * scale, xx * scale))
