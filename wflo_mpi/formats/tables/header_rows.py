"""Finding a table's header by how well it fits the rows below it, with the rows that add to it."""

import re
from collections.abc import Sequence

from wflo_mpi.formats.limits import MOST_TABLE_COLUMNS, MOST_TITLE_LINES
from wflo_mpi.formats.tables.column_names import Column
from wflo_mpi.formats.tables.numbers import is_number, tidy
from wflo_mpi.formats.tables.rows import DELIMITERS, Header, Row, split_line, trimmed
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

JUDGED_ROWS = 12
MOST_HEADER_LINES = 40  # a register's headers may hold line breaks
STATISTICS = {"avg", "mean", "smp", "std", "sd", "max", "min", "tot", "wvc", "tmx", "tmn"}
SRW_NAMES = {"temperature", "temp", "pressure", "pres", "speed", "velocity", "direction", "dir"}

Score = tuple[bool, bool, int, bool]


def find_header(lines: Sequence[str], columns: Sequence[Column]) -> tuple[Header | None, Score]:
    """The line and delimiter whose cells line up with numbers below them, and then name most columns."""
    best, best_score = None, (False, False, 0, False)
    head = _head(lines)
    for position, (_, _, line) in enumerate(head):
        if best and best_score[0] and best_score[2] > 1 and head[position][0] >= best.end:
            if head[position][0] > best.end + 4 * JUDGED_ROWS:
                break
            cells = split_line(line, best.delimiter)
            if len(cells) == len(best.cells) and any(map(is_number, cells)):
                continue  # one of that header's rows
        if not re.search(r"(?<!\d)[^\W\d_]", line):  # the T of a time stamp is no name
            continue
        for delimiter in DELIMITERS:
            names = split_line(line.lstrip("#") if delimiter != " " else line.lstrip("# "), delimiter)
            if not 0 < len(names) <= MOST_TABLE_COLUMNS:
                continue
            matches = [(column, index) for column in columns for index in column.matches(names)]
            if all(is_number(names[index]) for _, index in matches):
                continue
            below = [
                (end, split_line(text, delimiter))
                for _, end, text in head[position + 1 : position + 4 + JUDGED_ROWS]
            ]
            above = split_line(head[position - 1][2], delimiter) if position else []
            header = _with_additions(names, above, below, delimiter, *head[position][:2])
            rows = [row for end, row in below if end > header.end and not row[0].startswith("# ")]
            score = _score(header, matches, rows)
            if delimiter == " " and "\t" not in line and "\t" in head[min(position + 4, len(head) - 1)][2]:
                score = (False, *score[1:])  # a sentence may have as many words as a row has cells
            if score > best_score:
                best, best_score = header, score
    return best, best_score


def _head(lines: Sequence[str]) -> list[tuple[int, int, str]]:
    """The first rows that hold anything: the lines above each, the lines up to its end, and its text."""
    head, start = [], 0
    while start < min(len(lines), MOST_TITLE_LINES + JUDGED_ROWS):
        end = start + 1
        if lines[start].count('"') % 2 and re.search(r'(?:^|[\t;,|])"[^"]*$', lines[start]):
            following = range(end, min(start + MOST_HEADER_LINES, len(lines)))
            end = next((n + 1 for n in following if lines[n].count('"') % 2), end)
        if (text := " ".join(lines[start:end])).strip(DELIMITERS + '"'):
            head.append((start, end, text))
        start = end
    return head


def _score(header: Header, matches: list[tuple[Column, int]], rows: list[list[str]]) -> Score:
    def has_value(row: list[str]) -> bool:
        cells = [(column, tidy(row[index])) for column, index in matches if index < len(row)]
        return any(re.match(r"[-+]?[.,]?\d", c) or c.casefold() in column.labels for column, c in cells)

    def lines_up(row: list[str]) -> bool:
        return len(trimmed(row)) <= len(header.cells) and 1 < len(trimmed(header.cells)) <= len(row)

    values = [has_value(row) and any(map(is_number, row)) for row in rows]
    fitting = sum(value and lines_up(row) for value, row in zip(values, rows, strict=True))
    named = min(len({column for column, _ in matches}), len({index for _, index in matches}))
    return fitting > 0 and 3 * fitting >= sum(values), any(values), named, any(values[:1])


