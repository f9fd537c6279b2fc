"""The failures that have an exit status of their own, and the warning class for doubtful input."""

import importlib
import warnings
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, the value and what is allowed."""


class InfeasibleError(RuntimeError):
    """No feasible layout was found. The message names the constraint that fails."""


class InputWarning(UserWarning):
    """Input that can be used, but perhaps not in the way its author meant."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {module.split('.')[0]} ({error}). "
            f"Install it from the wflo-mpi source folder with: pip install '.[{extra}]'"
        ) from error
