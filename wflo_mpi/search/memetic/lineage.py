"""Which demes did what to a layout. A lineage is a short table of deeds, which travels with its layout."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2

DEEDS = ("first member", "migrant", "lattice", "restart", "crossover", "annealing", "patch", "row move")
FIRST_MEMBER, MIGRANT, LATTICE, RESTART, CROSSOVER, ANNEALING, PATCH, ROW_MOVE = range(len(DEEDS))
KEPT, OLDEST_KEPT = 48, 16  # deeds; of a longer lineage, the middle is dropped
BLANK = -1.0


@dataclass(frozen=True)
class Candidate:
    """A row and its lineage. Both may be views, and change in place."""

    row: Floats
    lineage: Floats2  # generation, deme and deed, oldest first, and then blank rows

    def take(self, other: "Candidate") -> None:
        self.row[:], self.lineage[:] = other.row, other.lineage

    def copy(self) -> "Candidate":
        return Candidate(self.row.copy(), self.lineage.copy())

    def deeds(self) -> Floats2:
        return self.lineage[self.lineage[:, 0] != BLANK]

    def story(self) -> list[dict[str, Any]]:
        deeds = sorted(self.deeds().astype(int).tolist(), key=lambda deed: deed[0])
        return [{"generation": at, "deme": deme, "deed": DEEDS[deed]} for at, deme, deed in deeds]

    def begin(self, generation: int, deme: int, deed: int) -> None:
        """Credit a layout that has no parent."""
        self._write(np.array([[generation, deme, deed]]))

    def credit(self, generation: int, deme: int, deed: int) -> None:
        self._write(np.vstack([self.deeds(), [generation, deme, deed]]))

    def inherit(self, other: "Candidate") -> None:
        """Add a second parent's deeds."""
        self._write(np.unique(np.vstack([self.deeds(), other.deeds()]), axis=0))

    def _write(self, deeds: Floats2) -> None:
        if len(deeds) > KEPT:
            deeds = np.vstack([deeds[:OLDEST_KEPT], deeds[OLDEST_KEPT - KEPT :]])
        self.lineage[: len(deeds)], self.lineage[len(deeds) :] = deeds, BLANK


def without_lineage(row: Floats) -> Candidate:
    return Candidate(row, np.full((KEPT, 3), BLANK))
