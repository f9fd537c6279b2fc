"""Opening a netCDF file, and taking plain values from it."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, require
from wflo_mpi.formats.limits import MOST_GRID_VALUES
from wflo_mpi.formats.text import first_bytes

LIBRARY_ERRORS = (OSError, RuntimeError, ValueError, TypeError, LookupError, AttributeError, OverflowError)


@contextlib.contextmanager
def opened_netcdf(path: Path, opener: Callable[[Path], Any] | None = None) -> Iterator[Any]:
    """As a dataset of netCDF4, or of another `opener` that rests on it."""
    first_bytes(path, 0)  # refuses a file that is not there
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of NumPy's binary interface
        netcdf = require("netCDF4", "netcdf", f"Reading {path.name}")
    try:
        with (opener or netcdf.Dataset)(path.resolve()) as dataset:
            yield dataset
    except InputError:
        raise
    except LIBRARY_ERRORS as error:
        raise InputError(
            f"{path}: not a netCDF file that can be read; it may be cut short or damaged, or need unpacking"
        ) from error


def attribute(holder: Any, name: str) -> str:
    """Of a file or a variable, in any case. Empty if there is none."""
    found = [each for each in holder.ncattrs() if each.lower() == name]
    return str(holder.getncattr(found[0])).strip() if found else ""


def numbers(values: Any) -> Floats:
    """NaN where the file declares no data."""
    return np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan)


def variables_of(path: Path) -> dict[str, Any]:
    """Each variable as windIO has a field: its data, dims and units. A bare dimension counts from 0."""
    with opened_netcdf(path) as dataset:
        if sum(each.size for each in dataset.variables.values()) > MOST_GRID_VALUES:
            raise InputError(f"{path}: holds over {MOST_GRID_VALUES:,} values, which is the limit")
        fields: dict[str, Any] = {
            name: {
                "data": _values(each),
                "dims": list(each.dimensions),
                "units": attribute(each, "units"),
            }
            for name, each in dataset.variables.items()
        }
        if "time" in dataset.dimensions:
            fields.setdefault("time", list(range(len(dataset.dimensions["time"]))))
        return fields


def _values(variable: Any) -> Any:
    """Plain lists. Times come as text."""
    if np.dtype(variable.dtype).kind not in "iuf":
        return np.asarray(variable[...]).tolist()
    if " since " in (unit := attribute(variable, "units")) and variable.ndim == 1:
        with contextlib.suppress(*LIBRARY_ERRORS):  # as for nanoseconds
            return list(map(str, require("netCDF4", "netcdf", "A date").num2date(variable[...], unit)))
    return numbers(variable[...]).tolist()
