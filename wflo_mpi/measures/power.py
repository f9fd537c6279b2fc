"""The exact power of a layout under each of a config's wake models. Their mean is what counts."""

import functools
from collections.abc import Sequence
from typing import Self

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.config.schema.config import Config
from wflo_mpi.farm.farm import Farm
from wflo_mpi.measures.fitness import CAPACITY, POWER
from wflo_mpi.measures.measure import Findings, Measure, Operation, Project, Scope, Turbines
from wflo_mpi.measures.power_term import power_term
from wflo_mpi.measures.wake_models import energy_models
from wflo_mpi.physics.energy import EnergyModel
from wflo_mpi.physics.term import Term


def mean_power(energies: Sequence[EnergyModel], xy: Floats2, kinds: Ints | None) -> tuple[Floats2, Floats2]:
    """In kW: the models' mean by turbine and direction, and each model's own by model and turbine."""
    powers = [energy.mean_power(xy, kinds) for energy in energies]
    mean = powers[0] if len(powers) == 1 else np.mean(powers, axis=0)
    return mean, np.array([power.sum(axis=1) for power in powers])


def _by_model(energies: Sequence[EnergyModel], values: Floats) -> dict[str, float]:
    """Under the models' names, with a number for each repeat. A single model needs no such table."""
    names = [energy.wake.name for energy in energies]
    repeats = [names[: index + 1].count(name) for index, name in enumerate(names)]
    labels = [
        name if repeat == 1 else f"{name}_{repeat}" for name, repeat in zip(names, repeats, strict=True)
    ]
    return dict(zip(labels, values.tolist(), strict=True)) if len(names) > 1 else {}


class Power(Measure):
    """Energy figures cover the layout's own turbines, in the wakes of each other and of existing ones."""

    name = "power"

    def __init__(
        self, config: Config, farm: Farm, offset: float = 0.0, directions: int | None = None
    ) -> None:
        self.config, self.farm, self.to_gwh = config, farm, config.wind.hours_per_year / 1e6
        self.models = energy_models(config, farm, offset, directions)
        self.steering: Power | None = None  # other models, which a search follows in place of these

    @classmethod
    def of(cls, project: Project) -> Self:
        return cls(project.config, project.farm)

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        count, to_gwh, first = len(turbines), self.to_gwh, self.models[0]
        farm_power, model_kw = self.mean_power(turbines.xy, turbines.kinds)
        power, existing_kw = farm_power[:count], float(farm_power[count:].sum())
        turbine_kw, wake_free_kw = power.sum(axis=1), first.wake_free_power(turbines.xy, turbines.kinds)
        found.quantities[POWER] = total_kw = float(turbine_kw.sum())
        capacity_kw = found.quantities[CAPACITY].item()
        found.operations = [Operation(1.0, self.models, np.append(turbines.kinds, self.farm.existing_kinds))]
        found.fields |= {
            "aep_gwh": total_kw * self.config.wind.hours_per_year / 1e6,
            "mean_power_kw": total_kw,
            "efficiency": total_kw / float(wake_free_kw.sum()) if wake_free_kw.any() else 1.0,
            "capacity_factor": total_kw / capacity_kw if 0 < capacity_kw < np.inf else None,
            "turbine_aep_gwh": turbine_kw * to_gwh,
            "turbine_gross_gwh": wake_free_kw * to_gwh,
            "turbine_wake_loss": 1
            - np.divide(turbine_kw, wake_free_kw, np.ones(count), where=wake_free_kw > 0),
            "model_aep_gwh": _by_model(self.models, model_kw[:, :count].sum(axis=1) * to_gwh),
            "directions": first.direction,
            "direction_aep_gwh": power.sum(axis=0) * to_gwh,
        }
        if len(self.farm.existing):
            found.fields["existing_aep_gwh"] = existing_kw * to_gwh
            found.fields["existing_loss_gwh"] = (self._existing_alone_kw - existing_kw) * to_gwh

    def terms(self, scope: Scope) -> list[Term]:
        power = self.steering or self
        return [power_term(power.config, power.farm, power.models, scope)]

    def move_effort(self, turbines: float) -> float:
        return (turbines + len(self.farm.existing)) * (0.008 + 0.00016 * len(self.models[0].direction))

    def mean_power(self, xy: Floats2, kinds: Ints) -> tuple[Floats2, Floats2]:
        """As the function `mean_power` gives it. The existing turbines follow the layout's."""
        farm = self.farm
        return mean_power(self.models, np.vstack([xy, farm.existing]), np.append(kinds, farm.existing_kinds))

    @functools.cached_property
    def _existing_alone_kw(self) -> float:
        return float(self.mean_power(np.empty((0, 2)), np.empty(0, np.int64))[0].sum())
