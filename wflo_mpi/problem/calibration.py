"""Raises the capacity factor that a search aims at, by as much as its surrogate may overrate the power."""

from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.compiled.rng import new_stream
from wflo_mpi.measures.fitness import POWER
from wflo_mpi.problem.problem import Problem
from wflo_mpi.problem.scorer import load
from wflo_mpi.problem.space import Space, append, has_room

LAYOUTS = 6
TRIES_PER_TURBINE = 10
LEAST_MARGIN = 1e-4


def calibrate_capacity_factor(problem: Problem, space: Space) -> None:
    """The surrogate errs in proportion to the wake loss. That is measured on layouts that no seed changes."""
    least = problem.config.constraints.min_capacity_factor
    if least is None:
        return
    errors_per_loss, wake_free_factor = [], 0.0
    for number in range(LAYOUTS):
        xy = _load_random_layout(space, number)
        exact = problem.draft.evaluate(xy, space.scorer.layout.kind[: len(xy)]) if len(xy) else None
        if exact and exact.capacity_factor:
            error = space.scorer.quantities[POWER] / exact.mean_power_kw - 1
            errors_per_loss.append(error / max(exact.wake_loss, 0.01))
            wake_free_factor = max(wake_free_factor, exact.capacity_factor / exact.efficiency)
    # A search finds the layouts that its surrogate flatters most, so allow for more than the worst seen.
    worst, best = max(errors_per_loss, default=0.0), min(errors_per_loss, default=0.0)
    error_per_loss = max(worst + max(worst, worst - best), 0.0)
    loss_at_limit = 1 - least / max(wake_free_factor, least)
    fitness: Any = space.scorer.fitness
    fitness.owner.min_capacity_factor = least * (1 + LEAST_MARGIN + error_per_loss * loss_at_limit)


def _load_random_layout(space: Space, number: int) -> Floats2:
    layout, rng, point = space.scorer.layout, new_stream(0, number), np.zeros(2)
    layout.count = 0
    for _ in range(TRIES_PER_TURBINE * space.max_count):
        space.sample(rng, point)
        layout.kind[layout.count] = (number + layout.count * (number >= space.choices)) % space.choices
        if layout.count < space.max_count and space.snap(point) and has_room(space, layout, *point):
            append(layout, *point)
    load(space.scorer)
    return np.column_stack([layout.x, layout.y])[: layout.count]
