"""Moves all turbines at once, down the gradient of the cost and with momentum (Polyak 1964; Nesterov 1983).

Rows then slide and bend as a whole, which moves of single turbines take long to do. With a temperature this
is Langevin dynamics. On the way turbines may stand a little too close; only the result must keep the spacing.

A turbine in a tight row is many times stiffer across the row than along it. With one step size for all, the
stiffest would swing wildly while the rest crept. So each turbine notes how much its gradient has changed for
each metre moved, and takes shorter steps in the directions in which that is much.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.rng import uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.config.schema.tuning import Tuning
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.physics.term import HELD_STEPS
from wflo_mpi.problem.gradient import CostGradient, carry_along, follow_gradient, start_gradient
from wflo_mpi.problem.scorer import load
from wflo_mpi.search.memetic.spacing import FULL_REPAIR, SpacingRepair, push_apart, shift

Matrix = tuple[float, float, float]  # a symmetric one: xx, xy and yy
# A turbine's state: its velocity, its last gradient and squared step, and running means of squared changes.
MOTION = SPEED_X, SPEED_Y, GRADIENT_X, GRADIENT_Y, LAST_STEP, STEPS, XX, XY, YY = range(9)
MEMORY = 0.6  # the weight that those means keep at each step
LEAST_STEP, LONGEST_STEP = 0.02, 0.65  # diameters; a shorter step than the least says little of the stiffness


class Descent(Struct):
    rng: Words
    gradient: CostGradient
    repair: SpacingRepair
    motion: Floats2  # by turbine: part of a deme's state
    before: Floats2
    momentum: Floats
    last_step_size: float
    look_ahead: float
    stiffness: float


def new_descent(rng: Words, gradient: CostGradient, repair: SpacingRepair, tuning: Tuning) -> Descent:
    return Descent(
        rng=rng,
        gradient=gradient,
        repair=repair,
        motion=np.zeros((repair.space.max_count, len(MOTION))),
        before=np.zeros((repair.space.max_count, 2)),
        momentum=np.array(tuning.momentum),
        last_step_size=tuning.last_step_size,
        look_ahead=tuning.look_ahead,
        stiffness=tuning.stiffness,
    )


@inline_kernel
def matrix_root(matrix: Matrix) -> Matrix:
    xx, xy, yy = matrix
    mean = math.sqrt(max(xx * yy - xy * xy, 0.0))
    scale = 1.0 / math.sqrt(xx + yy + 2.0 * mean)
    return (xx + mean) * scale, xy * scale, (yy + mean) * scale


@inline_kernel
def _times(matrix: Matrix, x: float, y: float) -> tuple[float, float]:
    return matrix[0] * x + matrix[1] * y, matrix[1] * x + matrix[2] * y


@kernel
def mobility(motion: Floats, east: float, north: float, size: float, least_step: float) -> Matrix:
    """Note a turbine's gradient, and give the share of the step size that it takes in each direction."""
    if motion[LAST_STEP] > 0:
        dx, dy = east - motion[GRADIENT_X], north - motion[GRADIENT_Y]
        for mean, latest in ((STEPS, motion[LAST_STEP]), (XX, dx * dx), (XY, dx * dy), (YY, dy * dy)):
            motion[mean] = MEMORY * motion[mean] + (1.0 - MEMORY) * latest
    motion[GRADIENT_X], motion[GRADIENT_Y] = east, north
    weight = size**2 / (motion[STEPS] + least_step**2)
    xx, xy, yy = 1.0 + weight * motion[XX], weight * motion[XY], 1.0 + weight * motion[YY]
    scale = 1.0 / max(xx * yy - xy * xy, 1.0)
    return matrix_root((yy * scale, -xy * scale, xx * scale))


@kernel
def _step(descent: Descent, size: float, momentum: float, temperature: float) -> None:
    repair, gradient, before = descent.repair, descent.gradient.values, descent.before
    layout, diameter = repair.space.scorer.layout, repair.space.diameter
    kick = math.sqrt(12.0 * size * temperature * (1.0 - momentum * momentum))
    ahead, longest = descent.look_ahead * size, LONGEST_STEP * diameter
    pull = size + momentum * ahead
    for turbine in range(layout.count):
        before[turbine, 0], before[turbine, 1] = layout.x[turbine], layout.y[turbine]
        motion, east, north = descent.motion[turbine], gradient[0, turbine], gradient[1, turbine]
        freedom = mobility(motion, east, north, descent.stiffness * size, LEAST_STEP * diameter)
        gradient[0, turbine], gradient[1, turbine] = _times(freedom, east, north)
        east, north = _times(matrix_root(freedom), uniform(descent.rng) - 0.5, uniform(descent.rng) - 0.5)
        dx = momentum * motion[SPEED_X] - pull * gradient[0, turbine] + kick * east
        dy = momentum * motion[SPEED_Y] - pull * gradient[1, turbine] + kick * north
        share = longest / max(math.sqrt(dx * dx + dy * dy), longest)
        shift(repair, layout, turbine, share * dx, share * dy)
    push_apart(repair, layout, 1)
    for turbine in range(layout.count):
        motion = descent.motion[turbine]
        dx, dy = layout.x[turbine] - before[turbine, 0], layout.y[turbine] - before[turbine, 1]
        motion[LAST_STEP] = dx * dx + dy * dy
        motion[SPEED_X], motion[SPEED_Y] = (
            dx + ahead * gradient[0, turbine],
            dy + ahead * gradient[1, turbine],
        )


@kernel
def descend(
    descent: Descent, first: int, stop: int, steps: int, size: float, hot: float, penalty: float
) -> None:
    """Take the steps `first` to `stop` of so many, from the scorer's layout, which need not be loaded.

    After the last of all, the scorer has the result. Its score is infinite if the turbines found no room.
    """
    scorer, (early, late) = descent.gradient.scorer, descent.momentum
    for step in range(first, stop):
        if (step - first) % HELD_STEPS:
            follow_gradient(descent.gradient)
        else:
            if step > first:
                carry_along(descent.gradient)
            load(scorer)
            start_gradient(descent.gradient, penalty)
        progress = step / max(steps - 1, 1)
        temperature = hot * max(1.0 - 2.0 * progress, 0.0)
        _step(
            descent,
            size * descent.last_step_size ** (progress**2),
            early + (late - early) * progress**2,
            temperature,
        )
    fits = stop < steps or push_apart(descent.repair, scorer.layout, FULL_REPAIR)
    carry_along(descent.gradient)
    if stop == steps:
        load(scorer)
        if not fits:
            scorer.score[VIOLATION] = scorer.score[COST] = math.inf
