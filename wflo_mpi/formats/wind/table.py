"""Wind tables: Weibull sectors, states (listed, or a column for each speed) and time series."""

import re
from dataclasses import replace

import numpy as np

from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.wind import StateTable
from wflo_mpi.formats.limits import Places
from wflo_mpi.formats.tables.column_names import BY_PATTERN, BY_VAGUE_NAME, Column, listed, look_alikes
from wflo_mpi.formats.tables.reading import NoTable
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.tables.units import BRACKETED, SPEED_UNITS, squash, units_in
from wflo_mpi.formats.wind import columns as wind
from wflo_mpi.formats.wind import quantities
from wflo_mpi.formats.wind.air import stated_air, stated_elevation
from wflo_mpi.formats.wind.data import (
    ReadingOptions,
    WindData,
    refuse_narrow_compass,
    state_table,
    weibull_sectors,
)
from wflo_mpi.formats.wind.heights import at_height, by_height, height_of, nearest, title_height
from wflo_mpi.formats.wind.quantities import directions, speeds
from wflo_mpi.formats.wind.records import COMPONENTS, read_records
from wflo_mpi.formats.wind.series import possible

COLUMNS = (
    *(wind.DIRECTION, wind.SPEED, wind.PROBABILITY, wind.SCALE, wind.SHAPE, *COMPONENTS, wind.TIME),
    *(wind.SECTOR, wind.SECTOR_START, wind.SECTOR_END, wind.AT_SPEED, wind.HEIGHT, wind.FLAG),
    *(wind.YEAR, wind.MONTH, wind.DAY, wind.DAY_OF_YEAR, wind.HOUR, wind.MINUTE, wind.ELEVATION),
    *(wind.TURBULENCE, wind.DEVIATION, wind.DENSITY, wind.PRESSURE, wind.TEMPERATURE),
)
MOST_LEVELS = 60  # a column with more values is no list of heights


def wind_in_table(table: Table, options: ReadingOptions) -> WindData:
    """The table was read with `COLUMNS`."""
    table = _without_false_friends(table.where(options.where), options)
    if levels := _rows_by_height(table, options):
        height = nearest(levels, options.wanted_height)
        means = {h: _mean_speed(rows, options) for h, rows in levels.items() if options.needs_shear(height)}
        data = replace(_read(levels[height], options), height=height, heights=tuple(levels), means=means)
    else:
        data = _read(table, options)
        data = replace(data, height=data.height or title_height(table, options.height is not None))
    return replace(data, air=data.air or stated_air(table, data.height), elevation=stated_elevation(table))


def _without_false_friends(table: Table, options: ReadingOptions) -> Table:
    """Some names mean one thing in a rose, and another beside a time stamp or the wind's components."""

    def by_a_word(column: Column) -> set[int]:
        return {index for index, rank in table.candidates[column].items() if rank >= BY_PATTERN}

    if all(map(table.has, COMPONENTS)) and "speed" not in options.columns:
        table = table.without(wind.SPEED, table.fitting(*COMPONENTS))
    if (table.has(wind.TIME) or table.has(wind.YEAR)) and "probability" not in options.columns:
        # There P is the air pressure, and Count the number of samples.
        letters = {i for i, name in enumerate(table.headers) if squash(BRACKETED.sub("", name)) in ("p", "f")}
        table = table.without(wind.PROBABILITY, by_a_word(wind.PROBABILITY) | letters)
    # A header such as `Weibull scale (wind speed)` or `Direction frequency` is not the speed or direction.
    others = table.fitting(wind.PROBABILITY, wind.SCALE, wind.SECTOR_START, wind.SECTOR_END)
    for column in (wind.SPEED, wind.DIRECTION):
        table = table.without(column, by_a_word(column) & others)
    if len(table.fitting(wind.AT_SPEED)) > 1:  # the corner of such a table may name both of its axes
        table = table.without(wind.SPEED, table.fitting(wind.DIRECTION))
    return table


