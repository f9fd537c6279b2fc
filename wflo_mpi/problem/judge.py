"""Turns a layout's measures into objective values, for the search and the exact evaluation alike."""

import math

from wflo_mpi.arrays import Floats, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics.cost import gecco_cost_of_energy, mosetti_cost
from wflo_mpi.problem.scorer import COST, VIOLATION

# Slots among the measures, and their number. The user's own objectives have one each, from CUSTOM on.
POWER, NOISE, NOISE_EXCESS, CABLE, CUSTOM = range(5)
MEASURES = CUSTOM + 3
# The code of an objective that is itself a measure is its slot. The others follow.
AEP, COST_PER_POWER, COST_OF_ENERGY, TURBINES, FARM_COST, LCOE = range(MEASURES, MEASURES + 6)
WORST = 1e200  # the cost of a layout for which an objective has no value, such as a cost per no power


class Judge(Struct):
    objectives: Ints
    signs: Floats  # -1 where an objective is maximised
    min_count: int
    hours_per_year: float
    power_weight: float
    cost_weight: float
    priced: bool  # by the user; Mosetti's cost otherwise
    fixed: float
    per_turbine: float  # with the present value of running it
    per_metre: float
    annuity: float  # the present value of 1 a year


@kernel
def farm_cost(judge: Judge, turbines: int, cable_m: float) -> float:
    if not judge.priced:
        return mosetti_cost(turbines)
    return judge.fixed + judge.per_turbine * turbines + judge.per_metre * cable_m


@kernel
def objective_value(judge: Judge, objective: int, turbines: int, measures: Floats) -> float:
    if objective < MEASURES:
        return measures[objective]
    power_kw = measures[POWER]
    if objective == AEP:
        return power_kw * judge.hours_per_year / 1e6
    if objective == TURBINES:
        return float(turbines)
    if objective == FARM_COST:
        return farm_cost(judge, turbines, measures[CABLE])
    if power_kw <= 0:
        return math.inf
    if objective == COST_PER_POWER:
        return (judge.power_weight + judge.cost_weight * mosetti_cost(turbines)) / power_kw
    if objective == LCOE:
        yearly_mwh = power_kw * judge.hours_per_year / 1e3
        return farm_cost(judge, turbines, measures[CABLE]) / (judge.annuity * yearly_mwh)
    return gecco_cost_of_energy(turbines, power_kw)


@kernel
def score_layout(judge: Judge, turbines: int, measures: Floats, score: Floats) -> None:
    score[VIOLATION] = max(judge.min_count - turbines, 0)
    for place in range(len(judge.objectives)):
        value = objective_value(judge, judge.objectives[place], turbines, measures)
        score[COST + place] = min(judge.signs[place] * value, WORST)