def _with_additions(
    names: list[str], above: list[str], below: list[Row], delimiter: str, start: int, end: int
) -> Header:
    """Units, statistics and heights may each have a row of their own."""
    cells, rows = [" ".join(name.split()) for name in names], [names]
    units: list[str] = []
    for number, row in below[:3]:
        if not units and _is_unit_row(row):
            units = _aligned([cell.strip("()[]# ") for cell in row], names, delimiter)
            added = units
        elif _is_height_row(row, names, bool(units)):
            unit = "ft" if re.search("ft|feet", row[0].casefold()) else "m"
            added = [f"{cell} {unit}" if is_number(cell) else cell * bool(_is_height(cell)) for cell in row]
        elif (filled := set(map(squash, filter(None, row)))) and filled <= STATISTICS:
            added = row
        else:
            break
        cells, end = _joined(cells, added), number
        rows.append(row)
    first = next((row[0] for number, row in below if number > end), "")
    if not names[0] and re.match(r"\d{4}-\d\d-\d\d", first):  # pandas leaves its index without a header
        cells[0] = "time"
    if len(above) == len(names) > 1 and not units and all(is_unit(c) or c in "-" for c in above):
        cells = _joined(cells, units := [cell.strip("()[]") for cell in above])
    elif delimiter != " " and _is_group_row(above, names):
        groups = [next(filter(None, above[index::-1]), "") for index in range(len(names))]
        cells = [f"{group} {cell}".strip() if cell else "" for group, cell in zip(groups, cells, strict=True)]
    return Header(delimiter, cells, start, end, rows, units)


def _is_height(cell: str) -> bool:
    return bool(HEIGHT.fullmatch(cell.strip("()[] ")))


def _joined(cells: list[str], added: list[str]) -> list[str]:
    return [f"{c} [{a}]" if a else c for c, a in zip(cells, added + [""] * len(cells), strict=False)]


def _aligned(units: list[str], names: list[str], delimiter: str) -> list[str]:
    """Between spaces, the columns that have no unit leave no trace. They are the first: the time stamp's."""
    return [""] * (len(names) - len(units)) + units if delimiter == " " else units


def _is_unit_row(cells: list[str]) -> bool:
    def states_unit(cell: str) -> bool:
        if is_unit(cell) or is_foreign_unit(cell) or cell == "-":
            return True
        scaled = len(cell) < 25 and (units_in(cell, SPEED_UNITS) or units_in(cell, DEGREES))
        return bool(BRACKETED.fullmatch(cell) and not _is_height(cell)) or bool(
            scaled and "°" not in cell[1:]
        )

    is_data = any(
        (is_number(cell) and cell != "(1)") or re.match(r"[-+]?\d+[-/.:°]\d+[-/.:°' ]\d", cell)
        for cell in cells
    )
    quantities = [cell for cell in cells if re.fullmatch(r"[-+]?[\d.,]+ ?\D+", cell)]
    return not is_data and len(quantities) < 2 and any(map(states_unit, cells))


def _is_height_row(row: list[str], names: list[str], below_units: bool) -> bool:
    filled = [cell for cell in row if cell]
    if filled and re.match(r"\W*(?:measurement )?(?:height|höhe)", filled[0].casefold()):
        return len(filled) > 1 and all(is_number(cell) or _is_height(cell) for cell in filled[1:])
    is_wind = any(re.search("speed|spd|^ws|dir|^wd", name.casefold()) for name in names)
    if is_wind and filled and all(map(_is_height, filled)):
        return True
    # SAM's .srw marks its row of heights only by its place.
    kinds = [squash(name) for name in trimmed(names)]
    if not (below_units and set(kinds) <= SRW_NAMES and filled and all(map(is_number, filled))):
        return False
    at = [{cell for kind, cell in zip(kinds, row, strict=False) if kind[0] in first} for first in ("sv", "d")]
    return bool(at[0] & at[1] - {"0"}) or {"t", "p"} <= {kind[0] for kind in kinds} and len(set(filled)) < 3


def _is_group_row(above: list[str], names: list[str]) -> bool:
    """Headers that repeat are told apart by the heights or names in the row above them."""
    filled = [name for name in names if name]
    groups = [cell for cell in above if cell]
    return len(set(filled)) < len(filled) and len(groups) > 1 and not any(map(is_number, groups))
