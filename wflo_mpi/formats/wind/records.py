"""A table of records: a speed and a direction, or the wind's two components, at one height or several."""

import contextlib
import re
from dataclasses import replace
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.tables.column_names import Column, listed, look_alikes
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.tables.units import BRACKETED, squash, words
from wflo_mpi.formats.text import ending
from wflo_mpi.formats.wind import columns as wind
from wflo_mpi.formats.wind import quantities
from wflo_mpi.formats.wind.air import stated_air
from wflo_mpi.formats.wind.data import ReadingOptions, WindData
from wflo_mpi.formats.wind.flags import flagged
from wflo_mpi.formats.wind.heights import at_height, by_height, height_of, nearest
from wflo_mpi.formats.wind.netcdf import NETCDF_ENDINGS
from wflo_mpi.formats.wind.quantities import speeds
from wflo_mpi.formats.wind.series import bin_series, frozen, possible
from wflo_mpi.formats.wind.stamps import stamps_of

COMPONENTS = (wind.EASTWARD, wind.NORTHWARD)
FEW_RECORDS = 20  # so few may well all differ

Sensor = dict[Column, int]  # the column of its speed, or those of its two components


def read_records(whole: Table, options: ReadingOptions) -> WindData:
    cups, components = _sensors(whole, (wind.SPEED,)), _sensors(whole, COMPONENTS)
    has_components = _uses_components(whole, cups, components, options)
    measure, partner = COMPONENTS if has_components else (wind.SPEED, wind.DIRECTION)
    table = at_height(whole, options.wanted_height, measure)
    height = height_of(table, table.index(measure))
    table = at_height(table, height or options.wanted_height, partner, wind.TURBULENCE)
    used = [table.index(column) for column in (measure, partner) if table.has(column)]
    if len(set(used)) < len(used):
        raise InputError(
            f"{table.path}: {table.headers[used[0]]!r} could be the speed or the direction; name both "
            "in wind.columns"
        )
    direction, speed = _from_components(table, options) if has_components else _from_cup(table, options)
    bad = flagged(table, used, ~np.isnan(possible(speed) + np.where(speed == 0, 0, direction)), options.where)
    stamps = stamps_of(table, options.partial_year)
    if stamps is None and not has_components:
        _refuse_states(table, direction, speed, options)
    note(table.path, read_as=f"a time series of {len(table):,} records")
    binned, weight = bin_series(direction, speed, stamps, table.places, options, bad)
    speed = np.where(weight > 0, speed, np.nan)
    levels = cups | components if has_components else components | cups
    means = _means(table, levels, speed, weight, options) if options.needs_shear(height) else {}
    turbulence, deviation = _turbulence(table, speed, height, options)
    air, has_unit = stated_air(table, height, weight), quantities.speed_factor(table, measure, options)
    return WindData(
        binned,
        height,
        tuple(levels),
        means,
        turbulence,
        air,
        states_unit=bool(has_unit),
        turbulence_deviation=deviation,
    )


def _sensors(table: Table, measures: tuple[Column, ...]) -> dict[float, list[Sensor]]:
    """By height, whichever of them `wind.columns` names."""
    candidates = {column: column.candidates(table.headers) | table.candidates[column] for column in measures}
    every = replace(table, candidates=candidates)
    if measures is not COMPONENTS and all(map(table.has, COMPONENTS)):
        every = every.without(wind.SPEED, table.fitting(*COMPONENTS))
    levels = [by_height(every, column) for column in measures]
    return {
        height: [
            dict(zip(measures, indices, strict=True))
            for indices in zip(*(level[height] for level in levels), strict=False)
        ]
        for height in levels[0]
        if height in levels[-1]
    }


def _uses_components(table: Table, cups: Any, components: Any, options: ReadingOptions) -> bool:
    """Of a file that has both kinds, the one that is nearer to the hub."""
    if "u" in options.columns or "v" in options.columns:
        return True
    if "speed" in options.columns or not all(map(table.has, COMPONENTS)):
        return False
    if not (table.has(wind.SPEED) and table.has(wind.DIRECTION)):
        return True
    return bool(components) and nearest([*cups, *components], options.wanted_height) not in cups


def _from_components(table: Table, options: ReadingOptions) -> tuple[Floats, Floats]:
    if options.angles == "cartesian":
        raise InputError(f"{table.path}: wind.angles has no effect on the components u and v; remove it")
    headers = listed([table.header(column) for column in COMPONENTS])
    if (
        re.search(r"(?i)\bx.wind", headers)
        and not options.angles
        and ending(table.path) not in NETCDF_ENDINGS
    ):
        raise InputError(
            f"{table.path}: {headers} lie along a model's grid. Give its netCDF file; or, if they point east "
            "and north, set wind.angles to meteorological"
        )
    if len({height_of(table, table.index(column)) for column in COMPONENTS}) > 1:
        raise InputError(f"{table.path}: {headers} are at different heights")
    east, north = (speeds(table, column, options, gaps=True, noted=True) for column in COMPONENTS)
    speed = np.hypot(east, north)
    return np.where(speed > 0, np.degrees(np.arctan2(-east, -north)) % 360, np.nan), speed


