"""The area that cables keep to: the site, and the ground between its parcels and their substations."""

from collections.abc import Sequence

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2
from wflo_mpi.farm.shapes import boundary_shape
from wflo_mpi.farm.site import Exclusion, Site
from wflo_mpi.networks.barriers import BERTH_M, core

SLACK_M = 0.01  # outside the boundary, so that a cable can run along its very edge
HAIRLINE_M = 1.0  # parcels that were digitised apart leave such gaps
ROOM_M = 300.0  # beside the shortest way over a gap, for several feeders
FARTHEST_M = 40_000.0  # that a way round a wall may lead from the site


def cable_area(
    site: Site, walls: Sequence[Exclusion], substations: Floats2, any_serves: bool
) -> shapely.Geometry | None:
    """It leaves a way round the walls from all buildable ground to the substations. None if none is found.

    With `any_serves`, any substation may take any turbine, so parcels that have their own need no link.
    """
    boundary, buildable = boundary_shape(site.boundary), shapely.from_wkb(site.buildable)
    area = boundary.buffer(HAIRLINE_M, join_style="mitre").buffer(-HAIRLINE_M, join_style="mitre")
    area = area.union(boundary).buffer(SLACK_M, join_style="mitre")
    closed = shapely.union_all(
        [shapely.Polygon(), *(one for wall in walls for one in shapely.buffer(*core(wall), quad_segs=4))]
    )
    stations = shapely.multipoints(substations)
    shapely.prepare(buildable)

    def in_use(area: shapely.Geometry) -> np.ndarray:
        parts = shapely.get_parts(area)
        return parts[
            (shapely.intersects(buildable, parts) | shapely.intersects(stations, parts))
            & (shapely.area(parts) > 1)
        ]

    beyond = shapely.points(substations[~shapely.intersects_xy(area, substations)])
    if any_serves and not len(beyond) and shapely.intersects(stations, in_use(area - closed)).all():
        return area
    if len(pieces := np.concatenate([in_use(area), shapely.buffer(beyond, ROOM_M, quad_segs=2)])) > 1:
        # Between the pieces, cables run straight. A parcel's own bays and holes stay shut, but for a gate.
        hull = shapely.GeometryCollection(list(pieces)).convex_hull
        between = hull - shapely.union_all(shapely.convex_hull(pieces))
        between = between.buffer(-SLACK_M, join_style="mitre").buffer(2 * SLACK_M, join_style="mitre")
        area = shapely.union_all([area, *pieces, between, _gates(pieces, ROOM_M) & hull])
    room = ROOM_M
    while len(parts := in_use(area - closed)) > 1:
        if room > FARTHEST_M:
            return None
        area, room = area | _gates(parts, room), 2 * room
    return area


def _gates(pieces: np.ndarray, room: float) -> shapely.Geometry:
    """The ground over which each piece reaches its nearest neighbours."""
    plain, gates = shapely.simplify(pieces, BERTH_M), []
    for index, piece in enumerate(plain):
        others = np.delete(plain, index)
        gaps = shapely.distance(piece, others)
        reach = gaps.min() + room
        gates.append(piece.buffer(reach) & shapely.union_all(shapely.buffer(others[gaps < reach], reach)))
    return shapely.union_all(gates).simplify(room / 10)
