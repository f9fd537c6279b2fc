"""The exact mean power of a layout under one wake model, in double precision."""

import copy
import functools
from collections.abc import Iterator, Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.farm.wind import ResourceGrid, Turbulence, WeibullSectors, Wind
from wflo_mpi.physics.curves import value_at
from wflo_mpi.physics.directions import turbulence_at
from wflo_mpi.physics.exact.solver import Solver, has_constant_thrust
from wflo_mpi.physics.states import WindStates, weibull_at
from wflo_mpi.physics.wakes.base import WakeModel

CALM = Turbulence(np.zeros(1), np.zeros(1), np.zeros((1, 1)))
MOST_DIRECTIONS_AT_ONCE = 60  # where every state's power is held


class EnergyModel:
    """Sector data is spread over `directions`, moved on by `offset` steps, and binned at `speeds`.

    A layout's `kinds` are indices into `types`, and all 0 by default.
    """

    def __init__(
        self,
        wind: Wind,
        turbine: Turbine,
        wake: WakeModel,
        directions: int,
        speeds: Sequence[float] | None = None,
        offset: float = 0.0,
        *,
        other_types: Sequence[Turbine] = (),
        turbulence: Turbulence | None = None,
        linear: bool = False,
    ) -> None:
        self.wind, self.turbine, self.wake, self.types = wind, turbine, wake, (turbine, *other_types)
        self.thrusts = [wake.thrust(one) for one in self.types]
        self.constant_thrust = has_constant_thrust(wake, self.types)
        if not wake.spreads_sectors:
            directions, offset, linear = len(wind.direction), 0.0, False
        has_weibull = isinstance(wind, WeibullSectors | ResourceGrid) and speeds is None
        self.sector_powers = [wake.sector_power(one.power) if has_weibull else None for one in self.types]
        self.by_sector = all(self.sector_powers)  # whether the wake scales whole distributions
        self.states = WindStates(wind, self.types, directions, speeds, offset, linear)
        self.direction = self.states.direction
        stated = turbulence if turbulence and wake.needs_turbulence else CALM
        self.ambient = turbulence_at(stated, self.direction, self.states.speed, linear)
        self._free_kw = np.column_stack(
            [value_at(t.power, t.speed_up * self.states.speed) for t in self.types]
        )
        self._uniform: tuple[Floats3, Floats3] | None = None

    @functools.cached_property
    def solver(self) -> Solver:
        return Solver(self.wake, self.types, self.states, self.ambient)

    def mean_power(self, xy: Floats2, kinds: Ints | None = None) -> Floats2:
        """In kW by turbine and direction, each weighted by its probability."""
        kinds = self._checked(xy, kinds)
        if not len(xy):
            return np.zeros((0, len(self.direction)))
        if self.by_sector:
            return self._by_sector(xy, kinds, self.solver.remaining(xy, kinds)).T
        probability, gross = self._resource(xy, kinds)
        return self.solver.mean_power(xy, kinds, probability, _own_type(gross, kinds)).T

    def power_by_state(self, xy: Floats2, kinds: Ints) -> Iterator[tuple[Ints, Floats3]]:
        """Some directions at a time: their rows of the states, and the kW by direction, turbine and speed."""
        for solver in self._partial_solvers:
            if not self.constant_thrust:
                yield solver.states.row, self._free_kw.T[kinds] - solver.losses(xy, kinds)
                continue
            speed = solver.remaining(xy, kinds)[..., None] * self.states.speed
            for kind, turbine in enumerate(self.types):
                own = kinds == kind
                speed[:, own] = value_at(turbine.power, turbine.speed_up * speed[:, own])
            yield solver.states.row, speed

    @functools.cached_property
    def _partial_solvers(self) -> list[Solver]:
        parts, solvers = -(-len(self.direction) // MOST_DIRECTIONS_AT_ONCE), []
        for part in range(parts):
            states = copy.copy(self.states)
            states.direction, states.row = self.direction[part::parts].copy(), states.row[part::parts].copy()
            solvers.append(Solver(self.wake, self.types, states, self.ambient[part::parts]))
        return solvers

    def wake_free_power(self, xy: Floats2, kinds: Ints | None = None) -> Floats:
        """The mean power in kW that each turbine would have alone."""
        kinds = self._checked(xy, kinds)
        if not self.by_sector:
            return np.bincount(self.states.row) @ _own_type(self._resource(xy, kinds)[1], kinds)
        if isinstance(self.wind, ResourceGrid):
            return self._by_sector(xy, kinds, np.ones((len(self.direction), len(xy)))).sum(axis=0)
        each = np.arange(len(self.types))
        return self._by_sector(xy, each, np.ones((len(self.direction), len(each)))).sum(axis=0)[kinds]

    def _checked(self, xy: Floats2, kinds: Ints | None) -> Ints:
        if kinds is None:
            return np.zeros(len(xy), np.int64)
        assert len(kinds) == len(xy) and ((kinds >= 0) & (kinds < len(self.types))).all()
        return kinds

    def _resource(self, xy: Floats2, kinds: Ints) -> tuple[Floats3, Floats3]:
        """By place and row: the probability of the solver's speeds, and each type's power without wakes."""
        if self._uniform:
            return self._uniform
        probability = self.states.probability(xy, kinds)
        resource = self.solver.in_lanes(probability), probability @ self._free_kw
        self._uniform = None if isinstance(self.wind, ResourceGrid) else resource
        return resource

    def _by_sector(self, xy: Floats2, kinds: Ints, remaining: Floats2) -> Floats2:
        assert isinstance(self.wind, WeibullSectors | ResourceGrid)
        frequency, scale, shape = (field.T for field in weibull_at(self.wind, xy, self.states.hubs[kinds]))
        power = np.zeros(remaining.shape)
        for kind, (turbine, rule) in enumerate(zip(self.types, self.sector_powers, strict=True)):
            assert rule
            np.copyto(power, rule.expected(turbine.speed_up * scale, shape, remaining), where=kinds == kind)
        return frequency * power


def _own_type(gross: Floats3, kinds: Ints) -> Floats2:
    """From place, row and type to row and turbine."""
    return gross[0].take(kinds, axis=1) if len(gross) == 1 else gross[np.arange(len(kinds)), :, kinds].T
