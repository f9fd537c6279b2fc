"""Linear and bilinear look-ups for kernels. Beyond its ends, a table holds its last values."""

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import inline_kernel, kernel

Place = tuple[int, int, float]  # on an axis: the entries on either side, and the share of the way between


@kernel
def locate(axis: Floats, value: float) -> Place:
    """On an ascending axis."""
    low, high = 0, len(axis) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if axis[middle] <= value else (low, middle)
    share = (value - axis[low]) / (axis[high] - axis[low]) if high > low else 0.0
    return low, high, min(max(share, 0.0), 1.0)


@inline_kernel
def locate_evenly(steps: float, size: int) -> Place:
    """So many steps along an evenly spaced axis of at least two entries."""
    steps = min(max(steps, 0.0), size - 1.0)
    low = min(int(steps), size - 2)
    return low, low + 1, steps - low


@inline_kernel
def bilinear(table: Floats2, row: Place, column: Place) -> float:
    (top, bottom, down), (left, right, across) = row, column
    upper = table[top, left] + across * (table[top, right] - table[top, left])
    lower = table[bottom, left] + across * (table[bottom, right] - table[bottom, left])
    return upper + down * (lower - upper)
