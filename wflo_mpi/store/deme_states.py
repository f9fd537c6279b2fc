"""The state of a deme, and of migrants, that an earlier format stored.

Their scores came from another surrogate. Beside today's they could be out of all reach, so they are renewed.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.measures.fitness import VIOLATION
from wflo_mpi.problem.problem import Problem
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.deme import Deme
from wflo_mpi.search.genome import reload_row
from wflo_mpi.store.records import Arrays
from wflo_mpi.store.result import Result

POPULATION = ("rows", "best", "rng", "counters")
LINEAGES = ("lineages", "best_lineage")


class EarlierStates:
    """Of a run in format 1 or 2."""

    def __init__(self, run: Result) -> None:
        self._config, demes = run.config, run.summary["demes"]
        self._built = create_demes(
            Problem(run.config, run.farm), range(min(demes, len(run.config.demes))), demes
        )

    def deme(self, index: int, stored: Arrays) -> Arrays:
        entry = index % len(self._config.demes)
        return _migrated(self._config.demes[entry].algorithm, stored, self._built[entry])

    def in_transit(self, message: Floats) -> Floats:
        """Migrants keep their places, and lose their news."""
        pieces, start = [np.zeros(0)], 0
        while start < len(message):
            *address, rows, columns, news = map(int, message[start : start + 6])
            end = start + 6 + rows * columns
            members = _rescored(message[start + 6 : end].reshape(rows, columns), self._built[0])
            pieces += [np.array([*address, rows, columns, 0], float), members.ravel()]
            start = end + news
        return np.concatenate(pieces)


def _migrated(algorithm: str, stored: Arrays, new: Deme) -> Arrays:
    """Today's state. `new` is a deme with the same entry of `demes` that has not begun: leave it as it is."""
    state = {name: array for name, array in stored.items() if name != "old_scores"}
    if algorithm == "memetic":  # it keeps its members, and begins a round
        state = new.state() | {name: state[name] for name in (*POPULATION, *LINEAGES) if name in state}
    state["rows"], state["best"] = _rescored(state["rows"], new), _rescored(state["best"][None], new)[0]
    return state


def _rescored(rows: Floats2, deme: Deme) -> Floats2:
    """This counts as no evaluation."""
    rows, scorer = rows.copy(), deme.encoding.space.scorer
    for row in rows:
        if row[VIOLATION] < math.inf:
            reload_row(deme.population, deme.encoding.genome, scorer, row)
            row[: deme.population.head] = scorer.score
    return rows
