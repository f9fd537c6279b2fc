"""The grid genome: a gene for each usable cell, 1 where it holds a turbine and 0 where not.

A turbine of the second type is a 2, and so on. With cables, a link for each cell follows.
"""

import numpy as np

from wflo_mpi.arrays import Floats, Ints, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.rng import random_index, uniform
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.geometry.cells import Cells, cell_at
from wflo_mpi.physics.term import NO_LINK, Layout, empty_layout, forget_from
from wflo_mpi.problem.space import UNIT, Space, append, has_room, joining_type, zone_at
from wflo_mpi.search.genome import BIT_FLIP, SPATIAL, Genome, Variation
from wflo_mpi.search.genomes.mixes import RETYPE_CHANCE, another_type, random_mix, type_from_mix
from wflo_mpi.search.operators.variation import cross_strings, mean_gap, next_mutant, random_half_plane

ZONE_TRIES = 50


class Grid(Struct):
    space: Space
    cells: Cells
    crowded: bool  # whether a free cell may yet have no room, as when its neighbours are too close
    kept: Layout
    pool: Ints
    wanted: Ints  # by cell: the type of a turbine that a repair has taken out


@inline_kernel
def _list_cells(grid: Grid, genes: Floats, taken: bool) -> int:
    """Put the cells that are taken, or those that are free, into the pool, and count them."""
    pool, count = grid.pool, 0
    for cell in range(len(grid.wanted)):
        pool[np.uint64(count)] = cell
        count += (genes[cell] != 0) == taken
    return count


@inline_kernel
def _count(genes: Floats) -> int:
    count = 0
    for cell in range(len(genes)):
        count += genes[cell] != 0
    return count


@kernel
def _occupy(grid: Grid, rng: Words, genes: Floats, candidates: int, target: int, anew: bool) -> None:
    """Take cells from the pool in random order, where there is room, until the target is met.

    The turbines have random types if they are placed `anew`, and else the `wanted` ones.
    """
    pool, kept, choices = grid.pool, grid.kept, grid.space.choices
    main, share = random_mix(rng, choices)
    while candidates > 0 and kept.count < target:
        pick = random_index(rng, candidates)
        cell = pool[pick]
        candidates -= 1
        pool[pick] = pool[candidates]
        kind = type_from_mix(rng, choices, main, share) if anew else grid.wanted[cell]
        kind = kept.kind[kept.count] = joining_type(grid.space, kept, kind)
        if not grid.crowded or has_room(grid.space, kept, grid.cells.x[cell], grid.cells.y[cell]):
            append(kept, grid.cells.x[cell], grid.cells.y[cell])
            genes[cell] = 1.0 + kind


@kernel
def repair(grid: Grid, rng: Words, genes: Floats) -> None:
    space, count = grid.space, _count(genes[: len(grid.wanted)])
    grid.kept.count = count
    if grid.crowded or count > space.max_count:
        _list_cells(grid, genes, True)
        for cell in grid.pool[:count]:
            grid.wanted[cell], genes[cell] = int(genes[cell]) - 1, 0.0
        grid.kept.count = 0
        _occupy(grid, rng, genes, count, space.max_count, False)
    if grid.kept.count < space.min_count:
        _occupy(grid, rng, genes, _list_cells(grid, genes, False), space.min_count, True)


@kernel
def randomize(grid: Grid, rng: Words, genes: Floats) -> None:
    space = grid.space
    for cell in range(len(genes)):
        genes[cell] = 0.0
    grid.kept.count = 0
    target = space.min_count + random_index(rng, space.max_count - space.min_count + 1)
    _occupy(grid, rng, genes, _list_cells(grid, genes, False), target, True)


@kernel
def cross(grid: Grid, rng: Words, method: int, mother: Floats, father: Floats, child: Floats) -> None:
    x, y, cells = grid.cells.x, grid.cells.y, len(grid.wanted)
    if method != SPATIAL:
        cross_strings(rng, method, mother[:cells], father[:cells], child[:cells])
    else:
        a, b, c = random_half_plane(rng, x, y)
        for cell in range(cells):
            child[cell] = mother[cell] if a * x[cell] + b * y[cell] < c else father[cell]
    for link in range(cells, len(child)):
        child[link] = mother[link] if child[link - cells] == mother[link - cells] else father[link]


