"""A config with its input data: everything needed to evaluate a layout exactly."""

import copy
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.layout import MOST_TURBINES
from wflo_mpi.errors import InputError
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.wind import has_exact_directions
from wflo_mpi.geometry.cells import Cells
from wflo_mpi.measures import fitness
from wflo_mpi.measures.assessment import assess
from wflo_mpi.measures.cables import RoutedNetwork, SpanningTree
from wflo_mpi.measures.changes import Changes
from wflo_mpi.measures.constraints import Constraints
from wflo_mpi.measures.custom import CustomObjectives
from wflo_mpi.measures.evaluator import Evaluator
from wflo_mpi.measures.export_limit import ExportLimit
from wflo_mpi.measures.flicker import Flicker
from wflo_mpi.measures.measure import Findings, Measure, Project, Turbines
from wflo_mpi.measures.money import cost_shares, part_of_farm
from wflo_mpi.measures.noise import Noise
from wflo_mpi.measures.placement import Placement
from wflo_mpi.measures.power import Power
from wflo_mpi.measures.power_term import aims_at_continuous_rose
from wflo_mpi.measures.rasters import Rasters
from wflo_mpi.measures.roads import Roads
from wflo_mpi.measures.rows import RowRule
from wflo_mpi.measures.turbine_types import TurbineTypes, Types
from wflo_mpi.measures.turbulence import TurbulenceClass
from wflo_mpi.physics.energy import EnergyModel
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.objectives import build_fitness, objectives_of, reported_objectives

# In the order of evaluation. Each may read what those before it have found.
MEASURES: list[type[Measure]] = [
    Placement,
    RowRule,
    Changes,
    TurbineTypes,
    Rasters,
    Power,
    SpanningTree,
    RoutedNetwork,
    Roads,
    Noise,
    Flicker,
    ExportLimit,
    TurbulenceClass,
    Constraints,
    Evaluator,
    CustomObjectives,
]


