"""What a site's rasters say of each turbine's place: its price, and whether it is allowed."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.interpolation import bilinear, locate, locate_evenly
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.errors import first_few
from wflo_mpi.farm.raster import DEPTH, Raster
from wflo_mpi.measures.fitness import POSITION_COST
from wflo_mpi.measures.measure import Findings, Measure, Project, Scope, Turbines
from wflo_mpi.physics.term import Layout, Term


class Rasters(Measure):
    name = "rasters"

    def __init__(self, rasters: Sequence[Raster], gaps: Sequence[str]) -> None:
        self.rasters, self.gaps = rasters, gaps

    @classmethod
    def of(cls, project: Project) -> Self | None:
        site, rasters = project.config.site, project.farm.site.rasters
        sources = {DEPTH: site.depth} | {f"site.rasters.{i}": one for i, one in enumerate(site.rasters)}
        gaps = {key: source.gaps for key, source in sources.items() if source}
        return cls(rasters, [gaps.get(raster.key, "") for raster in rasters]) if rasters else None

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        values = {one.column: one.at(turbines.xy) for one in self.rasters}
        found.fields["raster_values"] = {
            one.column: np.where(one.known_at(turbines.xy) | (gaps == "nearest"), values[one.column], np.nan)
            for one, gaps in zip(self.rasters, self.gaps, strict=True)
        }
        for raster in self.rasters:
            if raster.prices is not None:
                part = "foundation_cost" if raster.key == DEPTH else "position_cost"
                found.pay(part, POSITION_COST, np.interp(values[raster.column], *raster.prices.T))
        found.limit(*raster_report(self.rasters, turbines.xy, turbines.labels))

    def terms(self, scope: Scope) -> list[Term]:
        """What a raster forbids is no part of the buildable area, so only prices need a term."""
        maps = tuple(
            PriceMap(
                values=one.values,
                west=one.west,
                south=one.south,
                width=one.width,
                height=one.height,
                prices=one.prices.T,
                classes=one.classes,
            )
            for one in self.rasters
            if one.prices is not None
        )
        if not maps or POSITION_COST not in scope.wanted:
            return []
        return [Term(**methods_of(PositionCost(maps=maps), load, lift, probe, place)).filling(POSITION_COST)]


def raster_report(
    rasters: Sequence[Raster], xy: Floats2, labels: Sequence[object]
) -> tuple[dict[str, float], list[str]]:
    """The margins, each in its raster's unit, and the violations."""
    margins, violations = {}, []
    for raster in rasters:
        room = raster.room(values := raster.at(xy))
        if np.isfinite(room).all():
            margins[raster.key] = float(room.min())
        unknown = ~raster.known_at(xy) & raster.needs_data
        faults = [
            f"turbine {labels[i]} stands on a cell with no data"
            if unknown[i]
            else f"turbine {labels[i]} has {_beyond_limit(raster, values[i])}"
            for i in np.flatnonzero(unknown | (room < 0)).tolist()
        ]
        if faults:
            violations.append(f"{raster.key}: {first_few(faults)}")
    return margins, violations


def _beyond_limit(raster: Raster, value: float) -> str:
    least, most = raster.limits
    limit, words = (most, "over the max") if value > most else (least, "under the min")
    is_last_price = raster.prices is not None and limit in raster.prices[[0, -1], 0]
    return f"{raster.column} {value:.5g}, {words} of {limit:g}" + ", where its prices end" * is_last_price


class PriceMap(Struct):
    values: Floats2
    west: float
    south: float
    width: float
    height: float
    prices: Floats2  # a row of values, and one of their prices
    classes: bool


class PositionCost(Struct):
    maps: tuple[PriceMap, ...]
    total: float = 0.0


@kernel
def _price(grid: PriceMap, x: float, y: float) -> float:
    north, east = (y - grid.south) / grid.height, (x - grid.west) / grid.width
    if grid.classes:
        north, east = np.floor(north + 0.5), np.floor(east + 0.5)
    row, column = locate_evenly(north, grid.values.shape[0]), locate_evenly(east, grid.values.shape[1])
    low, high, along = locate(grid.prices[0], bilinear(grid.values, row, column))
    return grid.prices[1, low] + along * (grid.prices[1, high] - grid.prices[1, low])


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