@kernel
def _free_cell(grid: Grid, rng: Words, genes: Floats, mover: int) -> int:
    """A random one; as a rule in the zone of the cell `mover`."""
    space, x, y, tries = grid.space, grid.cells.x, grid.cells.y, 0
    while True:
        cell = random_index(rng, len(x))
        if genes[cell] == 0:
            tries += 1
            if tries > ZONE_TRIES or zone_at(space, x[cell], y[cell]) == zone_at(space, x[mover], y[mover]):
                return cell


@kernel
def mutate(grid: Grid, rng: Words, variation: Variation, genes: Floats) -> None:
    flips, cells, choices = variation.mutation == BIT_FLIP, len(grid.wanted), grid.space.choices
    length = cells if flips else _list_cells(grid, genes, True)
    gap = mean_gap(variation, length)
    mutant = next_mutant(rng, gap, -1)
    while mutant < length:
        if flips:
            genes[mutant] = 0.0 if genes[mutant] else 1.0 + type_from_mix(rng, choices, 0, 0.0)
        elif length < cells:
            free = _free_cell(grid, rng, genes, grid.pool[mutant])
            genes[free], genes[grid.pool[mutant]] = genes[grid.pool[mutant]], 0.0
        mutant = next_mutant(rng, gap, mutant)
    count = _list_cells(grid, genes, True) if choices > 1 and variation.mutation_rate != 0 else 0
    while count > 0 and uniform(rng) < RETYPE_CHANCE:
        cell = grid.pool[random_index(rng, count)]
        genes[cell] = 1.0 + another_type(rng, choices, int(genes[cell]) - 1)


@inline_kernel
def stand_on(cells: Cells, taken: Ints, layout: Layout) -> None:
    """Give a layout a turbine at the centre of each taken cell."""
    x, y, cell_x, cell_y = layout.x, layout.y, cells.x, cells.y
    for turbine in range(len(taken)):
        cell = np.uint64(taken[turbine])
        x[turbine], y[turbine] = cell_x[cell], cell_y[cell]
    layout.count = len(taken)


@kernel
def decode(grid: Grid, genes: Floats, layout: Layout) -> None:
    count, pool, links = _list_cells(grid, genes, True), grid.pool, genes[len(grid.wanted) :]
    stand_on(grid.cells, pool[:count], layout)
    if grid.space.choices > 1 or len(links):
        forget_from(layout, count)
        for turbine in range(count):
            layout.kind[turbine] = int(genes[pool[turbine]]) - 1
            layout.link[turbine] = NO_LINK + (int(links[pool[turbine]]) if len(links) else 0)


@kernel
def encode(grid: Grid, layout: Layout, genes: Floats) -> None:
    for cell in range(len(genes)):
        genes[cell] = 0.0
    links = genes[len(grid.wanted) :]
    for turbine in range(layout.count):
        cell = cell_at(grid.cells, layout.x[turbine], layout.y[turbine])
        if cell >= 0:
            genes[cell] = 1.0 + layout.kind[turbine]
            if len(links):
                links[cell] = layout.link[turbine] - NO_LINK


def is_crowded(space: Space, cells: Cells) -> bool:
    """Whether a free cell may yet have no room."""
    rows, columns = cells.index.shape
    row, column = np.mgrid[1 - rows : rows, 1 - columns : columns].reshape(2, -1)
    offsets = space.to_unit_circle @ np.array([column * cells.width, row * cells.height])
    too_close = np.count_nonzero((offsets**2).sum(axis=0) < UNIT) > 1
    return bool(too_close or space.choices > 1 or space.zoning)


def grid_genome(space: Space, cells: Cells) -> Genome:
    grid = Grid(
        space=space,
        cells=cells,
        crowded=is_crowded(space, cells),
        kept=empty_layout(space.max_count),
        pool=np.zeros(len(cells.x) + 1, np.int64),
        wanted=np.zeros(len(cells.x), np.int64),
    )
    return Genome(
        length=(1 + space.linked) * len(cells.x),
        keeps_links=space.linked,
        **methods_of(grid, randomize, cross, mutate, repair, decode, encode),
    )
