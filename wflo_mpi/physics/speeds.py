"""Turning a distribution of wind speeds into a few speeds with a probability each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.farm.turbine import CubicPower, Curve, Turbine
from wflo_mpi.farm.wind import BinnedSectors, ResourceGrid, WeibullSectors
from wflo_mpi.physics.curves import running_range

STRONGEST_STORM = 120.0  # m/s
# Pieces of 1 m/s wherever turbines run, and wider ones in the far tail that only an uncapped law reaches.
PIECE_EDGES = np.concatenate([np.arange(30.0), np.arange(30.0, STRONGEST_STORM, 3.0)])
GAUSS_POINT = 1 / math.sqrt(3)


@dataclass(frozen=True, eq=False)
class SpeedBins:
    speed: Floats
    edges: Floats  # one more than the speeds
    gaussian: bool = False  # whether each two speeds are the Gauss points of the piece that their bins fill

    def probability(self, exceeded: np.ndarray) -> np.ndarray:
        """From how often each edge is exceeded, along the last axis."""
        mass = exceeded[..., :-1] - exceeded[..., 1:]
        if self.gaussian:
            # Simpson's rule gives each piece's mean speed, and this split has that mean.
            lower, upper = mass[..., 0::2], mass[..., 1::2]
            whole = lower + upper
            upper[...] = np.clip(whole / 2 + GAUSS_POINT * (upper - lower), 0, whole)
            lower[...] = whole - upper
        return mass


def bins_around(speed: Floats) -> SpeedBins:
    """Bins that reach halfway to the next speed, and as far beyond the ends."""
    first, last = np.diff(speed)[[0, -1]] if len(speed) > 1 else (1.0, 1.0)
    middles = (speed[1:] + speed[:-1]) / 2
    return SpeedBins(speed, np.array([max(speed[0] - first / 2, 0.0), *middles, speed[-1] + last / 2]))


def bins_for(types: Sequence[Turbine], wind: WeibullSectors | BinnedSectors | ResourceGrid) -> SpeedBins:
    """Two-point Gauss quadrature from cut-in to cut-out, on pieces that end where power or wind bend."""
    ranges = np.array([np.divide(running_range(turbine.power), turbine.speed_up) for turbine in types])
    cut_in, cut_out = ranges.min(), ranges.max()
    top = max(min(cut_out, _fastest(wind)), cut_in + 1e-3)
    marks = [PIECE_EDGES, *ranges, *(_sharpest_bends(turbine.power) / turbine.speed_up for turbine in types)]
    if isinstance(wind, BinnedSectors):
        marks.append(wind.speed_edges)
    ends = np.unique(np.clip(np.concatenate([*marks, [cut_in, top]]), cut_in, top))
    middle, half = (ends[1:] + ends[:-1]) / 2, np.diff(ends) / 2
    speed = np.column_stack([middle - GAUSS_POINT * half, middle + GAUSS_POINT * half]).ravel()
    return SpeedBins(speed, np.sort(np.concatenate([ends, middle])), gaussian=True)


def _sharpest_bends(power: Curve | CubicPower) -> Floats:
    if isinstance(power, CubicPower):
        return np.array([power.rated_speed])
    bend = np.abs(np.diff(np.diff(power.value) / np.diff(power.speed)))
    return power.speed[1:-1][np.argsort(bend, kind="stable")[-4:]]


def _fastest(wind: WeibullSectors | BinnedSectors | ResourceGrid) -> float:
    if isinstance(wind, BinnedSectors):
        return float(wind.speed_edges[-1])
    # It is exceeded e**-25 of the time.
    grids = (wind, *wind.others) if isinstance(wind, ResourceGrid) else (wind,)
    logarithm = max(float((np.log(one.scale) + math.log(25) / one.shape).max()) for one in grids)
    return math.ceil(math.exp(min(logarithm, math.log(STRONGEST_STORM - 0.5))))


def weibull_exceeded(scale: np.ndarray, shape: np.ndarray, speed: Floats) -> np.ndarray:
    """How often each speed is exceeded, along a new last axis."""
    with np.errstate(over="ignore"):  # an infinite exponent rightly gives 0
        return np.exp(-((speed / scale[..., None]) ** shape[..., None]))


def histogram_exceeded(wind: BinnedSectors, speed: Floats) -> np.ndarray:
    """How often the wind comes from each sector and exceeds each speed."""
    above = np.pad(np.cumsum(wind.probability[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
    return np.array([np.interp(speed, wind.speed_edges, sector) for sector in above])
