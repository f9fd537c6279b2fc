"""The brood for any genome: its parents are the population's own rows."""

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.problem.scorer import Scorer
from wflo_mpi.search.broods.brood import Brood
from wflo_mpi.search.genome import Genome, Variation, breed, score_row
from wflo_mpi.search.population import Population


class Plain(Struct):
    population: Population
    genome: Genome
    scorer: Scorer
    variation: Variation
    children: Floats2


@kernel
def bear(plain: Plain, mother: int, father: int, child: int) -> None:
    population, row = plain.population, plain.children[child]
    rows, head = population.rows, population.head
    breed(plain.genome, plain.variation, population.rng, rows[mother, head:], rows[father, head:], row[head:])
    score_row(population, plain.genome, plain.scorer, row)


@kernel
def _leave(plain: Plain) -> None:
    pass


def plain_brood(
    genome: Genome, scorer: Scorer, population: Population, variation: Variation, children: int
) -> Brood:
    plain = Plain(
        population=population,
        genome=genome,
        scorer=scorer,
        variation=variation,
        children=np.zeros_like(population.rows[:children]),
    )
    leave = Method(_leave, plain)
    return Brood(
        parents=population.rows,
        children=plain.children,
        take_members=leave,
        bear=Method(bear, plain),
        give_members=leave,
    )
