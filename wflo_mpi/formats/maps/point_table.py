"""Tables of points: x and y, or longitude and latitude, with any other columns as attributes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.checks import require_between
from wflo_mpi.formats.maps import crs as systems
from wflo_mpi.formats.maps.features import WGS84, Features, features_of
from wflo_mpi.formats.tables.positions import LATITUDE, LONGITUDE, STATUS, X, Y
from wflo_mpi.formats.tables.reading import read_table
from wflo_mpi.formats.tables.table import Table

COORDINATES = (X, Y, LONGITUDE, LATITUDE)
SAME_UNIT = 1e-5  # people write ft for the survey foot too, which over a state plane differs by metres
SAME_PLACE_M = 100.0


@dataclass(frozen=True)
class Reading:
    """What the config says of a file of features, beyond its layer and its filter."""

    key: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    crs: str | None = None  # stated for this file
    site_crs: str | None = None


def read_point_table(path: str | Path, sheet: str | None, reading: Reading) -> Features:
    chosen = {one.name: reading.columns[one.name] for one in COORDINATES if one.name in reading.columns}
    table = read_table(
        path, *COORDINATES, STATUS, encoding=reading.encoding, sheet=sheet, key=reading.key, chosen=chosen,
        unnamed=(X, Y), keep_all=True,
    )  # fmt: skip
    # A register also lists turbines whose place it does not know. Anywhere else, a blank is a fault.
    blank = math.nan if table.has(STATUS) else None
    wants_degrees = LONGITUDE.name in chosen or (
        reading.crs is not None and systems.is_geographic(reading.crs)
    )
    in_degrees = table.has(LONGITUDE) and X.name not in chosen and (wants_degrees or not table.has(X))
    if in_degrees:
        if reading.crs and not systems.is_geographic(reading.crs):
            raise InputError(
                f"{path}: it holds longitude and latitude, but {reading.key}.crs is {reading.crs}, a "
                "projection; remove it, or give the projection as site.crs"
            )
        xy = _degrees(table, blank)
        note(
            path,
            longitude=f"column {table.header(LONGITUDE)!r}",
            latitude=f"column {table.header(LATITUDE)!r}",
        )
    else:
        xy = _in_unit_of(table, reading.crs, blank)
        if table.has(LONGITUDE) and table.has(LATITUDE) and X.name not in chosen:
            _compare_with_degrees(table, xy, reading)
    points = np.where(np.isnan(xy).any(axis=1), None, shapely.points(xy))
    return features_of(str(path), points, table.attributes(), WGS84 if in_degrees else None)


def _degrees(table: Table, blank: float | None) -> Floats2:
    longitude, latitude = table.numbers(LONGITUDE, blank), table.numbers(LATITUDE, blank)
    require_between(np.nan_to_num(longitude), -360, 360, "longitude", table.places)
    require_between(np.nan_to_num(latitude), -90, 90, "latitude", table.places)
    return np.column_stack([np.where(longitude < -180, longitude + 360, longitude), latitude])


def _in_unit_of(table: Table, crs: str | None, blank: float | None) -> Floats2:
    """Numbers with no unit of their own are in that of their coordinate system, and else in metres."""
    unit = systems.metres_per_unit(crs) if crs and not systems.is_geographic(crs) else 1.0
    stated = [table.factor(column) for column in (X, Y)]
    axes = []
    for column, factor in zip((X, Y), stated, strict=True):
        factor = factor or next(filter(None, stated), unit)  # a unit after one of the two holds for both
        scale = 1.0 if math.isclose(factor, unit, rel_tol=SAME_UNIT) else factor / unit
        axes.append(table.numbers_at(table.index(column), column, scale, blank))
        note(table.path, **{column.name: table.described(column, factor)})
    return np.column_stack(axes)


def _compare_with_degrees(table: Table, xy: Floats2, reading: Reading) -> None:
    """A table that has both may have its x and y in any system."""
    doubt = "nothing states their coordinate system"
    if crs := reading.crs or reading.site_crs:
        apart = np.hypot(*(systems.transform(_degrees(table, math.nan), WGS84, crs) - xy).T)
        if not (apart > SAME_PLACE_M).any():
            return
        doubt = f"in {crs[:60]} they lie up to {np.nanmax(apart):,.0f} m from the longitude and latitude"
    remedy = f"for those, give {reading.key}.crs as {WGS84}" if reading.key else "for those, remove x and y"
    warn(
        f"{table.path}: positions are read from {table.header(X)!r} and {table.header(Y)!r}, but {doubt}. "
        f"The table has {table.header(LONGITUDE)!r} too; {remedy}"
    )
