"""The objectives by name."""

from dataclasses import dataclass

import numpy as np

from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError
from wflo_mpi.problem import judge
from wflo_mpi.problem.judge import Judge


@dataclass(frozen=True)
class Objective:
    name: str
    key: str  # its column in tables
    unit: str
    maximize: bool
    code: int

    @property
    def sign(self) -> float:
        """Turns a value into a cost to minimise, and back."""
        return -1.0 if self.maximize else 1.0


OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("aep", "aep_gwh", "GWh", True, judge.AEP),
        Objective("cost_per_power", "cost_per_power", "1/kW", False, judge.COST_PER_POWER),
        Objective("cost_of_energy", "cost_of_energy", "", False, judge.COST_OF_ENERGY),
        Objective("turbines", "turbines", "", False, judge.TURBINES),
    )
}


def objectives_of(config: Config) -> tuple[Objective, ...]:
    for name in config.objectives:
        if name not in OBJECTIVES:
            raise InputError(f"objective is {name!r}; allowed are {', '.join(OBJECTIVES)}")
        if config.objectives.count(name) > 1:
            raise InputError(f"objective names {name!r} twice; name each once")
    return tuple(OBJECTIVES[name] for name in config.objectives)


def build_judge(config: Config, objectives: tuple[Objective, ...]) -> Judge:
    return Judge(
        objectives=np.array([objective.code for objective in objectives]),
        signs=np.array([objective.sign for objective in objectives]),
        min_count=config.layout.count_range()[0],
        hours_per_year=config.wind.hours_per_year,
        power_weight=config.cost.weights[0],
        cost_weight=config.cost.weights[1],
    )
