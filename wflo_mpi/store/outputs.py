"""The files that a run leaves for people and their scripts."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from wflo_mpi.config.schema.config import Config
from wflo_mpi.formats.tables.csv_writer import write_columns, write_csv
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.store.own_files import OwnFiles
from wflo_mpi.store.result import Result

LAYOUT, INFEASIBLE_LAYOUT = "layout.csv", "infeasible_layout.csv"
EVALUATION = "evaluation.h5"  # what `evaluate --out` has in place of a checkpoint
CABLES, ROADS = "cables.csv", "roads.csv"
COUNTS = "counts"  # the table of the objective by turbine count, and the folder of its layouts
LAYOUT_FILES = ("summary.json", LAYOUT, "receptors.csv", CABLES)
SEARCH_FILES = (INFEASIBLE_LAYOUT, "cycles.csv", "pareto.csv", "pareto/layout_[0-9]*.csv")


def layout_files(config: Config | None) -> tuple[str, ...]:
    """Where no roads are laid, a `roads.csv` may well be the user's map of exclusions."""
    return (*LAYOUT_FILES, ROADS) if config and config.roads else LAYOUT_FILES


def run_files(folder: Path, saved: Result | None = None, config: Config | None = None) -> OwnFiles:
    patterns = (
        *layout_files(saved.config if saved else config),
        *SEARCH_FILES,
        f"{COUNTS}.csv",
        f"{COUNTS}/[0-9]*.csv",
    )
    return OwnFiles(folder, "run", patterns, bool(saved and saved._has_unrecorded_files), among=[ROADS])


def report_files(folder: Path, unrecorded: bool) -> OwnFiles:
    return OwnFiles(folder, "report", ("report.html",), unrecorded, among=("figures/*",))


def write_outputs(folder: Path, result: Result, tables: Mapping[str, list[dict[str, Any]]]) -> None:
    with run_files(folder, result).writing() as draft:
        is_evaluated = result.summary["feasible"] is not None  # a signal may leave no time
        if is_evaluated and len(result.xy):
            name = LAYOUT if result.summary["feasible"] else INFEASIBLE_LAYOUT
            write_layout_tables(draft, name, result.evaluation)
        if is_evaluated and result.front is not None and (members := result.front.table()):
            _write_front(draft, members)
        for table, rows in tables.items():
            (draft / table).parent.mkdir(exist_ok=True)
            header = dict.fromkeys(key for row in rows for key in row)
            _write_columns(draft / f"{table}.csv", {key: [row.get(key) for row in rows] for key in header})
        write_summary(draft, result.summary)


def bare_layout(result: Result) -> list[dict[str, Any]]:
    """The rows of `layout.csv` where there was no time to evaluate it."""
    x, y = result.xy.T
    columns = {"x": x, "y": y, "id": range(1, len(x) + 1), "name": result._names, "type": result.types}
    return as_rows({key: cells for key, cells in columns.items() if cells is not None})


def as_rows(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def layout_name(index: int) -> str:
    """The path of a front's layout within a run's folder."""
    return f"pareto/layout_{index + 1:04}.csv"


def _write_front(draft: Path, members: Sequence[tuple[Mapping[str, Any], Mapping[str, Any]]]) -> None:
    """Each member has its row of the table, and the columns of its own file."""
    (draft / "pareto").mkdir(exist_ok=True)
    for index, (_, columns) in enumerate(members):
        write_columns(draft / layout_name(index), columns)
    rows = [[*row.values(), layout_name(index)] for index, (row, _) in enumerate(members)]
    write_csv(draft / "pareto.csv", [*members[0][0], "layout"], rows)


def write_layout_tables(draft: Path, name: str, evaluation: Evaluation) -> None:
    """The layout under this name, and its receptors, cables and roads if it has any."""
    _write_columns(draft / name, evaluation.layout_columns())
    _write_columns(draft / "receptors.csv", evaluation.receptor_columns())
    _write_columns(draft / CABLES, evaluation.cable_columns())
    _write_columns(draft / ROADS, evaluation.road_columns())


def write_summary(draft: Path, summary: Mapping[str, Any]) -> None:
    (draft / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")


def for_json(figures: Mapping[str, Any]) -> dict[str, Any]:
    """JSON has no word for the cost of a kW in a farm that makes none, or for cables that cannot be laid."""
    undefined = [
        key for key, value in figures.items() if isinstance(value, float) and not math.isfinite(value)
    ]
    nested = {key: for_json(value) for key, value in figures.items() if isinstance(value, dict)}
    return {**figures, **nested, **dict.fromkeys(undefined)}


def _write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    if columns:
        write_columns(path, columns)
