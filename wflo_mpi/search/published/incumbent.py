"""A deme's best layout by exact evaluation, for algorithms that report or prove something about it."""

import math

import numpy as np

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.measures.fitness import VIOLATION
from wflo_mpi.physics.term import layout_of
from wflo_mpi.problem.space import Space, has_room
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.genome import score_row
from wflo_mpi.search.population import Population

FIGURES = ("feasible", "turbines", "value", "mean_power_kw", "capacity_factor")
OFFER_EVALUATIONS = 2  # at most: the exact one, and the one that guides


def settle(space: Space, xy: Floats2, kinds: Ints | None = None) -> bool:
    """Move each turbine to an allowed place nearby, and say whether all have room."""
    placed = layout_of(xy, kinds)
    placed.count = 0
    for index, point in enumerate(xy):
        if not (space.snap(point) and has_room(space, placed, point[0], point[1])):
            return False
        placed.x[index], placed.y[index], placed.count = point[0], point[1], index + 1
    return True


class Incumbent:
    """Its genes and surrogate score are the population's only row. `figures` is state."""

    def __init__(self, encoding: Encoding, population: Population, least_gain: float) -> None:
        self.encoding, self.population, self.least_gain = encoding, population, least_gain
        self.figures = np.full(len(FIGURES), math.nan)

    def layout(self) -> Floats2:
        return self.typed_layout()[0]

    def typed_layout(self) -> tuple[Floats2, Ints]:
        return self.encoding.decoded(self.population.rows[0, self.population.head :])

    def offer(self, xy: Floats2, kinds: Ints | None = None) -> bool:
        """Take a layout if it is feasible and better, or nearer to feasible than an infeasible incumbent."""
        population, encoding = self.population, self.encoding
        if not (0 < len(xy) <= encoding.space.max_count and settle(encoding.space, xy, kinds)):
            return False
        evaluation = encoding.problem.draft.evaluate(xy, kinds)
        population.evaluations += 1
        feasible, _, value, *_ = self.figures
        gain = encoding.problem.objectives[0].sign * (value - evaluation.value)
        if feasible == 1 and not (evaluation.feasible and gain > self.least_gain * abs(value)):
            return False
        row = population.rows[0].copy()
        layout = layout_of(xy, kinds)
        encoding.genome.encode(layout, row[population.head :])
        score_row(population, encoding.genome, encoding.space.scorer, row)
        if not evaluation.feasible and row[VIOLATION] >= population.rows[0, VIOLATION]:
            return False
        population.rows[0] = row
        self.figures[:] = np.array([getattr(evaluation, name) for name in FIGURES], dtype=float)
        return True
