"""The on-disk cache of compiled kernels.

Numba's own cache misses a change in a callee's file, wants a writable install, and lets two processes
race on its index. Here each kernel and signature has a file of its own, named after everything that the
machine code depends on, and put in place atomically.
"""

import contextlib
import fcntl
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.registry import cpu_target

from wflo_mpi.compiled import struct_types
from wflo_mpi.compiled.fingerprint import UnknownValueError, fingerprint

STRUCT_LOWERING = Path(struct_types.__file__).read_bytes()  # numba calls this code, and no kernel names it
ENTRY = re.compile(r".+-[0-9a-f]{20}\.(kernel|lock|[0-9a-f]{16})")
DAY = 86_400.0
UNUSED_SECONDS = 30 * DAY


@functools.cache
def cache_folder() -> Path | None:
    """The first writable choice, or None when kernels can only be kept in memory."""
    for variable in ("WFLO_MPI_CACHE", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable) and _is_writable(Path(os.environ[variable])):
            return Path(os.environ[variable])
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "wflo-mpi"
    if home.is_absolute() and _is_writable(home):
        return home
    # Cache files are code, so a folder that another user made in a shared place is not trusted.
    scratch = Path(tempfile.gettempdir()) / f"wflo-mpi-{os.getuid()}"
    return scratch if _is_writable(scratch) and scratch.lstat().st_uid == os.getuid() else None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def _drop_stale_entries(folder: Path) -> None:
    """By age alone, since several installs may share a folder."""
    for file in folder.iterdir():
        with contextlib.suppress(OSError):
            if ENTRY.fullmatch(file.name) and time.time() - file.stat().st_mtime > UNUSED_SECONDS:
                file.unlink()


class KernelCache(caching.NullCache):
    """The cache of one kernel, in the form that a numba dispatcher expects."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher, self.qualified_name = dispatcher, dispatcher.__qualname__
        self.name = re.sub(r"[^\w.]", "", f"{dispatcher.__module__}.{dispatcher.__qualname__}")[-150:]

    @functools.cached_property
    def digest(self) -> str | None:
        """Taken at the first compilation, which is when numba reads the kernel's globals too."""
        try:
            return fingerprint((self.dispatcher, STRUCT_LOWERING))
        except UnknownValueError:
            return None

    def file(self, signature: Any) -> Path | None:
        folder = cache_folder()
        if folder is None or self.digest is None:
            return None
        processor = cpu_target.target_context.codegen().magic_tuple()
        options = [getattr(numba.config, name) for name in ("BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE")]
        versions = (numba.__version__, np.__version__, sys.implementation.cache_tag, int(numba.config.OPT))  # type: ignore[attr-defined]
        key = hashlib.sha256(repr((self.digest, str(signature), processor, options, versions)).encode())
        return folder / f"{self.name}-{key.hexdigest()[:20]}.kernel"

    def holds(self, signature: Any) -> bool:
        file = self.file(signature)
        return file is not None and file.exists()

    @contextlib.contextmanager
    def locked(self, signature: Any) -> Iterator[None]:
        """Let one process compile while the others sleep. Without locks they all do, which is only slower."""
        with contextlib.ExitStack() as stack:
            if file := self.file(signature):
                with contextlib.suppress(OSError):
                    fcntl.flock(stack.enter_context(file.with_suffix(".lock").open("w")), fcntl.LOCK_EX)
            yield

    def is_locked(self, signature: Any) -> bool:
        """Whether another process is compiling it."""
        if file := self.file(signature):
            try:
                with file.with_suffix(".lock").open() as lock:
                    fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError as error:
                return isinstance(error, BlockingIOError)
        return False

    def load_overload(self, sig: Any, target_context: Any, kind: Any = compiler.CompileResult) -> Any:
        file = self.file(sig)
        if file is None:
            return None
        try:
            content = file.read_bytes()
        except OSError:
            return None
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            return None
        with contextlib.suppress(OSError):  # mark it as in use, but spare a shared disk a write by every rank
            if time.time() - file.stat().st_mtime > DAY:
                file.touch()
        return kind._rebuild(target_context, *pickle.loads(content[32:]))

    def save_overload(self, sig: Any, cres: Any) -> None:
        file = self.file(sig)
        if file is None or cres.library.has_dynamic_globals:
            return
        payload = serialize.dumps(cres._reduce())
        partial = file.with_suffix(f".{os.urandom(8).hex()}")
        try:
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            partial.replace(file)
            _drop_stale_entries(file.parent)
        except OSError:  # a full disk costs the next run a compilation, and this one nothing
            with contextlib.suppress(OSError):
                partial.unlink()
