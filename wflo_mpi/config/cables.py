"""From the `cables` section to the cables and substations on offer."""

from dataclasses import replace

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2
from wflo_mpi.config.placing import FAR_M as FARTHEST_M
from wflo_mpi.config.schema.cables import CableSettings
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.site import PointsSource
from wflo_mpi.config.site import load_points
from wflo_mpi.errors import InfeasibleError, InputError, note, warn
from wflo_mpi.farm.cables import CableSystem, CableType
from wflo_mpi.farm.shapes import boundary_shape, forbidden_area
from wflo_mpi.farm.site import Site

FAR_M = 20_000.0  # collection cables are seldom longer
THINNEST_M = 0.01  # a line walls as much as a strip this wide on either side
EDGE_M = 0.2  # a substation this far inside the outline of a setback is on its edge


def load_cables(config: Config, site: Site) -> CableSystem | None:
    settings = config.cables
    if settings is None:
        for exclusion in site.exclusions:
            if exclusion.blocks_cables:
                warn(f"{exclusion.name}: blocks_cables has no effect without a cables section")
        if isinstance(config.cost.substation, tuple):
            _check_distance("cost.substation", np.array([config.cost.substation]), site)
        return None
    for key, instead in (("cable_per_m", "types"), ("substation", "substations")):
        if getattr(config.cost, key):
            raise InputError(
                f"cost.{key} belongs to the spanning tree, which the cables section replaces; "
                f"remove it, and use cables.{instead}"
            )
    shared = _shared_substations(settings, site)
    own = np.reshape([zone.substation for zone in site.zones if zone.substation], (-1, 2))
    _check_distance("cables.substations", shared, site)
    _check_distance("site.zones", own, site)
    if len(np.unique(shared, axis=0)) < len(shared):
        raise InputError("cables.substations names one place twice; raise cables.max_feeders instead")
    types = tuple(
        CableType(
            kind.turbines, kind.price_per_m, kind.name or f"{kind.turbines} turbines", kind.cross_section_mm2
        )
        for kind in settings.types
    )
    free = settings.substations == "free" and _needs_shared(site)
    system = CableSystem(types, shared, free, settings.max_feeders, settings.leave_site)
    for index in sorted(set(range(len(types))) - set(system.cheapest_types().tolist())):
        warn(f"cables.types.{index} is never used, since another type carries as many turbines for no more")
    _require_feeders(system, site, config.layout.count_range()[0])
    places = [f"({x:.1f}, {y:.1f})" for x, y in np.vstack([own, shared])] + ["one to be placed"] * free
    note(
        "cables",
        substations=", ".join(places),
        types="; ".join(f"up to {kind.turbines} turbines at {kind.price_per_m:g} a metre" for kind in types),
        feeders=f"at most {system.max_feeders} at each substation" if system.max_feeders else "any number",
    )
    return system


def _require_feeders(system: CableSystem, site: Site, fewest: int) -> None:
    own = [zone for zone in site.zones if zone.substation]
    shortages = [system.shortage(zone.count, 1, f"zone {zone.name!r}") for zone in own]
    if system.shared_count:
        rest = fewest - sum(zone.count for zone in own)
        shortages.append(
            system.shortage(rest, system.shared_count, "the rest of the farm" if own else "the farm")
        )
    for shortage in filter(None, shortages):
        raise InfeasibleError(shortage)


def cabled_site(site: Site, system: CableSystem, diameter: float) -> Site:
    """The site, less the buildable land that no cable reaches or that a substation takes.

    A search would otherwise save a cable by standing a turbine on the substation.
    """
    stations = shapely.points(system.fixed_substations(site))
    buildable = shapely.from_wkb(_within_reach(site, system, stations).buildable)
    left = buildable.difference(forbidden_area(stations, diameter, buildable))
    return site if left.is_empty else replace(site, buildable=left.wkb)


