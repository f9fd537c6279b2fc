"""Building a rank's demes, each with its share of the budget and its kernels loaded."""

import math

from wflo_mpi.config.schema.run import StopSettings
from wflo_mpi.errors import InputError
from wflo_mpi.islands.warm_up import rehearse, unrehearsed
from wflo_mpi.problem.problem import Problem
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.deme import Deme


def build_demes(problem: Problem, hosted: range, demes: int) -> list[Deme]:
    if not hosted:
        return []
    samples = unrehearsed(problem.config, hosted, demes)
    built = create_demes(problem, [*hosted, *samples.values()], demes)
    rehearse(dict(zip(samples, built[len(hosted) :], strict=True)), evaluates=hosted[0] == 0)
    for index, deme in zip(hosted, built, strict=False):
        deme.limit(*_share(problem.config.stop, index, demes))
        deme.advance(0)
    return built[: len(hosted)]


def rebuilt(deme: Deme, index: int, demes: int) -> Deme:
    """As it was before its first members."""
    problem = deme.encoding.problem
    [fresh] = create_demes(problem, [index], demes, deme.encoding)
    fresh.limit(*_share(problem.config.stop, index, demes))
    return fresh


def _share(stop: StopSettings, index: int, demes: int) -> tuple[float, float]:
    for name in ("evaluations", "work"):
        if (budget := getattr(stop, name)) is not None and budget < demes:
            raise InputError(f"stop.{name} is {budget:g}; allowed is at least one for each deme: {demes}")
    evaluations = (stop.evaluations + demes - 1 - index) // demes if stop.evaluations else math.inf
    return float(evaluations), (stop.work or math.inf) / demes
