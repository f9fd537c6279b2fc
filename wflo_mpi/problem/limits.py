"""The limits on cost, capacity, capacity factor and noise, as kernels see them."""

import math

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.measures.fitness import CAPACITY, NOISE_EXCESS, POWER, Fitness, farm_cost, score_layout
from wflo_mpi.measures.scorer import VIOLATION


class Limits(Struct):
    """A limit that is not set is infinite, or 0 for the capacity factor."""

    fitness: Fitness
    budget: float
    max_capacity_mw: float
    min_capacity_factor: float
    rated_kw: float  # of the smallest type


@kernel
def limited_quantities(limits: Limits, turbines: int, measures: Floats) -> tuple[float, float, float]:
    """The cost, the capacity in MW and the capacity factor."""
    capacity_kw = measures[CAPACITY] if measures[CAPACITY] > 0 else max(turbines, 1) * limits.rated_kw
    return (
        farm_cost(limits.fitness, turbines, measures),
        capacity_kw / 1e3,
        measures[POWER] / capacity_kw,
    )


@kernel
def score_within_limits(limits: Limits, turbines: int, measures: Floats, score: Floats) -> None:
    """The relative excesses add less than 1 to the violation, so a missing turbine outweighs them all."""
    score_layout(limits.fitness, turbines, measures, score)
    cost, capacity_mw, capacity_factor = limited_quantities(limits, turbines, measures)
    excess = measures[NOISE_EXCESS]
    if cost > limits.budget:
        excess += cost / limits.budget - 1.0
    if capacity_mw > limits.max_capacity_mw:
        excess += capacity_mw / limits.max_capacity_mw - 1.0
    if capacity_factor < limits.min_capacity_factor:
        excess += 1.0 - capacity_factor / limits.min_capacity_factor
    if excess > 0:
        excess = math.log1p(excess)  # keeps a slope when a whole village is far too loud
        score[VIOLATION] += excess / (1.0 + excess)
