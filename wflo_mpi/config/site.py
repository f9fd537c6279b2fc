"""From the `site` section to a site, and from other sources of geometry to places on that site."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.config.boundary import closed_rings, enclosed, with_corners_joined
from wflo_mpi.config.north import wind_turn
from wflo_mpi.config.placing import centre_of, own_metric_crs, placed, projected, read_source, refuse_degrees
from wflo_mpi.config.schema.base import metres
from wflo_mpi.config.schema.site import AreaSource, ExclusionSettings, MapSource, SiteSettings
from wflo_mpi.config.zones import checked_zones
from wflo_mpi.errors import InfeasibleError, InputError, warn
from wflo_mpi.farm.shapes import boundary_shape, forbidden_area, within_setback
from wflo_mpi.farm.site import Circle, Exclusion, Site
from wflo_mpi.formats.limits import MOST_TURBINES
from wflo_mpi.formats.maps.crs import check_site_crs, covers_degrees
from wflo_mpi.formats.maps.features import LINE, POINT, POLYGON, Features, single_parts
from wflo_mpi.formats.maps.point_table import Reading
from wflo_mpi.formats.maps.reading import read_features
from wflo_mpi.formats.tables.column_names import Column, look_alikes
from wflo_mpi.formats.tables.units import METRES

# Features this far beyond their setback from the boundary are left out of the site, and so of checkpoints.
KEPT_WITHIN_M = 2000.0
WALLS_KEPT_WITHIN_M = 25_000.0  # if they may block cables or roads, which can run far off the site
SETBACK = Column("setback", units=METRES)
LIKE_A_SETBACK = r"\b(?:set ?back|buffer|abstand|mindestabstand)\b"
BESIDE_TURBINES = ("substation", "cable", "road", "receptor", "zone", "buildable")  # features of an export


def load_site(settings: SiteSettings, diameter: float, tip_height: float, has_roads: bool = False) -> Site:
    areas: dict[str, AreaSource] = {"site.boundary": settings.boundary} if settings.boundary else {}
    areas |= {f"site.zones.{index}": zone for index, zone in enumerate(settings.zones)}
    outlines = [with_corners_joined(read_source(area, key, settings.crs)) for key, area in areas.items()]
    crs = settings.crs or next(filter(None, map(own_metric_crs, outlines)), None)
    layers = [read_source(one, f"site.exclusions.{i}", crs) for i, one in enumerate(settings.exclusions)]
    crs = crs or next(filter(None, map(own_metric_crs, layers)), None)
    shapes = [_boundary(area, outline, crs) for area, outline in zip(areas.values(), outlines, strict=True)]
    zone_areas = [boundary_shape(shape) for shape in shapes[bool(settings.boundary) :]]
    boundary = shapes[0] if settings.boundary else shapely.union_all(zone_areas).wkb
    inset = metres(settings.boundary.setback, diameter, tip_height) if settings.boundary else 0.0
    whole = boundary_shape(boundary)
    zones = checked_zones(settings.zones, zone_areas, whole, crs)
    buildable = within_setback(boundary, inset)
    if buildable.is_empty:
        raise InfeasibleError(
            f"site.boundary.setback is {inset:g} m, which leaves no room, so 0 turbines fit"
        )
    if zones and settings.boundary:
        buildable = buildable.intersection(shapely.union_all(zone_areas)).buffer(0)
        if buildable.is_empty:
            raise InfeasibleError("site.zones: they lie outside site.boundary, so 0 turbines fit")
    exclusions = [
        exclusion
        for entry, layer in zip(settings.exclusions, layers, strict=True)
        for exclusion in _exclusions(
            entry, placed(layer, whole, crs), whole, metres(entry.setback, diameter, tip_height), has_roads
        )
    ]
    for exclusion in exclusions:
        parts, setback = shapely.get_parts(shapely.from_wkb(exclusion.geometry)), exclusion.setback
        buildable = buildable.difference(forbidden_area(parts, setback, whole))
        if buildable.is_empty:
            raise InfeasibleError(
                f"{exclusion.name}: with its setback of {setback:g} m, no buildable area is left inside the "
                "boundary, so 0 turbines fit. Reduce the setbacks, or choose fewer features with where"
            )
    turn = wind_turn(crs, shapely.get_coordinates(whole.centroid), settings.turn_wind)
    return Site(boundary, buildable.wkb, tuple(exclusions), crs, zones, setback=inset, wind_turn=turn)


def load_features(source: MapSource, site: Site, key: str) -> Features:
    """The features of a file or an inline source, in the site's coordinates. `key` names the source."""
    return placed(read_source(source, key, site.crs), boundary_shape(site.boundary), site.crs)


def load_points(source: MapSource, site: Site, key: str) -> Floats2:
    """The (n, 2) positions of the turbines in a source, in the site's coordinates."""
    return turbine_points(load_features(source, site, key), key)[0]


def load_layout(path: str | Path, site: Site) -> Floats2:
    """The positions in a table or a map, in the site's coordinates. They need not be near the site."""
    return turbine_points(layout_features(path, site), "a layout")[0]


def layout_features(path: str | Path, site: Site) -> Features:
    features = read_features(path, reading=Reading(site_crs=site.crs))
    return placed(features, boundary_shape(site.boundary), site.crs, may_be_far=True)


