"""Rounds and their stages, measured in work. Demes with the same settings keep in step without a word.

A search cannot know when it will be stopped, so each round starts afresh and is longer than the last,
up to a length that suits the size of the farm.
"""

import math
from dataclasses import dataclass

from wflo_mpi.config.schema.tuning import Tuning
from wflo_mpi.search.population import Population, work_done

PHASES = BETWEEN, LATTICES, ANNEALING_TRIAL, DESCENT_TRIAL, OPENING, HOPS, PATCHES = range(7)
LEAST_WORK = 100  # a round with less has none to spare for moving single turbines


@dataclass
class Round:
    number: int = 0  # of those that have begun
    phase: int = BETWEEN
    length: float = 0.0
    end: float = 0.0  # by the deme's work
    lattices: int = 0
    lattices_tried: int = 0
    annealed_loss: float = 0.0  # what the trial of annealing came to
    descends: bool = False  # whether a descent with the same work did better


def work_left(population: Population, move_work: float) -> float:
    """In the deme's budget. `stop.evaluations` charges a move as much as a whole layout."""
    by_count = population.evaluation_limit - population.evaluations - population.moves
    return min(by_count * move_work, population.work_limit - work_done(population))


def next_round(last: Round, population: Population, tuning: Tuning, share: float, descends: bool) -> Round:
    """Under a budget the rounds are cut to fit. `share` is for lattices."""
    left, affordable = work_left(population, population.move_work), work_left(population, 1.0)
    growth, turbines = tuning.round_growth[left < math.inf], 2 / population.move_work
    length = tuning.first_round * growth ** min(last.number, 60)
    if left < math.inf:
        least, length = length, left
        while length / growth >= least:
            length /= growth
    longest = max(tuning.longest_round * turbines**3, tuning.first_round)
    length /= max(math.ceil(length / longest), 1)
    lattices = share * max(length, min(affordable, tuning.first_round))
    if share < 1:  # the first pattern matters less where a descent can bend it
        annealed = 0 if descends else tuning.annealing_share * longest
        lattices = min(lattices, max(tuning.lattices_per_turbine * turbines, annealed))
    if share and left < LEAST_WORK < affordable:
        lattices = affordable
    return Round(
        number=last.number + 1,
        phase=LATTICES,
        length=length,
        end=work_done(population) + max(lattices - share * length, 0) + length,
        lattices=math.ceil(lattices),
    )


def phase_left(round_: Round, population: Population, tuning: Tuning) -> float:
    """The work up to the patches or, among those, to the round's end."""
    patches = tuning.patch_share * round_.length * (round_.phase < PATCHES)
    return min(round_.end - work_done(population), work_left(population, population.move_work)) - patches


def stage_work(round_: Round, tuning: Tuning, stage: int, left: float) -> tuple[float, float]:
    """The work of a hop's stage, and the share of it that goes to a descent."""
    if round_.phase < OPENING:
        return min(tuning.trial_work, 0.1 * left), float(round_.phase == DESCENT_TRIAL)
    annealing = max(tuning.annealing_share * round_.length, tuning.opening_work)
    if round_.phase == OPENING:
        work = tuning.opening_work if round_.descends else tuning.stage_growth * annealing
        return min(work, 0.6 * left), float(round_.descends)
    if not round_.descends:
        return annealing * tuning.stage_growth**stage, 0.0
    return (
        tuning.stage_work * tuning.stage_growth**stage,
        1.0 if stage < tuning.descent_stages else tuning.descent_share,
    )
