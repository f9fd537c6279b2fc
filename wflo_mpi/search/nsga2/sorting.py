"""Non-dominated sorting and crowding distance, after Deb et al. (2002).

Domination is constrained: the smaller violation wins, and costs decide only between equal violations.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.search.population import rank_rows


class Sorter(Struct):
    head: int  # the length of a row's score
    order: Ints
    front: Ints  # by row; 0 for the non-dominated
    crowding: Floats  # by row
    keys: Floats2  # by row: two numbers to order by
    latest: Ints  # by front: the row that joined it last
    earlier: Ints  # by row: the one that joined its front before it, or -1


def new_sorter(most_rows: int, head: int) -> Sorter:
    order, front, latest, earlier = np.zeros((4, most_rows), np.int64)
    crowding, keys = np.zeros(most_rows), np.zeros((most_rows, 2))
    return Sorter(
        head=head, order=order, front=front, crowding=crowding, keys=keys, latest=latest, earlier=earlier
    )


@inline_kernel
def _compare(one: Floats, other: Floats, head: int) -> int:
    """The sign of the scores' first difference."""
    for place in range(head):
        if one[place] != other[place]:
            return -1 if one[place] < other[place] else 1
    return 0


@inline_kernel
def _dominates(one: Floats, other: Floats, head: int) -> bool:
    if one[VIOLATION] != other[VIOLATION]:
        return one[VIOLATION] < other[VIOLATION]
    better = False
    for place in range(COST, head):
        if one[place] > other[place]:
            return False
        better |= one[place] < other[place]
    return better


@kernel
def _front_dominates(sorter: Sorter, rows: Floats2, front: int, row: Floats) -> bool:
    member = sorter.latest[front]
    while member >= 0:
        if _dominates(rows[member], row, sorter.head):
            return True
        # With up to two objectives, the latest member is the best on the second: no other can dominate.
        member = sorter.earlier[member] if sorter.head > COST + 2 else -1
    return False


@kernel
def sort_into_fronts(sorter: Sorter, rows: Floats2) -> None:
    """Fill `front`. Rows are taken in lexicographic `order`, in which none dominates an earlier one."""
    order, fronts = sorter.order, 0
    rank_rows(rows, order)
    for place in range(1, len(rows)):  # that left only ties on the first cost out of order
        while place > 0 and _compare(rows[order[place]], rows[order[place - 1]], sorter.head) < 0:
            order[place], order[place - 1] = order[place - 1], order[place]
            place -= 1
    for row in order[: len(rows)]:
        low, high = 0, fronts
        while low < high:
            middle = (low + high) // 2
            if _front_dominates(sorter, rows, middle, rows[row]):
                low = middle + 1
            else:
                high = middle
        sorter.earlier[row] = sorter.latest[low] if low < fronts else -1
        sorter.front[row], sorter.latest[low], fronts = low, row, max(fronts, low + 1)


@kernel
def measure_crowding(sorter: Sorter, rows: Floats2) -> None:
    """Fill `crowding`: the gaps between a row's neighbours in its front, as shares of the front's extent."""
    order, front, crowding, keys = sorter.order, sorter.front, sorter.crowding, sorter.keys[: len(rows)]
    for row in range(len(rows)):
        crowding[row] = 0.0
    for cost in range(COST, sorter.head):
        for row in range(len(rows)):
            keys[row, 0], keys[row, 1] = front[row], rows[row, cost]
        rank_rows(keys, order)
        first = 0
        for last in range(len(rows)):
            if last + 1 < len(rows) and front[order[last + 1]] == front[order[last]]:
                continue
            extent = keys[order[last], 1] - keys[order[first], 1]
            if extent > 0:
                for place in range(first + 1, last):
                    crowding[order[place]] += (keys[order[place + 1], 1] - keys[order[place - 1], 1]) / extent
                crowding[order[first]] = crowding[order[last]] = math.inf
            first = last + 1


@kernel
def order_for_survival(sorter: Sorter, rows: Floats2) -> None:
    """Fill `order`, best first: by front, then the least crowded.

    A row that repeats another's score goes behind all that do not, or copies would soon fill a deme.
    """
    order, front, keys = sorter.order, sorter.front, sorter.keys[: len(rows)]
    sort_into_fronts(sorter, rows)
    for place in range(len(rows)):
        row = rows[order[place]]
        if row[VIOLATION] == math.inf:
            front[order[place]] = 2 * len(rows)
        elif place > 0 and _compare(row, rows[order[place - 1]], sorter.head) == 0:
            front[order[place]] += len(rows)
    measure_crowding(sorter, rows)
    for index in range(len(rows)):
        keys[index, 0], keys[index, 1] = front[index], -sorter.crowding[index]
    rank_rows(keys, order)
