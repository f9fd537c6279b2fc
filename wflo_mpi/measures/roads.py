"""Access roads: the exact network and its price, and the spanning tree by which a search feels it."""

import functools
from typing import Self

import numpy as np
import shapely

from wflo_mpi.arrays import Floats3
from wflo_mpi.errors import InputError, first_few
from wflo_mpi.farm.raster import filled
from wflo_mpi.farm.road_grid import RoadGrid, grid_of
from wflo_mpi.measures.fitness import FARM_COST, POSITION_COST
from wflo_mpi.measures.measure import Findings, Measure, Project, Scope, Turbines
from wflo_mpi.networks.roads import lay_roads
from wflo_mpi.networks.spanning_tree import road_term
from wflo_mpi.physics.term import Term

LANDMARKS = 6
ZIGZAG = 1.028  # the most by which a way on the grid is longer than a straight one
BUDGET_CAUTION = 1.1  # a search must not think that it keeps a budget which the routed roads then break


class Roads(Measure):
    name = "roads"

    def __init__(self, project: Project) -> None:
        assert project.farm.roads
        if not project.fitness.priced and any(one.code == FARM_COST for one in project.objectives):
            raise InputError("roads.price_per_m: as a part of the cost, it needs cost.turbine beside it")
        self.system, self.terrain = project.farm.roads, project.farm.site.terrain
        self.buildable = project.farm.site.buildable
        self.caution = BUDGET_CAUTION if project.config.constraints.budget else 1.0

    @classmethod
    def of(cls, project: Project) -> Self | None:
        return cls(project) if project.farm.roads else None

    @property
    def grid(self) -> RoadGrid:
        return grid_of(self.system, self.terrain)

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        stretches, unreached = lay_roads(self.grid, turbines.xy)
        prices = np.zeros(len(turbines))
        for stretch in stretches:
            prices[stretch.turbine] += stretch.cost
        found.pay("road_cost", POSITION_COST, prices)
        found.fields["_roads"] = stretches
        found.figures["road_length_m"] = float(prices.sum() / self.system.price_per_m)
        if unreached:
            grade = self.system.max_grade
            rule = f"roads.max_grade: no road within {grade:g} and" if grade else "roads: no road"
            named = first_few(unreached, lambda index: f"turbine {turbines.labels[index]}")
            found.violations.append(f"{rule} round the exclusions reaches {named}")

    def terms(self, scope: Scope) -> list[Term]:
        if POSITION_COST not in scope.wanted:
            return []
        price = self.caution * self.system.price_per_m
        return [
            road_term(self._ways, self.grid.low, self.grid.cell, price, scope.most).filling(POSITION_COST)
        ]

    def move_effort(self, turbines: float) -> float:
        return 0.01 * turbines

    def facts(self) -> dict[str, str]:
        system = self.system
        return {
            "price": f"{system.price_per_m:g} a metre",
            "steepest grade": f"{100 * system.max_grade:g} %" if system.max_grade else "no limit",
            "cell": f"{system.cell:g} m",
        }

    @functools.cached_property
    def _ways(self) -> Floats3:
        """By row and column: the way from the existing roads, and those from a few landmarks.

        No road between two places is shorter than any of these differs between them. That is how the
        search sees detours (Goldberg and Harrelson 2005).
        """
        from scipy.sparse.csgraph import dijkstra

        grid = self.grid
        ways = [grid.distance[:-1]]
        inside = np.flatnonzero(
            np.isfinite(ways[0]) & shapely.intersects_xy(shapely.from_wkb(self.buildable), grid.xy)
        )
        for _ in range(LANDMARKS if len(inside) and (grid.terrain or not grid.walls.is_empty) else 0):
            landmark = inside[np.min(ways, axis=0)[inside].argmax()]
            ways.append(dijkstra(grid.graph, indices=landmark)[: grid.root] / ZIGZAG)
        if grid.terrain and self.system.max_grade:
            ways.append(grid.terrain.at(grid.xy) / self.system.max_grade)
        return np.dstack(
            [filled(way.reshape(grid.shape), np.isfinite(way).reshape(grid.shape)) for way in ways]
        )