def _from_cup(table: Table, options: ReadingOptions) -> tuple[Floats, Floats]:
    for column in (wind.SPEED, wind.DIRECTION):
        if table.has(column) and column.excludes(header := table.header(column)):
            warn(
                f"{table.path}: wind.columns.{column.name} is {header!r}, which looks like a standard "
                f"deviation, an extreme or a flag rather than the mean {column.name}"
            )
    speed = speeds(table, wind.SPEED, options, gaps=True, noted=True)
    return quantities.directions(table, options, gaps=True), speed


def _refuse_states(table: Table, direction: Floats, speed: Floats, options: ReadingOptions) -> None:
    """A table of states whose weights are not recognised would pass for records."""
    if table.has(wind.TIME) or table.has(wind.YEAR) or "speed" in options.columns:
        return
    remedy = "name its weights in wind.columns.probability, or the speed of records in wind.columns.speed"
    if len([header for header in table.headers if header]) > 2 or len(table) > FEW_RECORDS:
        states = len(np.unique(direction + 1j * speed))
        if states == len(table) >= len(np.unique(direction)) * len(np.unique(speed)) / 2:
            raise InputError(
                f"{table.path}: lists each direction and speed once, as in a state table; {remedy}"
            )
    if weights := look_alikes(table.headers, r"\b(?:hours|duration|weight\w*|anteil|fraction|share|wt)\b"):
        raise InputError(f"{table.path}: {listed(weights)} may weigh the rows; {remedy}")


def _means(
    table: Table, levels: dict[float, list[Sensor]], speed: Floats, weight: Floats, options: ReadingOptions
) -> dict[float, float]:
    """Each height's mean over that of `speed`, in the records that both have. Booms are averaged."""

    def ratio(sensor: Sensor) -> float:
        parts = [
            speeds(table.choosing(column, i), column, options, gaps=True) for column, i in sensor.items()
        ]
        own = possible(np.hypot(*parts) if len(parts) > 1 else parts[0])
        both = ~np.isnan(own + speed) & (options.stuck == "keep" or ~frozen(own))
        both &= ~flagged(table, list(sensor.values()), both, options.where)
        total, own_total = float(weight[both] @ speed[both]), float(weight[both] @ own[both])
        return own_total / total if total and both.sum() >= 0.1 * np.sum(weight > 0) else 0.0

    ratios = {
        height: list(filter(None, map(ratio, sensors)))
        for height, sensors in levels.items()
        if len(levels) > 1
    }
    return {height: float(np.mean(found)) for height, found in ratios.items() if found}


def _turbulence(table: Table, speed: Floats, height: float | None, options: ReadingOptions) -> list[Any]:
    """The intensity's mean and its standard deviation."""
    intensity = quantities.intensities(table)
    if intensity is None and (index := _deviation(table, height)) is not None:
        header = table.headers[index]
        factor = wind.DEVIATION.factor(header) or quantities.speed_factor(table, wind.SPEED, options)
        intensity = table.numbers_at(index, wind.DEVIATION, factor, None, gaps=True) / np.maximum(speed, 0.1)
        note(table.path, turbulence=f"column {header!r} over the speed")
    if intensity is None:
        return [None, None]
    return [quantities.turbulence_by_speed(intensity, speed, deviation=each) for each in (False, True)]


def _deviation(table: Table, height: float | None) -> int | None:
    """The standard deviation of the speed that is read: its header is the speed's, but for the statistic."""

    def sensor(header: str) -> str:
        statistic = r"standard|deviation|stdev|std|dev|sigma|sd|average|avg|mean"
        return re.sub(statistic, "", squash(BRACKETED.sub("", header.partition("|")[0])))

    if len(table.found[wind.SPEED]) != 1:
        return None
    fitting = [
        index
        for index in table.candidates[wind.DEVIATION]
        if sensor(table.headers[index]) in (sensor(table.headers[table.found[wind.SPEED][0]]), "")
        and height_of(table, index) in (height, None)
        and not re.search(r"deg|°|\bdir", " ".join(words(table.headers[index])))
    ]
    with contextlib.suppress(ValueError):  # there is not just one, or its unit is another quantity's
        (index,) = fitting
        wind.DEVIATION.factor(table.headers[index])
        return index
    return None
