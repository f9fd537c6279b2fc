"""A table that has been read: which header is which column, and its cells as numbers in our units."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.checks import Places
from wflo_mpi.formats.tables.column_names import Column, UnknownUnit, best_of, listed
from wflo_mpi.formats.tables.numbers import decimal_marks, is_number, tidy, to_number
from wflo_mpi.formats.tables.rows import Header
from wflo_mpi.formats.tables.titles import units_in_title
from wflo_mpi.formats.tables.units import BRACKETED, squash, unit_name, unit_names, units_in

SAMPLED_CELLS = 5000
WITH_UNIT = re.compile(r"([-+\d.,]+) ?(\D+)")  # as in 12 % or 8 m/s
UNIT = Column("unit", ("units", "einheit", "uom"), pattern=r"[\W_]units?$")


@dataclass(frozen=True, eq=False)
class Table:
    path: str | Path
    key: str  # the config section that says how to read it, if there is one
    title: str  # the text above the header, with the comments and footnotes below it
    heading: Header
    legends: list[str]  # what the title says of each header
    lines: list[int]  # the line number of each row
    candidates: dict[Column, dict[int, int]]  # the rank of each header that fits a column, by its index
    cells: dict[int, list[str]]
    sample: list[str]  # cells of all columns in the first rows

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def headers(self) -> list[str]:
        return self.heading.cells

    @cached_property
    def found(self) -> dict[Column, list[int]]:
        """The indices of the headers that fit each column best."""
        return {column: best_of(ranks) for column, ranks in self.candidates.items()}

    def has(self, column: Column) -> bool:
        return bool(self.found[column])

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    @property
    def places(self) -> Places:
        return Places(str(self.path), self.place)

    def header(self, column: Column) -> str:
        return self.headers[self.index(column)]

    def texts(self, column: Column) -> list[str]:
        return [cell.strip() for cell in self.cells[self.index(column)]]

    def attributes(self) -> list[dict[str, str]]:
        """For each row, the cells that were kept, by their headers."""
        named = {self.headers[index]: cells for index, cells in sorted(self.cells.items())}
        return [{name: cells[row] for name, cells in named.items() if name} for row in range(len(self))]

    def choosing(self, column: Column, *indices: int) -> "Table":
        """The table in which only these headers may be the column."""
        return replace(self, candidates=self.candidates | {column: dict.fromkeys(indices, 0)})

    def subset(self, keep: NDArray[np.bool_]) -> "Table":
        rows = np.flatnonzero(keep).tolist()
        cells = {index: [cells[row] for row in rows] for index, cells in self.cells.items()}
        return replace(self, lines=[self.lines[row] for row in rows], cells=cells)

    def where(self, conditions: Mapping[str, Any]) -> "Table":
        """The rows that have one of the given values under each given header, read with `also`."""
        keep = np.ones(len(self), bool)
        for name, wanted in conditions.items():
            cells = self.cells[named_index(self.heading, name, f"{self.key}.where", self.path)]
            values = {_comparable(str(value)) for value in (wanted if isinstance(wanted, list) else [wanted])}
            present = {cell: _comparable(cell) in values for cell in dict.fromkeys(cells)}
            keep &= [present[cell] for cell in cells]
            if not keep.any():
                raise InputError(
                    f"{self.path}: {self.key}.where leaves no row; "
                    f"{name} has the values {listed(list(present))}"
                )
        if conditions:
            note(self.path, where=f"{keep.sum():,} of {len(self):,} rows")
        return self.subset(keep) if conditions else self

    def stated_factor(self, column: Column) -> float | None:
        """The factor of the unit in the column's header or legend. Raises a ValueError if it does not fit."""
        index = self.index(column)
        header, units = self.headers[index], self.heading.units
        factor = column.factor(header)
        if factor is None and (in_legend := units_in(self.legends[index], column.units)):
            return in_legend[0][1]
        if factor is None and (in_cells := self._units_in_cells(column)):
            if len(in_cells) > 1:
                raise ValueError("a column of units gives it several; convert its values to one")
            return in_cells.pop()
        for text in column.unexplained(header) if factor is None else ():
            if text in units[index : index + 1]:
                raise UnknownUnit(f"the unit {text} is not one of {unit_names(column.units)}")
            warn(
                f"{self.path}, column {header!r}: {text} is not a known unit, so it is taken for a remark; "
                f"the units are {unit_names(column.units)}"
            )
        return factor

    def _units_in_cells(self, column: Column) -> set[float]:
        """Databases export a column of units beside the values."""
        named = {cell for index in UNIT.candidates(self.headers) for cell in self.cells.get(index, ())}
        return {factor for cell in named if len(cell) > 1 and (factor := column.unit_factor(cell))}

    def factor(self, column: Column, remedy: str = "state the unit in the header") -> float | None:
        """What the column's unit multiplies its numbers by, if the header, legend or title states one."""
        header = self.header(column)
        try:
            stated = self.stated_factor(column)
        except ValueError as error:
            raise InputError(f"{self.path}, column {header!r}: {error}") from error
        if stated is not None or column.topic is None:
            return stated
        factors = units_in_title(self.title, column)
        names = " and ".join(unit_name(factor, column.units) for factor in factors)
        if len(factors) > 1:
            raise InputError(f"{self.path}: the title mentions {names}; for {header!r}, {remedy}")
        if factors and factors != [1.0]:
            warn(
                f"{self.path}: {header!r} is read as {names}, the unit that the title mentions; "
                f"to confirm or correct it, {remedy}"
            )
        return next(iter(factors), None)

    def described(self, column: Column, factor: float | None = None) -> str:
        """How a column is read, for a note."""
        unit = f" in {unit_name(factor or self.factor(column) or 1.0, column.units)}" if column.units else ""
        return f"column {self.header(column)!r}{unit}"

    def numbers(self, column: Column, blank: float | None = None, gaps: bool = False) -> Floats:
        """The column in our units. Empty cells are refused or take `blank`; `gaps` makes all text NaN."""
        index, factor = self.index(column), self.factor(column)
        if factor and factor < 0 and all(tidy(cell).startswith("-") for cell in self.cells[index]):
            warn(f"{self.path}: {self.headers[index]!r} has minus signs too; they are taken to say the same")
            factor = -factor
        return self.numbers_at(index, column, factor, blank, gaps)

    def numbers_at(
        self, index: int, column: Column, factor: float | None, blank: float | None, gaps: bool = False
    ) -> Floats:
        cells = self.cells[index]
        decimal = self._decimal_mark(index)
        known = {cell: _value(cell, decimal, column, factor) for cell in set(cells)}
        values = np.array([known[cell] for cell in cells], dtype=float)
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            cell = cells[row].strip()
            if not gaps and (cell or blank is None):
                found = f"{cell[:40]!r}" if cell else "empty"
                raise InputError(f"{self.place(row)}: {self.headers[index]} is {found}; a number is needed")
            values[row] = math.nan if gaps else blank
        return values

    def index(self, column: Column) -> int:
        """Where the column stands. Two that fit equally are refused, and a lesser rival gets a warning."""
        indices = self.found[column]
        setting = f"{self.key or 'the config'}{'.' if self.key else ' under '}columns.{column.name}"
        if not indices:
            raise InputError(
                f"{self.path}: no column {column.name} among the headers {listed(self.headers)}; "
                f"it may be called {listed([column.name, *column.synonyms][:12])}, or be named in {setting}"
            )
        if len(indices) > 1:
            raise InputError(
                f"{self.path}: the columns {listed([self.headers[i] for i in indices])} could each be "
                f"{column.name}; keep one, or name it in {setting}"
            )
        if rivals := [self.headers[index] for index in self.candidates[column] if index != indices[0]]:
            warn(
                f"{self.path}: {column.name} is read from {self.headers[indices[0]]!r}, not from "
                f"{listed(rivals)}; to confirm or correct it, name it in {setting}"
            )
            self.candidates[column] = {indices[0]: 0}  # said once
        return indices[0]

    @cached_property
    def _marks(self) -> dict[int, tuple[set[str], set[str]]]:
        return {}

    def _marked(self, index: int) -> tuple[set[str], set[str]]:
        """A sample of a column's cells that hold a point or a comma, and the marks proven to be decimal."""
        if index not in self._marks:
            cells = [cell for cell in self.cells[index] if "." in cell or "," in cell]
            sample = set(map(tidy, cells[:: len(cells) // SAMPLED_CELLS + 1]))
            self._marks[index] = sample, decimal_marks(sample)
        return self._marks[index]

    def _decimal_mark(self, index: int) -> str:
        marked, proven = self._marked(index)
        if not marked:
            return "."
        sought = {i for ranks in self.candidates.values() for i in ranks}
        proven = proven or set().union(*(self._marked(i)[1] for i in sought))
        if not proven:  # even a column that is not read may show the convention
            proven = decimal_marks(map(tidy, self.sample)) - {self.heading.delimiter}
        if len(proven) == 1:
            return next(iter(proven))
        commas = {cell for cell in marked if "," in cell and is_number(cell)}
        if not commas:
            return "."
        if self.heading.delimiter == ";" and not proven:
            return ","
        row = next(row for row, cell in enumerate(self.cells[index]) if tidy(cell) in commas)
        raise InputError(
            f"{self.place(row)}: {self.headers[index]} is {self.cells[index][row]!r}, and the comma is "
            "ambiguous: a decimal mark or a thousands separator. Use one decimal mark, and no separator"
        )


def named_index(header: Header, name: str, setting: str, path: str | Path) -> int:
    """The header that a setting names: whole, or without what rows of units and brackets add."""
    spellings = (
        header.cells,
        header.rows[0] if header.rows else [],
        [BRACKETED.sub("", cell) for cell in header.cells],
        [cell.partition("|")[0] for cell in header.cells],  # windPRO's headers go on after a bar
    )
    for same in (str.strip, squash):
        for cells in spellings:
            if len(indices := [i for i, cell in enumerate(cells) if same(cell) == same(name)]) == 1:
                return indices[0]
    raise InputError(f"{path}: {setting} is {name!r}; it must be just one of {listed(header.cells)}")


def _value(cell: str, decimal: str, column: Column, factor: float | None) -> float:
    number = to_number(cell, decimal)
    if math.isnan(number):
        cell = tidy(cell)
        number = to_number(cell, decimal)
    if not math.isnan(number):
        return number * (factor or 1.0)
    if (parts := WITH_UNIT.fullmatch(cell)) and (own_factor := column.unit_factor(parts[2])):
        number = to_number(parts[1], decimal) * own_factor
    elif column.parse:
        number = column.parse(cell)
    else:
        return column.labels.get(cell.casefold(), math.nan)
    # Under a header such as °W, a cell that names no side of its own lies on that one.
    return -number if factor and factor < 0 and not re.search("[NESW-]", cell.upper()) else number


def _comparable(cell: str) -> float | str:
    number = to_number(tidy(cell).replace(",", "."), ".")
    return cell.strip().casefold() if math.isnan(number) else number
