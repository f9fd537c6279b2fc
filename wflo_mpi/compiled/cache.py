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
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

PACKAGE = Path(__file__).resolve().parents[1]
IMPORT = re.compile(r"^from wflo_mpi([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# Kernels take no code from these, so a change in them need not compile anything again.
NOT_COMPILED = ("config", "farm", "formats", "errors.py")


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
def _source_and_imports(path: Path) -> tuple[str, list[Path]]:
    source = path.read_text(encoding="utf-8")
    candidates = []
    for module, names in IMPORT.findall(source):
        base = PACKAGE.joinpath(*module.split("."))
        candidates += [base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))]
    files = [file for file in candidates if file.is_relative_to(PACKAGE) and file.is_file()]
    return source, [file for file in files if file.relative_to(PACKAGE).parts[0] not in NOT_COMPILED]


@functools.cache
def source_digest(path: Path) -> str:
    """A digest of a module and of all the package's modules that it imports, directly or not."""
    seen, pending = set(), [path]
    while pending:
        if (file := pending.pop()) not in seen:
            seen.add(file)
            pending += _source_and_imports(file)[1]
    return hashlib.sha256("".join(_source_and_imports(file)[0] for file in sorted(seen)).encode()).hexdigest()


class KernelCache(caching.NullCache):
    """The cache of one kernel, in the form that a numba dispatcher expects."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name = f"{function.__module__}.{function.__qualname__}"
        # Read now: the file may be replaced by an upgrade while this process still runs the old code.
        self.digest = source_digest(Path(function.__code__.co_filename).resolve())

    def file(self, signature: Any) -> Path | None:
        folder = cache_folder()
        if folder is None:
            return None
        processor = cpu_target.target_context.codegen().magic_tuple()
        checks_bounds = numba.config.BOUNDSCHECK  # type: ignore[attr-defined]  # numba sets it on import
        versions = (numba.__version__, sys.implementation.cache_tag, checks_bounds)
        key = hashlib.sha256(repr((self.digest, str(signature), processor, versions)).encode())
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

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        file = self.file(sig)
        if file is None:
            return None
        try:
            content = file.read_bytes()
        except OSError:
            return None
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            return None
        rtsys.initialize(target_context)
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(content[32:]))

    def save_overload(self, sig: Any, cres: Any) -> None:
        file = self.file(sig)
        if file is None or cres.library.has_dynamic_globals:
            return
        payload = serialize.dumps(cres._reduce())
        partial = file.with_suffix(f".{os.urandom(8).hex()}")
        try:
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            partial.replace(file)
        except OSError:  # a full disk costs the next run a compilation, and this one nothing
            with contextlib.suppress(OSError):
                partial.unlink()
