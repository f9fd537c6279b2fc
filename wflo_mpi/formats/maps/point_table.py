"""Tables of points: x and y, or longitude and latitude, with any other columns as attributes."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2
from wflo_mpi.errors import InputError, note
from wflo_mpi.formats.limits import require_between
from wflo_mpi.formats.maps import crs as systems
from wflo_mpi.formats.maps.features import WGS84, Features, features_of
from wflo_mpi.formats.tables.positions import LATITUDE, LONGITUDE, STATUS, X, Y
from wflo_mpi.formats.tables.reading import Dialect, read_table
from wflo_mpi.formats.tables.table import Table

COORDINATES = (X, Y, LONGITUDE, LATITUDE)
SAME_UNIT = 1e-5  # people write ft for the survey foot too, which over a state plane differs by metres
SAME_PLACE_M = 100.0
COORDINATE = re.compile(r"\W*[NESW]?\W*\d", re.IGNORECASE)  # how one begins


@dataclass(frozen=True)
class Reading:
    """What the config says of a file of features, beyond its layer and its filter."""

    key: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    dialect: Dialect = field(default_factory=Dialect)
    crs: str | None = None  # stated for this file
    site_crs: str | None = None


def read_point_table(path: str | Path, sheet: str | None, reading: Reading) -> Features:
    chosen = {one.name: reading.columns[one.name] for one in COORDINATES if one.name in reading.columns}
    table = whole = read_table(
        path, *COORDINATES, STATUS, dialect=replace(reading.dialect, sheet=sheet), key=reading.key,
        chosen=chosen, unnamed=(X, Y),
    )  # fmt: skip
    crs_in_degrees = reading.crs is not None and systems.is_geographic(reading.crs)
    wants_degrees = LONGITUDE.name in chosen or crs_in_degrees or not table.has(X)
    in_degrees = table.has(LONGITUDE) and X.name not in chosen and wants_degrees
    pair, points = COORDINATES[2:] if in_degrees else (X, Y), np.full(len(table), None)
    placed = np.ones(len(table), bool)
    # A register also has rows with no place. Anywhere else, a blank is a fault.
    if reading.key == "site.existing" or (table.has(STATUS) and reading.key.startswith(("site", "noise"))):
        found = np.any([[bool(COORDINATE.match(cell)) for cell in table.texts(one)] for one in pair], axis=0)
        table = table.subset(placed := found if found.any() else placed)
    if in_degrees:
        if reading.crs and not crs_in_degrees:
            raise InputError(
                f"{path}: it holds longitude and latitude, but {reading.key}.crs is {reading.crs}, a "
                "projection; remove it, or give the projection as site.crs"
            )
        xy = _degrees(table, None)
        note(path, **{column.name: f"column {table.header(column)!r}" for column in pair})
    else:
        xy = _in_unit_of(table, reading.crs)
        if table.has(LONGITUDE) and table.has(LATITUDE) and X.name not in chosen:
            _compare_with_degrees(table, xy, reading)
    points[placed] = shapely.points(xy)
    attributes = {
        name: np.frompyfunc(str.strip, 1, 1)(whole.cells[i]) for i, name in enumerate(whole.headers) if name
    }
    features = features_of(str(path), points, crs=WGS84 if in_degrees else None)
    return replace(features, attributes=attributes, decimal=whole.decimal)


def _degrees(table: Table, blank: float | None) -> Floats2:
    longitude, latitude = table.numbers(LONGITUDE, blank), table.numbers(LATITUDE, blank)
    require_between(np.nan_to_num(longitude), -360, 360, "longitude", table.places)
    require_between(np.nan_to_num(latitude), -90, 90, "latitude", table.places)
    return np.column_stack([np.where(longitude < -180, longitude + 360, longitude), latitude])


def _in_unit_of(table: Table, crs: str | None) -> Floats2:
    """Numbers with no unit of their own are in that of their coordinate system, and else in metres."""
    unit = systems.metres_per_unit(crs) if crs and not systems.is_geographic(crs) else 1.0
    stated = [table.factor(column) for column in (X, Y)]
    axes = []
    for column, factor in zip((X, Y), stated, strict=True):
        factor = factor or next(filter(None, stated), unit)  # a unit after one of the two holds for both
        scale = 1.0 if math.isclose(factor, unit, rel_tol=SAME_UNIT) else factor / unit
        axes.append(table.numbers_at(table.index(column), column, scale, None))
        note(table.path, **{column.name: table.described(column, factor)})
    return np.column_stack(axes)


def _compare_with_degrees(table: Table, xy: Floats2, reading: Reading) -> None:
    """A table that has both may have its x and y in any system. Without one, degrees have no place."""
    if not (crs := reading.crs or reading.site_crs):
        return
    apart = np.hypot(*(systems.transform(_degrees(table, math.nan), WGS84, crs) - xy).T)
    if (apart > SAME_PLACE_M).any():
        raise InputError(
            f"{table.path}: in {crs[:60]}, {table.header(X)!r} and {table.header(Y)!r} lie up to "
            f"{np.nanmax(apart):,.0f} m from the longitude and latitude. Keep one pair"
            + f", or name it in {reading.key}.columns"
            * bool(reading.key)
        )
