"""Carrying out single runs of a study, and recording them."""

import copy
import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wflo_mpi.errors import FailingCallsError, InputError, warn
from wflo_mpi.farm.farm import Farm
from wflo_mpi.islands.ranks import signals
from wflo_mpi.islands.ranks.world import World
from wflo_mpi.islands.run import search
from wflo_mpi.problem.problem import Problem
from wflo_mpi.store.folder import RunFolder
from wflo_mpi.store.result import Result
from wflo_mpi.study import takeover
from wflo_mpi.study.folder import CHECKPOINTS, discard_checkpoints, write_record
from wflo_mpi.study.plan import Run, Study
from wflo_mpi.study.recording import record_of


@dataclass
class Runner:
    study: Study
    farms: dict[int, Farm]  # by variant
    folder: Path
    problems: dict[int, Problem] = field(default_factory=dict)  # by variant
    meanwhile: Callable[[], None] = lambda: None  # called often during a run

    def run_alone(self, runs: list[Run], after_each: Callable[[], None] = lambda: None) -> None:
        """One after another in this process, until a signal comes."""
        try:
            for run in runs:
                if signals.received():
                    return
                self._run(run)
                after_each()
        except signals.Interrupted:
            return

    def _run(self, run: Run) -> None:
        problem, further = self._problem(run), {}
        result = self._search(problem, run)
        if result.summary["stopped_by"] == "signal":
            return
        if self._wants_takeover(run, problem):
            further["takeover_generations"] = takeover.takeover_generations(problem, result)
            if signals.received():
                return
        self._record(run, problem, result, further)

    def _search(self, problem: Problem, run: Run) -> Result:
        folder = self._checkpoints(run)
        go = functools.partial(
            search,
            problem,
            folder=folder,
            meanwhile=self.meanwhile,
            saves_end=self.study.settings.keep_checkpoints,
        )
        if RunFolder(folder).has_checkpoint():
            try:
                return go(resume=True)
            except FailingCallsError:  # the checkpoint is sound, and its answers were dear
                raise
            except InputError as error:
                warn(f"the run {run.name} starts again, since its checkpoint is of no use: {error}")
                discard_checkpoints(self.folder, run.name)
        return go()

    def run_timed(self, run: Run, world: World) -> None:
        """On all ranks of `world`, and from its beginning: a resumed run would mix two timings."""
        problem = self._problem(run)
        world.on_root(lambda: discard_checkpoints(self.folder, run.name))
        oversubscribed = world.oversubscribed()
        result = search(
            problem, world, folder=self._checkpoints(run), saves_end=self.study.settings.keep_checkpoints
        )
        if world.rank == 0 and result.summary["stopped_by"] != "signal":
            self._record(run, problem, result, {"oversubscribed": oversubscribed})

    def _problem(self, run: Run) -> Problem:
        if run.variant not in self.problems:
            self.problems[run.variant] = Problem(
                self.study.variants[run.variant].config, self.farms[run.variant]
            )
        problem = copy.copy(self.problems[run.variant])
        problem.config = self.study.config_of(run)
        return problem

    def _wants_takeover(self, run: Run, problem: Problem) -> bool:
        settings = self.study.settings
        early = run.seed in settings.seed_list[: takeover.SEEDS]
        return settings.takeover and early and takeover.has_takeover(problem.config)

    def _record(self, run: Run, problem: Problem, result: Result, further: dict[str, Any]) -> None:
        write_record(self.folder, run, record_of(result, problem, further))
        discard_checkpoints(self.folder, run.name, but_newest=self.study.settings.keep_checkpoints)

    def _checkpoints(self, run: Run) -> Path:
        return self.folder / CHECKPOINTS / run.name
