"""A lattice's genes, read as rows that are fitted to the site.

Each side of the site gets an evenly spaced row from corner to corner. Each inner row is evenly spaced too,
between two ends that keep the same margin from the edge. Over the continuous rose it matters little how one
row lines up with the next, and these come far nearer to the best layouts than a lattice with ragged ends.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.geometry.region import Region, along_outline, contains, is_deep
from wflo_mpi.geometry.sides import EAST, LENGTH, NORTH, RING_LENGTH, RING_START, START, sides_of
from wflo_mpi.physics.term import Layout
from wflo_mpi.problem.space import Space, append, has_room, squared_spacings
from wflo_mpi.search.genome import Genome
from wflo_mpi.search.genomes.lattice import (
    ANGLE,
    COUNT,
    EDGE_GAP,
    EDGE_PHASE,
    EDGE_ROW,
    OFFSET_ACROSS,
    OFFSET_ALONG,
    SKEW,
    lattice_genome,
    row_gap,
)

# Lengths are in natural spacings: the side of the square that each turbine would have to itself.
EDGE_DENSITIES = 0.5, 2.2
MOST_CONTRAST = 0.5  # by this share the sides that run one way are looser than the rest
INNER_SPACING = 1.25  # the edge takes about a third of the turbines
LEAST_MARGIN = 0.5
PARALLEL_POWER = 16  # of the cosine between a side and the rows
NARROWING = 0.98  # a little more than the missing places ask for
ATTEMPTS = 4  # to make up for missing places, and again for those too close to other turbines


class FittedRows(Struct):
    plain: Genome
    space: Space
    region: Region
    counts: Ints
    sides: Floats2
    least_gap: float  # bounds the work on a few scraps of land that lie far apart
    runs: Floats2  # of the inner rows: x and y of one end, and the length


@kernel
def _lay_sides(rows: FittedRows, genes: Floats, natural: float, target: int, layout: Layout) -> None:
    space, (loosest, densest) = rows.space, EDGE_DENSITIES
    density = (loosest + (densest - loosest) * (2.0 * genes[EDGE_ROW] - 1.0)) / natural
    contrast = MOST_CONTRAST * abs(2.0 * genes[SKEW] - 1.0) ** 1.5
    layout.count = 0
    for side in rows.sides:
        east, north, length = side[EAST], side[NORTH], side[LENGTH]
        count, phase = int(length * density + 0.5), genes[OFFSET_ALONG]
        if east != 0 or north != 0:
            turn = math.atan2(east, north) - math.pi * genes[EDGE_PHASE]
            # Even a side that would be full is thinned. That pays only once the layout has settled.
            thinning = 1.0 - contrast * math.sin(turn) ** 6
            room = length * math.sqrt(
                squared_spacings(space.to_unit_circle, east, north) / (east**2 + north**2)
            )
            count, phase = int(min(min(length * density, room) * thinning + 0.5, room)), 0.0
        for turbine in range(count):
            along = (side[START] + (turbine + phase) * length / count) % side[RING_LENGTH]
            # A ring's very start would be taken for the end of the one before.
            x, y = along_outline(rows.region, side[RING_START] + max(along, 1e-6))
            if layout.count < target and has_room(space, layout, x, y):
                append(layout, x, y)


@kernel
def _guide(rows: FittedRows, east: float, north: float) -> tuple[float, float]:
    """The middle of the side most like an inner row. Offsets count from it, so one suits any gap."""
    best, guide = -1.0, rows.sides[0]
    for side in rows.sides:
        likeness = side[LENGTH] * ((side[EAST] * east + side[NORTH] * north) / side[LENGTH]) ** PARALLEL_POWER
        if likeness > best:
            best, guide = likeness, side
    middle = (guide[START] + 0.5 * guide[LENGTH]) % guide[RING_LENGTH]
    return along_outline(rows.region, guide[RING_START] + middle)


@kernel
def _find_runs(rows: FittedRows, genes: Floats, natural: float, gap: float, east: float, north: float) -> int:
    """Fill `runs` with the stretches of the rows that keep the margin, and count them."""
    region, runs, found = rows.region, rows.runs, 0
    margin, step = natural * (LEAST_MARGIN + genes[EDGE_GAP]), max(0.5 * natural, rows.least_gap)
    half_width, half_height = 0.5 * region.columns * region.cell, 0.5 * region.rows * region.cell
    across = int((half_width * abs(north) + half_height * abs(east)) / gap) + 2
    steps = int((half_width * abs(east) + half_height * abs(north)) / step) + 2
    x, y = _guide(rows, east, north)
    shift = ((x - region.west - half_width) * north - (y - region.south - half_height) * east) / gap
    shift += genes[OFFSET_ACROSS]
    for row in range(-across, across):
        aside = (row + shift % 1.0) * gap
        x, y = region.west + half_width + aside * north, region.south + half_height - aside * east
        was_deep, began = False, 0.0
        for point in range(-steps, steps + 1):
            at = point * step
            if is_deep(region, x + at * east, y + at * north, margin) == was_deep:
                continue
            for halving in range(1, 8):
                before = at - step / 2**halving
                if is_deep(region, x + before * east, y + before * north, margin) != was_deep:
                    at = before
            if was_deep and found < len(runs):
                runs[found, 0], runs[found, 1], runs[found, 2] = (
                    x + began * east,
                    y + began * north,
                    at - began,
                )
                found += 1
            was_deep, began = not was_deep, at
    return found


@inline_kernel
def turbines_held(length: float, spacing: float, tight: float) -> int:
    """The turbines of a run that wants this spacing, and allows no less than `tight`."""
    return int(min(length / spacing + 0.5, length / tight)) + 1


@kernel
def _all_held(runs: Floats2, spacing: float, tight: float) -> int:
    held = 0
    for run in runs:
        held += turbines_held(run[2], spacing, tight)
    return held


@kernel
def _find_enough_runs(
    rows: FittedRows, genes: Floats, natural: float, east: float, north: float, wanted: int, tight: float
) -> int:
    """Rows that are too few to hold the turbines close up. The best layouts often have just enough."""
    gap = INNER_SPACING * natural * row_gap(genes)
    for _ in range(ATTEMPTS):
        found = _find_runs(rows, genes, natural, max(gap, rows.least_gap), east, north)
        held = _all_held(rows.runs[:found], tight, tight)
        if held >= wanted:
            break
        gap *= max(NARROWING * held / wanted, 0.5)
    return found


@kernel
def widest_spacing(runs: Floats2, wanted: int, tight: float, extent: float) -> float:
    """At which the runs hold so many turbines, if any does."""
    low, high = 0.5 * tight, 2.0 * extent
    for _ in range(24):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if _all_held(runs, middle, tight) >= wanted else (low, middle)
    return low


@kernel
def _fit(rows: FittedRows, genes: Floats, layout: Layout) -> bool:
    """False if the rows cannot hold the count."""
    space, target = rows.space, rows.counts[int(genes[COUNT] * len(rows.counts))]
    natural = math.sqrt(space.area / target)
    _lay_sides(rows, genes, natural, target, layout)
    on_edge, wanted = layout.count, target - layout.count
    east, north = math.sin(math.pi * genes[ANGLE]), math.cos(math.pi * genes[ANGLE])
    tight = min((1.0 + 1e-9) / math.sqrt(squared_spacings(space.to_unit_circle, east, north)), space.extent)
    runs = rows.runs[: _find_enough_runs(rows, genes, natural, east, north, wanted, tight)]
    for _ in range(ATTEMPTS if wanted else 0):
        spacing, layout.count = widest_spacing(runs, wanted, tight, space.extent), on_edge
        for run in runs:
            count = turbines_held(run[2], spacing, tight)
            for turbine in range(count):
                along = run[2] * (turbine / (count - 1) if count > 1 else 0.5)
                x, y = run[0] + along * east, run[1] + along * north
                # A run may have stepped over a narrow exclusion.
                if layout.count < target and contains(rows.region, x, y) and has_room(space, layout, x, y):
                    append(layout, x, y)
        if layout.count == target:
            return True
        wanted += target - layout.count
    return False


@kernel
def decode(rows: FittedRows, genes: Floats, layout: Layout) -> None:
    """A true lattice stands in where there is no edge row, or too little room."""
    if genes[EDGE_ROW] < 0.5 or not _fit(rows, genes, layout):
        rows.plain.decode(genes, layout)


def fitted_rows_genome(space: Space, region: Region, counts: Ints, finest: float) -> Genome:
    plain = lattice_genome(space, region, counts, True, finest)
    rows = FittedRows(
        plain=plain,
        space=space,
        region=region,
        counts=counts,
        sides=sides_of(region, 0.5 * math.sqrt(space.area / space.max_count)),
        least_gap=space.extent / (finest + 8.0 * math.sqrt(space.max_count)),
        runs=np.zeros((space.max_count, 3)),
    )
    return plain.but(**methods_of(rows, decode))
