"""A turbine's curves as a table of speed, power and thrust, or as one row of a library of turbines."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.turbine import Curve
from wflo_mpi.formats.checks import Places
from wflo_mpi.formats.tables.column_names import Column, listed, look_alikes
from wflo_mpi.formats.tables.numbers import spaced_numbers
from wflo_mpi.formats.tables.positions import DIAMETER, HUB_HEIGHT
from wflo_mpi.formats.tables.reading import NoTable, read_table
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.tables.titles import figures
from wflo_mpi.formats.tables.units import SHARES, SPEED_UNITS, units_in
from wflo_mpi.formats.turbines import choice
from wflo_mpi.formats.turbines import columns as turbine
from wflo_mpi.formats.turbines.choice import TableOptions
from wflo_mpi.formats.turbines.data import TurbineData, power_curve, thrust_curve, while_running
from wflo_mpi.formats.wind.columns import AT_SPEED

COLUMNS = (
    *(turbine.SPEED, turbine.POWER, turbine.THRUST, turbine.BARE_THRUST, turbine.MODE, turbine.MODEL),
    *(turbine.DENSITY, turbine.RATED, turbine.CUT_IN, turbine.CUT_OUT, DIAMETER, HUB_HEIGHT),
)
LEAST_PER_CENT = 10  # no thrust coefficient comes near this
MOST_KW = 50_000  # of any turbine
RELATIVE = re.compile(
    r"[(\[]\s*(?:-|1|%|p\.?u\.?|)\s*[)\]]|%|normali[sz]ed|relative|per.?unit|[ _]pu$|fraction"
)


def read_turbine_table(path: str | Path, options: TableOptions) -> TurbineData:
    table = read_table(
        path,
        *COLUMNS,
        AT_SPEED,
        key="turbine",
        chosen=options.columns,
        encoding=options.encoding,
        sheet=options.sheet,
        keep_all=True,
    ).where(options.where)
    is_library = table.has(turbine.MODEL) and _has_curves_in_rows(table)
    if not (is_library or table.has(turbine.SPEED)):
        raise NoTable(
            f"{path}: no column speed among the headers {listed(table.headers)}; name it in turbine.columns"
        )
    table, density = _one_curve(table, options, is_library)
    speed, kw, places = _row(table) if is_library else _columns(table, options)
    power = power_curve(speed, kw, places)
    thrust = None if is_library else _thrust(table, speed)
    cut_in = _stated(table, turbine.CUT_IN, r"cut.?in(?: wind)?(?: speed)?")
    cut_out = _stated(table, turbine.CUT_OUT, r"cut.?out(?: wind)?(?: speed)?")
    if cut_out and cut_out > power.speed[-1]:
        power = while_running(power, 0.0, cut_out, str(path), "power curve")
        thrust = thrust and while_running(thrust, 0.0, cut_out, str(path), "thrust curve")
    running = power.speed[power.value > 0]
    if running[0] < (cut_in or 0) - 0.5 or running[-1] > (cut_out or math.inf) + 0.5:
        warn(
            f"{path}: has power beyond the cut-in or cut-out speed that it states; the curve is used as given"
        )
    diameter = _stated(table, DIAMETER, r"diameter|durchmesser")
    hub_height = _stated(table, HUB_HEIGHT, r"hub.?height|nabenhöhe")
    density = density or _stated(table, turbine.DENSITY, r"air.?density|luftdichte")
    return TurbineData(power, thrust, diameter, hub_height, Path(str(path).removesuffix(".gz")).stem, density)


def _has_curves_in_rows(table: Table) -> bool:
    """As the Open Energy Database has them, under a header of speeds, or SAM, with bars between values."""
    if table.has(turbine.SPEED):
        return any("|" in cell for index in table.found[turbine.SPEED] for cell in table.cells[index])
    return len(table.found[AT_SPEED]) > 3


def _one_curve(table: Table, options: TableOptions, is_library: bool) -> tuple[Table, float | None]:
    def repeats() -> bool:
        speeds = table.cells[table.found[turbine.SPEED][0]] if not is_library else []
        return is_library or len(speeds) - len(set(speeds)) > min(2, len(speeds) / 4)

    table, density = (table, None) if is_library else choice.with_own_columns(table, options)
    if table.has(turbine.MODEL) and repeats():
        table = choice.rows_of_turbine(table, options.name)
    if table.has(turbine.MODE):
        table = choice.rows_of_mode(table, options.mode)
    elif is_library and options.mode is not None:
        raise InputError(f"{table.path}: turbine.mode is {options.mode}, but the table has no column mode")
    if table.has(turbine.DENSITY) and len(set(table.texts(turbine.DENSITY))) > 1 and repeats():
        table, density = choice.rows_of_density(table, options.air_density)
    if len(table) > 1 and repeats():
        values = {table.headers[index]: sorted(set(cells)) for index, cells in table.cells.items()}
        read = [table.headers[i] for column in COLUMNS[:4] for i in table.candidates[column]]
        few = {
            name: own
            for name, own in values.items()
            if 1 < len(own) <= len(table) / (2 - is_library) and name not in read
        }
        if few or is_library:
            choices = "; ".join(f"{name} is {listed(own)}" for name, own in list(few.items())[:4])
            raise InputError(f"{table.path}: holds several curves; choose one with turbine.where. {choices}")
    if not is_library and len(table.headers) > 3 and table.has(turbine.POWER):
        # Beside other turbines' curves, this one's may leave out their speeds.
        filled = np.array([bool(cell) for cell in table.texts(turbine.POWER)])
        if filled.any() and not filled.all():
            warn(f"{table.place(int(filled.argmin()))}: skipped {np.sum(~filled)} rows that have no power")
            table = table.subset(filled)
    return table, density


def _columns(table: Table, options: TableOptions) -> tuple[Floats, Floats, Places]:
    if not table.has(turbine.POWER) and table.has(turbine.RATED):
        table = table.choosing(turbine.POWER, table.index(turbine.RATED)).choosing(turbine.RATED)
    note(table.path, read_as=f"a table of {len(table)} speeds", speed=table.described(turbine.SPEED))
    return table.numbers(turbine.SPEED), _kilowatts(table, options), table.places


def _kilowatts(table: Table, options: TableOptions) -> Floats:
    header = table.header(turbine.POWER)
    values = table.numbers_at(
        table.index(turbine.POWER), replace(turbine.POWER, units=SHARES), None, None, True
    )
    in_cells = any(cell.endswith("%") for cell in table.texts(turbine.POWER))
    peak = np.nanmax(values, initial=0.0) * (0.01 if "%" in header and not in_cells else 1.0)
    has_unit = units_in(header, turbine.POWER.units)
    if (
        has_unit
        or not 0 < peak <= 1.5
        or not (in_cells or RELATIVE.search(header.casefold()) or options.rated_kw)
    ):
        if options.rated_kw:
            warn(
                f"{table.path}: {header!r} is no share of the rated power, so turbine.rated_kw has no effect"
            )
        note(table.path, power=table.described(turbine.POWER))
        return table.numbers(turbine.POWER)
    rated = options.rated_kw or _stated(table, turbine.RATED, r"(?:rated|nominal) (?:power|capacity)")
    if not rated:
        raise InputError(
            f"{table.path}: {header!r} is a share of the rated power, which the file does not state; "
            "set turbine.rated_kw"
        )
    note(table.path, power=f"column {header!r}, as a share of {rated:g} kW")
    factor = 0.01 if "%" in header else None
    return rated * table.numbers_at(
        table.index(turbine.POWER), replace(turbine.POWER, units=SHARES), factor, None
    )


def _row(table: Table) -> tuple[Floats, Floats, Places]:
    places = Places(table.place(0), lambda _: table.place(0))
    note(table.path, read_as="a library with a row for each turbine")
    if table.has(turbine.SPEED):
        columns = (turbine.SPEED, turbine.POWER)
        speed, kw = (spaced_numbers(table.texts(column)[0].replace("|", " ")) or [] for column in columns)
        if not speed or len(speed) != len(kw):
            raise InputError(f"{places.source}: the speeds and powers must be lists of numbers of one length")
        factors = [table.factor(column) or 1.0 for column in columns]
        return np.array(speed) * factors[0], np.array(kw) * factors[1], places
    indices = [index for index in table.found[AT_SPEED] if table.cells[index][0].strip()]
    if not indices:
        raise InputError(f"{places.source}: this turbine has no power at any speed")
    heads = [re.split(r"(\d+(?:[.,]\d+)?)", table.headers[index], maxsplit=1) for index in indices]
    units = [unit for _, _, rest in heads for unit in units_in(rest, SPEED_UNITS)]
    speeds = [float(number.replace(",", ".")) * (units[0][1] if units else 1.0) for _, number, _ in heads]
    power = np.array([table.numbers_at(index, turbine.POWER, None, None)[0] for index in indices])
    if power.max() > MOST_KW:
        warn(f"{places.source}: the power reaches {power.max():g}, so it is read as W")
        power /= 1000
    return np.array(speeds), power, places


def _thrust(table: Table, speed: Floats) -> Curve | None:
    column = _thrust_column(table)
    if column is None:
        if unread := look_alikes(table.headers, r"thrust|schub"):
            note(table.path, thrust=f"{listed(unread)} is a force, and is not read")
        return None
    ct = table.numbers(column)
    if LEAST_PER_CENT < ct.max() <= 200 and column is turbine.THRUST:
        warn(f"{table.path}: ct reaches {ct.max():g}, so it is read as per cent")
        ct = ct / 100
    note(table.path, thrust=f"column {table.header(column)!r}")
    return thrust_curve(speed, ct, table.places)


def _thrust_column(table: Table) -> Column | None:
    """A column called just "thrust" may be the coefficient or the force."""
    if table.has(turbine.THRUST):
        return turbine.THRUST if any(table.texts(turbine.THRUST)) else None
    if table.has(turbine.BARE_THRUST) and not re.search(r"(?i)\b[km]?n\b", table.header(turbine.BARE_THRUST)):
        return turbine.BARE_THRUST if table.numbers(turbine.BARE_THRUST).max() < LEAST_PER_CENT else None
    return None


def _stated(table: Table, column: Column, name: str) -> float | None:
    """A figure that a column gives in every row, or else the title. One that varies states nothing."""
    if len(table.found[column]) == 1:
        values = table.numbers(column, gaps=True)
        values = np.unique(values[values > 0])
    else:
        stated = figures(table.title, name)
        values = np.unique(
            [float(n.replace(",", ".")) * (column.unit_factor(unit) or 1.0) for n, unit in stated]
        )
    return float(values[0]) if len(values) == 1 and values[0] > 0 else None
