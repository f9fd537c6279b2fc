"""What a study keeps of each run."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats


@dataclass(frozen=True)
class Measure:
    """What runs are compared by: the objective, or the hypervolume where there are several."""

    name: str
    unit: str
    maximize: bool

    @property
    def sign(self) -> float:
        """Turns a value into a score, which is better when higher."""
        return 1.0 if self.maximize else -1.0


@dataclass(frozen=True)
class Record:
    """Plain data, as JSON holds it."""

    value: float | None  # None if no feasible layout was found
    results: dict[str, Any]  # the run's further columns in runs.csv
    layout: list[list[float]]
    # Each is a table by columns: `evaluations`, `work` and `value`. Progress has a row for each improvement.
    progress: dict[str, list[float]]
    diversity: dict[str, list[float]]
    types: list[str] | None = None  # of the layout's turbines, if the config names its types
    names: list[str] | None = None

    def score(self, measure: Measure) -> float:
        return -np.inf if self.value is None else measure.sign * self.value

    def spent(self, budget: str) -> float:
        """In the terms of `stop.work` or `stop.evaluations`."""
        results = self.results
        return results["work"] if budget == "work" else results["evaluations"] + results["moves"]


def scores(records: list[Record], measure: Measure) -> Floats:
    return np.array([record.score(measure) for record in records])
