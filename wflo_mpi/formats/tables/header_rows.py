"""Finding a table's header by how well it fits the rows below it, with the rows that add to it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from wflo_mpi.formats.limits import MOST_TABLE_COLUMNS
from wflo_mpi.formats.tables.cells import split_line
from wflo_mpi.formats.tables.column_names import Column
from wflo_mpi.formats.tables.numbers import is_number, tidy
from wflo_mpi.formats.tables.units import (
    BRACKETED,
    DEGREES,
    HEIGHT,
    SPEED_UNITS,
    is_foreign_unit,
    is_unit,
    squash,
    units_in,
)

JUDGED_ROWS = 15
STATISTICS = {"avg", "mean", "smp", "std", "sd", "max", "min", "tot", "wvc", "tmx", "tmn"}
SRW_NAMES = {"temperature", "temp", "pressure", "pres", "speed", "velocity", "direction", "dir"}

Line = tuple[int, str]  # its number, counted from 1, and its text


@dataclass(frozen=True)
class Header:
    delimiter: str
    cells: list[str]  # with what the rows of units, statistics and heights add
    start: int = 0  # the number of lines above it
    end: int = 0  # the number of lines up to the data
    rows: Sequence[list[str]] = ()  # as written: the names, and then the rows that add to them
    # Whether the rows below line up with it, whether they hold values, how many columns it names, and
    # whether the first of them holds values.
    fit: tuple[bool, bool, int, bool] = (False, False, 0, False)


def find_header(
    head: Sequence[Line], columns: Sequence[Column], delimiters: str, number: int | None = None
) -> Header | None:
    """Of a file's first lines, the one of this `number`, or else the one that fits best."""
    best = None
    for position, (own, line) in enumerate(head):
        if best and best.fit[0] and best.fit[2] > 1 and own > best.end:
            if own > best.end + 3 * JUDGED_ROWS:
                break
            if len(cells := split_line(line, best.delimiter)) == len(best.cells) and any(
                map(is_number, cells)
            ):
                continue  # one of that header's rows
        if own != number and (number or not re.search(r"(?<!\d)[^\W\d_]", line)):  # a stamp's T is no name
            continue
        for delimiter in delimiters:
            names = split_line(line.lstrip("# " if delimiter == " " else "#"), delimiter)[:MOST_TABLE_COLUMNS]
            matches = [(column, index) for column in columns for index in column.matches(names)]
            if not names or (not number and all(is_number(names[index]) for _, index in matches)):
                continue
            below = head[position + 1 : position + 1 + JUDGED_ROWS]
            above = split_line(head[position - 1][1], delimiter) if position else []
            header = _header(names, above, below, delimiter, own, matches)
            if delimiter == " " and "\t" not in line and any("\t" in text for _, text in below[3:4]):
                header = replace(header, fit=(False, *header.fit[1:]))  # a sentence above a table of tabs
            if best is None or header.fit > best.fit:
                best = header
    return best


def _header(
    names: list[str],
    above: list[str],
    lines: Sequence[Line],
    delimiter: str,
    number: int,
    matches: list[tuple[Column, int]],
) -> Header:
    """Units, statistics and heights may each have a row of their own."""
    below = [
        (own, split_line(text, delimiter))
        for own, text in lines
        if not text.startswith("# ") or own == number + 1
    ]
    cells, rows, units, end = [" ".join(name.split()) for name in names], [names], list[str](), number
    for own, row in below[:3]:
        if not units and _is_unit_row(row):
            # Between spaces, the columns that have no unit leave no trace. They are the time stamp's.
            added = units = [cell.strip("()[]# ") for cell in row]
            units[:0] = [""] * (len(names) - len(units)) * (delimiter == " ")
        elif _is_height_row(row, names, bool(units)):
            unit = "ft" if re.search("ft|feet", row[0].casefold()) else "m"
            added = [f"{cell} {unit}" if is_number(cell) else cell * _is_height(cell) for cell in row]
        elif set(map(squash, filter(None, row))) <= STATISTICS:
            added = row
        else:
            break
        cells, rows, end = _joined(cells, added), [*rows, row], own
    data = [row for own, row in below if own > end]
    if not names[0] and data and re.match(r"\d{4}-\d\d-\d\d", data[0][0]):  # pandas's index has no header
        cells[0] = "time"
    groups, filled = list(filter(None, above)), list(filter(None, names))
    if len(above) == len(names) > 1 and not units and all(is_unit(cell) or cell in "-" for cell in above):
        cells = _joined(cells, [cell.strip("()[]") for cell in above])
    elif (
        len(set(filled)) < len(filled)
        and len(groups) > 1
        and delimiter != " "
        and not any(map(is_number, groups))
    ):
        # Headers that repeat are told apart by the row above them.
        groups = [next(filter(None, above[index::-1]), "") for index in range(len(names))]
        cells = [f"{group} {cell}".strip() if cell else "" for group, cell in zip(groups, cells, strict=True)]

    def has_value(row: list[str]) -> bool:
        own = [(column, tidy(row[index])) for column, index in matches if index < len(row)]
        found = any(
            re.match(r"[-+]?[.,]?\d", cell) or cell.casefold() in column.labels for column, cell in own
        )
        return found and any(map(is_number, row))

    valued = list(filter(has_value, data)) if matches else data
    fitting = sum(not any(row[len(cells) :]) and 1 < _width(cells) <= len(row) for row in valued)
    named = min(len({column for column, _ in matches}), len({index for _, index in matches}))
    fit = (3 * fitting >= max(len(valued), 1), bool(valued), named, bool(valued) and valued[0] is data[0])
    return Header(delimiter, cells, number - 1, end, rows, fit)


def _width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _is_height(cell: str) -> bool:
    return bool(HEIGHT.fullmatch(cell.strip("()[] ")))


def _joined(cells: list[str], added: list[str]) -> list[str]:
    return [f"{c} [{a}]" if a else c for c, a in zip(cells, added + [""] * len(cells), strict=False)]


def _is_unit_row(cells: list[str]) -> bool:
    def states_unit(cell: str) -> bool:
        scaled = (
            len(cell) < 25
            and "°" not in cell[1:]
            and (units_in(cell, SPEED_UNITS) or units_in(cell, DEGREES))
        )
        bracketed = BRACKETED.fullmatch(cell) and not _is_height(cell)
        return bool(is_unit(cell) or is_foreign_unit(cell) or cell == "-" or scaled or bracketed)

    is_data = any(
        (is_number(c) and c != "(1)") or re.match(r"[-+]?\d+[-/.:°]\d+[-/.:°' ]\d", c) for c in cells
    )
    quantities = [cell for cell in cells if re.fullmatch(r"[-+]?[\d.,]+ ?\D+", cell)]
    return not is_data and len(quantities) < 2 and any(map(states_unit, cells))


def _is_height_row(row: list[str], names: list[str], below_units: bool) -> bool:
    filled = [cell for cell in row if cell]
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
