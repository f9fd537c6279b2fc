"""Numbers as spreadsheets write them, with either decimal mark and with thousands grouped."""

import math
import re
import unicodedata
from collections.abc import Iterable

SPACERS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
ACCOUNTING = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")  # negative numbers, as (5) or 5-
NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def tidy(cell: str) -> str:
    """A cell without the marks that keep it text in a spreadsheet, and with a plain minus sign."""
    cell = unicodedata.normalize("NFKC", cell)
    cell = SPACERS.sub("", cell.strip().lstrip("'=").strip('"').strip()).replace("−", "-").replace("–", "-")
    return f"-{negative[1] or negative[2]}" if (negative := ACCOUNTING.fullmatch(cell)) else cell


def to_number(cell: str, decimal: str) -> float:
    """NaN if the cell is not a number."""
    if not NUMBER[decimal].fullmatch(cell):
        return math.nan
    return float(cell.replace(",", "") if decimal == "." else cell.replace(".", "").replace(",", "."))


def lone_number(cell: str) -> float:
    """Where no other cells show the decimal mark. NaN if the cell is not a number."""
    return to_number(tidy(cell), "," if "," in cell and "." not in cell else ".")


def is_value(cell: str, value: object) -> bool:
    """For `where`. Formats differ in the types that they keep: a Shapefile has no true or false."""
    if isinstance(value, int | float) and lone_number(cell) == value:
        return True
    texts = (cell, "" if value is None else str(value))
    return len({unicodedata.normalize("NFKC", text).strip().casefold().rstrip(".") for text in texts}) == 1


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(tidy(cell)) for pattern in NUMBER.values())


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell proves to be decimal. 1,234 proves nothing; 1,23 and 1.234.567 do."""
    proven = set()
    for digits in (tidy(cell).rstrip("%° ") for cell in set(cells) if "." in cell or "," in cell):
        possible = [mark for mark, pattern in NUMBER.items() if pattern.fullmatch(digits)]
        if len(possible) == 1:
            proven.add(possible[0])
    return proven


def spaced_numbers(line: str) -> list[float] | None:
    """The numbers on a line of a free-format file, or None if it holds anything else."""
    words = unicodedata.normalize("NFKC", line).replace(";", " ").split()
    if "." in line or len(words) == 1 or any(word.endswith(",") for word in words):
        words = " ".join(words).replace(",", " ").split()
    try:
        values = [float(word.replace(",", ".")) for word in words]
    except ValueError:
        return None
    return values if all(map(math.isfinite, values)) else None
