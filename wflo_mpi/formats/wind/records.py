"""A table of records: a speed and a direction, or the wind's two components, at one height or several."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.tables.column_names import Column, listed, look_alikes
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.tables.units import BRACKETED, squash, words
from wflo_mpi.formats.wind import columns as wind
from wflo_mpi.formats.wind import quantities
from wflo_mpi.formats.wind.data import WindData
from wflo_mpi.formats.wind.flags import unflagged
from wflo_mpi.formats.wind.heights import at_height, by_height, fitted_shear, height_of
from wflo_mpi.formats.wind.quantities import TableOptions, speeds
from wflo_mpi.formats.wind.sensors import unstuck
from wflo_mpi.formats.wind.series import FASTEST_RECORD, bin_series, usable
from wflo_mpi.formats.wind.stamps import check_coverage, check_repeats

COMPONENTS = (wind.EASTWARD, wind.NORTHWARD)
FEW_RECORDS = 20  # so few may well all differ
NINES = (99.0, 99.9, 99.99)  # in km/h or mph, these marks for a gap are possible speeds


def read_records(whole: Table, options: TableOptions) -> WindData:
    measures = COMPONENTS if _uses_components(whole, options) else (wind.SPEED,)
    table = at_height(whole, measures[0], options.wanted_height)
    height = height_of(table, table.index(measures[0]))
    partner = wind.NORTHWARD if measures is COMPONENTS else wind.DIRECTION
    for column in (partner, wind.TURBULENCE):
        table = at_height(table, column, height or options.wanted_height)
    levels = _levels(whole, measures)
    used = [table.index(column) for column in (measures[0], partner) if table.has(column)]
    if len(set(used)) < len(used):
        raise InputError(
            f"{table.path}: {table.headers[used[0]]!r} could be the speed or the direction; name both "
            "in wind.columns"
        )
    others = [i for sensors in levels.values() for sensor in sensors for i in sensor] * options.fits_shear
    keep = unflagged(table, used + others, options.where)
    table = table if keep.all() else table.subset(keep)
    direction, speed = _wind(table, measures, options)
    _refuse_states(table, direction, speed, options)
    check_repeats(table)
    if not (keep := unstuck(direction, speed, table.places, options.stuck)).all():
        table, direction, speed = table.subset(keep), direction[keep], speed[keep]
    note(table.path, read_as=f"a time series of {len(whole):,} records")
    binned = bin_series(direction, speed, table.places)
    check_coverage(table, usable(direction, speed))
    shear = _shear(table, measures, levels, options) if options.fits_shear else None
    return WindData(binned, height, tuple(levels), shear, _turbulence(table, speed, height, options))


def _uses_components(table: Table, options: TableOptions) -> bool:
    if "u" in options.columns or "v" in options.columns:
        return True
    if "speed" in options.columns or not all(map(table.has, COMPONENTS)):
        return False
    if not (table.has(wind.SPEED) and table.has(wind.DIRECTION)):
        return True
    if extra := set(by_height(table, wind.EASTWARD)) - set(by_height(table, wind.SPEED)):
        warn(
            f"{table.path}: its speed and direction are read, not its components at {max(extra):g} m; "
            "name either in wind.columns"
        )
    return False


def _levels(table: Table, measures: tuple[Column, ...]) -> dict[float, list[tuple[int, ...]]]:
    """The sensors at each height: the column of each one's speed, or those of its two components."""
    candidates = {column: column.candidates(table.headers) | table.candidates[column] for column in measures}
    if measures is not COMPONENTS and all(map(table.has, COMPONENTS)):
        for index in (index for column in COMPONENTS for index in table.candidates[column]):
            candidates[wind.SPEED].pop(index, None)
    unchosen = replace(table, candidates=candidates)
    first, *second = (by_height(unchosen, column) for column in measures)
    if not second:
        return {height: [(index,) for index in indices] for height, indices in first.items()}
    return {h: list(zip(first[h], second[0][h], strict=False)) for h in first if h in second[0]}


def _wind(table: Table, measures: tuple[Column, ...], options: TableOptions) -> tuple[Floats, Floats]:
    values = [speeds(table, column, options, gaps=True) for column in measures]
    for column in measures:
        quantities.note_speeds(table, column, options)
    if measures is not COMPONENTS:
        _warn_of_doubtful_speeds(table, values[0], options)
        return quantities.directions(table, options, gaps=True), values[0]
    if options.angles:
        raise InputError(f"{table.path}: wind.angles has no effect on the components u and v; remove it")
    if len({height_of(table, table.index(column)) for column in measures}) > 1:
        raise InputError(
            f"{table.path}: {listed(list(map(table.header, measures)))} are at different heights"
        )
    speed = np.hypot(*values)
    return np.where(speed > 0, np.degrees(np.arctan2(-values[0], -values[1])) % 360, np.nan), speed


