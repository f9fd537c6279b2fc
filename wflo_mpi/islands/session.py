"""One search from start or checkpoint to its stop, on every rank. Rank 0 alone touches the folder."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import sharing_work
from wflo_mpi.errors import warn
from wflo_mpi.islands import progress, snapshot
from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.islands.choosing import Choice, by_score, choose
from wflo_mpi.islands.counts import compare_counts, has_counts
from wflo_mpi.islands.evaluating import Grade, Tools, gains
from wflo_mpi.islands.loop import RUNNING, Loop
from wflo_mpi.islands.ranks import signals
from wflo_mpi.islands.ranks.crew import Crew, Listener
from wflo_mpi.islands.ranks.world import World
from wflo_mpi.islands.stopping.front_watch import FrontWatch
from wflo_mpi.islands.stopping.rules import Rules
from wflo_mpi.islands.stopping.status import Status
from wflo_mpi.islands.stopwatch import PARTS
from wflo_mpi.islands.tally import Tally
from wflo_mpi.islands.warm_up import evaluate_start
from wflo_mpi.problem.problem import Problem
from wflo_mpi.store.folder import RunFolder
from wflo_mpi.store.provenance import provenance
from wflo_mpi.store.records import TABLES
from wflo_mpi.store.result import Result

if TYPE_CHECKING:
    from wflo_mpi.store.checkpoint import StoredRun, Writer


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
        self.problem, self.world, self.folder = problem, world, folder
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
        world.allow_silence(config.checkpoint.patience, (config.stop.seconds or math.inf) - watch.total)
        loop = Loop(self.archipelago, self.rules, listen() if listen else lambda status: None)
        while (reason := loop.run(config.checkpoint.seconds if self.folder else math.inf)) == RUNNING:
            self._pause(RUNNING)
            watch.lap("io")
        world.allow_silence(config.checkpoint.patience)
        # The state comes first, since exact evaluations of a large farm outlast a job's grace.
        tally = self._pause(reason, saves_end or reason == "signal", with_tables)
        crew = self._crew(on_work)
        result = crew.follow(lambda: self._conclude(crew, tally, with_counts))
        if world.broadcast(result and (saves_end or result.summary["stopped_by"] == "signal")):
            self._pause(RUNNING, result=result)
        return result

    def _crew(self, on_work: Listener) -> Crew:
        encoding = next((island.deme.encoding for island in self.archipelago.islands), None)
        return Crew(self.world, Tools(self.problem, encoding), on_work)

    def _pause(
        self, reason: str, saves: bool = True, with_tables: bool = False, result: Result | None = None
    ) -> Tally:
        """Pass every deme by rank 0, which writes it to the checkpoint and keeps what the result needs.

        A `result` is that of the state which was saved last. Without one, nothing is evaluated.
        """
        world, tally = self.world, Tally(self.archipelago, reason, with_tables)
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
                        writer.finish(saved, self.rules.state())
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
        result, self.own_tables = self._unevaluated(tally, "signal"), tally.own_tables
        if reason == "signal":
            crew.note_signal()
        with contextlib.suppress(signals.Interrupted):
            choice = choose(crew, tally.finalists(), reference, reason)
            if reason == "signal":
                result = self._result(tally, choice, reason)
            elif with_counts and choice.evaluation and has_counts(crew.tools.encoding, choice.evaluation):
                task = choice.evaluation, tally.counts["work"] / self.archipelago.demes
                [choice] = crew.map("Comparing turbine counts", compare_counts, [task])
            choice.figures |= gains(crew, Grade(draft=reason == "signal"), choice.layout)
            result, self.own_tables = self._result(tally, choice, reason), tally.own_tables | choice.tables
            # Not otherwise, since a task that was left may still be using this problem.
            vars(result)["problem"] = self.problem.draft if reason == "signal" else self.problem
        progress.warn_of_unbeaten_reference(result.summary)
        return result

    def _result(self, tally: Tally, choice: Choice, stopped_by: str) -> Result:
        result = tally.result(self.rules, choice, stopped_by)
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
