"""From `noise.receptors` and `flicker.receptors` to the places at which they are judged."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.config.boundary import refuse_open_outlines
from wflo_mpi.config.rasters import TERRAIN_MARGIN_M
from wflo_mpi.config.schema.base import metres
from wflo_mpi.config.schema.flicker import FlickerSettings
from wflo_mpi.config.schema.noise import HIGHEST_RECEPTOR_M, LOUDEST_DB, NoiseSettings
from wflo_mpi.config.site import load_features
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.receptors import Receptors, ShadowReceptors
from wflo_mpi.farm.shapes import boundary_shape
from wflo_mpi.farm.site import Site
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.formats.limits import Places, require_between
from wflo_mpi.formats.maps.crs import transform, true_north
from wflo_mpi.formats.maps.features import LINE, POLYGON, WGS84, Features, features_of, single_parts
from wflo_mpi.formats.tables.column_names import Column, listed, look_alikes
from wflo_mpi.formats.tables.units import METRES

MOST_RECEPTORS = 100_000
NAMES = tuple(map(Column, ("name", "receptor", "receiver", "label", "id")))
HEIGHT = Column("height", ("h",), METRES)
HEIGHT_AT_BUILDING = Column("receptor_height", ("receiver height",), METRES)
LIMIT = Column(
    "limit_dba",
    ("limit", "limit db", "noise limit", "noise limit dba", "noise limit db", "max dba"),
    pattern=r"limit|criteri|threshold|allowed|permitted|max.*db|richtwert|grenzwert|\birw\b|grænse|riktvärde",
    unless=r"\b(?:speed|weight|height|time|flicker|shadow|hours?|schatten\w*)\b",
)
LIKE_A_LEVEL = r"\b(?:db|dba|night|nacht|l ?aeq|l ?a ?90|lden|lnight)\b"
WIDEST_BUILDING_M = 60.0  # a wider polygon is an area, such as a village
AREA_STEP_M = 20.0  # between the points at which an area is heard; at 300 m, the gaps hide 0.006 dB
INNER_STEP_M = 50.0
EARSHOT_M = 2000.0  # farther off, a receptor's elevation hardly lengthens the path


class Points(NamedTuple):
    names: tuple[str, ...]
    xy: Floats2
    height: Floats
    area: Ints  # the receptor that each belongs to


def load_receptors(
    settings: NoiseSettings, site: Site, turbine: Turbine, fills_gaps: bool = False
) -> Receptors:
    """A point is a receptor, and so is a building's centroid. An area is heard where it is loudest."""
    source = settings.receptors
    if source.boundary_spacing is not None:
        features = _along_boundary(
            site, metres(source.boundary_spacing, turbine.diameter, turbine.tip_height)
        )
    else:
        features = load_features(source, site, "noise.receptors")
    features = _points_and_polygons(features)
    stated = [period.limit_dba for period in settings.periods.values()] or [settings.limit_dba]
    limits = np.array([np.full(len(features), math.inf if limit is None else limit) for limit in stated])
    if source.own_limits and settings.periods:
        limits = _own_by_period(limits, features, list(settings.periods))
    elif source.own_limits:
        _refuse_unread_limits(features)
        limits[0] = _own_or(limits[0], features, LIMIT, LOUDEST_DB)
    points, owner = _points(features, source.height, site, "noise")
    if not fills_gaps:
        _require_terrain(site, points, EARSHOT_M)
    return Receptors(
        points.names,
        points.xy,
        points.height,
        limit_dba=limits.min(axis=0)[owner],
        area=points.area if np.bincount(points.area).max() > 1 else None,
        period_limit_dba=limits[:, owner] if settings.periods else None,
    )


