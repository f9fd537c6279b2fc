"""One run to a folder. The lock is the operating system's, so it ends with its process."""

import contextlib
import fcntl
import os
import socket
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from wflo_mpi.errors import InputError, warn

LOCK = ".lock"
PATIENCE = 2.0  # seconds; the ranks of a killed launcher take a moment to follow it


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create the folder if need be, and keep other runs out. The file stays, as a sign that a run began."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = os.fdopen(os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666), "r+", errors="replace")
    except OSError as error:
        raise InputError(f"{folder}: cannot write here ({error.strerror}); choose another --out") from error
    with file:
        deadline = time.monotonic() + PATIENCE
        while not _take(file, folder):
            if time.monotonic() > deadline:
                host, process = _owner(file)
                where = f" (process {process} on {host})" if process else ""
                raise InputError(
                    f"{folder} is in use by another run{where}; stop it, or choose another --out"
                )
            time.sleep(0.05)
        _sign(file, f"{socket.gethostname()} {os.getpid()}\n")
        try:
            yield
        finally:
            _sign(file, "")


def _take(file: TextIO, folder: Path) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:  # a file system without locks, where the signature has to do
        host, process = _owner(file)
        if process and host == socket.gethostname():
            return not _is_alive(process)
        if process:
            warn(f"{folder} has no file locks; make sure that process {process} on {host} has ended")
    return True


def _owner(file: TextIO) -> tuple[str, int]:
    file.seek(0)
    host, _, process = file.read().strip().rpartition(" ")
    return host, int(process) if process.isdecimal() else 0


def _sign(file: TextIO, signature: str) -> None:
    with contextlib.suppress(OSError):  # on a full disk, the checkpoint will say so
        os.ftruncate(file.fileno(), 0)
        os.pwrite(file.fileno(), signature.encode(), 0)


def _is_alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True
