"""Wind tables: Weibull sectors, states (listed, or a column for each speed) and time series."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wflo_mpi.errors import note, warn
from wflo_mpi.formats.checks import Places
from wflo_mpi.formats.tables.column_names import BY_PATTERN, BY_VAGUE_NAME, listed, look_alikes
from wflo_mpi.formats.tables.reading import NoTable, read_table, table_of
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.tables.units import BRACKETED, SPEED_UNITS, squash, units_in
from wflo_mpi.formats.wind import columns as wind
from wflo_mpi.formats.wind import quantities
from wflo_mpi.formats.wind.data import WindData, state_table, weibull_sectors
from wflo_mpi.formats.wind.heights import at_height, by_height, fitted_shear, height_of, nearest, title_height
from wflo_mpi.formats.wind.quantities import TableOptions, directions, speeds
from wflo_mpi.formats.wind.records import COMPONENTS, read_records
from wflo_mpi.formats.wind.sensors import warn_of_narrow_compass

COLUMNS = (
    *(wind.DIRECTION, wind.SPEED, wind.PROBABILITY, wind.SCALE, wind.SHAPE, *COMPONENTS, wind.TIME),
    *(wind.SECTOR, wind.SECTOR_START, wind.SECTOR_END, wind.AT_SPEED, wind.YEAR, wind.MONTH, wind.DAY),
    *(wind.HEIGHT, wind.FLAG, wind.TURBULENCE, wind.DEVIATION),
)
MOST_LEVELS = 60  # a column with more values is no list of heights


def read_wind_table(path: str | Path, options: TableOptions, lines: list[str] | None = None) -> WindData:
    """From the file, or from the `lines` that it was turned into."""
    chosen = {"probability" if name == "frequency" else name: h for name, h in options.columns.items()}
    how: dict[str, Any] = {"key": "wind", "chosen": chosen, "also": list(options.where)}
    if lines is None:
        table = read_table(path, *COLUMNS, encoding=options.encoding, sheet=options.sheet, **how)
    else:
        table = table_of(lines, path, *COLUMNS, **how)
    table = _without_false_friends(table.where(options.where), chosen)
    levels = _rows_by_height(table, options)
    if not levels:
        data = _read(table, options)
        return replace(data, height=data.height or title_height(table, options.height is not None))
    height = nearest(levels, options.wanted_height)
    data = _read(levels[height], options)
    means = {level: _mean_speed(rows, options) for level, rows in levels.items() if options.fits_shear}
    return replace(data, height=height, heights=tuple(levels), shear=fitted_shear(means, options.hub_height))


def _without_false_friends(table: Table, chosen: dict[str, str]) -> Table:
    """Some names mean one thing in a rose, and another beside a time stamp or the wind's components."""
    candidates = dict(table.candidates)
    if all(map(table.has, COMPONENTS)) and "speed" not in chosen:
        parts = {index for column in COMPONENTS for index in candidates[column]}
        candidates[wind.SPEED] = {i: rank for i, rank in candidates[wind.SPEED].items() if i not in parts}
    if (table.has(wind.TIME) or table.has(wind.YEAR)) and "probability" not in chosen:
        # There P is the air pressure, and Count the number of samples.
        candidates[wind.PROBABILITY] = {
            index: rank
            for index, rank in candidates[wind.PROBABILITY].items()
            if rank < BY_PATTERN and squash(BRACKETED.sub("", table.headers[index])) not in ("p", "f")
        }
    # A header such as `Weibull scale (wind speed)` or `Direction frequency` is not the speed or direction.
    others = {
        i for c in (wind.PROBABILITY, wind.SCALE, wind.SECTOR_START, wind.SECTOR_END) for i in candidates[c]
    }
    for column in (wind.SPEED, wind.DIRECTION):
        candidates[column] = {
            i: r for i, r in candidates[column].items() if r < BY_PATTERN or i not in others
        }
    if len(candidates[wind.AT_SPEED]) > 1:  # the corner of such a table may name both of its axes
        candidates[wind.SPEED] = {
            i: r for i, r in candidates[wind.SPEED].items() if i not in candidates[wind.DIRECTION]
        }
    return replace(table, candidates=candidates)


def _rows_by_height(table: Table, options: TableOptions) -> dict[float, Table]:
    """The parts of a table that states its height in a column."""
    if len(table.found[wind.HEIGHT]) != 1 or by_height(table, wind.SPEED) or by_height(table, wind.EASTWARD):
        return {}
    index = table.found[wind.HEIGHT][0]
    if table.candidates[wind.HEIGHT][index] == BY_VAGUE_NAME and "m" not in BRACKETED.findall(
        table.headers[index]
    ):
        return {}  # a bare h may be the hour
    heights = table.choosing(wind.HEIGHT, index).numbers(wind.HEIGHT, gaps=True)
    levels = np.unique(heights[(heights > 0) & (heights <= 1000)]).tolist()
    if len(levels) > MOST_LEVELS or not np.isin(heights, levels).all():
        warn(
            f"{table.path}: {table.headers[index]!r} is not read, since it does not list heights of "
            "measurement"
        )
        return {}
    return {level: table.subset(heights == level) for level in levels}


def _mean_speed(table: Table, options: TableOptions) -> float:
    if all(map(table.has, COMPONENTS)) and not table.has(wind.SPEED):
        speed = np.hypot(*(speeds(table, column, options, gaps=True) for column in COMPONENTS))
    else:
        speed = speeds(table, wind.SCALE if _has_weibull(table) else wind.SPEED, options, gaps=True)
    weight = table.numbers(wind.PROBABILITY) if table.has(wind.PROBABILITY) else np.ones(len(speed))
    kept = (speed >= 0) & (speed <= 75) & (weight > 0)
    return float(np.average(speed[kept], weights=weight[kept])) if kept.any() else 0.0