def load_shadow_receptors(
    settings: FlickerSettings, site: Site, types: Sequence[Turbine], fills_gaps: bool
) -> ShadowReceptors:
    if site.crs is None:
        raise InputError(
            "flicker: the sun's path needs the site's place on the globe, and its coordinates have no "
            "system; give site.crs, such as EPSG:32632"
        )
    features = _points_and_polygons(load_features(settings.receptors, site, "flicker.receptors"))
    points, _ = _points(features, settings.receptors.height, site, "flicker")
    if not fills_gaps:
        reach = max(metres(settings.reach, one.diameter, one.tip_height) for one in types)
        _require_terrain(site, points, min(reach, TERRAIN_MARGIN_M))
    centre = shapely.get_coordinates(boundary_shape(site.boundary).centroid)
    longitude, latitude = transform(centre, site.crs, WGS84)[0].tolist()
    return ShadowReceptors(*points, longitude, latitude, true_north(site.crs, centre))


def _points(features: Features, height: float, site: Site, section: str) -> tuple[Points, Ints]:
    """Also the feature that each point belongs to."""
    parts = [single_parts(shape) for shape in features.geometry]
    owner = np.repeat(np.arange(len(parts)), [len(own) for own in parts])
    xy, area = _listening_points(np.concatenate(parts), site)
    if len(xy) > MOST_RECEPTORS:
        raise InputError(
            f"{features.source}: holds {len(xy):,} receptors, counting a point every {AREA_STEP_M:g} m "
            f"around an area; the limit is {MOST_RECEPTORS:,}"
        )
    areas = int((np.bincount(area) > 1).sum())
    note(section, receptors=f"{len(owner):,}" + f", of which {areas:,} are areas" * bool(areas))
    names, owner = _names(features), owner[area]
    heights = _own_or(height, features, _height_column(features), HIGHEST_RECEPTOR_M)
    return Points(tuple(names[index] for index in owner), xy, heights[owner], area), owner


def _own_by_period(limits: Floats2, features: Features, periods: list[str]) -> Floats2:
    """A period's own column comes first, and then a plain `limit_dba`, which holds all day."""
    words = {name: "[\\W_]*".join(map(re.escape, name.casefold().split("_"))) for name in periods}
    all_day, columns = replace(LIMIT, pattern=None), []
    for name in periods:
        longer = [words[other] for other in periods if other != name and name.casefold() in other.casefold()]
        column = Column(
            f"{name}_limit_dba",
            (f"{name} limit", f"limit {name}", f"limit dba {name}", f"limit {name} dba"),
            pattern=rf"^(?=.*(?<![^\W_]){words[name]}(?![^\W_]))(?=.*(?:{LIMIT.pattern}))"
            + "".join(f"(?!.*{other})" for other in longer),
            unless=LIMIT.unless,
        )
        columns.append(column)
    used = [features.attribute(column) for column in (all_day, *columns)]
    for name, column, header in zip(periods, columns, used[1:], strict=True):
        if header or column.name in features.chosen:
            continue
        alike = rf"\b{words[name]}\b|\bl{words[name]}\b" + f"|{LIKE_A_LEVEL}" * (not any(used))
        unread = [one for one in features.names() if one not in used and LIMIT.rank(one) is not None]
        if unread := unread or look_alikes(features.names(), alike, used):
            raise InputError(
                f"{features.source}: {listed(unread)} may hold the limits of {name}. If so, name it in "
                f"noise.receptors.columns.{column.name}; if not, set that to ''"
            )
    limits = _own_or(limits, features, all_day, LOUDEST_DB)
    return np.array(
        [_own_or(row, features, one, LOUDEST_DB) for row, one in zip(limits, columns, strict=True)]
    )


def _require_terrain(site: Site, points: Points, within: float) -> None:
    if not site.terrain:
        return
    near = shapely.dwithin(shapely.from_wkb(site.buildable), shapely.points(points.xy), within)
    if (unknown := np.flatnonzero(near & ~site.terrain.known_at(points.xy))).size:
        named = listed(list(dict.fromkeys(points.names[index] for index in unknown)))
        raise InputError(
            f"site.terrain has no elevation at the receptors {named}; give a wider file "
            "or, for the nearest value, set site.terrain.gaps to nearest"
        )


