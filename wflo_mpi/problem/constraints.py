"""The `constraints` section: its exact verdict, and the limits that guide a search."""

import bisect
import math

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.config.schema.cost import ConstraintSettings
from wflo_mpi.errors import InputError
from wflo_mpi.measures.fitness import MEASURES, Fitness, farm_cost
from wflo_mpi.problem.limits import Limits, limited_quantities

ROUNDING = 1e-12  # three turbines of 3.35 MW meet a limit of 10.05 MW


class Constraints:
    def __init__(self, settings: ConstraintSettings, fitness: Fitness, rated_kw: float) -> None:
        self.settings, self.fitness, self.rated_kw = settings, fitness, rated_kw
        self.given = settings.model_dump(exclude_none=True)
        for name in sorted(self.given.keys() - {"budget"}):
            if not 0 < rated_kw < math.inf:
                raise InputError(
                    f"constraints.{name} is {self.given[name]:g}, but the turbine has no rated power; "
                    "give it a power curve, or turbine.cubic.rated_kw"
                )

    def limits(self) -> Limits:
        settings = self.settings
        return Limits(
            fitness=self.fitness,
            budget=(settings.budget or math.inf) * (1 + ROUNDING / 2),
            max_capacity_mw=(settings.max_capacity_mw or math.inf) * (1 + ROUNDING / 2),
            min_capacity_factor=settings.min_capacity_factor or 0.0,
            rated_kw=self.rated_kw,
        )

    def report(self, turbines: int, measures: Floats) -> tuple[dict[str, float], list[str]]:
        """The margins, each in its limit's unit, and the violations."""
        if not self.given:
            return {}, []
        cost, capacity_mw, capacity_factor = limited_quantities(self.limits(), turbines, measures)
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
        return margins, violations

    def affordable(self, fewest: int, most: int) -> int:
        """The most turbines, within this range, that the budget and the capacity leave room for."""
        limits = self.limits()

        def too_many(count: int) -> bool:
            over_budget = farm_cost(self.fitness, count, np.zeros(MEASURES)) > limits.budget
            return over_budget or count * self.rated_kw / 1e3 > limits.max_capacity_mw

        return (
            fewest + bisect.bisect(range(fewest + 1, most + 1), False, key=too_many) if self.given else most
        )
