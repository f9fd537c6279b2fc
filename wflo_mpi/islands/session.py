"""One search from start or checkpoint to its stop, on every rank. Rank 0 alone touches the folder."""

import contextlib
import copy
import dataclasses
import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import sharing_work
from wflo_mpi.errors import FailingCallsError, warn
from wflo_mpi.islands import progress, snapshot
from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.islands.choosing import Choice, by_score, choose
from wflo_mpi.islands.counts import compare_counts, has_counts
from wflo_mpi.islands.evaluating import Grade, Tools, gains
from wflo_mpi.islands.judging import Judge, check_evaluator
from wflo_mpi.islands.loop import RUNNING, Loop
from wflo_mpi.islands.ranks import signals
from wflo_mpi.islands.ranks.crew import Crew, Listener
from wflo_mpi.islands.ranks.world import World
from wflo_mpi.islands.steering import Wakes, steered
from wflo_mpi.islands.stopping.front_watch import FrontWatch
from wflo_mpi.islands.stopping.rules import Rules
from wflo_mpi.islands.stopping.status import Status
from wflo_mpi.islands.stopwatch import PARTS
from wflo_mpi.islands.tally import Tally
from wflo_mpi.islands.warm_up import evaluate_start
from wflo_mpi.measures.fitness import VIOLATION
from wflo_mpi.problem.problem import Problem
from wflo_mpi.store.answers import Answers
from wflo_mpi.store.folder import RunFolder
from wflo_mpi.store.outputs import bare_layout
from wflo_mpi.store.provenance import provenance
from wflo_mpi.store.records import TABLES
from wflo_mpi.store.result import Result

if TYPE_CHECKING:
    from wflo_mpi.store.checkpoint import StoredRun, Writer

WAKES = "evaluator_wakes"


