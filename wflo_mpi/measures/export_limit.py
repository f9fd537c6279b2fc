"""The limit of the grid connection, which clips the new turbines' power in each wind state."""

from typing import Self

import numpy as np
import shapely

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.shapes import places_over
from wflo_mpi.farm.wind import ResourceGrid
from wflo_mpi.measures.fitness import POWER
from wflo_mpi.measures.measure import Findings, Measure, Project, Scope, Turbines
from wflo_mpi.measures.power import mean_power
from wflo_mpi.measures.wake_models import energy_models
from wflo_mpi.physics.clipping import clipped_power
from wflo_mpi.physics.clipping_term import clipping_term, period_of
from wflo_mpi.physics.states import WindStates, weibull_at
from wflo_mpi.physics.surrogate.resource import mean_climate
from wflo_mpi.physics.term import Term


class ExportLimit(Measure):
    name = "export"
    loses_energy = True

    def __init__(self, project: Project, limit_mw: float) -> None:
        self.wind, self.farm, self.limit_kw = project.config.wind, project.farm, 1e3 * limit_mw
        for model in energy_models(project.config, project.farm):
            if model.by_sector:
                raise InputError(
                    f"constraints.export_limit_mw needs the power at each speed, and the wake model "
                    f"{model.wake.name} gives only its mean; list the speeds in wind.speeds"
                )

    @classmethod
    def of(cls, project: Project) -> Self | None:
        limit = project.config.constraints.export_limit_mw
        return cls(project, limit) if limit else None

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        """Stops count as the same share of a turbine's power in every state."""
        count, to_gwh = len(turbines), self.wind.hours_per_year / 1e6
        xy, running, lost = np.vstack([turbines.xy, self.farm.existing]), np.ones(count), np.zeros(count)
        if found.lost:
            each = [
                one.share * mean_power(one.models, xy, one.kinds)[0].sum(axis=1) for one in found.operations
            ]
            unstopped = to_gwh * np.sum(each, axis=0)[:count]
            np.divide(found.fields["turbine_aep_gwh"], unstopped, running, where=unstopped > 0)
        for one in found.operations:
            by_model = [clipped_power(model, xy, one.kinds, running, self.limit_kw) for model in one.models]
            lost += one.share * np.mean(by_model, axis=0)
        found.lose("export_loss_gwh", to_gwh * lost)

    def terms(self, scope: Scope) -> list[Term]:
        farm, choices = self.farm, self.farm.types[: self.farm.choices]
        if scope.most * max(one.rated_kw for one in choices) <= self.limit_kw:
            return []
        states = WindStates(
            mean_climate(farm.wind, farm.site), choices, self.wind.directions, self.wind.speeds
        )
        probability = np.bincount(states.row) @ states.probability(np.zeros((1, 2)))[0]
        speed = _speed_ups(farm)[:, None] * states.speed
        running = [(one.share, one.modes, one.counts) for one in scope.running]
        periods = [
            period_of(*one, speed, probability) for one in running or [(1.0, choices, np.zeros(len(choices)))]
        ]
        power = scope.quantities[POWER : POWER + 1]
        return [clipping_term(self.limit_kw, periods, not running, probability, power).filling(POWER)]

    def move_effort(self, turbines: float) -> float:
        return 0.2

    def facts(self) -> dict[str, str]:
        return {"limit": f"{self.limit_kw / 1e3:g} MW, for the new turbines together"}


def _speed_ups(farm: Farm) -> Floats:
    """Over the site's mean. Where they differ, turbines reach full power in turn, and less is clipped."""
    if not isinstance(farm.wind, ResourceGrid):
        return np.ones(1)
    places = places_over(shapely.from_wkb(farm.site.buildable))
    frequency, scale, _ = weibull_at(farm.wind, places[::37])  # a prime, to hit every column
    ratio = scale / np.average(scale, axis=0, weights=frequency + 1e-100).clip(1e-100)
    speeds = np.quantile(ratio, [0.1, 0.3, 0.5, 0.7, 0.9], weights=frequency, method="inverted_cdf")
    return speeds / speeds.mean()
