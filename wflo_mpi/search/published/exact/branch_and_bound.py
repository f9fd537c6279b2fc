"""Proves the most power that each number of turbines can give on a grid, by Russian doll search.

Where a turbine can only lower the others' power, two groups together give no more than the sum of what each
gives alone. So the best that the last cells can hold bounds every layout that ends in them. Those optima are
proved first, for ever longer runs of cells, each with the help of the shorter ones (Verfaillie et al. 1996).
"""

from collections.abc import Callable

from wflo_mpi.arrays import Floats, Floats2, Ints, Ints2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.search.population import Population, can_afford

TIE = 1.0 + 1e-12  # a bound within rounding of the best so far is not worth following
# Places in `cursor`. The search is placing COUNT turbines, the first in cell FIRST; it has placed DEPTH of
# them, and will try cell NEXT.
FIRST, COUNT, DEPTH, NEXT = range(4)


class BranchAndBound(Struct):
    population: Population
    power: Callable[[Ints], float]  # of turbines in these cells
    clash: Ints2  # 1 where two cells are too close
    fewest: int
    cursor: Ints
    chosen: Ints
    powers: Floats  # by depth: of the turbines placed so far
    most_power: Floats2  # (first cell allowed, count); minus infinity where that many do not fit
    best_cells: Ints2  # by count


@kernel
def _next_subproblem(tree: BranchAndBound) -> None:
    cursor, most_power = tree.cursor, tree.most_power
    cursor[COUNT] += 1
    if cursor[COUNT] > min(len(tree.chosen), len(tree.clash) - cursor[FIRST]):
        cursor[FIRST] -= 1
        cursor[COUNT] = max(tree.fewest - cursor[FIRST], 1)  # the earlier cells hold one turbine each at most
        for count in range(most_power.shape[1] if cursor[FIRST] >= 0 else 0):
            most_power[cursor[FIRST], count] = most_power[cursor[FIRST] + 1, count]
    cursor[NEXT] = cursor[FIRST]


@kernel
def _visit(tree: BranchAndBound) -> None:
    cursor, chosen, most_power = tree.cursor, tree.chosen, tree.most_power
    first, count, depth, cell = cursor[FIRST], cursor[COUNT], cursor[DEPTH], cursor[NEXT]
    if depth == 0 and (cell > first or count > len(tree.clash) - first):
        _next_subproblem(tree)
        return
    if depth > 0 and tree.powers[depth] + most_power[cell, count - depth] <= TIE * most_power[first, count]:
        cursor[DEPTH], cursor[NEXT] = depth - 1, chosen[depth - 1] + 1
        return
    cursor[NEXT] += 1
    for placed in range(depth):
        if tree.clash[cell, chosen[placed]]:
            return
    chosen[depth] = cell
    power = tree.power(chosen[: depth + 1])
    tree.population.evaluations += 1
    if depth + 1 < count:
        cursor[DEPTH], tree.powers[depth + 1] = depth + 1, power
    elif power > most_power[first, count]:
        most_power[first, count] = power
        for placed in range(count):
            tree.best_cells[count, placed] = chosen[placed]


@kernel
def search(tree: BranchAndBound, visits: int, reserve: int) -> None:
    """Go on for some visits, leaving `reserve` evaluations in the budget. It has ended when FIRST is -1."""
    for _ in range(visits):
        if tree.cursor[FIRST] < 0 or not can_afford(tree.population, 1 + reserve, 0):
            return
        _visit(tree)
