"""What is said about input: the failures that have an exit status of their own, warnings and notes."""

import contextlib
import importlib
import shlex
import sys
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

MOST_NAMED = 5


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, the value and what is allowed."""


class FailingCallsError(InputError):
    """Most calls of a user's objective or evaluator fail. The run can be resumed once that is mended."""


class InfeasibleError(RuntimeError):
    """No feasible layout was found. The message names the constraint that fails."""


class InputWarning(UserWarning):
    """Input that can be used, but perhaps not in the way its author meant."""


@dataclass
class Remarks:
    notes: dict[str, dict[str, str]] = field(default_factory=dict)  # by source: how it was read
    warnings: list[str] = field(default_factory=list)


_remarks: ContextVar[Remarks | None] = ContextVar("remarks", default=None)


@contextlib.contextmanager
def keeping_remarks() -> Iterator[Remarks]:
    token = _remarks.set(Remarks())
    try:
        yield kept_remarks()
    finally:
        _remarks.reset(token)


@contextlib.contextmanager
def hushed() -> Iterator[Remarks]:
    """Keeps remarks apart, and shows no warning."""
    with keeping_remarks() as remarks, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        yield remarks


def kept_remarks() -> Remarks:
    return _remarks.get() or Remarks()


def note(source: object, **facts: object) -> None:
    """Say how a file or a section was read, as in `note(path, speed="'WS80' in km/h", records=8760)`."""
    said = {name.replace("_", " "): str(fact) for name, fact in facts.items() if fact is not None}
    kept_remarks().notes.setdefault(str(source), {}).update(said)


def warn(message: str) -> None:
    if message not in (kept := kept_remarks().warnings):
        kept.append(message)
    warnings.warn(message, InputWarning, stacklevel=2)


def first_few(faults: Any, describe: Callable[[Any], str] = str) -> str:
    """The first of a list or an array of faults in words, and how many more there are."""
    more = len(faults) - MOST_NAMED
    return "; ".join([*map(describe, faults[:MOST_NAMED]), *[f"and {more} more"] * (more > 0)])


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {module.split('.')[0]} ({error}). "
            f"Install it with: {install_command(extra)}"
        ) from error


def install_command(extra: str) -> str:
    """It names the extra's own packages, since wflo-mpi is on no index and its source may be long gone."""
    from importlib import metadata

    try:
        installed = metadata.distribution("wflo-mpi")
    except metadata.PackageNotFoundError:  # a checkout on the path
        return shlex.join([sys.executable, "-m", "pip", "install", f"{Path(__file__).parents[1]}[{extra}]"])
    lines = (line.partition(";") for line in installed.requires or ())
    packages = [name.strip() for name, _, marker in lines if f'extra == "{extra}"' in marker]
    if Path(sys.prefix, "pipx_metadata.json").exists():
        return shlex.join(["pipx", "inject", "wflo-mpi", *packages])
    if (installed.read_text("INSTALLER") or "").strip() == "uv":
        return shlex.join(["uv", "pip", "install", "--python", sys.executable, *packages])
    return shlex.join([sys.executable, "-m", "pip", "install", *packages])
