"""Assembles the scorer that steers a search on a problem."""

import numpy as np

from wflo_mpi.compiled.struct import Method
from wflo_mpi.physics.folding import fold
from wflo_mpi.physics.steering.anywhere import power_anywhere
from wflo_mpi.physics.steering.on_grid import MOST_PAIR_VALUES, power_on_grid
from wflo_mpi.physics.term import Term, empty_layout
from wflo_mpi.problem import judge
from wflo_mpi.problem.cells import Cells
from wflo_mpi.problem.problem import Problem
from wflo_mpi.problem.scorer import Scorer


def build_scorer(problem: Problem, most: int, cells: Cells | None = None) -> Scorer:
    """A scorer for up to `most` turbines, which stand at the centres of `cells` if those are given."""
    return Scorer(
        layout=empty_layout(most + 1),
        terms=(_power_term(problem, most, cells),),
        measures=np.zeros(judge.MEASURES),
        judge=Method(judge.score_layout, problem.judge),
        score=np.zeros(1 + len(problem.objectives)),
    )


def _power_term(problem: Problem, most: int, cells: Cells | None) -> Term:
    folded, existing = fold(problem.energy), problem.farm.existing
    if (
        cells is None
        or len(cells.x) * (len(cells.x) + len(existing)) * len(folded.direction) > MOST_PAIR_VALUES
    ):
        return power_anywhere(folded, problem.wake, existing, most)
    frame = np.array([cells.west, cells.south, 1 / cells.width, 1 / cells.height])
    centres = np.column_stack([cells.x, cells.y])
    return power_on_grid(folded, problem.wake, existing, most, centres, cells.index, frame)
