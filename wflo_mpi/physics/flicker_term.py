"""Shadow flicker for a search. A move costs one look-up for each receptor within reach.

A table holds one rotor's shadow against its offset from a receptor: the minutes of the year, and those of a
day in each season. A season is a band of the sun's declination. Rotors' minutes are added, though they may
coincide, so the sums err on the safe side. They are whole ticks, which a lift takes away exactly.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints, Ints32, Ints32x2
from wflo_mpi.compiled.interpolation import bilinear, locate_evenly
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Method, Struct, methods_of
from wflo_mpi.physics.flicker import DAY, DAYS, Sun, shade
from wflo_mpi.physics.term import Gradient, Layout, Term

SEASONS = 32
# The sun's path is the same east and west of the meridian, so bearings run from south to north only.
BEARINGS, RINGS = 361, 64
LEVEL_M, MOST_LEVELS = 15.0, 9  # of the hub above the receptor
FADE_M = 10.0  # beyond its reach a shadow fades, so that a descent feels the edge
STEP_M = 0.5  # of a difference
TICKS, COARSE_TICKS = 1024, 32  # in a minute: of the sums, and of the tables
CAUTION, CAUTION_MINUTES = 1.004, 4.0  # on a year's minutes, which vary with how they fall on the clock

f32 = np.float32


class ShadowTable(Struct):
    """Of one type. Its rings are even in the root of the distance."""

    hub_height: float
    reach: float
    first_ring: float
    ring_step: float
    first_level: float
    level_step: float
    yearly: Floats3  # minutes, by level, bearing and ring
    daily: Annotated[NDArray[np.uint16], "uint16", 2]  # coarse ticks, by those three and by season


class ShadowSums(Struct):
    tables: tuple[ShadowTable, ...]  # by type
    ground: Floats2  # elevations by row and column
    frame: Floats  # their west, south, width and height
    sine: float  # of the bearing of true north
    cosine: float
    points: Floats2  # the receptors' x, y and elevation
    weight: Floats  # what a receptor's excess counts for
    stops: bool  # whether that excess is the minutes of stopping, and not the share by which limits break
    year_limit: float  # ticks
    day_limit: int
    days: Ints32  # by season
    background: Ints32x2  # by receptor: a day's ticks in each season, and last the year's
    total: Ints32x2
    excess: Floats
    added: Ints32  # from the turbine in hand
    unavoidable: float = 0.0


def seasons_of(sun: Sun) -> Ints:
    """By day."""
    return np.digitize(sun.declination, np.linspace(-23.44, 23.44, SEASONS + 1)[1:-1])


@kernel
def _tabulate(
    sun: Sun, season: Ints, offsets: Floats2, radius: float, daily: Ints, sums: Floats2, peaks: Floats2
) -> None:
    for node in range(len(offsets)):
        for minute in sun.shaded[: shade(sun, offsets[node, 0], offsets[node, 1], offsets[node, 2], radius)]:
            daily[minute // DAY] += 1
        for day in range(DAYS):
            if daily[day]:
                sums[node, season[day]] += daily[day]
                peaks[node, season[day]] = max(peaks[node, season[day]], daily[day])
                daily[day] = 0


def shadow_table(
    sun: Sun, hub_height: float, radius: float, reach: float, nearest: float, ups: Floats, safe: bool
) -> ShadowTable:
    """With bearings from true north, and for hubs from `ups[0]` to `ups[1]` above a receptor.

    A safe table has each season's worst day, and is raised wherever interpolation would fall short.
    """
    step = math.sqrt(reach) / RINGS
    rings = step * np.arange(min(max(math.sqrt(nearest) // step, 1), RINGS - 1), RINGS + 1)
    levels = np.linspace(ups[0], ups[1], min(math.ceil((ups[1] - ups[0]) / LEVEL_M) + 1, MOST_LEVELS))
    north = np.linspace(-1, 1, BEARINGS)
    bearing = np.arctan2(1 - np.abs(north), north) + sun.turn
    flat = np.column_stack([np.sin(bearing), np.cos(bearing)])[:, None] * rings[:, None] ** 2
    season = seasons_of(sun)
    yearly = np.zeros((len(levels), BEARINGS, len(rings)))
    daily = np.zeros((*yearly.shape, SEASONS), np.uint16)
    for level, up in enumerate(levels):
        offsets = np.insert(flat.reshape(-1, 2), 2, up, axis=1)
        sums, peaks = np.zeros((2, len(offsets), SEASONS))
        _tabulate(sun, season, offsets, radius, np.zeros(DAYS, np.int64), sums, peaks)
        yearly[level].flat = sums.sum(axis=1)
        daily[level].flat = np.rint(COARSE_TICKS * (peaks if safe else sums / np.bincount(season)))
    if safe:
        from scipy.ndimage import maximum_filter

        yearly = CAUTION * (yearly + _sag(yearly)) + CAUTION_MINUTES * (yearly > 0)
        daily = maximum_filter(daily, (3, 3, 1, 1))
        daily[daily > 0] += COARSE_TICKS // 4  # a day's count jumps by a minute with the clock
    return ShadowTable(
        hub_height=hub_height,
        reach=reach,
        first_ring=rings[0],
        ring_step=step,
        first_level=levels[0],
        level_step=levels[1] - levels[0] if len(levels) > 1 else 1.0,
        yearly=yearly,
        daily=daily.reshape(-1, SEASONS),
    )


def _sag(table: Floats3) -> Floats3:
    """Twice what a straight line between nodes lies under a parabola through them."""
    from scipy.ndimage import maximum_filter1d

    sag = np.zeros_like(table)
    for axis in np.flatnonzero(np.array(table.shape) > 2).tolist():
        ends = [(int(other == axis),) * 2 for other in range(3)]
        sag += maximum_filter1d(np.pad(np.maximum(-np.diff(table, 2, axis), 0), ends, "edge"), 3, axis) / 4
    return sag


@inline_kernel
def _look_up(table: ShadowTable, east: float, north: float, up: float, added: Ints32) -> bool:
    """Whether there is any shadow. `north` is true."""
    distance, (levels, _, rings) = math.sqrt(east**2 + north**2), table.yearly.shape
    row = locate_evenly((north / (abs(east) + abs(north) + 1e-9) + 1) * (BEARINGS - 1) / 2, BEARINGS)
    column = locate_evenly((math.sqrt(distance) - table.first_ring) / table.ring_step, rings)
    low, _, above = locate_evenly((up - table.first_level) / table.level_step, max(levels, 2))
    fade, minutes, daily = min((table.reach + FADE_M - distance) / FADE_M, 1.0), 0.0, table.daily
    for level in range(low, min(low + 2, levels)):
        share = fade * (1.0 if levels == 1 else above if level > low else 1 - above)
        own = share * bilinear(table.yearly[level], row, column)
        if own <= 0:
            continue
        node, kept = (level * BEARINGS + row[0]) * rings + column[0], np.int32(minutes > 0)
        a, b, c, d = daily[node], daily[node + 1], daily[node + rings], daily[node + rings + 1]
        down, across, scale = f32(row[2]), f32(column[2]), f32(share * TICKS / COARSE_TICKS)
        for season in range(SEASONS):
            upper = f32(a[season]) + across * (f32(b[season]) - f32(a[season]))
            lower = f32(c[season]) + across * (f32(d[season]) - f32(c[season]))
            added[season] = kept * added[season] + np.int32(scale * (upper + down * (lower - upper)))
        minutes += own
    added[SEASONS] = np.int32(TICKS * minutes)
    return minutes > 0


@inline_kernel
def _excess(sums: ShadowSums, total: Ints32, added: Ints32, sign: int) -> float:
    """Of one receptor, with `sign` times the turbine in hand."""
    days, limit, times, over = sums.days, np.int32(sums.day_limit), np.int32(sign), np.int32(0)
    year = total[SEASONS] + sign * added[SEASONS] - sums.year_limit
    if sums.stops:
        for season in range(SEASONS):
            beyond = np.int32(total[season] + times * added[season] - limit)
            over = np.int32(over + days[season] * max(beyond, np.int32(0)))
        return max(float(over), year) / TICKS
    for season in range(SEASONS):
        over = max(over, np.int32(total[season] + times * added[season] - limit))
    return max(year, 0.0) / max(sums.year_limit, 60.0 * TICKS) + over / max(sums.day_limit, TICKS)


@kernel
def _shade(sums: ShadowSums, kind: int, x: float, y: float, sign: int, keeps: bool) -> float:
    """The weighted excess of all receptors, with one turbine more or less."""
    table, ground, frame, points, added = sums.tables[kind], sums.ground, sums.frame, sums.points, sums.added
    row = locate_evenly((y - frame[1]) / frame[3], ground.shape[0])
    hub = table.hub_height + bilinear(ground, row, locate_evenly((x - frame[0]) / frame[2], ground.shape[1]))
    within, whole = (table.reach + FADE_M) ** 2, -sums.unavoidable
    for receptor in range(len(points)):
        dx, dy, excess = x - points[receptor, 0], y - points[receptor, 1], sums.excess[receptor]
        east, north = dx * sums.cosine - dy * sums.sine, dx * sums.sine + dy * sums.cosine
        if dx * dx + dy * dy < within and _look_up(table, east, north, hub - points[receptor, 2], added):
            total = sums.total[receptor]
            excess = sums.weight[receptor] * _excess(sums, total, added, sign)
            if keeps:
                sums.excess[receptor] = excess
                for season in range(SEASONS + 1):
                    total[season] += sign * added[season]
        whole += excess
    return whole


@kernel
def load(sums: ShadowSums, layout: Layout, measures: Floats) -> None:
    measures[0] = 0.0
    for receptor in range(len(sums.points)):
        for season in range(SEASONS + 1):
            sums.total[receptor, season] = sums.background[receptor, season]
        sums.excess[receptor] = sums.weight[receptor] * _excess(sums, sums.total[receptor], sums.added, 0)
        measures[0] += sums.excess[receptor]
    sums.unavoidable = measures[0] if sums.stops else 0.0  # existing turbines never stop
    measures[0] -= sums.unavoidable
    for turbine in range(layout.count):
        measures[0] = _shade(sums, layout.kind[turbine], layout.x[turbine], layout.y[turbine], 1, True)


@kernel
def lift(sums: ShadowSums, layout: Layout, index: int, measures: Floats) -> None:
    measures[0] = _shade(sums, layout.kind[index], layout.x[index], layout.y[index], -1, True)


@kernel
def probe(sums: ShadowSums, layout: Layout, x: float, y: float, measures: Floats) -> None:
    measures[0] = _shade(sums, layout.kind[layout.count], x, y, 1, False)


@kernel
def place(sums: ShadowSums, layout: Layout, x: float, y: float, measures: Floats) -> None:
    measures[0] = _shade(sums, layout.kind[layout.count], x, y, 1, True)


class HeldSlopes(Struct):
    sums: ShadowSums
    slopes: Floats2  # east and north, by turbine


@kernel
def _follow(held: HeldSlopes, layout: Layout, adjoints: Floats, gradient: Floats2) -> None:
    for turbine in range(layout.count):
        gradient[0, turbine] += adjoints[0] * held.slopes[0, turbine]
        gradient[1, turbine] += adjoints[0] * held.slopes[1, turbine]


@kernel
def _start(held: HeldSlopes, layout: Layout, adjoints: Floats, gradient: Floats2) -> None:
    for turbine in range(layout.count):
        kind, x, y = layout.kind[turbine], layout.x[turbine], layout.y[turbine]
        _shade(held.sums, kind, x, y, -1, True)
        east = _shade(held.sums, kind, x + STEP_M, y, 1, False)
        north = _shade(held.sums, kind, x, y + STEP_M, 1, False)
        here = _shade(held.sums, kind, x, y, 1, True)
        held.slopes[0, turbine], held.slopes[1, turbine] = (east - here) / STEP_M, (north - here) / STEP_M
    _follow(held, layout, adjoints, gradient)


def flicker_term(sums: ShadowSums, most: int) -> Term:
    """A loss pulls gently, so a descent may hold its gradient for some steps. A limit's must be fresh."""
    term = Term(**methods_of(sums, load, lift, probe, place))
    if not sums.stops:
        return term
    held = HeldSlopes(sums=sums, slopes=np.zeros((2, most + 1)))
    return term.with_gradient(lambda: Gradient(start=Method(_start, held), follow=Method(_follow, held)))
