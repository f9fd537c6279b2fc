"""Which lines of a text are a table's header, which its data, and which are titles, comments and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.limits import MOST_TABLE_COLUMNS, MOST_TITLE_LINES
from wflo_mpi.formats.tables.cells import split_line
from wflo_mpi.formats.tables.column_names import Column, listed
from wflo_mpi.formats.tables.numbers import is_number, tidy
from wflo_mpi.formats.tables.units import BRACKETED, HEIGHT, is_unit, squash, states_unit

JUDGED_ROWS = 15
STATISTICS = {"avg", "mean", "smp", "std", "sd", "max", "min", "tot", "wvc", "tmx", "tmn"}
SRW_NAMES = {"temperature", "temp", "pressure", "pres", "speed", "velocity", "direction", "dir"}
TOTAL = r'(?i:(?:totals?|sum|summe|gesamt|all|mean|average)[:" ]*(?![^\n\t;,| ]))'
NO_COMMENT = re.compile(r"#(\d+$|N/A|[A-Z/0]+[!?])")  # a name such as #1, or a spreadsheet's error

Rows = list[tuple[int, list[str]]]  # the line number, counted from 1, and the cells


@dataclass(frozen=True)
class Header:
    delimiter: str
    cells: list[str]  # with what the rows of units, statistics and heights add
    start: int = 0  # the number of lines above it
    end: int = 0  # the number of lines up to the data
    rows: Sequence[list[str]] = ()  # as written: the names, and then the rows that add to them
    # Do the rows below line up, do they hold values, how many columns are named, has the first row a value?
    fit: tuple[bool, bool, int, bool] = (False, False, 0, False)


def first_lines(text: str, count: int) -> list[tuple[int, str]]:
    """Those that hold anything, with their numbers."""
    lines = zip(range(1, count + 1), re.finditer("^.*", text, re.MULTILINE), strict=False)
    return [(number, line[0]) for number, line in lines if re.search(r'[^\s;,|"]', line[0])]


def find_header(text: str, columns: Sequence[Column], delimiters: str, row: int | None) -> Header | None:
    """The line and the delimiter that fit the rows below them best. `row` settles the line."""
    best, head = None, first_lines(text, MOST_TITLE_LINES + (row or 0))
    for position, (number, line) in enumerate(head):
        if best and best.fit[0] and best.fit[2] > 1 and number > best.end:
            if number > best.end + 3 * JUDGED_ROWS:
                break
            cells = split_line(line, best.delimiter)
            if len(cells) == len(best.cells) and any(map(is_number, cells)):
                continue  # one of that header's rows
        if number != row and (row is not None or not re.search(r"(?<!\d)[^\W\d_]", line)):
            continue  # the T of a time stamp is no name
        following = head[position + 1 : position + 1 + JUDGED_ROWS]
        for delimiter in delimiters:
            names = split_line(line.lstrip("# "), delimiter)[:MOST_TABLE_COLUMNS]
            matches = [(column, index) for column in columns for index in column.matches(names)]
            if not names or (not row and all(is_number(names[index]) for _, index in matches)):
                continue
            below = [(own, split_line(one, delimiter)) for own, one in following]
            above = split_line(head[position - 1][1], delimiter) if position else []
            header = _with_additions(Header(delimiter, names, number - 1, number), above, below)
            rows = [cells for own, cells in below if own > header.end and not cells[0].startswith("# ")]
            fit = _fit(header.cells, matches, rows)
            if delimiter == " " and "\t" not in line and any("\t" in one for _, one in following[3:4]):
                fit = (False, *fit[1:])  # a sentence may have as many words as a row has cells
            if not row and any(_is_header(cells, columns) for cells in takewhile(_is_text, rows)):
                fit = (False, False, *fit[2:])  # a register may give its header again in another language
            if best is None or fit > best.fit:
                best = replace(header, fit=fit)
    return best


def _fit(
    headers: list[str], matches: list[tuple[Column, int]], rows: list[list[str]]
) -> tuple[bool, bool, int, bool]:
    def has_value(row: list[str]) -> bool:
        cells = [(column, tidy(row[index])) for column, index in matches if index < len(row)]
        return any(re.match(r"[-+]?[.,]?\d", c) or c.casefold() in column.labels for column, c in cells)

    valued = [row for row in rows if not _is_text(row) and (has_value(row) or not matches)]
    width = max((index + 1 for index, cell in enumerate(headers) if cell), default=0)
    fitting = sum(1 < width <= len(row) and not any(row[len(headers) :]) for row in valued)
    named = min(len({column for column, _ in matches}), len({index for _, index in matches}))
    return 3 * fitting >= max(len(valued), 1), bool(valued), named, bool(valued) and valued[0] is rows[0]


def _with_additions(header: Header, above: list[str], below: Rows) -> Header:
    """Units, statistics and heights may each have a row of their own."""
    names, end, is_spaced, has_units = header.cells, header.end, header.delimiter == " ", False
    cells, rows = [" ".join(name.split()) for name in names], [names]
    for number, row in below[:3]:
        if not has_units and _is_unit_row(row):
            # Between spaces, the columns that have no unit leave no trace. They are the time stamp's.
            added = [""] * (len(names) - len(row)) * is_spaced + [cell.strip("()[]# ") for cell in row]
            has_units = True
        elif _is_height_row(row, names, has_units):
            unit = "ft" if re.search("ft|feet", row[0].casefold()) else "m"
            added = [f"{cell} {unit}" if is_number(cell) else cell * _is_height(cell) for cell in row]
        elif set(map(squash, filter(None, row))) <= STATISTICS:
            added = row
        else:
            break
        cells, rows, end = _joined(cells, added), [*rows, row], number
    if not names[0] and re.match(r"\d{4}-\d\d-\d\d", next((row[0] for own, row in below if own > end), "")):
        cells[0] = "time"  # pandas leaves its index without a header
    repeats = len(set(filter(None, names))) < sum(map(bool, names))
    if len(above) == len(names) > 1 and not has_units and all(is_unit(cell) or cell in "-" for cell in above):
        cells = _joined(cells, [cell.strip("()[]") for cell in above])
    elif repeats and not is_spaced and sum(map(bool, above)) > 1 and _is_text(above):
        groups = [next(filter(None, above[index::-1]), "") for index in range(len(names))]
        cells = [f"{group} {cell}".strip() if cell else "" for group, cell in zip(groups, cells, strict=True)]
    return replace(header, cells=cells, end=end, rows=rows)


def _is_height(cell: str) -> bool:
    return bool(HEIGHT.fullmatch(cell.strip("()[] ")))


def _joined(cells: list[str], added: list[str]) -> list[str]:
    return [f"{c} [{a}]" if a else c for c, a in zip(cells, added + [""] * len(cells), strict=False)]


def _is_unit_row(cells: list[str]) -> bool:
    is_data = any(
        (is_number(c) and c != "(1)") or re.match(r"[-+]?\d+[-/.:°]\d+[-/.:°' ]\d", c) for c in cells
    )
    quantities = [cell for cell in cells if re.fullmatch(r"[-+]?[\d.,]+ ?\D+", cell)]
    return not is_data and len(quantities) < 2 and any(states_unit(c) and not _is_height(c) for c in cells)


def _is_height_row(row: list[str], names: list[str], below_units: bool) -> bool:
    filled = list(filter(None, row))
    if filled and re.match(r"\W*(?:measurement )?(?:height|höhe)", filled[0].casefold()):
        return len(filled) > 1 and all(is_number(cell) or _is_height(cell) for cell in filled[1:])
    if re.search(r"speed|spd|\bws|dir|\bwd", " ".join(names).casefold()) and all(map(_is_height, filled)):
        return True
    # SAM's .srw marks its row of heights only by its place.
    kinds = [squash(name) for name in names if name]
    if not (below_units and set(kinds) <= SRW_NAMES and all(map(is_number, filled))):
        return False
    at = [{cell for kind, cell in zip(kinds, row, strict=False) if kind[0] in first} for first in ("sv", "d")]
    return bool(at[0] & at[1] - {"0"}) or {"t", "p"} <= {kind[0] for kind in kinds} and len(set(filled)) < 3


def rows_above(title: list[str], header: Header, columns: Sequence[Column]) -> list[int]:
    """The lines of a title that are rows like the table's own. Other figures do no harm there."""
    rows = [split_line(line[:1000], header.delimiter) for line in title]
    found = [n for n, row in enumerate(rows, 1) if sum(map(is_number, row)) > max(sum(map(bool, row)) / 2, 1)]
    if len(found) < 2:
        return []
    is_headed = any(_is_header(row, columns) for row in rows[: found[0]])
    return found if is_headed or len(rows[found[-1] - 1]) == len(header.cells) else []


