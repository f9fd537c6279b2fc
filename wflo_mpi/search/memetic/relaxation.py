"""Moves all turbines at once, down the gradient of the cost and with momentum (Polyak 1964; Nesterov 1983).

Rows then slide and bend as a whole, which moves of single turbines take long to do. With a temperature this
is Langevin dynamics. On the way turbines may stand a little too close; only the result must keep the spacing.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.measures.fitness import POWER
from wflo_mpi.measures.scorer import COST, VIOLATION, Scorer, load
from wflo_mpi.search.memetic.crowding import Crowd, push_apart, shift
from wflo_mpi.search.memetic.stiffness import LAST_STEP, NOTES, matrix_root, mobility, note_slope, times
from wflo_mpi.search.memetic.strides import hold_far, renew_near, stride_for
from wflo_mpi.search.population import Population

FIRST_MOMENTUM, LAST_MOMENTUM = 0.94, 0.5  # the share of its speed that a turbine keeps
LOOK_AHEAD = 1.7  # 0 is plain momentum, and 1 is Nesterov's; more damps the swinging across a row further
LEAST_STEP, LONGEST_STEP = 0.02, 0.65  # diameters; a shorter step than the least says little of the stiffness
FROZEN_AT, LAST_PACE = 0.5, 0.16  # the share of the steps after which no heat is left; of the pace at the end
LAST_STRIDING_PACE = 0.05
LAST_ROUNDS = 60  # of pushing apart


class Relaxer(Struct):
    population: Population
    crowd: Crowd
    velocity: Floats2  # east and north, in metres a step: part of a deme's state
    pace: Floats  # one number, likewise: the step in metres for a unit of cost for each metre
    notes: Floats2  # by turbine, of its stiffness; likewise
    gradient: Floats2
    before: Floats2
    far_slopes: Floats2  # within a stride
    stride: int  # its steps
    charge: int  # the evaluations that it counts as


def new_relaxer(population: Population, crowd: Crowd) -> Relaxer:
    most, (stride, charge) = crowd.space.max_count, stride_for(crowd.space.min_count)
    return Relaxer(
        population=population,
        crowd=crowd,
        pace=np.zeros(1),
        notes=np.zeros((most, len(NOTES))),
        stride=stride,
        charge=charge,
        **{name: np.zeros((2, most)) for name in ("velocity", "slopes", "before", "far_slopes")},
    )


@kernel
def find_gradient(scorer: Scorer, east: Floats, north: Floats) -> float:
    """The gradient of the first cost, in the layout that the scorer holds. Returns each part's weight."""
    layout, measures, parts = scorer.layout, scorer.measures, scorer.terms[0].gradient
    power, cost = measures[POWER], scorer.score[COST]
    nudge = 1e-6 * max(abs(power), 1.0)
    measures[POWER] = power + nudge
    scorer.fitness(layout.count, measures, scorer.score)
    per_kw, measures[POWER] = (scorer.score[COST] - cost) / nudge, power
    scorer.fitness(layout.count, measures, scorer.score)
    for turbine in range(layout.count):
        east[turbine] = north[turbine] = 0.0
    for part in parts:
        part.add(layout, per_kw / len(parts), east, north)
    return per_kw / len(parts)


@kernel
def _step(relaxer: Relaxer, pace: float, momentum: float, temperature: float) -> None:
    crowd, rng, velocity, before = relaxer.crowd, relaxer.population.rng, relaxer.velocity, relaxer.before
    layout, gradient, diameter = crowd.space.scorer.layout, relaxer.gradient, crowd.space.diameter
    kick = math.sqrt(12.0 * pace * temperature * (1.0 - momentum * momentum))
    ahead, longest = LOOK_AHEAD * pace, LONGEST_STEP * diameter
    pull = pace + momentum * ahead
    for turbine in range(layout.count):
        before[0, turbine], before[1, turbine] = layout.x[turbine], layout.y[turbine]
        notes, east, north = relaxer.notes[turbine], gradient[0, turbine], gradient[1, turbine]
        note_slope(notes, east, north)
        freedom = mobility(notes, pace, LEAST_STEP * diameter)
        gradient[0, turbine], gradient[1, turbine] = times(freedom, east, north)
        east, north = times(matrix_root(freedom), uniform(rng) - 0.5, uniform(rng) - 0.5)
        dx = momentum * velocity[0, turbine] - pull * gradient[0, turbine] + kick * east
        dy = momentum * velocity[1, turbine] - pull * gradient[1, turbine] + kick * north
        share = longest / max(math.sqrt(dx * dx + dy * dy), longest)
        shift(crowd, layout, turbine, share * dx, share * dy)
    push_apart(crowd, layout, 1)
    for turbine in range(layout.count):
        dx, dy = layout.x[turbine] - before[0, turbine], layout.y[turbine] - before[1, turbine]
        relaxer.notes[turbine, LAST_STEP] = dx * dx + dy * dy
        velocity[0, turbine] = dx + ahead * gradient[0, turbine]
        velocity[1, turbine] = dy + ahead * gradient[1, turbine]


@kernel
def relax(relaxer: Relaxer, done: int, stop: int, strides: int, hot: float) -> None:
    """Take the strides `done` to `stop` of so many, from the scorer's layout, which need not be loaded.

    After the last of all, the scorer has the result. Its score is infinite if the turbines found no room.
    """
    space, stride, gradient, weight = relaxer.crowd.space, relaxer.stride, relaxer.gradient, 0.0
    scorer, last_pace = space.scorer, LAST_STRIDING_PACE if stride > 1 else LAST_PACE
    for step in range(done * stride, stop * stride):
        if step % stride:
            renew_near(space, weight, gradient, relaxer.far_slopes)
        else:
            load(scorer)
            weight = find_gradient(scorer, gradient[0], gradient[1])
            relaxer.population.evaluations += relaxer.charge
            if stride > 1:
                hold_far(space, weight, gradient, relaxer.far_slopes)
        progress = step / max(strides * stride - 1, 1)
        momentum = FIRST_MOMENTUM + (LAST_MOMENTUM - FIRST_MOMENTUM) * progress**2
        temperature = hot * max(1.0 - progress / FROZEN_AT, 0.0)
        _step(relaxer, relaxer.pace[0] * last_pace ** (progress**2), momentum, temperature)
    if stop == strides:
        fits = push_apart(relaxer.crowd, scorer.layout, LAST_ROUNDS)
        load(scorer)
        relaxer.population.evaluations += 1
        if not fits:
            scorer.score[VIOLATION] = scorer.score[COST] = math.inf
