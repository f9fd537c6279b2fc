"""The outcome of a run, finished or not, or of `evaluate --out`."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.genetic import dealt
from wflo_mpi.errors import InputError
from wflo_mpi.farm.farm import Farm
from wflo_mpi.measures.evaluator import KEY, layout_key
from wflo_mpi.physics.wakes import registry
from wflo_mpi.plots.of_result import ResultPlots
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.front import Front, exact_front
from wflo_mpi.problem.objectives import is_known
from wflo_mpi.problem.problem import Problem
from wflo_mpi.store.records import THIS_RELEASE

# Such a run reports a draft of its cables, since checkpoints and signals cannot wait for the router.
UNFINISHED = ("running", "signal")


@dataclass(frozen=True, eq=False, repr=False)
class Result(ResultPlots):
    """The four tables are NumPy arrays with named columns. Under MPI only rank 0 gets their rows."""

    summary: dict[str, Any]  # as in summary.json
    xy: Floats2  # the best layout
    config: Config  # resolved, with the deme count
    farm: Farm  # the input data
    history: np.ndarray  # each deme's best value, diversity and counts, by generation
    migrations: np.ndarray  # the latest arrivals at each deme
    edges: np.ndarray  # migrants in all, by source and target
    front_history: np.ndarray  # hypervolume and crowding by generation, with several objectives
    seconds: dict[str, float]  # compute, communication, waiting and io: the mean over the ranks
    provenance: dict[str, Any]  # versions, commands, host, time, and the input's notes and warnings
    folder: Path | None = None
    _front_layouts: tuple[Floats2, ...] = ()
    _reference: Floats = field(default_factory=lambda: np.zeros(0))
    _kinds: Ints | None = None  # indices into `Farm.types`; None if all are the first
    _front_kinds: tuple[Ints, ...] = ()
    _names: list[str] | None = None  # of the turbines, if they have any
    _modes: dict[str, list[str]] | None = None  # by period, if the layout's file stated any

    def __repr__(self) -> str:
        shown = (
            f"{key}={self.summary.get(key)!r}" for key in ("objective", "value", "feasible", "stopped_by")
        )
        return f"Result({', '.join(shown)}, folder={self.folder and str(self.folder)!r})"

    def __getstate__(self) -> dict[str, Any]:
        """Without what is computed on demand, which may hold a user's objective function."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @property
    def kinds(self) -> Ints:
        """The type of each turbine of the best layout, as an index into `farm.types`."""
        return np.zeros(len(self.xy), np.int64) if self._kinds is None else self._kinds

    @property
    def types(self) -> list[str] | None:
        """The name of each turbine's type, or None unless the config names its types."""
        return [self.farm.type_names[kind] for kind in self.kinds] if self.farm.type_names else None

    @property
    def counts(self) -> list[dict[str, Any]]:
        """With a free count, the rows of `counts.csv`: the objective for the counts around the best."""
        return list(self.summary.get("counts", []))

    @property
    def deme_settings(self) -> list[dict[str, Any]]:
        """Each deme's entry of `demes`, with the settings that the default search dealt to it."""
        entries, genome = itertools.cycle(self.config.demes), self.config.layout.genome
        return [
            (dealt(entry, index, genome) if entry.algorithm == "memetic" else entry).model_dump(mode="json")
            for index, entry in zip(range(self.summary.get("demes", 0)), entries, strict=False)
        ]

    @property
    def lineage(self) -> list[dict[str, Any]]:
        """Which deme did what to the best layout: `generation`, `deme` and `deed`. Of memetic demes only."""
        return self.provenance.get("lineage", [])

    @property
    def _is_run(self) -> bool:
        """If not, the layout was only evaluated: the tables are empty, and the summary tells of no search."""
        return "stopped_by" in self.summary

    @property
    def _is_older(self) -> bool:
        """Whether another release read the run's input."""
        return self.provenance["begun_with"] != THIS_RELEASE

    @property
    def _has_unrecorded_files(self) -> bool:
        """Whether the run was begun before folders had a ledger."""
        return self.provenance["begun_with"]["format"] < 3

    def _require_wakes(self) -> None:
        self._require_registered("wake model", [wake.model for wake in self.config.wakes], registry.is_known)

    def _require_registered(self, kind: str, names: Sequence[str], knows: Callable[[str], bool]) -> None:
        for name in itertools.filterfalse(knows, names):
            named = f" (its config names {', '.join(map(repr, self.config.plugins))})"
            raise InputError(
                f"{self.folder}: the run's {kind} {name!r} was added from Python, and a stored run imports "
                f"no code{named * bool(self.config.plugins)}. Give the file that registers it with "
                "--plugin FILE; in Python, register it first"
            )

    @functools.cached_property
    def problem(self) -> Problem:
        self._require_registered("objective", self.config.objectives, is_known)
        self._require_wakes()
        problem = Problem(self.config, self.farm)
        if problem.evaluator and KEY in self.summary:
            problem.evaluator.known = {layout_key(self.xy, self.kinds): self.summary[KEY]}
        return problem.draft if self.summary.get("stopped_by") in UNFINISHED else problem

    @functools.cached_property
    def evaluation(self) -> Evaluation:
        """The exact results for the best layout."""
        return self.problem.evaluate(self.xy, self.kinds, self._names, self._modes)

    @functools.cached_property
    def front(self) -> Front | None:
        """The Pareto front, or None with one objective."""
        if len(self.config.objectives) == 1 or not self._is_run:
            return None
        layouts = itertools.zip_longest(self._front_layouts, self._front_kinds)
        return exact_front(self.problem, itertools.starmap(self.problem.evaluate, layouts), self._reference)
