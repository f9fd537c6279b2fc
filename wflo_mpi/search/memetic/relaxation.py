"""Moves all turbines at once, down the gradient of the cost and with momentum (Polyak 1964).

Rows then slide and bend as a whole, which moves of single turbines take long to do. With a temperature this
is Langevin dynamics. On the way turbines may stand a little too close; only the result must keep the spacing.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.problem.fitness import POWER
from wflo_mpi.problem.scorer import COST, VIOLATION, Scorer, load
from wflo_mpi.problem.space import Space
from wflo_mpi.search.memetic.crowding import Crowd, push_apart, shift
from wflo_mpi.search.population import Population

STEP_EVALUATIONS = 2  # a step scores the layout, and its gradient counts as much again
COLD_MOMENTUM, WARM_MOMENTUM = 0.65, 0.92  # the share of its speed that a turbine keeps
LONGEST_STEP = 0.5  # diameters
FROZEN_AT, LAST_PACE = (
    0.6,
    0.2,
)  # the share of a quench after which no heat is left, and of the pace at its end
LAST_ROUNDS = 60  # of pushing apart


class Relaxer(Struct):
    population: Population
    crowd: Crowd
    velocity: Floats2  # east and north, in metres a step: part of a deme's state
    pace: Floats  # one number, likewise: the step in metres for a unit of cost for each metre
    slopes: Floats2
    before: Floats2


def can_relax(space: Space) -> bool:
    """Whether the cost depends on the positions through the power alone, and that has a gradient."""
    terms = space.scorer.terms
    return len(terms) == 1 and len(terms[0].slopes) > 0


def new_relaxer(population: Population, crowd: Crowd) -> Relaxer:
    pairs = {name: np.zeros((2, crowd.space.max_count)) for name in ("velocity", "slopes", "before")}
    return Relaxer(population=population, crowd=crowd, pace=np.zeros(1), **pairs)


@kernel
def find_slopes(scorer: Scorer, east: Floats, north: Floats) -> None:
    """The gradient of the first cost, in the layout that the scorer holds."""
    layout, measures, parts = scorer.layout, scorer.measures, scorer.terms[0].slopes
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


@kernel
def _step(relaxer: Relaxer, pace: float, momentum: float, temperature: float) -> None:
    crowd, rng, velocity, before = relaxer.crowd, relaxer.population.rng, relaxer.velocity, relaxer.before
    layout, slopes, longest = crowd.space.scorer.layout, relaxer.slopes, LONGEST_STEP * crowd.space.diameter
    kick = math.sqrt(12.0 * pace * temperature * (1.0 - momentum * momentum))
    for turbine in range(layout.count):
        before[0, turbine], before[1, turbine] = layout.x[turbine], layout.y[turbine]
        dx = momentum * velocity[0, turbine] - pace * slopes[0, turbine] + kick * (uniform(rng) - 0.5)
        dy = momentum * velocity[1, turbine] - pace * slopes[1, turbine] + kick * (uniform(rng) - 0.5)
        share = longest / max(math.sqrt(dx * dx + dy * dy), longest)
        shift(crowd, layout, turbine, share * dx, share * dy)
    push_apart(crowd, layout, 1)
    for turbine in range(layout.count):
        velocity[0, turbine] = layout.x[turbine] - before[0, turbine]
        velocity[1, turbine] = layout.y[turbine] - before[1, turbine]


@kernel
def relax(relaxer: Relaxer, done: int, stop: int, steps: int, hot: float, cold: float, quench: float) -> None:
    """Take the steps `done` to `stop` of so many, from the scorer's layout, which need not be loaded.

    After the last of all, the scorer has the result. Its score is infinite if the turbines found no room.
    """
    scorer = relaxer.crowd.space.scorer
    for step in range(done, stop):
        load(scorer)
        find_slopes(scorer, relaxer.slopes[0], relaxer.slopes[1])
        relaxer.population.evaluations += STEP_EVALUATIONS
        into = (step / steps - 1.0) / quench + 1.0
        if hot > 0 and into < 0:
            temperature = hot * (cold / hot) ** (step / steps / (1.0 - quench))
        else:
            temperature = cold * max(1.0 - into / FROZEN_AT, 0.0) ** 2
        pace = relaxer.pace[0] * LAST_PACE ** (max(into, 0.0) ** 2)
        _step(relaxer, pace, WARM_MOMENTUM if temperature > 0 else COLD_MOMENTUM, temperature)
    if stop == steps:
        fits = push_apart(relaxer.crowd, scorer.layout, LAST_ROUNDS)
        load(scorer)
        relaxer.population.evaluations += 1
        if not fits:
            scorer.score[VIOLATION] = scorer.score[COST] = math.inf
