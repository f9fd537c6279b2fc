"""The best layout of a run, chosen among the demes' finalists by exact evaluation."""

import math
from dataclasses import dataclass

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.front import Front, exact_front, non_dominated
from wflo_mpi.problem.scorer import COST, VIOLATION
from wflo_mpi.search.encoding import Encoding

# How many finalists are evaluated exactly, which is dear in a large farm.
AT_THE_END, ON_THE_WAY = 32, 4


@dataclass(frozen=True)
class Choice:
    xy: Floats2
    evaluation: Evaluation | None  # None if not even one turbine was placed
    front_layouts: tuple[Floats2, ...] = ()
    front: Front | None = None


def choose(encoding: Encoding, rows: Floats2, reference: Floats | None, stopped_by: str) -> Choice:
    """`rows` stand in deme order, and the first wins a tie. `reference` is given with several objectives."""
    problem = encoding.problem
    head, start = COST + len(problem.objectives), problem.farm.start
    # So a run never ends worse than its start. A grid or a lattice, though, promises a pattern.
    starts = [start] if start is not None and encoding.kind == "continuous" else []
    front, front_layouts = None, []
    if reference is not None and stopped_by == "running":  # whoever loads the checkpoint evaluates these
        feasible = rows[rows[:, VIOLATION] == 0]
        front_layouts = [
            encoding.layout(row[head:]) for row in feasible[non_dominated(feasible[:, COST:head])]
        ]
    elif reference is not None:
        from wflo_mpi.search.front import merged_front

        front = merged_front(encoding, rows, reference)
        if starts:
            front = exact_front(problem, [*front.layouts, *starts], reference)
        if len(front):
            return Choice(front.layouts[0], front.evaluations[0], front.layouts, front)
    most = {"running": ON_THE_WAY, "signal": ON_THE_WAY, "target": len(rows)}.get(stopped_by, AT_THE_END)
    candidates = _evaluated(encoding, rows, head, most)
    candidates += [(xy, result) for xy in starts if (result := problem.evaluate(xy)).feasible]
    sign = problem.objectives[0].sign
    xy, evaluation = min(
        candidates,
        key=lambda candidate: sign * candidate[1].value if candidate[1].feasible else math.inf,
        default=(np.zeros((0, 2)), None),
    )
    return Choice(xy, evaluation, tuple(front_layouts), front)


def _evaluated(encoding: Encoding, rows: Floats2, head: int, most: int) -> list[tuple[Floats2, Evaluation]]:
    """The leading distinct rows, and further ones while none of them has proved feasible."""
    distinct = {row.tobytes(): row for row in rows[np.lexsort((rows[:, COST], rows[:, VIOLATION]))]}
    evaluated: list[tuple[Floats2, Evaluation]] = []
    for row in distinct.values():
        if len(evaluated) >= most and (row[VIOLATION] > 0 or any(result.feasible for _, result in evaluated)):
            break
        if len(xy := encoding.layout(row[head:])):
            evaluated.append((xy, encoding.problem.evaluate(xy)))
    return evaluated
