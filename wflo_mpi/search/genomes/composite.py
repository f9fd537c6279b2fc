"""Lattices for sites with zones, several turbine types or cables, put together from plain ones.

Every zone takes the lattice's shape, at the spacing that its own count needs. Where the search chooses types,
four more genes in [0, 1) deal out up to two of them, at the spacing of the larger.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Ints, Words
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import normal, uniform
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.geometry.region import Region
from wflo_mpi.physics.term import Layout, copy_layout, copy_turbine, empty_layout, forget_from
from wflo_mpi.problem.space import Space
from wflo_mpi.search.genome import Genome, Variation
from wflo_mpi.search.operators.variation import cross_strings, mean_gap, next_mutant

MIX_GENES = 4
MAIN_TYPE, SECOND_TYPE, SHARE, PATTERN = range(MIX_GENES)
# The second type stands among the first, or around it, or else on one side. These divide the pattern's gene.
SCATTERED, OUTERMOST = 0.25, 0.5
MIX_STEP = 0.25
GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread more evenly than any other number's


class Composite(Struct):
    lattices: tuple[Genome, ...]  # for each type that may set the spacing: one for each zone
    zones: int
    sizes: Floats  # of the types to choose from: larger for a wider spacing
    second: int  # the gene that gives the second type: with `one_type`, that of the first
    existing: Layout
    neighbours: Layout  # what a zone's lattice keeps clear of: the existing turbines, and the earlier zones
    part: Layout
    priority: Floats  # by turbine: the highest get the second type


@kernel
def _deal_types(composite: Composite, mix: Floats, layout: Layout) -> None:
    count, priority, choices = layout.count, composite.priority, len(composite.sizes)
    middle_x, middle_y = layout.x[:count].sum() / count, layout.y[:count].sum() / count
    angle = 2.0 * math.pi * (mix[PATTERN] - OUTERMOST) / (1.0 - OUTERMOST)
    for turbine in range(count):
        dx, dy = layout.x[turbine] - middle_x, layout.y[turbine] - middle_y
        if mix[PATTERN] < SCATTERED:
            priority[turbine] = (turbine * GOLDEN + mix[PATTERN] / SCATTERED) % 1.0
        elif mix[PATTERN] < OUTERMOST:
            priority[turbine] = dx * dx + dy * dy
        else:
            priority[turbine] = dx * math.cos(angle) + dy * math.sin(angle)
        layout.kind[turbine] = int(mix[MAIN_TYPE] * choices)
    for _ in range(int(mix[SHARE] * (count + 1))):
        turbine = int(np.argmax(priority[:count]))
        layout.kind[turbine], priority[turbine] = int(mix[composite.second] * choices), -math.inf


@kernel
def decode(composite: Composite, genes: Floats, layout: Layout) -> None:
    part, neighbours, sizes = composite.part, composite.neighbours, composite.sizes
    shape, mix, larger = genes[: composite.lattices[0].length], genes[composite.lattices[0].length :], 0
    if len(mix):
        main, second = int(mix[MAIN_TYPE] * len(sizes)), int(mix[composite.second] * len(sizes))
        larger = main if sizes[main] >= sizes[second] else second
    layout.count, neighbours.count = 0, composite.existing.count
    for zone in range(composite.zones):
        composite.lattices[larger * composite.zones + zone].decode(shape, part)
        for turbine in range(part.count):
            copy_turbine(part, turbine, layout, layout.count + turbine)
            copy_turbine(part, turbine, neighbours, neighbours.count + turbine)
        layout.count += part.count
        neighbours.count += part.count
    layout.bearing = part.bearing
    forget_from(layout, 0)
    if len(mix) and layout.count:
        _deal_types(composite, mix, layout)


@kernel
def randomize(composite: Composite, rng: Words, genes: Floats) -> None:
    length = composite.lattices[0].length
    zone = (
        int(uniform(rng) * composite.zones) if composite.zones > 1 else 0
    )  # whose edges the rows may follow
    composite.lattices[zone].randomize(rng, genes[:length])
    for gene in range(length, len(genes)):
        genes[gene] = uniform(rng)


@kernel
def cross(_: Composite, rng: Words, method: int, mother: Floats, father: Floats, child: Floats) -> None:
    cross_strings(rng, method, mother, father, child)


@kernel
def mutate(composite: Composite, rng: Words, variation: Variation, genes: Floats) -> None:
    lattice = composite.lattices[0]
    lattice.mutate(rng, variation, genes[: lattice.length])
    mix, gap = genes[lattice.length :], mean_gap(variation, len(genes))
    mutant = next_mutant(rng, gap, -1) if len(mix) else 0
    while mutant < len(mix):
        mix[mutant] += MIX_STEP * normal(rng)
        mutant = next_mutant(rng, gap, mutant)


@kernel
def repair(composite: Composite, rng: Words, genes: Floats) -> None:
    lattice = composite.lattices[0]
    lattice.repair(rng, genes[: lattice.length])
    for gene in range(lattice.length, len(genes)):
        genes[gene] = min(genes[gene] % 1.0, 1.0 - 1e-12)


def composite_genome(
    space: Space,
    parts: Sequence[tuple[Region, float, Ints]],
    plain: Callable[[Space, Region, Ints], Genome],
) -> Genome:
    """`parts` gives each zone's region, area and turbine counts, and `plain` builds a lattice for one."""
    existing = space.existing
    neighbours = empty_layout(existing.count + space.max_count)
    copy_layout(existing, neighbours)
    # A plain lattice knows only a first type. So the one that sets the spacing goes in front of all others.
    neighbours.kind[: existing.count] += 1
    lattices = tuple(
        plain(
            space.but(
                to_unit_circle=matrix,
                spacings=np.concatenate([[matrix], space.spacings]),
                choices=1,
                zoning=space.zoning if space.rows else (),  # rows run through all zones
                existing=neighbours,
                min_count=counts[0],
                max_count=counts[-1],
                area=area,
                extent=math.hypot(*np.ptp(region.edges[:, :2], axis=0)) if space.zoning else space.extent,
            ),
            region,
            counts,
        )
        for matrix in space.spacings[: space.choices]
        for region, area, counts in parts
    )
    composite = Composite(
        lattices=lattices,
        zones=len(parts),
        sizes=1 / np.abs(np.linalg.det(space.spacings[: space.choices])),
        second=MAIN_TYPE if space.one_type else SECOND_TYPE,
        existing=existing,
        neighbours=neighbours,
        part=empty_layout(space.max_count),
        priority=np.zeros(space.max_count),
    )
    return Genome(
        length=lattices[0].length + MIX_GENES * (space.choices > 1),
        encode=lattices[0].encode,
        **methods_of(composite, randomize, cross, mutate, repair, decode),
    )
