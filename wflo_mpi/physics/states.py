"""Any wind climate as discrete states: directions and speeds, with their probabilities at a place."""

from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.farm.wind import BinnedSectors, ResourceGrid, StateTable, WeibullSectors, Wind
from wflo_mpi.physics.directions import linear_weights, spread_sectors
from wflo_mpi.physics.speeds import bins_around, bins_for, histogram_exceeded, weibull_exceeded


class WindStates:
    """Directions with the same speed distribution share a row of probabilities: direction d has `row[d]`."""

    def __init__(
        self,
        wind: Wind,
        types: Sequence[Turbine],
        directions: int,
        speeds: Sequence[float] | None = None,
        offset: float = 0.0,
        linear: bool = False,
    ) -> None:
        self.wind, self._between, self.hubs = wind, None, np.array([one.hub_height for one in types])
        if isinstance(wind, StateTable) and not wind.sectors:
            self.direction, self.speed, self.row = wind.direction, wind.speed, np.arange(len(wind.direction))
            self._uniform = np.ascontiguousarray(wind.probability[None], dtype=float)
            return
        self.direction, share = spread_sectors(wind.direction, directions, offset, linear)
        differs = np.append(True, (share[1:] != share[:-1]).any(axis=1))
        self.row, self.mix = np.cumsum(differs) - 1, share[differs]  # mix: (row, sector)
        if isinstance(wind, StateTable):
            self.speed, self._uniform = wind.speed, self.mix @ wind.probability[None]
            return
        if linear and not isinstance(wind, BinnedSectors):
            self._between = share, linear_weights(wind.direction, self.direction)
            self.row, self.mix = np.arange(directions), np.eye(directions)
        self.bins = bins_for(types, wind) if speeds is None else bins_around(np.array(speeds, dtype=float))
        self.speed = self.bins.speed
        if isinstance(wind, BinnedSectors):
            self._uniform = self.mix @ self.bins.probability(histogram_exceeded(wind, self.bins.edges))[None]
        elif isinstance(wind, WeibullSectors):
            self._uniform = self._from_weibull(*weibull_at(wind, np.zeros((1, 2))))

    def probability(self, xy: Floats2, kinds: Ints | int = 0) -> Floats3:
        """By place, row and speed. Wind that is the same everywhere has one place."""
        if isinstance(self.wind, ResourceGrid):
            return self._from_weibull(*weibull_at(self.wind, xy, self.hubs[kinds]))
        return self._uniform

    def quantiles(self, xy: Floats2, kinds: Ints) -> tuple[Floats2, Floats3]:
        """By row and place in a Weibull wind: its frequency, and the share of that below each bin's edge.

        The shares have 0 before them and 1 after.
        """
        assert isinstance(self.wind, WeibullSectors | ResourceGrid)
        sectors, scale, shape = self.at_directions(*weibull_at(self.wind, xy, self.hubs[kinds]))
        calms = sectors * (1 - weibull_exceeded(scale, shape, self.bins.edges[:1])[..., 0])
        frequency = sectors @ self.mix.T
        below = np.cumsum(np.dstack([0 * frequency, calms @ self.mix.T, self.probability(xy, kinds)]), axis=2)
        shares = np.dstack([below / np.maximum(frequency, 1e-300)[..., None], np.ones(frequency.shape)])
        return frequency.T, np.minimum(shares, 1).transpose(1, 0, 2)

    def weibull_probability(self, scale: np.ndarray, shape: np.ndarray) -> np.ndarray:
        """The probability of each speed, along a new last axis."""
        return self.bins.probability(weibull_exceeded(scale, shape, self.bins.edges))

    def at_directions(self, frequency: np.ndarray, scale: np.ndarray, shape: np.ndarray) -> list[np.ndarray]:
        """Weibull sectors, along the last axis, as `mix` takes them: interpolation makes one a direction."""
        if self._between is None:
            return [frequency, scale, shape]
        share, weights = self._between
        windy = (frequency > 0) + 1e-100  # a sector without wind has no real scale or shape
        blended = ((windy * field) @ weights.T / (windy @ weights.T) for field in (scale, shape))
        return [frequency @ share.T, *blended]

    def _from_weibull(self, *sectors: Floats2) -> Floats3:
        frequency, scale, shape = self.at_directions(*sectors)
        probability = frequency[..., None] * self.weibull_probability(scale, shape)
        return probability if self._between else self.mix @ probability


def weibull_at(
    wind: WeibullSectors | ResourceGrid, xy: Floats2, hubs: Floats | float = 0.0
) -> tuple[Floats2, Floats2, Floats2]:
    """Frequency, scale and shape by place and sector. The outermost nodes' values hold beyond them."""
    if isinstance(wind, WeibullSectors):
        return wind.frequency[None], wind.scale[None], wind.shape[None]
    (west, east, u), (south, north, v) = _cells(wind.x, xy[:, 0]), _cells(wind.y, xy[:, 1])

    def bilinear(field: Floats3) -> Floats2:
        left = field[west, south] + v * (field[west, north] - field[west, south])
        return left + u * (field[east, south] + v * (field[east, north] - field[east, south]) - left)

    fields = bilinear(wind.frequency), bilinear(wind.scale), bilinear(wind.shape)
    for hub, other in zip(wind.hubs, wind.others, strict=True):
        for field, own in zip(fields, weibull_at(other, xy), strict=True):
            np.copyto(field, own, where=np.reshape(hubs, (-1, 1)) == hub)
    return fields


def _cells(axis: Floats, values: Floats) -> tuple[np.ndarray, np.ndarray, Floats2]:
    place = np.interp(values, axis, np.arange(len(axis)))
    low = place.astype(int)
    return low, np.minimum(low + 1, len(axis) - 1), (place - low)[:, None]