class Session:
    """The problem's config must give the deme count. `stored` counts on rank 0 only, which closes it."""

    def __init__(
        self,
        problem: Problem,
        world: World,
        folder: RunFolder | None,
        stored: "StoredRun | None",
        most: int | None = None,
    ) -> None:
        self.world, self.folder = world, folder
        # With an evaluator: the models that steer, once they are learnt.
        self._wakes: Wakes | None = world.broadcast(stored.result.summary.get(WAKES) if stored else None)
        self.problem = world.agree(lambda: steered(_for_one_run(problem), self._wakes or []))
        self._judge = world.on_root(lambda: self._open_judge(stored))
        self.own_tables: snapshot.Tables = {}  # the algorithms' own, on rank 0 once the search has ended
        self._earlier = stored.result.provenance if stored else {}
        self.archipelago, reference = world.agree(lambda: self._build(most))
        reference = world.broadcast(
            stored.result._reference if stored and reference is not None else reference
        )
        front = None if reference is None else FrontWatch(problem.config.stop, reference)
        self.rules = world.agree(lambda: Rules(problem.config, front))
        self._seconds = dict.fromkeys(PARTS, 0.0)
        if world.broadcast(stored is not None):
            self._restore(stored)

    def _open_judge(self, stored: "StoredRun | None") -> Judge | None:
        if not self.problem.evaluator:
            return None
        answers = Answers(self.folder.path, self.folder.require_ours) if self.folder else Answers()
        if stored:
            answers.read(stored.answers())
        return Judge(self.problem.evaluator, answers)

    def _build(self, most: int | None) -> tuple[Archipelago, Floats | None]:
        """The demes and, on rank 0 with several objectives, the hypervolume's reference point."""
        try:
            with signals.interruptible(), sharing_work(self.world.rank, self.world.size):
                # While rank 0 begins on the search's kernels.
                if self.world.rank == min(1, self.world.size - 1):
                    evaluate_start(self.problem)
                archipelago = Archipelago(
                    self.problem, self.problem.config.islands.demes or 1, self.world, most
                )
                if self.world.rank > 0 or len(self.problem.objectives) == 1:
                    return archipelago, None
                from wflo_mpi.search.front import reference_point

                return archipelago, reference_point(archipelago.islands[0].deme.encoding)
        finally:
            self.world.meet(progress.Waiting())

    def _restore(self, stored: "StoredRun | None") -> None:
        world, shared = self.world, None
        parts = snapshot.dealt(stored, world.size) if stored else ()
        world.deal(parts, functools.partial(snapshot.restore, self.archipelago))
        if stored:
            shared = (
                stored.stopping,
                stored.result.config.stop,
                stored.result.front_history,
                stored.result.seconds,
            )
            stored.close()
        stopping, stop, front_history, self._seconds = world.broadcast(shared)  # type: ignore[misc]
        self.rules.restore(stopping, stop)
        if self.rules.front:
            self.rules.front.history = front_history

    def search(
        self,
        listen: Callable[[], Callable[[Status], None]] | None = None,
        saves_end: bool = False,
        with_tables: bool = True,
        with_counts: bool = False,
        on_work: Listener = lambda *_: None,
    ) -> Result | None:
        """The result, on rank 0. `listen` is called once the clock runs, and its answer after each vote.

        Without `saves_end`, only a search that has not finished writes checkpoints.
        """
        world, watch, config = self.world, self.archipelago.watch, self.problem.config
        world.barrier()
        watch.start(self._seconds)
        on_status, crew = listen() if listen else lambda status: None, Crew(world, self._tools(), on_work)
        reason = self._run(on_status) if self._learn(crew) else "signal"
        world.allow_silence(config.checkpoint.patience)
        # The state comes first, since exact evaluations of a large farm outlast a job's grace.
        tally = self._pause(reason, saves_end or reason == "signal" or bool(config.evaluator), with_tables)
        result = crew.follow(lambda: self._conclude(crew, tally, with_counts))
        if world.broadcast(result and (saves_end or result.summary["stopped_by"] == "signal")):
            self._pause(RUNNING, result=result)
        return result

    def _tools(self) -> Tools:
        return Tools(self.problem, next((island.deme.encoding for island in self.archipelago.islands), None))

    def _learn(self, crew: Crew) -> bool:
        """Let the demes steer by the models that suit an evaluator. False if a signal came first."""
        if not self.problem.evaluator or self._wakes is not None:
            return True
        self._pause(RUNNING)  # so that the answers belong to a stored run, whose input cannot change
        judge = self._judge
        self._wakes = self.world.broadcast(crew.follow(lambda: judge.learn(crew) if judge else None))
        if self._wakes is None:
            return False
        self._pause(RUNNING)
        watch = self.archipelago.watch
        if self._wakes:
            self.problem = steered(self.problem, self._wakes)
            self.archipelago, _ = self.world.agree(lambda: self._build(None))
            self.archipelago.watch, crew.tools = watch, self._tools()
        watch.start(self._seconds)
        return True

    def _run(self, on_status: Callable[[Status], None]) -> str:
        """Search, with checkpoints on the way, and say why it stopped."""
        config, watch = self.problem.config, self.archipelago.watch
        self.world.allow_silence(config.checkpoint.patience, (config.stop.seconds or math.inf) - watch.total)
        loop = Loop(self.archipelago, self.rules, on_status)
        try:
            while (reason := loop.run(config.checkpoint.seconds if self.folder else math.inf)) == RUNNING:
                self._pause(RUNNING)
                watch.lap("io")
        except FailingCallsError:
            self._pause(RUNNING)
            raise
        return reason

    def _pause(
        self, reason: str, saves: bool = True, with_tables: bool = False, result: Result | None = None
    ) -> Tally:
        """Pass every deme by rank 0, which writes it to the checkpoint and keeps what the result needs.

        A `result` is that of the state which was saved last. Without one, nothing is evaluated.
        """
        world, judge = self.world, self._judge
        tally = Tally(self.archipelago, reason, with_tables)
        with contextlib.ExitStack() as writing:
            writer: Writer | None = None
            if saves and self.folder and world.rank == 0:
                writer = writing.enter_context(self.folder.writing(self.problem.config, result is None))

            def take(batch: snapshot.Batch) -> None:
                tally.add(batch)
                if writer:
                    writer.add(batch.islands, batch.in_transit)

            def finish() -> None:
                if not (writer and self.folder):
                    return
                saved = result or self._unevaluated(tally, reason if reason == "signal" else RUNNING)
                try:
                    with writing.pop_all():
                        writer.finish(saved, self.rules.state(), judge.answers.lines() if judge else b"")
                except OSError as error:
                    self.folder.require_ours()
                    if reason != RUNNING or result:
                        raise
                    warn(
                        f"no checkpoint was written: {error}. The last good one is kept, "
                        "and the search goes on"
                    )

            in_transit = self.archipelago.exchange.waiting()
            world.funnel(snapshot.batches(self.archipelago, in_transit, reason != RUNNING), take)
            world.on_root(finish)
        return tally

    def _unevaluated(self, tally: Tally, stopped_by: str) -> Result:
        encoding = self.archipelago.islands[0].deme.encoding
        return self._result(tally, by_score(encoding, tally.finalists()), stopped_by)

    def _conclude(self, crew: Crew, tally: Tally, with_counts: bool) -> Result:
        """After a signal, with as much as can be evaluated within the grace."""
        reason, reference = tally.stopped_by, self.rules.front.reference if self.rules.front else None
        rows, judge, self.own_tables = tally.finalists(), self._judge, tally.own_tables
        choice = by_score(crew.tools.encoding, rows)
        if reason == "signal":
            crew.note_signal()
        elif judge and not judge.ask_about_finalists(crew, rows, self._wakes or []):
            reason = "signal"
        try:
            best = (judge and judge.choose(crew, reason != "signal")) or choose(crew, rows, reference, reason)
            if reason == "signal":
                choice = best
            elif with_counts and best.evaluation and has_counts(crew.tools.encoding, best.evaluation):
                task = best.evaluation, tally.counts["work"]
                [best] = crew.map("Comparing turbine counts", compare_counts, [task])
            best.figures |= gains(crew, Grade(draft=reason == "signal"), best.layout)
        except signals.Interrupted:
            result = self._result(tally, choice, "signal")
            if choice.layout and not choice.evaluation and rows[:, VIOLATION].min() == 0:
                self.own_tables["layout"] = bare_layout(result)
            return result
        result, self.own_tables = self._result(tally, best, reason), tally.own_tables | best.tables
        # Not after an interruption, since a task that was left may still be using this problem.
        vars(result)["problem"] = self.problem.draft if reason == "signal" else self.problem
        progress.warn_of_unbeaten_reference(result.summary)
        return result

    def _result(self, tally: Tally, choice: Choice, stopped_by: str) -> Result:
        result = tally.result(self.rules, choice, stopped_by)
        if self._judge:
            result.summary.update(
                self._judge.figures() | ({} if self._wakes is None else {WAKES: self._wakes})
            )
        result.provenance.update(provenance(self.world.size, self.world.library, self._earlier))
        vars(result)["folder"] = self.folder and self.folder.path
        return result

    def shared(self, result: Result | None) -> Result:
        """Rank 0's result for every rank, but for the rows of its tables, which grow with the run."""
        if self.world.size == 1 and result:
            return result
        lean = result and dataclasses.replace(
            result,
            farm=None,  # type: ignore[arg-type]
            **{name: np.zeros(0, columns) for name, columns in TABLES.items()},  # type: ignore[arg-type]
        )
        received = self.world.broadcast(lean)
        assert received is not None
        return result or dataclasses.replace(received, farm=self.problem.farm)


def _for_one_run(problem: Problem) -> Problem:
    """A copy with its own record of the calls to the user's functions."""
    problem = copy.copy(problem)
    if problem.custom:
        problem.custom = copy.copy(problem.custom)
        problem.custom.skip_failures()
    if problem.evaluator:
        check_evaluator(problem, problem.evaluator)
        problem.evaluator = copy.copy(problem.evaluator)
        problem.evaluator.asks = False
    return problem
