"""The tables of turbines and receptors. They show every column that a measure adds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from wflo_mpi.plots.wording import MISSING, counted, heading, number, percent
from wflo_mpi.report.blocks import Block, TextTable
from wflo_mpi.store.result import Result

MOST_RECEPTORS = 100
# By a column's last word. Others have four significant digits.
DECIMALS = {"x": 1, "y": 1, "m": 1, "ms": 2, "gwh": 3, "dba": 2, "hours": 1, "minutes": 0, "ratio": 3}


def turbine_table(result: Result) -> TextTable:
    evaluation = result.evaluation
    columns = {
        "turbine": evaluation.labels(),
        "type": evaluation.turbine_types,
        "zone": evaluation.turbine_zones,
        "x": result.xy[:, 0],
        "y": result.xy[:, 1],
        **{raster.column: raster.at(result.xy) for raster in result.farm.site.rasters},
        "gross_aep_gwh": evaluation.turbine_gross_gwh,
        "wake_loss": [percent(loss) for loss in evaluation.turbine_wake_loss],
        "aep_gwh": evaluation.turbine_aep_gwh,
        **evaluation.columns,
    }
    return _table("Each turbine", columns)


def receptor_table(result: Result) -> list[Block]:
    if not (columns := result.evaluation.receptor_columns()):
        return []
    distance = KDTree(result.xy).query(np.column_stack([columns["x"], columns["y"]]))[0]
    caption = "Each receptor, the nearest to a turbine first"
    if len(distance) > MOST_RECEPTORS:
        caption = f"The {MOST_RECEPTORS} nearest to a turbine, of {counted(len(distance), 'receptor')}"
    shown = np.argsort(distance, kind="stable")[:MOST_RECEPTORS]
    every = {**columns, "nearest_turbine_m": distance}
    return [_table(caption, {key: [column[row] for row in shown] for key, column in every.items()})]


def _table(caption: str, columns: Mapping[str, Any]) -> TextTable:
    given = {key: column for key, column in columns.items() if column is not None}
    cells = [[_cell(key, value) for value in column] for key, column in given.items()]
    return TextTable(caption, list(map(heading, given)), list(zip(*cells, strict=True)), (), folded=True)


def _cell(key: str, value: Any) -> str:
    if isinstance(value, str | int | np.integer):
        return str(value)
    if value is None or not np.isfinite(value):
        return MISSING
    decimals = DECIMALS.get(key.rpartition("_")[2])
    return number(value, 4) if decimals is None else f"{value:.{decimals}f}"
