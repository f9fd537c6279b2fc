"""The hybrid's binary GA, which chooses among candidate points and with that the turbine count."""

import math

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import random_index, uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.physics.term import Layout, copy_turbine
from wflo_mpi.problem.scorer import load
from wflo_mpi.problem.space import UNIT, Space, squared_apart
from wflo_mpi.search.genome import UNIFORM, Genome, Variation, store_layout
from wflo_mpi.search.operators.shuffle import shuffle
from wflo_mpi.search.operators.variation import cross_strings, mean_gap, next_mutant
from wflo_mpi.search.population import Population, copy, is_better

HEAD = 2  # a member is a violation, a cost, and then a bit for each candidate
# A pair that is too close costs from this much of a turbine's share of the objective up to all of it. That is
# about what one more turbine adds, so the GA can cross from one packing to another through crowded ones.
LEAST_PENALTY = 0.7
NOBODY = -1
HASH_PRIME = 2**31 - 1


class Choice(Struct):
    population: Population
    genome: Genome
    space: Space
    variation: Variation
    candidates: Layout
    members: Floats2
    merged: Floats2  # the parents, then their children
    order: Ints
    seen: Ints  # a hash table of the rows of `merged` that have entered a tournament; longer than `merged`
    champion: Floats  # the best member so far that keeps the spacing
    row: Floats  # scratch, in the form of the deme's own rows


@kernel
def _crowding(space: Space, layout: Layout) -> float:
    """The penalty for pairs that are too close, in turbines."""
    total = 0.0
    for one in range(layout.count):
        for other in range(one):
            squared = squared_apart(space, layout, one, other)
            if squared < UNIT:
                total += 1.0 - (1.0 - LEAST_PENALTY) * math.sqrt(squared)
    return total


@kernel
def _may_join(space: Space, layout: Layout, x: float, y: float) -> bool:
    """Spacing aside. The candidates of one point, one for each type, follow each other."""
    last = layout.count - 1
    if layout.count == space.max_count or (
        last >= 0 and space.choices > 1 and (x, y) == (layout.x[last], layout.y[last])
    ):
        return False
    return len(space.zoning) == 0 or space.zoning[0].admits(layout, x, y)


@kernel
def _score(choice: Choice, member: Floats) -> None:
    space, candidates, population = choice.space, choice.candidates, choice.population
    scorer, layout, surplus = space.scorer, space.scorer.layout, 0
    population.evaluations += 1
    layout.count = 0
    for point in range(candidates.count):
        if member[HEAD + point]:
            if _may_join(space, layout, candidates.x[point], candidates.y[point]):
                copy_turbine(candidates, point, layout, layout.count)
                layout.count += 1
            else:
                surplus += 1
    if surplus:
        member[VIOLATION], member[COST] = surplus + max(space.min_count - layout.count, 0), math.inf
        return
    load(scorer)
    copy(scorer.score, member)
    crowding = _crowding(space, layout)
    if crowding > 0:
        member[COST] += crowding * abs(member[COST]) / layout.count
        return
    if is_better(member, choice.champion):
        copy(member, choice.champion)
    if is_better(member, population.best):
        store_layout(population, choice.genome, scorer, choice.row)


@kernel
def populate(choice: Choice, given: int, turbines: int) -> None:
    """Score the first `given` members, and draw the others with this many turbines, or any number if 0."""
    rng, points = choice.population.rng, choice.candidates.count
    for index in range(len(choice.members)):
        member, missing = choice.members[index], turbines
        for point in range(points if index >= given else 0):
            taken = random_index(rng, points - point) < missing if turbines else uniform(rng) < 0.5
            member[HEAD + point] = taken
            missing -= taken
        _score(choice, member)


@kernel
def _differ(mother: Floats, child: Floats) -> bool:
    differences = 0
    for place in range(len(mother)):
        differences += mother[place] != child[place]
    return differences > 0


@kernel
def _is_repeat(choice: Choice, index: int) -> bool:
    """Whether a member with the same bits has been seen. If not, this one now is."""
    merged, seen, end = choice.merged, choice.seen, HEAD + choice.candidates.count
    bits, code = merged[index, HEAD:end], 0
    for point in range(len(bits)):
        code = (31 * code + int(bits[point])) % HASH_PRIME
    slot = code % len(seen)
    while seen[slot] != NOBODY:
        if not _differ(bits, merged[seen[slot], HEAD:end]):
            return True
        slot = (slot + 1) % len(seen)
    seen[slot] = index
    return False


@kernel
def _select(choice: Choice) -> None:
    """Parents and children meet in random pairs, each once, so the best always survives.

    A repeat loses to a member that is new. Otherwise copies of one packing fill the population, and the GA
    cannot reach a denser one that lies several worse layouts away.
    """
    members, merged, order = choice.members, choice.merged, choice.order
    shuffle(choice.population.rng, order)
    for slot in range(len(choice.seen)):
        choice.seen[slot] = NOBODY
    for index in range(len(members)):
        one, other = order[2 * index], order[2 * index + 1]
        loses = _is_repeat(choice, one)
        if loses == _is_repeat(choice, other):
            loses = is_better(merged[other], merged[one])
        copy(merged[other if loses else one, : HEAD + choice.candidates.count], members[index])


@kernel
def _flip(choice: Choice, bits: Floats, point: int) -> None:
    """A new turbine ousts those too close to it. On a full site, a plain flip could only add a penalty."""
    added = bits[point] == 0
    for other in range(len(bits) if added else 0):
        if squared_apart(choice.space, choice.candidates, point, other) < UNIT:
            bits[other] = 0.0
    bits[point] = added


@kernel
def breed_and_select(choice: Choice) -> None:
    """One generation: each member has a child, and half of them all survive."""
    members, merged, rng = choice.members, choice.merged, choice.population.rng
    size, end = len(members), HEAD + choice.candidates.count
    gap = mean_gap(choice.variation, end - HEAD)
    for index in range(size):
        mother, father, child = members[index, :end], members[random_index(rng, size)], merged[size + index]
        copy(mother, merged[index])
        copy(mother, child)
        if uniform(rng) < choice.variation.crossover_rate:
            cross_strings(rng, UNIFORM, mother[HEAD:], father[HEAD:end], child[HEAD:end])
        mutant = next_mutant(rng, gap, HEAD - 1)
        while mutant < end:
            _flip(choice, child[HEAD:end], mutant - HEAD)
            mutant = next_mutant(rng, gap, mutant)
        if _differ(mother, child):
            _score(choice, child)
    _select(choice)
