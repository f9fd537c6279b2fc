"""A farm's cables: a routed network if the config has a `cables` section, or else a spanning tree."""

import copy
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.config.schema.config import Config
from wflo_mpi.farm.cables import Network
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.site import Exclusion
from wflo_mpi.geometry.zones import NO_ZONE, Zones
from wflo_mpi.measures.fitness import CABLE, CABLE_COST
from wflo_mpi.measures.measure import Findings, Measure, Project, Scope, Turbines
from wflo_mpi.networks.area import cable_area
from wflo_mpi.networks.barriers import (
    BERTH_M,
    Barriers,
    build_barriers,
    core,
    guiding_barriers,
    outside,
    within_reach,
)
from wflo_mpi.networks.checking import first_fault
from wflo_mpi.networks.forest import SHARED
from wflo_mpi.networks.router import Router
from wflo_mpi.networks.spanning_tree import cable_length, cable_term
from wflo_mpi.networks.term import network_term
from wflo_mpi.physics.term import Term

FRONT_EFFORT = 0.02  # a front has many layouts to route
DETOUR_M = 5000.0  # walls further than this from the farm and its substations are in no cable's way
STRIP_M = 25.0  # along the boundary, for cables that find no room inside it
SPOTS = 1500  # about so many places are offered to a free substation
RING_STARTS, STEPS = 6, 3  # in placing it: starts round the middle, and the moves from each
REMEMBERED = 8


@dataclass(frozen=True, eq=False)
class Cabling:
    """The network of one layout, or else why there is none."""

    network: Network | None = None
    violations: tuple[str, ...] = ()


class SpanningTree(Measure):
    """Its price is `cost.cable_per_m`, which the fitness applies."""

    name = "cables"

    def __init__(self, project: Project) -> None:
        given = project.config.cost.substation
        self.substation = given if isinstance(given, tuple) else project.farm.substation
        self.reported = any(objective.code == CABLE for objective in project.objectives)

    @classmethod
    def of(cls, project: Project) -> Self | None:
        return None if project.farm.cables else cls(project)

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        if self.reported:
            found.quantities[CABLE] = cable_length(turbines.xy, self.substation)

    def terms(self, scope: Scope) -> list[Term]:
        return [cable_term(self.substation, scope.most).filling(CABLE)] if CABLE in scope.wanted else []


