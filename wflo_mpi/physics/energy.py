"""The exact mean power of a layout, in double precision."""

from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.errors import InputError
from wflo_mpi.farm.turbine import Curve, Turbine
from wflo_mpi.farm.wind import ResourceGrid, WeibullSectors, Wind
from wflo_mpi.physics import wakes
from wflo_mpi.physics.curves import thrust_in, value_at
from wflo_mpi.physics.gecco import BinnedPower
from wflo_mpi.physics.states import WindStates, weibull_at
from wflo_mpi.physics.sweep import sweep


class EnergyModel:
    """Sector data is spread over `directions`, moved on by `offset` steps, and binned at `speeds`."""

    def __init__(
        self,
        wind: Wind,
        turbine: Turbine,
        wake: wakes.Wake,
        directions: int,
        speeds: Sequence[float] | None = None,
        offset: float = 0.0,
    ) -> None:
        self.wind, self.turbine, self.wake, self.thrust = wind, turbine, wake, thrust_in(wake, turbine)
        self.binned_power = None
        if wake.model == wakes.GECCO:
            directions, offset = len(wind.direction), 0.0
            if isinstance(wind, WeibullSectors | ResourceGrid) and speeds is None:
                self.binned_power = BinnedPower(turbine.power)
        self.states = WindStates(wind, turbine.power, directions, speeds, offset)
        self.direction = self.states.direction
        self._free_kw = value_at(turbine.power, self.states.speed)

    def mean_power(self, xy: Floats2) -> Floats2:
        """In kW by turbine and direction, each weighted by its probability."""
        _refuse_coincident(xy)
        curve = self.thrust if isinstance(self.thrust, Curve) else None
        knots, ct = (curve.speed, curve.value) if curve else (np.array([0, 1e9]), np.full(2, self.thrust))
        speed = self.states.speed if curve else np.ones(1)
        waked = sweep(self.wake, xy, np.radians(self.direction + 180), speed, knots, ct, not curve)
        if self.binned_power:
            return self._binned(xy, 1 - waked[..., 0])
        kw = value_at(self.turbine.power, waked if curve else waked * self.states.speed)
        return (kw * self.states.probability(xy)[:, self.states.row]).sum(axis=2)

    def wake_free_power(self, xy: Floats2) -> Floats:
        """The mean power in kW that each turbine would have alone."""
        if self.binned_power:
            power = self._binned(xy, np.zeros((1, len(self.direction)))).sum(axis=1)
        else:
            power = (self.states.probability(xy) @ self._free_kw) @ np.bincount(self.states.row)
        return np.broadcast_to(power, len(xy)).copy()

    def _binned(self, xy: Floats2, lost: Floats2) -> Floats2:
        assert self.binned_power and isinstance(self.wind, WeibullSectors | ResourceGrid)
        frequency, scale, shape = weibull_at(self.wind, xy)
        sectors = zip(scale.T, shape.T, lost.T, strict=True)
        return frequency * np.transpose([self.binned_power.expected(*sector) for sector in sectors])


def _refuse_coincident(xy: Floats2) -> None:
    order = np.lexsort(xy.T)
    same = (np.diff(xy[order], axis=0) == 0).all(axis=1)
    if same.any():
        first, second = order[same.argmax() :][:2]
        x, y = xy[first]
        raise InputError(
            f"turbines {first + 1} and {second + 1} are both at ({x:.10g}, {y:.10g}); each needs its own place"
        )
