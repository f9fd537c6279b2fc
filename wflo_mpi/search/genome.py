"""What an algorithm can do with genes without knowing what they mean."""

from collections.abc import Callable

from wflo_mpi.arrays import Floats, Words
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics.term import Layout
from wflo_mpi.problem.scorer import Scorer, load
from wflo_mpi.search.population import Population, copy, note_best

CROSSOVERS = {"one_point": 0, "two_point": 1, "uniform": 2, "spatial": 3}
ONE_POINT, TWO_POINT, UNIFORM, SPATIAL = CROSSOVERS.values()
MUTATIONS = {"bit_flip": 0, "move": 1, "gaussian": 2}
BIT_FLIP, MOVE, GAUSSIAN = MUTATIONS.values()


class Variation(Struct):
    crossover: int
    crossover_rate: float
    mutation: int
    mutation_rate: float  # for each bit, turbine or parameter; negative: one of them, on average
    step: float


class Genome(Struct):
    """Repaired genes always respect the site and the spacing. If need be they hold too few turbines."""

    length: int
    randomize: Callable[[Words, Floats], None]  # fills repaired genes
    cross: Callable[[Words, int, Floats, Floats, Floats], None]  # method, two parents, child
    mutate: Callable[[Words, Variation, Floats], None]
    repair: Callable[[Words, Floats], None]
    decode: Callable[[Floats, Layout], None]
    encode: Callable[[Layout, Floats], None]  # not for a lattice, which few layouts are
    keeps_links: bool = False


@kernel
def breed(
    genome: Genome, variation: Variation, rng: Words, mother: Floats, father: Floats, child: Floats
) -> None:
    """Fill a child's genes from its parents' genes."""
    if uniform(rng) < variation.crossover_rate:
        genome.cross(rng, variation.crossover, mother, father, child)
    else:
        copy(mother, child)
    genome.mutate(rng, variation, child)
    genome.repair(rng, child)


@kernel
def score_row(population: Population, genome: Genome, scorer: Scorer, row: Floats) -> None:
    """Score a row's genes, as one evaluation. Its layout stays loaded in the scorer."""
    genome.decode(row[population.head :], scorer.layout)
    load(scorer)
    if genome.keeps_links:  # loading mends the cable network, and children should inherit that
        genome.encode(scorer.layout, row[population.head :])
    copy(scorer.score, row)
    population.evaluations += 1
    note_best(population, row)


@kernel
def reload_row(population: Population, genome: Genome, scorer: Scorer, row: Floats) -> None:
    """Load a row whose score is known, to go on moving its turbines. This counts as no evaluation."""
    genome.decode(row[population.head :], scorer.layout)
    load(scorer)


@kernel
def store_layout(population: Population, genome: Genome, scorer: Scorer, row: Floats) -> None:
    """Write the scorer's layout and score into a row, after a `load`, `lift` or `place`."""
    genome.encode(scorer.layout, row[population.head :])
    copy(scorer.score, row)
    note_best(population, row)
