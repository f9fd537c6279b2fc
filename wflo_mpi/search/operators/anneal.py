"""Simulated annealing (Kirkpatrick et al. 1983) of the scorer's layout, one turbine at a time.

A visit lifts one turbine, lets it try several places while the rest stand still, and puts it down. A try
then costs one probe, where moving it there and back would cost four.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.rng import exponential, log_uniform, random_index, uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.physics.term import NO_HOME
from wflo_mpi.problem.scorer import lift, place, probe
from wflo_mpi.problem.space import Space, has_room, sample_vacancy, snap_for
from wflo_mpi.search.genomes.mixes import another_type
from wflo_mpi.search.operators.moves import draw_newcomer, draw_unlike, metropolis, swap_types
from wflo_mpi.search.population import Population, can_afford, copy

TRIES = 12
MOVES_PER_VISIT = TRIES + 2  # at most: the lift and the placing count as moves too
RECOUNT_CHANCE = 0.05  # with a free count: that a visit offers a new turbine, and that one may stay away
RETYPE_CHANCE = 0.125  # with several types: that a try is made with another
SWAP_CHANCE = 0.2  # and that a visit only lets two turbines exchange their types
SHORT_STEP_ACCEPTANCE = 0.5  # the shortest step adapts until this share of short steps is accepted
NEAR_STEPS = 5.0  # a step that is not far is at most this many times the shortest
LEAST_STEP_M = 1e-3
STEP, PENALTY = range(2)


class Annealer(Struct):
    population: Population
    space: Space
    weights: Floats  # of the costs; their weighted sum is the energy that falls
    adapted: Floats  # the shortest step, and the energy of a unit of violation: part of a deme's state
    point: Floats
    held: Floats  # a score, while probes overwrite the scorer's
    fewest: int  # turbines to keep or to reach: the space's bounds, unless `hold_count` has narrowed them
    most: int
    window: Floats  # x, y and radius of the disc in which turbines move; the radius may be infinite
    far_share: float = 1.0  # of the steps: those that may cross the whole site
    penalty_rise: float = 1.0  # the most by which the penalty may rise in a visit, as a share


def new_annealer(population: Population, space: Space) -> Annealer:
    """An annealer of the first objective. Change its `weights` to follow others."""
    weights = np.zeros(population.head - COST)
    weights[0] = 1.0
    return Annealer(
        population=population,
        space=space,
        weights=weights,
        adapted=np.array([space.diameter, 0.0]),
        point=np.zeros(2),
        held=np.zeros(population.head),
        fewest=space.min_count,
        most=space.max_count,
        window=np.array([0.0, 0.0, math.inf]),
    )


@kernel
def hold_count(annealer: Annealer, fewest: int, most: int) -> None:
    """Anneal towards a turbine count within these bounds, as far as the space allows. 0 is no bound."""
    space = annealer.space
    annealer.fewest = min(max(fewest, space.min_count), space.max_count)
    annealer.most = max(min(most, space.max_count), annealer.fewest) if most else space.max_count


@inline_kernel
def in_window(window: Floats, x: float, y: float) -> bool:
    return (x - window[0]) ** 2 + (y - window[1]) ** 2 <= window[2] ** 2


@inline_kernel
def weighted_cost(annealer: Annealer) -> float:
    score, total = annealer.space.scorer.score, 0.0
    for objective in range(len(annealer.weights)):
        total += annealer.weights[objective] * score[COST + objective]
    return total


@inline_kernel
def energy(annealer: Annealer) -> float:
    """Of the scorer's latest answer."""
    return weighted_cost(annealer) + annealer.adapted[PENALTY] * annealer.space.scorer.score[VIOLATION]


@kernel
def try_point(annealer: Annealer) -> float:
    """The energy with a turbine added at the annealer's point, or infinity if there is no room for one."""
    space, point = annealer.space, annealer.point
    if not has_room(space, space.scorer.layout, point[0], point[1]):
        return math.inf
    probe(space.scorer, point[0], point[1])
    annealer.population.moves += 1
    return energy(annealer)


@kernel
def _wander(
    annealer: Annealer, x: float, y: float, level: float, temperature: float
) -> tuple[float, float, float]:
    """A Metropolis walk of the lifted turbine from x, y, where the energy is `level`."""
    space, point, adapted, rng = annealer.space, annealer.point, annealer.adapted, annealer.population.rng
    layout, least = space.scorer.layout, max(space.resolution, LEAST_STEP_M)
    for _ in range(TRIES):
        is_far = annealer.far_share >= 1.0 or uniform(rng) < annealer.far_share
        longest = min(space.extent, 2.0 * annealer.window[2]) if is_far else NEAR_STEPS * adapted[STEP]
        step, angle = log_uniform(rng, adapted[STEP], longest), 2.0 * math.pi * uniform(rng)
        point[0], point[1] = x + step * math.cos(angle), y + step * math.sin(angle)
        moved = snap_for(space, layout, layout.count, x, y, point) and (point[0] != x or point[1] != y)
        moved = moved and in_window(annealer.window, point[0], point[1])
        kind = layout.kind[layout.count]
        retyped = space.choices > 1 and not space.one_type and uniform(rng) < RETYPE_CHANCE
        if retyped:
            layout.kind[layout.count] = another_type(rng, space.choices, kind)
            if not moved or uniform(rng) < 0.5:
                point[0], point[1] = x, y
        tried = try_point(annealer) if moved or retyped else math.inf
        accepted = metropolis(rng, tried, level, temperature)
        if accepted:
            x, y, level = point[0], point[1], tried
        else:
            layout.kind[layout.count] = kind
        if step < 2.0 * adapted[STEP] and tried < math.inf and not retyped:
            grown = adapted[STEP] * (1.0 + 0.02 * (accepted - SHORT_STEP_ACCEPTANCE))
            adapted[STEP] = max(min(grown, space.diameter), least)
    return x, y, level


