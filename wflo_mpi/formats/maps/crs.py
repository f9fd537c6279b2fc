"""Coordinate systems: choosing one in true metres, and moving between them."""

import functools
from typing import Any

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2
from wflo_mpi.errors import InputError, note, require
from wflo_mpi.formats.limits import refusing
from wflo_mpi.formats.maps.features import WGS84

# Shares by which a map's metres differ from the ground's. UTM stays within 0.001 inside its zone.
NOTABLE_DISTORTION = 0.005
WORST_DISTORTION = 0.01
WIDEST_IN_DEGREES = 3.0  # no farm spans more, and none spans fewer metres
METRES_PER_DEGREE = 111_000.0
EDGE_STEP_M = 4400.0  # such a chord strays by some 0.2 m from a parallel, which is as well as maps are drawn
MOST_ADDED_POINTS = 2_000_000


def in_degree_range(xy: Floats2) -> bool:
    """Longitudes may run from -180 to 180, or from 0 to 360."""
    return bool(((xy >= (-180, -90)) & (xy <= (360, 90))).all())


def looks_like_degrees(xy: Floats2) -> bool:
    """Beyond 180 only for a small map, since a strip of 300 by 80 m would fit as well."""
    if not len(xy) or not in_degree_range(xy):
        return False
    return bool(xy[:, 0].max() <= 180 or np.ptp(without_seam(xy), axis=0).max() < WIDEST_IN_DEGREES)


def without_seam(lon_lat: Floats2) -> Floats2:
    """Longitudes that run on across the date line, or across Greenwich where they count from 0 to 360."""
    longitude = lon_lat[:, 0]
    joined = longitude - 360 * np.round((longitude - longitude[0]) / 360)
    joined -= 360 * (joined.max() > 360) - 360 * (joined.min() < -180)
    is_cut = np.ptp(joined) < 180 < np.ptp(longitude)
    return np.column_stack([joined, lon_lat[:, 1]]) if is_cut else lon_lat


def true_north(crs: str, centre: Floats2) -> float:
    """Its bearing on the map at `centre`, in degrees clockwise from the y axis."""
    lon_lat = transform(centre, crs, WGS84)
    south, north = transform(lon_lat + [[0, -1e-4], [0, 1e-4]], WGS84, crs)
    return float(np.degrees(np.arctan2(*(north - south))))


def metres_per_unit(crs: str) -> float:
    return float(_parsed(crs).axis_info[0].unit_conversion_factor)


def vertical_axis(crs: str | None) -> Any:
    """pyproj's, with its unit and its direction. None if the system has no heights."""
    if crs is None:
        return None
    _parsed(crs)  # refuses an unknown one
    return next((axis for axis in _pyproj().CRS(crs).axis_info if axis.direction in ("up", "down")), None)


def crs_name(crs: str) -> str:
    name = "WGS 84" if crs == WGS84 else _parsed(crs).name
    return f"{crs} ({name})" if len(crs) < 40 else name


def reprojected(geometry: np.ndarray, source: str, target: str) -> np.ndarray:
    """An edge that is straight in one system is curved in another, so long ones get points in between."""
    if source == target:
        return geometry
    step = EDGE_STEP_M / (METRES_PER_DEGREE if is_geographic(source) else metres_per_unit(source))
    dense = shapely.segmentize(geometry, max(step, shapely.length(geometry).sum() / MOST_ADDED_POINTS))
    return shapely.transform(dense, lambda xy: transform(xy, source, target))


