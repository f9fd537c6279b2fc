"""Telling apart the turbines, modes and air densities of one table: by its rows, or side by side."""

import re
from collections.abc import Callable

import numpy as np

from wflo_mpi.errors import InputError
from wflo_mpi.formats.tables.column_names import Column, listed
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.tables.units import BRACKETED, squash
from wflo_mpi.formats.turbines.columns import BANDS, DENSITY, MODE, MODEL, POWER, SOUND, SPEED, THRUST

DENSITY_IN_HEADER = re.compile(r"(?<![\d.,])(0[.,][89]\d*|1[.,][0-4]\d*)(?![\d.,]| ?[km]w)( ?kg\S*)?", re.I)
MODE_IN_HEADER = re.compile(r"(?<![a-z])mod(?:e|us)[\W_]*([a-z]*\d+[a-z]*)", re.IGNORECASE)


def of_turbine(table: Table, name: str | None, in_rows: bool) -> Table:
    table = _side_by_side(table, lambda indices: _labelled(table, indices, name))
    if not (in_rows and table.has(MODEL)) or len(turbines := _by_rows(table, MODEL)) == 1:
        return table
    fitting = [n for n in turbines if n == name] or [n for n in turbines if squash(n) == squash(name or "?")]
    if not name or len(fitting) != 1:
        near = sorted(turbines, key=lambda label: squash(name or "")[:3] not in squash(label))
        found = f"turbine.name is {name!r}; it must be" if name else "set turbine.name to"
        raise InputError(f"{table.path}: holds {len(turbines)} turbines, so {found} one of {listed(near)}")
    return table.subset(turbines[fitting[0]])


def by_mode(table: Table, wanted: int | str | None) -> dict[str, Table]:
    """Every mode, or just the one that is wanted."""
    if table.has(MODE):
        modes = {name: table.subset(rows) for name, rows in _by_rows(table, MODE).items()}
    else:
        powers = list(table.candidates[POWER])
        labels = {found[1]: found[0] for i in powers if (found := MODE_IN_HEADER.search(table.headers[i]))}
        if wanted is not None and not str(wanted).isdecimal() and _labelled(table, powers, str(wanted)):
            labels.setdefault(str(wanted), str(wanted))
        modes = {name: _of_label(table, label) for name, label in labels.items()}
        if plain := [i for i in powers if not MODE_IN_HEADER.search(table.headers[i])]:
            modes[""] = _of_label(table.choosing(POWER, *plain), None) if labels else table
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
    stated = [DENSITY_IN_HEADER.findall(header) for header in table.headers]
    densities = [float(found[-1][0].replace(",", ".")) if found else None for found in stated]

    def of(density: float | None) -> Table:
        return _side_by_side(table, lambda indices: [i for i in indices if densities[i] == density], True)

    return {densities[index]: of(densities[index]) for index in powers}


def _by_rows(table: Table, column: Column) -> dict[str, np.ndarray]:
    """A label that is written once holds for the rows below it."""
    labels = np.array(table.texts(column))
    labels = labels[np.maximum.accumulate(np.where(labels != "", np.arange(len(labels)), 0))]
    return {label: labels == label for label in dict.fromkeys(labels.tolist())}


def _of_label(table: Table, label: str | None) -> Table:
    """With no label, the columns that name no mode."""
    plain = [not MODE_IN_HEADER.search(header) for header in table.headers]
    return _side_by_side(
        table, lambda indices: _labelled(table, indices, label) if label else [i for i in indices if plain[i]]
    )


def _side_by_side(table: Table, pick: Callable[[list[int]], list[int]], share_sound: bool = False) -> Table:
    """Curves share a column of which they have none of their own, but one's sound is not another's."""
    powers = list(table.candidates[POWER])
    is_one_of_several = len(powers) > 1 and bool(pick(powers))
    for column in (POWER, THRUST, SPEED, SOUND, BANDS):
        own = pick(indices := list(table.candidates[column]))
        if own != indices and (own or (column in (SOUND, BANDS) and is_one_of_several and not share_sound)):
            table = table.choosing(column, *own)
    return table


def _labelled(table: Table, indices: list[int], label: str | None) -> list[int]:
    """V90 is not in V900, and a header that is just the label comes before one that goes on."""
    if not (wanted := squash(label or "")):
        return []
    within = re.compile(r"(?<![a-z\d])" + r"[\W_]*".join(map(re.escape, wanted)) + r"(?![a-z\d])")
    indices = [i for i in indices if within.search(table.headers[i].casefold())]
    return [i for i in indices if squash(BRACKETED.sub("", table.headers[i])) == wanted] or indices
