"""Noise for a search. A move costs one table look-up for each receptor.

A table holds one turbine's intensity against the squared distance. Its knots are the single-precision
numbers with a short mantissa, so a squared distance's own bits give its row: no root and no logarithm.
On terrain, the row is that of the path over level ground that is as long.
"""

import math
from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3, Indices, Singles, Singles2
from wflo_mpi.compiled.interpolation import locate_evenly
from wflo_mpi.compiled.jit import kernel, summing_kernel
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.compiled.vector import vectorize
from wflo_mpi.farm.sound import SILENCE
from wflo_mpi.physics.noise import (
    Source,
    Terrain,
    elevation,
    intensities,
    mean_elevation,
    valley_depth,
    valley_gain,
)
from wflo_mpi.physics.term import Layout, Term

f32, u32 = np.float32, np.uint32

DROPPED_BITS = 18  # of 23, which leaves 32 knots for each doubling
KNOTS = 40 * 32  # up to about 1,000 km
FIRST_KNOT = 127 << (23 - DROPPED_BITS)  # the bits of 1.0
# The surrogate hears 0.02 dB more than there is. That covers its single precision, and the small differences
# between programs that follow the standard, such as nominal against exact midband frequencies.
CAUTION = 10**0.002
MOST_PATHS = 200_000  # from the nodes of a grid to the receptors
VALLEY_EDGE_M = 1.0  # of the ground's sag; a valley's gain rises over this, before the valley begins


class Relief(Struct):
    """The terrain between a turbine and each receptor."""

    terrain: Terrain
    west: float  # of the grid of `means`
    south: float
    width: float
    height: float
    means: Floats3  # by row, column and receptor: the mean elevation under the path
    ground: Floats  # at each receptor
    valley: Floats2  # by type and receptor: the highest mean of a valley, less half the turbine's elevation
    below_hub: Floats2  # likewise: how far the receptor would be, on level ground
    gain: float


class ReceptorSums(Struct):
    """Arrays are by receptor. Coordinates count from an origin on the site, to keep their precision."""

    origin_x: float
    origin_y: float
    x: Singles
    y: Singles
    table: Indices  # where the table for the receptor's height starts
    tables: Singles2  # by turbine type
    per_limit: Singles  # 1 / the intensity allowed
    background: Floats  # from the existing turbines
    total: Floats
    added: Singles  # from the turbine in hand
    offset: Singles  # of the squared distance: 1, and what the terrain adds
    relief: tuple[Relief, ...]  # one, unless the ground is level


@kernel
def _look_up(
    x: Singles,
    y: Singles,
    table: Indices,
    tables: Singles,
    east: np.float32,
    north: np.float32,
    offset: Singles,
    added: Singles,
) -> None:
    vectorize()
    for receptor in range(len(x)):
        dx, dy = x[receptor] - east, y[receptor] - north
        bits = f32(max(f32(dx * dx + dy * dy + offset[receptor]), f32(1.0))).view(u32)
        knot = u32(table[receptor] + min(u32((bits >> DROPPED_BITS) - FIRST_KNOT), u32(KNOTS - 2)))
        beyond = f32(np.int32(bits & ((1 << DROPPED_BITS) - 1))) * f32(1.0 / (1 << DROPPED_BITS))
        added[receptor] = tables[knot] + beyond * (tables[u32(knot + 1)] - tables[knot])


@summing_kernel
def _loudest_and_excess(
    total: Floats, added: Singles, share: np.float32, per_limit: Singles
) -> tuple[float, float]:
    vectorize()
    loudest, excess = np.int32(0), f32(0.0)
    for receptor in range(len(total)):
        intensity = f32(f32(total[receptor]) + share * added[receptor])
        # Positive floats order as their bits do, and only a maximum of integers is vectorised.
        loudest = max(loudest, intensity.view(np.int32))
        over = intensity * per_limit[receptor] - f32(1.0)
        excess += over if over > f32(0.0) else f32(0.0)
    return float(np.int32(loudest).view(f32)), float(excess)


@kernel
def _slant(relief: Relief, kind: int, foot: float, offset: Singles) -> None:
    for receptor in range(len(offset)):
        drop = foot - relief.ground[receptor]
        offset[receptor] = 1.0 + drop * (drop + 2.0 * relief.below_hub[kind, receptor])


@kernel
def _add_valleys(relief: Relief, kind: int, x: float, y: float, foot: float, added: Singles) -> None:
    means = relief.means
    south, north, up = locate_evenly((y - relief.south) / relief.height, means.shape[0])
    west, east, across = locate_evenly((x - relief.west) / relief.width, means.shape[1])
    for receptor in range(len(added)):
        lower = (1.0 - across) * means[south, west, receptor] + across * means[south, east, receptor]
        upper = (1.0 - across) * means[north, west, receptor] + across * means[north, east, receptor]
        deeper = relief.valley[kind, receptor] + foot / 2 - lower - up * (upper - lower)
        added[receptor] *= 1.0 + (relief.gain - 1.0) * min(max(1.0 + deeper / VALLEY_EDGE_M, 0.0), 1.0)


@kernel
def hear(sums: ReceptorSums, kind: int, x: float, y: float) -> None:
    """Fills `added`."""
    for relief in sums.relief:
        _slant(relief, kind, elevation(relief.terrain, x, y), sums.offset)
    east, north = f32(x - sums.origin_x), f32(y - sums.origin_y)
    _look_up(sums.x, sums.y, sums.table, sums.tables[kind], east, north, sums.offset, sums.added)
    for relief in sums.relief:
        _add_valleys(relief, kind, x, y, elevation(relief.terrain, x, y), sums.added)


