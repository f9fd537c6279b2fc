"""Finds good lattices in few evaluations, by successive halving.

A round draws random lattices, keeps the best few, and lets ever fewer of those climb for ever longer.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import below, uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.problem.scorer import Scorer, load
from wflo_mpi.search.genome import GAUSSIAN, UNIFORM, Genome, Variation
from wflo_mpi.search.genomes.lattice import COUNT, GENES
from wflo_mpi.search.population import Population, can_afford, copy, is_better, rank_rows

RIVALS = 16
RANDOM_SHARE = 0.3


class LatticeSearch(Struct):
    population: Population
    lattice: Genome
    scorer: Scorer
    nudge: Variation
    rivals: Floats2  # rows: a score, then a lattice's genes
    best: Floats  # of all rounds
    trial: Floats
    order: Ints


def new_lattice_search(population: Population, lattice: Genome, scorer: Scorer) -> LatticeSearch:
    rivals = np.zeros((RIVALS, population.head + GENES))
    rivals[:, : population.head] = math.inf
    return LatticeSearch(
        population=population,
        lattice=lattice,
        scorer=scorer,
        nudge=Variation(crossover=UNIFORM, crossover_rate=0, mutation=GAUSSIAN, mutation_rate=0.2, step=0),
        rivals=rivals,
        best=rivals[0].copy(),
        trial=rivals[0].copy(),
        order=np.zeros(RIVALS, np.int64),
    )


@kernel
def _propose(search: LatticeSearch, progress: float) -> Floats:
    """Fill the trial's genes, and return the rival that it must beat."""
    rng, head = search.population.rng, search.population.head
    genes = search.trial[head:]
    rank_rows(search.rivals, search.order)
    if progress < RANDOM_SHARE:
        search.lattice.randomize(rng, genes)
        # A good count and edge row suit most shapes, so later draws tend to borrow those of a leader.
        leader = search.rivals[search.order[below(rng, 4)]]
        if leader[0] < math.inf and uniform(rng) < 2.0 * progress / RANDOM_SHARE - 0.2:
            copy(leader[head + COUNT :], genes[COUNT:])
        return search.rivals[search.order[RIVALS - 1]]
    active = int(RIVALS ** (1.0 - (progress - RANDOM_SHARE) / (1.0 - RANDOM_SHARE)))
    rival = search.rivals[search.order[below(rng, active)]]
    copy(rival[head:], genes)
    changed = False
    while not changed:
        search.lattice.mutate(rng, search.nudge, genes)
        for gene in range(GENES):
            changed |= genes[gene] != rival[head + gene]
    search.lattice.repair(rng, genes)
    return rival


@kernel
def search_lattices(search: LatticeSearch, first: int, stop: int, length: int) -> bool:
    """Steps `first` to `stop` of a round of `length`. Returns False if the budget ran out first."""
    population, scorer, trial = search.population, search.scorer, search.trial
    for step in range(first, stop):
        if not can_afford(population, 1, 0):
            return False
        rival = _propose(search, step / length)
        search.lattice.decode(trial[population.head :], scorer.layout)
        load(scorer)
        population.evaluations += 1
        copy(scorer.score, trial)
        if not is_better(rival, trial):
            copy(trial, rival)
        if is_better(trial, search.best):
            copy(trial, search.best)
    return True
