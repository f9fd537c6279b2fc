"""Which of our wake models a search steers by, when a slow model of the user's judges the result.

Short searches under each of our models, the scouts, give layouts for the user's model to judge. The model of
ours, or the mean of two, that orders these most alike then steers the demes.
"""

import contextlib
import copy
import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.config.schema.genetic import MemeticSettings
from wflo_mpi.config.schema.wake import WakeSettings
from wflo_mpi.config.wakes import check_wakes, load_turbulence
from wflo_mpi.errors import InputError, hushed
from wflo_mpi.islands.evaluating import Tools, TypedLayout
from wflo_mpi.islands.ranks.crew import Crew
from wflo_mpi.measures.power import Power
from wflo_mpi.problem.problem import Problem
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.store.answers import Answer

Wakes = list[dict[str, Any]]  # as in a config's `wake`; none for the config's own
Scout = tuple[Wakes, int]  # what it steers by, and its number

# Top hats and Gaussians, summed in squares and linearly, as they spread at sea and on land.
MODELS: Wakes = [
    {"model": "jensen", "k": 0.04},
    {"model": "jensen", "k": 0.075},
    {"model": "park2", "k": 0.06},
    {"model": "park2", "k": 0.09},
    {"model": "bastankhah", "k": 0.025},
    {"model": "bastankhah", "k": 0.05},
    {"model": "niayifar"},
    {"model": "turbopark"},
]
TURBULENCE = 0.08  # for those that need it, where the wind data has none
SCOUT_WORK = 150
SCOUTS_PER_TASK = 6  # which share the building of their model
FIRST_SCOUT = 2**30  # the index of its random stream, beyond those of the demes
PRICE_OF_A_MODEL = 1.25  # the factor by which each must shrink what the fit leaves unexplained


def steered(problem: Problem, wakes: Wakes) -> Problem:
    """A copy whose searches steer by these models. It evaluates as before."""
    problem = copy.copy(problem)
    problem.power = copy.copy(problem.power)
    problem.power.steering = _power(problem, wakes) if wakes else None
    return problem


def _power(problem: Problem, wakes: Wakes) -> Power:
    config, farm = problem.config, problem.farm
    if wakes:
        config = config.model_copy(update={"wake": [WakeSettings(**wake) for wake in wakes]})
        farm = dataclasses.replace(farm, turbulence=farm.turbulence or load_turbulence(TURBULENCE, 0.0))
    return Power(config, farm)


def usable_models(problem: Problem) -> list[Wakes]:
    """The config's own, and then those of ours that suit its wind and turbines."""
    usable: list[Wakes] = [[]]
    for model in MODELS:
        with hushed(), contextlib.suppress(InputError):
            power = _power(problem, [model])
            check_wakes(power.config, power.farm)
            usable.append([model])
    return usable


def scouted(crew: Crew, scouts: Sequence[Scout]) -> list[TypedLayout]:
    """Their best layouts, in the order of their numbers."""
    tasks: list[tuple[Wakes, list[int]]] = []
    for wakes, number in sorted(scouts, key=lambda scout: str(scout[0])):
        if not tasks or tasks[-1][0] != wakes or len(tasks[-1][1]) == SCOUTS_PER_TASK:
            tasks.append((wakes, []))
        tasks[-1][1].append(number)
    found = dict(itertools.chain(*crew.map("Making layouts for the evaluator", _scout, tasks)))
    return [found[number] for number in sorted(found) if len(found[number][0])]


def _scout(tools: Tools, task: tuple[Wakes, list[int]]) -> list[tuple[int, TypedLayout]]:
    (wakes, numbers), found = task, []
    problem = steered(tools.problem, wakes)
    problem.config = problem.config.model_copy(update={"demes": [MemeticSettings(algorithm="memetic")]})
    for deme in create_demes(problem, [FIRST_SCOUT + number for number in numbers], 1):
        deme.limit(math.inf, SCOUT_WORK)
        deme.initialize()
        deme.advance(10 * SCOUT_WORK)
        found.append(deme.encoding.typed_layout(deme.population.best[deme.population.head :]))
    return list(zip(numbers, found, strict=True))


def best_fit(crew: Crew, models: list[Wakes], answers: Sequence[Answer]) -> Wakes:
    """By the correlation of farm efficiencies. A fixed loss, or a factor on all wakes, changes no order."""
    layouts = [(answer.xy, answer.kinds) for answer in answers]
    gross = np.array([crew.tools.problem.energy.wake_free_power(*layout).sum() for layout in layouts])
    theirs = np.array([answer.aep_gwh for answer in answers]) / gross
    tasks = [(wakes, layouts) for wakes in models]
    ours = np.array(crew.map("Fitting wake models to the evaluator", _powers, tasks)) / gross

    def misfit(mix: tuple[int, ...]) -> float:
        with np.errstate(all="ignore"):
            correlation = np.nan_to_num(np.corrcoef(ours[list(mix)].mean(axis=0), theirs)[0, 1])
        return (1 - max(correlation, 0.0) ** 2) * PRICE_OF_A_MODEL ** np.count_nonzero(mix)

    others = range(1, len(models))
    mixes = [(0,), *itertools.combinations(others, 1), *itertools.combinations(others, 2)]
    return [wake for index in min(mixes, key=misfit) for wake in models[index]]


def _powers(tools: Tools, task: tuple[Wakes, list[TypedLayout]]) -> Floats:
    power = _power(tools.problem, task[0])
    return np.array([power.mean_power(xy, kinds)[0][: len(xy)].sum() for xy, kinds in task[1]])
