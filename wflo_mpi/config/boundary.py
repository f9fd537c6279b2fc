"""From the features of an area's source to the polygons that they enclose."""

from dataclasses import replace

import numpy as np
import shapely

from wflo_mpi.errors import InputError, warn
from wflo_mpi.formats.maps.features import LINE, POINT, POLYGON, Features, features_of, single_parts

WIDEST_GAP = 0.05  # of an outline's length; a wider one is no slip of the hand


def with_corners_joined(outline: Features) -> Features:
    """Points alone are the corners of one polygon, whose edges are straight in the source's own system."""
    parts = single_parts(outline.geometry)
    if len(parts) < 3 or (shapely.get_dimensions(parts) != POINT).any():
        return outline
    polygon = shapely.Polygon(shapely.get_coordinates(parts))
    if not polygon.is_valid:
        raise _no_area(outline, ", since its edges cross")
    return replace(features_of(outline.source, [polygon]), crs=outline.crs)


def enclosed(outline: Features) -> shapely.Geometry:
    """The polygons or, failing those, what the lines enclose. Coordinates are metres."""
    parts = single_parts(outline.geometry)
    dimension = shapely.get_dimensions(parts)
    used = parts[dimension == dimension.max()]
    if dimension.max() == POLYGON and len(rings := closed_rings(parts[dimension == LINE])):
        outlines = shapely.boundary(shapely.multipolygons(used)).buffer(1.0)
        if drawn := int((~shapely.covers(outlines, rings)).sum()):
            raise InputError(
                f"{outline.source}: beside its polygons it has {drawn} closed lines, which may be parcels, "
                "holes or neither. Save them as polygons, or choose features with where or layer"
            )
    if dimension.max() == POLYGON:
        lines = parts[dimension == LINE]
        refuse_open_outlines(
            lines[~shapely.covers(shapely.union_all(used).boundary.buffer(1.0), lines)], outline
        )
    if len(used) < len(parts):
        warn(f"{outline.source}: {len(parts) - len(used)} points or lines are no part of the boundary")
    if dimension.max() == POINT:
        raise _no_area(outline)
    return shapely.union_all(used) if dimension.max() == POLYGON else _within_lines(used, outline)


def closed_rings(lines: np.ndarray, lone: bool = False) -> np.ndarray:
    """Those that these close, or nearly. With `lone`, not the loops in a network such as roads."""
    merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines))) if len(lines) else lines
    gaps = shapely.distance(shapely.get_point(merged, 0), shapely.get_point(merged, -1))
    is_ring = (gaps <= WIDEST_GAP * shapely.length(merged)) & (shapely.get_num_points(merged) > 3)
    if lone:
        is_ring[shapely.STRtree(merged[~is_ring]).query(merged, "dwithin", 1.0)[0]] = False
    return merged[is_ring]


def refuse_open_outlines(lines: np.ndarray, features: Features) -> None:
    """Of lines that would be left out. One that bends back towards its start may be an area's outline."""
    lines = single_parts(lines)
    gaps = shapely.distance(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
    for x, y in shapely.get_coordinates(lines[gaps < shapely.length(lines) / 2])[:1]:
        raise InputError(
            f"{features.source}: the line from ({x:.0f}, {y:.0f}) may be an outline that is not closed. "
            "Close it, or choose the other features with where or layer"
        )


def _within_lines(lines: np.ndarray, outline: Features) -> shapely.Geometry:
    network = shapely.union_all(lines)
    _, *loose = shapely.polygonize_full(shapely.get_parts(network))
    open_lines = shapely.get_parts(
        shapely.line_merge(shapely.multilinestrings(single_parts(np.array(loose))))
    )
    gaps = [shapely.LineString([line.coords[-1], line.coords[0]]) for line in open_lines]
    narrow = [
        gap for gap, line in zip(gaps, open_lines, strict=True) if gap.length <= WIDEST_GAP * line.length
    ]
    area = shapely.build_area(shapely.union_all([network, *narrow]))
    if area.is_empty:
        raise _no_area(
            outline, f", since its ends are {min(shapely.length(gaps)):,.0f} m apart" if gaps else ""
        )
    for gap in narrow:
        x, y = gap.coords[0]
        warn(
            f"{outline.source}: a gap of {gap.length:.3g} m in the outline, at ({x:.0f}, {y:.0f}), is closed"
        )
    refuse_open_outlines(open_lines[[gap not in narrow for gap in gaps]], outline)
    if (unused := len(gaps) - len(narrow)) > 0:
        warn(f"{outline.source}: {unused} open lines enclose nothing, and are no part of the boundary")
    return area


def _no_area(outline: Features, cause: str = "") -> InputError:
    return InputError(
        f"{outline.source}: encloses no area{cause}; a boundary needs polygons, closed lines, or the corners "
        "of one polygon in order"
    )
