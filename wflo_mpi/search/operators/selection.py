"""Parent selection."""

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints, Words
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import random_index, uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.config.schema.operators import SelectionSettings
from wflo_mpi.measures.fitness import COST, VIOLATION

SELECTIONS = {"tournament": 0, "truncation": 1, "roulette": 2, "rank": 3}
TOURNAMENT, TRUNCATION, ROULETTE, RANK = SELECTIONS.values()
MOST_COUNTED = 64  # roulette: the members that are left when bisection gives way to counting


class Selection(Struct):
    method: int
    first_size: int
    final_size: int
    ramp_generations: int
    share: float
    cumulative: Floats  # roulette: the running sum of weights, best member first
    contestants: int = 0


def build_selection(settings: SelectionSettings, members: int) -> Selection:
    return Selection(
        method=SELECTIONS[settings.method],
        first_size=settings.size,
        final_size=settings.final_size or settings.size,
        ramp_generations=settings.ramp_generations,
        share=settings.share,
        cumulative=np.zeros(members),
    )


@kernel
def prepare(selection: Selection, rows: Floats2, order: Ints, generation: int) -> None:
    """Set up one generation's draws. `order` lists the rows best first."""
    progress = min(generation / selection.ramp_generations, 1.0)
    selection.contestants = int(
        selection.first_size + (selection.final_size - selection.first_size) * progress + 0.5
    )
    if selection.method != ROULETTE:
        return
    # A member's weight is its lead over the worst, since raw costs differ by a few per cent at most.
    # Only members as near to feasible as the best take part.
    rivals = 1
    while rivals < len(order) and rows[order[rivals], VIOLATION] == rows[order[0], VIOLATION]:
        rivals += 1
    worst = rows[order[rivals - 1], COST]
    spread, total = worst - rows[order[0], COST], 0.0
    for place in range(len(order)):
        if place < rivals:
            total += 1.0 / rivals + (
                (worst - rows[order[place], COST]) / spread if 0 < spread < 1e300 else 0.0
            )
        selection.cumulative[place] = total


@kernel
def select(selection: Selection, rng: Words, members: int) -> int:
    """A parent's place in the order, 0 being the best."""
    if selection.method == TOURNAMENT:
        place = members
        for _ in range(selection.contestants):
            place = min(place, random_index(rng, members))
        return place
    if selection.method == TRUNCATION:
        return random_index(rng, max(1, int(selection.share * members + 0.5)))
    if selection.method == RANK:  # weights fall linearly, from `members` for the best to 1 for the worst
        return min(random_index(rng, members), random_index(rng, members + 1))
    mark, low, span = uniform(rng) * selection.cumulative[members - 1], 0, members
    while span > MOST_COUNTED:
        half = span // 2
        low += half * (selection.cumulative[low + half - 1] <= mark)
        span -= half
    for place in range(low, low + span - 1):  # no branch to mispredict, unlike the bisection
        low += selection.cumulative[np.uint64(place)] <= mark
    return low
