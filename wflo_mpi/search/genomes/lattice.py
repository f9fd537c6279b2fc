"""The lattice genome: regular rows, optionally inside a row along the boundary. Genes lie in [0, 1).

The genes fix the lattice's shape and the turbine count. Its spacing is the widest at which that many fit.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Ints, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.rng import log_uniform, normal, random_index, uniform
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.geometry.region import Region, along_outline, contains, project
from wflo_mpi.physics.term import Layout, empty_layout
from wflo_mpi.problem.space import Space, append, has_room
from wflo_mpi.search.genome import GAUSSIAN, Genome, Variation
from wflo_mpi.search.operators.variation import cross_strings, mean_gap, next_mutant

GENES = 9
ANGLE, ASPECT, SKEW, OFFSET_ALONG, OFFSET_ACROSS, COUNT, EDGE_ROW, EDGE_PHASE, EDGE_GAP = range(GENES)
WIDTHS = (1 / 6, 1.0, 1.0, 3.0, 3.0, 1.0, 1.0, 3.0, 2.0)  # of mutations: the angle is the most sensitive gene
HAS_ENDS = (False, True, False, False, False, True, True, False, True)  # the other genes go round
ALIGNED_CHANCE = 0.1  # that random rows run along an edge of the site, which packs a tight one best
# The gap between rows, against the spacing within one. The least, staggered, is the densest packing.
LEAST_ASPECT, MOST_ASPECT = math.sqrt(3) / 2, 12.0


class Lattice(Struct):
    space: Space
    region: Region
    counts: Ints  # the turbine counts worth trying, ascending
    boundary_row: bool
    finest: float  # lattice points across the site, at the most and besides those that the count needs
    edge: Layout
    basis: Floats  # the step along a row and the step to the next row, at unit cell area


@inline_kernel
def row_gap(genes: Floats) -> float:
    """At unit cell area."""
    return math.sqrt(LEAST_ASPECT * (MOST_ASPECT / LEAST_ASPECT) ** (genes[ASPECT] ** 1.5))


@inline_kernel
def bearing_of(space: Space, genes: Floats) -> float:
    """Of the rows, in radians."""
    is_given = len(space.rows) > 0 and not math.isnan(space.rows[0].bearing)
    return space.rows[0].bearing if is_given else math.pi * genes[ANGLE]


@kernel
def _set_basis(lattice: Lattice, genes: Floats) -> float:
    """Returns the least scale at which the lattice keeps the spacing."""
    basis, matrix = lattice.basis, lattice.space.to_unit_circle
    bearing, gap = bearing_of(lattice.space, genes), row_gap(genes)
    sin, cos = math.sin(bearing), math.cos(bearing)
    shift = (genes[SKEW] - 0.5) / gap
    basis[0], basis[1] = sin / gap, cos / gap
    basis[2], basis[3] = shift * sin + gap * cos, shift * cos - gap * sin
    ax, ay = (
        matrix[0, 0] * basis[0] + matrix[0, 1] * basis[1],
        matrix[1, 0] * basis[0] + matrix[1, 1] * basis[1],
    )
    bx, by = (
        matrix[0, 0] * basis[2] + matrix[0, 1] * basis[3],
        matrix[1, 0] * basis[2] + matrix[1, 1] * basis[3],
    )
    while True:  # Gauss's reduction finds the shortest offset between two turbines
        times = np.rint((ax * bx + ay * by) / (ax * ax + ay * ay))
        bx, by = bx - times * ax, by - times * ay
        if bx * bx + by * by >= ax * ax + ay * ay:
            return (1.0 + 1e-9) / math.sqrt(ax * ax + ay * ay)
        ax, ay, bx, by = bx, by, ax, ay


@kernel
def _lay_edge_row(lattice: Lattice, genes: Floats, target: int) -> None:
    """Evenly spaced along the outline. The lower half of the gene's range means no such row."""
    region, edge = lattice.region, lattice.edge
    edge.count = 0
    if not lattice.boundary_row or genes[EDGE_ROW] < 0.5:
        return
    length, natural = region.outline[-1], math.sqrt(lattice.space.area / target)
    count = min(int(length / natural * (0.4 + 2.8 * (genes[EDGE_ROW] - 0.5))), target)
    for turbine in range(count):
        x, y = along_outline(region, (turbine + genes[EDGE_PHASE]) * length / count)
        if has_room(lattice.space, edge, x, y):
            append(edge, x, y)


