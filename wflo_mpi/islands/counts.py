"""The objective against the turbine count, as tables of a finished run."""

from dataclasses import replace
from typing import Any

from wflo_mpi.islands.choosing import Choice
from wflo_mpi.islands.evaluating import Tools
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.store.outputs import COUNTS, as_rows


def has_counts(encoding: Encoding, found: Evaluation) -> bool:
    problem, space = encoding.problem, encoding.space
    is_free = space.min_count < space.max_count and problem.config.layout.compare_counts > 0
    return is_free and len(problem.objectives) == 1 and not problem.evaluator and found.feasible


def compare_counts(tools: Tools, task: tuple[Evaluation, float]) -> Choice:
    """The best layout of any count, and the table of counts with each one's layout.

    The task is the search's layout, and the work that all demes spent on it.
    """
    from wflo_mpi.search.counts import neighbouring_counts

    (found, work), encoding, problem = task, tools.encoding, tools.problem
    layouts, sign = neighbouring_counts(encoding, found, work), problem.objectives[0].sign
    best = min(found, *layouts, key=lambda one: sign * one.value)
    rows: list[dict[str, Any]] = []
    tables = {COUNTS: rows}
    for one in layouts:
        if abs(one.value) < float("inf"):
            behind = sign * (one.value - best.value) / abs(best.value) + 0.0 if best.value else None
            row = {"turbines": one.turbines, "value": one.value, "behind": behind, "aep_gwh": one.aep_gwh}
            rows.append(row | {"layout": f"{COUNTS}/{one.turbines}.csv"})
            tables[f"{COUNTS}/{one.turbines}"] = as_rows(one.layout_columns())
    return replace(Choice.of(best), figures={COUNTS: rows}, tables=tables)