def data_rows(
    text: str, header: Header, columns: Sequence[Column], path: str | Path
) -> tuple[str, NDArray, list[str]]:
    """Of the lines below the header, each after a break: those of data, their numbers, and the remarks."""
    width, gap = len(header.cells), re.escape(header.delimiter)
    # Few lines need a look: comments, totals, and those with no cell that begins as a number does.
    odd = re.compile(rf'\n(?!"?\d)(?:(?=[ "]*(?:#|{TOTAL}))|(?!(?:[^\n]*?{gap})??[ "]*[-+]?\d))(.*)')
    bare = [BRACKETED.sub("", cell) for cell in header.cells]
    repeats = [list(filter(None, map(squash, row))) for row in (header.cells, bare, *header.rows)]
    dropped: dict[int, re.Match[str]] = {}  # by their numbers
    notes: dict[int, re.Match[str]] = {}  # dropped unless data follows: amid it, they may be damaged rows
    remarks, number, position, previous = [], header.end + 1, 0, header.end
    for line in odd.finditer(text):
        number, position = number + text.count("\n", position, line.start()), line.start()
        notes, previous = notes if number == previous + 1 else {}, number
        cells = split_line(line[1], header.delimiter)
        filled, is_apart = list(filter(None, cells)), number - 1 in dropped or number - 1 in notes
        if not filled or list(filter(None, map(squash, cells))) in repeats:  # as in files joined end to end
            dropped[number] = line
        elif cells[0].startswith("#") and not (len(cells) >= width and NO_COMMENT.match(cells[0])):
            dropped[number] = line
            remarks.append(" ".join(filled))
            if len(cells) == width and re.fullmatch(r"#[^\W\d]\S*", cells[0]) and not _is_text(cells):
                warn(f"{path}, line {number}: skipped as a comment, since {cells[0]} begins with #")
        elif _is_header(cells, columns) or (is_apart and len(cells) == width > 1 and _units(cells)):
            raise InputError(f"{path}, line {number}: a second table begins, with {listed(filled)}; keep one")
        elif re.fullmatch(TOTAL, filled[0]) or (cells[0] and _is_note(filled, header, is_apart)):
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
    if len(dropped) == last - header.end:
        raise InputError(f"{path}: no rows below the header {listed(header.cells)}")
    edges = [0, *(edge for number in sorted(dropped) for edge in dropped[number].span()), len(text)]
    kept = "".join(text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True))
    return kept, np.delete(np.arange(last + 1), list(dropped))[header.end + 1 :], remarks


def _is_text(cells: list[str]) -> bool:
    return not any(map(is_number, cells))


def _is_header(cells: list[str], columns: Sequence[Column]) -> bool:
    return _is_text(cells) and len({index for column in columns for index in column.matches(cells)}) > 1


def _units(cells: list[str]) -> bool:
    return any(len(cell) > 1 and is_unit(cell) for cell in cells)  # a lone letter may be a compass point


def _is_note(filled: list[str], header: Header, is_apart: bool) -> bool:
    """A word or two straight below the data may be the name in a row that lacks its numbers."""
    is_short = len(filled) < max(len(header.cells), 2) or header.delimiter == " "
    is_name = 0 < len(re.findall(r"\S*\w\S*", " ".join(filled)[:1000])) < 3 and not is_apart
    return is_short and not is_name and _is_text(filled)
