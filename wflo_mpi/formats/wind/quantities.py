"""A wind table's speeds, directions and turbulence, in our units and conventions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.tables.column_names import Column, UnknownUnit
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.tables.units import SPEED_UNITS, squash, words
from wflo_mpi.formats.wind import columns as wind

TOWARDS = re.compile(r"towards?\b|\b(?:blowing|going|wind|direction|dir|deg|degrees) to\b|oceanographic")
ABOUT_DIRECTIONS = r"\W*(?:wind )?directions?\b(?!.*\b(?:from|not|true)\b)"
STATED_GAP = re.compile(r"(?:missing|fill|no.?data)[ _]?(?:value|code|marker)s?[\s:=,;]+(-?\d+(?:\.\d+)?)")
LEAST_TURBULENT_SPEED = 3.0  # m/s; below it, the intensity is large and no turbine runs
FEWEST_FOR_TURBULENCE = 10  # records in a bin of speeds


@dataclass(frozen=True)
class TableOptions:
    """The keys of the `wind` section that say how to read a table, and the hub's height."""

    hub_height: float
    height: float | None = None
    fits_shear: bool = False
    columns: Mapping[Any, str] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    speed_unit: str | None = None
    missing: Sequence[float] = ()
    angles: str | None = None
    stuck: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    @property
    def wanted_height(self) -> float:
        return self.height or self.hub_height


def speed_factor(table: Table, column: Column, options: TableOptions) -> float | None:
    """None if nothing states the unit."""
    if options.speed_unit is None:
        if re.search(r"(?i)\b(?:beaufort|bft)\b", table.title) and table.factor(column) is None:
            raise InputError(
                f"{table.path}: the title mentions Beaufort, which has no fixed speeds; convert them, "
                "or set wind.speed_unit"
            )
        return table.factor(column, "set wind.speed_unit")
    given = SPEED_UNITS[options.speed_unit]
    try:
        stated = table.stated_factor(column)
    except UnknownUnit:
        return given
    except ValueError:
        return table.factor(column)  # which raises, with the place
    if stated is not None and not np.isclose(stated, given):
        raise InputError(
            f"{table.path}: wind.speed_unit is {options.speed_unit}, but the header "
            f"{table.header(column)!r} states another unit; make them agree"
        )
    return given


def speeds(table: Table, column: Column, options: TableOptions, gaps: bool = False) -> Floats:
    return _numbers(table, column, speed_factor(table, column, options), options, gaps)


def note_speeds(table: Table, column: Column, options: TableOptions) -> None:
    factor = speed_factor(table, column, options)
    said = table.described(column, factor or 1.0) + " (no unit is stated)" * (factor is None)
    note(table.path, **{column.name: said})


def directions(table: Table, options: TableOptions, gaps: bool = False) -> Floats:
    """Where the wind comes from, clockwise from north."""
    cartesian = options.angles == "cartesian"
    if (
        table.has(wind.SECTOR_START)
        and table.has(wind.SECTOR_END)
        and not (gaps and table.has(wind.DIRECTION))
    ):
        start = table.numbers(wind.SECTOR_START)
        direction = (start + (table.numbers(wind.SECTOR_END) - start) % 360 / 2) % 360
        note(table.path, direction=f"between {table.header(wind.SECTOR_START)!r} and the next edge")
        if options.angles is None and "omega" in map(squash, table.headers):
            cartesian = True
            warn(
                f"{table.path}: the column omega marks a WindFLO rose, so angles are read as where the wind "
                "blows to, anticlockwise from east; set wind.angles to cartesian or meteorological"
            )
    else:
        column = wind.SECTOR if table.has(wind.SECTOR) and not table.has(wind.DIRECTION) else wind.DIRECTION
        direction = _numbers(table, column, table.factor(column), options, gaps, _compass(table, column))
        note(table.path, direction=table.described(column))
        if options.angles is None:
            direction = _from_true_north(direction, table, table.index(column))
    return np.where(np.abs(direction) <= 360, (270 - direction) % 360, direction) if cartesian else direction


