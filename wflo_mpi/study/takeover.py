"""Takeover time (Gong 2014): how fast selection and migration alone spread the best first member."""

import copy

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.config.schema.config import Config
from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.islands.ranks import signals
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.problem.problem import Problem
from wflo_mpi.store.result import Result

SEEDS = 10  # a study's first ones; the experiment can cost as much as a run


def has_takeover(config: Config) -> bool:
    """Other algorithms improve their members, and several objectives have no one best."""
    return len(config.objectives) == 1 and all(deme.algorithm in ("ga", "cellular") for deme in config.demes)


def takeover_generations(problem: Problem, run: Result) -> int | None:
    """None if it takes longer than the run did, or the best member dies out, or a signal comes."""
    isolated = run.summary["demes"] > 1 and not run.edges["sent"].any()
    most = 0 if isolated else run.summary["generations"]
    archipelago = Archipelago(_without_variation(problem, most), problem.config.islands.demes or 1)

    def scores_after(generation: int) -> Floats2:
        archipelago.run_to(generation)
        return np.vstack(
            [island.deme.population.rows[:, [VIOLATION, COST]] for island in archipelago.islands]
        )

    best = min(scores_after(0).tolist())
    for generation in range(most + 1):
        copies = (scores_after(generation) == best).all(axis=1)
        if copies.all():
            return generation
        if not copies.any() or signals.received():
            break
    return None


def _without_variation(problem: Problem, generations: int) -> Problem:
    data = problem.config.model_dump(mode="json")
    for deme in data["demes"]:
        deme["crossover"]["rate"] = deme["mutation"]["rate"] = 0.0
    selecting = copy.copy(problem)
    selecting.config = Config.model_validate(data | {"stop": {"generations": generations}})
    return selecting
