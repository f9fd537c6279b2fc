"""The few good and different layouts that a deme keeps, each with its lineage: which deme did what to it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import precompile
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.search.deme import Deme
from wflo_mpi.search.diversity import ALIKE
from wflo_mpi.search.population import best_first, is_better, note_best

# What a lineage may name. Stored runs hold the indices.
EVENTS = ("first member", "migrant", "lattice", "restart", "crossover", "annealing", "patch", "row move")
KEPT, OLDEST_KEPT = 48, 16  # events; of a longer lineage, the middle is dropped
BLANK = -1.0


@dataclass(frozen=True)
class Candidate:
    """A row and its lineage. Both may be views, and change in place."""

    row: Floats
    lineage: Floats2  # generation, deme and event, oldest first, and then blank rows

    @classmethod
    def of(cls, row: Floats) -> "Candidate":
        return cls(row, np.full((KEPT, 3), BLANK))

    def take(self, other: "Candidate") -> None:
        self.row[:], self.lineage[:] = other.row, other.lineage

    def copy(self) -> "Candidate":
        return Candidate(self.row.copy(), self.lineage.copy())

    def events(self) -> Floats2:
        return self.lineage[self.lineage[:, 0] != BLANK]

    def story(self) -> list[dict[str, Any]]:
        events = sorted(self.events().astype(int).tolist(), key=lambda event: event[0])
        return [{"generation": at, "deme": deme, "deed": EVENTS[event]} for at, deme, event in events]

    def credit(self, generation: int, deme: int, event: str, is_new: bool = False) -> None:
        """A layout that `is_new` has no parent."""
        self._write(
            np.concatenate([self.events()[: KEPT * (not is_new)], [[generation, deme, EVENTS.index(event)]]])
        )

    def inherit(self, other: "Candidate") -> None:
        """Add a second parent's events."""
        self._write(
            np.array(sorted({*map(tuple, np.vstack([self.events(), other.events()]).tolist())})).reshape(
                -1, 3
            )
        )

    def _write(self, events: Floats2) -> None:
        if len(events) > KEPT:
            events = np.vstack([events[:OLDEST_KEPT], events[OLDEST_KEPT - KEPT :]])
        self.lineage[: len(events)], self.lineage[len(events) :] = events, BLANK


class Elite:
    def __init__(self, deme: Deme) -> None:
        self.population, self.encoding, self.ranking = deme.population, deme.encoding, deme.ranking
        self.lineages = np.full((len(self.population.rows), KEPT, 3), BLANK)
        self.best = Candidate.of(self.population.best)
        self._traced = np.full(2, math.inf)  # the score of the layout that `best.lineage` belongs to
        precompile(is_better, self.best.row, self.best.row)

    def __getitem__(self, member: int) -> Candidate:
        return Candidate(self.population.rows[member], self.lineages[member])

    def note(self, candidate: Candidate) -> None:
        """Keep the deme's best row, which kernels may have changed already, and its lineage up to date."""
        note_best(self.population, candidate.row)
        score = self.best.row[VIOLATION : COST + 1].tolist()
        if score != self._traced.tolist() and score == candidate.row[VIOLATION : COST + 1].tolist():
            self._traced[:], self.best.lineage[:] = score, candidate.lineage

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
            self.note(candidate)
        return admitted

    def arrays(self) -> dict[str, np.ndarray]:
        return {"lineages": self.lineages, "best_lineage": self.best.lineage, "traced": self._traced}