def _numbers(
    table: Table,
    column: Column,
    factor: float | None,
    options: TableOptions,
    gaps: bool,
    read_as: Column | None = None,
) -> Floats:
    values = table.numbers_at(table.index(column), read_as or column, factor, None, gaps)
    if gaps:
        marks = [*options.missing, *map(float, STATED_GAP.findall(table.title.casefold()))]
        values[np.isin(values, np.array(marks) * (factor or 1.0))] = np.nan
    return values


def _compass(table: Table, column: Column) -> Column:
    """WAsP and windPRO name twelve sectors by leaving out NE, SE, SW and NW: their NNE is 30 degrees."""
    cells = {cell.strip().casefold() for cell in set(table.cells[table.index(column)])}
    named = {column.labels[cell] for cell in cells if cell in column.labels}
    twelve = {column.labels[point]: 30.0 * index for index, point in enumerate(wind.TWELVE_POINTS)}
    if len(named) < 9 or not named <= set(twelve):
        return column
    if len(named) < 12:
        warn(f"{table.path}: names no NE, SE, SW or NW, so it is read as a compass of twelve points")
    note(table.path, compass="twelve points, 30° apart")
    return replace(column, labels={name: twelve[at] for name, at in column.labels.items() if at in twelve})


def _from_true_north(direction: Floats, table: Table, index: int) -> Floats:
    header = table.headers[index]
    lines = [line for line in table.title.casefold().split("\n") if re.match(ABOUT_DIRECTIONS, line)]
    said = " ".join(words(" ".join([header, table.legends[index], *lines[:10]])))
    if re.search(r"\bmag(?:netic)?\b", said):
        warn(f"{table.path}: {header!r} counts from magnetic north, and is read as if from true north")
    if re.search(r"\b(?:counter|anti) ?clockwise|\bccw\b|cartesian|\bmath", said):
        raise InputError(
            f"{table.path}: {header!r} does not count clockwise from north; set wind.angles to cartesian "
            "or meteorological"
        )
    if not TOWARDS.search(said):
        return direction
    warn(
        f"{table.path}: {header!r} is where the wind blows to, so it is turned by 180°; set wind.angles to "
        "meteorological to leave it"
    )
    return np.where(np.abs(direction) <= 360, (direction + 180) % 360, direction)


def intensities(table: Table) -> Floats | None:
    """The column of turbulence intensity, as fractions with NaN for gaps, if there is just one."""
    if len(table.found[wind.TURBULENCE]) != 1:
        return None
    index = table.found[wind.TURBULENCE][0]
    factor = wind.TURBULENCE.unit_factor("%") if "%" in table.headers[index] else None
    values = table.numbers_at(index, wind.TURBULENCE, factor, None, gaps=True)
    if not np.any(values > 0):
        return None
    in_per_cent = factor is not None or np.median(values[values > 0]) > 1
    note(table.path, turbulence=f"column {table.headers[index]!r}" + " in %" * bool(in_per_cent))
    return values / 100 if in_per_cent and factor is None else values


def turbulence_by_speed(intensity: Floats, speed: Floats, weight: Floats | None = None) -> Any:
    """The mean in each 1 m/s, as `wind.turbulence` takes it. Records have no weight."""
    fewest = FEWEST_FOR_TURBULENCE if weight is None else 1
    weight = np.ones(len(speed)) if weight is None else weight
    kept = (intensity > 0) & (intensity < 1) & (speed >= LEAST_TURBULENT_SPEED) & (speed <= 75) & (weight > 0)
    if not kept.any():
        return None
    bins, intensity, weight = np.round(speed[kept]).astype(int), intensity[kept], weight[kept]
    filled = np.flatnonzero(np.bincount(bins) >= fewest)
    if len(filled) < 2 or np.ptp(intensity) == 0:
        return float(np.average(intensity, weights=weight))
    means = np.bincount(bins, weight * intensity)[filled] / np.bincount(bins, weight)[filled]
    return {"speed": filled.astype(float).tolist(), "intensity": means.tolist()}
