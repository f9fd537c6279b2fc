"""The `constraints` section: its exact verdict, and the limits that guide a search."""

import bisect
import math
from typing import Self

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.errors import InputError
from wflo_mpi.measures.fitness import (
    CAPACITY,
    EXCESS,
    POWER,
    QUANTITIES,
    VIOLATION,
    Fitness,
    farm_cost,
    score_layout,
)
from wflo_mpi.measures.measure import Findings, Measure, Project, Turbines

ROUNDING = 1e-12  # three turbines of 3.35 MW meet a limit of 10.05 MW


class Limits(Struct):
    """A limit that is not set is infinite, or 0 for the capacity factor."""

    fitness: Fitness
    budget: float
    max_capacity_mw: float
    min_capacity_factor: float
    rated_kw: float  # of the smallest type


@kernel
def limited_quantities(limits: Limits, turbines: int, quantities: Floats) -> tuple[float, float, float]:
    """The cost, the capacity in MW and the capacity factor."""
    capacity_kw = quantities[CAPACITY] if quantities[CAPACITY] > 0 else max(turbines, 1) * limits.rated_kw
    return (
        farm_cost(limits.fitness, turbines, quantities),
        capacity_kw / 1e3,
        quantities[POWER] / capacity_kw,
    )


@kernel
def score_within_limits(limits: Limits, turbines: int, quantities: Floats, score: Floats) -> None:
    """The relative excesses add less than 1 to the violation, so a missing turbine outweighs them all."""
    score_layout(limits.fitness, turbines, quantities, score)
    cost, capacity_mw, capacity_factor = limited_quantities(limits, turbines, quantities)
    excess = quantities[EXCESS]
    if cost > limits.budget:
        excess += cost / limits.budget - 1.0
    if capacity_mw > limits.max_capacity_mw:
        excess += capacity_mw / limits.max_capacity_mw - 1.0
    if capacity_factor < limits.min_capacity_factor:
        excess += 1.0 - capacity_factor / limits.min_capacity_factor
    if excess > 0:
        excess = math.log1p(excess)  # keeps a slope when a whole village is far too loud
        score[VIOLATION] += excess / (1.0 + excess)


class Constraints(Measure):
    name = "constraints"

    def __init__(self, project: Project) -> None:
        settings, farm = project.config.constraints, project.farm
        rated = [turbine.rated_kw for turbine in farm.types[: farm.choices]]
        rated_kw = min(rated) if max(rated) < math.inf else math.inf
        self.settings, self.fitness, self.rated_kw = settings, project.fitness, rated_kw
        self.given = settings.model_dump(exclude_none=True, exclude={"export_limit_mw"})
        for name in sorted(self.given.keys() - {"budget"}):
            if not 0 < rated_kw < math.inf:
                raise InputError(
                    f"constraints.{name} is {self.given[name]:g}, but the turbine has no rated power; "
                    "give it a power curve, or turbine.cubic.rated_kw"
                )

    @classmethod
    def of(cls, project: Project) -> Self:
        return cls(project)

    def limits(self) -> Limits:
        settings = self.settings
        return Limits(
            fitness=self.fitness,
            budget=(settings.budget or math.inf) * (1 + ROUNDING / 2),
            max_capacity_mw=(settings.max_capacity_mw or math.inf) * (1 + ROUNDING / 2),
            min_capacity_factor=settings.min_capacity_factor or 0.0,
            rated_kw=self.rated_kw,
        )

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        """Each margin is in its limit's unit."""
        if not self.given:
            return
        cost, capacity_mw, capacity_factor = limited_quantities(
            self.limits(), len(turbines), found.quantities
        )
        margins, violations = {}, []
        for name, value, sign, words in (
            ("budget", cost, 1, "the cost is {:.8g}, and may be at most {:.8g}"),
            ("max_capacity_mw", capacity_mw, 1, "the capacity is {:.8g} MW, and may be at most {:.8g}"),
            ("min_capacity_factor", capacity_factor, -1, "it is {:.6g}, and must be at least {:.6g}"),
        ):
            if (limit := self.given.get(name)) is not None:
                margin = sign * (limit - value)
                margins[f"constraints.{name}"] = margin = 0.0 if abs(margin) <= ROUNDING * limit else margin
                violations += [f"constraints.{name}: {words.format(value, limit)}"] * (margin < 0)
        found.limit(margins, violations)

    def affordable(self, fewest: int, most: int) -> int:
        """The most turbines, within this range, that the budget and the capacity leave room for."""
        limits = self.limits()

        def too_many(count: int) -> bool:
            over_budget = farm_cost(self.fitness, count, np.zeros(QUANTITIES)) > limits.budget
            return over_budget or count * self.rated_kw / 1e3 > limits.max_capacity_mw

        return (
            fewest + bisect.bisect(range(fewest + 1, most + 1), False, key=too_many) if self.given else most
        )
