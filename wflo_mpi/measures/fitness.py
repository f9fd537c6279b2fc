"""Turns a layout's measures into objective values, for the search and the exact evaluation alike."""

import math

from wflo_mpi.arrays import Floats, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.measures.scorer import COST, VIOLATION
from wflo_mpi.physics.cost import gecco_cost_of_energy, mosetti_cost

# Slots among the measures. A term fills those of one line, and a slot that no term fills stays 0.
POWER = 0  # kW
NOISE, NOISE_EXCESS = 1, 2
CABLE, CABLE_COST = 3, 4  # metres, and a routed network's price
POSITION_COST = 5  # foundations, and whatever else a raster prices
TURBINE_COST, CAPACITY = 6, 7  # summed over turbines of several types: their prices, and their rated kW
CUSTOM = 8  # the user's own objectives have one each, from here on
MEASURES = CUSTOM + 3
# The code of an objective that is itself a measure is its slot. The others follow.
AEP, COST_PER_POWER, COST_OF_ENERGY, TURBINES, FARM_COST, LCOE, NPV = range(MEASURES, MEASURES + 7)
WORST = 1e200  # the cost of a layout for which an objective has no value, such as a cost per no power


class Fitness(Struct):
    objectives: Ints
    signs: Floats  # -1 where an objective is maximised
    min_count: int
    hours_per_year: float
    power_weight: float
    cost_weight: float
    priced: bool  # by the user; Mosetti's cost otherwise
    fixed: float
    turbine_price: float  # of the cheapest type
    operating: float  # the present value of running one turbine
    per_metre: float
    annuity: float  # the present value of 1 a year
    net_share: float  # of the energy, after every loss but wakes
    energy_price: float  # per MWh


@kernel
def farm_cost(fitness: Fitness, turbines: int, measures: Floats) -> float:
    if not fitness.priced:
        return mosetti_cost(turbines)
    cost = fitness.fixed + (fitness.turbine_price + fitness.operating) * turbines
    if measures[TURBINE_COST] > 0:
        cost += measures[TURBINE_COST] - fitness.turbine_price * turbines
    cables = fitness.per_metre * measures[CABLE] + measures[CABLE_COST]
    return cost + cables + measures[POSITION_COST]


@kernel
def money_value(fitness: Fitness, objective: int, cost: float, power_kw: float) -> float:
    """The LCOE or the NPV."""
    discounted_mwh = fitness.annuity * (fitness.net_share * power_kw * fitness.hours_per_year / 1e3)
    if objective == NPV:
        return fitness.energy_price * discounted_mwh - cost
    return cost / discounted_mwh if power_kw > 0 else math.inf


@kernel
def objective_value(fitness: Fitness, objective: int, turbines: int, measures: Floats) -> float:
    if objective < MEASURES:
        return measures[objective]
    power_kw = measures[POWER]
    if objective == AEP:
        return power_kw * fitness.hours_per_year / 1e6
    if objective == TURBINES:
        return float(turbines)
    if objective == FARM_COST:
        return farm_cost(fitness, turbines, measures)
    if objective >= LCOE:
        return money_value(fitness, objective, farm_cost(fitness, turbines, measures), power_kw)
    if power_kw <= 0:
        return math.inf
    if objective == COST_PER_POWER:
        return (fitness.power_weight + fitness.cost_weight * mosetti_cost(turbines)) / power_kw
    return gecco_cost_of_energy(turbines, power_kw)


@kernel
def score_layout(fitness: Fitness, turbines: int, measures: Floats, score: Floats) -> None:
    score[VIOLATION] = max(fitness.min_count - turbines, 0)
    for place in range(len(fitness.objectives)):
        value = objective_value(fitness, fitness.objectives[place], turbines, measures)
        score[COST + place] = min(fitness.signs[place] * value, WORST)
