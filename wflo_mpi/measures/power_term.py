"""Chooses and builds the fast model of the power that guides a search on a problem."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
import shapely

from wflo_mpi.config.schema.config import Config
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.wind import has_exact_directions
from wflo_mpi.geometry.cells import Cells
from wflo_mpi.measures.measure import Scope
from wflo_mpi.measures.wake_models import energy_models
from wflo_mpi.physics.energy import EnergyModel
from wflo_mpi.physics.surrogate.continuous_rose import ContinuousRose
from wflo_mpi.physics.surrogate.coupling import fit_coupling, is_coupled
from wflo_mpi.physics.surrogate.discrete_directions import DiscreteDirections
from wflo_mpi.physics.surrogate.folding import Folded, fold
from wflo_mpi.physics.surrogate.mean import mean_term
from wflo_mpi.physics.surrogate.on_grid import MOST_PAIR_VALUES, power_on_grid
from wflo_mpi.physics.surrogate.pairs import Pairs
from wflo_mpi.physics.surrogate.resource import mean_climate
from wflo_mpi.physics.surrogate.rose_curves import has_curves
from wflo_mpi.physics.term import Term

FINE_DIRECTIONS = 360  # fewer are a problem's own statement of its wind, as in a benchmark
SOFT_DIRECTIONS, SHARP_DIRECTIONS = 384, 768  # by the wake's edge; each half is a whole number of blocks
LEAST_DIAMETERS = 3.0  # between the turbines of the farms to which the coupling is fitted


def aims_at_continuous_rose(config: Config, farm: Farm, model: EnergyModel, cells: Cells | None) -> bool:
    """Whether a search is judged on the continuous rose, and not on the modelled directions.

    A small grid has no room to slip between directions, and a proof holds for the modelled ones.
    """
    return (
        not has_exact_directions(farm.wind)
        and model.wake.spreads_sectors
        and len(model.direction) >= FINE_DIRECTIONS
        and not _is_small(farm, model, cells)
        and all(deme.algorithm != "exact" for deme in config.demes)
    )


def power_term(config: Config, farm: Farm, models: Sequence[EnergyModel], scope: Scope) -> Term:
    """The mean power in kW."""
    return mean_term([_model_term(config, farm, model, number, scope) for number, model in enumerate(models)])


def _model_term(config: Config, farm: Farm, model: EnergyModel, number: int, scope: Scope) -> Term:
    most, cells, farthest, blur = scope.most, scope.cells, _farthest(farm), 0.0
    engine: DiscreteDirections | ContinuousRose | None = None
    if aims_at_continuous_rose(config, farm, model, cells):
        directions = SHARP_DIRECTIONS if model.wake.sharp_edge else SOFT_DIRECTIONS
        uniform = dataclasses.replace(farm, wind=mean_climate(farm.wind, farm.site))
        folded = _folded(farm, energy_models(config, uniform, 0.5, directions)[number])
        if has_curves(folded):
            engine = ContinuousRose(folded, farm.wind, scope.fewest, most, len(farm.existing), farthest)
        blur = 2 * math.pi / len(model.direction)
    if engine is None:
        folded = _folded(farm, model)
        if cells and _is_small(farm, model, cells) and not farm.mixed and not is_coupled(folded.pairs):
            frame = np.array([cells.west, cells.south, 1 / cells.width, 1 / cells.height])
            centres = np.column_stack([cells.x, cells.y])
            return power_on_grid(folded, farm.existing, most, centres, cells.index, frame)
        engine = DiscreteDirections(folded, most, farthest, blur)
    coupling = None
    if is_coupled(folded.pairs):
        coupling, engine.folded = fit_coupling(engine, most, _spacings(farm, scope))
    return engine.term(farm.existing, farm.existing_kinds, coupling)


def _folded(farm: Farm, model: EnergyModel) -> Folded:
    return fold(Pairs(model, farm.choices, max(farm.choices, int(farm.existing_kinds.max(initial=0)) + 1)))


def _is_small(farm: Farm, model: EnergyModel, cells: Cells | None) -> bool:
    if cells is None:
        return False
    return len(cells.x) * (len(cells.x) + len(farm.existing)) * len(model.direction) <= MOST_PAIR_VALUES


def _farthest(farm: Farm) -> float:
    """More than any two turbines stand apart."""
    corners = np.reshape(shapely.from_wkb(farm.site.buildable).bounds, (2, 2))
    across = math.hypot(*np.ptp(np.vstack([corners, farm.existing]), axis=0))
    return 1.1 * across + 20 * farm.turbine.diameter


def _spacings(farm: Farm, scope: Scope) -> tuple[float, float]:
    """How far apart the turbines stand when the most and when the fewest share the site evenly."""
    site = shapely.from_wkb(farm.site.buildable)
    counts = np.array([scope.most, max(scope.fewest, scope.most / 9)])
    # Turbines on the boundary use the land beyond it: count = area / s² + perimeter / 2s.
    spacing = (site.length / 2 + np.sqrt(site.length**2 / 4 + 4 * counts * site.area)) / (2 * counts)
    tight, loose = np.maximum(spacing, LEAST_DIAMETERS * farm.turbine.diameter)
    return 0.85 * tight, 1.1 * loose
