"""A config with its input data: everything needed to evaluate a layout exactly."""

import copy
import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.layout import MOST_TURBINES
from wflo_mpi.errors import InputError
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.wind import StateTable
from wflo_mpi.geometry.feasibility import site_margins, site_violations
from wflo_mpi.geometry.spacing import spacing_from_settings, spacing_report
from wflo_mpi.geometry.zones import Zones
from wflo_mpi.measures import fitness
from wflo_mpi.measures.cables import RoutedNetwork, SpanningTree
from wflo_mpi.measures.noise import Noise
from wflo_mpi.measures.position_cost import position_prices, raster_report, raster_values
from wflo_mpi.measures.power import by_model, energy_models, mean_power
from wflo_mpi.measures.turbine_types import TurbineTypes, Types
from wflo_mpi.physics.energy import EnergyModel
from wflo_mpi.problem.constraints import Constraints
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.money import add_to_measures, cost_shares
from wflo_mpi.problem.objectives import build_fitness, objectives_of, reported_objectives
from wflo_mpi.problem.parts import part_figures


class Problem:
    """A config with its input data, ready to evaluate layouts exactly."""

    def __init__(self, config: Config, farm: Farm) -> None:
        self.config, self.farm = config, farm
        self.objectives = objectives_of(config)
        self.fitness = self.judge = build_fitness(config, self.objectives)  # `judge` is its released name
        self.types = TurbineTypes(config, farm)
        self.zones = Zones(farm.site) if farm.site.zones else None
        rated_kw = self.types.rated_kw[: farm.choices]
        least_kw = rated_kw.min() if np.isfinite(rated_kw).all() else np.inf
        self.constraints = Constraints(config.constraints, self.fitness, float(least_kw))
        self.noise = Noise(config.noise, farm) if config.noise else None
        self._reported = reported_objectives(config, self.objectives)
        self.cables: RoutedNetwork | SpanningTree = (
            RoutedNetwork(config, farm, self.zones)
            if farm.cables
            else SpanningTree(config, farm, any(one.code == fitness.CABLE for one in self._reported))
        )
        self.energies = energy_models(config, farm)  # one for each wake model
        self.energy = self.energies[0]
        self.wake = self.energy.wake
        self.spacings = [spacing_from_settings(config.layout, turbine, farm) for turbine in farm.types]
        self.spacing = self.spacings[0]

    def __reduce__(self) -> tuple[type["Problem"], tuple[Config, Farm]]:
        return type(self), (self.config, self.farm)  # the rest holds addresses, and follows from these

    def __copy__(self) -> "Problem":
        """Shares the models, which `__reduce__` would build anew."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        vars(other).pop("draft", None)  # it would not follow a change to the copy
        return other

    @functools.cached_property
    def draft(self) -> "Problem":
        """The same problem with a quick router, whose networks keep every rule but cost a little more."""
        # The layouts of a front are compared, so they are all routed alike.
        if not isinstance(self.cables, RoutedNetwork) or not self.cables.effort or len(self.objectives) > 1:
            return self
        draft = copy.copy(self)
        draft.cables = self.cables.drafting()
        return draft

    @property
    def shared_substations(self) -> Floats2:
        """Those that the config places outside its zones' own: `cables.substations`, or `cost.substation`."""
        if isinstance(self.cables, RoutedNetwork):
            return self.cables.system.substations
        return np.reshape(self.cables.substation or (), (-1, 2))

    def evaluate(self, xy: ArrayLike, types: Types = None) -> Evaluation:
        """The exact results for a layout, feasible or not.

        Parameters
        ----------
        xy
            An (n, 2) array of positions, in the site's coordinates.
        types
            The name of each turbine's type; by default all are the first of `layout.types`.
        """
        xy = checked_layout(xy)
        kinds, zone = self.types.kinds(types, len(xy)), self.zones.of(xy) if self.zones else np.zeros(0, int)
        spacing_margin, too_close = spacing_report(self.spacings, xy, kinds, self.farm)
        farm_power, model_kw = self._mean_power(self.energies, xy, kinds)
        power, existing_power = farm_power[: len(xy)], farm_power[len(xy) :]
        turbine_kw, wake_free_kw = power.sum(axis=1), self.energy.wake_free_power(xy, kinds)
        total_kw, levels = float(turbine_kw.sum()), self.noise.levels(xy, kinds) if self.noise else None
        paid = self.types.prices(kinds)  # the parts of the cost that differ from turbine to turbine
        cabling = self.cables.lay(xy)
        paid |= cabling.paid | position_prices(rasters := self.farm.site.rasters, xy)
        raster_margins, forbidden = raster_report(rasters, xy)
        measures = self._measures(xy, total_kw, levels, paid)
        measures[fitness.CABLE] = cabling.length_m
        rated_kw = self.types.rated_kw[kinds]
        measures[fitness.CAPACITY] = capacity_kw = math.fsum(rated_kw)
        margins, violations = self._limits_report(len(xy), measures, levels)
        values = {
            objective.key: fitness.objective_value(self.fitness, objective.code, len(xy), measures)
            for objective in self._reported
        }
        to_gwh = self.config.wind.hours_per_year / 1e6
        existing_kw = float(existing_power.sum())
        evaluation = Evaluation(
            objective=self.config.objective,
            value=values[self.objectives[0].key],
            values=values,
            aep_gwh=total_kw * self.config.wind.hours_per_year / 1e6,
            mean_power_kw=total_kw,
            efficiency=total_kw / float(wake_free_kw.sum()) if wake_free_kw.any() else 1.0,
            capacity_factor=total_kw / capacity_kw if 0 < capacity_kw < np.inf else None,
            turbines=len(xy),
            violations=[
                *self._count_violations(len(xy)),
                *self.types.violations(kinds),
                *site_violations(self.farm.site, xy),
                *(self.zones.violations(zone) if self.zones else []),
                *forbidden,
                *too_close,
                *cabling.violations,
                *violations,
            ],
            margins=site_margins(self.farm.site, xy) | raster_margins | spacing_margin | margins,
            turbine_aep_gwh=turbine_kw * to_gwh,
            turbine_wake_loss=1
            - np.divide(turbine_kw, wake_free_kw, np.ones(len(xy)), where=wake_free_kw > 0),
            model_aep_gwh=by_model(self.energies, model_kw[:, : len(xy)].sum(axis=1) * to_gwh),
            directions=self.energy.direction,
            direction_aep_gwh=power.sum(axis=0) * to_gwh,
            receptor_dba=levels,
            _receptors=self.farm.receptors,
            net_share=self.fitness.net_share,
            cost_shares=cost_shares(self.fitness, len(xy), measures[fitness.CABLE], paid),
            existing_aep_gwh=existing_kw * to_gwh if len(existing_power) else None,
            existing_loss_gwh=(self._existing_alone_kw - existing_kw) * to_gwh
            if len(existing_power)
            else None,
            network=cabling.network,
            xy=xy.copy(),
            kinds=kinds,
            capacity_mw=capacity_kw / 1e3 if capacity_kw < np.inf else None,
            turbine_types=self.types.names(kinds),
            turbine_zones=self.zones.named(zone) if self.zones else None,
            raster_values=raster_values(rasters, xy),
            _crs=self.farm.site.crs,
        )
        given = (evaluation, self.fitness, rated_kw, wake_free_kw * to_gwh)
        evaluation.zones.update(part_figures(self.zones.names, zone, *given) if self.zones else {})
        names = self.farm.type_names[: max(self.farm.choices, kinds.max() + 1)]
        evaluation.types.update(part_figures(names, kinds, *given))
        return evaluation

    def unseen_aep(self, xy: ArrayLike, types: Types = None) -> float | None:
        """The AEP in GWh on directions halfway between the modelled ones, if the wind data has any there.

        Parameters
        ----------
        xy
            An (n, 2) array of positions, in the site's coordinates.
        types
            The name of each turbine's type; by default all are the first of `layout.types`.
        """
        if isinstance(self.farm.wind, StateTable) or not self.energy.wake.spreads_sectors:
            return None
        xy = checked_layout(xy)
        power = self._mean_power(self._unseen_energies, xy, self.types.kinds(types, len(xy)))[0][: len(xy)]
        return float(power.sum()) * self.config.wind.hours_per_year / 1e6

    def shortfall(self, xy: Floats2, types: Types = None) -> str:
        """Why a search's best layout is not feasible."""
        fewest = self.config.layout.count_range()[0]
        if len(xy) < fewest and self.zones:
            return self.zones.shortfall(xy)
        if len(xy) < fewest:
            return (
                f"layout.turbines: the site cannot hold {fewest} turbines at this layout.min_spacing; "
                f"about {len(xy)} fit. Ask for fewer, or reduce the spacing or the setbacks"
            )
        return "; ".join(self.evaluate(xy, types).violations)

    def _measures(
        self, xy: Floats2, power_kw: float, levels: Floats | None, paid: dict[str, Floats]
    ) -> Floats:
        """The exact counterpart of what a search's terms report."""
        measures = np.zeros(fitness.MEASURES)
        measures[fitness.POWER] = power_kw
        add_to_measures(measures, paid)
        if levels is not None:
            measures[fitness.NOISE] = levels.max()
        for objective in self._reported:
            if objective.function:
                aep_gwh = fitness.objective_value(self.fitness, fitness.AEP, len(xy), measures)
                measures[objective.code] = objective.function(xy, aep_gwh)
        return measures

    def _limits_report(
        self, turbines: int, measures: Floats, levels: Floats | None
    ) -> tuple[dict[str, float], list[str]]:
        margins, violations = self.constraints.report(turbines, measures)
        margin, too_loud = self.noise.report(levels) if self.noise and levels is not None else ({}, [])
        return margins | margin, violations + too_loud

    @functools.cached_property
    def _unseen_energies(self) -> tuple[EnergyModel, ...]:
        return energy_models(self.config, self.farm, offset=0.5)

    def _mean_power(
        self, energies: tuple[EnergyModel, ...], xy: Floats2, kinds: Ints
    ) -> tuple[Floats2, Floats2]:
        """As `mean_power` gives it. The existing turbines follow the layout's."""
        return mean_power(
            energies, np.vstack([xy, self.farm.existing]), np.append(kinds, self.farm.existing_kinds)
        )

    @functools.cached_property
    def _existing_alone_kw(self) -> float:
        return float(self._mean_power(self.energies, np.empty((0, 2)), np.empty(0, np.int64))[0].sum())

    def _count_violations(self, count: int) -> list[str]:
        fewest, most = self.config.layout.count_range()
        if fewest <= count <= (most or count):
            return []
        wanted = fewest if fewest == most else f"at least {fewest}" if count < fewest else f"at most {most}"
        return [f"layout.turbines: the layout has {count} turbines, and the config asks for {wanted}"]


def checked_layout(positions: ArrayLike) -> Floats2:
    try:
        xy = np.ascontiguousarray(positions, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"a layout is an (n, 2) array of numbers: {error}") from error
    if xy.ndim != 2 or xy.shape[1] != 2 or not 1 <= len(xy) <= MOST_TURBINES:
        raise InputError(
            f"a layout is an (n, 2) array with n from 1 to {MOST_TURBINES}; this one is {xy.shape}"
        )
    if not np.isfinite(xy).all():
        turbine = int(np.argmin(np.isfinite(xy).all(axis=1)))
        raise InputError(f"turbine {turbine + 1} is at {xy[turbine].tolist()}; coordinates must be finite")
    return xy
