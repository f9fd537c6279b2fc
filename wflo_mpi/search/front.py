"""The front of a whole run: how it is merged from the demes' rows and measured, and when it has stalled."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.rng import new_stream
from wflo_mpi.measures.fitness import COST, VIOLATION, WORST
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.front import Front, exact_front, hypervolume, non_dominated
from wflo_mpi.problem.scorer import load
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.nsga2.sorting import measure_crowding, new_sorter

REFERENCE_LAYOUTS = 32
LEAST_GAIN = 1e-4  # of the hypervolume, over a window
STEADY_CROWDING = 0.02  # a standard deviation, over a window


def reference_point(encoding: Encoding) -> Floats:
    """The costs from which hypervolume is measured. They depend on the problem alone, so runs compare.

    By default each lies beyond the worst of some random layouts, by their spread or by a quarter of its size.
    """
    genome, scorer, problem = encoding.genome, encoding.space.scorer, encoding.problem
    rng, genes, costs = new_stream(0), np.zeros(genome.length), []
    for _ in range(REFERENCE_LAYOUTS):
        genome.randomize(rng, genes)
        genome.decode(genes, scorer.layout)
        load(scorer)
        costs.append(scorer.score[COST:].copy())
    given, reference = problem.config.pareto.reference, []
    for objective, column in zip(problem.objectives, np.transpose(costs), strict=True):
        known = column[column < WORST] if (column < WORST).any() else np.zeros(1)
        worst = known.max()
        beyond = worst + (max(np.ptp(known), abs(worst) / 4) or 1.0)
        if worst < 0 and objective.function is None:  # no layout has less than no energy
            beyond = min(beyond, 0.0)
        reference.append(
            objective.sign * given[objective.name] if objective.name in given else float(f"{beyond:.3g}")
        )
    return np.array(reference)


def front_measures(scores: Floats2, reference: Floats) -> tuple[float, float]:
    """The hypervolume of the feasible scores, and their front's largest finite crowding distance."""
    front = np.ascontiguousarray(scores[_front_of(scores), : COST + len(reference)])
    if not len(front):
        return 0.0, math.nan
    sorter = new_sorter(*front.shape)
    measure_crowding(sorter, front)
    return hypervolume(front[:, COST:], reference), float(
        sorter.crowding[sorter.crowding < math.inf].max(initial=0)
    )


def merged_front(
    encoding: Encoding,
    rows: Floats2,
    reference: Floats,
    evaluate_all: Callable[[list[tuple[Floats2, Ints]]], Iterable[Evaluation]] | None = None,
) -> Front:
    """The exact front of all the demes' finalists. By default they are evaluated here, in turn."""
    head, problem = COST + len(reference), encoding.problem
    evaluate_all = evaluate_all or functools.partial(itertools.starmap, problem.evaluate)
    # Only rows that the surrogate finds non-dominated are worth evaluating; failing those, any may be.
    for hopeful in (rows[_front_of(rows[:, :head])], rows[rows[:, VIOLATION] < 1]):
        layouts = [layout for layout in map(encoding.typed_layout, hopeful[:, head:]) if len(layout[0])]
        if len(front := exact_front(problem, evaluate_all(layouts), reference)):
            break
    return front


def hypervolume_stalled(generations: Sequence[int], hypervolumes: Sequence[float], window: int) -> bool:
    """Whether the last `window` generations added less than 0.01 % to the best before them."""
    before = _records_before(generations, window)
    earlier = max(hypervolumes[:before], default=0.0)
    return earlier > 0 and max(hypervolumes[before:]) <= earlier * (1 + LEAST_GAIN)


def crowding_stalled(generations: Sequence[int], crowdings: Sequence[float], window: int) -> bool:
    """Whether the largest crowding distance has been steady for the last `window` generations."""
    before = _records_before(generations, window)
    return before > 0 and bool(np.std(crowdings[before - 1 :]) < STEADY_CROWDING)


def _records_before(generations: Sequence[int], window: int) -> int:
    return int(np.searchsorted(generations, generations[-1] - window, "right")) if len(generations) else 0


def _front_of(scores: Floats2) -> Ints:
    feasible = np.flatnonzero(scores[:, VIOLATION] == 0)
    return feasible[non_dominated(scores[feasible, COST:])]
