"""Progress, warnings and errors go to standard error: from rank 0 alone, and each warning once."""

import contextlib
import io
import logging
import os
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

from wflo_mpi.errors import InputWarning
from wflo_mpi.threads import repeating

log = logging.getLogger("wflo_mpi")
SHORTEST_SILENCE, LONGEST_SILENCE = 5.0, 120.0  # seconds; a search's own lines come twice as often


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        label = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return label + super().format(record)


@contextlib.contextmanager
def speaking(leading: bool) -> Iterator[None]:
    """Show the package's log and all warnings on the leading rank, and neither on the others."""
    handler = logging.StreamHandler(sys.stderr) if leading else logging.NullHandler()
    handler.setFormatter(_Formatter())
    shown = set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        text = str(message) if issubclass(category, InputWarning) else f"{category.__name__}: {message}"
        if text not in shown:
            shown.add(text)
            log.warning("%s", text)

    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextlib.contextmanager
def breaking_silence() -> Iterator[None]:
    """Give a sign of life whenever nothing has been said for long, whichever step is the slow one."""
    began = said = time.monotonic()

    def note(_: logging.LogRecord) -> bool:
        nonlocal said
        said = time.monotonic()
        return True

    def watch() -> None:
        now = time.monotonic()
        if now - said >= min(max((said - began) / 2, SHORTEST_SILENCE), LONGEST_SILENCE):
            log.info("Still working, after %.0f s", now - began)

    log.addFilter(note)
    try:
        with repeating(SHORTEST_SILENCE / 5, watch):
            yield
    finally:
        log.removeFilter(note)


def speak_any_language() -> None:
    """For a process that is ours: no name in a message or of a file may fail for the locale's sake."""
    # Only a fresh interpreter can change how paths are encoded.
    if sys.getfilesystemencoding() == "ascii" and "utf8" not in sys._xoptions:
        os.environ["PYTHONUTF8"] = "1"
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")


def printing(leading: bool) -> contextlib.AbstractContextManager[Any]:
    """Let `print` through on the leading rank only."""
    return contextlib.nullcontext() if leading else contextlib.redirect_stdout(io.StringIO())


def error(cause: BaseException | str) -> None:
    log.error("%s", cause)


def discard_output() -> None:
    """Keep Python from failing again on a closed pipe, when it flushes at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
