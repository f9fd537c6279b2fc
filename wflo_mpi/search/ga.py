"""The generational genetic algorithm (Goldberg 1989), for any genome."""

from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.search.broods.brood import Brood
from wflo_mpi.search.broods.packed import can_pack, packed_brood
from wflo_mpi.search.broods.plain import plain_brood
from wflo_mpi.search.deme import Deme, DemeContext
from wflo_mpi.search.operators.ranking import Ranking, build_ranking, rank
from wflo_mpi.search.operators.registered import breeding
from wflo_mpi.search.operators.selection import Selection, build_selection, prepare, select
from wflo_mpi.search.population import Population, can_afford, copy


class Ga(Struct):
    population: Population
    brood: Brood
    ranking: Ranking
    selection: Selection


@kernel
def evolve(ga: Ga, generations: int) -> None:
    population, brood, order = ga.population, ga.brood, ga.ranking.order
    parents, children, rng = brood.parents, brood.children, population.rng
    elite = len(parents) - len(children)
    brood.take_members()
    for _ in range(generations):
        if not can_afford(population, len(children), 0):
            break
        rank(ga.ranking, parents)
        prepare(ga.selection, parents, order, population.generation)
        for child in range(len(children)):
            mother = order[select(ga.selection, rng, len(parents))]
            father = order[select(ga.selection, rng, len(parents))]
            brood.bear(mother, father, child)
        for child in range(len(children)):
            copy(children[child], parents[order[elite + child]])
        population.generation += 1
    brood.give_members()


class GaDeme(Deme):
    def __init__(self, context: DemeContext) -> None:
        settings, encoding = context.settings, context.encoding
        super().__init__(context, settings.size)
        children = max(settings.size - settings.elitism, 1)
        genome, variation = breeding(encoding, settings)
        if genome is encoding.genome and can_pack(encoding):
            brood = packed_brood(encoding, self.population, variation, children)
        else:
            brood = plain_brood(genome, encoding.space.scorer, self.population, variation, children)
        self.ga = Ga(
            population=self.population,
            selection=build_selection(settings.selection, settings.size),
            brood=brood,
            ranking=build_ranking(settings.size),
        )

    def advance(self, generations: int) -> None:
        evolve(self.ga, generations)
