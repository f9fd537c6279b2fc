"""The one reader of tables: CSV and its relatives, and workbooks, as people save them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.limits import MOST_TITLE_LINES
from wflo_mpi.formats.tables.cells import Cells, parse_cells, read_sheets, split_line
from wflo_mpi.formats.tables.column_names import BY_PATTERN, Column, listed
from wflo_mpi.formats.tables.header_rows import Header, Line, find_header
from wflo_mpi.formats.tables.numbers import decimal_marks, is_number, tidy
from wflo_mpi.formats.tables.table import Table, named_index, setting
from wflo_mpi.formats.tables.titles import legends
from wflo_mpi.formats.tables.units import BRACKETED, is_unit, squash
from wflo_mpi.formats.text import NoTable

DELIMITERS = "\t;,| "
TOTAL = r'(?i:(?:totals?|sum|summe|gesamt|all|mean|average)[:" ]*(?![^\n\t;,| ]))'
NO_COMMENT = re.compile(r"#(\d+$|N/A|[A-Z/0]+[!?])")  # a name such as #1, or a spreadsheet's error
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
    encoding: str | None = None,
    sheet: str | None = None,
    also: Sequence[str] = (),
    keep_all: bool = False,
    lines: list[str] | None = None,
) -> Table:
    """A table, with those of the columns that it has.

    `chosen` gives the header of a column by the column's name, and `key` is the config section that it is
    from. A file with no header is accepted if it has just the `unnamed` columns.
    """
    dialect, chosen = dialect or Dialect(encoding, sheet), chosen or {}
    sought = [_as_chosen(c, chosen[c.name]) if c.name in chosen else c for c in columns]
    sheets = read_sheets(path, dialect.encoding) if lines is None else {"": "\n".join(lines)}
    text, header = _sheet(sheets, sought, dialect, path, key)
    header = header or _implied_header(text, unnamed, columns, dialect, path, key)
    *above, body = (text + "\n" * header.end).split("\n", header.end)
    if dialect.header_row is None:
        _refuse_rows_above(above[: header.start], header, sought, path, key)
    body, numbers, remarks = _data_rows(body, header, sought, path)
    if not len(numbers):
        raise InputError(f"{path}: no rows below the header {listed(header.cells)}")
    title = "\n".join([*above[: header.start], *remarks[:MOST_TITLE_LINES]])
    legend = legends(title, header.cells)
    candidates = _candidates(header, legend, columns, chosen, path, key)
    first = [
        split_line(line, header.delimiter) for _, line in _head(body, SAMPLED_CELLS // len(header.cells) + 20)
    ]
    decimal = dialect.decimal or _decimal_mark(first, candidates, header.delimiter)
    cells = parse_cells(body, numbers, first, len(header.cells), header.delimiter, decimal, path)
    return Table(path, key, title, header, legend, numbers, candidates, cells, decimal, bool(dialect.decimal))


def table_of(lines: list[str], path: str | Path, *columns: Column, **options: Any) -> Table:
    return read_table(path, *columns, lines=lines, **options)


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
    values = [
        array.astype(str).astype(object) if array.dtype.kind in "OSUb" else array for array in arrays.values()
    ]
    cells = Cells(list(values), lambda index: values[index].astype(str).astype(object))
    candidates = _candidates(header, legend, columns, chosen or {}, path, key)
    return Table(path, key, "", header, legend, np.arange(len(values[0])) + 1, candidates, cells, ".", True)


def _as_chosen(column: Column, name: str) -> Column:
    literal = rf"^{re.escape(name.strip().casefold())}$"
    return Column(name, (BRACKETED.sub("", name), *column.synonyms), pattern=literal, labels=column.labels)


def _head(text: str, count: int) -> list[Line]:
    """Those of the first lines that hold anything."""
    lines = zip(range(1, count + 1), re.finditer("^.*", text, re.MULTILINE), strict=False)
    return [(number, line[0]) for number, line in lines if re.search(r'[^\s;,|"]', line[0])]


def _sheet(
    sheets: dict[str, str], columns: Sequence[Column], dialect: Dialect, path: str | Path, key: str
) -> tuple[str, Header | None]:
    """The text and the header of the sheet that is named, or else of the only one that fits."""
    choice = setting(key, "sheet" if key.startswith(("wind", "turbine")) else "layer")
    if dialect.sheet is not None and dialect.sheet not in sheets:
        allowed = (
            "only a workbook has sheets" if "" in sheets else f"it must be one of {listed(list(sheets))}"
        )
        raise InputError(f"{path}: {choice} is {dialect.sheet!r}; {allowed}")
    count = MOST_TITLE_LINES + min(dialect.header_row or 0, 10**6)
    headers = {
        name: find_header(_head(text, count), columns, dialect.delimiter or DELIMITERS, dialect.header_row)
        for name, text in sheets.items()
        if dialect.sheet in (None, name) and dialect.header_row != 0
    }
    fits = {name: header.fit[1:3] for name, header in headers.items() if header}
    filled = [name for name, text in sheets.items() if dialect.sheet in (None, name) and text.strip()]
    if (
        len(rivals := [name for name, fit in fits.items() if fit >= (True, 2)] or ([] if fits else filled))
        > 1
    ):
        raise InputError(
            f"{path}: the sheets {listed(rivals)} could each hold the table; name one in {choice}"
        )
    if not filled:
        raise InputError(f"{path}: the {'file' if dialect.sheet is None else 'sheet'} is empty")
    name = max(fits, key=fits.__getitem__, default=filled[0])
    if name:
        note(path, sheet=name)
    return sheets[name], headers.get(name)


def _implied_header(
    text: str,
    unnamed: Sequence[Column],
    columns: Sequence[Column],
    dialect: Dialect,
    path: str | Path,
    key: str,
) -> Header:
    if dialect.header_row:
        raise InputError(
            f"{path}: {setting(key, 'header_row')} is {dialect.header_row}, but that line is empty"
        )
    first = next((line for _, line in _head(text, MOST_TITLE_LINES) if not line.startswith("#")), "")
    for delimiter in dialect.delimiter or DELIMITERS:
        cells = split_line(first, delimiter)
        if unnamed and len(cells) == len(unnamed) and all(map(is_number, cells)):
            return Header(delimiter, [column.name for column in unnamed])
        if dialect.header_row == 0 and len(cells) > 1:
            return Header(delimiter, [f"column {index + 1}" for index in range(len(cells))])
    raise NoTable(
        f"{path}: found no header that names any of {listed([column.name for column in columns][:8])}; "
        f"the file begins {first[:60]!r}. Name its headers in {setting(key, 'columns')}, or set "
        "delimiter or header_row"
    )


def _names_columns(cells: list[str], columns: Sequence[Column]) -> bool:
    return (
        not any(map(is_number, cells)) and len({i for column in columns for i in column.matches(cells)}) > 1
    )


def _refuse_rows_above(
    title: list[str], header: Header, columns: Sequence[Column], path: str | Path, key: str
) -> None:
    """A title may list figures, but rows like the table's own would be lost."""
    rows = [split_line(line[:1000], header.delimiter) for line in title]
    numeric = [n for n, row in enumerate(rows) if sum(map(is_number, row)) > max(sum(map(bool, row)) / 2, 1)]
    if len(numeric) > 1 and (
        len(rows[numeric[-1]]) == len(header.cells)
        or any(_names_columns(row, columns) for row in rows[: numeric[0]])
    ):
        raise InputError(
            f"{path}, line {numeric[0] + 1}: {len(numeric)} rows of numbers stand above the header on line "
            f"{header.start + 1}; to leave them out, set {setting(key, 'header_row')} to {header.start + 1}"
        )


