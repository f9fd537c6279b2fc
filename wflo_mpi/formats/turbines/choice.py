"""Telling apart the turbines, modes and air densities of one table: by its rows, or side by side."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from wflo_mpi.errors import InputError
from wflo_mpi.formats.tables.column_names import Column, listed
from wflo_mpi.formats.tables.numbers import lone_number
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.tables.units import BRACKETED, squash
from wflo_mpi.formats.turbines.columns import BANDS, DENSITY, MODE, MODEL, POWER, SOUND, SPEED, THRUST

CURVES = (POWER, THRUST, SPEED, SOUND, BANDS)
DENSITY_IN_HEADER = re.compile(r"(?<![\d.,])(0[.,][89]\d*|1[.,][0-4]\d*)(?![\d.,]| ?[km]w)( ?kg\S*)?", re.I)
MODE_IN_HEADER = re.compile(r"(?<![a-z])mod(?:e|us)[\W_]*([a-z]*\d+[a-z]*)", re.IGNORECASE)


def of_turbine(table: Table, name: str | None, in_rows: bool) -> Table:
    table = _side_by_side(table, _labelled(table, name)).get(name, table) if name else table
    if not (in_rows and table.has(MODEL)) or len(turbines := _by_rows(table, MODEL)) == 1:
        return table
    fitting = [n for n in turbines if n == name] or [n for n in turbines if squash(n) == squash(name or "?")]
    if not name or len(fitting) != 1:
        near = sorted(turbines, key=lambda label: squash(name or "")[:3] not in squash(label))
        found = f"turbine.name is {name!r}; it must be" if name else "set turbine.name to"
        raise InputError(f"{table.path}: holds {len(turbines)} turbines, so {found} one of {listed(near)}")
    return turbines[fitting[0]]


def by_mode(table: Table, wanted: int | str | None) -> dict[str, Table]:
    """Every mode, or just the one that is wanted."""
    labels = {i: found[1] if (found := MODE_IN_HEADER.search(h)) else "" for i, h in enumerate(table.headers)}
    if wanted is not None and not str(wanted).isdecimal() and wanted not in labels.values():
        labels |= _labelled(table, str(wanted))
    modes = _by_rows(table, MODE) if table.has(MODE) else _side_by_side(table, labels)
    if wanted is not None and str(wanted) not in modes:
        raise InputError(f"{table.path}: turbine.mode is {wanted}; its modes are {listed(list(modes))}")
    return (modes or {"": table}) if wanted is None else {str(wanted): modes[str(wanted)]}


def by_density(table: Table, in_rows: bool) -> dict[float | None, Table]:
    if in_rows and table.has(DENSITY):
        values = table.numbers(DENSITY)
        return {float(value): table.subset(values == value) for value in np.unique(values)}
    # A figure in a header may be part of a turbine's name, unless it has its unit or alone sets it apart.
    stems = [squash(DENSITY_IN_HEADER.sub("", BRACKETED.sub("", header))) for header in table.headers]
    powers = list(table.candidates[POWER])
    if len({stems[i] for i in powers}) != 1 or not (
        stems.count(stems[powers[0]]) > 1 or "kg" in table.headers[powers[0]].casefold()
    ):
        return {None: table}
    stated = enumerate(map(DENSITY_IN_HEADER.findall, table.headers))
    return _side_by_side(
        table, {i: lone_number(found[-1][0]) if found else None for i, found in stated}, True
    )


def _by_rows(table: Table, column: Column) -> dict[str, Table]:
    """A label that is written once holds for the rows below it."""
    labels = np.array(table.texts(column))
    labels = labels[np.maximum.accumulate(np.where(labels != "", np.arange(len(labels)), 0))]
    return {label: table.subset(labels == label) for label in dict.fromkeys(labels.tolist())}


def _side_by_side(table: Table, labels: Mapping[int, Any], share_sound: bool = False) -> dict[Any, Table]:
    """By its label. Curves share a column of which they have none, but one's sound is not another's."""
    curves = {labels[index]: table for index in table.candidates[POWER] if index in labels}
    apart = (SOUND, BANDS) if len(table.candidates[POWER]) > 1 and not share_sound else ()
    for label, column in itertools.product(list(curves), CURVES):
        own = [index for index in table.candidates[column] if labels.get(index, ...) == label]
        if len(own) < len(table.candidates[column]) and (own or column in apart):
            curves[label] = curves[label].choosing(column, *own)
    return curves


def _labelled(table: Table, label: str) -> dict[int, str]:
    """V90 is not in V900, and a header that is just the label comes before one that goes on."""
    within = r"(?<![a-z\d])" + r"[\W_]*".join(map(re.escape, squash(label) or "?")) + r"(?![a-z\d])"
    found = []
    for column in CURVES:
        own = [i for i in table.candidates[column] if re.search(within, table.headers[i].casefold())]
        found += [i for i in own if squash(BRACKETED.sub("", table.headers[i])) == squash(label)] or own
    return dict.fromkeys(found, label)
