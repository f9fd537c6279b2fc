"""Who wakes whom in one direction, and how much at one thrust coefficient."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Indices, Ints
from wflo_mpi.compiled.formulas import Values
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.lanes import LANES, aligned_zeros, lanes_at, set_lanes, whole_lanes
from wflo_mpi.compiled.lanewise import lanewise_with_numbers
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.physics.exact.lineup import Lineup, build_lineup, line_up, target_finder
from wflo_mpi.physics.exact.rotors import Case, Rotor
from wflo_mpi.physics.wakes.base import Source, Target, WakeModel

FULL = -1
# The rows of `Links.pairs`: the source's rotor, and the target's
DIAMETER, HEIGHT, CT, TARGET_DIAMETER, TARGET_HEIGHT = range(5)
u64 = np.uint64


class Links(Struct):
    """All links into a turbine come before those out of it.

    Among turbines of one type, the opposite wind has the same links: turned round, and in reverse order.
    """

    lineup: Lineup
    ct: Floats  # by type
    source: Indices  # by link: the two turbines
    target: Indices
    term: Floats
    pairs: Floats2
    numbers: Floats  # of the formula for a term of the deficit sum


class Linker(Struct):
    links: Links
    link: Callable[[Case, int], int]  # fills `links` for a direction, and gives their count or FULL
    winds: Ints  # the directions to link
    opposite: Ints  # for each, the direction that takes its links in reverse, or -1


def build_linker(
    wake: WakeModel, rotors: tuple[Rotor, ...], ct: Floats, direction: Floats, count: int, room: int
) -> Linker:
    """For `count` turbines, with room for so many links."""

    def term(
        diameter: Values, height: Values, ct: Values, target_diameter: Values, target_height: Values,
        x: Values, y: Values,
    ) -> Values:  # fmt: skip
        return wake.deficit_term(Source(diameter, height, ct), Target(target_diameter, target_height), x, y)

    (find_targets, reach_numbers), (formula, numbers) = target_finder(wake), lanewise_with_numbers(term)
    room, only = whole_lanes(room), rotors[0]
    pairs = aligned_zeros(TARGET_HEIGHT + 1, room)
    pairs.T[:] = only.diameter, only.hub_height, ct[0], only.diameter, only.hub_height
    links = Links(
        lineup=build_lineup(rotors, direction, count, room, reach_numbers),
        ct=ct,
        source=np.zeros(room, np.uint32),
        target=np.zeros(room, np.uint32),
        term=aligned_zeros(1, room)[0],
        pairs=pairs,
        numbers=numbers,
    )
    opposite = _opposites(direction) if len(rotors) == 1 else np.full(len(direction), -1)
    winds = np.setdiff1d(np.arange(len(direction)), opposite)
    return Linker(
        links=links, link=Method(_linker(find_targets, formula), links), winds=winds, opposite=opposite[winds]
    )


def _opposites(direction: Floats) -> Ints:
    """For each of the ascending directions, the later one that is opposite to it, or -1."""
    later = np.minimum(direction.searchsorted(direction + (180 - 1e-12)), len(direction) - 1)
    return np.where(np.abs(direction[later] - direction - 180) <= 1e-12, later, -1)


@kernel
def _describe_pairs(links: Links, case: Case, count: int) -> None:
    lineup, pairs, source, target = links.lineup, links.pairs, links.source, links.target
    turbine, source_rank, target_rank, rotors = lineup.turbine, lineup.source, lineup.target, lineup.rotors
    for link in range(count):
        source[link], target[link] = turbine[source_rank[link]], turbine[target_rank[link]]
    for link in range(count if len(rotors) > 1 else 0):
        kind, behind = case.kind[source[link]], rotors[case.kind[target[link]]]
        pairs[DIAMETER, link], pairs[HEIGHT, link] = rotors[kind].diameter, rotors[kind].hub_height
        pairs[TARGET_DIAMETER, link], pairs[TARGET_HEIGHT, link] = behind.diameter, behind.hub_height
        pairs[CT, link] = links.ct[kind]


@functools.cache
def _linker(find_targets: Any, term: Any) -> Any:
    @kernel
    def link(links: Links, case: Case, direction: int) -> int:
        lineup, pairs, room, end = links.lineup, links.pairs, len(links.source), 0
        line_up(lineup, case, direction)
        for rank in range(len(case.x)):
            if end + len(case.x) > room:
                return FULL
            rotor = lineup.rotors[u64(case.kind[lineup.turbine[rank]])]
            end = find_targets(lineup, rank, rotor, 0.0, 0.0, end)
        _describe_pairs(links, case, end)
        for at in range(0, end, LANES):
            terms = term(
                links.numbers,
                lanes_at(pairs, DIAMETER * room + at),
                lanes_at(pairs, HEIGHT * room + at),
                lanes_at(pairs, CT * room + at),
                lanes_at(pairs, TARGET_DIAMETER * room + at),
                lanes_at(pairs, TARGET_HEIGHT * room + at),
                lanes_at(lineup.x, at),
                lanes_at(lineup.y, at),
            )
            set_lanes(links.term, at, terms)
        return end

    return link
