"""Wind tables: Weibull sectors, states (listed, or a column for each speed) and time series."""

from dataclasses import replace

import numpy as np

from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.wind import StateTable, WeibullSectors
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
    even_rose,
    refuse_narrow_compass,
    state_table,
)
from wflo_mpi.formats.wind.heights import at_height, by_height, nearest, title_height
from wflo_mpi.formats.wind.quantities import directions, heading_speeds, speed_factor, speeds
from wflo_mpi.formats.wind.records import COMPONENTS, read_records
from wflo_mpi.formats.wind.series import possible

COLUMNS = (
    *(wind.DIRECTION, wind.SPEED, wind.PROBABILITY, wind.SCALE, wind.SHAPE, *COMPONENTS, wind.TIME),
    *(wind.SECTOR, wind.SECTOR_START, wind.SECTOR_END, wind.AT_SPEED, wind.HEIGHT, wind.FLAG),
    *(wind.YEAR, wind.MONTH, wind.DAY, wind.DAY_OF_YEAR, wind.HOUR, wind.MINUTE, wind.ELEVATION),
    *(wind.TURBULENCE, wind.DEVIATION, wind.DENSITY, wind.PRESSURE, wind.TEMPERATURE),
)
OF_A_HEIGHT = (wind.SCALE, wind.SHAPE, wind.SPEED, wind.DIRECTION, wind.PROBABILITY, wind.TURBULENCE)
MOST_LEVELS = 60  # a column with more values is no list of heights


def wind_in_table(table: Table, options: ReadingOptions) -> WindData:
    """The table was read with `COLUMNS`."""
    table = _without_false_friends(table.where(options.where), options)
    levels = _rows_by_height(table, options) or _columns_by_height(table)
    height = nearest(levels, options.wanted_height) if levels else None
    data = _read(levels[height] if height else table, options)
    if height:
        means = {h: _mean_speed(rows, options) for h, rows in levels.items() if options.needs_shear(height)}
        data = replace(data, height=height, heights=tuple(levels), means=means)
    height = data.height or title_height(table, options.height is not None)
    if air := data.air or stated_air(table, height):
        note(table.path, air=f"{air.density:.3f} kg/m³" + (f" at {air.height:g} m" if air.height else ""))
    return replace(data, height=height, air=air, elevation=stated_elevation(table))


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


def _columns_by_height(table: Table) -> dict[float, Table]:
    """Of a rose or a table of states. Records compare their heights one by one."""
    levels = by_height(table, wind.SCALE if _has_weibull(table) else wind.SPEED)
    return {level: at_height(table, level, *OF_A_HEIGHT) for level in levels if table.has(wind.PROBABILITY)}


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
    nearby = at_height(table, options.wanted_height, *OF_A_HEIGHT)
    if _has_weibull(table):
        data = _weibull(nearby, options)
    elif table.has(wind.AT_SPEED) and not has_speed:
        data = _column_for_each_speed(table, options)
    elif table.has(wind.SPEED) and table.has(wind.PROBABILITY):
        data = _states(nearby, options)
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


def _weibull(table: Table, options: ReadingOptions) -> WindData:
    direction, frequency = directions(table, options), table.numbers(wind.PROBABILITY)
    scale, shape = speeds(table, wind.SCALE, options, noted=True), table.numbers(wind.SHAPE)
    sectors = even_rose(WeibullSectors(direction, frequency, scale, shape), table.places)
    note(table.path, read_as=f"{len(sectors.direction)} Weibull sectors")
    note(table.path, k=table.described(wind.SHAPE), frequency=f"column {table.header(wind.PROBABILITY)!r}")
    turbulence, intensity = None, quantities.intensities(table)
    if intensity is not None and (known := (intensity > 0) & (intensity < 1)).any():
        centres, rows = np.unique(direction[known] % 360, return_index=True)
        turbulence = {"direction": centres.tolist(), "intensity": intensity[known][rows].tolist()}
    return WindData(
        sectors, turbulence=turbulence, states_unit=bool(speed_factor(table, wind.SCALE, options))
    )


def _states(table: Table, options: ReadingOptions) -> WindData:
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
    return WindData(states, turbulence=turbulence, states_unit=bool(speed_factor(table, wind.SPEED, options)))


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
    columns, unit = heading_speeds(table, table.headers)
    alone = replace(table, heading=replace(table.heading, cells=[f"speed ({unit})"])).choosing(wind.SPEED, 0)
    factor = speed_factor(alone, wind.SPEED, options) or 1.0  # the title or the config may state it too
    if unread := look_alikes(table.headers, r"^(?:p |f )?\d", [table.headers[index] for index in columns]):
        raise InputError(f"{table.path}: {listed(unread)} is not one speed; head it with its middle speed")
    columns |= {table.headers.index(header): 0.0 for header in look_alikes(table.headers, "^calm")}
    probability = [
        table.numbers_at(i, wind.AT_SPEED, 0.01 if "%" in table.headers[i] else None, 0.0) for i in columns
    ]
    plain = ["direction" if units_in(header, SPEED_UNITS) else header for header in table.headers]
    states = state_table(
        np.tile(
            directions(replace(table, heading=replace(table.heading, cells=plain)), options), len(columns)
        ),
        factor * np.repeat(list(columns.values()), len(table)),
        np.concatenate(probability),
        Places(str(table.path), lambda index: table.place(index % len(table))),
    )
    note(table.path, read_as=f"states, with a column for each of {len(columns)} speeds")
    return WindData(states)
