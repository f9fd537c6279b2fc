"""Long tasks, side by side on all ranks: rank 0 hands each to a free rank, itself included.

A task runs in a thread. So its rank still passes on results and signals, and can leave it unfinished.
"""

import collections
import contextlib
import contextvars
import itertools
import math
import queue
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any, TypeVar

from wflo_mpi.islands.ranks import signals
from wflo_mpi.islands.ranks.world import LONGEST_NAP, Value, World, carried
from wflo_mpi.threads import on_own_thread

Item = TypeVar("Item")
Listener = Callable[[str, int, int], None]  # what is being done, how many tasks have ended, and of how many

GRACE_SECONDS = 18.0  # for which work may go on after a signal
TASK, DONE, FAILED, SIGNALLED, OVER, ERRAND = range(6)


class Crew:
    """A task is a module's function and an item. It is called with its rank's own `tools`, and the item."""

    def __init__(self, world: World, tools: Any, listener: Listener = lambda *_: None) -> None:
        self.world, self.tools, self.listener = world, tools, listener
        self._signalled_at = math.inf
        # Not a SimpleQueue, whose `get` can wait for ever once a very short timeout has passed.
        self._finished: queue.Queue[tuple[int, Any]] = queue.Queue()
        self._takers: dict[int, Callable[[Any], None]] = {}  # by ticket, of the tasks under way
        self._tickets = itertools.count()
        self._working: set[int] = set()
        self._idle_since = time.perf_counter()

    def follow(self, plan: Callable[[], Value]) -> Value | None:
        """Rank 0 runs a plan that calls `map`, and the others serve it. Errors are as in `World.agree`."""
        return self.world.agree(self._serve if self.world.rank else lambda: self._lead(plan))

    @property
    def is_signalled(self) -> bool:
        """Whether any rank has had a signal."""
        return signals.received() or self._signalled_at < math.inf

    def note_signal(self) -> None:
        self._signalled_at = min(self._signalled_at, time.monotonic())

    def map(
        self,
        what: str,
        function: Callable[[Any, Item], Value],
        items: Iterable[Item],
        take: Callable[[Value], None] = lambda _: None,
        is_patient: bool = True,
    ) -> list[Value]:
        """The results in order. `take` is given each as soon as it is known. The first item stays on rank 0.

        A signal raises `Interrupted`: after the grace or, unless `is_patient`, at once.
        """
        tasks, results = list(items), dict[int, Value]()
        waiting, free = collections.deque(range(len(tasks))), collections.deque(range(self.world.size))

        def start(place: int, rank: int) -> None:
            def taker(result: Value) -> None:
                take(result)
                results[place] = result
                free.append(rank)

            self._takers[ticket := next(self._tickets)] = taker
            if rank:
                self.world.post(rank, (TASK, (ticket, function, tasks[place])))
            else:
                self._start(ticket, function, tasks[place])

        while len(results) < len(tasks):
            if signals.received():
                self.note_signal()
            if time.monotonic() >= self._signalled_at + GRACE_SECONDS * is_patient:
                raise signals.Interrupted
            while waiting and free:
                start(waiting.popleft(), free.popleft())
            self.listener(what, len(results), len(tasks))
            for kind, content in self._listen():
                if kind == FAILED:
                    raise content
        return [results[place] for place in range(len(tasks))]

    def _lead(self, plan: Callable[[], Value]) -> Value:
        self._working = set(range(1, self.world.size))
        try:
            return plan()
        finally:
            for rank in self._working:
                self.world.post(rank, (OVER, None))
            while self._working:
                self._listen()
            self.world.finish_posting()

    def _listen(self) -> list[tuple[int, Any]]:
        news = self._news()
        for kind, content in news:
            if kind == SIGNALLED:
                self.note_signal()
            elif kind == OVER:
                self._working.remove(content)
        for kind, content in news:  # apart, since a taker may fail
            if kind == DONE:
                self._takers.pop(content[0])(content[1])
        return news

    def _serve(self) -> None:
        world, has_told = self.world, False
        while True:
            news = self._news()
            if signals.received() and not has_told:
                world.post(0, (SIGNALLED, None))
                has_told = True
            for kind, content in news:
                if kind == TASK:
                    self._start(*content)
                elif kind != OVER:
                    world.post(0, (kind, content if kind == DONE else carried(content, world.rank)))
            if any(kind == OVER for kind, _ in news):
                world.post(0, (OVER, world.rank))
                return world.finish_posting()

    def _start(self, ticket: int, function: Callable[[Any, Any], Any], item: Any) -> None:
        def send_errand(*call: Any) -> Any:
            self._finished.put((ERRAND, (outcome := Future[Any](), call)))
            return outcome.result()

        def work() -> None:
            on_own_thread.set(send_errand)
            try:
                self._finished.put((DONE, (ticket, function(self.tools, item))))
            except BaseException as error:
                self._finished.put((FAILED, error))

        threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True).start()

    def _news(self) -> list[tuple[int, Any]]:
        """From the other ranks, or else from this one's own task, for which it waits a moment."""
        news = self.world.mail()
        pause = min((time.perf_counter() - self._idle_since) / 16, LONGEST_NAP)
        with contextlib.suppress(queue.Empty):
            news.append(self._finished.get(timeout=0 if news else pause))
        if news:
            self._idle_since = time.perf_counter()
        if news and news[-1][0] == ERRAND:
            outcome, (function, *arguments) = news.pop()[1]
            try:
                outcome.set_result(function(*arguments))
            except BaseException as error:
                outcome.set_exception(error)
        return news
