"""Splitting a table's lines into cells, and telling its data rows from notes and blank lines."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from wflo_mpi.errors import InputError, warn
from wflo_mpi.formats.limits import MOST_TITLE_LINES
from wflo_mpi.formats.tables.column_names import Column, listed
from wflo_mpi.formats.tables.numbers import is_number
from wflo_mpi.formats.tables.units import BRACKETED, squash

DELIMITERS = "\t;,| "
LONGEST_HEADER = 100_000
SPACED_CELL = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?')  # a unit stays with its header
TOTALS = {"total", "totals", "sum", "all", "mean", "average"}

Row = tuple[int, list[str]]  # the line number, counted from 1, and the cells


@dataclass(frozen=True)
class Header:
    delimiter: str
    cells: list[str]  # with what the rows of units, statistics and heights add
    start: int = 0  # the number of lines above it
    end: int = 0  # the number of lines up to the data
    rows: Sequence[list[str]] = ()  # as written: the names, and then the rows that add to them
    units: Sequence[str] = ()


def split_rows(lines: Sequence[str], delimiter: str, start: int = 0) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in enumerate(lines[start:], start + 1):
            yield number, [cell.strip('"') for cell in SPACED_CELL.findall(line)]
        return
    # A line break within a quoted cell becomes a space.
    spaced = [line + " " * (line.count('"') % 2) if '"' in line else line for line in lines[start:]]
    reader = csv.reader([*spaced, ""], delimiter=delimiter, skipinitialspace=True)
    number = start
    for cells in reader:
        if start + reader.line_num > len(lines) > number + 1:
            raise csv.Error(f"the cell that opens on line {number + 1} never ends")
        number = start + reader.line_num
        yield number, cells


def split_line(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for _, cells in split_rows([line[:LONGEST_HEADER]], delimiter) for cell in cells]


def trimmed(cells: Sequence[str]) -> list[str]:
    """Without the empty cells at the end."""
    return list(cells[: max((i + 1 for i, cell in enumerate(cells) if cell.strip()), default=0)])


def data_rows(
    lines: Sequence[str], header: Header, columns: Sequence[Column], path: str | Path, remarks: list[str]
) -> Iterator[Row]:
    """The rows below the header, each at least as wide as it. Comments and footnotes go to `remarks`."""
    width = len(header.cells)
    without_units = [BRACKETED.sub("", cell) for cell in header.cells]
    repeats = [_signature(row) for row in (header.cells, without_units, *header.rows)]
    openings = {next(filter(None, row), "") for row in repeats}
    notes: list[Row] = []
    short = None
    for number, cells in split_rows(lines, header.delimiter, header.end):
        if not (cells and cells[0][:1].isdigit()):  # most rows skip these slower checks
            filled = [cell.strip() for cell in cells if cell.strip()]
            if not filled or _is_comment(cells, width):
                remarks += [" ".join(filled)] * (bool(filled) and len(remarks) < MOST_TITLE_LINES)
                continue
            has_number = any(map(is_number, filled))
            if squash(filled[0]) in openings and _signature(cells) in repeats:
                continue  # files joined end to end repeat their header
            if not has_number and len({i for column in columns for i in column.matches(cells)}) >= 2:
                raise InputError(
                    f"{path}, line {number}: a second table begins, with the headers {listed(filled)}; "
                    "keep one table in a file"
                )
            is_text = len(filled) < max(width, 2) and cells[0].strip() and not has_number
            if is_text or squash(filled[0]) in TOTALS:
                notes.append((number, cells + [""] * width))
                continue
        if len(cells) > width and any(cell.strip() for cell in cells[width:]):
            raise InputError(
                f"{path}, line {number}: {len(cells)} values under {width} headers. "
                "A decimal comma needs semicolons or tabs between the values"
            )
        if notes:  # text amid the data may be a damaged row, so it is judged as one
            yield from notes
            notes.clear()
        if len(cells) < width:
            short, cells = short or number, cells + [""] * width
        yield number, cells
    if notes:
        remarks += [" ".join(cells).strip() for _, cells in notes[:MOST_TITLE_LINES]]
        warn(f"{path}, line {notes[0][0]}: skipped the text below the table, from {notes[0][1][0][:40]!r}")
    if short and header.delimiter == " ":
        warn(
            f"{path}, line {short}: fewer values than the {width} headers. Between spaces, a gap shifts the "
            "values after it into the wrong columns"
        )


def _signature(cells: Sequence[str]) -> list[str]:
    return trimmed([squash(cell) for cell in cells])


def _is_comment(cells: list[str], width: int) -> bool:
    """A row that begins with a name such as #1, or with a spreadsheet's #N/A, is data."""
    first = cells[0].strip()
    return first.startswith("#") and not (
        len(cells) >= width and re.match(r"#(\d+$|N/A|[A-Z/0]+[!?])", first)
    )
