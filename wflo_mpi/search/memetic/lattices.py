"""Finds good lattices in few evaluations, by successive halving (Karnin et al. 2013).

A round draws random lattices, keeps the best few, and lets ever fewer of those climb for ever longer.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import normal, random_index, uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.config.schema.tuning import Tuning
from wflo_mpi.measures.fitness import VIOLATION
from wflo_mpi.problem.scorer import Scorer, load
from wflo_mpi.search.genome import GAUSSIAN, UNIFORM, Genome, Variation
from wflo_mpi.search.genomes.lattice import (
    ANGLE,
    ASPECT,
    COUNT,
    EDGE_GAP,
    EDGE_PHASE,
    EDGE_ROW,
    OFFSET_ACROSS,
    OFFSET_ALONG,
    SKEW,
)
from wflo_mpi.search.population import Population, can_afford, copy, is_better, rank_rows

FEWEST_RIVALS, MOST_RIVALS, STEPS_PER_RIVAL = 16, 64, 60
DENSEST_RIVALS = 3
DENSEST_EVERY = 5
# How far a reseeding spreads each gene.
SPREADS = {ANGLE: 0.018, ASPECT: 0.05, SKEW: 0.2, OFFSET_ALONG: 1.0, OFFSET_ACROSS: 1.0, EDGE_GAP: 0.1}
SPREADS |= {EDGE_ROW: 0.03, EDGE_PHASE: 0.05}


class LatticeSearch(Struct):
    population: Population
    lattice: Genome
    scorer: Scorer
    nudge: Variation
    rivals: Floats2  # rows: a score, then a lattice's genes
    best: Floats  # of this round
    trial: Floats
    order: Ints
    spreads: Floats
    parents: int
    random_share: float
    learning_share: float
    symmetric_chance: float
    best_edge_chance: float
    deme: int
    demes: int


def new_lattice_search(
    population: Population, lattice: Genome, scorer: Scorer, tuning: Tuning, deme: int, demes: int
) -> LatticeSearch:
    rivals = np.zeros((MOST_RIVALS, population.head + lattice.length))
    rivals[:, : population.head] = math.inf
    return LatticeSearch(
        population=population,
        lattice=lattice,
        scorer=scorer,
        nudge=Variation(crossover=UNIFORM, crossover_rate=0, mutation=GAUSSIAN, mutation_rate=0.25, step=0),
        rivals=rivals,
        best=rivals[0].copy(),
        trial=rivals[0].copy(),
        order=np.zeros(MOST_RIVALS, np.int64),
        spreads=tuning.reseed_spread * np.array([SPREADS.get(gene, 0.02) for gene in range(lattice.length)]),
        parents=tuning.reseed_parents,
        random_share=tuning.random_share,
        learning_share=tuning.learning_share,
        symmetric_chance=tuning.symmetric_chance,
        best_edge_chance=tuning.best_edge_chance,
        deme=deme,
        demes=demes,
    )


@kernel
def count_rivals(length: int) -> int:
    """A long round gains more from climbing many hills than from climbing a few for longer."""
    return min(max(length // STEPS_PER_RIVAL, FEWEST_RIVALS), MOST_RIVALS)


@kernel
def _draw(search: LatticeSearch, step: int, length: int) -> int:
    """Draw a random lattice, and return the rival that it must beat.

    Density and edges suit most angles alike, so they come more and more from a rival. The densest packing
    is tried often, and has places of its own, or its many fair results would crowd out the other shapes.
    """
    rng, head = search.population.rng, search.population.head
    genes, rival = search.trial[head:], search.rivals[search.order[random_index(rng, FEWEST_RIVALS)]]
    search.lattice.randomize(rng, genes)
    if uniform(rng) < search.symmetric_chance:  # staggered or rectangular
        genes[SKEW] = 0.5 * random_index(rng, 2)
    if rival[VIOLATION] < math.inf and uniform(rng) < min(step / (search.learning_share * length), 0.9):
        for gene in (ASPECT, COUNT, EDGE_ROW, EDGE_GAP):
            genes[gene] = rival[head + gene] + 0.05 * normal(rng)
        if uniform(rng) < 0.15:
            genes[SKEW] = rival[head + SKEW]
        if (
            uniform(rng) < search.best_edge_chance
        ):  # a full boundary row that meets the corners is a rare find
            for gene in (EDGE_ROW, EDGE_PHASE):
                genes[gene] = search.best[head + gene]
    densest = step % DENSEST_EVERY == DENSEST_EVERY - 1
    if densest:
        genes[ASPECT] = genes[SKEW] = genes[EDGE_ROW] = 0.0
        genes[COUNT] = 1.0
        # It repeats every 60 degrees, a third of the gene's range, which the round sweeps once.
        # Each deme has its own part of every step.
        part = (search.deme + uniform(rng)) / search.demes
        genes[ANGLE] = (step - DENSEST_EVERY * part) / (3.0 * search.random_share * length)
    worst = count_rivals(length) - 1
    while (search.order[worst] < DENSEST_RIVALS) != densest:
        worst -= 1
    return search.order[worst]


@kernel
def _nudge(search: LatticeSearch, rival: Floats) -> None:
    head, changed = search.population.head, False
    copy(rival, search.trial)
    while not changed:
        search.lattice.mutate(search.population.rng, search.nudge, search.trial[head:])
        for gene in (ANGLE, ASPECT, SKEW, OFFSET_ALONG, OFFSET_ACROSS, EDGE_GAP):  # these always matter
            changed |= search.trial[head + gene] != rival[head + gene]


@kernel
def search_lattices(search: LatticeSearch, first: int, stop: int, length: int) -> bool:
    """Steps `first` to `stop` of a round of `length`. Returns False if the budget ran out first."""
    population, scorer, trial = search.population, search.scorer, search.trial
    rivals = count_rivals(length)
    for step in range(first, stop):
        if not can_afford(population, 1, 0):
            return False
        rank_rows(search.rivals[:rivals], search.order)
        climbing = (step / length - search.random_share) / (1.0 - search.random_share)
        if climbing < 0:
            rival = search.rivals[_draw(search, step, length)]
        else:
            rival = search.rivals[search.order[random_index(population.rng, int(rivals ** (1.0 - climbing)))]]
            _nudge(search, rival)
        search.lattice.repair(population.rng, trial[population.head :])
        search.lattice.decode(trial[population.head :], scorer.layout)
        load(scorer)
        population.evaluations += 1
        copy(scorer.score, trial)
        if not is_better(rival, trial):
            copy(trial, rival)
        if is_better(trial, search.best):
            copy(trial, search.best)
    return True


@kernel
def reseed(search: LatticeSearch) -> None:
    """Fill `trial` with the genes of a lattice near one of the best."""
    rng, genes = search.population.rng, search.trial[search.population.head :]
    rank_rows(search.rivals, search.order)
    copy(search.rivals[search.order[random_index(rng, search.parents)]], search.trial)
    size = uniform(rng)
    for gene in range(len(genes)):
        genes[gene] += size * search.spreads[gene] * normal(rng)
    search.lattice.repair(rng, genes)