@kernel
def _offer_turbine(annealer: Annealer, temperature: float) -> None:
    """Look for a place for one more. It is added if the layout has too few, or if it pays."""
    space, point, rng = annealer.space, annealer.point, annealer.population.rng
    before, x, y, level = energy(annealer), 0.0, 0.0, math.inf
    copy(space.scorer.score, annealer.held)
    layout = space.scorer.layout
    needed = layout.count < annealer.fewest
    for attempt in range(TRIES):
        if attempt == 0:
            draw_newcomer(space, rng, point)
        else:
            sample_vacancy(space, rng, layout, point)
        tried = try_point(annealer)
        if tried < level:
            x, y, level = point[0], point[1], tried
    if level < math.inf and (needed or level < before + temperature * exponential(rng)):
        place(space.scorer, x, y)
        annealer.population.moves += 1
    else:
        copy(annealer.held, space.scorer.score)


@kernel
def _try_swap(annealer: Annealer, turbine: int, temperature: float) -> None:
    space, population = annealer.space, annealer.population
    layout, level = space.scorer.layout, energy(annealer)
    other = draw_unlike(space, population.rng, turbine)
    if other < 0 or not in_window(annealer.window, layout.x[other], layout.y[other]):
        return
    population.moves += 4
    if swap_types(space, turbine, other) and not metropolis(
        population.rng, energy(annealer), level, temperature
    ):
        swap_types(space, layout.count - 2, layout.count - 1)
        population.moves += 4


@kernel
def _visit(annealer: Annealer, temperature: float) -> None:
    space, rng = annealer.space, annealer.population.rng
    scorer, layout = space.scorer, space.scorer.layout
    turbine = random_index(rng, layout.count)
    while not in_window(annealer.window, layout.x[turbine], layout.y[turbine]):
        turbine = random_index(rng, layout.count)
    if space.choices > 1 and not space.one_type and uniform(rng) < SWAP_CHANCE:
        _try_swap(annealer, turbine, temperature)
        return
    x, y, level = layout.x[turbine], layout.y[turbine], energy(annealer)
    lift(scorer, turbine)
    annealer.population.moves += 1
    may_go = layout.count >= annealer.fewest and uniform(rng) < RECOUNT_CHANCE
    if (
        may_go
        and layout.home[layout.count] == NO_HOME
        and energy(annealer) < level + temperature * exponential(rng)
    ):
        return
    # While turbines are missing, the rest wander freely, which opens gaps.
    x, y, level = _wander(
        annealer, x, y, level, temperature if layout.count + 1 >= space.min_count else 1e300
    )
    place(scorer, x, y)
    annealer.population.moves += 1


@kernel
def _adapt_penalty(annealer: Annealer, may_fall: bool) -> None:
    """Violation gets dearer while it lasts and cheaper once it is gone, so the search hugs a limit."""
    scorer, adapted = annealer.space.scorer, annealer.adapted
    scale = max(abs(weighted_cost(annealer)), 1e-30)
    rate = min(1.0 / (scorer.layout.count + 10), annealer.penalty_rise)
    factor = 1.0 + rate * (1.0 if scorer.score[VIOLATION] > 0 else -0.3 * may_fall)
    adapted[PENALTY] = min(max(adapted[PENALTY] * factor, 1e-4 * scale), 1e4 * scale)


@kernel
def anneal(annealer: Annealer, visits: int, hot: float, cold: float) -> bool:
    """Cool the scorer's loaded layout geometrically from `hot` to `cold`; 0 for both is a plain descent.

    Temperatures are in units of the weighted cost. Afterwards the scorer holds the last layout and its
    score. Returns False if the deme's budget ran out first. A finite window must hold a turbine, and needs
    the count to be held.
    """
    space, rng, layout = annealer.space, annealer.population.rng, annealer.space.scorer.layout
    temperature, cooling = hot, (cold / hot) ** (1.0 / max(visits, 1)) if hot > 0 else 0.0
    annealer.adapted[STEP] = max(annealer.adapted[STEP], space.resolution)
    for _ in range(visits):
        if not can_afford(annealer.population, 0, MOVES_PER_VISIT):
            return False
        _adapt_penalty(annealer, hot > 0)  # a descent is meant to end feasible
        chance = 0.5 if layout.count < annealer.fewest else RECOUNT_CHANCE
        if layout.count == 0 or (layout.count < annealer.most and uniform(rng) < chance):
            _offer_turbine(annealer, temperature)
        else:
            _visit(annealer, temperature)
        temperature *= cooling
    return True
