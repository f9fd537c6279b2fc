"""Strides: steps of a relaxation that share one look at the far pairs of turbines.

Most pairs of a large farm are far apart, and what they do to each other changes slowly. So only a stride's
first step computes all pairs, and the rest the near ones. Molecular dynamics treats its long-range forces so
(Streett et al. 1978).
"""

import math

from wflo_mpi.arrays import Floats2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.problem.space import Space
from wflo_mpi.search.population import copy

STEP_EVALUATIONS = 2  # a step scores the layout, and its gradient counts as much again
STRIDE = 7  # steps; with 20 the far pairs' slopes are too stale
NEAR_TURBINES = 45  # a near step takes each turbine as long as a whole one does in a farm of so many
LEAST_SAVING = 1.7  # or else every step is whole
REACH = 2.9  # of near pairs, in sides of the square that each turbine would have to itself: to the next rows


def stride_for(turbines: int) -> tuple[int, int]:
    """Its steps, and the evaluations that it counts as. Parting near from far counts as a near step."""
    charge = STEP_EVALUATIONS + math.ceil(STRIDE * STEP_EVALUATIONS * NEAR_TURBINES / max(turbines, 1))
    return (STRIDE, charge) if LEAST_SAVING * charge <= STRIDE * STEP_EVALUATIONS else (1, STEP_EVALUATIONS)


@kernel
def hold_far(space: Space, weight: float, gradient: Floats2, far: Floats2) -> None:
    """Fill `far` with the far pairs' part of the slopes just found, which have this weight."""
    layout = space.scorer.layout
    for axis in range(2):
        copy(gradient[axis], far[axis])
    for part in space.scorer.terms[0].gradient:
        part.split(layout, REACH * math.sqrt(space.area / max(layout.count, 1)), -weight, far[0], far[1])


@kernel
def renew_near(space: Space, weight: float, gradient: Floats2, far: Floats2) -> None:
    """Fill `gradient` for turbines that have moved a little since then."""
    for axis in range(2):
        copy(far[axis], gradient[axis])
    for part in space.scorer.terms[0].gradient:
        part.add_near(space.scorer.layout, weight, gradient[0], gradient[1])
