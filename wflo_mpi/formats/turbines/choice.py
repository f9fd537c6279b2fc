"""Choosing one curve from a table that holds several turbines, modes or air densities."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.tables.column_names import Column, listed
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.tables.units import BRACKETED, squash
from wflo_mpi.formats.turbines import columns as turbine
from wflo_mpi.formats.turbines.wasp_wtg import SAME_DENSITY, STANDARD_DENSITY
from wflo_mpi.formats.wind.columns import AT_SPEED

DENSITY_IN_HEADER = re.compile(r"(?<![\d.,])(?:0[.,][89]\d*|1[.,][0-4]\d*)(?![\d.,]| ?[km]w)", re.IGNORECASE)


@dataclass(frozen=True)
class TableOptions:
    """The keys of a turbine's section that say how to read a table."""

    columns: Mapping[Any, str] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    name: str | None = None
    mode: int | str | None = None
    air_density: float | None = None
    rated_kw: float | None = None
    encoding: str | None = None
    sheet: str | None = None


def rows_of_turbine(table: Table, name: str | None) -> Table:
    """A name that is written once holds for the rows below it."""
    labels = np.array(table.texts(turbine.MODEL))
    labels = labels[np.maximum.accumulate(np.where(labels != "", np.arange(len(labels)), 0))]
    names = list(dict.fromkeys(labels.tolist()))
    if len(names) == 1:
        return table
    fitting = [label for label in names if label == name] or [
        n for n in names if squash(n) == squash(name or "?")
    ]
    if not name or len(fitting) != 1:
        near = sorted(names, key=lambda label: squash(name or "")[:3] not in squash(label))
        found = f"turbine.name is {name!r}; it must be" if name else "set turbine.name to"
        raise InputError(f"{table.path}: holds {len(names)} turbines, so {found} one of {listed(near)}")
    note(table.path, turbine=f"{fitting[0]}, of {len(names)}")
    return table.subset(labels == fitting[0])


def rows_of_mode(table: Table, mode: int | str | None) -> Table:
    labels = table.texts(turbine.MODE)
    modes = sorted(set(labels))
    if mode is None and len(modes) > 1:
        warn(f"{table.path}: holds the modes {', '.join(modes)}; using {modes[0]}. Choose with turbine.mode")
    wanted = modes[0] if mode is None else str(mode)
    if wanted not in modes:
        raise InputError(f"{table.path}: turbine.mode is {mode}; it must be one of {', '.join(modes)}")
    note(table.path, mode=wanted)
    return table.subset(np.array(labels) == wanted)


def rows_of_density(table: Table, asked: float | None) -> tuple[Table, float]:
    densities = table.numbers(turbine.DENSITY)
    wanted = asked or STANDARD_DENSITY
    if not (fitting := np.abs(densities - wanted) <= SAME_DENSITY).any():
        choice = listed([f"{density:g}" for density in np.unique(densities)])
        raise InputError(f"{table.path}: holds curves for {choice} kg/m³; set turbine.air_density to one")
    return table.subset(fitting), wanted


def with_own_columns(table: Table, options: TableOptions) -> tuple[Table, float | None]:
    """Of curves that stand side by side, those whose headers have the turbine's name, mode or density."""
    density = None
    mode = "" if options.mode is None or table.has(turbine.MODE) else str(options.mode)
    mode_is_used = not mode
    for column in (turbine.POWER, turbine.THRUST, turbine.SPEED):
        indices = list(table.candidates[column]) or _unnamed(table, column)
        if column.name in options.columns or (len(indices) < 2 and table.has(column)):
            continue
        fitting = _labelled(table, indices, options.name) or indices
        if of_mode := _labelled(table, fitting, f"mode {mode}" if mode.isdecimal() else mode):
            fitting, mode_is_used = of_mode, True
        if column is not turbine.SPEED and (of_density := _of_density(table, fitting, options.air_density)):
            fitting, density = of_density, options.air_density or STANDARD_DENSITY
        if len(fitting) < len(indices):
            table = table.choosing(column, *fitting)
        elif column is turbine.POWER and len(table.found[column]) != 1 and len(indices) > 1:
            raise InputError(
                f"{table.path}: the columns {listed([table.headers[i] for i in indices])} could each be the "
                "power. Choose by turbine.name, mode or air_density, or name it in turbine.columns.power_kw"
            )
    if not mode_is_used:
        raise InputError(f"{table.path}: turbine.mode is {mode}, but the table has no column mode")
    return table, density


def _unnamed(table: Table, column: Column) -> list[int]:
    """Power curves may be headed just by their turbines' names."""
    if column is not turbine.POWER or not table.has(turbine.SPEED):
        return []
    known = {i for c, ranks in table.candidates.items() for i in ranks if c is not AT_SPEED}
    return [index for index, header in enumerate(table.headers) if header and index not in known]


def _labelled(table: Table, indices: list[int], label: str | None) -> list[int]:
    """V90 is not in V900, and a header that is just the label comes before one that goes on."""
    if not (label and (wanted := squash(label))):
        return []
    spaced = r"[\W_]*".join(map(re.escape, wanted))
    within = [
        i for i in indices if re.search(rf"(?<![a-z\d]){spaced}(?![a-z\d])", table.headers[i].casefold())
    ]
    return [i for i in within if squash(BRACKETED.sub("", table.headers[i])) == wanted] or within


def _of_density(table: Table, indices: list[int], asked: float | None) -> list[int]:
    stated = {i: DENSITY_IN_HEADER.findall(table.headers[i]) for i in indices}
    return [
        index
        for index, found in stated.items()
        if found and abs(float(found[-1].replace(",", ".")) - (asked or STANDARD_DENSITY)) <= SAME_DENSITY
    ]