def _rows_by_height(table: Table, options: ReadingOptions) -> dict[float, Table]:
    """The parts of a table that states its height in a column."""
    if len(table.found[wind.HEIGHT]) != 1 or by_height(table, wind.SPEED) or by_height(table, wind.EASTWARD):
        return {}
    index = table.found[wind.HEIGHT][0]
    is_vague = table.candidates[wind.HEIGHT][index] == BY_VAGUE_NAME
    if is_vague and "m" not in BRACKETED.findall(table.headers[index]):
        return {}  # a bare h may be the hour
    heights = table.choosing(wind.HEIGHT, index).numbers(wind.HEIGHT, gaps=True)
    levels = np.unique(heights[(heights > 0) & (heights <= 1000)]).tolist()
    if len(levels) <= MOST_LEVELS and np.isin(heights, levels).all():
        return {level: table.subset(heights == level) for level in levels}
    if options.height is None:
        raise InputError(
            f"{table.path}: {table.headers[index]!r} does not give each row a height of measurement. Keep "
            "those that have one with wind.where, or give the height of all in wind.height"
        )
    return {}


def _mean_speed(table: Table, options: ReadingOptions) -> float:
    if all(map(table.has, COMPONENTS)) and not table.has(wind.SPEED):
        speed = np.hypot(*(speeds(table, column, options, gaps=True) for column in COMPONENTS))
    else:
        speed = speeds(table, wind.SCALE if _has_weibull(table) else wind.SPEED, options, gaps=True)
    weight = table.numbers(wind.PROBABILITY) if table.has(wind.PROBABILITY) else np.ones(len(speed))
    kept = ~np.isnan(possible(speed)) & (weight > 0)
    return float(np.average(speed[kept], weights=weight[kept])) if kept.any() else 0.0


def _read(table: Table, options: ReadingOptions) -> WindData:
    has_speed = table.has(wind.SPEED) or all(map(table.has, COMPONENTS))
    if _has_weibull(table):
        data = _weibull(table, options)
    elif table.has(wind.AT_SPEED) and not has_speed:
        data = _column_for_each_speed(table, options)
    elif table.has(wind.SPEED) and table.has(wind.PROBABILITY):
        data = _states(table, options)
    elif has_speed and not table.has(wind.PROBABILITY):
        return read_records(table, options)
    else:
        raise NoTable(
            f"{table.path}: the headers {listed(table.headers)} fit no wind table. It needs direction, "
            "frequency, A and k; or direction, speed and probability; or, in each record, a direction and "
            "a mean speed, or u and v. Name unusual headers in wind.columns"
        )
    for key in ("missing", "stuck", "partial_year"):
        if getattr(options, key):
            warn(f"{table.path}: is no time series, so wind.{key} has no effect")
    return data


def _has_weibull(table: Table) -> bool:
    # A rose may list mean speeds, and a logger may have a channel called C.
    if table.has(wind.SPEED) or all(map(table.has, COMPONENTS)):
        return table.has(wind.SCALE) and table.has(wind.SHAPE)
    return table.has(wind.SCALE) or table.has(wind.SHAPE)


def _weibull(whole: Table, options: ReadingOptions) -> WindData:
    table = _at_height(whole, options)
    direction, frequency = directions(table, options), table.numbers(wind.PROBABILITY)
    scale, shape = speeds(table, wind.SCALE, options, noted=True), table.numbers(wind.SHAPE)
    sectors = weibull_sectors(direction, frequency, scale, shape, table.places)
    note(table.path, read_as=f"{len(sectors.direction)} Weibull sectors")
    note(table.path, k=table.described(wind.SHAPE), frequency=f"column {table.header(wind.PROBABILITY)!r}")
    turbulence, intensity = None, quantities.intensities(table)
    if intensity is not None and (known := (intensity > 0) & (intensity < 1)).any():
        centres, rows = np.unique(direction[known] % 360, return_index=True)
        turbulence = {"direction": centres.tolist(), "intensity": intensity[known][rows].tolist()}
    return _with_heights(WindData(sectors, turbulence=turbulence), whole, wind.SCALE, options)


def _at_height(table: Table, options: ReadingOptions) -> Table:
    for column in (wind.SCALE, wind.SHAPE, wind.SPEED, wind.DIRECTION, wind.PROBABILITY, wind.TURBULENCE):
        table = at_height(table, column, options.wanted_height)
    return table


