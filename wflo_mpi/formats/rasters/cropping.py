"""The part of a file's grid that covers a site, on nodes in the site's own coordinates.

GDAL's warper does not serve here: it has no uneven axes, and loses the cells beyond a seam in longitude.
"""

import math
from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.errors import InputError
from wflo_mpi.farm.raster import Raster, filled
from wflo_mpi.formats.rasters.grid import MOST_NODES, Grid, is_even

MOST_CELLS_READ = 100_000_000
FINE_NODES = 250_000  # a resampled grid gets up to four nodes to a cell's side, within this count
USUAL_MARKS = (999, 9999, 32767, 32768, 65535, 99999, 999999)  # for no data, with either sign


def cropped(
    grid: Grid, key: str, bounds: Sequence[float], crs: str | None, no_data: Sequence[float], cell: float
) -> Raster:
    """A grid in the site's own system keeps its nodes. Cells finer than `cell` are averaged."""
    from scipy.ndimage import uniform_filter

    x, y = _nodes(grid, key, np.reshape(bounds, (2, 2)), crs, cell)
    indices = grid.indices(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), crs)
    first = np.clip(np.floor(indices.min(axis=0)), 0, [len(grid.x) - 1, len(grid.y) - 1]).astype(int)
    beyond = np.clip(np.ceil(indices.max(axis=0)) + 1, first + 1, [len(grid.x), len(grid.y)]).astype(int)
    if np.prod(beyond - first) > MOST_CELLS_READ:
        raise InputError(f"{grid.source}: over {MOST_CELLS_READ:,} of its cells cover the site; coarsen it")
    values = _without_marks(grid.read(slice(first[1], beyond[1]), slice(first[0], beyond[0])), no_data)
    classes = _are_classes(values) and not grid.unit if grid.classes is None else grid.classes
    values, indices = filled(values, known := np.isfinite(values)), indices - first
    if cell and not classes:
        across = np.abs(indices[[1, len(x)]] - indices[0]).max(axis=0)[::-1]
        values = uniform_filter(values, 2 * (np.minimum(across, values.shape) // 2).astype(int) + 1)
    window, shape = Raster(key, values, known, 0, 0, 1, 1, classes=classes), (len(y), len(x))
    values, known = window.at(indices).reshape(shape), window.known_at(indices).reshape(shape)
    width, height = (float(np.ptp(axis)) / (len(axis) - 1) for axis in (x, y))
    return Raster(key, values, known, x.item(0), y.item(0), width, height, classes=classes)


def _nodes(grid: Grid, key: str, corners: Floats2, crs: str | None, cell: float) -> tuple[Floats, Floats]:
    (low, high), area = corners, float(np.prod(np.ptp(corners, axis=0)))
    origin = np.array([grid.x[0], grid.y[0]])
    steps = np.array([np.ptp(axis) / (len(axis) - 1) for axis in (grid.x, grid.y)])
    if not (
        is_even(grid.x) and is_even(grid.y) and np.abs(grid.along_axes(corners, crs) - corners).max() < 0.01
    ):
        near = grid.indices((low + high) / 2 + [[0, 0], [1, 0], [0, 1]], crs)
        side = 1 / (np.hypot(*(near[1:] - near[0])).max() or 10 / math.sqrt(area))  # the shorter, in metres
        origin, steps = low, np.full(2, np.clip(math.sqrt(area / FINE_NODES), side / 4, side))
    steps = np.maximum(steps, cell)
    if area / steps.prod() > MOST_NODES:
        raise InputError(
            f"{grid.source}: its cells of {steps.min():.3g} m are too many for this site. To merge them, "
            f"set {key}.cell to {math.ceil(math.sqrt(area / MOST_NODES))} or more"
        )
    first, last = np.floor((low - origin) / steps) - 1, np.ceil((high - origin) / steps) + 1
    x, y = (origin[axis] + steps[axis] * np.arange(first[axis], last[axis] + 1) for axis in range(2))
    return x, y


def _without_marks(values: Floats2, no_data: Sequence[float]) -> Floats2:
    """NaN for the given marks, which may be rounded, and for a usual one that stands far from all else."""
    values = np.where(np.abs(values) < 1e19, values, np.nan)
    for mark in no_data:
        values[np.isclose(values, mark, rtol=1e-5, atol=0)] = np.nan
    usual = np.isin(np.trunc(np.abs(values)), USUAL_MARKS)
    low, high = (extreme(values[~usual], initial=0) for extreme in (np.nanmin, np.nanmax))
    return np.where(usual & ((0.9 * values < low) | (0.9 * values > high)), np.nan, values)


def _are_classes(values: Floats2) -> bool:
    """Whole numbers, in patches: most neighbours are equal."""
    steps = (np.diff(values, axis=axis) for axis in range(2))
    equal = sum((step == 0).sum() / max(np.isfinite(step).sum(), 1) for step in steps) / 2
    return bool(equal > 0.5 and not np.nan_to_num(values % 1).any())
