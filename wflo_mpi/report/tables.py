"""The tables of turbines and receptors. They show every column that a measure adds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from wflo_mpi.arrays import Floats
from wflo_mpi.plots.wording import counted, figure, heading
from wflo_mpi.problem.description import mean_speed
from wflo_mpi.report.blocks import Block, TextTable
from wflo_mpi.store.result import Result

MOST_RECEPTORS = 100
MOST_COLUMNS = 9  # beside the first: as many as fit on paper


def turbine_table(result: Result) -> TextTable:
    evaluation, farm = result.evaluation, result.farm
    columns = {
        "turbine": evaluation.labels(),
        "type": evaluation.turbine_types,
        "zone": evaluation.turbine_zones,
        "x": result.xy[:, 0],
        "y": result.xy[:, 1],
        **{one.column: one.at(result.xy) for one in (farm.site.terrain, *farm.site.rasters) if one},
        "mean_wind_ms": hub_speeds(result),
        "gross_aep_gwh": evaluation.turbine_gross_gwh,
        "wake_loss": evaluation.turbine_wake_loss,
        "aep_gwh": evaluation.turbine_aep_gwh,
        "nearest_receptor_m": _to_nearest_receptor(result),
        **evaluation.columns,
    }
    return _table("Each turbine", columns)


def hub_speeds(result: Result) -> Floats:
    """The mean speed at each turbine's hub, without wakes. NaN where it is too large to mean anything."""
    wind, types = result.farm.wind, result.farm.types
    speeds = np.array(
        [
            mean_speed(wind, xy[None], types[kind].hub_height)
            for xy, kind in zip(result.xy, result.kinds, strict=True)
        ]
    )
    return np.where(speeds < 1000, speeds, np.nan) * [types[kind].speed_up for kind in result.kinds]


def _to_nearest_receptor(result: Result) -> Floats | None:
    if not (columns := result.evaluation.receptor_columns()):
        return None
    places = np.column_stack([columns["x"], columns["y"]])
    if receptors := result.farm.receptors:  # the table has only the loudest point of an area
        places = np.vstack([places, receptors.xy])
    return KDTree(places).query(result.xy)[0]


def receptor_table(result: Result) -> list[Block]:
    if not (columns := result.evaluation.receptor_columns()):
        return []
    distance = KDTree(result.xy).query(np.column_stack([columns["x"], columns["y"]]))[0]
    caption = "Each receptor, the nearest to a turbine first"
    if len(distance) > MOST_RECEPTORS:
        caption = f"The {MOST_RECEPTORS} nearest to a turbine, of {counted(len(distance), 'receptor')}"
    shown = np.argsort(distance, kind="stable")[:MOST_RECEPTORS]
    every = {**columns, "nearest_turbine_m": distance}
    return narrow(_table(caption, {key: [each[row] for row in shown] for key, each in every.items()}))


def narrow(table: TextTable) -> list[Block]:
    """A wide table as several, each with its first column."""
    others = np.arange(1, len(table.header))
    return [
        replace(
            table,
            caption=table.caption + ", continued" * (number > 0),
            header=[table.header[column] for column in (0, *part)],
            rows=[[row[column] for column in (0, *part)] for row in table.rows],
        )
        for number, part in enumerate(np.array_split(others, -(-len(others) // MOST_COLUMNS)))
    ]


def _table(caption: str, columns: Mapping[str, Any]) -> TextTable:
    given = {key: column for key, column in columns.items() if column is not None}
    cells = [[figure(key, value) for value in column] for key, column in given.items()]
    return TextTable(caption, list(map(heading, given)), list(zip(*cells, strict=True)), (), folded=True)