class RoutedNetwork(Measure):
    name = "cables"

    def __init__(self, config: Config, farm: Farm, zone_map: Zones | None) -> None:
        assert config.cables and farm.cables
        self.farm, self.system, zones = farm, farm.cables, farm.site.zones
        self.zone_map = zone_map
        self.effort = config.cables.effort or (1.0 if len(config.objectives) == 1 else FRONT_EFFORT)
        self.owners = [zone for zone in zones if zone.substation]
        self.fixed = self.system.fixed_substations(farm.site)
        self.groups = np.array([*range(len(self.owners)), *[SHARED] * self.system.shared_count])
        self.zone_groups = np.array(
            [self.owners.index(zone) if zone.substation else SHARED for zone in zones], np.int64
        )
        self.buildable = shapely.from_wkb(farm.site.buildable)
        self.walls = [exclusion for exclusion in farm.site.exclusions if exclusion.blocks_cables]
        self.spots = _spots(self.buildable) if self.system.free else np.empty((0, 2))
        self._lay = functools.lru_cache(REMEMBERED)(self._lay_anew)
        self._obstacles = functools.cache(self._find_obstacles)

    @classmethod
    def of(cls, project: Project) -> Self | None:
        site = project.farm.site
        return (
            cls(project.config, project.farm, Zones(site) if site.zones else None)
            if project.farm.cables
            else None
        )

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        cabling = self.lay(turbines.xy, turbines.labels)
        network = found.fields["network"] = cabling.network
        found.quantities[CABLE] = math.fsum(network.length_m) if network else math.nan
        found.pay("cable_cost", CABLE_COST, network.cost if network else np.full(len(turbines), math.nan))
        found.violations += cabling.violations

    def move_effort(self, turbines: float) -> float:
        return 1.0 + 0.015 * turbines

    def drafting(self) -> "RoutedNetwork":
        """The same, with the router's first network in place of its best."""
        other = copy.copy(self)
        other.effort = 0.0
        return other

    def lay(self, xy: Floats2, labels: Sequence[object] = ()) -> Cabling:
        """It depends on the positions alone, not on their order."""
        return self._lay(xy.tobytes(), self.effort, tuple(labels or range(1, len(xy) + 1)))

    def terms(self, scope: Scope) -> list[Term]:
        if not scope.wanted & {CABLE, CABLE_COST}:
            return []
        most = scope.most
        term = network_term(
            self.system,
            self._guide,
            np.vstack([self.fixed, self.spots[:1]]),
            self.groups,
            bounds=np.array(self.buildable.bounds),
            spacing=math.sqrt(self.buildable.convex_hull.area / most),
            most=most,
            zone_at=self.zone_map.zoning.zone_at if self.zone_map else None,
            zone_groups=self.zone_groups,
            spots=self.spots,
            keep=self.farm.turbine.diameter,
        )
        return [term.filling(CABLE, CABLE_COST)]

    @functools.cached_property
    def _area(self) -> shapely.Geometry | None:
        if self.system.leave_site:
            return None
        any_serves = not (self.owners or self.system.free or self.system.max_feeders)
        return cable_area(self.farm.site, self.walls, self.fixed, any_serves)

    @functools.cached_property
    def _guide(self) -> Barriers:
        return guiding_barriers(self._walls_in(self._area), self._area)

    def _walls_in(self, area: shapely.Geometry | None) -> list[Exclusion]:
        hull = shapely.GeometryCollection([self.buildable.envelope, *shapely.points(self.fixed)]).convex_hull
        near, reach = (hull, DETOUR_M) if area is None else (area, 3 * BERTH_M)
        return [within_reach(wall, near, reach) for wall in self.walls]

    def _find_obstacles(self, strip: float) -> tuple[Barriers, list[Exclusion]]:
        """For cables that may stray so far from their area: the router's barriers, and all that they hold."""
        if self._area is None or strip == math.inf:
            return build_barriers(self._walls_in(None)), self.walls
        edge = outside(area := self._area.buffer(strip, join_style="mitre") if strip else self._area)
        return build_barriers([*self._walls_in(area), edge]), [*self.walls, edge]

    def _lay_anew(self, positions: bytes, effort: float, labels: Sequence[object]) -> Cabling:
        xy = np.frombuffer(positions).reshape(-1, 2)
        groups, order = self._groups_of(xy), np.lexsort(xy.T)
        if reason := self._shortage(groups) or self._within_wall(xy, labels):
            return Cabling(None, (reason,))
        substations = np.vstack([self.fixed, self.spots[:1]])
        for strip in (math.inf,) if self._area is None else (0.0, STRIP_M, math.inf):
            barriers, walls = self._obstacles(strip)
            router = self._router(barriers, substations, xy[order], groups[order])
            if len(unreached := order[np.isinf(router.reach).all(axis=1)]):
                continue
            if self.system.free:
                router = self._with_free_substation(barriers, xy[order], groups[order], effort)
            else:
                router.draft()
                router.improve(effort)
            network = self._network(router, order)
            if (fault := first_fault(network, self.system, walls, labels)) is None:
                return Cabling(network)
            if strip:
                reason = (
                    f"cables: no network was found that keeps every rule; in the best, {fault}. "
                    "Allow more feeders or a larger cable, or leave more room round what blocks cables"
                )
                return Cabling(None, (reason + ", as with cables.leave_site" * (strip < math.inf),))
        first, more = unreached.min(), f", as are {len(unreached) - 1} more" * (len(unreached) > 1)
        reason = (
            f"cables: turbine {labels[first]} at ({xy[first, 0]:.0f}, {xy[first, 1]:.0f}) is walled "
            f"in{more}: no cable can reach a substation past "
            + " and ".join(wall.name for wall in self.walls)
        )
        return Cabling(None, (reason,))

    def _router(self, barriers: Barriers, substations: Floats2, xy: Floats2, groups: Ints) -> Router:
        groups = np.concatenate([self.groups, groups])
        return Router(self.system, barriers, substations, xy, groups, self.farm.existing)

    def _groups_of(self, xy: Floats2) -> Ints:
        """A turbine in no zone goes with the nearest."""
        if self.zone_map is None:
            return np.full(len(xy), SHARED)
        zones = self.farm.site.zones
        found, areas = self.zone_map.of(xy), shapely.from_wkb([zone.geometry for zone in zones])
        astray = found == NO_ZONE
        found[astray] = shapely.distance(shapely.points(xy[astray])[:, None], areas).argmin(axis=1)
        return self.zone_groups[found]

    def _shortage(self, groups: Ints) -> str | None:
        for group, turbines in zip(*np.unique(groups, return_counts=True), strict=True):
            whose = "the layout" if group == SHARED else f"zone {self.owners[group].name!r}"
            if shortage := self.system.shortage(turbines, self.groups.tolist().count(group), whose):
                return shortage
        return None

    def _within_wall(self, xy: Floats2, labels: Sequence[object]) -> str | None:
        for wall in self.walls:
            parts, gap = core(wall)
            for turbine in np.sort(shapely.STRtree(parts).query(shapely.points(xy), "dwithin", gap)[0]):
                return f"cables: turbine {labels[turbine]} is walled in, since it stands within {wall.name}"
        return None

    def _with_free_substation(self, barriers: Barriers, xy: Floats2, groups: Ints, effort: float) -> Router:
        """From a few starts: route, move the substation to suit its feeders, repeat (Cooper 1964)."""
        from scipy.spatial import KDTree

        room = KDTree(np.vstack([xy, self.farm.existing, self.fixed])).query(self.spots)[0]
        spots = self.spots[room >= min(self.farm.turbine.diameter, room.max())]
        served = xy[groups == SHARED] if SHARED in groups else xy
        ring = np.exp(2j * np.pi * np.arange(RING_STARTS if effort else 0) / RING_STARTS)
        offsets = 0.5 * served.std(axis=0) * np.column_stack([ring.real, ring.imag])
        starts = served.mean(axis=0) + np.vstack([[0, 0], offsets])

        @functools.cache
        def drafted(spot: int) -> Router:
            router = self._router(barriers, np.vstack([self.fixed, spots[spot]]), xy, groups)
            router.draft()
            return router

        tried = []
        for spot in KDTree(spots).query(starts)[1].tolist():
            for _ in range(STEPS):
                tried.append(drafted(spot))
                spot = tried[-1].better_spot(len(self.fixed), spots)
        best = min(tried, key=Router.price)
        if not effort:
            return best
        best.improve(effort / 2)
        last = drafted(best.better_spot(len(self.fixed), spots))
        last.improve(effort / 2)
        return min(best, last, key=Router.price)

    def _network(self, router: Router, order: Ints) -> Network:
        """In the layout's order."""
        forest, system = router.forest, self.system
        nodes = router.turbines[np.argsort(order)]
        paths = tuple(map(router.path, nodes))
        length_m = np.array([np.hypot(*np.diff(path, axis=0).T).sum() for path in paths])
        load = forest.load[nodes]
        carried = np.minimum(load, system.capacity)
        return Network(
            substations=router.ways.xy[router.roots],
            substation_names=tuple(f"S{root + 1}" for root in router.roots),
            types=system.types,
            parent=np.concatenate([-1 - router.roots, order])[forest.parent[nodes]],
            load=load,
            kind=system.cheapest_types()[carried],
            length_m=length_m,
            cost=system.prices()[carried] * length_m,
            paths=paths,
        )


def _spots(area: shapely.Geometry) -> Floats2:
    """A square grid over an area, after one point that is surely inside."""
    west, south, east, north = area.bounds
    step = math.sqrt(max(area.area / SPOTS, area.envelope.area / (100 * SPOTS)))
    x, y = np.meshgrid(np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step))
    inside = shapely.contains_xy(area, x, y)
    return np.vstack([area.representative_point().coords, np.column_stack([x[inside], y[inside]])])
