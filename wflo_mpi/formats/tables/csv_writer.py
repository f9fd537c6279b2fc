"""Writing CSV in which numbers keep their precision and text stays text, and a front as files."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

FORMULA_STARTS = ("=", "+", "-", "@")
FRONT_TABLE, FRONT_FOLDER = "pareto.csv", "pareto"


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


def layout_name(index: int) -> str:
    """The path of a front's layout within a run's folder."""
    return f"{FRONT_FOLDER}/layout_{index + 1:04}.csv"


def write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    write_csv(path, columns, zip(*columns.values(), strict=True))


def write_front(folder: Path, table: Sequence[tuple[Mapping[str, Any], Mapping[str, Any]]]) -> None:
    """Each entry is a layout's row and the columns of its own file. The files of an earlier front go."""
    (folder / FRONT_TABLE).unlink(missing_ok=True)
    for stale in folder.glob(f"{FRONT_FOLDER}/layout_[0-9][0-9][0-9][0-9]*.csv"):
        stale.unlink()
    if not table:
        return
    (folder / FRONT_FOLDER).mkdir(exist_ok=True)
    for index, (_, columns) in enumerate(table):
        write_columns(folder / layout_name(index), columns)
    rows = [[*row.values(), layout_name(index)] for index, (row, _) in enumerate(table)]
    write_csv(folder / FRONT_TABLE, [*table[0][0], "layout"], rows)
