"""The run loop.

Ranks work through their demes and, beside that, hold one vote after another without blocking. All ranks
read the same outcomes in the same order, so they agree on when to judge, checkpoint and stop. A pause may
find each deme at another generation. That changes nothing: each has its own clock, and its migrants keep.
"""

import math
from collections.abc import Callable

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.islands import signals
from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.islands.ballot import Ballot, Teller
from wflo_mpi.islands.stopping import Rules
from wflo_mpi.islands.world import nap

VOTE_SECONDS = 0.1  # a rank with no news votes this often
RUNNING = "running"


class Loop:
    def __init__(self, archipelago: Archipelago, rules: Rules, on_vote: Callable[[Ballot], None]) -> None:
        self.archipelago, self.rules, self.on_vote = archipelago, rules, on_vote
        self.world, self.watch = archipelago.world, archipelago.watch
        self._teller = Teller(archipelago, rules)
        self._error: BaseException | None = None

    def run(self, seconds_to_checkpoint: float) -> str:
        """Search until a checkpoint is due, or else say why the run stops. No message is left on its way."""
        checkpoint_at = self.watch.total + seconds_to_checkpoint
        voted = moved = self.watch.total
        outcome: Callable[[], Floats | None] | None = None
        while True:
            worked = not self._is_halted() and self._work()
            now = self.watch.total
            is_due = self.world.rank == 0 and now >= checkpoint_at
            if outcome is None and (is_due or now >= voted + VOTE_SECONDS or self._has_news()):
                outcome, voted = self.world.start_maximum(np.array(self._ballot(is_due), np.float64)), now
            if outcome is not None and (maxima := outcome()) is not None:
                outcome, ballot = None, Ballot(*maxima.tolist())
                worked |= not ballot.unready
                if reason := self._decide(ballot):
                    break
            if worked:
                moved = self.watch.lap("communication")
            else:
                nap(now - moved)
                self.watch.lap("waiting")
        self.archipelago.post.drain()
        self.watch.lap("waiting")
        self.world.share(self._error)
        return reason

    def _is_out_of_time(self) -> bool:
        """Not before this rank has some layout to show."""
        islands = self.archipelago.islands
        is_late = self.watch.total >= (self.rules.stop.seconds or math.inf)
        return is_late and bool(islands) and islands[0].clock >= 0

    def _is_halted(self) -> bool:
        return self._error is not None or self._is_out_of_time()

    def _has_news(self) -> bool:
        return self._is_halted() or signals.received() or self._teller.has_news()

    def _work(self) -> bool:
        try:
            return self.archipelago.sweep(self.rules.horizon())
        except BaseException as error:  # the next vote tells the other ranks
            self._error = error
            return False

    def _ballot(self, is_due: bool) -> Ballot:
        try:
            if self._error is None:
                flags = (False, signals.received(), self._is_out_of_time(), is_due)
                return Ballot(*flags, *self._teller.ballot()[len(flags) :])
        except BaseException as error:
            self._error = error
        return Ballot(failed=True)

    def _decide(self, ballot: Ballot) -> str | None:
        if ballot.failed:
            return "error"
        rules = self.rules
        if not ballot.unready:
            self._judge(ballot)
        self.on_vote(ballot)
        if not ballot.unfinished and (rules.asynchronous or rules.memory.check > rules.end):
            return rules.reason
        if ballot.out_of_time:
            return "seconds"
        if ballot.signalled:
            return "signal"
        return RUNNING if ballot.checkpoint_due else None

    def _judge(self, ballot: Ballot) -> None:
        rules, islands = self.rules, self.archipelago.islands
        generation = rules.memory.check
        if not rules.asynchronous:
            for island in islands:
                island.checks.popleft()
        elif ballot.unfinished:
            generation = max(generation, int(-ballot.negated_clock))
        if rules.front and (rules.asynchronous or rules.front.is_due(generation)):
            own = self.world.agree(
                lambda: [one.finalists()[:, : one.deme.population.head] for one in islands]
            )
            rules.front.note(
                generation, np.vstack([rows for part in self.world.allgather(own) for rows in part])
            )
        budget = "work" if ballot.work_used > ballot.evaluations_used else "evaluations"
        rules.judge(generation, ballot.standing(), bool(ballot.on_target), budget)
