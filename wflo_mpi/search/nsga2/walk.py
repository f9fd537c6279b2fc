"""Local search for a front: anneal a member under a weighted sum of the costs, then start on another.

A walk outlasts a generation if need be. Wherever it pauses, its layout competes with the deme's children.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import exponential, log_uniform, uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.measures.fitness import COST, VIOLATION, WORST
from wflo_mpi.problem.space import Space
from wflo_mpi.search.genome import Genome, reload_row, store_layout
from wflo_mpi.search.operators.anneal import MOVES_PER_VISIT, Annealer, anneal, hold_count, new_annealer
from wflo_mpi.search.population import Population, can_afford, copy

NUMBER, DONE, LENGTH, HOT, COUNT = range(5)  # places in a walk's plan; a count of 0 is left free
# Starting temperatures, as shares of the front's extent for each turbine.
COOLEST, HOTTEST = 1e-3, 0.3
FALL = 30.0
DESCENT_SHARE = 0.1
HOLDING_CHANCE = 0.6  # with a free count: that a walk holds it fixed
PAUSES, MOST_PAUSES = 4, 16  # of a walk in a generation; it also pauses whenever it stops cooling, or ends
MINOR_WEIGHT = 0.02  # of the other objectives at an end, so that ties there go their way
LEAST_EXTENT = 0.05  # as a share of the cost itself, for a front that has not spread


class Walk(Struct):
    annealer: Annealer
    genome: Genome
    to_ends: bool  # long walks for each objective in turn, or else short ones in between
    row: Floats
    plan: Floats


class Walks(Struct):
    each: tuple[Walk, ...]
    visits: int  # of each, in a generation


def new_walk(population: Population, genome: Genome, space: Space, to_ends: bool) -> Walk:
    annealer = new_annealer(population, space)
    return Walk(
        annealer=annealer, genome=genome, to_ends=to_ends, row=population.best.copy(), plan=np.zeros(5)
    )


@kernel
def _extent(population: Population, cost: int) -> float:
    """How far a cost varies among the members that are nearest to feasible."""
    rows, low, high = population.rows, WORST, -WORST
    for member in range(len(rows)):
        if rows[member, VIOLATION] == rows[0, VIOLATION] and rows[member, cost] < WORST:
            low, high = min(low, rows[member, cost]), max(high, rows[member, cost])
    extent = max(high - low, LEAST_EXTENT * abs(low))
    return extent if extent > 0 else 1.0


@kernel
def _best_member(population: Population, weights: Floats) -> int:
    rows, best, least = population.rows, 0, math.inf
    for member in range(len(rows)):
        total = 0.0
        for objective in range(len(weights)):
            total += weights[objective] * rows[member, COST + objective]
        if total < least and rows[member, VIOLATION] == rows[0, VIOLATION]:
            best, least = member, total
    return best


@kernel
def _set_out(walk: Walk) -> None:
    """Choose weights, a member to start from, a length and a temperature."""
    population, weights, plan = walk.annealer.population, walk.annealer.weights, walk.plan
    rng, number, total = population.rng, int(plan[NUMBER]), 0.0
    for objective in range(len(weights)):
        at_end = 1.0 if objective == number % len(weights) else MINOR_WEIGHT
        weights[objective] = at_end if walk.to_ends else exponential(rng)
        total += weights[objective]
    for objective in range(len(weights)):
        weights[objective] /= total * _extent(population, COST + objective)
    start = _best_member(population, weights)
    # A weighted sum favours one turbine count above all, so some short walks improve any member at its own.
    # Under a limit, one more turbine pays only once the others have made way, so some long walks add it.
    space = walk.annealer.space
    holds_count = space.min_count < space.max_count and uniform(rng) < HOLDING_CHANCE
    if holds_count and not walk.to_ends:
        start = int(uniform(rng) * len(population.rows))
    copy(population.rows[start], walk.row)
    walk.genome.decode(walk.row[population.head :], space.scorer.layout)
    turbines = max(space.scorer.layout.count, space.min_count)
    plan[COUNT] = min(turbines + walk.to_ends, space.max_count) if holds_count else 0
    # The search cannot know when it will be stopped, so its walks grow longer as it goes on.
    sweeps = 10.0 * (1.0 + 0.25 * number) ** 2 if walk.to_ends else log_uniform(rng, 2.0, 5.0 + 0.5 * number)
    plan[NUMBER], plan[DONE], plan[LENGTH] = number + 1, 0, int(sweeps * turbines)
    plan[HOT] = log_uniform(rng, COOLEST, HOTTEST) / turbines


@kernel
def walk_on(walk: Walk, most_visits: int) -> int:
    """Go on for at most this many visits, and say how many were due. The layout reached is in `row`."""
    annealer, plan = walk.annealer, walk.plan
    population, space = annealer.population, annealer.space
    if plan[DONE] == plan[LENGTH]:
        _set_out(walk)
    done, cooled = int(plan[DONE]), int((1.0 - DESCENT_SHARE) * plan[LENGTH])
    visits = min(most_visits, (cooled if done < cooled else int(plan[LENGTH])) - done)
    hot = plan[HOT] * FALL ** (-done / cooled) if done < cooled else 0.0
    reload_row(population, walk.genome, space.scorer, walk.row)
    hold_count(annealer, int(plan[COUNT]), int(plan[COUNT]))
    anneal(annealer, visits, hot, hot * FALL ** (-visits / cooled))
    store_layout(population, walk.genome, space.scorer, walk.row)
    plan[DONE] += visits
    return visits


@kernel
def refine(walks: Walks, rows: Floats2) -> int:
    """A generation's local search. Each pause of a walk fills a row."""
    filled, leg = 0, walks.visits // PAUSES + 1
    for walk in walks.each:
        left, limit = walks.visits, filled + MOST_PAUSES
        while left > 0 and filled < limit and can_afford(walk.annealer.population, 0, MOVES_PER_VISIT):
            left -= walk_on(walk, min(left, leg))
            copy(walk.row, rows[filled])
            filled += 1
    return filled
