"""A deme with its place in a run: how far it has come, and what has been noted of it."""

import math
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.errors import FailingCallsError
from wflo_mpi.islands.building import rebuilt
from wflo_mpi.islands.migration.arrivals import Arrivals
from wflo_mpi.measures.custom import Overdue
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.search.deme import Deme
from wflo_mpi.search.population import work_done
from wflo_mpi.store.records import HISTORY, SavedIsland

SLICE_SECONDS = 0.04
UNBORN = -1  # the clock of a deme that has no members yet


class Standing(NamedTuple):
    """What the stop rules need to know of a deme."""

    violation: float
    cost: float  # infinite unless feasible
    is_active: bool
    has_converged: bool


class Island:
    def __init__(self, index: int, deme: Deme, demes: int) -> None:
        self.index, self.deme, self.demes = index, deme, demes
        # The run's generation here. It goes on when the deme cannot, so that its neighbours need not wait.
        self.clock = UNBORN
        self.settled = True  # whether this generation's migrants are in and its check is noted
        self.is_stuck = False  # whether the deme could not keep up with the clock
        self.checks: deque[Standing] = deque()  # those that the stop rules have yet to see
        self.history: list[tuple[Any, ...]] = []
        self.log = Arrivals(index)
        self.seconds = 0.0
        self._slice = 1
        # With an objective of the user's, whose calls may be slow, or fail.
        self.failures = 0
        self.error: FailingCallsError | None = None
        self._answers: dict[int, float] = {}  # in the generation that is under way
        self._ahead = deme.population.rows[:0].copy()  # its best row so far, if it was broken off

    def advance(self, goal: int) -> bool:
        """Go towards a generation, for about a slice of time. Where slices end changes nothing.

        False if a generation was broken off and undone. Its calls are not lost: the next attempt has them.
        """
        if not (custom := self.deme.encoding.problem.custom):
            self._advance(goal)
            return True
        before, self._slice = self.deme.state() if self.clock != UNBORN else None, 1
        try:
            with custom.remembering(self._answers):
                self._advance(goal)
        except (Overdue, FailingCallsError) as error:
            self._ahead = self.deme.population.best[None, :].copy()
            self.deme = rebuilt(self.deme, self.index, self.demes)
            if before:
                self.deme.restore(before)
            if isinstance(error, FailingCallsError):
                self.error = error
                self._answers = {key: value for key, value in self._answers.items() if not math.isnan(value)}
            return False
        self.failures += sum(map(math.isnan, self._answers.values()))
        self._answers, self._ahead = {}, self._ahead[:0]
        return True

    def _advance(self, goal: int) -> None:
        began, population = time.perf_counter(), self.deme.population
        if self.clock == UNBORN:
            self.deme.initialize()
            self.clock = 0
        else:
            generations, before = min(goal - self.clock, self._slice), population.generation
            self.deme.advance(generations)
            self.is_stuck = population.generation - before < generations
            self.clock += generations
            seconds = time.perf_counter() - began + 1e-9
            self._slice = max(1, min(2 * self._slice, int(generations * SLICE_SECONDS / seconds)))
        self.seconds += time.perf_counter() - began

    def standing(self) -> Standing:
        best, converged = self.deme.population.best, bool(self.deme.converged())
        violation = best.item(VIOLATION)
        cost = best.item(COST) if violation == 0 else math.inf
        return Standing(violation, cost, not (self.is_stuck or converged), converged)

    def work(self) -> float:
        return work_done(self.deme.population)

    def finalists(self) -> Floats2:
        rows = self.deme.population.rows[:0] if self.clock == UNBORN else self.deme.finalists()
        rows = np.vstack([rows, self._ahead])
        return rows[rows[:, VIOLATION] < math.inf]

    def record(self, elapsed: float) -> None:
        self.history += self._new_rows(elapsed)

    def _new_rows(self, elapsed: float) -> list[tuple[Any, ...]]:
        """A row for the present, unless the deme has not moved since the last one."""
        population = self.deme.population
        counts = (self.index, population.generation, population.evaluations, population.moves)
        if self.clock == UNBORN or (self.history and self.history[-1][: len(counts)] == counts):
            return []
        violation, cost = population.best[: COST + 1].tolist()
        sign = self.deme.encoding.problem.objectives[0].sign
        value = sign * cost if violation == 0 else math.nan
        costs = [score[COST] for score in population.rows[:, : COST + 1].tolist() if score[VIOLATION] == 0]
        mean = sign * sum(costs) / len(costs) if costs else math.nan
        return [(*counts, self.work(), violation, value, self.deme.diversity(), mean, elapsed)]

    def save(self, elapsed: float) -> SavedIsland:
        own = {
            "position": np.array([self.clock, self.settled, self.is_stuck, len(self.history)], np.int64),
            "checks": np.array(self.checks, np.float64).reshape(-1, len(Standing._fields)),
        }
        if self.failures or self._answers:
            own |= {
                "failures": np.array([self.failures]),
                "questions": np.array(list(self._answers), np.int64),
                "answers": np.array(list(self._answers.values())),
                "ahead": self._ahead,
            }
        history = np.array(self.history + self._new_rows(elapsed), HISTORY)
        state = self.deme.state()
        return SavedIsland(state, own | self.log.state(), history, self.log.migrations(), self.log.edges())

    def restore(self, saved: SavedIsland) -> None:
        self.clock, settled, is_stuck, recorded = saved.island["position"].tolist()
        self.settled, self.is_stuck = bool(settled), bool(is_stuck)
        if self.clock != UNBORN:
            self.deme.restore(saved.deme)
        self.checks = deque(Standing(*check) for check in saved.island["checks"].tolist())
        if "failures" in (own := saved.island):
            self.failures, self._ahead = own["failures"].item(), own["ahead"]
            self._answers = dict(zip(own["questions"].tolist(), own["answers"].tolist(), strict=True))
        self.history = saved.history[:recorded].tolist()
        self.log.restore(saved.island, saved.migrations, saved.edges)
