"""The few good and different layouts that a memetic deme keeps, and how it breeds from them."""

import math

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import precompile
from wflo_mpi.config.schema.genetic import dealt
from wflo_mpi.config.schema.operators import BreedingSettings
from wflo_mpi.measures.scorer import COST, VIOLATION
from wflo_mpi.search.deme import Deme, DemeContext
from wflo_mpi.search.diversity import ALIKE
from wflo_mpi.search.memetic.lineage import BLANK, KEPT, Candidate, without_lineage
from wflo_mpi.search.operators.selection import build_selection, prepare, select
from wflo_mpi.search.population import best_first, is_better, note_best


class Members:
    def __init__(self, deme: Deme, context: DemeContext) -> None:
        self.population, self.encoding, self.ranking = deme.population, deme.encoding, deme.ranking
        population, given = self.population, context.settings
        self.lineages = np.full((len(population.rows), KEPT, 3), BLANK)
        self.best = without_lineage(population.best)
        self._traced = np.full(2, math.inf)  # the score of the layout that `best.lineage` belongs to
        settings = dealt(given, context.index, self.encoding.kind)
        assert settings.selection and settings.mutation
        self.selection = build_selection(settings.selection, settings.size)
        self.variation = self.encoding.variation(
            BreedingSettings(algorithm=given.algorithm, mutation=settings.mutation)
        )
        precompile(prepare, self.selection, population.rows, self.ranking(), 0)
        precompile(select, self.selection, population.rng, 0)
        precompile(is_better, population.best, population.best)

    def __getitem__(self, member: int) -> Candidate:
        return Candidate(self.population.rows[member], self.lineages[member])

    def trace_best(self, candidate: Candidate) -> None:
        """Kernels keep the best row up to date. If it has become this candidate's, its lineage follows."""
        score = self.best.row[[VIOLATION, COST]].tolist()
        if score != self._traced.tolist() and score == candidate.row[[VIOLATION, COST]].tolist():
            self._traced[:], self.best.lineage[:] = score, candidate.lineage

    def choose(self, besides: int = -1) -> int:
        """A parent, by the deme's own selection."""
        population, order = self.population, self.ranking()
        order = order[order != besides]
        prepare(self.selection, population.rows, order, population.generation)
        return int(order[select(self.selection, population.rng, len(order))])

    def mutate(self, row: Floats) -> None:
        self.encoding.genome.mutate(self.population.rng, self.variation, row[self.population.head :])

    def admit(self, candidate: Candidate) -> bool:
        """A layout replaces the member that it resembles, or else the worst, if it is better."""
        rows, head, row = self.population.rows, self.population.head, candidate.row
        rival = best_first(rows)[-1]
        if not is_better(row, rows[rival]) or (rows == row).all(axis=1).any():
            return False
        for member in self.ranking():
            if self.encoding.diversity(np.array([row[head:], rows[member, head:]])) < ALIKE:
                rival = member
                break
        if admitted := is_better(row, rows[rival]):
            self[rival].take(candidate)
            note_best(self.population, rows[rival])
            self.trace_best(candidate)
        return admitted

    def keep_only_the_best(self) -> None:
        self.population.rows[self.ranking()[1:], : self.population.head] = math.inf

    def arrays(self) -> dict[str, np.ndarray]:
        return {"lineages": self.lineages, "best_lineage": self.best.lineage, "traced": self._traced}
