"""What a site's rasters say of each turbine's place: its price, and whether it is allowed."""

from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.errors import first_few
from wflo_mpi.farm.raster import DEPTH, Raster
from wflo_mpi.physics.term import Layout, Term

ROUNDING = 1e-9  # of a value: a plateau exactly at the limit is allowed


def position_prices(rasters: Sequence[Raster], xy: Floats2) -> dict[str, Floats]:
    """For each turbine: the price of its foundation, and the sum of what other rasters ask."""
    paid: dict[str, Floats] = {}
    for raster in rasters:
        if raster.prices is not None:
            part = "foundation_cost" if raster.key == DEPTH else "position_cost"
            paid[part] = paid.get(part, 0.0) + np.interp(raster.at(xy), *raster.prices.T)
    return paid


def raster_values(rasters: Sequence[Raster], xy: Floats2) -> dict[str, Floats]:
    """By column name."""
    return {raster.column: raster.at(xy) for raster in rasters}


def raster_report(rasters: Sequence[Raster], xy: Floats2) -> tuple[dict[str, float], list[str]]:
    """The margins, each in its raster's unit, and the violations."""
    margins, violations = {}, []
    for raster in rasters:
        values, (least, most) = raster.at(xy), raster.limits
        room = np.minimum(values - least, most - values)
        room[np.abs(room) <= ROUNDING * np.abs(values)] = 0.0
        if np.isfinite(room).all():
            margins[raster.key] = float(room.min())
        unknown = ~raster.known_at(xy) & raster.needs_data
        faults = [
            f"turbine {i + 1} stands on a cell with no data"
            if unknown[i]
            else f"turbine {i + 1} has {raster.column} {values[i]:.5g}, "
            + (f"over the max of {most:g}" if values[i] > most else f"under the min of {least:g}")
            for i in np.flatnonzero(unknown | (room < 0))
        ]
        if faults:
            violations.append(f"{raster.key}: {first_few(faults)}")
    return margins, violations


class PriceMap(Struct):
    values: Floats2
    west: float
    south: float
    width: float
    height: float
    prices: Floats2


class PositionCost(Struct):
    maps: tuple[PriceMap, ...]
    total: float = 0.0


@kernel
def _price(grid: PriceMap, x: float, y: float) -> float:
    values, prices = grid.values, grid.prices
    north = min(max((y - grid.south) / grid.height, 0.0), values.shape[0] - 1.0)
    east = min(max((x - grid.west) / grid.width, 0.0), values.shape[1] - 1.0)
    row, column = min(int(north), values.shape[0] - 2), min(int(east), values.shape[1] - 2)
    north, east = north - row, east - column
    below = values[row, column] + east * (values[row, column + 1] - values[row, column])
    above = values[row + 1, column] + east * (values[row + 1, column + 1] - values[row + 1, column])
    value = below + north * (above - below)
    low, high = 0, len(prices) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if prices[middle, 0] <= value else (low, middle)
    along = min(max((value - prices[low, 0]) / (prices[high, 0] - prices[low, 0]), 0.0), 1.0)
    return prices[low, 1] + along * (prices[high, 1] - prices[low, 1])


@kernel
def _prices(cost: PositionCost, x: float, y: float) -> float:
    total = 0.0
    for grid in cost.maps:
        total += _price(grid, x, y)
    return total


@kernel
def load(cost: PositionCost, layout: Layout, measures: Floats) -> None:
    cost.total = 0.0
    for turbine in range(layout.count):
        cost.total += _prices(cost, layout.x[turbine], layout.y[turbine])
    measures[0] = cost.total


@kernel
def lift(cost: PositionCost, layout: Layout, index: int, measures: Floats) -> None:
    cost.total -= _prices(cost, layout.x[index], layout.y[index])
    measures[0] = cost.total


@kernel
def probe(cost: PositionCost, _: Layout, x: float, y: float, measures: Floats) -> None:
    measures[0] = cost.total + _prices(cost, x, y)


@kernel
def place(cost: PositionCost, _: Layout, x: float, y: float, measures: Floats) -> None:
    cost.total += _prices(cost, x, y)
    measures[0] = cost.total


def position_term(rasters: Sequence[Raster]) -> Term | None:
    """None if no raster has prices."""
    maps = tuple(
        PriceMap(
            values=each.values,
            west=each.west,
            south=each.south,
            width=each.width,
            height=each.height,
            prices=each.prices,
        )
        for each in rasters
        if each.prices is not None
    )
    return Term(**methods_of(PositionCost(maps=maps), load, lift, probe, place)) if maps else None