class Problem:
    """A config with its input data, ready to evaluate layouts exactly."""

    # Each measure that the project has is an attribute. Others read these.
    placement: Placement
    rows: RowRule | None = None
    changes: Changes | None = None
    types: TurbineTypes
    power: Power
    cables: RoutedNetwork | SpanningTree
    noise: Noise | None = None
    flicker: Flicker | None = None
    constraints: Constraints
    evaluator: Evaluator | None = None
    custom: CustomObjectives | None = None

    def __init__(self, config: Config, farm: Farm) -> None:
        self.config, self.farm = config, farm
        self.objectives = objectives_of(config)
        self.fitness = build_fitness(config, self.objectives)
        self._reported = reported_objectives(config, self.objectives)
        self._project = project = Project(config, farm, self._reported, self.fitness)
        measures = {kind.name: measure for kind in MEASURES if (measure := kind.of(project))}
        vars(self).update(measures)
        self._names = list(measures)
        self.zones, self.spacings = self.placement.zones, self.placement.spacings
        self.spacing = self.spacings[0]

    @property
    def measures(self) -> list[Measure]:
        return [getattr(self, name) for name in self._names]

    @property
    def energy(self) -> EnergyModel:
        """That of the first wake model. All have the same directions and speeds."""
        return self.power.models[0]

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

    def aims_at_continuous_rose(self, cells: Cells | None) -> bool:
        return aims_at_continuous_rose(self.config, self.farm, self.energy, cells)

    def final_evaluator(self, cells: Cells | None) -> "Problem":
        """The problem whose exact values choose among a search's finalists.

        For the continuous rose it has more directions, none of them modelled or unseen. Choosing by the
        modelled ones would reward gaps again, and choosing by the unseen ones would flatter that figure.
        """
        if not self.aims_at_continuous_rose(cells):
            return self
        finer = 8 if any(model.wake.sharp_edge for model in self.power.models) else 2
        evaluator = copy.copy(self)
        evaluator.power = Power(self.config, self.farm, 0.5, finer * len(self.energy.direction))
        return evaluator

    @property
    def shared_substations(self) -> Floats2:
        """Those that the config places outside its zones' own: `cables.substations`, or `cost.substation`."""
        if isinstance(self.cables, RoutedNetwork):
            return self.cables.system.substations
        return np.reshape(self.cables.substation or (), (-1, 2))

    def evaluate(
        self,
        xy: ArrayLike,
        types: Types = None,
        names: Sequence[str] | None = None,
        modes: Mapping[str, Sequence[object]] | None = None,
    ) -> Evaluation:
        """The exact results for a layout, feasible or not.

        Parameters
        ----------
        xy
            An (n, 2) array of positions, in the site's coordinates.
        types
            The name of each turbine's type; by default all are the first of `layout.types`.
        names
            What messages and tables call each turbine; by default its name in `layout.start`, or its number.
        modes
            For any of `noise.periods`, each turbine's mode; by default, or for None, the best is found.
        """
        xy = checked_layout(xy)
        if names is not None and len(names) != len(xy):
            raise InputError(f"names needs one for each of the {len(xy)} turbines, and has {len(names)}")
        if modes and not (self.config.noise and self.config.noise.periods):
            raise InputError(
                f"the layout has modes in mode_{next(iter(modes))}, and the config has no noise.periods to "
                "say for how long they run; add that period, or remove the column"
            )
        if names is not None:
            names = list(map(str, names))
        elif self.changes:
            names = self.changes.names(xy)
        turbines, found = (
            Turbines(
                xy.copy(), self.types.kinds(types, len(xy)), names or range(1, len(xy) + 1), modes or {}
            ),
            Findings(),
        )
        for measure in self.measures:
            measure.evaluate(turbines, found)
        values = {
            objective.key: fitness.objective_value(self.fitness, objective.code, len(xy), found.quantities)
            for objective in self._reported
        }
        evaluation = Evaluation(
            objective=self.config.objective,
            value=values[self.objectives[0].key],
            values=values,
            turbines=len(xy),
            xy=xy.copy(),
            kinds=turbines.kinds,
            turbine_names=names,
            violations=found.violations,
            margins=found.margins,
            figures=found.figures,
            columns=found.columns,
            turbine_losses_gwh=found.lost,
            _receptor_tables=found.receptors,
            net_share=self.fitness.net_share,
            cost_shares=cost_shares(self.fitness, len(xy), found.quantities[fitness.CABLE], found.paid),
            _assess=functools.partial(assess, self._project, self.power, self.measures, turbines, found),
            _crs=self.farm.site.crs,
            **found.fields,
        )
        for name in self.zones.names if self.zones else ():
            evaluation.zones[name] = self._part(evaluation, np.array(evaluation.turbine_zones) == name)
        for kind, name in enumerate(self.farm.type_names[: max(self.farm.choices, turbines.kinds.max() + 1)]):
            evaluation.types[name] = self._part(evaluation, turbines.kinds == kind)
        return evaluation

    def is_well_placed(self, xy: Floats2, kinds: Ints) -> bool:
        """Whether a layout keeps the rules of geometry, which is far quicker told than its energy."""
        labels = self.changes.names(xy) if self.changes else range(1, len(xy) + 1)
        found = Findings()
        for measure in filter(None, (self.placement, self.rows, self.changes)):
            measure.evaluate(Turbines(xy, kinds, labels), found)
        return not found.violations

    def _part(self, evaluation: Evaluation, chosen: np.ndarray) -> dict[str, Any]:
        """The figures of some turbines, such as a zone's, in the wakes of all."""
        aep_gwh, gross_gwh = (
            float(each[chosen].sum()) for each in (evaluation.turbine_aep_gwh, evaluation.turbine_gross_gwh)
        )
        lost_gwh = sum(float(each[chosen].sum()) for each in evaluation.turbine_losses_gwh.values())
        capacity_mw = float(self.types.rated_kw[evaluation.kinds[chosen]].sum() / 1e3)
        return {
            "turbines": int(chosen.sum()),
            "capacity_mw": capacity_mw if capacity_mw < math.inf else None,
            "aep_gwh": aep_gwh,
            "wake_loss": 1 - (aep_gwh + lost_gwh) / gross_gwh if gross_gwh else 0.0,
        } | part_of_farm(self.fitness, evaluation.cost_shares, evaluation.turbine_aep_gwh, chosen)

    def unseen_aep(self, xy: ArrayLike, types: Types = None) -> float | None:
        """The AEP in GWh on directions halfway between the modelled ones, if the wind data has any there.

        Parameters
        ----------
        xy
            An (n, 2) array of positions, in the site's coordinates.
        types
            The name of each turbine's type; by default all are the first of `layout.types`.
        """
        if has_exact_directions(self.farm.wind) or not self.energy.wake.spreads_sectors:
            return None
        xy = checked_layout(xy)
        turbines, found = Turbines(xy, self.types.kinds(types, len(xy)), range(1, len(xy) + 1)), Findings()
        for measure in (self._unseen_power, *(one for one in self.measures if one.loses_energy)):
            measure.evaluate(turbines, found)
        return found.fields["aep_gwh"]

    def shortfall(self, xy: Floats2, types: Types = None) -> str:
        """Why a search's best layout is not feasible."""
        fewest = self.config.layout.count_range()[0]
        if len(xy) >= fewest:
            cause = "; ".join(self.evaluate(xy, types).violations)
            more = self.changes.leeway() if cause and self.changes and len(self.changes.bounded) else ""
        else:
            cause = (
                self.zones.shortfall(xy)
                if self.zones
                else f"layout.turbines: the site cannot hold {fewest} turbines at this layout.min_spacing"
                + " and layout.rows" * bool(self.rows)
                + " and layout.max_move" * (self.farm.start_bounds is not None)
                + f"; about {len(xy)} fit. Ask for fewer, or reduce the spacing or the setbacks"
            )
            more = self.farm.roads.out_of_reach if self.farm.roads else ""
        return f"{cause}. {more}" if more else cause

    @functools.cached_property
    def _unseen_power(self) -> Power:
        return Power(self.config, self.farm, offset=0.5)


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
