"""From the `roads` section to what new roads start from, and to the ground that they reach."""

import math
from dataclasses import replace

import shapely

from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.site import load_features
from wflo_mpi.errors import InfeasibleError, InputError, note, warn
from wflo_mpi.farm.road_grid import grid_of
from wflo_mpi.farm.roads import RoadSystem
from wflo_mpi.farm.shapes import boundary_shape, forbidden_area
from wflo_mpi.farm.site import Site
from wflo_mpi.formats.maps.features import POLYGON, single_parts

FARTHEST_M = 20_000.0
MARGINS_M = (400.0, 2000.0)  # round the site and its nearest roads; the wider if it opens more ground
FINEST_CELL_M, USUAL_NODES, MOST_NODES = 10.0, 80_000, 500_000
THINNEST_M = 0.5  # a line that blocks roads is a strip this wide on either side
EDGE_M = 0.1  # walls are so much smaller, since a turbine may stand on their very edge


def existing_roads(config: Config, site: Site) -> tuple[shapely.Geometry | None, float]:
    """Also how far from the site a new road needs the terrain."""
    if (settings := config.roads) is None:
        for index, entry in enumerate(config.site.exclusions):
            if entry.blocks_roads:
                warn(f"site.exclusions.{index}: blocks_roads has no effect without a roads section")
        return None, 0.0
    if settings.max_grade and not config.site.terrain:
        raise InputError("roads.max_grade needs the ground's elevations; give site.terrain, or remove it")
    features = load_features(settings.existing, site, "roads.existing")
    parts = single_parts(features.geometry)
    is_area = shapely.get_dimensions(parts) == POLYGON
    parts[is_area] = shapely.boundary(parts[is_area])
    existing = shapely.geometrycollections(parts)
    if (distance := existing.distance(boundary_shape(site.boundary))) > FARTHEST_M:
        raise InputError(
            f"{features.source}: its nearest road is {distance / 1000:,.0f} km from the site, and "
            f"roads.existing needs one within {FARTHEST_M / 1000:g} km"
        )
    return existing, distance + max(MARGINS_M) if settings.max_grade else 0.0


def load_roads(config: Config, site: Site, existing: shapely.Geometry) -> tuple[RoadSystem, Site]:
    """Also the site, less the buildable ground that no road reaches."""
    buildable = shapely.from_wkb(site.buildable)
    narrow, wide = MARGINS_M
    system = _system(config, site, existing, narrow)
    left = _reached(system, site, buildable)
    if left.area < 0.99 * buildable.area:
        wider = _system(config, site, existing, wide)
        if (more := _reached(wider, site, buildable)).area > left.area + 0.01 * buildable.area:
            system, left = wider, more
    steep = f"roads.max_grade of {system.max_grade or 0:g}, where site.terrain has data, and by "
    barred = (
        f"Ways are barred by {steep * bool(system.max_grade)}the areas of site.exclusions; set blocks_roads "
        "to false on any that a road may cross"
    )
    if left.area < 1:
        raise InfeasibleError(
            f"roads: no road from roads.existing reaches the buildable area, so 0 turbines fit. {barred}"
        )
    if (lost := buildable.area - left.area) < 1:
        return system, site
    note("roads", out_of_reach=f"{lost / 1e6:.3g} km², on which the search places no turbine")
    cause = f"No road reaches {lost / 1e6:.3g} of the {buildable.area / 1e6:.3g} km² to build on. {barred}"
    return replace(system, out_of_reach=cause), replace(site, buildable=left.wkb)


def _system(config: Config, site: Site, existing: shapely.Geometry, margin: float) -> RoadSystem:
    settings = config.roads
    assert settings is not None
    envelope = boundary_shape(site.boundary).envelope
    ways = shapely.shortest_line([envelope, *shapely.points(envelope.exterior.coords)], existing)
    frame = shapely.geometrycollections(ways).envelope.buffer(margin, join_style="mitre").envelope
    cell = settings.cell or max(FINEST_CELL_M, float(math.ceil(math.sqrt(frame.area / USUAL_NODES))))
    if frame.area > MOST_NODES * cell**2:
        least = math.ceil(math.sqrt(frame.area / MOST_NODES))
        if margin == MARGINS_M[0]:
            raise InputError(f"roads.cell is {cell:g} m; on this site it must be at least {least} m")
        cell = float(least)
    near = shapely.geometrycollections(single_parts(shapely.intersection(existing, frame)))
    needs_data = not config.site.terrain or config.site.terrain.gaps == "refuse"
    walls = _walls(config, site, frame.buffer(cell))
    return RoadSystem(
        near.wkb, walls.wkb, frame.bounds, cell, settings.price_per_m, settings.max_grade, needs_data
    )


def _walls(config: Config, site: Site, frame: shapely.Geometry) -> shapely.Geometry:
    """A setback keeps towers away, and not roads. So by default only an area itself is in a road's way."""
    entries = {f"site.exclusions.{index}": entry for index, entry in enumerate(config.site.exclusions)}
    walls = [shapely.Polygon()]
    for exclusion in site.exclusions:
        entry = entries[exclusion.name.partition(" ")[0]]
        if entry.blocks_roads is not False:
            own = entry.circle.radius if entry.circle else 0.0
            berth = max(exclusion.setback, THINNEST_M) if entry.blocks_roads else own
            walls.append(
                forbidden_area(shapely.get_parts(shapely.from_wkb(exclusion.geometry)), berth, frame)
            )
    return shapely.union_all(walls).buffer(-EDGE_M)


def _reached(system: RoadSystem, site: Site, buildable: shapely.Geometry) -> shapely.Geometry:
    return buildable.difference(grid_of(system, site.terrain).unreached())