def _read(table: Table, options: TableOptions) -> WindData:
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
    for key in ("missing", "stuck"):
        if getattr(options, key):
            warn(f"{table.path}: is no time series, so wind.{key} has no effect")
    return data


def _has_weibull(table: Table) -> bool:
    # A rose may list mean speeds, and a logger may have a channel called C.
    if table.has(wind.SPEED) or all(map(table.has, COMPONENTS)):
        return table.has(wind.SCALE) and table.has(wind.SHAPE)
    return table.has(wind.SCALE) or table.has(wind.SHAPE)


def _weibull(whole: Table, options: TableOptions) -> WindData:
    table = whole
    for column in (wind.SCALE, wind.SHAPE, wind.PROBABILITY, wind.TURBULENCE):
        table = at_height(table, column, options.wanted_height)
    direction, frequency = directions(table, options), table.numbers(wind.PROBABILITY)
    scale, shape = speeds(table, wind.SCALE, options), table.numbers(wind.SHAPE)
    sectors = weibull_sectors(direction, frequency, scale, shape, table.places)
    note(table.path, read_as=f"{len(sectors.direction)} Weibull sectors")
    quantities.note_speeds(table, wind.SCALE, options)
    note(table.path, k=table.described(wind.SHAPE), frequency=f"column {table.header(wind.PROBABILITY)!r}")
    levels = by_height(whole, wind.SCALE)
    means = {
        level: _mean_speed(table.choosing(wind.SCALE, indices[0]), options)
        for level, indices in levels.items()
        if options.fits_shear
    }
    turbulence = None
    if (intensity := quantities.intensities(table)) is not None:
        known = (intensity > 0) & (intensity < 1)
        centres, rows = np.unique(direction[known] % 360, return_index=True)
        turbulence = {"direction": centres.tolist(), "intensity": intensity[known][rows].tolist()}
    height, shear = height_of(table, table.index(wind.SCALE)), fitted_shear(means, options.hub_height)
    return WindData(sectors, height, tuple(levels), shear, turbulence if turbulence and known.any() else None)


def _states(table: Table, options: TableOptions) -> WindData:
    levels = tuple(by_height(table, wind.SPEED))
    for column in (wind.SPEED, wind.DIRECTION, wind.TURBULENCE):
        table = at_height(table, column, options.wanted_height)
    direction, speed = directions(table, options), speeds(table, wind.SPEED, options)
    probability = table.numbers(wind.PROBABILITY)
    states = state_table(direction, speed, probability, table.places)
    used = [table.header(wind.SPEED), table.header(wind.PROBABILITY)]
    unread = [table.headers[index] for column in (wind.SCALE, wind.SHAPE) for index in table.found[column]]
    if unread := unread + look_alikes(table.headers, r"weib|^(?:a|k|scale|shape)\b", used + unread):
        warn(
            f"{table.path}: {listed(unread)} looks like a Weibull parameter, but is not read, so each row is "
            "one steady speed; name both A and k in wind.columns"
        )
    elif len(states.direction) == len(table) >= 4 and len(states.speed) > 1 and len(table) <= 72:
        warn(
            f"{table.path}: has one speed for each direction, which is taken to blow steadily. If these are "
            "mean speeds, the energy will be wrong; give the Weibull A and k"
        )
    warn_of_narrow_compass(direction, table.places)
    note(table.path, read_as=f"{len(table):,} states", probability=f"column {used[1]!r}")
    quantities.note_speeds(table, wind.SPEED, options)
    intensity = quantities.intensities(table)
    turbulence = None if intensity is None else quantities.turbulence_by_speed(intensity, speed, probability)
    return WindData(states, height_of(table, table.index(wind.SPEED)), levels, turbulence=turbulence)


def _column_for_each_speed(table: Table, options: TableOptions) -> WindData:
    indices = table.found[wind.AT_SPEED]
    if blanks := sum(not cell.strip() for index in indices for cell in table.cells[index]):
        warn(f"{table.path}: empty cells count as a probability of 0; there are {blanks}")
    headers = [table.headers[index] for index in indices]
    if unread := look_alikes(table.headers, r"^(?:p |f )?\d|calm", headers):
        warn(f"{table.path}: {listed(unread)} is not read, since its header is not one speed")
    probability = [
        table.numbers_at(i, wind.AT_SPEED, 0.01 if "%" in table.headers[i] else None, 0.0) for i in indices
    ]
    plain = ["direction" if units_in(header, SPEED_UNITS) else header for header in table.headers]
    states = state_table(
        np.tile(directions(_renamed(table, plain), options), len(indices)),
        np.repeat([_speed_of(table, index, options) for index in indices], len(table)),
        np.concatenate(probability),
        Places(str(table.path), lambda index: table.place(index % len(table))),
    )
    note(table.path, read_as=f"states, with a column for each of {len(indices)} speeds")
    return WindData(states)


def _renamed(table: Table, headers: list[str]) -> Table:
    return replace(table, heading=replace(table.heading, cells=headers))


def _speed_of(table: Table, index: int, options: TableOptions) -> float:
    """The speed that heads a column. Its unit may stand beside it, in another header or in the title."""
    header = table.headers[index]
    number, rest = re.split(r"(\d+(?:[.,]\d+)?)", header, maxsplit=1)[1:]
    units = [unit for text in (rest, *table.headers) for unit in units_in(text.lstrip("_"), SPEED_UNITS)]
    named = f"speed ({units[0][0]})" if units else "speed"
    alone = _renamed(table, [named]).choosing(wind.SPEED, 0)
    factor = quantities.speed_factor(alone, wind.SPEED, options)
    return float(number.replace(",", ".")) * (factor or 1.0)
