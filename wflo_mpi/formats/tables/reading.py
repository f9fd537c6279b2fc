"""The one reader of tables: CSV and its relatives, and workbooks, as people save them."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.tables.column_names import BY_PATTERN, Column, listed
from wflo_mpi.formats.tables.header_rows import find_header
from wflo_mpi.formats.tables.numbers import is_number
from wflo_mpi.formats.tables.rows import DELIMITERS, Header, data_rows, split_line
from wflo_mpi.formats.tables.sheets import read_sheets
from wflo_mpi.formats.tables.table import SAMPLED_CELLS, UNIT, Table, named_index
from wflo_mpi.formats.tables.titles import legends
from wflo_mpi.formats.tables.units import BRACKETED


class NoTable(InputError):
    """A text in which no header was found."""


@dataclass(frozen=True)
class Dialect:
    """What the config says of how a table is written. What is None is told from the file."""

    encoding: str | None = None
    sheet: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None


def read_table(
    path: str | Path,
    *columns: Column,
    dialect: Dialect | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    key: str = "",
    chosen: Mapping[Any, str] | None = None,
    **options: Any,
) -> Table:
    """Read those of the columns that the file has, from the `sheet` that has most. See `table_of`."""
    if dialect:
        encoding, sheet = dialect.encoding, dialect.sheet
    sheets = read_sheets(path, encoding)
    setting = f"{key}.sheet" if key else "sheet"
    if encoding and "" not in sheets:
        warn(f"{path}: a workbook states its own encoding, so {encoding} has no effect")
    if sheet is not None and sheet not in sheets:
        choice = "only a workbook has sheets" if "" in sheets else f"it must be one of {listed(list(sheets))}"
        raise InputError(f"{path}: {setting} is {sheet!r}; {choice}")
    if sheet is None and len(sheets) > 1:
        scores = {name: _header(lines, columns, chosen or {}, path)[1] for name, lines in sheets.items()}
        sheet = max(scores, key=lambda name: scores[name][1:3])
        if others := [name for name, score in scores.items() if name != sheet and score[1] and score[2] > 1]:
            warn(f"{path}: read the sheet {sheet!r}, not {listed(others)}; choose with {setting}")
    name = sheet or next(iter(sheets), "")
    if name:
        note(path, sheet=name)
    return table_of(sheets.get(name, []), path, *columns, key=key, chosen=chosen, **options)


def table_of(
    lines: list[str],
    path: str | Path,
    *columns: Column,
    key: str = "",
    chosen: Mapping[Any, str] | None = None,
    unnamed: Sequence[Column] = (),
    also: Sequence[str] = (),
    keep_all: bool = False,
) -> Table:
    """The table in some lines of text.

    `chosen` gives the header of a column by the column's name, and `key` is the config section that it is
    from. A file with no header is accepted if it has just the `unnamed` columns. The cells of other columns
    are kept for the headers in `also`, or for all with `keep_all`.
    """
    chosen = chosen or {}
    prefix = f"{key}." if key else ""
    if unknown := [name for name in chosen if name not in (column.name for column in columns)]:
        names = listed([column.name for column in columns])
        raise InputError(f"{path}: {prefix}columns names {listed(unknown)}; the columns are {names}")
    header = _header(lines, columns, chosen, path)[0] or _implied_header(lines, unnamed, columns, path)
    title = "\n".join(lines[: header.start])
    _warn_of_rows_above(lines[: header.start], header, path)
    legend = legends(title, header.cells)
    taken = {
        column: named_index(header, chosen[column.name], f"{prefix}columns.{column.name}", path)
        for column in columns
        if column.name in chosen
    }
    if len(set(taken.values())) < len({column.name for column in taken}):
        raise InputError(f"{path}: {prefix}columns gives one header to two columns; each needs its own")
    free = ["" if index in taken.values() else cell for index, cell in enumerate(header.cells)]
    candidates = {c: {taken[c]: 0} if c in taken else _candidates(c, free, legend) for c in columns}
    kept = {index for ranks in candidates.values() for index in ranks}
    kept.update(index for column in taken for index in column.candidates(free))
    kept.update(UNIT.candidates(free))
    kept.update(named_index(header, name, f"{prefix}where", path) for name in also)
    cells: dict[int, list[str]] = {index: [] for index in (range(len(free)) if keep_all else kept)}
    numbers: list[int] = []
    sample: list[str] = []
    remarks: list[str] = []
    try:
        for number, row in data_rows(lines, header, columns, path, remarks):
            numbers.append(number)
            if len(sample) < SAMPLED_CELLS:
                sample += row
            for index, column_cells in cells.items():
                column_cells.append(row[index])
    except csv.Error as error:
        raise _not_a_table(path, error) from error
    if not numbers:
        raise InputError(f"{path}: no rows below the header {listed(header.cells)}")
    title = "\n".join([title, *remarks])
    return Table(path, key, title, header, legends(title, header.cells), numbers, candidates, cells, sample)


def _header(
    lines: list[str], columns: Sequence[Column], chosen: Mapping[Any, str], path: str | Path
) -> tuple[Header | None, tuple[bool, bool, int, bool]]:
    def as_chosen(column: Column) -> Column:
        name = chosen[column.name]
        literal = rf"^{re.escape(name.strip().casefold())}$"
        return Column(
            name, (BRACKETED.sub("", name), *column.synonyms), pattern=literal, labels=column.labels
        )

    try:
        return find_header(lines, [as_chosen(c) if c.name in chosen else c for c in columns])
    except csv.Error as error:
        raise _not_a_table(path, error) from error


def _not_a_table(path: str | Path, error: csv.Error) -> InputError:
    cause = str(error) if "never ends" in str(error) else "a cell is far too long"
    return InputError(f"{path}: not a table ({cause}); look for an unclosed quotation mark")


def _candidates(column: Column, headers: list[str], legend: list[str]) -> dict[int, int]:
    """A header that is only a code, such as CH1Avg, is known by its legend."""
    ranks = column.candidates(headers)
    if ranks or not column.pattern:
        return ranks
    return {
        index: BY_PATTERN
        for index, (header, text) in enumerate(zip(headers, legend, strict=True))
        if header and re.search(column.pattern, text.casefold()) and not column.excludes(f"{header} {text}")
    }


def _warn_of_rows_above(title: list[str], header: Header, path: str | Path) -> None:
    rows = [split_line(line[:1000], header.delimiter) for line in title]
    numeric = [
        number for number, row in enumerate(rows, 1) if sum(map(is_number, row)) > max(len(row) / 2, 1)
    ]
    if len(numeric) > 1:
        warn(
            f"{path}, line {numeric[0]}: skipped {len(numeric)} rows of numbers above the header, "
            f"which is on line {header.start + 1}"
        )


def _implied_header(
    lines: list[str], unnamed: Sequence[Column], columns: Sequence[Column], path: str | Path
) -> Header:
    first = next((line for line in lines if line.strip() and not line.startswith("#")), None)
    if first is None:
        raise InputError(f"{path}: the file is empty")
    for delimiter in DELIMITERS:
        cells = split_line(first, delimiter)
        if len(cells) == len(unnamed) and all(map(is_number, cells)):
            return Header(delimiter, [column.name for column in unnamed])
    raise NoTable(
        f"{path}: found no header that names any of {listed([column.name for column in columns][:8])}; "
        f"the file begins {first[:60]!r}"
    )
