"""Writing CSV in which numbers keep their precision and text stays text."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(path: str | Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    """None becomes an empty cell."""
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, int | float):
        return value
    text = str(value).replace("\r\n", "\n").replace("\r", "\n")
    # A spreadsheet would run such a cell as a formula; the apostrophe marks it as text.
    return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) else text


def write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    write_csv(path, columns, zip(*columns.values(), strict=True))
