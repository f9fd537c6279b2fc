"""The migration log of one deme: its latest arrivals, and totals by source."""

from collections import deque

import numpy as np

from wflo_mpi.islands.migration.migrants import EVERYONE, Migrants
from wflo_mpi.measures.fitness import COST
from wflo_mpi.search.deme import Deme
from wflo_mpi.store.records import EDGES, MIGRATIONS

KEPT = 100
UNKNOWN = -1
SOURCE, SENT, ACCEPTED, SURVIVED = 1, 3, 4, 5  # columns of MIGRATIONS


class Arrivals:
    """A migrant has survived if a member still has its score when the next migrants are due."""

    def __init__(self, target: int) -> None:
        self.target = target
        self.latest: deque[list[int]] = deque(maxlen=KEPT)
        self.totals: dict[int, list[int]] = {}  # by source: sent, accepted, survived
        self.watched: list[tuple[list[int], list[float]]] = []  # entries of the log, with their costs

    def note(self, generation: int, group: Migrants, accepted: int, is_named: bool) -> None:
        entry = [generation, group.source, self.target, len(group.rows), accepted, UNKNOWN]
        self.latest.append(entry)
        self.watched.append((entry, group.rows[:, COST].tolist()))
        total = self.totals.setdefault(group.source if is_named else EVERYONE, [0, 0, 0])
        total[0] += len(group.rows)
        total[1] += accepted

    def count_survivors(self, deme: Deme, is_named: bool) -> None:
        members = set(deme.population.rows[:, COST].tolist())
        for entry, costs in self.watched:
            entry[SURVIVED] = min(entry[ACCEPTED], sum(map(members.__contains__, costs)))
            self.totals[entry[SOURCE] if is_named else EVERYONE][2] += entry[SURVIVED]
        self.watched = []

    def migrations(self) -> np.ndarray:
        return np.array(list(map(tuple, self.latest)), MIGRATIONS)

    def edges(self) -> np.ndarray:
        return np.array(
            [(source, self.target, *self.totals[source]) for source in sorted(self.totals)], EDGES
        )

    def state(self) -> dict[str, np.ndarray]:
        return {
            "watched": np.array([entry for entry, _ in self.watched], np.int64).reshape(-1, SURVIVED + 1),
            "watched_costs": np.array([cost for _, costs in self.watched for cost in costs], np.float64),
        }

    def restore(self, state: dict[str, np.ndarray], migrations: np.ndarray, edges: np.ndarray) -> None:
        costs = iter(state["watched_costs"].tolist())
        entries = state["watched"].tolist()
        self.watched = [(entry, [next(costs) for _ in range(entry[SENT])]) for entry in entries]
        self.latest.extend(
            [list(entry) for entry in migrations.tolist() if entry[SURVIVED] != UNKNOWN] + entries
        )
        self.totals = {source: total for source, _, *total in edges.tolist()}
