"""Rounds, measured in work. Demes with the same settings keep in step, with no word between them.

A search cannot know when it will be stopped, so each round starts afresh and is longer than the last.
"""

import math
from dataclasses import dataclass

from wflo_mpi.config.schema.tuning import Tuning
from wflo_mpi.search.population import Population, work_done

BETWEEN, LATTICES, HOPS, PATCHES = range(4)  # the phases
LEAST_WORK = 100  # a round with less has none to spare for moving single turbines


@dataclass
class Round:
    number: int = 0  # of those that have begun
    phase: int = BETWEEN
    lattices: int = 0
    lattices_tried: int = 0
    descends: bool = False  # whether a descent gained more than an annealing of the same work
    length: float = 0.0
    end: float = 0.0  # by the deme's work


def evaluations_left(population: Population) -> float:
    """`stop.evaluations` charges a move as much as a whole layout."""
    by_count = population.evaluation_limit - population.evaluations - population.moves
    return min(by_count, population.work_limit - work_done(population))


def work_left(population: Population) -> float:
    """In the deme's budget, if it all goes to moves."""
    by_count = population.evaluation_limit - population.evaluations - population.moves
    return min(by_count * population.move_work, population.work_limit - work_done(population))


def next_round(last: Round, population: Population, tuning: Tuning, lattice_share: float) -> Round:
    """Under a budget the rounds are cut to fit, and the last takes most of it."""
    left, growth = work_left(population), tuning.round_growth[work_left(population) < math.inf]
    length = tuning.first_round * growth ** min(last.number, 60)
    if left < math.inf:
        least, length = length, left
        while length / growth >= least:
            length /= growth
    lattices = lattice_share * length
    if (
        lattice_share and length == left
    ):  # under `stop.evaluations`, lattices are the cheapest use of what is left
        affordable = evaluations_left(population)
        lattices = (
            affordable
            if left < LEAST_WORK < affordable
            else max(lattices, lattice_share * min(affordable, tuning.first_round))
        )
    end = work_done(population) + max(length, lattices)
    return Round(last.number + 1, LATTICES, math.ceil(lattices), length=length, end=end)
