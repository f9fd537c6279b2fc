"""Whether a layout keeps to its site, judged on the boundary and the exclusions as they were given."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.errors import first_few
from wflo_mpi.farm.shapes import edges_of
from wflo_mpi.farm.site import Circle, Site
from wflo_mpi.geometry.clearance import signed_distances
from wflo_mpi.geometry.spacing import TOLERANCE_M

BOUNDARY = "site.boundary"


@dataclass(frozen=True, eq=False)
class _Outline:
    edges: Floats2
    ring_edges: int

    def distance(self, xy: Floats2) -> Floats:
        distance = np.empty(len(xy))
        signed_distances(np.ascontiguousarray(xy, np.float64), self.edges, self.ring_edges, distance)
        return distance


def site_margins(site: Site, xy: Floats2) -> dict[str, float]:
    """For the boundary and each exclusion, the metres that the tightest turbine has to spare."""
    return {name: float(room.min()) + 0.0 for name, _, room in _room(site, xy)} if len(xy) else {}


def site_violations(site: Site, xy: Floats2, labels: Sequence[object] = ()) -> list[str]:
    """A message for the boundary and for each exclusion that a turbine breaks."""
    messages, labels = [], labels or range(1, len(xy) + 1)
    for name, setback, room in _room(site, xy):
        if len(broken := np.flatnonzero(room < -TOLERANCE_M)):
            faults = [f"turbine {labels[i]} is {_fault(name, setback, -room[i])}" for i in broken.tolist()]
            messages.append(f"{name}: {first_few(faults)}")
    return messages


def _fault(name: str, setback: float, shortfall: float) -> str:
    if shortfall <= setback:
        return f"{shortfall:.4g} m short of the {setback:g} m setback"
    return f"{shortfall - setback:.4g} m {'outside' if name == BOUNDARY else 'inside'}"


def _room(site: Site, xy: Floats2) -> Iterator[tuple[str, float, Floats]]:
    """Each constraint's name and setback, and the metres that each turbine has to spare."""
    if isinstance(circle := site.boundary, Circle):
        depth = circle.radius - np.hypot(xy[:, 0] - circle.x, xy[:, 1] - circle.y)
    else:
        depth = -_outline(circle, merged=False).distance(xy)
    yield BOUNDARY, site.setback, depth - site.setback
    for exclusion in site.exclusions:
        outline = _outline(exclusion.geometry, merged=not exclusion.setback)
        yield exclusion.name, exclusion.setback, outline.distance(xy) - exclusion.setback


@functools.lru_cache(maxsize=1024)
def _outline(geometry: bytes, merged: bool) -> _Outline:
    """`merged` removes the edges that polygons share, on which a turbine would count as outside both."""
    parts = shapely.get_parts(shapely.from_wkb(geometry))
    points, lines, polygons = (parts[shapely.get_dimensions(parts) == dimension] for dimension in range(3))
    if merged:
        polygons = shapely.get_parts(shapely.union_all(polygons))
    rings = edges_of(shapely.get_rings(shapely.orient_polygons(polygons)))
    return _Outline(
        np.vstack([rings, edges_of(lines), np.tile(shapely.get_coordinates(points), 2)]), len(rings)
    )