def turbine_points(features: Features, key: str) -> tuple[Floats2, Features]:
    """The (n, 2) positions, and for each the feature that it belongs to."""
    roles = features.attributes.get("feature", np.array([], object))
    if "turbine" in roles and not key.endswith(("substation", "substations")):  # as in an export
        features = features.subset(~np.isin(roles, BESIDE_TURBINES))
    parts = single_parts(features.geometry)
    points = parts[shapely.get_dimensions(parts) == POINT]
    if not 1 <= len(points) <= MOST_TURBINES:
        raise InputError(
            f"{features.source}: holds {len(points):,} points; {key} needs a point for each turbine, "
            f"from 1 to {MOST_TURBINES:,}"
        )
    if len(points) < len(parts):
        warn(f"{features.source}: {key} takes its {len(points)} points, and not its lines and polygons")
    each = [(shapely.get_dimensions(single_parts(shape)) == POINT).sum() for shape in features.geometry]
    return shapely.get_coordinates(points), features.subset(np.repeat(np.arange(len(features)), each))


def _boundary(settings: AreaSource, outline: Features, crs: str | None) -> Circle | bytes:
    outline = projected(outline, crs)
    if crs:
        check_site_crs(crs, centre_of(outline))
    if outline.crs is None and (not settings.circle or (crs and covers_degrees(crs, centre_of(outline)))):
        refuse_degrees(outline)
    if settings.circle:
        x, y = centre_of(outline)[0].tolist()
        return Circle(x, y, settings.circle.radius)
    return enclosed(outline).wkb


def _exclusions(
    entry: ExclusionSettings, features: Features, boundary: shapely.Geometry, least: float, has_roads: bool
) -> Iterator[Exclusion]:
    """One for each setback that the features have."""
    chosen = [entry.layer, *(f"{key} {value}" for key, value in entry.where.items())]
    label = entry.name or ", ".join(filter(None, [Path(entry.file or "").name, *chosen]))
    setbacks = np.fmax(_own_setbacks(features, entry), least) + (entry.circle.radius if entry.circle else 0.0)
    is_wall = entry.blocks_cables or (has_roads and entry.blocks_roads is not False)
    within = WALLS_KEPT_WITHIN_M if is_wall else KEPT_WITHIN_M
    for setback in (distinct := np.unique(setbacks).tolist()):
        words = ", ".join(filter(None, [label, f"{setback:g} m" * (len(distinct) > 1)]))
        name = features.key + (f" ({words})" if words else "")
        parts = single_parts(features.geometry[setbacks == setback])
        parts = _with_rings_settled(parts, entry, setback, boundary, name)
        if not setback:
            _refuse_thin(parts, entry, name)
        distance = shapely.distance(parts, boundary.envelope)
        parts = parts[distance <= max(setback + within, distance.min())]
        yield Exclusion(name, shapely.geometrycollections(parts).wkb, setback, entry.blocks_cables)


def _own_setbacks(features: Features, entry: ExclusionSettings) -> Floats:
    if SETBACK.name in entry.columns:
        return features.numbers(SETBACK)
    filtered = [name for name in features.names() if name.casefold() in map(str.casefold, entry.where)]
    for name in look_alikes(features.names(), LIKE_A_SETBACK, filtered):
        if re.search("[1-9]", "".join(features.attributes[name])):
            raise InputError(
                f"{features.source}: the attribute {name!r} may give each feature a setback of its own. If "
                f"so, set {features.key}.columns.setback to it, and otherwise to ''"
            )
    return np.zeros(len(features))


def _with_rings_settled(
    parts: np.ndarray, entry: ExclusionSettings, setback: float, boundary: shapely.Geometry, name: str
) -> np.ndarray:
    """With what closed lines enclose, if the config says so. It must say, where that makes a difference."""
    rings = closed_rings(parts[shapely.get_dimensions(parts) == LINE], lone=entry.closed_lines is None)
    filled = [shapely.Polygon(ring.coords) for ring in rings]
    areas = single_parts(shapely.make_valid(np.array(filled, object), method="structure"))
    if entry.closed_lines == "area":
        return np.concatenate([parts, areas])
    if entry.closed_lines is None and not entry.blocks_cables:  # a wall leaves no turbine inside a cable
        polygons = shapely.STRtree(parts[shapely.get_dimensions(parts) == POLYGON])
        inner = np.delete(shapely.buffer(areas, -setback), polygons.query(areas, "covered_by")[0])
        if count := int(shapely.intersects(inner, boundary).sum()):
            raise InputError(
                f"{name}: {count} of its lines are closed rings. Set its closed_lines to area to exclude all "
                "that they enclose, or to edge to exclude only their edge and its setback"
            )
    return parts


def _refuse_thin(parts: np.ndarray, entry: ExclusionSettings, name: str) -> None:
    """A polygon's own label or outline does no harm, and a line can block cables or roads."""
    dimension = shapely.get_dimensions(parts)
    thin = parts[dimension < (LINE if entry.blocks_cables or entry.blocks_roads else POLYGON)]
    if len(thin) and (
        count := (~shapely.covers(shapely.union_all(parts[dimension == POLYGON]).buffer(1.0), thin)).sum()
    ):
        raise InputError(
            f"{name}: its {count} points or lines exclude nothing without a setback; give setback in metres"
            + ", or leave them out with where" * bool(entry.file)
        )
