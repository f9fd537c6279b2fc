"""What the report says of rows and their lanes, and of what has changed since the start."""

import numpy as np

from wflo_mpi.plots.wording import counted, figure, since_start
from wflo_mpi.report.blocks import Block, Text, TextTable
from wflo_mpi.store.result import Result


def row_blocks(result: Result) -> list[Block]:
    if "row_bearing" not in (figures := result.evaluation.figures):
        return []
    text = (
        f"The turbines stand in {counted(figures['row_count'], 'row')}, along {figures['row_bearing']:.2f}°."
    )
    if lanes := figures.get("lane_widths_m", []):
        text += f" The narrowest lane is {min(lanes):,.1f} m wide, from tower to tower."
    if "cross_bearing" in figures:
        text += (
            f" A second line of orientation runs along {figures['cross_bearing']:.2f}°, with lanes of "
            f"{figures['cross_lane_width_m']:,.1f} m."
        )
    counts = np.bincount(result.evaluation.columns["row"])[1:]
    rows = [
        (str(row), str(count), figure("lane_m", lane))
        for row, (count, lane) in enumerate(zip(counts, [*lanes, None], strict=True), 1)
    ]
    caption = "Each row, from left to right as seen along that bearing"
    return [
        Text(text),
        TextTable(caption, ("Row", "Turbines", "Lane to the next (m)"), rows, (), folded=True),
    ]


def change_blocks(result: Result) -> list[Block]:
    return [Text(text)] if (text := since_start(result.evaluation.figures)) else []
