"""Range checks whose messages name the row at fault."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.errors import InputError


@dataclass(frozen=True)
class Places:
    """How a message names a source of data, and one of its rows."""

    source: str
    row: Callable[[int], str]


def entries_of(source: str) -> Places:
    return Places(source, lambda index: f"{source}, entry {index + 1}")


def require_between(values: NDArray, low: float, high: float, name: str, places: Places) -> None:
    """The first axis of `values` counts the rows."""
    outside = np.argwhere(~((values >= low) & (values <= high) & np.isfinite(values)))
    if len(outside):
        allowed = f"at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
        value = values[tuple(outside[0])]
        raise InputError(f"{places.row(int(outside[0, 0]))}: {name} is {value:g}; it must be {allowed}")