def _within_reach(site: Site, system: CableSystem, stations: np.ndarray) -> Site:
    walls = [exclusion for exclusion in site.exclusions if exclusion.blocks_cables]
    if not walls:
        return site
    own = [zone for zone in site.zones if zone.substation]
    shapes = [shapely.from_wkb(wall.geometry) for wall in walls]
    buildable, widest = shapely.from_wkb(site.buildable), max(wall.setback for wall in walls)
    world = shapely.GeometryCollection([buildable, *stations, *shapes]).envelope.buffer(2 * widest + 100)
    closed = [
        forbidden_area(shapely.get_parts(shape), max(wall.setback, THINNEST_M), world)
        for wall, shape in zip(walls, shapes, strict=True)
    ]
    for wall, area in zip(walls, closed, strict=True):
        for station in stations[shapely.intersects(area.buffer(-EDGE_M), stations)]:
            raise InfeasibleError(
                f"{wall.name} blocks cables, and the substation at ({station.x:.10g}, {station.y:.10g}) is "
                "inside it or its setback, so no cable can reach it"
            )
    open_parts = shapely.get_parts(world.difference(shapely.union_all(closed)))
    touching = shapely.dwithin(open_parts, stations[:, None], 2 * EDGE_M)
    shared = touching[len(own) :].any(axis=0)
    if system.free:  # it can serve only one part
        shared[shapely.area(shapely.intersection(open_parts, buildable)).argmax()] = True
    zones = [shapely.from_wkb(zone.geometry) for zone in own]
    served = [
        *zip(zones, touching, strict=False),
        (buildable.difference(shapely.union_all(zones or [shapely.Polygon()])), shared),
    ]
    cut_off = shapely.union_all(
        [
            area.intersection(shapely.union_all([shapely.Polygon(), *open_parts[~reached]]))
            for area, reached in served
            if reached.any()
        ]
    )
    lost = buildable.intersection(cut_off).area
    if lost < 1:
        return site
    names = " and ".join(wall.name for wall in walls)
    left = buildable.difference(cut_off.buffer(2 * THINNEST_M))
    if left.area < 1:
        raise InfeasibleError(
            f"{names}: the whole buildable area is walled in, so no cable can reach a substation. "
            "Leave a gap, move the substation, or remove blocks_cables"
        )
    warn(
        f"{names}: {lost / 1e6:.3g} km² of the buildable area is walled in, where no cable can reach a "
        "substation, so the search places no turbine there"
    )
    return replace(site, buildable=left.wkb)


def _needs_shared(site: Site) -> bool:
    return not site.zones or not all(zone.substation for zone in site.zones)


def _shared_substations(settings: CableSettings, site: Site) -> Floats2:
    source = settings.substations
    if source is None and _needs_shared(site):
        lacking = "".join(
            [f", and zone {zone.name!r} has none" for zone in site.zones if not zone.substation][:1]
        )
        raise InputError(
            f"cables.substations is missing{lacking}; give a list of [x, y], a source of points, or free"
        )
    if source is not None and not _needs_shared(site):
        warn("cables.substations is not used, since every zone has a substation of its own")
    if source is None or isinstance(source, str) or not _needs_shared(site):
        return np.empty((0, 2))
    return load_points(
        PointsSource(points=source) if isinstance(source, list) else source, site, "cables.substations"
    )


def _check_distance(key: str, substations: Floats2, site: Site) -> None:
    distances = shapely.distance(boundary_shape(site.boundary), shapely.points(substations))
    for (x, y), distance in zip(substations, distances, strict=True):
        found = f"{key}: the substation at ({x:.10g}, {y:.10g}) is {distance / 1000:,.0f} km from the site"
        if distance > FARTHEST_M:
            raise InputError(
                f"{found}. If it is not in the site's metres, give it as {{points: ..., crs: ...}}"
            )
        if distance > FAR_M:
            warn(f"{found}, and every feeder is priced for that length")