def _data_rows(
    text: str, header: Header, columns: Sequence[Column], path: str | Path
) -> tuple[str, NDArray, list[str]]:
    """The text below the header without what is no data, the number of each line left, and the remarks."""
    text, width, gap = "\n" + text.rstrip("\n"), len(header.cells), re.escape(header.delimiter)
    # Few lines need a look: comments, totals, and those with no cell that begins as a number does.
    odd = re.compile(rf'\n(?!"?\d)(?:(?=[ "]*(?:#|{TOTAL}))|(?!(?:[^\n]*?{gap})??[ "]*[-+]?\d))(.*)')
    bare = [BRACKETED.sub("", cell) for cell in header.cells]
    repeats = [_signature(row) for row in (header.cells, bare, *header.rows)]
    dropped: dict[int, re.Match[str]] = {}  # by their numbers
    notes: dict[int, re.Match[str]] = {}  # dropped unless data follows: amid it, they may be damaged rows
    remarks = []
    number, position, previous = header.end + 1, 0, header.end
    for line in odd.finditer(text):
        number, position = number + text.count("\n", position, line.start()), line.start()
        notes, previous = notes if number == previous + 1 else {}, number
        cells, stands_apart = (
            split_line(line[1], header.delimiter),
            number - 1 in dropped or number - 1 in notes,
        )
        filled = list(filter(None, cells))
        if not filled or _signature(cells) in repeats:  # files joined end to end repeat their header
            dropped[number] = line
        elif cells[0].startswith("#") and not (len(cells) >= width and NO_COMMENT.match(cells[0])):
            dropped[number] = line
            remarks.append(" ".join(filled))
        elif _names_columns(cells, columns) or (stands_apart and len(cells) == width > 1 and _units(cells)):
            has_data = len(dropped) + len(notes) < number - header.end - 1
            if has_data or not _is_translation(cells, header, columns):
                raise InputError(
                    f"{path}, line {number}: a second table begins, with {listed(filled)}; keep one in a file"
                )
            dropped, notes = dropped | notes | {number: line}, {}
        elif re.fullmatch(TOTAL, filled[0]) or (cells[0] and _is_note(filled, header, stands_apart)):
            notes[number] = line
        else:
            notes = {}
    last = number + text.count("\n", position) - 1
    if notes and previous == last:
        warn(
            f"{path}, line {min(notes)}: skipped the text below the table, from {notes[min(notes)][1][:40]!r}"
        )
        remarks += [line[1] for line in notes.values()]
        dropped |= notes
    if remarks:
        note(path, skipped=f"{len(remarks):,} lines of comments and notes")
    edges = [0, *(edge for number in sorted(dropped) for edge in dropped[number].span()), len(text)]
    kept = "".join(text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True))
    return kept[1:], np.delete(np.arange(last + 1), list(dropped))[header.end + 1 :], remarks


