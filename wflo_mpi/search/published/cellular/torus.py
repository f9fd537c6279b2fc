"""The generations of a cellular GA, on a whole torus or on a strip of one."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats2, Ints, Ints2
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.problem.scorer import Scorer
from wflo_mpi.search.genome import Genome, Variation, breed, score_row
from wflo_mpi.search.operators.selection import Selection, prepare, select
from wflo_mpi.search.operators.shuffle import shuffle
from wflo_mpi.search.population import Population, can_afford, copy, is_better, rank_rows

UPDATES = {"synchronous": 0, "line_sweep": 1, "random_order": 2}
SYNCHRONOUS, LINE_SWEEP, RANDOM_ORDER = UPDATES.values()
Streams = Annotated[NDArray[np.uint64], "uint64", 2]


class Torus(Struct):
    """Cells run row by row. Each has its own random stream, so no cell's fate depends on who holds it."""

    population: Population
    genome: Genome
    scorer: Scorer
    selection: Selection
    variation: Variation
    update: int
    columns: int
    offsets: Ints2  # the rows and columns from a cell to each of its neighbours
    streams: Streams
    visible: Floats2  # the population's rows, between copies of the neighbouring strips' edges
    edge: int  # the cells in each of those copies; 0 on a whole torus
    children: Floats2
    visits: Ints
    neighbor_scores: Floats2
    order: Ints


def neighbor_offsets(neighborhood: str, radius: int) -> Ints2:
    offsets = np.mgrid[-radius : radius + 1, -radius : radius + 1].reshape(2, -1).T
    steps = np.abs(offsets).sum(axis=1) if neighborhood == "von_neumann" else np.abs(offsets).max(axis=1)
    return offsets[(steps > 0) & (steps <= radius)]


@inline_kernel
def _neighbor(torus: Torus, cell: int, which: int) -> int:
    row, column = cell // torus.columns + torus.offsets[which, 0], cell + torus.offsets[which, 1]
    return (torus.edge + row * torus.columns + column % torus.columns) % len(torus.visible)


@kernel
def _breed_cell(torus: Torus, cell: int) -> None:
    population, scores, order = torus.population, torus.neighbor_scores, torus.order
    rng, head, child = torus.streams[cell], population.head, torus.children[cell]
    for which in range(len(order)):
        copy(torus.visible[_neighbor(torus, cell, which), :head], scores[which])
    rank_rows(scores, order)
    prepare(torus.selection, scores, order, population.generation)
    mate = torus.visible[_neighbor(torus, cell, order[select(torus.selection, rng, len(order))])]
    # The mate comes first, so that it is the mate who spreads when there is no crossover.
    breed(torus.genome, torus.variation, rng, mate[head:], population.rows[cell, head:], child[head:])
    score_row(population, torus.genome, torus.scorer, child)


@inline_kernel
def _replace_unless_worse(torus: Torus, cell: int) -> None:
    if not is_better(torus.population.rows[cell], torus.children[cell]):
        copy(torus.children[cell], torus.population.rows[cell])


@kernel
def evolve(torus: Torus, generations: int) -> None:
    population, visits = torus.population, torus.visits
    for _ in range(generations):
        if not can_afford(population, len(visits), 0):
            return
        if torus.update == RANDOM_ORDER:
            shuffle(population.rng, visits)
        for cell in visits:
            _breed_cell(torus, cell)
            if torus.update != SYNCHRONOUS:
                _replace_unless_worse(torus, cell)
        if torus.update == SYNCHRONOUS:
            for cell in visits:
                _replace_unless_worse(torus, cell)
        population.generation += 1