def _refuse_unread_limits(features: Features) -> None:
    if not any(features.texts(LIMIT)) and (unread := look_alikes(features.names(), LIKE_A_LEVEL)):
        raise InputError(
            f"{features.source}: {listed(unread)} may hold the limits. If so, name it in "
            "noise.receptors.columns.limit_dba; if not, set noise.receptors.own_limits to false"
        )


def _listening_points(parts: np.ndarray, site: Site) -> tuple[Floats2, Ints]:
    """The points, and the part that each belongs to."""
    is_area = 2 * shapely.minimum_bounding_radius(parts) > WIDEST_BUILDING_M
    heard = shapely.centroid(parts)
    buildable = shapely.from_wkb(site.buildable)
    for index in np.flatnonzero(is_area):
        edge = shapely.extract_unique_points(shapely.segmentize(parts[index], AREA_STEP_M))
        points = shapely.get_coordinates(edge)
        if not (open_part := parts[index].intersection(buildable)).is_empty:  # a turbine may stand inside
            west, south, east, north = open_part.bounds
            x, y = np.meshgrid(np.arange(west, east, INNER_STEP_M), np.arange(south, north, INNER_STEP_M))
            points = np.vstack([points, np.dstack([x, y])[shapely.intersects_xy(open_part, x, y)]])
        heard[index] = shapely.multipoints(points)
    return shapely.get_coordinates(heard, return_index=True)


def _points_and_polygons(features: Features) -> Features:
    """A drawing gives a building as a closed line."""
    shapes = features.geometry.copy()
    outlines = shapely.is_ring(shapes)
    shapes[outlines] = shapely.build_area(shapes[outlines])
    features = replace(features, geometry=shapes)
    is_line = shapely.get_dimensions(features.geometry) == LINE
    if is_line.all():
        raise InputError(f"{features.source}: holds only lines; {features.key} needs points or polygons")
    if is_line.any():
        refuse_open_outlines(features.geometry[is_line], features)
        warn(f"{features.source}: its {is_line.sum()} lines are no receptors; choose features with where")
    return features.subset(~is_line)


def _names(features: Features) -> list[str]:
    numbered = [f"receptor {number}" for number in features.numbers_in_source]
    return [next(filter(None, names)) for names in zip(*map(features.texts, NAMES), numbered, strict=True)]


def _height_column(features: Features) -> Column:
    """On a map of buildings, `height` is the building's own."""
    if "height" in features.chosen:
        return HEIGHT
    if any(features.texts(HEIGHT_AT_BUILDING)):
        return HEIGHT_AT_BUILDING
    if not (shapely.get_dimensions(features.geometry) == POLYGON).any():
        return HEIGHT
    if any(features.texts(HEIGHT)):
        warn(
            f"{features.source}: height is taken to be the buildings', so receptors stand at "
            f"{features.key}.height; give each its own with the attribute receptor_height"
        )
    return HEIGHT_AT_BUILDING


def _own_or(default: Floats | float, features: Features, column: Column, most: float) -> Floats:
    values = features.numbers(column)
    require_between(np.nan_to_num(values), 0, most, column.name, Places(features.source, features.place))
    return np.where(np.isnan(values), default, values)


def _along_boundary(site: Site, spacing: float) -> Features:
    rings = shapely.get_rings(shapely.get_parts(boundary_shape(site.boundary)))
    least = shapely.length(rings).sum() / MOST_RECEPTORS
    if spacing < least:
        raise InputError(
            f"noise.receptors.boundary_spacing is {spacing:g} m; on this boundary it must be at least "
            f"{least:.3g} m, which gives {MOST_RECEPTORS:,} receptors"
        )
    counts = np.maximum(np.ceil(shapely.length(rings) / spacing - 1e-9), 1)
    points = [
        shapely.line_interpolate_point(ring, np.arange(count) / count, normalized=True)
        for ring, count in zip(rings, counts, strict=True)
    ]
    return features_of("noise.receptors", np.concatenate(points))
