"""A table that has been read: which header is which column, and its cells as numbers in our units."""

import math
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.limits import Places
from wflo_mpi.formats.tables.cells import Cells, distinct
from wflo_mpi.formats.tables.column_names import BY_VAGUE_NAME, Column, UnknownUnit, best_of, listed
from wflo_mpi.formats.tables.numbers import is_value, tidy, to_number
from wflo_mpi.formats.tables.rows import Header
from wflo_mpi.formats.tables.titles import units_in_title
from wflo_mpi.formats.tables.units import BRACKETED, squash, unit_name, units_in

WITH_UNIT = re.compile(r"([-+\d.,]+) ?(\D+)")  # as in 12 % or 8 m/s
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
    row: str = "line"  # what messages call one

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
        return f"{self.path}, {self.row} {self.lines[row]}"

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

    def choosing(self, column: Column, *indices: int) -> "Table":
        """The table in which only these headers may be the column."""
        return replace(self, candidates=self.candidates | {column: dict.fromkeys(indices, 0)})

    def without(self, column: Column, indices: Container[int]) -> "Table":
        """The table in which these headers may not be the column."""
        kept = {index: rank for index, rank in self.candidates[column].items() if index not in indices}
        return replace(self, candidates=self.candidates | {column: kept})

    def fitting(self, *columns: Column) -> set[int]:
        """The headers that may be any of the columns."""
        return {index for column in columns for index in self.candidates[column]}

    def subset(self, keep: NDArray[np.bool_]) -> "Table":
        return replace(self, lines=self.lines[keep], cells=self.cells.subset(np.flatnonzero(keep)))

    def where(self, conditions: Mapping[str, Any]) -> "Table":
        """The rows that have one of the given values under each given header."""
        keep = np.ones(len(self), bool)
        for name, wanted in conditions.items():
            cells = self.cells[named_index(self.heading, name, f"{self.path}: {self.key}.where")]
            keep &= np.any([rows for _, rows in matching(cells, wanted)], axis=0)
            if not keep.any():
                present = list(dict.fromkeys(cells))
                raise InputError(
                    f"{self.path}: {self.key}.where leaves no row; {name} has the values {listed(present)}"
                )
        if conditions:
            note(self.path, where=f"{keep.sum():,} of {len(self):,} rows")
        return self.subset(keep) if conditions else self

    def stated_factor(self, column: Column) -> float | None:
        """The factor of the unit in the column's header or legend. Raises a ValueError if it does not fit."""
        header = self.header(column)
        if (factor := column.factor(header)) is not None:
            return factor
        if in_legend := units_in(self.legends[self.index(column)], column.units):
            return in_legend[0][1]
        # Databases export a column of units beside the values.
        named = {cell.strip() for index in UNIT.candidates(self.headers) for cell in set(self.cells[index])}
        factors = {column.unit_factor(cell) for cell in named if len(cell) > 1} - {None}
        if len(factors) > 1:
            raise ValueError("a column of units gives it several; convert its values to one")
        if not factors and (unknown := column.unexplained(header)):
            raise UnknownUnit(unknown[0], column)
        return next(iter(factors), None)

    def factor(self, column: Column, remedy: str = "") -> float | None:
        """What the column's unit multiplies its numbers by, if the header, legend or title states one."""
        header = self.header(column)
        example = f"{header} [{next(iter(column.units), '')}]"
        remedy = remedy or f"state the unit in the header or in {self._setting('columns')}, as in {example!r}"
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
        if (parsed := self.values(index)).dtype.kind not in "fiu":
            codes, cells = distinct(self.cells[index])
            values = np.array([self._value(cell, index, column, factor) for cell in cells], float)[codes]
        else:
            with np.errstate(over="ignore"):
                values = parsed.astype(float) * (factor or 1.0)
        missing = np.flatnonzero(~np.isfinite(values))
        if len(missing) and not gaps:
            for row, cell in zip(missing.tolist(), map(str.strip, self.cells[index][missing]), strict=True):
                if cell or blank is None:
                    found = f"{self.headers[index]} is {repr(cell[:40]) if cell else 'empty'}"
                    raise InputError(f"{self.place(row)}: {found}; a number is needed")
        values[missing] = math.nan if gaps else blank
        return values

    def index(self, column: Column) -> int:
        """Where the column stands. A second header that fits is refused, unless it is vague or a copy."""
        indices, choice = self.found[column], self._setting(f"columns.{column.name}")
        if not indices:
            raise InputError(
                f"{self.path}: no column {column.name} among the headers {listed(self.headers)}; "
                f"it may be called {listed([column.name, *column.synonyms][:12])}, or be named in {choice}"
            )
        best, ranks = indices[0], self.candidates[column]
        rivals = [i for i, rank in ranks.items() if i != best and (i in indices or rank < BY_VAGUE_NAME)]
        if len(indices) > 1 or not all(np.array_equal(self.values(i), self.values(best)) for i in rivals):
            names = listed([self.headers[i] for i in sorted([best, *rivals])])
            raise InputError(
                f"{self.path}: the columns {names} could each be {column.name}; keep one, or name it in "
                + choice
            )
        if vague := [self.headers[i] for i in ranks if i not in (best, *rivals)]:
            warn(f"{self.path}: {column.name} is read from {self.headers[best]!r}, not from {listed(vague)}")
        self.candidates[column] = {best: ranks[best]}  # judged once
        return best

    def _setting(self, name: str) -> str:
        return f"{self.key}.{name}" if self.key else name

    def _value(self, cell: str, index: int, column: Column, factor: float | None) -> float:
        text, scale = tidy(cell), factor or 1.0
        if (parts := WITH_UNIT.fullmatch(text)) and (own := column.unit_factor(parts[2])):
            # Under a header such as °W, a cell that names no side of its own lies on that one.
            text, scale = parts[1], -own if scale < 0 and not re.search("[NESW-]", text.upper()) else own
        readings = {mark: number for mark in ".," if not math.isnan(number := to_number(text, mark))}
        if not readings:
            number = column.parse(text) if column.parse else column.labels.get(text.casefold(), math.nan)
            return -number if scale < 0 and not re.search("[NESW-]", text.upper()) else number
        if len(set(readings.values())) == 1:
            return scale * readings.popitem()[1]
        # Between commas or spaces, nobody groups thousands by points; semicolons go with a decimal comma.
        usual = {",": ".", " ": ".", ";": ","}.get(self.heading.delimiter, "?")
        if self.decimal or usual in text:
            return scale * readings[self.decimal or usual]
        row = self.cells[index].tolist().index(cell)
        raise InputError(
            f"{self.place(row)}: {self.headers[index]} is {cell!r}, which is ambiguous: a decimal mark or a "
            f"thousands separator. Use one decimal mark and no separator, or set {self._setting('decimal')}"
        )


def matching(cells: NDArray, wanted: Any) -> list[tuple[Any, NDArray[np.bool_]]]:
    """Each value that `where` gives for a column, with the rows that have it."""
    codes, present = distinct(cells)
    values = wanted if isinstance(wanted, list) else [wanted]
    return [(value, np.array([is_value(cell, value) for cell in present])[codes]) for value in values]


def named_index(header: Header, name: str, setting: str) -> int:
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
    raise InputError(f"{setting} is {name!r}; it must be just one of {listed(header.cells)}")
