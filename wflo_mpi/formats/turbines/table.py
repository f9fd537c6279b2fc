"""A turbine's curves as a table of speed, power and thrust, or as one row of a library of turbines."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.turbine import Curve
from wflo_mpi.formats.limits import Places
from wflo_mpi.formats.tables.column_names import Column, listed
from wflo_mpi.formats.tables.numbers import spaced_numbers
from wflo_mpi.formats.tables.positions import DIAMETER, HUB_HEIGHT
from wflo_mpi.formats.tables.reading import Dialect, NoTable, read_table
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.tables.titles import figures
from wflo_mpi.formats.tables.units import SHARES, units_in
from wflo_mpi.formats.turbines import columns as turbine
from wflo_mpi.formats.turbines.choice import by_density, by_mode, of_turbine
from wflo_mpi.formats.turbines.data import STANDARD_DENSITY, Mode, TurbineData, power_curve, thrust_curve
from wflo_mpi.formats.turbines.sound import loudest_sound
from wflo_mpi.formats.wind.columns import AT_SPEED
from wflo_mpi.formats.wind.quantities import heading_speeds

CURVES = (turbine.SPEED, turbine.POWER, turbine.THRUST, turbine.BARE_THRUST, turbine.SOUND, turbine.BANDS)
FACTS = (turbine.MODE, turbine.MODEL, turbine.DENSITY, turbine.RATED, turbine.CUT_IN, turbine.CUT_OUT)
LEAST_PER_CENT = 10  # no thrust coefficient comes near this
MOST_KW = 50_000  # of any turbine
RELATIVE = re.compile(
    r"[(\[]\s*(?:-|1|%|p\.?u\.?|)\s*[)\]]|%|normali[sz]ed|relative|per.?unit|[ _]pu$|fraction"
)


@dataclass(frozen=True)
class TableOptions:
    """What a turbine's section says of how to read a table."""

    dialect: Dialect = field(default_factory=Dialect)
    columns: Mapping[Any, str] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    name: str | None = None
    mode: int | str | None = None
    rated_kw: float | None = None
    with_sound: bool = False  # sound that is not needed is not read, and so not refused either


def read_turbine_table(path: str | Path, options: TableOptions) -> TurbineData:
    columns = (*CURVES, *FACTS, DIAMETER, HUB_HEIGHT, AT_SPEED)
    table = read_table(path, *columns, key="turbine", chosen=options.columns, dialect=options.dialect).where(
        options.where
    )
    if not (_is_library(table) or table.has(turbine.SPEED)):
        raise NoTable(
            f"{path}: no column speed among the headers {listed(table.headers)}; name it in turbine.columns"
        )
    if not (table.has(turbine.POWER) or _is_library(table)):  # curves may be headed just by their names
        known = table.fitting(*CURVES, *FACTS, DIAMETER, HUB_HEIGHT)
        unnamed = [index for index, header in enumerate(table.headers) if header and index not in known]
        if table.has(turbine.RATED):
            table = table.choosing(turbine.POWER, table.index(turbine.RATED)).choosing(turbine.RATED)
        elif len(unnamed) > 1:
            table = table.choosing(turbine.POWER, *unnamed)
    table = of_turbine(table, options.name, _repeats(table))
    modes = [
        _mode(own, name, density, options)
        for name, of_mode in by_mode(table, options.mode).items()
        for density, own in by_density(of_mode, _repeats(of_mode)).items()
    ]
    diameter = _stated(table, DIAMETER, r"diameter|durchmesser")
    hub_height = _stated(table, HUB_HEIGHT, r"hub.?height|nabenhöhe")
    return TurbineData(modes, diameter, hub_height, Path(str(path).removesuffix(".gz")).stem)


def _is_library(table: Table) -> bool:
    """With a row for each turbine: under a header of speeds, or as SAM has it, with bars between values."""
    if table.has(turbine.SPEED):
        return table.has(turbine.MODEL) and "|" in "".join(table.cells[table.found[turbine.SPEED][0]])
    return table.has(turbine.MODEL) and len(table.found[AT_SPEED]) > 3


def _repeats(table: Table) -> bool:
    """Whether the rows hold several curves. A step at cut-in or cut-out repeats a speed too."""
    if _is_library(table):
        return len(table) > 1
    speeds = table.cells[table.found[turbine.SPEED][0]]
    return len(speeds) - len(set(speeds)) > min(2, len(speeds) / 4)


