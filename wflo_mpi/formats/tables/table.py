"""A table that has been read: which header is which column, and its cells as numbers in our units."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.checks import Places
from wflo_mpi.formats.tables.cells import Cells
from wflo_mpi.formats.tables.column_names import BY_VAGUE_NAME, Column, UnknownUnit, best_of, listed
from wflo_mpi.formats.tables.header_rows import Header
from wflo_mpi.formats.tables.numbers import decimal_marks, is_number, tidy, to_number
from wflo_mpi.formats.tables.titles import units_in_title
from wflo_mpi.formats.tables.units import BRACKETED, squash, unit_name, unit_names, units_in

WITH_UNIT = re.compile(r"^([-+\d.,]+) ?([^\d.,]\D*)$")  # as in 12 % or 8 m/s
UNIT = Column("unit", ("units", "einheit", "uom"), pattern=r"[\W_]units?$")


@dataclass(frozen=True, eq=False)
class Table:
    path: str | Path
    key: str  # the config section that says how to read it, if there is one
    title: str  # the text above the header, with the comments and footnotes below it
    heading: Header
    legends: list[str]  # what the title says of each header
    lines: NDArray  # the line number of each row
    candidates: dict[Column, dict[int, int]]  # the rank of each header that fits a column, by its index
    cells: Cells
    decimal: str | None  # the mark that the config states or the first rows prove
    states_decimal: bool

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

    def values(self, index: int) -> NDArray:
        """A column as it was parsed: numbers, with NaN for gaps, or dates, or else text."""
        return self.cells.typed(index)

    def attributes(self) -> list[dict[str, str]]:
        """For each row, its cells by their headers."""
        named = {name: self.cells[index].tolist() for index, name in enumerate(self.headers) if name}
        return [dict(zip(named, row, strict=True)) for row in zip(*named.values(), strict=True)]

    def choosing(self, column: Column, *indices: int) -> "Table":
        """The table in which only these headers may be the column."""
        return replace(self, candidates=self.candidates | {column: dict.fromkeys(indices, 0)})

    def subset(self, keep: NDArray[np.bool_]) -> "Table":
        return replace(self, lines=self.lines[keep], cells=self.cells.subset(np.flatnonzero(keep)))

    def where(self, conditions: Mapping[str, Any]) -> "Table":
        """The rows that have one of the given values under each given header."""
        keep = np.ones(len(self), bool)
        for name, wanted in conditions.items():
            cells = self.cells[named_index(self.heading, name, f"{self.key}.where", self.path)]
            values = {_comparable(str(value)) for value in (wanted if isinstance(wanted, list) else [wanted])}
            keep &= _each(cells, lambda cell: _comparable(cell) in values) > 0  # noqa: B023
            if not keep.any():
                raise InputError(
                    f"{self.path}: {self.key}.where leaves no row; "
                    f"{name} has the values {listed(list(dict.fromkeys(cells)))}"
                )
        if conditions:
            note(self.path, where=f"{keep.sum():,} of {len(self):,} rows")
        return self.subset(keep) if conditions else self

    def stated_factor(self, column: Column) -> float | None:
        """The factor of the unit in the column's header or legend. Raises a ValueError if it does not fit."""
        index = self.index(column)
        header = self.headers[index]
        factor = column.factor(header)
        if factor is None and (in_legend := units_in(self.legends[index], column.units)):
            return in_legend[0][1]
        if factor is None and (in_cells := self._units_in_cells(column)):
            if len(in_cells) > 1:
                raise ValueError("a column of units gives it several; convert its values to one")
            return in_cells.pop()
        for text in column.unexplained(header) if factor is None else ():
            raise UnknownUnit(f"the unit {text} is not one of {unit_names(column.units)}")
        return factor

    def _units_in_cells(self, column: Column) -> set[float]:
        """Databases export a column of units beside the values."""
        named = {cell.strip() for index in UNIT.candidates(self.headers) for cell in set(self.cells[index])}
        return {factor for cell in named if len(cell) > 1 and (factor := column.unit_factor(cell))}

    def factor(self, column: Column, remedy: str = "") -> float | None:
        """What the column's unit multiplies its numbers by, if the header, legend or title states one."""
        header = self.header(column)
        example = f"{header} [{next(iter(column.units), '')}]"
        remedy = (
            remedy or f"state the unit in the header or in {setting(self.key, 'columns')}, as in {example!r}"
        )
        try:
            stated = self.stated_factor(column)
        except ValueError as error:
            raise InputError(f"{self.path}, column {header!r}: {error}; {remedy}") from error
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
            raise InputError(
                f"{self.path}: {self.headers[index]!r} names a side, and its numbers have minus signs too; "
                "remove one or the other"
            )
        return self.numbers_at(index, column, factor, blank, gaps)

    def numbers_at(
        self, index: int, column: Column, factor: float | None, blank: float | None, gaps: bool = False
    ) -> Floats:
        parsed = self.values(index)
        if parsed.dtype.kind in "fiu":
            with np.errstate(over="ignore"):
                values = parsed.astype(float) * (factor or 1.0)
        else:
            decimal = self._decimal_mark(index)
            values = _each(self.cells[index], lambda cell: _value(cell, decimal, column, factor))
        missing = np.flatnonzero(~np.isfinite(values))
        if len(missing) and not gaps:
            for row, cell in zip(missing, map(str.strip, self.cells[index][missing]), strict=True):
                if cell or blank is None:
                    found = repr(cell[:40]) if cell else "empty"
                    raise InputError(
                        f"{self.place(row)}: {self.headers[index]} is {found}; a number is needed"
                    )
        values[missing] = math.nan if gaps else blank
        return values

    def index(self, column: Column) -> int:
        """Where the column stands. A second header that fits is refused, unless it is vague or a copy."""
        indices, choice = self.found[column], setting(self.key, f"columns.{column.name}")
        if not indices:
            raise InputError(
                f"{self.path}: no column {column.name} among the headers {listed(self.headers)}; "
                f"it may be called {listed([column.name, *column.synonyms][:12])}, or be named in {choice}"
            )
        rivals = [i for i, rank in self.candidates[column].items() if i in indices or rank < BY_VAGUE_NAME]
        if len(indices) > 1 or any(
            i != indices[0] and not np.array_equal(self.values(i), self.values(indices[0])) for i in rivals
        ):
            raise InputError(
                f"{self.path}: the columns {listed([self.headers[i] for i in rivals])} could each be "
                f"{column.name}; keep one, or name it in {choice}"
            )
        own, vague = (
            self.headers[indices[0]],
            [self.headers[i] for i in self.candidates[column] if i not in rivals],
        )
        if vague:
            warn(f"{self.path}: {column.name} is read from {own!r}, not from {listed(vague)}")
        self.candidates[column] = {indices[0]: self.candidates[column][indices[0]]}  # judged once
        return indices[0]

    def _decimal_mark(self, index: int) -> str:
        """A column of text may prove its own, as where a workbook mixes typed numbers with pasted ones."""
        if self.decimal and self.states_decimal:
            return self.decimal
        cells = list(dict.fromkeys(self.cells[index]))
        marked = {
            cell: number
            for cell in cells[:: len(cells) // 5000 + 1]
            if re.search("[.,]", number := WITH_UNIT.sub(r"\1", tidy(cell))) and is_number(number)
        }
        proven = decimal_marks(marked.values()) or set(self.decimal or "")
        marks = set(re.findall("[.,]", "".join(marked.values())))
        # Between commas or spaces, nobody groups thousands by points; semicolons go with a decimal comma.
        usual = {",": ".", " ": ".", ";": ","}.get(self.heading.delimiter, "")
        if len(proven) == 1 or (not proven and marks <= {usual}):
            return proven.pop() if proven else usual or "."
        row = next(
            row
            for row, cell in enumerate(self.cells[index])
            if marked.get(cell, usual).strip("0123456789+-") != usual
        )
        raise InputError(
            f"{self.place(row)}: {self.headers[index]} is {self.cells[index][row]!r}, which is ambiguous: a "
            "decimal mark or a thousands separator. Use one decimal mark and no separator, or set "
            + setting(self.key, "decimal")
        )


def setting(key: str, name: str) -> str:
    """How a message names a key of the section that a table is read for."""
    return f"{key}.{name}" if key else name


def _each(cells: NDArray, convert: Callable[[str], float]) -> Floats:
    """Most cells of a long column repeat."""
    import pandas as pd

    codes, distinct = pd.factorize(cells)
    return np.array([convert(cell) for cell in distinct], dtype=float)[codes]


def named_index(header: Header, name: str, key: str, path: str | Path) -> int:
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
    raise InputError(f"{path}: {key} is {name!r}; it must be just one of {listed(header.cells)}")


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
    return unicodedata.normalize("NFC", cell).strip().casefold() if math.isnan(number) else number