def _with_heights(data: WindData, whole: Table, column: Column, options: ReadingOptions) -> WindData:
    table, levels = _at_height(whole, options), by_height(whole, column)
    height = height_of(table, table.index(column))
    means = {
        level: _mean_speed(_at_height(whole, replace(options, height=level)), options)
        for level in levels
        if options.needs_shear(height)
    }
    states_unit = quantities.speed_factor(table, column, options) is not None
    return replace(data, height=height, heights=tuple(levels), means=means, states_unit=states_unit)


def _states(whole: Table, options: ReadingOptions) -> WindData:
    table = _at_height(whole, options)
    direction, speed = directions(table, options), speeds(table, wind.SPEED, options, noted=True)
    probability = table.numbers(wind.PROBABILITY)
    states = state_table(direction, speed, probability, table.places)
    refuse_narrow_compass(direction, str(table.path), options)
    _refuse_mean_speeds(table, states, options)
    note(
        table.path, read_as=f"{len(table):,} states", probability=f"column {table.header(wind.PROBABILITY)!r}"
    )
    intensity = quantities.intensities(table)
    turbulence = None if intensity is None else quantities.turbulence_by_speed(intensity, speed, probability)
    return _with_heights(WindData(states, turbulence=turbulence), whole, wind.SPEED, options)


def _refuse_mean_speeds(table: Table, states: StateTable, options: ReadingOptions) -> None:
    """A sector's mean speed, blowing steadily, gives far less energy than the speeds that it stands for."""
    count = len(states.direction)
    if np.count_nonzero(states.probability, axis=1).max() > 1 or options.directions == count:
        return
    is_rose = 4 <= count <= 72 or np.ptp(np.diff(states.direction, append=states.direction[0] + 360)) < 1e-6
    if look_alikes(table.headers, r"weib|^wb\b|^(?:a|k|scale|shape)\b|mean|average|avg|mittel") or (
        is_rose and len(states.speed) > 1 and count > 3
    ):
        raise InputError(
            f"{table.path}: has one speed for each direction, and mean speeds do not tell the energy. Give "
            "the Weibull A and k, by wind.columns if need be; with k = 2, A is 1.128 times the mean. If the "
            f"wind does blow steadily from just these directions, set wind.directions to {count}"
        )


def _column_for_each_speed(table: Table, options: ReadingOptions) -> WindData:
    columns = {index: _speed_of(table, index, options) for index in table.found[wind.AT_SPEED]}
    if unread := look_alikes(table.headers, r"^(?:p |f )?\d", [table.headers[index] for index in columns]):
        raise InputError(f"{table.path}: {listed(unread)} is not one speed; head it with its middle speed")
    columns |= {table.headers.index(header): 0.0 for header in look_alikes(table.headers, "^calm")}
    probability = [
        table.numbers_at(i, wind.AT_SPEED, 0.01 if "%" in table.headers[i] else None, 0.0) for i in columns
    ]
    plain = ["direction" if units_in(header, SPEED_UNITS) else header for header in table.headers]
    states = state_table(
        np.tile(directions(_renamed(table, plain), options), len(columns)),
        np.repeat(list(columns.values()), len(table)),
        np.concatenate(probability),
        Places(str(table.path), lambda index: table.place(index % len(table))),
    )
    note(table.path, read_as=f"states, with a column for each of {len(columns)} speeds")
    return WindData(states)


def _renamed(table: Table, headers: list[str]) -> Table:
    return replace(table, heading=replace(table.heading, cells=headers))


def _speed_of(table: Table, index: int, options: ReadingOptions) -> float:
    """The speed that heads a column. Its unit may stand beside it, in another header or in the title."""
    header = table.headers[index]
    number, rest = re.split(r"(\d+(?:[.,]\d+)?)", header, maxsplit=1)[1:]
    units = [unit for text in (rest, *table.headers) for unit in units_in(text.lstrip("_"), SPEED_UNITS)]
    named = f"speed ({units[0][0]})" if units else "speed"
    alone = _renamed(table, [named]).choosing(wind.SPEED, 0)
    factor = quantities.speed_factor(alone, wind.SPEED, options)
    return float(number.replace(",", ".")) * (factor or 1.0)
