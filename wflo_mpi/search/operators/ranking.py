"""The order of `rank_rows`, ties and all, by counting: a sort of a small deme mispredicts most branches."""

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Indices, Ints
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.search.population import rank_rows, widest_gap

MOST_COUNTED = 400  # members; counting compares all pairs
BLOCK = 32  # costs are padded to whole rounds of a vector loop


class Ranking(Struct):
    order: Ints  # the members, best first
    costs: Floats
    betters: Indices  # by member: how many are better
    tied: Indices  # by that number: how many with it are listed; and then, by chain, its next place
    listed: Indices  # the members, best first, and equals in the order of the last pass
    chain: Indices  # of each listed member: its place in that order, modulo the gap


def build_ranking(members: int) -> Ranking:
    betters, tied, listed, chain = np.zeros((4, members), np.uint32)
    order, costs = np.zeros(members, np.int64), np.full(-(-members // BLOCK) * BLOCK, np.inf)
    return Ranking(order=order, costs=costs, betters=betters, tied=tied, listed=listed, chain=chain)


@inline_kernel
def _count_betters(ranking: Ranking, rows: Floats2) -> bool:
    """False unless the costs alone decide, and are all numbers."""
    costs, betters, by_cost = ranking.costs, ranking.betters, True
    for member in range(len(rows)):
        cost = costs[member] = rows[member, COST]
        by_cost &= (rows[member, VIOLATION] == rows[0, VIOLATION]) & (cost == cost)
    for member in range(len(rows) if by_cost else 0):
        count = 0
        for rival in range(len(costs)):
            count += costs[rival] < costs[member]
        betters[member] = count
    return by_cost


@kernel
def rank(ranking: Ranking, rows: Floats2) -> None:
    """Fill `ranking.order`."""
    order, betters, tied, listed = ranking.order, ranking.betters, ranking.tied, ranking.listed
    if len(rows) > MOST_COUNTED or not _count_betters(ranking, rows):
        rank_rows(rows, order)
        return
    for place in range(len(rows)):
        order[place] = place
    # Each pass of the Shell sort is a stable sort of its chains. So is this: list all, then deal them back.
    chain, gap = ranking.chain, widest_gap(len(rows))
    while gap > 0:
        for place in range(len(rows)):
            tied[place] = 0
        home = 0
        for member in order:
            ahead = betters[np.uint64(member)]
            entry = np.uint64(ahead + tied[ahead])
            listed[entry], chain[entry] = member, home
            tied[ahead] += 1
            home = home + 1 if home + 1 < gap else 0
        for home in range(gap):
            tied[home] = home
        for place in range(len(rows)):
            order[tied[chain[place]]] = listed[place]
            tied[chain[place]] += gap
        gap //= 3
