"""Exact evaluation of the few layouts that may come to lead a team.

Under a top-hat wake, the surrogate errs by as much as the best patterns of rows differ. Its error
changes little while a pattern settles, so one exact evaluation corrects all but the finest differences.
"""

import math

from wflo_mpi.arrays import Floats
from wflo_mpi.measures.scorer import COST, VIOLATION
from wflo_mpi.physics.wakes.shapes import TopHatWake
from wflo_mpi.search.memetic.chain import Chain
from wflo_mpi.search.population import can_afford, is_better

UNKNOWN = math.nan
MOST_TURBINES = 500  # beyond this, an exact evaluation keeps a signal waiting


class Referee:
    def __init__(self, chain: Chain) -> None:
        self.population, self.encoding, problem = chain.population, chain.encoding, chain.encoding.problem
        is_small = chain.encoding.space.max_count + len(problem.farm.existing) <= MOST_TURBINES
        # Under a Gaussian wake the surrogate errs less, and an exact evaluation takes many times as long.
        is_top_hat = all(isinstance(model.wake, TopHatWake) for model in problem.energies)
        # An evaluation would also route the cables, which takes far longer than the wakes.
        self.is_on = chain.relaxer is not None and is_small and is_top_hat and not problem.farm.cables

    @property
    def charge(self) -> int:
        """The judge has several times the modelled directions, and counts as so many evaluations."""
        modelled = len(self.encoding.problem.energy.direction)
        return len(self.encoding.final_evaluator.energy.direction) // modelled if self.is_on else 0

    def error(self, row: Floats) -> float:
        """The exact cost less the row's."""
        if not self.is_on or row[VIOLATION] > 0:
            return UNKNOWN
        population, judge, charge = self.population, self.encoding.final_evaluator, self.charge
        if not can_afford(population, charge, 0):
            return UNKNOWN
        population.evaluations += charge
        value = judge.evaluate(*self.encoding.typed_layout(row[population.head :])).value
        return judge.objectives[0].sign * value - row[COST]


def handicap(error: float, other_error: float) -> float:
    """What to add to one cost to compare it with another: nothing, unless both errors are known."""
    return error - other_error if math.isfinite(error - other_error) else 0.0


def beats(row: Floats, error: float, other: Floats, other_error: float) -> bool:
    score = row[: COST + 1].copy()
    score[COST] += handicap(error, other_error)
    return bool(is_better(score, other))
