"""The largest inputs accepted, and the refusals that all readers share."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.errors import InputError

# Each lies well above real use, so that a wrong file is refused quickly.
MOST_FILE_BYTES = 500 * 2**20
MOST_MARKUP_BYTES = 20 * 2**20  # YAML and XML, which take far longer to parse
MOST_YAML_VALUES = 1_000_000  # counted with every alias expanded
DEEPEST_YAML = 50
LONGEST_EXTENDS_CHAIN = 50
MOST_TITLE_LINES = 2000  # a logger lists each of its sensors
MOST_TABLE_COLUMNS = 5000
MOST_TURBINES = 10_000
MOST_DIRECTIONS = 3600
MOST_SPEEDS = 1000
MOST_CURVE_POINTS = 10_000
MOST_GRID_VALUES = 50_000_000  # nodes times sectors
FASTEST_WIND = 120.0  # m/s
FARTHEST_COORDINATE = 1e8  # metres; some national grids put a zone number before the easting
MOST_TURBULENCE = 2.0  # near calm, the deviation of the speed can exceed its mean
LIBRARY_ERRORS = (OSError, RuntimeError, ValueError, TypeError, LookupError, AttributeError, OverflowError)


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


def require_few(count: float, most: int, things: str, source: object) -> None:
    if count > most:
        raise InputError(f"{source}: has {count:,.0f} {things}; the limit is {most:,}")


@contextlib.contextmanager
def refusing(message: str, *errors: type[Exception]) -> Iterator[None]:
    """A library's errors become this refusal. If it ends in a colon, their own words follow."""
    try:
        yield
    except InputError:
        raise
    except errors as error:
        raise InputError(message + f" {str(error).strip()}" * message.endswith(":")) from error
