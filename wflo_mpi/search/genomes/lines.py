"""A lattice's genes, read as the rows of `layout.rows`: evenly spaced lines, each filled from end to end."""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints, Words
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import uniform
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.geometry.region import Region, contains
from wflo_mpi.geometry.rows import IN_LINE_M, heading, last_inside
from wflo_mpi.physics.term import Layout
from wflo_mpi.problem.space import Space, append, has_room, squared_spacings
from wflo_mpi.search.genome import Genome
from wflo_mpi.search.genomes.fitted_rows import ATTEMPTS, turbines_held, widest_spacing
from wflo_mpi.search.genomes.lattice import (
    ANGLE,
    ASPECT,
    COUNT,
    EDGE_GAP,
    EDGE_PHASE,
    EDGE_ROW,
    OFFSET_ACROSS,
    OFFSET_ALONG,
    SKEW,
    bearing_of,
    lattice_genome,
)

WIDEST_GAP = 3.0  # in natural spacings: the side of the square that each turbine would have to itself
SIDE = SKEW  # the gene that says from which side of the site the lines are laid
ALIGNED_CHANCE = 0.5  # that random rows run along a side of the site


class Lines(Struct):
    space: Space
    region: Region
    counts: Ints
    least_step: float  # bounds the work on a few scraps of land that lie far apart
    runs: Floats2  # the stretches of the lines within the site: x and y of one end, and the length


@kernel
def _find_runs(lines: Lines, genes: Floats, natural: float, east: float, north: float) -> tuple[int, int]:
    """Fill `runs`, and count those of the first line, and all."""
    region, runs, found, on_rim, is_reversed = lines.region, lines.runs, 0, 0, genes[SIDE] < 0.5
    if is_reversed:
        east, north = -east, -north
    left, right, first, last = math.inf, -math.inf, math.inf, -math.inf
    for edge in region.edges:
        across, along = edge[0] * north - edge[1] * east, edge[0] * east + edge[1] * north
        left, right, first, last = min(left, across), max(right, across), min(first, along), max(last, along)
    step = max(0.25 * natural, lines.least_step)
    least = max(lines.space.rows[0].spacing, step)
    gap = least * max(WIDEST_GAP * natural / least, 1.5) ** (genes[ASPECT] ** 3)
    # The first line is mostly near the rim, where a row has free wind, but far enough in to clear its dents.
    offset = left + IN_LINE_M + genes[OFFSET_ACROSS] ** 3 * min(gap, right - left)
    while offset < right:
        x, y, was_inside, began = offset * north, -offset * east, False, 0.0
        for point in range(int((last - first) / step) + 3):
            at = first + (point - 0.5) * step
            if contains(region, x + at * east, y + at * north) == was_inside:
                continue
            if not was_inside:
                began = last_inside(region, x, y, east, north, at, at - step) + IN_LINE_M
            elif found < len(runs):
                ended = last_inside(region, x, y, east, north, at - step, at) - IN_LINE_M
                end = ended if is_reversed else began
                runs[found, 0], runs[found, 1] = x + end * east, y + end * north
                runs[found, 2], found = max(ended - began, 0.0), found + 1
            was_inside = not was_inside
        offset, on_rim = offset + gap, on_rim or found
    return on_rim, found


@kernel
def _fill(lines: Lines, genes: Floats, runs: Floats2, spacing: float, tight: float, layout: Layout) -> None:
    (east, north), target = heading(layout), lines.counts[int(genes[COUNT] * len(lines.counts))]
    for number, run in enumerate(runs):
        count = turbines_held(run[2], spacing, tight)
        step = run[2] / max(count - 1, 1)
        # Between its ends, each row is staggered against the last, as far as it has room.
        phase = (genes[OFFSET_ALONG] + number * genes[EDGE_PHASE]) % 1.0
        stagger = genes[EDGE_GAP] * (2.0 * phase - 1.0) * min(step - tight, 0.5 * step)
        for turbine in range(count):
            along = turbine * step + stagger * (0 < turbine < count - 1) if count > 1 else phase * run[2]
            x, y = run[0] + along * east, run[1] + along * north
            # A run may have stepped over a narrow exclusion.
            if layout.count < target and contains(lines.region, x, y) and has_room(lines.space, layout, x, y):
                append(layout, x, y)


@kernel
def decode(lines: Lines, genes: Floats, layout: Layout) -> None:
    space, target = lines.space, lines.counts[int(genes[COUNT] * len(lines.counts))]
    layout.bearing, layout.count = bearing_of(space, genes), 0
    east, north = heading(layout)
    on_rim, found = _find_runs(lines, genes, math.sqrt(space.area / target), east, north)
    tight = min((1.0 + 1e-9) / math.sqrt(squared_spacings(space.to_unit_circle, east, north)), space.extent)
    # The first row's spacing is anything from the tightest to that of the others.
    even = widest_spacing(lines.runs[:found], target, tight, space.extent)
    _fill(lines, genes, lines.runs[:on_rim], tight * (even / tight) ** genes[EDGE_ROW], tight, layout)
    others, placed, wanted = lines.runs[on_rim:found], layout.count, target - layout.count
    for _ in range(ATTEMPTS):
        if layout.count == target:
            return
        layout.count = placed
        _fill(lines, genes, others, widest_spacing(others, wanted, tight, space.extent), tight, layout)
        wanted += target - layout.count


@kernel
def randomize(lines: Lines, rng: Words, genes: Floats) -> None:
    """Only one bearing lets a row line a side of the site, and the longer the side, the more that gains."""
    for gene in range(len(genes)):
        genes[gene] = uniform(rng)
    total = 0.0
    for side in lines.region.edges[: (len(lines.region.outline) - 1) * (uniform(rng) < ALIGNED_CHANCE)]:
        east, north = side[2] - side[0], side[3] - side[1]
        total += east**2 + north**2
        if uniform(rng) * total < east**2 + north**2:
            genes[ANGLE] = math.atan2(east, north) / math.pi % 1.0


def lines_genome(space: Space, region: Region, counts: Ints, finest: float) -> Genome:
    lines = Lines(
        space=space,
        region=region,
        counts=counts,
        least_step=0.25 * space.extent / (finest + 8.0 * math.sqrt(space.max_count)),
        runs=np.zeros((4 * space.max_count, 4)),
    )
    return lattice_genome(space, region, counts, False, finest).but(**methods_of(lines, randomize, decode))