def check_site_crs(crs: str, centre: Floats2) -> None:
    """Spacing, setbacks and wakes need metres that are true at the site, with x east and y north."""
    system = _parsed(crs)
    if not _is_metric(system):
        raise InputError(
            f"site.crs is {crs} ({system.name}, in {system.axis_info[0].unit_name}); it must be a projection "
            "in metres east and north, such as a UTM zone. Leave it out for the local zone, and give the "
            f"system of the coordinates themselves as in boundary: {{crs: {crs}, ...}}"
        )
    distortion = _distortion(crs, centre)
    if not np.isfinite(distortion):
        raise InputError(f"site.boundary lies at {centre[0].tolist()}, outside the map of site.crs, {crs}")
    if distortion > WORST_DISTORTION:
        raise InputError(
            f"site.crs is {crs} ({system.name}), which distorts distances at the site by {distortion:.1%}. "
            f"Set it to a local projection, such as {_utm_zone(crs, centre)}, and give crs: {crs} beside "
            "each source that is in that system"
        )
    if distortion > NOTABLE_DISTORTION:
        note("site", distances=f"off by up to {distortion:.1%} in {crs[:60]}")


def metric_crs(crs: str, centre: Floats2) -> str:
    """The system itself if its metres are true at `centre`, or else the local UTM zone."""
    system = _parsed(crs)
    if not (_is_metric(system) and _distortion(crs, centre) <= NOTABLE_DISTORTION):
        return _utm_zone(crs, centre)
    authority = system.to_authority(min_confidence=90)
    return ":".join(authority) if authority else crs


def is_geographic(crs: str) -> bool:
    return crs == WGS84 or _parsed(crs).is_geographic


def are_alike(one: str, other: str) -> bool:
    """Degrees count as alike whatever their datum, which formats such as GeoJSON have no way to state."""
    if one == other or (is_geographic(one) and is_geographic(other)):
        return True
    return bool(_parsed(one).equals(_parsed(other), ignore_axis_order=True))


def covers_degrees(crs: str, lon_lat: Floats2) -> bool:
    """Whether these, read as longitude and latitude, lie in the region for which the system is meant."""
    area = _parsed(crs).area_of_use
    return area is not None and bool(shapely.intersects_xy(shapely.box(*area.bounds), lon_lat).all())


def transform(xy: Floats2, source: str, target: str) -> Floats2:
    """Infinite where a point has no place in either system."""
    if source == target:
        return xy
    return np.column_stack(_transformer(source, target).transform(*xy.T.tolist()))


def to_lon_lat(xy: Floats2, crs: str) -> Floats2:
    """Degrees that project back to `xy`: a datum shift and its inverse can disagree by millimetres."""
    returned = transform(transform(xy, crs, WGS84), WGS84, crs)
    return transform(2 * xy - returned, crs, WGS84)


def _pyproj() -> Any:
    return require("pyproj", "gis", "A coordinate system")


@functools.cache
def _parsed(crs: str) -> Any:
    with refusing(f"crs is {crs[:80]!r}, which is unknown; give a code such as EPSG:32632", RuntimeError):
        system = _pyproj().CRS.from_user_input(crs).to_2d()
    if not (system.is_projected or system.is_geographic):
        raise InputError(f"crs is {crs[:80]!r} ({system.name}), not a map; give a code such as EPSG:32632")
    return system


@functools.cache
def _transformer(source: str, target: str) -> Any:
    with refusing(f"crs: no way is known from {source[:80]} to {target[:80]}:", RuntimeError):
        return _pyproj().Transformer.from_crs(_parsed(source), _parsed(target), always_xy=True)


def _is_metric(system: Any) -> bool:
    axes = {(axis.direction, axis.unit_conversion_factor) for axis in system.axis_info}
    return system.is_projected and axes == {("east", 1.0), ("north", 1.0)}


def _distortion(crs: str, centre: Floats2) -> float:
    step = 100.0
    lon, lat = transform(centre + [[0, 0], [step, 0], [0, 0], [0, step]], crs, WGS84).T
    ground = _pyproj().Geod(ellps="WGS84").inv(lon[::2], lat[::2], lon[1::2], lat[1::2])[2]
    return float(np.abs(step / ground - 1).max()) if (ground > 0).all() else np.inf


def _utm_zone(crs: str, centre: Floats2) -> str:
    lon, lat = transform(centre, crs, WGS84)[0]
    if not abs(lat) <= 90:
        raise InputError(f"the point {centre[0].tolist()} is not on the earth in {crs[:80]}; check the crs")
    return f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180) % 360 // 6)}"
