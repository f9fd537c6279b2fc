"""Chooses and builds the fast model of the power that guides a search on a problem."""

import copy
import math

import numpy as np
import shapely

from wflo_mpi.farm.wind import StateTable
from wflo_mpi.geometry.cells import Cells
from wflo_mpi.geometry.region import Region
from wflo_mpi.measures.power import energy_models
from wflo_mpi.physics.energy import EnergyModel
from wflo_mpi.physics.surrogate.continuous_rose import ContinuousRose
from wflo_mpi.physics.surrogate.coupling import fit_coupling, is_coupled
from wflo_mpi.physics.surrogate.discrete_directions import DiscreteDirections
from wflo_mpi.physics.surrogate.folding import Folded, fold
from wflo_mpi.physics.surrogate.gradient import Flow, build_flow
from wflo_mpi.physics.surrogate.mean import mean_term
from wflo_mpi.physics.surrogate.on_grid import MOST_PAIR_VALUES, power_on_grid
from wflo_mpi.physics.surrogate.pairs import Pairs
from wflo_mpi.physics.surrogate.rose_curves import has_curves
from wflo_mpi.physics.term import Term
from wflo_mpi.problem.problem import Problem

Ground = Cells | Region | None
FINE_DIRECTIONS = 360  # fewer are a problem's own statement of its wind, as in a benchmark
SOFT_DIRECTIONS, SHARP_DIRECTIONS = 384, 768  # by the wake's edge; each half is a whole number of blocks
LEAST_DIAMETERS = 3.0  # between the turbines of the farms to which the coupling is fitted


def aims_at_continuous_rose(problem: Problem, ground: Ground) -> bool:
    """Whether a search is judged on the continuous rose, and not on the modelled directions.

    A small grid has no room to slip between directions, and a proof holds for the modelled ones.
    """
    return (
        not isinstance(problem.farm.wind, StateTable)
        and problem.energy.wake.spreads_sectors
        and len(problem.energy.direction) >= FINE_DIRECTIONS
        and not _is_small(problem, ground)
        and all(deme.algorithm != "exact" for deme in problem.config.demes)
    )


def final_evaluator(problem: Problem, ground: Ground) -> Problem:
    """The problem whose exact values choose among a search's finalists.

    For the continuous rose it has more directions, none of them modelled or unseen. Choosing by the modelled
    ones would reward gaps again, and choosing by the unseen ones would flatter that figure.
    """
    if not aims_at_continuous_rose(problem, ground):
        return problem
    evaluator = copy.copy(problem)
    finer = 8 if any(model.wake.sharp_edge for model in problem.energies) else 2
    evaluator.energies = energy_models(
        problem.config, problem.farm, 0.5, finer * len(problem.energy.direction)
    )
    evaluator.energy = evaluator.energies[0]
    return evaluator


def power_term(problem: Problem, most: int, ground: Ground) -> Term:
    """The mean power in kW of up to `most` turbines, which stand at the centres if `ground` is cells."""
    return mean_term([_model_term(problem, number, most, ground) for number in range(len(problem.energies))])


def power_flow(problem: Problem, most: int, ground: Ground) -> Flow:
    """The same power with its gradient."""
    folds = [_folded(problem, model) for model in problem.energies]
    return build_flow(folds, most + len(problem.farm.existing), _farthest(problem), _blur(problem, ground))


def _model_term(problem: Problem, number: int, most: int, ground: Ground) -> Term:
    farm, model, farthest = problem.farm, problem.energies[number], _farthest(problem)
    engine: DiscreteDirections | ContinuousRose | None = None
    if aims_at_continuous_rose(problem, ground):
        directions = SHARP_DIRECTIONS if model.wake.sharp_edge else SOFT_DIRECTIONS
        folded = _folded(problem, energy_models(problem.config, farm, 0.5, directions)[number])
        if has_curves(folded):
            engine = ContinuousRose(folded, most, len(farm.existing), farthest)
    if engine is None:
        folded = _folded(problem, model)
        cells = ground if isinstance(ground, Cells) else None
        if cells and _is_small(problem, ground) and not farm.mixed and not is_coupled(folded.pairs):
            frame = np.array([cells.west, cells.south, 1 / cells.width, 1 / cells.height])
            centres = np.column_stack([cells.x, cells.y])
            return power_on_grid(folded, farm.existing, most, centres, cells.index, frame)
        engine = DiscreteDirections(folded, most, farthest, _blur(problem, ground))
    coupling = None
    if is_coupled(folded.pairs):
        coupling, engine.folded = fit_coupling(engine, most, _spacings(problem, most))
    return engine.term(farm.existing, farm.existing_kinds, coupling)


def _folded(problem: Problem, model: EnergyModel) -> Folded:
    farm = problem.farm
    return fold(Pairs(model, farm.choices, max(farm.choices, int(farm.existing_kinds.max(initial=0)) + 1)))


def _is_small(problem: Problem, ground: Ground) -> bool:
    if not isinstance(ground, Cells):
        return False
    pairs = len(ground.x) * (len(ground.x) + len(problem.farm.existing))
    return pairs * len(problem.energy.direction) <= MOST_PAIR_VALUES


def _blur(problem: Problem, ground: Ground) -> float:
    return 2 * math.pi / len(problem.energy.direction) if aims_at_continuous_rose(problem, ground) else 0.0


def _farthest(problem: Problem) -> float:
    """More than any two turbines stand apart."""
    corners = np.reshape(shapely.from_wkb(problem.farm.site.buildable).bounds, (2, 2))
    across = math.hypot(*np.ptp(np.vstack([corners, problem.farm.existing]), axis=0))
    return 1.1 * across + 20 * problem.farm.turbine.diameter


def _spacings(problem: Problem, most: int) -> tuple[float, float]:
    """How far apart the turbines stand when the most and when the fewest share the site evenly."""
    site, diameter = shapely.from_wkb(problem.farm.site.buildable), problem.farm.turbine.diameter
    counts = np.array([most, max(problem.fitness.min_count, most / 9)])
    # Turbines on the boundary use the land beyond it: count = area / s² + perimeter / 2s.
    spacing = (site.length / 2 + np.sqrt(site.length**2 / 4 + 4 * counts * site.area)) / (2 * counts)
    tight, loose = np.maximum(spacing, LEAST_DIAMETERS * diameter)
    return 0.85 * tight, 1.1 * loose
