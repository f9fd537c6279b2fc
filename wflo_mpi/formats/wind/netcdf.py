"""Wind in a netCDF file, such as ERA5's or the New European Wind Atlas's, as the columns of a table."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.errors import InputError, note
from wflo_mpi.formats.limits import require_few
from wflo_mpi.formats.netcdf import opened_netcdf
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.formats.tables.units import METRES, factor_of, heights_in
from wflo_mpi.formats.wind import columns as wind
from wflo_mpi.formats.wind.data import ReadingOptions

NETCDF_ENDINGS = (".nc", ".nc4", ".cdf", ".netcdf", ".h5", ".hdf5")
WINDS = (wind.EASTWARD, wind.NORTHWARD, wind.SPEED, wind.DIRECTION, wind.SCALE, wind.SHAPE, wind.PROBABILITY)
OTHERS = (wind.TURBULENCE, wind.FLAG, wind.DENSITY, wind.PRESSURE, wind.TEMPERATURE, wind.ELEVATION)
ROWS = re.compile(r"time|date|sector|direction|^wd$|^ws$|speed|state|phony", re.IGNORECASE)
LEVELS = re.compile(r"^(?:height\w*|h|z|lev|level|alt|altitude)$", re.IGNORECASE)
GLOBE = (r"(?i)x?lon(?:g|gitude)?", r"(?i)x?lat(?:itude)?")
MOST_LEVELS = 10  # of a profile, those nearest the hub
MOST_RECORDS = 5_000_000


def netcdf_columns(path: Path, options: ReadingOptions) -> tuple[dict[str, NDArray], list[str]]:
    """The variables of the wind and the air, at the node that `wind.where` gives, and what each is called."""
    with opened_netcdf(path, decoded=True) as dataset:
        whole = dataset.set_coords([name for axis in GLOBE for name in _named(dataset, axis)])
        node = _node(whole, options, path)
        data = _one_place(whole.isel(node), options, path)
        if not options.angles:
            data = _from_true_north(data, whole, node, path)
        return _columns(data, options.wanted_height, path)


def _named(data: Any, pattern: str) -> list[str]:
    return [name for name in map(str, data.variables) if re.fullmatch(pattern, name)]


def _node(data: Any, options: ReadingOptions, path: Path) -> dict[str, int]:
    """The index along each dimension. Longitude and latitude may both vary along the same ones."""
    offsets: dict[tuple[str, ...], Any] = {}
    for key, value in options.where.items():
        name = next((n for axis in GLOBE if re.fullmatch(axis, key) for n in _named(data, axis)), key)
        if name not in {*data.coords, *data.dims} or not isinstance(value, int | float):
            raise InputError(
                f"{path}: wind.where gives {key}: {value}; it takes a number for one of the coordinates "
                f"{listed(sorted(map(str, {*data.coords, *data.dims})))}"
            )
        axis = _steady(data[name]).astype(float)
        is_longitude = re.fullmatch(GLOBE[0], name)
        offset = (axis.values - value + 180) % 360 - 180 if is_longitude else axis.values - value
        steps = [np.abs(np.diff(axis.values, axis=i)).max() for i, size in enumerate(axis.shape) if size > 1]
        if np.abs(offset).min() > (max(steps, default=0) or 1.0):
            raise InputError(f"{path}: wind.where.{key} is {value:g}; the file covers {_span(axis)}")
        if is_longitude and (latitudes := _named(data, GLOBE[1])):
            offset = offset * np.cos(np.radians(data[latitudes[0]].values.mean()))
        offsets[axis.dims] = offsets.get(axis.dims, 0) + offset**2
    node = {
        dim: int(index)
        for dims, squares in offsets.items()
        for dim, index in zip(dims, np.unravel_index(np.argmin(squares), np.shape(squares)), strict=True)
    }
    note(path, node=", ".join(f"{dim} {data[dim].values[index]:g}" for dim, index in node.items()) or None)
    return node


def _steady(axis: Any) -> Any:
    """WRF repeats its coordinates for each time."""
    return axis.isel({dim: 0 for dim in axis.dims if axis.ndim > 1 and ROWS.search(dim)})


def _span(axis: Any) -> str:
    return f"from {axis.values.min()} to {axis.values.max()}"


def _said(variable: Any) -> str:
    names = (
        str(variable.attrs.get(key, "")).replace("unknown", "") for key in ("long_name", "standard_name")
    )
    return " ".join(" ".join(names).split())


def _one_place(data: Any, options: ReadingOptions, path: Path) -> Any:
    def fitting(columns: Any) -> list[str]:
        said = {str(name): (str(name), _said(variable)) for name, variable in data.data_vars.items()}
        return [n for n in said if n in options.columns.values() or any(c.matches(said[n]) for c in columns)]

    if not (names := [name for name in fitting(WINDS) if data[name].ndim]):
        raise InputError(
            f"{path}: none of the variables {listed(list(map(str, data.data_vars)))} is known as wind; "
            "name u and v, or speed and direction, in wind.columns"
        )
    dims = {*data[names].dims, *(dim for dim, size in data.sizes.items() if size == 1)}
    data = data[list(dict.fromkeys([*names, *(n for n in fitting(OTHERS) if set(data[n].dims) <= dims)]))]
    if "expver" in data.dims:  # ERA5's final and preliminary records, each empty where the other is not
        data = data.mean("expver", keep_attrs=True)
    places = [name for name in data.dims if not (ROWS.search(name) or _is_height(data, name))]
    if others := [name for name in places if data.sizes[name] > 1]:
        spans = "; ".join(f"{name} {_span(data[name])}" for name in others)
        example = ", ".join(f"{name}: {data[name].values[0]}" for name in others)
        raise InputError(
            f"{path}: holds the wind at several places or levels ({spans}); choose the nearest with "
            f"wind.where, as in {{{example}}}"
        )
    return data.squeeze(places)


def _from_true_north(data: Any, whole: Any, node: dict[str, int], path: Path) -> Any:
    """A weather model may give the components along the axes of its own grid."""
    along = [
        [
            name
            for name, variable in data.data_vars.items()
            if column.matches((name, _said(variable)))
            and (
                re.search(r"\b[xy]_wind|grid_(?:east|north)ward", f"{name} {_said(variable)}")
                or variable.attrs.get("GRIB_uvRelativeToGrid")
                or ("MAP_PROJ" in whole.attrs and not re.search("eastward|northward", _said(variable)))
            )
        ]
        for column in (wind.EASTWARD, wind.NORTHWARD)
    ]
    if not all(along):
        return data
    bearing = _grid_north(whole, node, data[along[0][0]].attrs.get("grid_mapping"), path)
    note(path, grid_north=f"{bearing:.1f}° from true north; the components are turned to match")
    for x, y in zip(*map(sorted, along), strict=False):
        turned = (data[x].values + 1j * data[y].values) * np.exp(-1j * np.radians(bearing))
        data = data.assign({x: data[x].copy(data=turned.real), y: data[y].copy(data=turned.imag)})
    return data


def _grid_north(whole: Any, node: dict[str, int], mapping: str | None, path: Path) -> float:
    """The bearing of the grid's y axis, from the next node along it or else from the projection."""
    import pyproj

    globe = [_steady(whole[name]) for axis in GLOBE for name in _named(whole, axis)[:1]]
    rows = next((dim for dim in whole.dims if re.fullmatch(r"(?i)y[c\d]?|south_north|rlat", dim)), "")
    if len(globe) == 2 and globe[0].ndim == 2 and rows in globe[0].dims and whole.sizes[rows] > 1:
        first = min(node.get(rows, 0), whole.sizes[rows] - 2)
        at = {dim: node.get(dim, 0) for dim in globe[0].dims} | {rows: [first, first + 1]}
        longitude, latitude = (axis.isel(at).values.astype(float) for axis in globe)
    elif mapping in whole.variables:
        crs, place = pyproj.CRS.from_cf(whole[mapping].attrs), whole.isel(node).squeeze()
        to_globe = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        if len(globe) == 2:
            x, y = to_globe.transform(
                place[globe[0].name].item(), place[globe[1].name].item(), direction="INVERSE"
            )
        else:
            axes = (place[_named(place, name)[0]] for name in (r"(?i)x[c\d]?|rlon", r"(?i)y[c\d]?|rlat"))
            x, y = (float(axis) * (1000 if axis.attrs.get("units") == "km" else 1) for axis in axes)
        longitude, latitude = to_globe.transform([x, x], [y, y + (10 if crs.is_projected else 1e-4)])
    elif len(globe) == 2 and globe[0].name in whole.dims:
        return 0.0
    else:
        raise InputError(
            f"{path}: its wind is along the axes of a grid that it does not describe. Keep its grid_mapping "
            "or its next nodes; or, if the axes point east and north, set wind.angles to meteorological"
        )
    return pyproj.Geod(ellps="WGS84").inv(longitude[0], latitude[0], longitude[1], latitude[1])[0]


