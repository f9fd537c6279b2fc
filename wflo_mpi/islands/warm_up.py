"""The warm-up: a rehearsal with throw-away demes, so that no kernel is compiled once the search runs.

Compilation would count as search time, and delay a signal. A rehearsal takes the first steps of the search
itself, so it meets no layout that the search would not. A kernel that those steps do not reach is named with
`precompile` where its deme is built.
"""

import numpy as np

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.compiled.jit import precompile
from wflo_mpi.compiled.rng import random_index
from wflo_mpi.config.schema.config import Config
from wflo_mpi.measures.custom import FEWEST_FAILURES
from wflo_mpi.problem.problem import Problem
from wflo_mpi.search.deme import Deme
from wflo_mpi.search.population import note_best

MOST_EVALUATED = 300  # turbines
_rehearsed: set[str] = set()  # by this process


def unrehearsed(config: Config, hosted: range, demes: int) -> dict[str, int]:
    """A deme of each kind that is still to be rehearsed. The host of deme 0 tries those of all ranks."""
    problem = config.model_dump_json(include={"wake", "layout", "objective"})
    wanted = range(min(demes, len(config.demes))) if hosted[0] == 0 else hosted
    kinds = {config.demes[index % len(config.demes)].algorithm + problem: index for index in reversed(wanted)}
    return {kind: index for kind, index in kinds.items() if kind not in _rehearsed}


def rehearse(samples: dict[str, Deme], evaluates: bool) -> None:
    """`evaluates` is for the rank that evaluates the results."""
    for kind, sample in samples.items():
        population, problem = sample.population, sample.encoding.problem
        sample.limit(2, 2)
        precompile(note_best, population, population.best)  # for migrants
        precompile(random_index, population.rng, 1)
        sample.advance(0)
        sample.initialize()
        for _ in range(FEWEST_FAILURES):  # so that an objective that always fails is refused here
            if problem.custom and problem.custom.has_only_failed:
                sample.encoding.fill(population, population.rows[0], from_start=False)
        sample.diversity()
        if len(problem.objectives) > 1:
            from wflo_mpi.search.front import front_measures

            scores = np.zeros((1, population.head))
            front_measures(scores, scores[0, 1:] + 1)
        xy, kinds = sample.encoding.typed_layout(population.best[population.head :])
        if evaluates and len(xy) >= max(problem.config.layout.count_range()[0], 1):
            _evaluate_part(problem.draft, xy, kinds)
        _rehearsed.add(kind)


def evaluate_start(problem: Problem) -> None:
    """The one layout that is known before the search, and so lets the exact kernels be compiled beside it."""
    if problem.farm.start is not None:
        _evaluate_part(problem, problem.farm.start, problem.farm.start_kinds)


def _evaluate_part(problem: Problem, xy: Floats2, kinds: Ints) -> None:
    """A whole large farm would keep a signal waiting. A user's objective, though, is shown no part."""
    most = None if problem.custom else MOST_EVALUATED
    problem.evaluate(xy[:most], kinds[:most])
