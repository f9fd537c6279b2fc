"""How far points lie within the site, as a constraint for a gradient method."""

import math

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.geometry.region import Region, contains, project

STEP_M = 1e-3  # differences, because the line to the nearest point has no direction on the edge itself


@kernel
def _depth(region: Region, x: float, y: float) -> float:
    distance = math.sqrt(project(region, x, y)[2])
    return distance if contains(region, x, y) else -distance


@kernel
def measure_depths(region: Region, xy: Floats2, depths: Floats, gradient: Floats2) -> None:
    """Each point's distance from the edge, negative outside, and its gradient."""
    for point in range(len(xy)):
        x, y = xy[point, 0], xy[point, 1]
        depths[point] = _depth(region, x, y)
        gradient[point, 0] = (_depth(region, x + STEP_M, y) - _depth(region, x - STEP_M, y)) / (2 * STEP_M)
        gradient[point, 1] = (_depth(region, x, y + STEP_M) - _depth(region, x, y - STEP_M)) / (2 * STEP_M)
