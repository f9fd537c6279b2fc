"""Zones, each with its own count of turbines: the exact verdict, and the rule that a search follows."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2, Ints, Words
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import random_index
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.errors import InfeasibleError, first_few
from wflo_mpi.farm.site import Site
from wflo_mpi.geometry import region as in_region
from wflo_mpi.geometry.rasterize import MARGIN_M, rasterize
from wflo_mpi.geometry.region import Region, contains
from wflo_mpi.geometry.spacing import TOLERANCE_M
from wflo_mpi.physics.term import Layout

NO_ZONE = -1


class Zoning(Struct):
    """Zones that each hold a fixed number of turbines."""

    counts: Ints
    zone_at: Callable[[float, float], int]  # -1 outside every zone
    admits: Callable[[Layout, float, float], bool]  # whether the zone at x, y still lacks a turbine
    vacancy: Callable[[Words, Layout], int]  # a random zone that lacks a turbine, or -1
    snap: Callable[[int, Floats], None]  # moves [x, y] to an allowed place nearby in a zone
    sample: Callable[[Words, int, Floats], None]  # fills [x, y] with a random allowed place in a zone


class ZoneMap(Struct):
    counts: Ints
    areas: tuple[Region, ...]
    buildable: tuple[Region, ...]
    # The zones of the positions last seen at each index of a layout, since few change between two calls.
    seen_x: Floats
    seen_y: Floats
    seen_zone: Ints


@kernel
def zone_at(zones: ZoneMap, x: float, y: float) -> int:
    for zone in range(len(zones.areas)):
        if contains(zones.areas[zone], x, y):
            return zone
    return NO_ZONE


@kernel
def _lacking(zones: ZoneMap, layout: Layout, zone: int) -> int:
    seen_x, seen_y, seen_zone, lacking = zones.seen_x, zones.seen_y, zones.seen_zone, zones.counts[zone]
    for turbine in range(min(layout.count, len(seen_x))):
        if seen_x[turbine] != layout.x[turbine] or seen_y[turbine] != layout.y[turbine]:
            seen_x[turbine], seen_y[turbine] = layout.x[turbine], layout.y[turbine]
            seen_zone[turbine] = zone_at(zones, seen_x[turbine], seen_y[turbine])
        lacking -= seen_zone[turbine] == zone
    return lacking


@kernel
def admits(zones: ZoneMap, layout: Layout, x: float, y: float) -> bool:
    zone = zone_at(zones, x, y)
    return zone != NO_ZONE and _lacking(zones, layout, zone) > 0


@kernel
def vacancy(zones: ZoneMap, rng: Words, layout: Layout) -> int:
    first = random_index(rng, len(zones.counts))
    for step in range(len(zones.counts)):
        zone = (first + step) % len(zones.counts)
        if _lacking(zones, layout, zone) > 0:
            return zone
    return NO_ZONE


@kernel
def snap(zones: ZoneMap, zone: int, point: Floats) -> None:
    in_region.snap(zones.buildable[zone], point)


@kernel
def sample(zones: ZoneMap, rng: Words, zone: int, point: Floats) -> None:
    in_region.sample(zones.buildable[zone], rng, point)


class Zones:
    """A site's zones. Their edges count as inside."""

    def __init__(self, site: Site, margin: float = 0.0) -> None:
        self.site, self.margin = site, margin  # a search keeps so far from their edges
        self.names = [zone.name for zone in site.zones]
        self.counts = np.array([zone.count for zone in site.zones])
        areas = shapely.from_wkb([zone.geometry for zone in site.zones])
        self._areas = shapely.buffer(areas, TOLERANCE_M, join_style="mitre")
        shapely.prepare(self._areas)

    def of(self, xy: Floats2) -> Ints:
        """Each turbine's zone, or NO_ZONE. One on a shared edge goes to the first zone that lacks one."""
        inside = shapely.intersects_xy(self._areas[:, None], xy[:, 0], xy[:, 1])
        holders = inside.sum(axis=0)
        found = np.where(holders > 0, inside.argmax(axis=0), NO_ZONE)
        lacking = self.counts - inside[:, holders == 1].sum(axis=1)
        for turbine in np.flatnonzero(holders > 1):
            if (wanting := inside[:, turbine] & (lacking > 0)).any():
                found[turbine] = wanting.argmax()
            lacking[found[turbine]] -= 1
        return found

    def named(self, found: Ints) -> list[str]:
        return ["" if zone == NO_ZONE else self.names[zone] for zone in found]

    def held(self, found: Ints) -> Ints:
        """How many turbines each zone holds, given each turbine's zone."""
        return np.bincount(found[found != NO_ZONE], minlength=len(self.counts))

    def within_counts(self, xy: Floats2) -> Ints:
        """The indices of as many of each zone's first turbines as it is to hold."""
        found = self.of(xy)
        return np.concatenate(
            [np.flatnonzero(found == zone)[:count] for zone, count in enumerate(self.counts)]
        )

    def violations(self, found: Ints, labels: Sequence[object]) -> list[str]:
        violations = [
            f"site.zones: {name} has {held} turbines, and the config asks for {count}"
            for name, held, count in zip(self.names, self.held(found), self.counts, strict=True)
            if held != count
        ]
        if len(outside := np.flatnonzero(found == NO_ZONE)):
            violations.append(
                "site.zones: " + first_few(outside, lambda i: f"turbine {labels[i]} is in no zone")
            )
        return violations

    def shortfall(self, xy: Floats2) -> str:
        """Which zones a search could not fill."""
        short = [
            f"{name} cannot hold {count} turbines at this layout.min_spacing; about {held} fit"
            for name, held, count in zip(self.names, self.held(self.of(xy)), self.counts, strict=True)
            if held < count
        ]
        return f"site.zones: {'. '.join(short)}. Ask for fewer, or reduce the spacing or the setbacks"

    @functools.cached_property
    def buildable(self) -> list[shapely.Geometry]:
        """The buildable area within each zone."""
        left, parts = shapely.from_wkb(self.site.buildable), []
        for zone in self.site.zones:
            area = shapely.from_wkb(zone.geometry)
            # Even a buffer of 0 drops the lines along which the two only touch.
            parts.append(left.intersection(area).buffer(-self.margin, join_style="mitre"))
            left = left.difference(area)
            if parts[-1].buffer(-MARGIN_M).is_empty:
                raise InfeasibleError(
                    f"site.zones: {zone.name} has no buildable area, so 0 turbines fit there. It lies "
                    "outside site.boundary, or within exclusions and setbacks"
                )
        return parts

    @functools.cached_property
    def regions(self) -> tuple[Region, ...]:
        return tuple(map(rasterize, self.buildable))

    @functools.cached_property
    def zoning(self) -> Zoning:
        """For kernels, to which a shared edge belongs to the first of its zones."""
        room = self.counts.sum()
        zones = ZoneMap(
            counts=self.counts,
            areas=tuple(rasterize(area, margin=0.0) for area in self._areas),
            buildable=self.regions,
            seen_x=np.full(room, np.nan),
            seen_y=np.full(room, np.nan),
            seen_zone=np.zeros(room, np.int64),
        )
        return Zoning(counts=self.counts, **methods_of(zones, zone_at, admits, vacancy, snap, sample))