def _warn_of_doubtful_speeds(table: Table, speed: Floats, options: TableOptions) -> None:
    for column in (wind.SPEED, wind.DIRECTION):
        if table.has(column) and column.excludes(header := table.header(column)):
            warn(
                f"{table.path}: wind.columns.{column.name} is {header!r}, which looks like a standard "
                f"deviation, an extreme or a flag rather than the mean {column.name}"
            )
    factor = quantities.speed_factor(table, wind.SPEED, options) or 1.0
    possible = speed[speed <= FASTEST_RECORD]
    if len(possible) and np.isclose(possible.max() / factor, NINES).any():
        warn(
            f"{table.path}: the highest speed, {possible.max() / factor:g}, looks like a mark for a gap; "
            "if it is, list it in wind.missing"
        )


def _refuse_states(table: Table, direction: Floats, speed: Floats, options: TableOptions) -> None:
    if (
        table.has(wind.TIME)
        or table.has(wind.YEAR)
        or "speed" in options.columns
        or not table.has(wind.SPEED)
    ):
        return
    if len([header for header in table.headers if header]) > 2 or len(table) > FEW_RECORDS:
        states = len(set(zip(direction.tolist(), speed.tolist(), strict=True)))
        if states == len(table) >= len(np.unique(direction)) * len(np.unique(speed)) / 2:
            raise InputError(
                f"{table.path}: each direction and speed appears once, as in a state table, but none of "
                f"{listed(table.headers)} is known as a probability. Name it in "
                "wind.columns.probability or, for a time series, set wind.columns.speed"
            )
    if weights := look_alikes(table.headers, r"\b(?:hours|duration|weight\w*|anteil|fraction|share|wt)\b"):
        warn(
            f"{table.path}: its rows are read as records of equal weight; if {listed(weights)} weighs them, "
            "name it in wind.columns.probability"
        )


def _shear(
    table: Table,
    measures: tuple[Column, ...],
    levels: dict[float, list[tuple[int, ...]]],
    options: TableOptions,
) -> float | None:
    """From the means of the records that every sensor has. Booms at one height are averaged."""

    def speed_of(sensor: tuple[int, ...]) -> Floats:
        parts = [
            speeds(table.choosing(c, i), c, options, True) for c, i in zip(measures, sensor, strict=True)
        ]
        speed = np.hypot(*parts) if measures is COMPONENTS else parts[0]
        return np.where((speed >= 0) & (speed <= FASTEST_RECORD), speed, np.nan)

    profile = np.array([np.mean(list(map(speed_of, sensors)), axis=0) for sensors in levels.values()])
    complete = np.isfinite(profile).all(axis=0)
    if len(levels) < 2 or not complete.any():
        return None
    return fitted_shear(dict(zip(levels, profile[:, complete].mean(axis=1), strict=True)), options.hub_height)


def _turbulence(table: Table, speed: Floats, height: float | None, options: TableOptions) -> Any:
    intensity = quantities.intensities(table)
    if intensity is None and (index := _deviation(table, height)) is not None:
        own = table.choosing(wind.DEVIATION, index)
        factor = wind.DEVIATION.factor(own.headers[index]) or quantities.speed_factor(
            own, wind.SPEED, options
        )
        intensity = own.numbers_at(index, wind.DEVIATION, factor, None, gaps=True) / np.maximum(speed, 0.1)
        note(table.path, turbulence=f"column {table.headers[index]!r} over the speed")
    return None if intensity is None else quantities.turbulence_by_speed(intensity, speed)


def _deviation(table: Table, height: float | None) -> int | None:
    """The standard deviation of the speed that is read: its header is the speed's, but for the statistic."""

    def sensor(header: str) -> str:
        statistic = r"standard|deviation|stdev|std|dev|sigma|sd|average|avg|mean"
        return re.sub(statistic, "", squash(BRACKETED.sub("", header.partition("|")[0])))

    if len(table.found[wind.SPEED]) != 1:
        return None
    own = sensor(table.headers[table.found[wind.SPEED][0]])
    fitting = [
        index
        for index in table.candidates[wind.DEVIATION]
        if sensor(table.headers[index]) in (own, "")
        and height_of(table, index) in (height, None)
        and not re.search(r"deg|°|\bdir", " ".join(words(table.headers[index])))
    ]
    try:
        return (
            fitting[0]
            if len(fitting) == 1 and wind.DEVIATION.factor(table.headers[fitting[0]]) != 0
            else None
        )
    except ValueError:  # it is another quantity's
        return None