def _mode(table: Table, name: str, density: float | None, options: TableOptions) -> Mode:
    _require_one_curve(table)
    thrust = None
    if _is_library(table):
        table, power = table.choosing(turbine.BANDS), power_curve(*_row(table))
    else:
        # Beside other curves, this one may leave out their speeds.
        filled = np.array([bool(cell) for cell in table.texts(turbine.POWER)])
        if len(table.headers) > 3 and filled.any() and not filled.all():
            note(table.path, rows_with_no_power=np.sum(~filled))
            table = table.subset(filled)
        note(table.path, read_as=f"a table of {len(table)} speeds", speed=table.described(turbine.SPEED))
        speed = table.numbers(turbine.SPEED)
        power, thrust = power_curve(speed, _kilowatts(table, options), table.places), _thrust(table, speed)
    # A table draws each step as a ramp, which stays if the stated speed lies on it.
    first, last = power.speed[power.value > 0][[0, -1]]
    cut_in = _stated(table, turbine.CUT_IN, r"cut.?in(?: wind)?(?: speed)?") or 0.0
    cut_out = _stated(table, turbine.CUT_OUT, r"cut.?out(?: wind)?(?: speed)?") or math.inf
    cut_in = cut_in if first < cut_in - 0.5 else 0.0
    cut_out = cut_out if last > cut_out + 0.5 else max(cut_out, power.speed[-1])
    density = density or _stated(table, turbine.DENSITY, r"air.?density|luftdichte") or STANDARD_DENSITY
    if not options.with_sound:
        return Mode(power, thrust, name, density, cut_in, cut_out)
    level = _stated(table.choosing(turbine.SOUND), turbine.SOUND, r"sound power(?: level)?|noise level|\blwa")
    return Mode(power, thrust, name, density, cut_in, cut_out, *loudest_sound(table, level))


def _require_one_curve(table: Table) -> None:
    if len(powers := [table.headers[index] for index in table.found[turbine.POWER]]) > 1:
        raise InputError(
            f"{table.path}: the columns {listed(powers)} could each be the power. Choose by turbine.name or "
            "turbine.mode, or name it in turbine.columns.power_kw"
        )
    if _repeats(table):
        read = table.fitting(*CURVES)
        values = {name: sorted(set(table.cells[i])) for i, name in enumerate(table.headers) if i not in read}
        most = len(table) / (2 - _is_library(table))
        few = [f"{name} is {listed(own)}" for name, own in values.items() if 1 < len(own) <= most]
        if few or _is_library(table):
            raise InputError(
                f"{table.path}: holds several curves; choose one with turbine.where. {'; '.join(few[:4])}"
            )


def _kilowatts(table: Table, options: TableOptions) -> Floats:
    header, index = table.header(turbine.POWER), table.index(turbine.POWER)
    as_share, factor = replace(turbine.POWER, units=SHARES), 0.01 if "%" in header else None
    in_cells = any(cell.endswith("%") for cell in table.texts(turbine.POWER))
    is_relative = in_cells or RELATIVE.search(header.casefold()) or options.rated_kw
    peak = np.nanmax(table.numbers_at(index, as_share, factor, None, True), initial=0.0)
    if units_in(header, turbine.POWER.units) or not (is_relative and 0 < peak <= 1.5):
        if options.rated_kw:
            warn(f"{table.path}: {header!r} is no share, so turbine.rated_kw has no effect")
        note(table.path, power=table.described(turbine.POWER))
        return table.numbers(turbine.POWER)
    rated = options.rated_kw or _stated(table, turbine.RATED, r"(?:rated|nominal) (?:power|capacity)")
    if not rated:
        raise InputError(
            f"{table.path}: {header!r} is a share of the rated power, which the file does not state; "
            "set turbine.rated_kw"
        )
    note(table.path, power=f"column {header!r}, as a share of {rated:g} kW")
    return rated * table.numbers_at(index, as_share, factor, None)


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
    speeds, unit = heading_speeds(table)
    if not (indices := [index for index in speeds if table.cells[index][0].strip()]):
        raise InputError(f"{places.source}: this turbine has no power at any speed")
    power = np.array([table.numbers_at(index, turbine.POWER, None, None)[0] for index in indices])
    if power.max() > MOST_KW:
        note(table.path, power="in W")
        power /= 1000
    return np.array([speeds[i] for i in indices]) * (turbine.SPEED.unit_factor(unit) or 1.0), power, places


def _thrust(table: Table, speed: Floats) -> Curve | None:
    column = turbine.THRUST if table.has(turbine.THRUST) else turbine.BARE_THRUST
    if not (table.has(column) and any(table.texts(column))):
        return None
    ct = table.numbers(column)
    if ct.max() > LEAST_PER_CENT and column is turbine.BARE_THRUST:  # it is the force
        return None
    in_per_cent = bool(LEAST_PER_CENT < ct.max() <= 200)
    note(table.path, thrust=f"column {table.header(column)!r}" + " in per cent" * in_per_cent)
    return thrust_curve(speed, ct / 100 if in_per_cent else ct, table.places)


def _stated(table: Table, column: Column, name: str) -> float | None:
    """A figure that a column gives in every row, or else the title. One that varies states nothing."""
    if len(table.found[column]) == 1:
        values = table.numbers(column, gaps=True)
        values = np.unique(values[values > 0])
    else:
        values = np.unique([n * (column.unit_factor(unit) or 1.0) for n, unit in figures(table.title, name)])
    return float(values[0]) if len(values) == 1 and values[0] > 0 else None
