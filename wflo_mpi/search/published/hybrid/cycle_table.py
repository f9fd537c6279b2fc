"""The paper's table of cycles: the exact figures of the best layout after each stage."""

import math
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.search.published.incumbent import FIGURES


def empty_stages(cycles: int) -> Floats2:
    """Room for the greedy start, and for a GA and a refinement in each cycle."""
    return np.full((1 + 2 * cycles, len(FIGURES)), math.nan)


def close_stage(stages: Floats2, figures: Floats) -> None:
    stages[np.argmax(np.isnan(stages[:, 0]))] = figures


def cycle_table(stages: Floats2) -> list[dict[str, Any]]:
    closed = stages[~np.isnan(stages[:, 0])].tolist()
    return [
        {
            "cycle": max((stage + 1) // 2, 1),
            "stage": ("gradient", "ga")[stage % 2] if stage else "greedy",
            "turbines": int(turbines),
            "value": value,
            "mean_power_kw": power_kw,
            "capacity_factor": None if math.isnan(factor) else factor,
            "feasible": bool(feasible),
        }
        for stage, (feasible, turbines, value, power_kw, factor) in enumerate(closed)
    ]
