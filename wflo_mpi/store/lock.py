"""One run to a folder, also where file locks are local to a host, absent, or outlive a lost node.

The owner holds a claim: a numbered file that it keeps touching. A run that finds the highest claim dead
creates the next, which only one can do, and removes the others. An owner whose claim is gone must not write.
The operating system's lock on `.lock` adds certainty about a process on the same host.
"""

import collections
import contextlib
import fcntl
import json
import logging
import os
import shutil
import socket
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from wflo_mpi.errors import InputError, warn
from wflo_mpi.store.own_files import PARTIAL
from wflo_mpi.threads import repeating

LOCK, CLAIM, MESSAGES = ".lock", ".claim-", ".messages-"
KEPT_MESSAGES = 5
PATIENCE = 2.0  # seconds; the ranks of a killed launcher take a moment to follow it
TOUCH_SECONDS = 1.0
LEASE_SECONDS = 15.0  # after which an untouched claim is dead


class Owner(NamedTuple):
    host: str = ""
    process: int = 0
    job: str = ""  # in SLURM, with the attempt's number
    attempt: int = 0

    def __str__(self) -> str:
        return f"process {self.process} on {self.host}" + f", job {self.job}" * bool(self.job)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[Callable[[], None]]:
    """Create the folder if need be, and keep other runs out. Gives a check that the folder is still ours.

    `.lock` stays afterwards, as a sign that a run began.
    """
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
            stack.callback(os.close, lock)
            claim, signature = _claim(folder, lock)
        except OSError as error:
            raise InputError(
                f"{folder}: cannot write here ({error.strerror}); choose another --out"
            ) from error

        def is_ours() -> bool:
            try:
                return claim.read_bytes() == signature
            except FileNotFoundError:
                return False

        def require_ours() -> None:
            if not is_ours():
                with contextlib.suppress(FileNotFoundError):
                    if os.path.samestat(os.fstat(lock), (folder / LOCK).stat()):
                        raise InputError(
                            f"{folder} was taken over by another run, so this one ends and writes nothing"
                        )
                raise OSError(f"{folder} was removed, emptied or moved during the run, so the run ends")

        with _touching(claim), _copying_messages(claim):
            try:
                yield require_ours
            finally:
                with contextlib.suppress(OSError):
                    if is_ours():
                        claim.unlink()


def require_not_in_use(folder: Path) -> None:
    if owner := owner_at_work(folder):
        raise _in_use(folder, owner)


def owner_at_work(folder: Path) -> Owner | None:
    """One that is seen to touch its claim, since the clocks of two hosts may differ. It claims nothing."""
    number, touched, owner = _highest_claim(folder)
    deadline = time.monotonic() + PATIENCE + TOUCH_SECONDS
    while number and time.monotonic() < deadline:
        time.sleep(0.1)
        if (now := _highest_claim(folder))[0] and now[:2] != (number, touched):
            return owner
    return None


def latest_messages(folder: Path) -> list[str]:
    """Of the run that has the folder, or that was killed while it had it."""
    try:
        return (
            (folder / f"{MESSAGES}{max(_claims(folder), default=0)}")
            .read_text("utf-8", "replace")
            .splitlines()
        )
    except FileNotFoundError:
        return []


def is_claimed(folder: Path) -> bool:
    return bool(_claims(folder))


def _in_use(folder: Path, owner: Owner) -> InputError:
    where = f" ({owner})" if owner.process else ""
    return InputError(f"{folder} is in use by another run{where}; stop it, or choose another --out")


def _claim(folder: Path, lock: int) -> tuple[Path, bytes]:
    job, attempt = os.environ.get("SLURM_JOB_ID", ""), os.environ.get("SLURM_RESTART_COUNT", "")
    own = Owner(socket.gethostname(), os.getpid(), job, int(attempt) if attempt.isdecimal() else 0)
    signature = json.dumps(own).encode()
    while True:
        number = _wait_for_vacancy(folder, lock, own) + 1
        claim = folder / f"{CLAIM}{number}"
        try:
            with claim.open("xb") as file:
                file.write(signature)
        except FileExistsError:  # another run was quicker, and a file server may list its claim late
            time.sleep(0.05)
            continue
        except OSError:
            claim.unlink(missing_ok=True)
            raise
        dead = [
            folder / f"{kind}{other}"
            for other in _claims(folder)
            if other < number
            for kind in (CLAIM, MESSAGES)
        ]
        for path in (*dead, *folder.glob(f"checkpoint*{PARTIAL}")):
            path.unlink(missing_ok=True)
        for draft in folder.glob(f"run{PARTIAL}"):
            shutil.rmtree(draft, ignore_errors=True)
        return claim, signature


