"""One turbine's wake at another, averaged over the wind speeds by what a wake costs at each."""

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.farm.wind import ResourceGrid
from wflo_mpi.physics.curves import value_at
from wflo_mpi.physics.energy import EnergyModel
from wflo_mpi.physics.wakes.base import Source, Target, momentum_deficit

SPEED_GROUPS = 5  # where a wake's shape changes with the speed
TYPICAL_DEFICIT = 0.1
BLEND = 0.25
TYPICAL_DIAMETERS = np.array([[6.0], [12.0], [24.0]])  # downwind: where the speeds' wakes are compared


class Pairs:
    """The first `targets` types are those whose power counts, and the first `sources` cast wakes."""

    def __init__(self, model: EnergyModel, targets: int = 1, sources: int = 1) -> None:
        self.model, self.wake, self.targets, self.sources = model, model.wake, targets, sources
        wind, states = model.wind, model.states
        middle = [wind.x.mean(), wind.y.mean()] if isinstance(wind, ResourceGrid) else [0.0, 0.0]
        self._probability = states.probability(np.array([middle]))[0, states.row]
        self._groups = [self._speed_groups(target) for target in range(targets)]

    @property
    def all(self) -> list[tuple[int, int]]:
        """Sources and targets, in the order of every table."""
        return [(source, target) for source in range(self.sources) for target in range(self.targets)]

    def deficit(self, source: int, target: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """As a share of the target's free speed, where it stands `x` downwind and `y` to the side."""
        groups = self._typical(source, target)
        mean = sum(weight * self._deficit(caster, source, target, x, y) for weight, caster in groups)
        return np.minimum(mean, 1.0)

    def reach(self, source: int, target: int, x: np.ndarray, least: float) -> np.ndarray:
        """How far to the side the deficit exceeds `least` of that on the axis."""
        wake, radius = self.wake, self.model.types[target].diameter / 2
        groups = self._typical(source, target)
        return np.max([wake.reach(wake.width(caster, x), radius, least) + 0 * x for _, caster in groups], 0)

    def strength(self, target: int, ambient: Floats) -> Floats:
        """By speed, with this ambient turbulence at each: how many times `deficit` the wakes are."""
        model, here, typical = self.model, 0.0, 0.0
        for source in range(self.targets):
            turbine = model.types[source]
            x = TYPICAL_DIAMETERS * turbine.diameter
            y = self.reach(source, target, x, 1e-4) * np.linspace(0.02, 0.98, 25)
            ct = value_at(model.thrusts[source], model.states.speed * turbine.speed_up)[:, None, None]
            caster = Source(turbine.diameter, turbine.hub_height, ct, *[ambient[:, None, None]] * 2)
            here += self._deficit(caster, source, target, x, y).sum(axis=(-2, -1)) + 0 * ambient
            typical += self.deficit(source, target, x, y).sum()
        return np.asarray(here / typical) if typical > 0 else np.ones(len(ambient))

    def _deficit(self, caster: Source, source: int, target: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        wake, waked = self.wake, self.model.types[target]
        deficit = wake.deficit_term(caster, Target(waked.diameter, waked.hub_height), x, y) ** (
            1 / wake.exponent
        )
        return deficit * (
            1 if wake.scales_by == "target" else self.model.types[source].speed_up / waked.speed_up
        )

    def _speed_groups(self, target: int) -> list[Floats2]:
        """Each holds the weights of some neighbouring speeds, by direction and speed. All make 1."""
        turbine, wake = self.model.types[target], self.wake
        speed = self.model.states.speed * turbine.speed_up
        free, waked = (value_at(turbine.power, speed * share) for share in (1, 1 - TYPICAL_DEFICIT))
        weight = self._probability * (np.abs(free - waked) + 1e-9 * free) + 1e-100
        weight /= weight.sum()
        # Several sharp edges would make a staircase, whose steps a search could not hug.
        is_one = wake.sharp_edge or (wake.keeps_shape and not wake.needs_turbulence)
        middle = np.cumsum(weight.sum(axis=0)) - weight.sum(axis=0) / 2
        group = np.minimum(middle * SPEED_GROUPS, 0 if is_one else SPEED_GROUPS - 1).astype(int)
        return [weight * (group == number) for number in np.unique(group)]

    def _typical(self, source: int, target: int) -> list[tuple[float, Source]]:
        """The source in each group of speeds, with the group's weight. Groups that are alike merge."""
        model, turbine = self.model, self.model.types[source]
        depth = momentum_deficit(value_at(model.thrusts[source], model.states.speed * turbine.speed_up))
        merged: dict[Source, float] = {}
        for weight in self._groups[target]:
            mean_depth, ambient = (
                float((weight * field).sum() / weight.sum()) for field in (depth, model.ambient)
            )
            ct, ambient = round(1 - (1 - mean_depth) ** 2, 12), round(ambient, 12)
            caster = Source(turbine.diameter, turbine.hub_height, ct, ambient, ambient)
            merged[caster] = merged.get(caster, 0.0) + float(weight.sum())
        return [(weight, caster) for caster, weight in merged.items()]


def blend_exponent(exponent: int) -> float:
    """The power of the deficit that is averaged over a direction's width.

    A wake that covers part of the width costs that part of its loss. The loss of a lone wake goes with its
    deficit, and that of one among many with its deficit sum, so the mean is taken in between.
    """
    return 1.0 + BLEND * (exponent - 1)