@kernel
def _add(sums: ReceptorSums, kind: int, x: float, y: float, sign: float) -> None:
    hear(sums, kind, x, y)
    total, added = sums.total, sums.added
    for receptor in range(len(total)):
        total[receptor] += sign * added[receptor]


@kernel
def _report(sums: ReceptorSums, share: float, measures: Floats) -> None:
    """`share` is 1 to count the turbine in hand on top of the total, and 0 not to."""
    loudest, excess = _loudest_and_excess(sums.total, sums.added, f32(share), sums.per_limit)
    measures[0], measures[1] = excess, 10.0 * math.log10(loudest + SILENCE)


@kernel
def load(sums: ReceptorSums, layout: Layout, measures: Floats) -> None:
    for receptor in range(len(sums.total)):
        sums.total[receptor] = sums.background[receptor]
    for turbine in range(layout.count):
        _add(sums, layout.kind[turbine], layout.x[turbine], layout.y[turbine], 1.0)
    _report(sums, 0.0, measures)


@kernel
def lift(sums: ReceptorSums, layout: Layout, index: int, measures: Floats) -> None:
    _add(sums, layout.kind[index], layout.x[index], layout.y[index], -1.0)
    _report(sums, 0.0, measures)


@kernel
def probe(sums: ReceptorSums, layout: Layout, x: float, y: float, measures: Floats) -> None:
    hear(sums, layout.kind[layout.count], x, y)
    _report(sums, 1.0, measures)


@kernel
def place(sums: ReceptorSums, layout: Layout, x: float, y: float, measures: Floats) -> None:
    _add(sums, layout.kind[layout.count], x, y, 1.0)
    _report(sums, 0.0, measures)


def knot_distances() -> Floats:
    squared = ((np.arange(KNOTS, dtype=u32) + u32(FIRST_KNOT)) << u32(DROPPED_BITS)).view(f32)
    return np.sqrt(squared.astype(np.float64) - 1.0)


def intensity_tables(source: Source, heights: Floats) -> Floats2:
    """For each height, the intensity that the surrogate hears from one turbine at each knot's distance."""
    line = np.column_stack([knot_distances(), np.zeros(KNOTS)])
    tables = [intensities(source.but(terrain=()), np.zeros((1, 2)), line, height) for height in heights]
    return CAUTION * np.array(tables) + SILENCE


@kernel
def _mean_elevations(terrain: Terrain, x: Floats, y: Floats, points: Floats2, means: Singles2) -> None:
    for node in range(len(x)):
        for point in range(len(points)):
            means[node, point] = mean_elevation(terrain, x[node], y[node], points[point, 0], points[point, 1])


def relief_of(sources: Sequence[Source], xy: Floats2, heights: Floats, corners: Floats2) -> Relief:
    """For turbines of these types, anywhere between two corners."""
    terrain, side = sources[0].terrain[0], int(np.clip(math.sqrt(MOST_PATHS / max(len(xy), 1)), 8, 96))
    cell = np.maximum(corners[1] - corners[0], 1.0) / (side - 1)

    def mean_elevations(steps: Floats) -> Floats3:
        x, y = (axis.ravel() for axis in np.meshgrid(*(corners[0] + steps[:, None] * cell).T))
        means = np.zeros((len(x), len(xy)), f32)
        _mean_elevations(terrain, x, y, np.ascontiguousarray(xy), means)
        return means.reshape(len(steps), len(steps), len(xy)).astype(float)

    nodes = mean_elevations(np.arange(side, dtype=float))
    between: Floats3 = (nodes[1:, 1:] + nodes[1:, :-1] + nodes[:-1, 1:] + nodes[:-1, :-1]) / 4
    error = np.abs(between - mean_elevations(np.arange(0.5, side - 1, dtype=float))).max(axis=(0, 1))
    ground = np.array([elevation(terrain, x, y) for x, y in xy])
    depths = np.array([[valley_depth(one.height, height) for height in heights] for one in sources])
    return Relief(
        terrain=terrain,
        west=corners[0, 0],
        south=corners[0, 1],
        width=cell[0],
        height=cell[1],
        means=nodes,
        ground=ground,
        valley=ground / 2 - depths + 1.5 * error,
        below_hub=np.array([one.height - heights for one in sources]),
        gain=valley_gain(sources[0]),
    )


def receptor_sums(
    xy: Floats2,
    tables: Floats3,
    table: Indices,
    allowed: Floats,
    background: Floats,
    origin: Floats,
    relief: tuple[Relief, ...],
) -> ReceptorSums:
    """`tables` has the `intensity_tables` of each turbine type."""
    return ReceptorSums(
        origin_x=origin[0],
        origin_y=origin[1],
        x=(xy[:, 0] - origin[0]).astype(f32),
        y=(xy[:, 1] - origin[1]).astype(f32),
        table=table * KNOTS,
        tables=tables.reshape(len(tables), -1).astype(f32),
        per_limit=(1.0 / allowed).astype(f32),
        background=background,
        total=np.zeros(len(xy)),
        added=np.zeros(len(xy), f32),
        offset=np.ones(len(xy), f32),
        relief=relief,
    )


def noise_term(sums: ReceptorSums) -> Term:
    """Reports the sum of the receptors' relative excess intensities, and the loudest receptor's level."""
    return Term(**methods_of(sums, load, lift, probe, place))
