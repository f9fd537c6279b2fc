"""The best layout of a run, chosen among the demes' finalists by exact evaluation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.front import Front, exact_front, non_dominated
from wflo_mpi.problem.problem import Problem
from wflo_mpi.search.diversity import ALIKE
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.population import best_first
from wflo_mpi.store.result import UNFINISHED

# How many finalists are evaluated exactly, which is dear in a large farm.
AT_THE_END, ON_THE_WAY = 32, 4
ROUTED_IN_FULL = 2  # at the end, with cables


@dataclass(frozen=True)
class Choice:
    evaluation: Evaluation | None  # None if not even one turbine was placed
    front_layouts: tuple[tuple[Floats2, Ints], ...] = ()  # positions and types
    front: Front | None = None


def choose(encoding: Encoding, rows: Floats2, reference: Floats | None, stopped_by: str) -> Choice:
    """`rows` stand in deme order, and the first wins a tie. `reference` is given with several objectives."""
    problem = encoding.problem
    exact = problem.draft if stopped_by in UNFINISHED else problem
    head, others = COST + len(problem.objectives), _other_layouts(encoding, exact, rows)
    front, front_layouts = None, []
    if reference is not None and stopped_by == "running":  # whoever loads the checkpoint evaluates these
        feasible = rows[rows[:, VIOLATION] == 0]
        front_layouts = [
            encoding.typed_layout(row[head:]) for row in feasible[non_dominated(feasible[:, COST:head])]
        ]
    elif reference is not None:
        from wflo_mpi.search.front import merged_front

        front = merged_front(encoding, rows, reference)
        if others:
            front = exact_front(problem, [*front.evaluations, *others], reference)
        if len(front):
            return Choice(
                front.evaluations[0], tuple((one.xy, one.kinds) for one in front.evaluations), front
            )
    most = {"running": ON_THE_WAY, "signal": ON_THE_WAY, "target": len(rows)}.get(
        stopped_by, AT_THE_END if exact is problem.draft else ROUTED_IN_FULL
    )
    sign, fewest = problem.objectives[0].sign, encoding.space.min_count

    def standing(one: Evaluation) -> tuple[float, int]:
        return sign * one.value if one.feasible else math.inf, max(fewest - one.turbines, 0)

    # A target is a figure on the modelled directions, so those judge a run that has reached it.
    evaluator = problem.draft if stopped_by == "target" else encoding.final_evaluator
    families = _families(encoding, evaluator, rows, head, most)
    if exact is problem.draft:
        families.sort(key=lambda family: standing(family[0]))
        leaders = [evaluation for evaluation, _ in families]
        if families and stopped_by not in UNFINISHED:  # the best score of a family has fitted its errors best
            leaders += [evaluator.evaluate(*encoding.typed_layout(genes)) for genes in families[0][1][:most]]
    else:  # the search's own network ranks layouts better than a draft does
        evaluator = exact if stopped_by == "target" else exact.final_evaluator(encoding.cells)
        drafts = sorted(
            (one for one, _ in families),
            key=standing if stopped_by == "target" else lambda one: not one.feasible,
        )
        leaders = [evaluator.evaluate(one.xy, one.kinds) for one in drafts[:ROUTED_IN_FULL]]
    leaders.sort(key=standing)
    if evaluator is not exact:
        leaders = _until_feasible(exact.evaluate(one.xy, one.kinds) for one in leaders)
    return Choice(min(leaders + others, key=standing, default=None), tuple(front_layouts), front)


def _until_feasible(evaluations: Iterable[Evaluation]) -> list[Evaluation]:
    taken = []
    for evaluation in evaluations:
        taken.append(evaluation)
        if evaluation.feasible:
            break
    return taken


def _other_layouts(encoding: Encoding, problem: Problem, rows: Floats2) -> list[Evaluation]:
    """What competes with the search's own layouts."""
    farm, others = problem.farm, []
    # So a run never ends worse than its start. A grid or a lattice, though, promises a pattern.
    if farm.start is not None and encoding.kind == "continuous" and farm.start_kinds.max() < farm.choices:
        start = problem.evaluate(*encoding.finished_start())
        others += [start] * start.feasible
    lacks_turbines = (rows[:, VIOLATION] >= 1).all()
    if lacks_turbines and encoding.kind != "grid" and encoding.tightest:
        others.append(problem.evaluate(encoding.tightest.xy, encoding.tightest.kinds))
    return others


def _families(
    encoding: Encoding, evaluator: Problem, rows: Floats2, head: int, most: int
) -> list[tuple[Evaluation, list[Floats]]]:
    """The leading distinct rows, and further ones while none has proved feasible; each with its variants."""
    distinct = {row.tobytes(): row for row in rows[best_first(rows)]}
    # Over the continuous rose, layouts that are alike share most of their error, so one stands for all.
    spreads = len(distinct) > most and evaluator.aims_at_continuous_rose(encoding.cells)
    families: list[tuple[Evaluation, list[Floats]]] = []
    feasible: list[tuple[Floats, list[Floats]]] = []
    for row in distinct.values():
        if len(families) >= most and (row[VIOLATION] > 0 or feasible):
            break
        genes, known = row[head:], feasible if spreads else []
        kin = next(
            (kin for other, kin in known if encoding.diversity(np.array([genes, other])) < ALIKE), None
        )
        if kin is not None:
            kin.append(genes)
            continue
        xy, kinds = encoding.typed_layout(genes)
        if len(xy):
            evaluation = evaluator.evaluate(xy, kinds)
            variants: list[Floats] = []
            families.append((evaluation, variants))
            feasible += [(genes, variants)] * evaluation.feasible
    return families