@kernel
def _lay_rows(lattice: Lattice, genes: Floats, scale: float, target: int, layout: Layout) -> None:
    """The edge row and then the lattice's points, up to the target."""
    region, space, edge = lattice.region, lattice.space, lattice.edge
    layout.count = 0
    for turbine in range(edge.count):
        append(layout, edge.x[turbine], edge.y[turbine])
    ax, ay, bx, by = (
        lattice.basis[0] * scale,
        lattice.basis[1] * scale,
        lattice.basis[2] * scale,
        lattice.basis[3] * scale,
    )
    half_width, half_height = 0.5 * region.columns * region.cell, 0.5 * region.rows * region.cell
    # Beside an edge row the lattice keeps clear of the edge. Without one, points just outside are pulled in.
    margin = genes[EDGE_GAP] * scale if lattice.boundary_row else 0.0
    radius = math.hypot(half_width, half_height) + margin
    rows = int(radius * math.hypot(ax, ay) / scale**2) + 2
    for pulling in range(2 if margin > 0 and edge.count == 0 else 1):
        for row in range(-rows, rows):
            row_x, row_y = (row + genes[OFFSET_ACROSS]) * bx, (row + genes[OFFSET_ACROSS]) * by
            middle = -(row_x * ax + row_y * ay) / (ax * ax + ay * ay)
            reach = radius / math.hypot(ax, ay) + 1
            for column in range(math.floor(middle - reach), math.ceil(middle + reach)):
                x, y = (
                    row_x + (column + genes[OFFSET_ALONG]) * ax,
                    row_y + (column + genes[OFFSET_ALONG]) * ay,
                )
                if layout.count >= target:
                    return
                if abs(x) > half_width + margin or abs(y) > half_height + margin:
                    continue
                x, y = x + region.west + half_width, y + region.south + half_height
                if contains(region, x, y) == (pulling == 1):
                    continue
                if pulling:
                    x, y, squared = project(region, x, y)
                    fits = squared < margin * margin and has_room(space, layout, x, y)
                else:
                    fits = (edge.count == 0 or project(region, x, y)[2] > margin * margin) and has_room(
                        space, edge, x, y
                    )
                if fits:
                    append(layout, x, y)


@kernel
def decode(lattice: Lattice, genes: Floats, layout: Layout) -> None:
    counts, tight = lattice.counts, _set_basis(lattice, genes)
    if len(lattice.space.rows):
        tight = max(tight, lattice.space.rows[0].spacing / row_gap(genes))
    choice = int(genes[COUNT] * len(counts))
    _lay_edge_row(lattice, genes, counts[choice])
    natural = math.sqrt(lattice.space.area / max(counts[choice] - lattice.edge.count, 1))
    # The last bound keeps the work in check on a few scraps of land that lie far apart.
    low = max(tight, 0.5 * natural, lattice.space.extent / (lattice.finest + 8.0 * math.sqrt(counts[choice])))
    _lay_rows(lattice, genes, low, counts[choice], layout)
    while choice > 0 and counts[choice] > layout.count:
        choice -= 1
    target, high = counts[choice], 1.5 * max(low, natural)
    for _ in range(9):
        middle = math.sqrt(low * high)
        _lay_rows(lattice, genes, middle, target, layout)
        low, high = (middle, high) if layout.count == target else (low, middle)
    _lay_rows(lattice, genes, low, target, layout)


@kernel
def randomize(lattice: Lattice, rng: Words, genes: Floats) -> None:
    for gene in range(GENES):
        genes[gene] = uniform(rng)
    if uniform(rng) < ALIGNED_CHANCE:
        ends = lattice.region.edges[random_index(rng, len(lattice.region.outline) - 1)]
        genes[ANGLE] = math.atan2(ends[2] - ends[0], ends[3] - ends[1]) / math.pi % 1.0


@kernel
def cross(_: Lattice, rng: Words, method: int, mother: Floats, father: Floats, child: Floats) -> None:
    cross_strings(rng, method, mother, father, child)


@kernel
def mutate(_: Lattice, rng: Words, variation: Variation, genes: Floats) -> None:
    """Gaussian steps have a log-uniform width, since wakes make some genes matter to a tenth of a degree."""
    gap = mean_gap(variation, GENES)
    mutant = next_mutant(rng, gap, -1)
    while mutant < GENES:
        gaussian = variation.mutation == GAUSSIAN
        genes[mutant] += (
            normal(rng) * log_uniform(rng, 0.002, 0.3) * WIDTHS[mutant] if gaussian else uniform(rng)
        )
        mutant = next_mutant(rng, gap, mutant)


@kernel
def repair(_: Lattice, rng: Words, genes: Floats) -> None:
    for gene in range(GENES):
        value = genes[gene]
        if HAS_ENDS[gene]:
            value = 1.0 - abs(1.0 - abs(value) % 2.0)
        genes[gene] = min(value % 1.0 if value != 1.0 else value, 1.0 - 1e-12)


@kernel
def encode(_: Lattice, layout: Layout, genes: Floats) -> None:
    if layout.count >= 0:
        raise TypeError("a free layout cannot be written as a lattice")


def lattice_genome(space: Space, region: Region, counts: Ints, boundary_row: bool, finest: float) -> Genome:
    lattice = Lattice(
        space=space,
        region=region,
        counts=counts,
        boundary_row=boundary_row,
        finest=finest,
        edge=empty_layout(space.max_count),
        basis=np.zeros(4),
    )
    return Genome(length=GENES, **methods_of(lattice, randomize, cross, mutate, repair, decode, encode))
