"""The processes of a run. `World` is one process with no MPI; `MpiWorld` extends it to many."""

import contextlib
import math
import os
import socket
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import FailingCallsError, InfeasibleError, InputError
from wflo_mpi.islands.ranks.signals import Interrupted

Value = TypeVar("Value")

LONGEST_NAP = 0.01


class World:
    """Methods with no note to the contrary are collective: every rank calls them, in the same order."""

    rank, size = 0, 1
    library: str | None = None
    hosts: Sequence[str] = ()  # by rank, on rank 0 of several

    def barrier(self) -> None:
        pass

    def broadcast(self, value: Value) -> Value:
        return value

    def gather(self, value: Value) -> list[Value]:
        """Every rank's value on rank 0, and nothing on the others."""
        return [value]

    def allgather(self, value: Value) -> list[Value]:
        return [value]

    def funnel(self, items: Iterable[Value], take: Callable[[Value], None]) -> None:
        """Rank 0 takes all ranks' items in rank order, and holds few at a time. Errors are as in `agree`."""
        for item in items:
            take(item)

    def deal(self, items: Iterable[tuple[int, Value]], take: Callable[[Value], None]) -> None:
        """The reverse of `funnel`: rank 0 gives items, each with the rank that is to take it."""
        for _, item in items:
            take(item)

    def meet(self, while_waiting: Callable[[dict[int, str]], None]) -> None:
        """A barrier at which rank 0 is told, again and again, which ranks are missing and their hosts."""

    def allow_silence(self, patience: float, seconds_left: float = math.inf) -> None:
        """Set how long another rank may be silent, and when the time limit comes. Not collective."""

    def start_maximum(self, values: Floats) -> Callable[[], Floats | None]:
        """Returns at once, with a function that gives the maxima over all ranks once they are known."""
        return lambda: values

    def send(self, rank: int, message: Floats) -> None:
        """Not collective, and does not wait."""
        raise ValueError(f"there is no rank {rank}")

    def receive(self) -> list[Floats]:
        """The messages that have arrived. Not collective, and does not wait."""
        return []

    def drain(self) -> list[Floats]:
        """All the messages that are still on their way to this rank."""
        return []

    def post(self, rank: int, letter: Any) -> None:
        """As `send`, for anything that can be pickled."""
        raise ValueError(f"there is no rank {rank}")

    def mail(self) -> list[Any]:
        """The letters that have arrived. Not collective, and does not wait."""
        return []

    def finish_posting(self) -> None:
        """Wait until this rank's letters are out. Not collective."""

    @contextlib.contextmanager
    def first(self, ranks: int) -> Iterator["World | None"]:
        """A world of the first ranks, and None on the others."""
        yield self

    def oversubscribed(self) -> bool:
        """Whether some host has more ranks than they have cores."""
        cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
        hosts: dict[str, list[set[int]]] = {}
        for host, allowed in self.gather((socket.gethostname(), set(cores))):
            hosts.setdefault(host, []).append(allowed)
        return self.broadcast(any(len(ranks) > len(set().union(*ranks)) for ranks in hosts.values()))

    def agree(self, action: Callable[[], Value]) -> Value:
        """Run an action that uses no collective. If it fails on any rank, raise the first error on all."""
        try:
            value = action()
        except BaseException as error:
            self.share(error)
            raise
        self.share(None)
        return value

    def on_root(self, action: Callable[[], Value]) -> Value | None:
        """As `agree`, for rank 0 alone; the others sleep, and get None."""
        return self.agree(action if self.rank == 0 else lambda: None)

    def share(self, error: BaseException | None) -> None:
        """Raise on all ranks, if any of them passes an error."""
        reports = self.gather(None if error is None else (self.rank, carried(error, self.rank)))
        first = self.broadcast(next(filter(None, reports), None))
        if first is not None:
            rank, copy = first
            own = rank == self.rank and isinstance(error, Exception | KeyboardInterrupt)
            shared = error if own and error is not None else copy
            shared.__dict__["on_every_rank"] = True
            raise shared


def carried(error: BaseException, rank: int) -> BaseException:
    """A plain copy for other ranks, since a user's own exception may not survive pickling."""
    for kind in (FailingCallsError, InputError, InfeasibleError, Interrupted, OSError):
        if isinstance(error, kind):
            return kind(str(error))
    trace = "".join(traceback.format_exception(error)).rstrip()
    return RuntimeError(f"rank {rank} on {socket.gethostname()} failed:\n{trace}")


def nap(waited: float) -> None:
    """Sleep between polls, for a small share of the wait so far. A blocking MPI call would spin instead."""
    time.sleep(min(waited / 16, LONGEST_NAP))