def _is_height(data: Any, name: str) -> bool:
    """Levels of pressure, or of a model, are not heights."""
    unit = data[name].attrs.get("units", "m" if name.casefold().startswith(("h", "z")) else "")
    return bool(LEVELS.match(name)) and name in data.coords and bool(factor_of(str(unit), METRES))


def _columns(data: Any, height: float, path: Path) -> tuple[dict[str, NDArray], list[str]]:
    levels = [name for name in map(str, data.coords) if _is_height(data, name)]
    axes = {name: size for name, size in data.sizes.items() if name not in levels}
    require_few(np.prod(list(axes.values()), dtype=float), MOST_RECORDS, "records", path)
    timeless = set(axes).isdisjoint(data.coords)  # the stamps may bear another name than their axis
    parts = {
        name: axis
        for name, axis in data.coords.items()
        if name in axes or (timeless and axis.dtype.kind == "M" and axis.ndim)
    }
    for name, variable in data.data_vars.items():
        parts |= _by_height(name, variable, levels, height)
    columns = {}
    for name, part in parts.items():
        unit = str(part.attrs.get("units", "")).strip()
        header = f"{name} [{unit}]" if unit not in ("", "1", "-") else name
        columns[header] = part.variable.set_dims(axes).values.ravel()
    return columns, list(map(_said, parts.values()))


def _by_height(name: str, variable: Any, levels: list[str], wanted: float) -> dict[str, Any]:
    """The variable at each of its heights, under a name that states it."""
    if level := next((level for level in levels if level in variable.dims), None):
        nearest = np.sort(np.abs(variable[level].values - wanted).argsort()[:MOST_LEVELS])
        layers = [variable.isel({level: index}) for index in nearest]
    else:
        # A lone height holds for the variables that state none.
        lone = [level for level in levels if level in variable.coords]
        own = [level for level in lone if level in variable.encoding.get("coordinates", "").split()] or lone
        if not own or re.search(r"\d", name) or heights_in(_said(variable)):
            return {name: variable}
        level, layers = own[0], [variable]
    return {f"{name} {float(one[level]):g} {one[level].attrs.get('units', 'm')}": one for one in layers}
