"""A deme's members and counters, as kernels see them.

A member is one row of floats: its score (a violation, then a cost for each objective), then its genes.
Migrants and checkpoints are the same rows, so algorithms of any kind can share an archipelago.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.measures.fitness import COST, VIOLATION


class Population(Struct):
    rows: Floats2  # a member that has not been scored yet has an infinite score
    best: Floats  # the best row so far, by violation and then the first cost
    head: int  # where a row's genes start
    rng: Words
    move_work: float  # a move's share of a whole evaluation
    generation: int = 0
    evaluations: int = 0
    moves: int = 0
    evaluation_limit: float = math.inf
    work_limit: float = math.inf


def work_done(population: Population) -> float:
    return population.evaluations + population.moves * population.move_work


@inline_kernel
def can_afford(population: Population, evaluations: int, moves: int) -> bool:
    """Whether the deme's share of the run's budget allows this much more."""
    evaluations, moves = population.evaluations + evaluations, population.moves + moves
    return (
        evaluations + moves <= population.evaluation_limit
        and evaluations + moves * population.move_work <= population.work_limit
    )


@inline_kernel
def is_better(one: Floats, other: Floats) -> bool:
    """Compares two rows or scores by violation, then by the first cost."""
    return one[VIOLATION] < other[VIOLATION] or (
        one[VIOLATION] == other[VIOLATION] and one[COST] < other[COST]
    )


@inline_kernel
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


def best_first(rows: Floats2) -> Ints:
    """The indices of rows in that order. Equal ones keep theirs."""
    return np.lexsort((rows[:, COST], rows[:, VIOLATION]))


@kernel
def note_best(population: Population, row: Floats) -> None:
    if is_better(row, population.best):
        copy(row, population.best)


@inline_kernel
def widest_gap(rows: int) -> int:
    """That of a Shell sort's first pass. Each later one is a third of the last."""
    gap = 1
    while 9 * gap < rows:
        gap = 3 * gap + 1
    return gap


@kernel
def rank_rows(rows: Floats2, order: Ints) -> None:
    """Fill `order` with the rows' indices, best first. A Shell sort: it needs no memory and compiles fast."""
    for i in range(len(rows)):
        order[i] = i
    gap = widest_gap(len(rows))
    while gap > 0:
        for i in range(gap, len(rows)):
            moving, j = order[i], i
            while j >= gap and is_better(rows[moving], rows[order[j - gap]]):
                order[j] = order[j - gap]
                j -= gap
            order[j] = moving
        gap //= 3
