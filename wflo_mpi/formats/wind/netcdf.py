"""Wind in a netCDF file, such as ERA5's or the New European Wind Atlas's, as the lines of a table."""

import re
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wflo_mpi.errors import InputError, note, require
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.formats.tables.sheets import line_of
from wflo_mpi.formats.tables.units import METRES, keyed, unit_key
from wflo_mpi.formats.wind import columns as wind

NETCDF_ENDINGS = (".nc", ".nc4", ".cdf", ".netcdf", ".h5", ".hdf5")
MEASURES = (
    wind.EASTWARD,
    wind.NORTHWARD,
    wind.SPEED,
    wind.DIRECTION,
    wind.SCALE,
    wind.SHAPE,
    wind.PROBABILITY,
)
ROWS = re.compile(r"time|date|sector|direction|^wd$|^ws$|speed|state|phony")
LEVELS = re.compile(r"^(?:height\w*|h|z|lev|level|alt|altitude)$", re.IGNORECASE)
MOST_LEVELS = 10  # of a profile, those nearest the hub
MOST_RECORDS = 5_000_000


def netcdf_lines(
    path: str | Path, named: Collection[str], where: Mapping[str, Any], height: float
) -> list[str]:
    """The variables that look like wind or are `named`, at the node that `where` gives by its coordinates."""
    xarray = require("xarray", "netcdf", f"{path}: a netCDF file")
    require("netCDF4", "netcdf", f"{path}: a netCDF file")
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # of attributes and calendars that are not used
            xarray.open_dataset(path, engine="netcdf4", decode_timedelta=False) as dataset,
        ):
            return _lines(_one_place(_wind_variables(dataset, named, path), where, path), height, path)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError, TypeError, RuntimeError, OverflowError, KeyError, AttributeError) as error:
        raise InputError(
            f"{path}: cannot be read as netCDF; if it is damaged, fetch it again, and if it is an archive, "
            "unpack it"
        ) from error


def _wind_variables(dataset: Any, named: Collection[str], path: str | Path) -> Any:
    def is_wind(name: str) -> bool:
        said = (name, *(str(dataset[name].attrs.get(key, "")) for key in ("long_name", "standard_name")))
        return name in named or any(c.matches(said) for c in (*MEASURES, wind.TURBULENCE, wind.FLAG))

    names = [name for name in map(str, dataset.data_vars) if dataset[name].ndim and is_wind(name)]
    if not names:
        raise InputError(
            f"{path}: none of the variables {listed(list(map(str, dataset.data_vars)))} is known as wind; "
            "name u and v, or speed and direction, in wind.columns"
        )
    return dataset[names]


def _one_place(data: Any, where: Mapping[str, Any], path: str | Path) -> Any:
    for name, value in where.items():
        if name not in data.dims or not isinstance(value, int | float):
            raise InputError(
                f"{path}: wind.where gives {name}: {value}; it takes a number for one of the dimensions "
                f"{listed(list(map(str, data.dims)))}"
            )
        axis = data[name].values.astype(float)
        offset = (axis - value + 180) % 360 - 180 if name.casefold().startswith("lon") else axis - value
        if np.abs(offset).min() > (np.abs(np.diff(axis)).max() if len(axis) > 1 else 1.0):
            raise InputError(f"{path}: wind.where.{name} is {value:g}; the file covers {_span(data, name)}")
        data = data.isel({name: int(np.abs(offset).argmin())})
        note(path, **{name: f"{axis[np.abs(offset).argmin()]:g}, the nearest to {value:g}"})
    if "expver" in data.dims:  # ERA5's final and preliminary records, each empty where the other is not
        data = data.mean("expver", keep_attrs=True)
    data = data.squeeze([name for name, size in data.sizes.items() if size == 1 and not ROWS.search(name)])
    if others := [name for name in data.dims if not (ROWS.search(name.casefold()) or _is_height(data, name))]:
        spans = "; ".join(f"{name} {_span(data, name)}" for name in others)
        example = ", ".join(f"{name}: {data[name].values[0]}" for name in others)
        raise InputError(
            f"{path}: holds the wind at several places or levels ({spans}); choose the nearest with "
            f"wind.where, as in {{{example}}}"
        )
    return data


def _span(data: Any, name: str) -> str:
    return f"from {data[name].values[0]} to {data[name].values[-1]}"


def _is_height(data: Any, name: str) -> bool:
    """Levels of pressure, or of a model, are not heights."""
    unit = data[name].attrs.get("units", "m" if name.casefold().startswith(("h", "z")) else "")
    return bool(LEVELS.match(name)) and name in data.coords and unit_key(str(unit)) in keyed(METRES)


def _lines(data: Any, height: float, path: str | Path) -> list[str]:
    level = next((str(name) for name in data.coords if _is_height(data, str(name))), None)
    if level in data.dims:
        data = data.isel({level: np.sort(np.abs(data[level].values - height).argsort()[:MOST_LEVELS])})
    axes = [str(name) for name in data.dims if name != level]
    if np.prod([data.sizes[name] for name in axes], dtype=float) > MOST_RECORDS:
        raise InputError(f"{path}: holds more than the limit of {MOST_RECORDS:,} records")
    rows = data.isel({level: 0}) if level in data.dims else data
    columns = {_header(name, data[name]): data[name] for name in axes if name in data.coords}
    legend = []
    for name, variable in data.data_vars.items():
        at_levels = {"": variable}
        if level in variable.coords:
            unit = data[level].attrs.get("units", "m")
            parts = (
                [variable.isel({level: i}) for i in range(data.sizes[level])]
                if level in variable.dims
                else []
            )
            is_named = re.search(r"\d", name)
            at_levels = {
                f" {float(p[level]):g} {unit}": p for p in parts or [variable] if parts or not is_named
            }
        for suffix, part in (at_levels or {"": variable}).items():
            columns[_header(name + suffix, variable)] = part
            said = variable.attrs.get("long_name") or variable.attrs.get("standard_name", "")
            legend.append(f"{name}{suffix}: {' '.join(str(said).split())}")
    values = [
        _cells(part.broadcast_like(rows).transpose(*axes, ...).values.ravel()) for part in columns.values()
    ]
    return [*legend, line_of(columns), *("\t".join(row) for row in zip(*values, strict=True))]


def _header(name: str, variable: Any) -> str:
    unit = str(variable.attrs.get("units", "")).strip()
    return f"{name} [{unit}]" if unit not in ("", "1", "-") else name


def _cells(values: np.ndarray) -> list[str]:
    if values.dtype.kind == "M":
        return np.datetime_as_string(values, unit="s").tolist()
    return [line_of([value]) for value in values.tolist()]
