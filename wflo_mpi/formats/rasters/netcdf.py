"""netCDF grids, by the CF conventions and as GDAL, GMT and xarray write them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.errors import InputError, require
from wflo_mpi.formats.limits import require_few
from wflo_mpi.formats.maps.crs import is_geographic, metres_per_unit
from wflo_mpi.formats.maps.features import WGS84
from wflo_mpi.formats.netcdf import attribute, numbers, opened_netcdf
from wflo_mpi.formats.rasters.grid import LENGTHS, MOST_NODES, Grid, grid_of_points
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.formats.tables.units import factor_of

AXES = {
    "x": re.compile(
        r"x|x_?(c|coord\w*|utm)|utm_?x|lon|long|longitudes?|east|eastings?|projection_x_coordinate"
    ),
    "y": re.compile(r"y|y_?(c|coord\w*|utm)|utm_?y|lat|latitudes?|north|northings?|projection_y_coordinate"),
}
CRS_ATTRIBUTES = "crs_wkt spatial_ref esri_pe_string crs epsg_code epsg proj4 proj4_params"


def read_netcdf(path: Path, variable: str | None, usual: re.Pattern[str] | None) -> Grid:
    """`usual` fits the whole name of the quantity that is wanted, and settles a choice if it fits one."""
    with opened_netcdf(path) as dataset:
        field = _field(dataset, path, variable, usual)
        name, (x, y) = field.name, (_axis(dataset, field, which, path) for which in AXES)
        crs = _crs(dataset, field, x)
        stated = {key: attribute(field, key) for key in ("standard_name", "long_name", "units", "unit")}
        title = " ".join(filter(None, [name, stated["standard_name"], stated["long_name"]]))
        unit, positive = stated["units"] or stated["unit"], attribute(field, "positive").lower()
        classes = True if attribute(field, "flag_values") else None
        require_few(max(x.size, y.size), MOST_NODES, "coordinates along an axis", path)
        east, north = (numbers(axis[...]) * _axis_factor(axis, crs, path) for axis in (x, y))
        if x.dimensions == y.dimensions:  # a curved grid, or soundings
            xy = np.column_stack([east.ravel(), north.ravel()])
            grid = grid_of_points(str(path), xy, numbers(field[...]).ravel())
            return Grid(str(path), grid.x, grid.y, grid.read, crs, title, unit, positive, classes)
        order, along_x, along_y = field.dimensions, x.dimensions[0], y.dimensions[0]

    def read(rows: slice, columns: slice) -> Floats2:
        with opened_netcdf(path) as dataset:
            window = tuple({along_y: rows, along_x: columns}.get(dimension, 0) for dimension in order)
            values = numbers(dataset[name][window])
        return values if order.index(along_y) < order.index(along_x) else values.T

    return Grid(str(path), east, north, read, crs, title, unit, positive, classes)


def _field(dataset: Any, path: Path, variable: str | None, usual: re.Pattern[str] | None) -> Any:
    bounds = {attribute(each, "bounds") for each in dataset.variables.values()}
    fields = {
        name: each
        for name, each in dataset.variables.items()
        if each.size > 2 and np.dtype(each.dtype).kind in "iuf" and name not in {*bounds, *dataset.dimensions}
        if not _role(each)
    }
    if variable is not None:
        if variable not in fields:
            raise InputError(f"{path}: variable is {variable!r}, but the file holds {listed(list(fields))}")
        return fields[variable]
    most_axes = max((min(each.ndim, 2) for each in fields.values()), default=0)
    names = [name for name, each in fields.items() if each.ndim >= most_axes]
    fitting = (
        names if len(names) == 1 else [name for name in names if usual and usual.fullmatch(name.lower())]
    )
    if len(fitting) != 1:
        raise InputError(f"{path}: its grids are {listed(names)}; one is needed, so choose it with variable")
    return fields[fitting[0]]


def _role(variable: Any) -> str | None:
    """x or y. What the attributes say comes before the name."""
    unit = attribute(variable, "units").lower()
    words = [
        attribute(variable, "axis"),
        attribute(variable, "standard_name"),
        re.sub("^degrees?_", "", unit),
        variable.name,
    ]
    return next(
        (which for word in words for which, names in AXES.items() if names.fullmatch(word.lower())), None
    )


def _axis(dataset: Any, field: Any, which: str, path: Path) -> Any:
    spanned = [name for name, size in zip(field.dimensions, field.shape, strict=True) if size > 1]
    fitting = [
        each
        for each in dataset.variables.values()
        if _role(each) == which and each.ndim and set(each.dimensions) <= set(spanned)
    ]
    if not fitting:
        raise InputError(
            f"{path}: {field.name} lies along {listed(field.dimensions)}, with no coordinates for {which}; "
            "they are called x and y, or lon and lat"
        )
    if len(spanned) > 2:
        raise InputError(
            f"{path}: {field.name} varies with {listed(spanned)}; it may vary only with position"
        )
    return min(fitting, key=lambda each: (each.ndim, each.name not in spanned))


def _in_degrees(axis: Any) -> bool:
    names = (axis.name.lower(), attribute(axis, "standard_name"))
    return attribute(axis, "units").lower().startswith("deg") or any(
        name.startswith(("lon", "lat")) for name in names
    )


def _crs(dataset: Any, field: Any, x: Any) -> str | None:
    names = [attribute(field, "grid_mapping").partition(":")[0], "crs", "spatial_ref"]
    mapping = next((dataset.variables[name] for name in names if name in dataset.variables), None)
    holders = [holder for holder in (mapping, field, dataset) if holder is not None]
    stated = next(
        filter(None, (attribute(holder, name) for holder in holders for name in CRS_ATTRIBUTES.split())), None
    )
    if stated is None and mapping is not None and attribute(mapping, "grid_mapping_name"):
        pyproj = require("pyproj", "gis", "A coordinate system")
        stated = pyproj.CRS.from_cf({name: mapping.getncattr(name) for name in mapping.ncattrs()}).to_wkt()
    if stated and stated.isdecimal():
        stated = f"EPSG:{stated}"
    if _in_degrees(x):
        return stated if stated and is_geographic(stated) else WGS84
    return stated


def _axis_factor(axis: Any, crs: str | None, path: Path) -> float:
    """From the unit that an axis states to that of its coordinate system."""
    unit = attribute(axis, "units")
    if not unit or _in_degrees(axis) or (crs and is_geographic(crs)):
        return 1.0
    own = metres_per_unit(crs) if crs else 1.0
    if (metres := factor_of(unit, LENGTHS)) is None:
        raise InputError(f"{path}: {axis.name} is in {unit!r}, which is no known length; use m, km or ft")
    return 1.0 if abs(metres / own - 1) < 1e-5 else metres / own  # a system knows which foot it means
