"""Turns a layout's measures into objective values, for the search and the exact evaluation alike."""

import math

from wflo_mpi.arrays import Floats, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics.cost import gecco_cost_of_energy, mosetti_cost
from wflo_mpi.problem.scorer import COST, VIOLATION

AEP, COST_PER_POWER, COST_OF_ENERGY, TURBINES = range(4)  # objectives
POWER, MEASURES = range(2)  # slots among the measures, and their number
WORST = 1e200  # the cost of a layout for which an objective has no value, such as a cost per no power


class Judge(Struct):
    objectives: Ints
    signs: Floats  # -1 where an objective is maximised
    min_count: int
    hours_per_year: float
    power_weight: float
    cost_weight: float


@kernel
def objective_value(judge: Judge, objective: int, turbines: int, measures: Floats) -> float:
    power_kw = measures[POWER]
    if objective == AEP:
        return power_kw * judge.hours_per_year / 1e6
    if objective == TURBINES:
        return float(turbines)
    if power_kw <= 0:
        return math.inf
    if objective == COST_PER_POWER:
        return (judge.power_weight + judge.cost_weight * mosetti_cost(turbines)) / power_kw
    return gecco_cost_of_energy(turbines, power_kw)


@kernel
def score_layout(judge: Judge, turbines: int, measures: Floats, score: Floats) -> None:
    score[VIOLATION] = max(judge.min_count - turbines, 0)
    for place in range(len(judge.objectives)):
        value = objective_value(judge, judge.objectives[place], turbines, measures)
        score[COST + place] = min(judge.signs[place] * value, WORST)
