"""The one reader of tables: CSV and its relatives, and workbooks, as people save them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.errors import InputError, note
from wflo_mpi.formats.limits import MOST_TITLE_LINES
from wflo_mpi.formats.tables.cells import Cells, parse_cells, read_sheets, split_line
from wflo_mpi.formats.tables.column_names import BY_PATTERN, Column, listed
from wflo_mpi.formats.tables.numbers import decimal_marks, is_number
from wflo_mpi.formats.tables.rows import Header, data_rows, find_header, first_lines, rows_above
from wflo_mpi.formats.tables.table import Table, named_index
from wflo_mpi.formats.tables.titles import legends
from wflo_mpi.formats.tables.units import BRACKETED
from wflo_mpi.formats.text import NoTable

DELIMITERS = "\t;,| "
SAMPLED_CELLS = 3000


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
    key: str = "",
    chosen: Mapping[Any, str] | None = None,
    unnamed: Sequence[Column] = (),
) -> Table:
    """A table, with those of the columns that it has.

    `chosen` gives the header of a column by the column's name, and `key` is the config section that it is
    from. A file with no header is accepted if it has just the `unnamed` columns.
    """
    dialect, chosen, prefix = dialect or Dialect(), chosen or {}, f"{key}." * bool(key)
    sought = [_as_chosen(column, chosen.get(column.name)) for column in columns]
    text, header = _sheet(path, sought, dialect, prefix)
    if not (header := header or _implied_header(text, unnamed, dialect)):
        raise NoTable(
            f"{path}: found no header that names any of {listed([column.name for column in columns][:8])}; "
            f"the file begins {text.strip().splitlines()[0][:60]!r}. Name its headers in {prefix}columns, or "
            f"set {prefix}delimiter or {prefix}header_row"
        )
    # Each copy of a long text takes time, so the rows are cut out once, with the break before them.
    top = re.match(rf"(?:.*\n){{0,{header.end - 1}}}.*", text) if header.end else None
    above = top[0].split("\n") if top else []
    end = next(end for end in range(len(text), 0, -1) if text[end - 1] != "\n")
    body = text[top.end() : end] if top else "\n" + text[:end]
    if dialect.header_row is None and (lost := rows_above(above[: header.start], header, sought)):
        raise InputError(
            f"{path}, line {lost[0]}: {len(lost)} rows of numbers stand above the header; to leave them out, "
            f"set {prefix}header_row to {header.start + 1}"
        )
    body, numbers, remarks = data_rows(body, header, sought, path)
    title = "\n".join([*above[: header.start], *remarks[:MOST_TITLE_LINES]])
    legend, delimiter = legends(title, header.cells), header.delimiter
    candidates = _candidates(header, legend, columns, chosen, path, prefix)
    first = [split_line(line, delimiter) for _, line in first_lines(body, SAMPLED_CELLS // len(legend) + 21)]
    read = {index for ranks in candidates.values() for index in ranks}
    proven = decimal_marks(cell for row in first for index, cell in enumerate(row) if index in read)
    if dialect.decimal and proven and dialect.decimal not in proven:
        raise InputError(
            f"{path}: {prefix}decimal is {dialect.decimal!r}, but its numbers have {min(proven)!r}"
        )
    # Even a column that is not read may show the convention.
    proven = proven or decimal_marks(cell for row in first for cell in row) - {delimiter}
    decimal = dialect.decimal or (min(proven) if len(proven) == 1 else None)
    cells = parse_cells(body, numbers, first, len(legend), read, delimiter, decimal, path)
    return Table(path, key, title, header, legend, numbers, candidates, cells, decimal)


def table_from(
    arrays: Mapping[str, NDArray],
    path: str | Path,
    *columns: Column,
    legends: Sequence[str] = (),
    key: str = "",
    chosen: Mapping[Any, str] | None = None,
) -> Table:
    """A table of arrays of one length, by their headers."""
    header, legend = Header(",", list(arrays)), list(legends) or [""] * len(arrays)
    values = [one.astype(str).astype(object) if one.dtype.kind in "OSUb" else one for one in arrays.values()]
    cells = Cells(list(values), lambda index: values[index].astype(str).astype(object))
    candidates = _candidates(header, legend, columns, chosen or {}, path, f"{key}.")
    return Table(path, key, "", header, legend, np.arange(len(values[0])) + 1, candidates, cells, ".")


def _as_chosen(column: Column, name: str | None) -> Column:
    if name is None:
        return column
    literal = rf"^{re.escape(name.strip().casefold())}$"
    return Column(name, (BRACKETED.sub("", name), *column.synonyms), pattern=literal, labels=column.labels)


def _sheet(
    path: str | Path, columns: list[Column], dialect: Dialect, prefix: str
) -> tuple[str, Header | None]:
    """The text and the header of the sheet that is named, or else of the only one that fits."""
    sheets = read_sheets(path, dialect.encoding)
    setting = prefix + ("sheet" if prefix.startswith(("wind", "turbine")) else "layer")
    if dialect.sheet not in (None, *sheets):
        choice = "only a workbook has sheets" if "" in sheets else f"it must be one of {listed(list(sheets))}"
        raise InputError(f"{path}: {setting} is {dialect.sheet!r}; {choice}")
    headers = {
        name: find_header(text, columns, dialect.delimiter or DELIMITERS, dialect.header_row)
        for name, text in sheets.items()
        if dialect.sheet in (None, name) and re.search(r"\S", text)
    }
    if not headers:
        raise InputError(f"{path}: the {'sheet' if dialect.sheet else 'file'} is empty")
    fits = {
        name: min(header.fit[1:3], (True, 2)) if header else (False, 0) for name, header in headers.items()
    }
    best = [name for name, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1:
        raise InputError(
            f"{path}: the sheets {listed(best)} could each hold the table; name one in {setting}"
        )
    if best[0]:
        note(path, sheet=best[0])
    return sheets[best[0]], headers[best[0]]


def _implied_header(text: str, unnamed: Sequence[Column], dialect: Dialect) -> Header | None:
    first = next((line for _, line in first_lines(text, MOST_TITLE_LINES) if not line.startswith("#")), "")
    for delimiter in dialect.delimiter or DELIMITERS:
        cells = split_line(first, delimiter)
        if unnamed and len(cells) == len(unnamed) and all(map(is_number, cells)) and not dialect.header_row:
            return Header(delimiter, [column.name for column in unnamed])
        if dialect.header_row == 0 and len(cells) > 1:
            return Header(delimiter, [f"column {index + 1}" for index in range(len(cells))])
    return None


def _candidates(
    header: Header,
    legend: list[str],
    columns: Sequence[Column],
    chosen: Mapping,
    path: str | Path,
    prefix: str,
) -> dict[Column, dict[int, int]]:
    """For each column, the rank of each header that fits it."""
    setting, names = f"{path}: {prefix}columns", [column.name for column in columns]
    if unknown := [name for name in chosen if name not in names]:
        raise InputError(f"{setting} names {listed(unknown)}; the columns are {listed(names)}")
    for own in chosen.values():  # a name may add the unit that its header lacks, as in Easting [ft]
        if own not in header.cells and (bare := own.rpartition("[")[0].strip()) and bare in header.cells:
            header.cells[header.cells.index(bare)] = own
    taken = {name: named_index(header, own, f"{setting}.{name}") for name, own in chosen.items()}
    if len(set(taken.values())) < len(taken):
        raise InputError(f"{setting} gives one header to two columns; each needs its own")
    free = ["" if index in taken.values() else cell for index, cell in enumerate(header.cells)]

    def by_legend(column: Column) -> dict[int, int]:
        """A header that is only a code, such as CH1Avg, is known by its legend."""
        said = (i for i, text in enumerate(legend) if re.search(column.pattern or "(?!)", text.casefold()))
        return {i: BY_PATTERN for i in said if free[i] and not column.excludes(f"{free[i]} {legend[i]}")}

    return {c: {taken[c.name]: 0} if c.name in taken else c.candidates(free) or by_legend(c) for c in columns}
