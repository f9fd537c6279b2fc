"""The layout that a team works on, as one deme has it, and what it takes to replace it."""

import math
from dataclasses import dataclass

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.search.memetic.chain import Chain
from wflo_mpi.search.memetic.lineage import ANNEALING, Candidate
from wflo_mpi.search.memetic.members import Members
from wflo_mpi.search.memetic.referee import UNKNOWN, Referee, beats
from wflo_mpi.search.population import note_best


@dataclass(frozen=True)
class Leader(Candidate):
    error: Floats  # one number: the exact cost less the row's, if known
    members: Members
    referee: Referee

    def clear(self) -> None:
        self.row[: self.members.population.head], self.error[0] = math.inf, UNKNOWN

    def hand_to(self, chain: Chain) -> None:
        """To be annealed or relaxed as a whole."""
        chain.child.take(self)
        chain.credit(chain.child, ANNEALING)

    def judge(self) -> None:
        """From now on, exact costs decide what leads."""
        if math.isnan(self.error[0]):
            self.error[0] = self.referee.error(self.row)

    def offer(self, candidate: Candidate, error: float = UNKNOWN) -> bool:
        """True if it takes the lead."""
        if leads := beats(candidate.row, error, self.row, self.error[0]):
            self.take(candidate)
            self.error[0] = error
            note_best(self.members.population, self.row)
            self.members.trace_best(self)
        return leads

    def submit(self, candidate: Candidate, allowance: float = 0.0) -> bool:
        """Offer a layout of unknown error. One that loses by the allowance is not evaluated exactly."""
        if math.isnan(self.error[0]):
            return self.offer(candidate)
        is_near = beats(candidate.row, -allowance, self.row, 0.0)
        return is_near and self.offer(candidate, self.referee.error(candidate.row))

    def amend(self, variant: Candidate, is_judged: bool) -> bool:
        """Offer a variant of the leader. It is taken to have the same error, unless it is judged."""
        if not is_judged or math.isnan(self.error[0]):
            return self.offer(variant, self.error[0])
        error = self.referee.error(variant.row)
        return not math.isnan(error) and self.offer(variant, error)

    def arrays(self) -> dict[str, np.ndarray]:
        return {"leader": self.row, "leader_lineage": self.lineage, "leader_error": self.error}


def new_leader(chain: Chain) -> Leader:
    first = chain.child.copy()
    return Leader(first.row, first.lineage, np.full(1, UNKNOWN), chain.members, Referee(chain))