def _wait_for_vacancy(folder: Path, lock: int, own: Owner) -> int:
    """The number of the highest claim once that is dead, or 0 if there is none."""
    began = time.monotonic()
    first: tuple[int, float] | None = None
    while True:
        is_free, waited = _try_lock(lock), time.monotonic() - began
        number, touched, owner = _highest_claim(folder)
        is_local = owner.host == own.host
        if number == 0:
            if is_free is not False:
                return 0
            is_active = True
        elif own.job and owner.job == own.job and owner.attempt < own.attempt:
            return number  # SLURM has given that attempt up
        elif is_local and is_free is not False and not _is_alive(owner.process):
            return number
        else:
            if first is None and not is_local:
                logging.getLogger("wflo_mpi").info("%s is claimed by %s; seeing if it lives", folder, owner)
            first = first or (number, touched)
            is_active = first != (number, touched) or (is_local and is_free is False)
            if not is_active and waited > LEASE_SECONDS:
                warn(
                    f"{folder}: {owner} has given no sign of life for {waited:.0f} s, so this run takes over"
                )
                return number
        if is_active and waited > PATIENCE:
            raise _in_use(folder, owner)
        time.sleep(0.05)


def _claims(folder: Path) -> list[int]:
    endings = (path.name.removeprefix(CLAIM) for path in folder.glob(f"{CLAIM}*"))
    return [int(ending) for ending in endings if ending.isdecimal()]


def _highest_claim(folder: Path) -> tuple[int, float, Owner]:
    """Its number, when it was touched, and its owner. Only opening a file makes NFS ask the server."""
    while number := max(_claims(folder), default=0):
        with contextlib.suppress(FileNotFoundError), (folder / f"{CLAIM}{number}").open("rb") as file:
            fields: Any = []
            with contextlib.suppress(ValueError):  # it is being written
                fields = json.load(file)
            return number, os.fstat(file.fileno()).st_mtime, Owner(*fields)
        time.sleep(0.05)
    return 0, 0.0, Owner()


def _touching(claim: Path) -> contextlib.AbstractContextManager[None]:
    def touch() -> None:
        with contextlib.suppress(OSError):
            os.utime(claim)

    return repeating(TOUCH_SECONDS, touch)


@contextlib.contextmanager
def _copying_messages(claim: Path) -> Iterator[None]:
    """Keep the log's latest lines beside the claim, for `status`: also those that a script does not show."""
    log, path = logging.getLogger("wflo_mpi"), claim.with_name(claim.name.replace(CLAIM, MESSAGES))
    level, shown, thread = log.level, log.getEffectiveLevel(), threading.current_thread()
    lines: collections.deque[str] = collections.deque(maxlen=KEPT_MESSAGES)

    def copy(record: logging.LogRecord) -> bool:
        if threading.current_thread() is thread and claim.exists():
            lines.append(record.getMessage())
            with contextlib.suppress(OSError):
                path.write_text("\n".join(lines), "utf-8", "replace")
        return record.levelno >= shown

    log.setLevel(min(shown, logging.INFO))
    log.addFilter(copy)
    try:
        yield
    finally:
        log.removeFilter(copy)
        log.setLevel(level)
        with contextlib.suppress(OSError):
            path.unlink()


def _try_lock(lock: int) -> bool | None:
    """None on a file system without locks."""
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if isinstance(error, BlockingIOError) else None
    return True


def _is_alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    with contextlib.suppress(OSError):  # a killed process lingers until it is reaped
        return Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()[0] != b"Z"
    return True
