"""The iterations of Lückehe et al.'s annealing: one turbine moves within a square around its place."""

import math

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import random_index, uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.physics.term import NO_HOME
from wflo_mpi.problem.scorer import lift, place, probe
from wflo_mpi.problem.space import Space, has_room
from wflo_mpi.search.genome import Genome, score_row, store_layout
from wflo_mpi.search.genomes.mixes import another_type
from wflo_mpi.search.operators.moves import draw_newcomer, draw_unlike, metropolis, swap_types
from wflo_mpi.search.population import Population, can_afford

ITERATIONS = 100  # in a generation, which is also the window of the one-fifth rule
RECOUNT_CHANCE = 0.1  # with a free count: that an iteration adds a turbine, and that it removes one
RETYPE_CHANCE = 0.2  # with several types: that an iteration changes one, which the paper has no need of
SWAP_SHARE = 0.3  # of those, in which two turbines exchange their types
# The paper's equation 8: the low temperature, as a multiple of a move's typical change in cost.
TEMPERATURE_PER_CHANGE = -1.0 / math.log(0.01 / 0.7)
UNMEASURED = -1.0
TEMPERATURE, DISTANCE = range(2)  # places in a chain's controls


class Chain(Struct):
    """The current layout is the population's only row."""

    population: Population
    genome: Genome
    space: Space
    controls: Floats
    cooling: float
    adaptation: float
    boost: float
    least_distance: float
    point: Floats
    improved: int = 0  # this and the next two start from zero in each generation
    changes: int = 0
    squared_changes: float = 0.0


@kernel
def _scale_distance(chain: Chain, factor: float) -> None:
    distance = min(chain.controls[DISTANCE] * factor, chain.space.extent)
    chain.controls[DISTANCE] = max(distance, chain.least_distance)


@kernel
def _accepts(chain: Chain) -> bool:
    """Whether the layout that was just scored replaces the current one."""
    population, score = chain.population, chain.space.scorer.score
    current = population.rows[0]
    population.moves += 1
    if score[VIOLATION] != current[VIOLATION]:
        chain.improved += score[VIOLATION] < current[VIOLATION]
        return score[VIOLATION] < current[VIOLATION]
    loss, temperature = score[COST] - current[COST], chain.controls[TEMPERATURE]
    chain.changes += 1
    chain.squared_changes += loss * loss
    if not metropolis(population.rng, loss, 0.0, max(temperature, 0.0)):
        return False
    chain.improved += loss < 0
    if loss > 0:
        _scale_distance(chain, chain.boost)
    return True


@kernel
def _try_placing(chain: Chain) -> bool:
    scorer, x, y = chain.space.scorer, chain.point[0], chain.point[1]
    if not has_room(chain.space, scorer.layout, x, y):
        return False
    probe(scorer, x, y)
    if not _accepts(chain):
        return False
    place(scorer, x, y)
    return True


@kernel
def _propose(chain: Chain, x: float, y: float) -> bool:
    """Draw a point near x, y. It dies unscored if it is no new place within the site."""
    point, rng, distance = chain.point, chain.population.rng, chain.controls[DISTANCE]
    drawn_x = point[0] = x + distance * (2.0 * uniform(rng) - 1.0)
    drawn_y = point[1] = y + distance * (2.0 * uniform(rng) - 1.0)
    if not chain.space.snap(point):
        return False
    if chain.space.resolution > 0:
        return point[0] != x or point[1] != y
    return point[0] == drawn_x and point[1] == drawn_y


@kernel
def _try_swapping(chain: Chain, turbine: int) -> bool:
    space, count = chain.space, chain.space.scorer.layout.count
    other = draw_unlike(space, chain.population.rng, turbine)
    if other < 0 or not swap_types(space, turbine, other):
        return False
    if _accepts(chain):
        return True
    swap_types(space, count - 2, count - 1)
    return False


@kernel
def _iterate(chain: Chain) -> bool:
    """Try one neighbour, and say whether the scorer now holds it."""
    space, rng = chain.space, chain.population.rng
    layout, draw = space.scorer.layout, uniform(rng)
    if layout.count == 0 or (draw < RECOUNT_CHANCE and layout.count < space.max_count):
        draw_newcomer(space, rng, chain.point)
        return _try_placing(chain)
    turbine = random_index(rng, layout.count)
    x, y, kind = layout.x[turbine], layout.y[turbine], layout.kind[turbine]
    removes = (
        draw > 1.0 - RECOUNT_CHANCE and layout.count > space.min_count and layout.home[turbine] == NO_HOME
    )
    retypes = space.choices > 1 and not removes and uniform(rng) < RETYPE_CHANCE
    if retypes and uniform(rng) < SWAP_SHARE:
        return _try_swapping(chain, turbine)
    chain.point[0], chain.point[1] = x, y
    stays = removes or (retypes and uniform(rng) < 0.5)  # a larger rotor may need another place
    if not stays and not _propose(chain, x, y):
        return False
    lift(space.scorer, turbine)
    if retypes:
        layout.kind[layout.count] = another_type(rng, space.choices, kind)
    accepted = _accepts(chain) if removes else _try_placing(chain)
    if not accepted:
        layout.kind[layout.count] = kind
        place(space.scorer, x, y)
    return accepted


@kernel
def anneal(chain: Chain, generations: int) -> None:
    population, scorer, controls = chain.population, chain.space.scorer, chain.controls
    for _ in range(generations):
        if not can_afford(population, 1, ITERATIONS):
            return
        score_row(population, chain.genome, scorer, population.rows[0])  # other demes use the scorer too
        chain.improved, chain.changes, chain.squared_changes = 0, 0, 0.0
        for _ in range(ITERATIONS):
            if _iterate(chain):
                store_layout(population, chain.genome, scorer, population.rows[0])
            if controls[TEMPERATURE] > 0:
                controls[TEMPERATURE] *= chain.cooling
        _scale_distance(chain, chain.adaptation if 5 * chain.improved >= ITERATIONS else 1 / chain.adaptation)
        if controls[TEMPERATURE] == UNMEASURED and 0 < chain.squared_changes < math.inf:
            controls[TEMPERATURE] = TEMPERATURE_PER_CHANGE * math.sqrt(chain.squared_changes / chain.changes)
        population.generation += 1
