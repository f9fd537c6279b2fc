"""Turns a layout's quantities into objective values, for the search and the exact evaluation alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics.cost import gecco_cost_of_energy, mosetti_cost

# A score is a violation, zero when feasible, and then a cost to minimise for each objective.
VIOLATION, COST = 0, 1

# The quantities. What several measures report of one adds up, and one that none reports stays 0.
POWER = 0  # kW
NOISE = 1  # dB(A) at the loudest receptor
EXCESS = 2  # how far limits are broken, each as a share of its limit
CABLE, CABLE_COST = 3, 4  # metres, and a routed network's price
POSITION_COST = 5  # foundations, and whatever else has a price that depends on where turbines stand
TURBINE_COST, CAPACITY = 6, 7  # summed over turbines of several types: their prices, and their rated kW
CUSTOM = 8  # the user's own objectives have one each, from here on
QUANTITIES = CUSTOM + 3
COSTS = CABLE_COST, POSITION_COST, TURBINE_COST
# The code of an objective that is itself a quantity is that quantity's. The others follow.
AEP, COST_PER_POWER, COST_OF_ENERGY, TURBINES, FARM_COST, LCOE, NPV = range(QUANTITIES, QUANTITIES + 7)
WORST = 1e200  # the cost of a layout for which an objective has no value, such as a cost per no power


@dataclass(frozen=True)
class Objective:
    name: str
    key: str  # its column in tables
    unit: str
    maximize: bool
    code: int
    function: Callable[[Floats2, float], float] | None = None  # the user's own: positions, AEP -> value

    @property
    def sign(self) -> float:
        """Turns a value into a cost to minimise, and back."""
        return -1.0 if self.maximize else 1.0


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
def farm_cost(fitness: Fitness, turbines: int, quantities: Floats) -> float:
    if not fitness.priced:
        return mosetti_cost(turbines)
    cost = fitness.fixed + (fitness.turbine_price + fitness.operating) * turbines
    if quantities[TURBINE_COST] > 0:
        cost += quantities[TURBINE_COST] - fitness.turbine_price * turbines
    cables = fitness.per_metre * quantities[CABLE] + quantities[CABLE_COST]
    return cost + cables + quantities[POSITION_COST]


@kernel
def money_value(fitness: Fitness, objective: int, cost: float, power_kw: float) -> float:
    """The LCOE or the NPV."""
    discounted_mwh = fitness.annuity * (fitness.net_share * power_kw * fitness.hours_per_year / 1e3)
    if objective == NPV:
        return fitness.energy_price * discounted_mwh - cost
    return cost / discounted_mwh if power_kw > 0 else math.inf


@kernel
def objective_value(fitness: Fitness, objective: int, turbines: int, quantities: Floats) -> float:
    if objective < QUANTITIES:
        return quantities[objective]
    power_kw = quantities[POWER]
    if objective == AEP:
        return power_kw * fitness.hours_per_year / 1e6
    if objective == TURBINES:
        return float(turbines)
    if objective == FARM_COST:
        return farm_cost(fitness, turbines, quantities)
    if objective >= LCOE:
        return money_value(fitness, objective, farm_cost(fitness, turbines, quantities), power_kw)
    if power_kw <= 0:
        return math.inf
    if objective == COST_PER_POWER:
        return (fitness.power_weight + fitness.cost_weight * mosetti_cost(turbines)) / power_kw
    return gecco_cost_of_energy(turbines, power_kw)


@kernel
def score_layout(fitness: Fitness, turbines: int, quantities: Floats, score: Floats) -> None:
    score[VIOLATION] = max(fitness.min_count - turbines, 0)
    for place in range(len(fitness.objectives)):
        value = objective_value(fitness, fitness.objectives[place], turbines, quantities)
        score[COST + place] = min(fitness.signs[place] * value, WORST)
