"""A layout's results, zone by zone and type by type."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Ints
from wflo_mpi.measures.fitness import Fitness
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.money import part_of_farm


def part_figures(
    names: Sequence[str],
    part: Ints,
    evaluation: Evaluation,
    prices: Fitness,
    rated_kw: Floats,
    free_gwh: Floats,
) -> dict[str, dict[str, Any]]:
    """Under each name, the figures of the turbines whose `part` is its index, in the wakes of all."""
    figures = {}
    for index, name in enumerate(names):
        chosen = part == index
        aep_gwh, capacity_mw = float(evaluation.turbine_aep_gwh[chosen].sum()), rated_kw[chosen].sum() / 1e3
        figures[name] = {
            "turbines": int(chosen.sum()),
            "capacity_mw": float(capacity_mw) if np.isfinite(capacity_mw) else None,
            "aep_gwh": aep_gwh,
            "wake_loss": 1 - aep_gwh / float(free_gwh[chosen].sum()) if free_gwh[chosen].any() else 0.0,
        } | part_of_farm(prices, evaluation.cost_shares, evaluation.turbine_aep_gwh, chosen)
    return figures
