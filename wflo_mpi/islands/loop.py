"""The run loop.

Ranks work through their demes and, beside that, hold one vote after another without blocking. All ranks
read the same outcomes in the same order, so they agree on when to check, checkpoint and stop. A pause may
find each deme at another generation. That changes nothing: each has its own clock, and its migrants keep.
"""

import math
from collections.abc import Callable

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.islands.garbage import rare_full_collections
from wflo_mpi.islands.ranks import signals
from wflo_mpi.islands.ranks.world import nap
from wflo_mpi.islands.stopping.rules import Rules
from wflo_mpi.islands.stopping.status import Status, StatusReporter

STATUS_SECONDS = 0.1  # a rank with no news votes this often
RUNNING = "running"


class Loop:
    def __init__(self, archipelago: Archipelago, rules: Rules, on_status: Callable[[Status], None]) -> None:
        self.archipelago, self.rules, self.on_status = archipelago, rules, on_status
        self.world, self.watch = archipelago.world, archipelago.watch
        self._reporter = StatusReporter(archipelago, rules)
        self._error: BaseException | None = None
        self._outcome: Callable[[], Floats | None] | None = None  # of the vote that is under way
        self._reported = 0.0

    @rare_full_collections()
    def run(self, seconds_to_checkpoint: float) -> str:
        """Search until a checkpoint is due, or else say why the run stops. No message is left on its way."""
        checkpoint_at = self.watch.total + seconds_to_checkpoint
        moved = self._reported = self.watch.total
        while True:
            worked = not self._is_halted() and self._work()
            now = self.watch.total
            # All that can be checked now: at one vote in each sweep, the rules would fall behind fast demes.
            while (status := self._vote(checkpoint_at)) and not (reason := self._decide(status)):
                worked |= not status.unready
                if status.unready:
                    break
            if status and reason:
                break
            if worked:
                moved = self.watch.lap("communication")
            else:
                nap(now - moved)
                self.watch.lap("waiting")
        self.archipelago.exchange.drain()
        self.watch.lap("waiting")
        self.world.share(self._error)
        return reason

    def _vote(self, checkpoint_at: float) -> Status | None:
        """Start one if there is cause and none is under way. Gives its outcome once that is known."""
        now = self.watch.total
        is_due = self.world.rank == 0 and now >= checkpoint_at
        if self._outcome is None and (is_due or now >= self._reported + STATUS_SECONDS or self._has_news()):
            self._outcome = self.world.start_maximum(np.array(self._status(is_due), np.float64))
            self._reported = now
        if self._outcome is None or (maxima := self._outcome()) is None:
            return None
        self._outcome = None
        return Status(*maxima.tolist())

    def _is_out_of_time(self) -> bool:
        """Not before this rank has some layout to show."""
        islands = self.archipelago.islands
        is_late = self.watch.total >= (self.rules.stop.seconds or math.inf)
        return is_late and bool(islands) and islands[0].clock >= 0

    def _is_halted(self) -> bool:
        return self._error is not None or self._is_out_of_time()

    def _has_news(self) -> bool:
        return self._is_halted() or signals.received() or self._reporter.has_news()

    def _work(self) -> bool:
        try:
            return self.archipelago.sweep(self.rules.horizon())
        except BaseException as error:  # the next vote tells the other ranks
            self._error = error
            return False

    def _status(self, is_due: bool) -> Status:
        try:
            if self._error is None:
                flags = (False, signals.received(), self._is_out_of_time(), is_due)
                return Status(*flags, *self._reporter.status()[len(flags) :])
        except BaseException as error:
            self._error = error
        return Status(failed=True)

    def _decide(self, status: Status) -> str | None:
        if status.failed:
            return "error"
        rules = self.rules
        if not status.unready:
            self._apply_rules(status)
        self.on_status(status)
        if not status.unfinished and (rules.asynchronous or rules.memory.check > rules.end):
            return rules.reason
        if status.out_of_time:
            return "seconds"
        if status.signalled:
            return "signal"
        return RUNNING if status.checkpoint_due else None

    def _apply_rules(self, status: Status) -> None:
        rules, islands = self.rules, self.archipelago.islands
        generation = rules.memory.check
        if not rules.asynchronous:
            for island in islands:
                island.checks.popleft()
        elif status.unfinished:
            generation = max(generation, int(-status.negated_clock))
        if rules.front and (rules.asynchronous or rules.front.is_due(generation)):
            own = self.world.agree(
                lambda: [one.finalists()[:, : one.deme.population.head] for one in islands]
            )
            rules.front.note(
                generation, np.vstack([rows for part in self.world.allgather(own) for rows in part])
            )
        budget = "work" if status.work_used > status.evaluations_used else "evaluations"
        rules.apply(generation, status.standing(), bool(status.on_target), budget)
