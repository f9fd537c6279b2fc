"""SIGUSR1, SIGTERM and SIGINT ask a run to checkpoint and stop."""

import _thread
import contextlib
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import FrameType

SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
RETRY_SECONDS = 0.05


class Interrupted(KeyboardInterrupt):
    """A signal came before the search began, so there was nothing to save."""


@dataclass
class _State(threading.local):
    """Python runs handlers in the main thread only, so a run in another thread never sees a signal."""

    noting: bool = False
    received: bool = False
    interruptible: bool = False
    retry: threading.Timer | None = None


_state = _State()


def received() -> bool:
    return _state.received


@contextlib.contextmanager
def noting() -> Iterator[None]:
    """Note the signals instead of dying of them, and put the caller's handlers back afterwards."""
    if _state.noting or threading.current_thread() is not threading.main_thread():
        yield
        return
    _state.noting = True
    earlier = {number: signal.signal(number, _note) for number in SIGNALS}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        _state.noting = _state.received = False


def reclaim() -> None:
    """After MPI has started: Intel's loads a library that installs handlers of its own."""
    if _state.noting:
        for number in SIGNALS:
            signal.signal(number, _note)


@contextlib.contextmanager
def seen_from_threads() -> Iterator[Callable[[], bool]]:
    """Gives a test for new signals that works while the main thread is stuck, and so runs no handler."""
    if not _state.noting:
        yield lambda: False
        return
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    os.set_blocking(writing, False)

    def has_signal() -> bool:
        try:
            return any(number in SIGNALS for number in os.read(reading, 4096))
        except BlockingIOError:
            return False

    earlier = signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    try:
        yield has_signal
    finally:
        signal.set_wakeup_fd(earlier)
        os.close(reading)
        os.close(writing)


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """For loading and compiling, which may take a minute: a signal raises `Interrupted` at once."""
    hook = sys.unraisablehook

    def recover(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops what a finaliser or a callback from C raises."""
        if lost.exc_type is Interrupted:
            _state.interruptible = True
            _retry()
        else:
            hook(lost)

    _state.interruptible, sys.unraisablehook = True, recover
    try:
        if _state.received:
            _interrupt()
        yield
        if _state.received:
            _interrupt()
    finally:
        _state.interruptible, sys.unraisablehook = False, hook
        if _state.retry:
            _state.retry.cancel()
            _state.retry.join()


def _note(number: int, frame: FrameType | None) -> None:
    _state.received = True
    if not _state.interruptible:
        return
    # LLVM calls back into Python as it compiles, and would go on without what that call was to do.
    modules = (one.f_globals.get("__name__", "") for one, _ in traceback.walk_stack(frame))
    if any(module.startswith("llvmlite") for module in modules):
        _retry()
    else:
        _interrupt()


def _retry() -> None:
    if _state.retry:
        _state.retry.cancel()
    _state.retry = threading.Timer(RETRY_SECONDS, _thread.interrupt_main, [signal.SIGUSR1])
    _state.retry.start()


def _interrupt() -> None:
    _state.interruptible = False
    raise Interrupted("stopped by a signal before the search began; --resume starts it")
