"""A wind table's speeds, directions and turbulence, in our units and conventions."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.tables.column_names import Column, UnknownUnit
from wflo_mpi.formats.tables.numbers import lone_number
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.tables.units import SPEED_UNITS, squash, units_in, words
from wflo_mpi.formats.wind import columns as wind
from wflo_mpi.formats.wind.data import ReadingOptions

TOWARDS = re.compile(r"towards?\b|\b(?:blowing|going|wind|direction|dir|deg|degrees) to\b|oceanographic")
ABOUT_DIRECTIONS = r"\W*(?:wind )?directions?\b(?!.*\b(?:from|not|true)\b)"
STATED_GAP = re.compile(r"(?:missing|fill|no.?data)[ _]?(?:value|code|marker)s?[\s:=,;]+(-?\d+(?:\.\d+)?)")
NINES = (99.0, 99.9, 99.99)  # in km/h or mph, these marks for a gap are possible speeds
LEAST_TURBULENT_SPEED = 3.0  # m/s; below it, the intensity is large and no turbine runs
FEWEST_FOR_TURBULENCE = 10  # records in a bin of speeds


def speed_factor(table: Table, column: Column, options: ReadingOptions) -> float | None:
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


def speeds(
    table: Table, column: Column, options: ReadingOptions, gaps: bool = False, noted: bool = False
) -> Floats:
    factor = speed_factor(table, column, options)
    if noted:
        said = table.described(column, factor or 1.0) + " (no unit is stated)" * (factor is None)
        note(table.path, **{column.name: said})
    speed = _numbers(table, column, factor, options, gaps)
    if gaps and factor and factor < 1:
        near = np.flatnonzero(np.abs(speed / factor - 100) < 10)
        marks = near[np.isin(np.round(speed[near] / factor, 6), NINES)]
        if len(marks) > len(near) / 2:  # real storms have other speeds too
            speed[marks] = np.nan
    return speed


def heading_speeds(table: Table, others: Sequence[str] = ()) -> tuple[dict[int, float], str]:
    """The speed that heads each column, and their unit, which may also stand in one of the `others`."""
    parts = {
        i: re.split(r"(\d+(?:[.,]\d+)?)", table.headers[i], maxsplit=1) for i in table.found[wind.AT_SPEED]
    }
    own = [unit for _, _, rest in parts.values() for unit in units_in(rest.lstrip("_"), SPEED_UNITS)]
    if len({factor for _, factor in own}) > 1:
        raise InputError(f"{table.path}: the speeds that head its columns differ in unit; give them one")
    units = own or [unit for text in others for unit in units_in(text, SPEED_UNITS)] or [("", 1.0)]
    return {index: lone_number(number) for index, (_, number, _) in parts.items()}, units[0][0]


def directions(table: Table, options: ReadingOptions, gaps: bool = False) -> Floats:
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
        direction = _numbers(table, column, table.factor(column), options, gaps)
        note(table.path, direction=table.described(column))
        if options.angles is None:
            direction = _from_true_north(direction, table, table.index(column))
    return np.where(np.abs(direction) <= 360, (270 - direction) % 360, direction) if cartesian else direction


def _numbers(
    table: Table, column: Column, factor: float | None, options: ReadingOptions, gaps: bool
) -> Floats:
    values = table.numbers_at(table.index(column), _compass(table, column), factor, None, gaps)
    if gaps:
        marks = [*options.missing, *map(float, STATED_GAP.findall(table.title.casefold()))]
        values[np.isin(values, np.array(marks) * (factor or 1.0))] = np.nan
    return values


def _compass(table: Table, column: Column) -> Column:
    """WAsP and windPRO name twelve sectors by leaving out NE, SE, SW and NW: their NNE is 30 degrees."""
    if not column.labels or (values := table.values(table.index(column))).dtype != object:
        return column
    cells = {cell.strip().casefold() for cell in set(values)}
    named = {column.labels[cell] for cell in cells if cell in column.labels}
    twelve = {column.labels[point]: 30.0 * index for index, point in enumerate(wind.TWELVE_POINTS)}
    if len(named) < 9 or not named <= set(twelve):
        return column
    note(table.path, compass="twelve points, 30° apart")
    return replace(column, labels={name: twelve[at] for name, at in column.labels.items() if at in twelve})


def _from_true_north(direction: Floats, table: Table, index: int) -> Floats:
    header = table.headers[index]
    lines = [line for line in table.title.casefold().split("\n") if re.match(ABOUT_DIRECTIONS, line)]
    said = " ".join(words(" ".join([header, table.legends[index], *lines[:10]])))
    if re.search(r"\bmag(?:netic)?\b", said):
        raise InputError(
            f"{table.path}: {header!r} counts from magnetic north. Add the declination, and then set "
            "wind.angles to meteorological"
        )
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


def turbulence_by_speed(
    intensity: Floats, speed: Floats, weight: Floats | None = None, deviation: bool = False
) -> Any:
    """The mean or the deviation in each 1 m/s, as `wind.turbulence` takes it. Records have no weight."""
    fewest = FEWEST_FOR_TURBULENCE if weight is None else 1
    weight = np.ones(len(speed)) if weight is None else weight
    kept = (intensity > 0) & (intensity < 1) & (speed >= LEAST_TURBULENT_SPEED) & (speed <= 75) & (weight > 0)
    if not kept.any():
        return None
    bins, intensity, weight = np.round(speed[kept]).astype(int), intensity[kept], weight[kept]
    filled = np.flatnonzero(np.bincount(bins) >= fewest)
    if deviation and (len(filled) < 2 or np.ptp(intensity) < 1e-9):
        return None  # too few records, or one value filled in for all
    if len(filled) < 2 or np.ptp(intensity) == 0:
        return float(np.average(intensity, weights=weight))
    if deviation:
        spreads = [float(intensity[bins == one].std(ddof=1)) for one in filled]
        return {"speed": filled.astype(float).tolist(), "intensity": spreads}
    means = np.bincount(bins, weight * intensity)[filled] / np.bincount(bins, weight)[filled]
    return {"speed": filled.astype(float).tolist(), "intensity": means.tolist()}
