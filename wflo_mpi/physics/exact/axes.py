"""Wind directions as axes. Opposite directions share one, and with it all the geometry of a pair."""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Ints, Ints32
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics import wakes

BUCKETS = 2048  # of bearing, in a half turn
GAUSSIAN_REACH = 8.6  # standard deviations, beyond which a deficit is lost in the rounding of 1


class Axes(Struct):
    sin: Floats  # of each axis's bearing; they ascend from 0 to under 180 degrees
    cos: Floats
    direction: Ints  # the index of the wind that blows along axis a at 2a, and against it at 2a + 1; or -1
    before: Ints32  # by bucket from -90 to 270 degrees: the axes below it, counted from -180 degrees
    reach: float  # a wake touches no rotor beyond a cone with this radius at the turbine
    spread: float  # and this half angle, in radians


def build_axes(direction: Floats, wake: wakes.Wake, ct: float, most: int) -> list[Axes]:
    """Groups of at most `most` axes, for wakes with thrust coefficients up to `ct`."""
    backwards, bearing = np.divmod((direction + 180.0) % 360.0, 180.0)
    order = np.argsort(bearing)
    bearing, backwards = bearing[order], backwards[order].astype(np.int64)
    is_new = np.append(True, (np.diff(bearing) > 1e-12) | (np.diff(backwards) == 0))
    angles, winds = np.radians(bearing[is_new]), np.full((is_new.sum(), 2), -1)
    winds[np.cumsum(is_new) - 1, backwards] = order
    groups = np.array_split(np.arange(len(angles)), math.ceil(len(angles) / most))
    return [_axes(angles[group], winds[group].ravel(), *_cone(wake, ct)) for group in groups]


def _axes(angle: Floats, direction: Ints, radius: float, slope: float) -> Axes:
    edges = (np.arange(2 * BUCKETS + 2) / BUCKETS - 0.5) * math.pi
    return Axes(
        sin=np.sin(angle),
        cos=np.cos(angle),
        direction=direction,
        before=np.searchsorted(np.concatenate([angle - math.pi, angle, angle + math.pi]), edges).astype(
            np.int32
        ),
        reach=radius / math.hypot(1, slope),
        spread=math.atan(slope),
    )


def _cone(wake: wakes.Wake, ct: float) -> tuple[float, float]:
    if wake.model == wakes.IEA37:
        return GAUSSIAN_REACH * wake.radius * math.sqrt(0.5), GAUSSIAN_REACH * wake.k
    start = wakes.start_radius(wake, ct) if wake.expanded else wake.radius
    return start + (wake.radius if wake.overlap == wakes.AREA else 0.0), wake.k
