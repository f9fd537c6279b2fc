"""Opening a netCDF file, and taking plain values from it."""

import contextlib
import functools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import require
from wflo_mpi.formats.limits import LIBRARY_ERRORS, MOST_GRID_VALUES, refusing, require_few
from wflo_mpi.formats.text import first_bytes


@contextlib.contextmanager
def opened_netcdf(path: Path, decoded: bool = False) -> Iterator[Any]:
    """As a dataset of netCDF4 or, with its times `decoded`, of xarray."""
    first_bytes(path, 0)  # refuses a file that is not there
    damaged = f"{path}: not a netCDF file that can be read; it may be cut short or damaged, or need unpacking"
    # The libraries warn of NumPy's binary interface, and of attributes and calendars that are not used.
    with warnings.catch_warnings(action="ignore"), refusing(damaged, *LIBRARY_ERRORS):
        opener = require("netCDF4", "netcdf", f"Reading {path.name}").Dataset
        if decoded:
            xarray = require("xarray", "netcdf", f"Reading {path.name}")
            opener = functools.partial(xarray.open_dataset, engine="netcdf4", decode_timedelta=False)
        with opener(path.resolve()) as dataset:
            yield dataset


def attribute(holder: Any, name: str) -> str:
    """Of a file or a variable, in any case. Empty if there is none."""
    found = [each for each in holder.ncattrs() if each.lower() == name]
    return str(holder.getncattr(found[0])).strip() if found else ""


def numbers(values: Any) -> Floats:
    """NaN where the file declares no data."""
    return np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan)


def variables_of(path: Path) -> dict[str, Any]:
    """Each variable as windIO has a field: its data, dims and attrs. A bare dimension counts from 0."""
    with opened_netcdf(path, decoded=True) as dataset:
        require_few(sum(each.size for each in dataset.variables.values()), MOST_GRID_VALUES, "values", path)
        fields = {
            name: dataset[name].variable for name in (*dataset.variables, *{"time"} & set(dataset.dims))
        }
        return {name: field.to_dict() | {"dims": list(field.dims)} for name, field in fields.items()}
