"""A site's circles and setbacks as polygons that never allow a place that the exact shapes forbid."""

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats2
from wflo_mpi.farm.site import Circle

CIRCLE_LOSS_M = 0.005
FEWEST_CIRCLE_CORNERS = 4096
SETBACK_LOSS_M = 0.05
MOST_ENLARGEMENTS = 30
SAMPLES = 300  # along each side of an area


def boundary_shape(boundary: Circle | bytes) -> shapely.Geometry:
    """The boundary's polygons. A circle becomes an inscribed one with the same bounding box."""
    if not isinstance(boundary, Circle):
        return shapely.from_wkb(boundary)
    quarter = math.ceil(math.pi / 4 / _half_angle(boundary.radius, CIRCLE_LOSS_M))
    centre = shapely.Point(boundary.x, boundary.y)
    return centre.buffer(boundary.radius, quad_segs=max(quarter, FEWEST_CIRCLE_CORNERS // 4))


def within_setback(boundary: Circle | bytes, setback: float) -> shapely.Geometry:
    """The part of the boundary's area that lies at least `setback` from its edge."""
    if isinstance(boundary, Circle):
        radius = boundary.radius - setback
        return boundary_shape(Circle(boundary.x, boundary.y, radius)) if radius > 0 else shapely.Polygon()
    whole = boundary_shape(boundary)
    if not setback:
        return whole
    corners, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(whole)), return_index=True)
    edges = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)[ring[:-1] == ring[1:]])
    return whole.difference(forbidden_area(edges, setback, whole))


def forbidden_area(parts: NDArray[np.object_], setback: float, near: shapely.Geometry) -> shapely.Geometry:
    """Polygons that cover every place in `near` that is inside one of the parts, or within their setback."""
    reach = near.envelope.buffer(1.1 * setback + 1, join_style="mitre")
    parts = parts[shapely.intersects(reach, parts)]
    beyond = ~shapely.covers(reach, parts)
    parts[beyond] = shapely.intersection(parts[beyond], reach)
    zones = _circumscribed(parts, setback) if setback else shapely.get_parts(parts)
    return shapely.union_all(zones[shapely.get_dimensions(zones) == 2])


def places_over(area: shapely.Geometry) -> Floats2:
    """Evenly spread, with one in each of its parts however small."""
    low, high = np.reshape(area.bounds, (2, 2))
    x, y = np.meshgrid(*np.linspace(low, high, 2 * SAMPLES + 1)[1::2].T)
    inside = shapely.intersects_xy(area, x, y)
    others = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(area)))
    return np.vstack([np.column_stack([x[inside], y[inside]]), others])


def edges_of(lines: NDArray[np.object_]) -> Floats2:
    """The straight pieces of lines or rings: x and y of one end, then of the other."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    return np.hstack([points[:-1], points[1:]])[line[:-1] == line[1:]]


def without_holes(area: shapely.Geometry) -> list[shapely.Polygon]:
    """The same area as polygons that have no holes: it is cut from north to south through each."""
    pending, pieces = list(shapely.get_parts(area)), []
    while pending:
        piece = pending.pop()
        if not isinstance(piece, shapely.Polygon) or piece.is_empty:
            continue
        # A hole with no width to cut through is rounding noise, and is filled.
        spans = [ring.bounds[::2] for ring in piece.interiors]
        cuts = sorted((west + east) / 2 for west, east in spans if east - west > 1e-6)
        if not cuts:
            pieces.append(shapely.Polygon(piece.exterior))
            continue
        west, south, east, north = piece.bounds
        for side in (west - 1, east + 1):
            half = shapely.box(side, south - 1, cuts[len(cuts) // 2], north + 1)
            pending.extend(shapely.get_parts(piece.intersection(half)))
    return pieces


def _circumscribed(parts: NDArray[np.object_], setback: float) -> NDArray[np.object_]:
    """GEOS puts the corners of an arc on its circle, so the chords between them cut into the setback.

    It also simplifies its input and skips the arc at a slight bend. So each buffer starts with room for
    the chords, is measured against its feature, and grows until it is clear.
    """
    half_angle = min(_half_angle(setback, SETBACK_LOSS_M), math.pi / 16)
    quarter = math.ceil(1.5 * math.pi / 4 / half_angle)  # one chord may span up to 1.5 of these segments
    excess = setback * (1 / math.cos(half_angle) - 1)
    zones = np.empty(len(parts), object)
    short = np.arange(len(parts))
    for _ in range(MOST_ENLARGEMENTS):
        zones[short] = shapely.buffer(parts[short], setback + excess, quad_segs=quarter)
        outlines = shapely.boundary(zones[short])
        shapely.prepare(outlines)
        short = short[shapely.dwithin(outlines, parts[short], setback)]
        if not len(short):
            return zones
        excess *= 1.5
    raise RuntimeError(f"GEOS gives no buffer of {setback:g} m around {parts[short[0]].wkt[:200]}")


def _half_angle(radius: float, gap: float) -> float:
    """Half the angle of a chord that runs at most `gap` inside its arc."""
    return math.acos(radius / (radius + gap))
