"""Looks over the loaded layout: the scale of its costs, and which turbine gives least."""

import math

from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import random_index
from wflo_mpi.measures.fitness import WORST
from wflo_mpi.problem.scorer import lift, place, probe
from wflo_mpi.problem.space import has_room, is_pinned, sample_for, snap_for
from wflo_mpi.search.operators.anneal import Annealer, energy, try_point, weighted_cost

TURBINES_SURVEYED, PLACES_SURVEYED = 12, 10
SURVEY_MOVES = TURBINES_SURVEYED * (PLACES_SURVEYED + 2)
RELOCATION_MOVES = 6  # at most, for each turbine of the layout
RELOCATION_EFFORT = 400e3  # at most, so that a signal is seen in time in the largest farms


@kernel
def _find_room(annealer: Annealer, x: float, y: float) -> None:
    """A random place with room or, on a full site, one as far from the vacant x, y as there is room."""
    space, point, layout = annealer.space, annealer.point, annealer.space.scorer.layout
    for attempt in range(40):
        sample_for(space, annealer.population.rng, layout, layout.count, x, y, point)
        reach = 0.6 ** max(attempt - 15, 0)
        point[0], point[1] = x + reach * (point[0] - x), y + reach * (point[1] - y)
        if snap_for(space, layout, layout.count, x, y, point) and has_room(space, layout, point[0], point[1]):
            return
    point[0], point[1] = x, y


@kernel
def cost_scale(annealer: Annealer) -> float:
    """The standard deviation of the cost as one turbine goes to random places: the scale for temperatures."""
    space, point, rng = annealer.space, annealer.point, annealer.population.rng
    scorer, layout, variance = space.scorer, space.scorer.layout, 0.0
    for _ in range(TURBINES_SURVEYED):
        turbine = random_index(rng, layout.count)
        for _ in range(layout.count):  # a pinned one would say nothing
            turbine = (turbine + is_pinned(space, layout, turbine)) % layout.count
        x, y, level = layout.x[turbine], layout.y[turbine], weighted_cost(annealer)
        lift(scorer, turbine)
        total = squares = 0.0
        for _ in range(PLACES_SURVEYED):
            _find_room(annealer, x, y)
            probe(scorer, point[0], point[1])
            change = weighted_cost(annealer) - level
            change *= abs(change) < 0.5 * WORST  # where the objective has no value
            total, squares = total + change, squares + change * change
        place(scorer, x, y)
        variance += (squares - total * total / PLACES_SURVEYED) / (PLACES_SURVEYED - 1)
    annealer.population.moves += SURVEY_MOVES
    return math.sqrt(variance / TURBINES_SURVEYED) if 0 < variance < math.inf else 0.0


@kernel
def relocate_worst(annealer: Annealer) -> None:
    """Move the turbine that is missed least to the best of many random places, better or not."""
    space, point = annealer.space, annealer.point
    scorer, layout = space.scorer, space.scorer.layout
    count, worst_x, worst_y, least = layout.count, layout.x[0], layout.y[0], math.inf
    tried_out = min(count, 1 + int(RELOCATION_EFFORT / (4 * space.move_effort)))
    first = random_index(annealer.population.rng, count - tried_out + 1) if tried_out < count else 0
    for turbine in range(first + tried_out - 1, first - 1, -1):  # a lift reorders only later turbines
        x, y = layout.x[turbine], layout.y[turbine]
        lift(scorer, turbine)
        if energy(annealer) < least:
            worst_x, worst_y, least = x, y, energy(annealer)
        place(scorer, x, y)
    worst = 0
    while layout.x[worst] != worst_x or layout.y[worst] != worst_y:
        worst += 1
    x, y, least = worst_x, worst_y, math.inf
    lift(scorer, worst)
    for _ in range(2 * tried_out):
        sample_for(space, annealer.population.rng, layout, layout.count, x, y, point)
        tried = try_point(annealer)
        if tried < least:
            x, y, least = point[0], point[1], tried
    place(scorer, x, y)
    annealer.population.moves += 2 * tried_out + 2
