"""Assembles the scorer that guides a search on a problem."""

from collections.abc import Callable, Iterator

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.struct import Method
from wflo_mpi.geometry.cells import Cells
from wflo_mpi.measures import fitness
from wflo_mpi.measures.custom import custom_term
from wflo_mpi.measures.position_cost import position_term
from wflo_mpi.measures.scorer import Scorer
from wflo_mpi.physics.term import Term, empty_layout
from wflo_mpi.problem.limits import score_within_limits
from wflo_mpi.problem.objectives import cost_matters
from wflo_mpi.problem.problem import Problem
from wflo_mpi.problem.surrogate import power_term


def build_scorer(problem: Problem, most: int, cells: Cells | None = None) -> Scorer:
    """A scorer for up to `most` turbines, which stand at the centres of `cells` if those are given."""
    measures, terms = np.zeros(fitness.MEASURES), [power_term(problem, most, cells)]
    for slot, term in _other_terms(problem, measures, most):
        term.slot = slot
        terms.append(term)
    return Scorer(
        layout=empty_layout(most + 1),
        terms=tuple(terms),
        measures=measures,
        fitness=_fitness(problem),
        score=np.zeros(1 + len(problem.objectives)),
    )


def cables_matter(problem: Problem) -> bool:
    """Whether an objective or a limit depends on them."""
    priced = problem.cables.priced and cost_matters(problem.config, problem.objectives)
    return priced or any(one.code in (fitness.CABLE, fitness.CABLE_COST) for one in problem.objectives)


def _fitness(problem: Problem) -> Method:
    if not problem.constraints.given and not (problem.noise and problem.noise.limited):
        return Method(fitness.score_layout, problem.fitness)
    return Method(score_within_limits, problem.constraints.limits())


def _other_terms(problem: Problem, measures: Floats, most: int) -> Iterator[tuple[int, Term]]:
    """With their slots, the terms on which an objective or a limit depends."""
    config, names, fewest = problem.config, set(problem.config.objectives), problem.fitness.min_count
    if problem.noise and (problem.noise.limited or "noise" in names):
        yield fitness.NOISE, problem.noise.term(fewest, most, loudest_matters="noise" in names)
    priced = cost_matters(config, problem.objectives)
    if problem.farm.choices > 1 and (priced or problem.constraints.given):
        yield fitness.TURBINE_COST, problem.types.term()
    if priced and (term := position_term(problem.farm.site.rasters)):
        yield fitness.POSITION_COST, term
    if cables_matter(problem):
        yield fitness.CABLE, problem.cables.term(most)
    for objective in problem.objectives:
        if objective.function:
            of_power = _of_power(objective.function, config.wind.hours_per_year / 1e6)
            yield objective.code, custom_term(of_power, measures, fewest, most)


def _of_power(
    function: Callable[[Floats2, float], float], to_gwh: float
) -> Callable[[Floats2, float], float]:
    return lambda xy, power_kw: function(xy, power_kw * to_gwh)