def _units(cells: Sequence[str]) -> set[str]:
    """A lone letter may be a compass point."""
    texts = (*(cell for cell in cells if len(cell) > 1), *BRACKETED.findall(" ".join(cells)))
    return set(filter(is_unit, texts))


def _is_translation(cells: list[str], header: Header, columns: Sequence[Column]) -> bool:
    """A register may give its header again in another language."""
    places = ((column.matches(cells), column.candidates(header.cells)) for column in columns)
    is_alike = all(set(own) <= set(first) for own, first in places if first)
    return is_alike and _units(cells) <= _units(header.cells)


def _is_note(filled: list[str], header: Header, stands_apart: bool) -> bool:
    """A word or two straight below the data may be the name in a row that lacks its numbers."""
    is_short = len(filled) < max(len(header.cells), 2) or header.delimiter == " "
    is_name = 0 < len(re.findall(r"\S*\w\S*", " ".join(filled))) < 3 and not stands_apart
    return is_short and not is_name and not any(map(is_number, filled))


def _signature(cells: Sequence[str]) -> list[str]:
    return list(filter(None, map(squash, cells)))


def _candidates(
    header: Header,
    legend: list[str],
    columns: Sequence[Column],
    chosen: Mapping[Any, str],
    path: str | Path,
    key: str,
) -> dict[Column, dict[int, int]]:
    """For each column, the rank of each header that fits it."""
    choice = setting(key, "columns")
    if unknown := [name for name in chosen if name not in (column.name for column in columns)]:
        names = listed([column.name for column in columns])
        raise InputError(f"{path}: {choice} names {listed(unknown)}; the columns are {names}")
    for own in chosen.values():  # a name may add the unit that its header lacks, as in Easting [ft]
        bare, _, unit = own.rpartition("[")
        if unit.endswith("]") and own not in header.cells and bare.strip() in header.cells:
            header.cells[header.cells.index(bare.strip())] = own
    taken = {name: named_index(header, own, f"{choice}.{name}", path) for name, own in chosen.items()}
    if len(set(taken.values())) < len(taken):
        raise InputError(f"{path}: {choice} gives one header to two columns; each needs its own")
    free = ["" if index in taken.values() else cell for index, cell in enumerate(header.cells)]

    def by_legend(column: Column) -> dict[int, int]:
        """A header that is only a code, such as CH1Avg, is known by its legend."""
        said = [
            (i, text) for i, text in enumerate(legend) if free[i] and not column.excludes(f"{free[i]} {text}")
        ]
        return {
            i: BY_PATTERN for i, text in said if column.pattern and re.search(column.pattern, text.casefold())
        }

    return {c: {taken[c.name]: 0} if c.name in taken else c.candidates(free) or by_legend(c) for c in columns}


def _decimal_mark(
    rows: list[list[str]], candidates: Mapping[Column, Mapping[int, int]], delimiter: str
) -> str | None:
    """The mark that the first rows prove, in the columns that are read or else in any."""
    read = {index for ranks in candidates.values() for index in ranks}
    proven = decimal_marks(tidy(cell) for row in rows for index, cell in enumerate(row) if index in read)
    proven = proven or decimal_marks(tidy(cell) for row in rows for cell in row) - {delimiter}
    return proven.pop() if len(proven) == 1 else None
