"""Parent selection."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints, Words
from wflo_mpi.compiled.callback import call_python
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import random_index, uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.config.operators import registered
from wflo_mpi.config.schema.operators import SelectionSettings
from wflo_mpi.errors import InputError
from wflo_mpi.measures.fitness import COST, VIOLATION

SELECTIONS = {"tournament": 0, "truncation": 1, "roulette": 2, "rank": 3}
TOURNAMENT, TRUNCATION, ROULETTE, RANK = SELECTIONS.values()
REGISTERED = -1
MOST_COUNTED = 64  # roulette: the members that are left when bisection gives way to counting


class Selection(Struct):
    method: int
    first_size: int
    final_size: int
    ramp_generations: int
    share: float
    cumulative: Floats  # roulette: the running sum of weights, best member first
    costs: Floats  # for a registered function, best member first
    contestants: int = 0
    answerer: int = 0  # calls that function with `members` costs and a generator from `seed`, to set `place`
    members: int = 0
    seed: int = 0
    place: int = 0


def build_selection(settings: SelectionSettings, members: int) -> Selection:
    function = registered["selection"].get(settings.method)
    selection = Selection(
        method=REGISTERED if function else SELECTIONS[settings.method],
        first_size=settings.size,
        final_size=settings.final_size or settings.size,
        ramp_generations=settings.ramp_generations,
        share=settings.share,
        cumulative=np.zeros(members),
        costs=np.zeros(members),
    )
    if function:
        _answer_with(function, settings.method, selection)
    return selection


def _answer_with(function: Callable[..., Any], name: str, selection: Selection) -> None:
    def answer() -> None:
        place = function(selection.costs[: selection.members].copy(), np.random.default_rng(selection.seed))
        if not (isinstance(place, numbers.Integral) and 0 <= int(place) < selection.members):
            raise InputError(
                f"the selection {name!r} returned {place!r}; it must return one index, "
                f"from 0 to {selection.members - 1}"
            )
        selection.place = int(place)

    selection.answerer = id(answer)
    vars(selection)["keeps_alive"] = answer


@kernel
def prepare(selection: Selection, rows: Floats2, order: Ints, generation: int) -> None:
    """Set up one generation's draws. `order` lists the rows best first."""
    progress = min(generation / selection.ramp_generations, 1.0)
    selection.contestants = int(
        selection.first_size + (selection.final_size - selection.first_size) * progress + 0.5
    )
    if selection.method == REGISTERED:
        for place in range(len(order)):
            selection.costs[place] = rows[order[place], COST]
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
    if selection.method == REGISTERED:
        selection.members, selection.seed = members, random_index(rng, 2**53)
        call_python(selection.answerer)
        return selection.place
    mark, low, span = uniform(rng) * selection.cumulative[members - 1], 0, members
    while span > MOST_COUNTED:
        half = span // 2
        low += half * (selection.cumulative[low + half - 1] <= mark)
        span -= half
    for place in range(low, low + span - 1):  # no branch to mispredict, unlike the bisection
        low += selection.cumulative[np.uint64(place)] <= mark
    return low
