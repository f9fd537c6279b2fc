"""From a run's result to the little that a study keeps of it."""

from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Ints
from wflo_mpi.islands.stopwatch import PARTS
from wflo_mpi.plots.history import by_generation
from wflo_mpi.problem.problem import Problem
from wflo_mpi.store.farm_data import leaves
from wflo_mpi.store.result import Result
from wflo_mpi.study.record import Measure, Record

DIVERSITY_POINTS = 80
LEADING = ("search_seconds", "feasible", "start_value")
# The study states these itself, or they are the same in every row.
LEFT_OUT = ("objective", "value", "seed", "ranks", "violations", "hypervolume", "hypervolume_reference")


def measure_of(problem: Problem) -> Measure:
    if len(problem.objectives) > 1:
        return Measure("hypervolume", "", True)
    (objective,) = problem.objectives
    return Measure(objective.name, objective.unit, objective.maximize)


def record_of(result: Result, problem: Problem, further: dict[str, Any]) -> Record:
    summary, measure = result.summary, measure_of(problem)
    generations, rows = by_generation(result.history)
    spent = {
        "evaluations": (rows["evaluations"] + rows["moves"]).sum(axis=1),
        "work": rows["work"].sum(axis=1),
    }
    if len(problem.objectives) > 1:
        fronts = result.front_history
        latest = np.searchsorted(fronts["generation"], generations, side="right") - 1
        value, best = summary.get("hypervolume"), np.append(fronts["hypervolume"], np.nan)[latest]
    else:
        value, best = summary["value"], measure.sign * np.fmax.reduce(measure.sign * rows["value"], axis=1)
    diversity = rows["diversity"].mean(axis=1)
    feasible = bool(summary["feasible"])
    kept = {key: cell for key, cell in summary.items() if key not in LEFT_OUT and not isinstance(cell, list)}
    results = dict(leaves(kept))  # a zone's, a type's or a wake model's figures stand under dotted keys
    results |= {
        "start_value": None if np.isnan(best[0]) else float(best[0]),
        **{f"migrants_{count}": int(result.edges[count].sum()) for count in ("sent", "accepted")},
        "final_diversity": float(diversity[-1]),
        **{f"{part}_seconds": result.seconds[part] for part in PARTS},
        "shortfall": None if feasible else problem.shortfall(result.xy, result.kinds),
    }
    leading = np.fmax.accumulate(np.nan_to_num(measure.sign * best, nan=-np.inf))
    improved = np.flatnonzero(leading > np.append(-np.inf, leading[:-1]))
    sampled = np.unique(np.linspace(0, len(diversity) - 1, DIVERSITY_POINTS).round().astype(int))
    return Record(
        value=value if feasible else None,
        results=dict.fromkeys(LEADING) | results | further,
        layout=result.xy.tolist(),
        types=result.types,
        names=result._names,
        progress=_table(spent, best, improved),
        diversity=_table(spent, diversity, sampled),
    )


def _table(spent: dict[str, Floats], values: Floats, kept: Ints) -> dict[str, list[float]]:
    return {name: column[kept].tolist() for name, column in (spent | {"value": values}).items()}
