"""One thread per rank: the ranks already fill the cores, and a library's own threads would fight them."""

import contextlib
import operator
import os
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Makes a call on the thread that runs the search. A user's objective may need that, as one with SQLite does.
on_own_thread: ContextVar[Callable[..., Any]] = ContextVar("on_own_thread", default=operator.call)


def _user_has_chosen() -> bool:
    return any(os.environ.get(name) for name in _VARIABLES)


def default_to_one_thread() -> None:
    """For the command line, before NumPy is imported: its threads are then never started."""
    if not _user_has_chosen():
        os.environ.update(dict.fromkeys(_VARIABLES, "1"))


def one_thread() -> contextlib.AbstractContextManager[Any]:
    """For a call from Python, where NumPy is loaded already and the caller wants its threads back."""
    if _user_has_chosen():
        return contextlib.nullcontext()
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


@contextlib.contextmanager
def repeating(seconds: float, action: Callable[[], None]) -> Iterator[None]:
    """For a sign of life, in a thread that sleeps in between."""
    ended = threading.Event()

    def repeat() -> None:
        while not ended.wait(seconds):
            action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
