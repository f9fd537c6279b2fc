"""The generations of NSGA-II. The members always stand best first, by front and then by crowding."""

from collections.abc import Callable

from wflo_mpi.arrays import Floats2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import random_index
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.problem.scorer import Scorer
from wflo_mpi.search.genome import Genome, Variation, breed, score_row
from wflo_mpi.search.nsga2.sorting import Sorter, order_for_survival
from wflo_mpi.search.population import Population, can_afford, copy


class Nsga2(Struct):
    population: Population
    genome: Genome
    scorer: Scorer
    variation: Variation
    sorter: Sorter
    pool: Floats2  # the members, then their challengers
    refine: Callable[[Floats2], int]  # fills some rows by local search, and says how many


@kernel
def survive(nsga2: Nsga2, challengers: int) -> None:
    """Keep the best of the members and the challengers that follow them in the pool."""
    rows, pool = nsga2.population.rows, nsga2.pool
    for member in range(len(rows)):
        copy(rows[member], pool[member])
    order_for_survival(nsga2.sorter, pool[: len(rows) + challengers])
    for member in range(len(rows)):
        copy(pool[nsga2.sorter.order[member]], rows[member])


@kernel
def no_refinement(_: Population, rows: Floats2) -> int:
    return 0


@kernel
def evolve(nsga2: Nsga2, generations: int) -> None:
    population = nsga2.population
    rows, rng, head, size = population.rows, population.rng, population.head, len(population.rows)
    for _ in range(generations):
        if not can_afford(population, size, 0):
            return
        for index in range(size, 2 * size):
            child = nsga2.pool[index]
            mother = rows[min(random_index(rng, size), random_index(rng, size))]  # binary tournaments
            father = rows[min(random_index(rng, size), random_index(rng, size))]
            breed(nsga2.genome, nsga2.variation, rng, mother[head:], father[head:], child[head:])
            score_row(population, nsga2.genome, nsga2.scorer, child)
        survive(nsga2, size + nsga2.refine(nsga2.pool[2 * size :]))
        population.generation += 1
