"""The best layout of a run: by the search's own scores, and at the end by exact evaluation."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.islands.evaluating import Grade, TypedLayout, evaluate_all
from wflo_mpi.islands.ranks.crew import Crew
from wflo_mpi.islands.snapshot import Tables
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.front import Front, exact_front, non_dominated
from wflo_mpi.search.diversity import ALIKE
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.population import best_first

# How many finalists are evaluated exactly, which is dear in a large farm.
AT_THE_END = 32
ROUTED_IN_FULL = 2  # at the end, with cables


@dataclass
class Choice:
    layout: TypedLayout | None  # None if not even one turbine was placed
    front_layouts: tuple[TypedLayout, ...] = ()
    evaluation: Evaluation | None = None
    front: Front | None = None
    figures: dict[str, Any] = field(default_factory=dict)  # further keys of the summary
    tables: Tables = field(default_factory=dict)

    @classmethod
    def of(cls, evaluation: Evaluation | None, front: Front | None = None) -> "Choice":
        layouts = tuple(map(layout_in, front.evaluations)) if front else ()
        return cls(layout_in(evaluation) if evaluation else None, layouts, evaluation, front)


def by_score(encoding: Encoding, rows: Floats2) -> Choice:
    """Evaluates nothing, so that a checkpoint need not wait. Whoever loads it evaluates these."""
    objectives = len(encoding.problem.objectives)
    head, front_layouts = COST + objectives, []
    if objectives > 1:
        feasible = rows[rows[:, VIOLATION] == 0]
        front = feasible[non_dominated(feasible[:, COST:head])]
        front_layouts = [encoding.typed_layout(row[head:]) for row in front]
    best = encoding.typed_layout(rows[best_first(rows)[0], head:]) if len(rows) else None
    return Choice(best if best and len(best[0]) else None, tuple(front_layouts))


def choose(crew: Crew, rows: Floats2, reference: Floats | None, stopped_by: str) -> Choice:
    """`rows` stand in deme order, and the first wins a tie. `reference` is given with several objectives."""
    encoding, exact = crew.tools.encoding, Grade(draft=stopped_by == "signal")
    others, front = _other_layouts(crew, exact, rows), None
    if reference is not None:
        from wflo_mpi.search.front import merged_front

        front = merged_front(encoding, rows, reference, functools.partial(evaluate_all, crew, exact))
        if others:
            front = exact_front(encoding.problem, [*front.evaluations, *others], reference)
        if len(front):
            return Choice.of(front.evaluations[0], front)
    if stopped_by == "signal":
        leaders = [evaluation for evaluation, _ in _families(crew, exact, rows, 1)]
    else:
        leaders = confirmed(crew, _ranked(crew, rows, stopped_by == "target"))
    return Choice.of(next(iter(in_order(encoding, leaders + others)), None), front)


def in_order(encoding: Encoding, evaluations: list[Evaluation]) -> list[Evaluation]:
    sign, fewest = encoding.problem.objectives[0].sign, encoding.space.min_count
    return sorted(
        evaluations,
        key=lambda one: (sign * one.value if one.feasible else math.inf, max(fewest - one.turbines, 0)),
    )


def confirmed(crew: Crew, leaders: list[Evaluation]) -> list[Evaluation]:
    """In full and in their order, up to the first that is feasible."""
    taken: list[Evaluation] = []
    # Each route is then asked of the rank that remembers it.
    step = 1 if crew.tools.problem.draft is crew.tools.problem else ROUTED_IN_FULL
    for first in range(0, len(leaders), step):
        for evaluation in evaluate_all(crew, Grade(), map(layout_in, leaders[first : first + step])):
            taken.append(evaluation)
            if evaluation.feasible:
                return taken
    return taken


def _ranked(crew: Crew, rows: Floats2, is_on_target: bool) -> list[Evaluation]:
    encoding, problem = crew.tools.encoding, crew.tools.problem
    # A target is a figure on the modelled directions, so those judge a run that has reached it.
    fine = not is_on_target and problem.aims_at_continuous_rose(encoding.cells)
    grade = Grade(draft=True, fine=fine, whole=False)
    most = len(rows) if is_on_target else AT_THE_END if problem is problem.draft else ROUTED_IN_FULL
    families = dict(_families(crew, grade, rows, most))
    leaders = in_order(encoding, list(families))
    if problem is not problem.draft:
        if not is_on_target:  # the search's own network ranks layouts better than a draft does
            leaders = sorted(families, key=lambda one: not one.feasible)
        leaders = evaluate_all(crew, grade._replace(draft=False), map(layout_in, leaders[:ROUTED_IN_FULL]))
    elif leaders:  # the best score of a family has fitted its errors best
        leaders += evaluate_all(crew, grade, map(encoding.typed_layout, families[leaders[0]][:most]))
    return in_order(encoding, leaders)


def start_layout(encoding: Encoding) -> list[TypedLayout]:
    """It competes, so a run never ends worse. A grid or a lattice, though, promises a pattern."""
    farm = encoding.problem.farm
    if farm.start is not None and encoding.kind == "continuous" and farm.start_kinds.max() < farm.choices:
        return [encoding.finished_start()]
    return []


def _other_layouts(crew: Crew, grade: Grade, rows: Floats2) -> list[Evaluation]:
    """What competes with the search's own layouts."""
    encoding = crew.tools.encoding
    others = [one for one in evaluate_all(crew, grade, start_layout(encoding)) if one.feasible]
    lacks_turbines = len(rows) and (rows[:, VIOLATION] >= 1).all()
    if lacks_turbines and encoding.kind != "grid" and encoding.tightest:
        others += evaluate_all(crew, grade, [layout_in(encoding.tightest)])
    return others


def _families(crew: Crew, grade: Grade, rows: Floats2, most: int) -> list[tuple[Evaluation, list[Floats]]]:
    """The leading distinct rows, and further ones while none has proved feasible; each with its variants."""
    encoding = crew.tools.encoding
    head = COST + len(encoding.problem.objectives)
    waiting = list({row.tobytes(): row for row in rows[best_first(rows)]}.values())
    # Over the continuous rose, layouts that are alike share most of their error, so one stands for all.
    spreads = len(waiting) > most and grade.fine
    families: list[tuple[Evaluation, list[Floats]]] = []
    feasible: list[list[Floats]] = []  # each is a family's rows, its leader's first

    def is_alike(row: Floats, other: Floats) -> bool:
        return spreads and encoding.diversity(np.array([row[head:], other[head:]])) < ALIKE

    while waiting and (len(families) < most or not (feasible or waiting[0][VIOLATION] > 0)):
        batch: list[list[Floats]] = []
        while waiting and len(batch) < (max(most - len(families), 0) or most):
            row = waiting.pop(0)
            if kin := next((kin for kin in feasible + batch if is_alike(row, kin[0])), None):
                kin.append(row)
            elif len(encoding.layout(row[head:])):
                batch.append([row])
        layouts = [encoding.typed_layout(kin[0][head:]) for kin in batch]
        for kin, evaluation in zip(batch, evaluate_all(crew, grade, layouts), strict=True):
            if evaluation.feasible:
                feasible.append(kin)
            else:  # its variants stand for themselves
                waiting = sorted([*kin[1:], *waiting], key=lambda row: row[: COST + 1].tolist())
            families.append((evaluation, kin if evaluation.feasible else []))
    return [(evaluation, [row[head:] for row in kin[1:]]) for evaluation, kin in families]


def layout_in(evaluation: Evaluation) -> TypedLayout:
    return evaluation.xy, evaluation.kinds
