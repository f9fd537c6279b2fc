"""A lattice's genes, read as the rows of `layout.rows`: evenly spaced lines, each filled from end to end."""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.geometry.region import Region, contains
from wflo_mpi.geometry.rows import IN_LINE_M, heading, last_inside
from wflo_mpi.physics.term import Layout
from wflo_mpi.problem.space import Space, append, has_room, squared_spacings
from wflo_mpi.search.genome import Genome
from wflo_mpi.search.genomes.fitted_rows import ATTEMPTS, turbines_held, widest_spacing
from wflo_mpi.search.genomes.lattice import (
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


class Lines(Struct):
    space: Space
    region: Region
    counts: Ints
    least_step: float  # bounds the work on a few scraps of land that lie far apart
    runs: Floats2  # the stretches of the lines within the site: x and y of one end, and the length


@kernel
def _find_runs(lines: Lines, genes: Floats, natural: float, east: float, north: float) -> int:
    """Fill `runs`, and count them. The upper half of the edge row's gene lays a line along the site's rim."""
    region, runs, found = lines.region, lines.runs, 0
    if genes[EDGE_PHASE] < 0.5:  # from the other side
        east, north = -east, -north
    left, right, first, last = math.inf, -math.inf, math.inf, -math.inf
    for edge in region.edges:
        across, along = edge[0] * north - edge[1] * east, edge[0] * east + edge[1] * north
        left, right, first, last = min(left, across), max(right, across), min(first, along), max(last, along)
    step = max(0.25 * natural, lines.least_step)
    least = max(lines.space.rows[0].spacing, step)
    gap = least * max(WIDEST_GAP * natural / least, 1.5) ** (genes[ASPECT] ** 2)
    offset = left + (IN_LINE_M if genes[EDGE_ROW] >= 0.5 else genes[OFFSET_ACROSS] * min(gap, right - left))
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
                end = ended if genes[EDGE_PHASE] < 0.5 else began
                runs[found, 0], runs[found, 1] = x + end * east, y + end * north
                runs[found, 2], found = max(ended - began, 0.0), found + 1
            was_inside = not was_inside
        offset += gap
    return found


@kernel
def decode(lines: Lines, genes: Floats, layout: Layout) -> None:
    space, target = lines.space, lines.counts[int(genes[COUNT] * len(lines.counts))]
    layout.bearing, wanted = bearing_of(space, genes), target
    east, north = heading(layout)
    runs = lines.runs[: _find_runs(lines, genes, math.sqrt(space.area / target), east, north)]
    tight = min((1.0 + 1e-9) / math.sqrt(squared_spacings(space.to_unit_circle, east, north)), space.extent)
    for _ in range(ATTEMPTS):
        spacing, layout.count = widest_spacing(runs, wanted, tight, space.extent), 0
        for number, run in enumerate(runs):
            count = turbines_held(run[2], spacing, tight)
            step = run[2] / max(count - 1, 1)
            # Between its ends, each row is staggered against the last, as far as it has room.
            phase = (genes[OFFSET_ALONG] + number * genes[SKEW]) % 1.0
            stagger = genes[EDGE_GAP] * (2.0 * phase - 1.0) * min(step - tight, 0.5 * step)
            for turbine in range(count):
                along = turbine * step + stagger * (0 < turbine < count - 1) if count > 1 else phase * run[2]
                x, y = run[0] + along * east, run[1] + along * north
                # A run may have stepped over a narrow exclusion.
                if layout.count < target and contains(lines.region, x, y) and has_room(space, layout, x, y):
                    append(layout, x, y)
        if layout.count == target:
            return
        wanted += target - layout.count


def lines_genome(space: Space, region: Region, counts: Ints, finest: float) -> Genome:
    lines = Lines(
        space=space,
        region=region,
        counts=counts,
        least_step=0.25 * space.extent / (finest + 8.0 * math.sqrt(space.max_count)),
        runs=np.zeros((4 * space.max_count, 3)),
    )
    return lattice_genome(space, region, counts, False, finest).but(**methods_of(lines, decode))
