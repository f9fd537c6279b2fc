"""From a source of geometry in the config to valid features in the site's coordinates."""

from dataclasses import replace

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2
from wflo_mpi.config.schema.site import MapSource
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.maps import crs as systems
from wflo_mpi.formats.maps.crs import WIDEST_IN_DEGREES
from wflo_mpi.formats.maps.features import Features, features_of, single_parts
from wflo_mpi.formats.maps.point_table import Reading
from wflo_mpi.formats.maps.reading import read_features

FAR_M = 100_000.0
STATE_DEGREES = "If they are, add crs: EPSG:4326 beside that source, with longitude first"


def read_source(source: MapSource, key: str, site_crs: str | None = None) -> Features:
    """In the source's own coordinates. A circle is given as its centre."""
    if source.file is not None:
        reading = Reading(key, source.columns, source.dialect(None), source.crs, site_crs)
        features = read_features(source.file, source.layer, source.where, reading)
    else:
        features = replace(features_of(key, _inline_shapes(source)), key=key)
    if source.crs and features.crs and not systems.are_alike(source.crs, features.crs):
        stated = systems.crs_name(features.crs)
        warn(f"{features.source}: it is read as {source.crs}, as {key}.crs says, and not as its own {stated}")
    features = _without_seam(replace(features, crs=source.crs or features.crs))
    if source.file is None:
        _refuse_invalid(features)
    else:
        system = systems.crs_name(features.crs) if features.crs else "the site's coordinates"
        note(source.file, **{key: f"{_counted(features)}, in {system}"})
    return features


def _counted(features: Features) -> str:
    counts = np.bincount(shapely.get_dimensions(single_parts(features.geometry)), minlength=3).tolist()
    nouns = zip(counts, ("point", "line", "polygon"), strict=True)
    return ", ".join(f"{count:,} {noun}{'s' * (count > 1)}" for count, noun in nouns if count)


def _without_seam(features: Features) -> Features:
    if features.crs is None or not systems.is_geographic(features.crs):
        return features
    return replace(features, geometry=shapely.transform(features.geometry, systems.without_seam))


def own_metric_crs(features: Features) -> str | None:
    if features.crs is None:
        return None
    _require_stated_units(features)
    return systems.metric_crs(features.crs, centre_of(features))


def centre_of(features: Features) -> Floats2:
    return np.median(shapely.get_coordinates(features.geometry), axis=0, keepdims=True)


def projected(features: Features, crs: str | None) -> Features:
    """Features that state no system are taken to be in the site's already."""
    if features.crs is not None and (target := crs or own_metric_crs(features)):
        _require_stated_units(features)
        geometry = systems.reprojected(features.geometry, features.crs, target)
        if not np.isfinite(shapely.get_coordinates(geometry)).all():
            raise InputError(f"{features.source}: it lies outside the map of {target}; check the crs")
        features = replace(features, geometry=geometry, crs=target)
    return _repaired(features)


def placed(
    features: Features, boundary: shapely.Geometry, crs: str | None, may_be_far: bool = False
) -> Features:
    """Projected, and checked against the boundary: a wrong system shows as features far from the site."""
    moved = projected(features, crs)
    distance = float(shapely.distance(shapely.envelope(moved.geometry), boundary.envelope).min())
    xy = shapely.get_coordinates(features.geometry)
    # On a site about the origin, one point or a huddle at the origin itself may well be in metres.
    if features.crs is None and (distance > FAR_M or (len(xy) > 1 and np.abs(xy).max() > WIDEST_IN_DEGREES)):
        refuse_degrees(features)
    if distance > FAR_M:
        message = (
            f"{features.source}: its nearest feature is {distance / 1000:,.0f} km from the boundary, rather "
            f"than within {FAR_M / 1000:g} km. Are x and y exchanged, or the coordinate systems different? "
            f"It is read as {(features.crs or 'site coordinates')[:60]}, and site.crs is {crs or 'not set'}; "
            "state them with site.crs, and with crs beside the source"
        )
        if not may_be_far:
            raise InputError(message)
        warn(message)
    return moved


def refuse_degrees(features: Features) -> None:
    xy = shapely.get_coordinates(features.geometry)
    is_small = np.ptp(systems.without_seam(xy), axis=0).max() < WIDEST_IN_DEGREES
    if systems.in_degree_range(xy) and is_small and (xy % 1).any():
        raise InputError(
            f"{features.source}: coordinates such as {xy[0].tolist()} look like degrees of longitude and "
            f"latitude, but are taken as metres. {STATE_DEGREES}"
        )


def _inline_shapes(source: MapSource) -> list[shapely.Geometry]:
    match {name: value for name, value in source if value is not None}:
        case {"polygon": corners}:
            return [shapely.Polygon(corners)]
        case {"polygons": polygons}:
            return [shapely.Polygon(corners) for corners in polygons]
        case {"line": points}:
            return [shapely.LineString(points)]
        case {"circle": circle}:
            return [shapely.Point(circle.center)]
        case given:
            return list(shapely.points(given["points"]))


def _require_stated_units(features: Features) -> None:
    """The numbers must be of the kind that the features' own system has."""
    xy = shapely.get_coordinates(features.geometry)
    if not systems.is_geographic(str(features.crs)):
        if len(xy) > 1:
            refuse_degrees(features)
    elif not systems.in_degree_range(xy):
        raise InputError(
            f"{features.source}: its system is in degrees, but its coordinates reach "
            f"{np.abs(xy).max(axis=0).tolist()}. Longitude comes first, from -180 to 360, and latitude "
            "within ±90; if these are metres, give their crs beside the source"
        )


def _refuse_invalid(features: Features) -> None:
    for index in np.flatnonzero(~shapely.is_valid(features.geometry)):
        raise InputError(
            f"{features.place(index) if len(features) > 1 else features.source}: not a valid shape "
            f"({shapely.is_valid_reason(features.geometry[index])}); list distinct corners in order around "
            "it, so that no edges cross"
        )


def _repaired(features: Features) -> Features:
    """Real maps hold the odd polygon that crosses itself, which its user cannot always edit."""
    invalid = np.flatnonzero(~shapely.is_valid(features.geometry))
    if not len(invalid):
        return features
    warn(
        f"{features.place(invalid[0])}: not a valid shape "
        f"({shapely.is_valid_reason(features.geometry[invalid[0]])}). {len(invalid)} such are repaired, "
        "keeping all that their outlines enclose"
    )
    geometry = features.geometry.copy()
    geometry[invalid] = shapely.make_valid(geometry[invalid], method="structure")
    return replace(features, geometry=geometry)
