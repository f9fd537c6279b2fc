"""A farm's prices: checked, handed to the kernels, and broken down by part and by turbine."""

import math
from collections.abc import Mapping

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError
from wflo_mpi.measures import fitness
from wflo_mpi.measures.fitness import Fitness
from wflo_mpi.physics.cost import annuity

NEED_A_TURBINE_PRICE = ("fixed", "cable_per_m", "operating_per_year", "energy_price", "foundation")


def turbine_price(config: Config) -> float | None:
    """Of the cheapest turbine that a layout may hold. None if the farm has no prices."""
    prices = [config.types[name].price or config.cost.turbine for name in config.type_choices]
    return min((price for price in prices if price is not None), default=None)


def money_fields(config: Config) -> dict[str, float | bool]:
    """The fields of `Fitness` that concern money."""
    cost, price = config.cost, turbine_price(config)
    given = [f"cost.{name}" for name in NEED_A_TURBINE_PRICE if getattr(cost, name)]
    given += [f"site.rasters.{index}.price" for index, entry in enumerate(config.site.rasters) if entry.price]
    if price is None and given:
        raise InputError(f"{' and '.join(given)}: other prices need turbine, the price of one, beside them")
    years = annuity(cost.discount_rate or 0.0, cost.lifetime_years or 0)
    return {
        "priced": price is not None,
        "fixed": cost.fixed,
        "turbine_price": price or 0.0,
        "operating": years * cost.operating_per_year,
        "per_metre": cost.cable_per_m,
        "annuity": years,
        "net_share": math.prod(1.0 - loss for loss in config.losses.values()),
        "energy_price": cost.energy_price or 0.0,
    }


def cost_shares(
    prices: Fitness, turbines: int, cable_m: float, paid: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Each turbine's share of each part of the cost. What is not `paid` by the turbine is shared equally."""
    if not prices.priced:
        return dict(paid)
    equal = {
        "turbine_cost": prices.turbine_price,
        "foundation_cost": 0.0,
        "cable_cost": prices.per_metre * cable_m / turbines,
        "operating_cost": prices.operating,
        "fixed_cost": prices.fixed / turbines,
    }
    return {part: np.full(turbines, share) for part, share in equal.items()} | dict(paid)


def part_of_farm(
    prices: Fitness, shares: Mapping[str, Floats], turbine_aep_gwh: Floats, chosen: np.ndarray
) -> dict[str, float]:
    """The money of the `chosen` turbines alone, such as a zone's, under the keys of the summary."""
    aep_gwh = float(turbine_aep_gwh[chosen].sum())
    parts = {part: float(each[chosen].sum()) for part, each in shares.items()}
    figures = {"net_aep_gwh": prices.net_share * aep_gwh} if prices.net_share < 1 else {}
    if prices.priced:
        figures["cost"] = cost = sum(parts.values())
        power_kw = aep_gwh * 1e6 / prices.hours_per_year
        if prices.annuity and power_kw > 0:
            figures["lcoe"] = fitness.money_value(prices, fitness.LCOE, cost, power_kw)
        if prices.energy_price:
            figures["npv"] = fitness.money_value(prices, fitness.NPV, cost, power_kw)
    return figures | parts
