"""Constant thrust: a rotor keeps the same share of every free speed."""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.lanes import LANES, lane_sum, lanes_at
from wflo_mpi.physics.exact.lineup import Lineup
from wflo_mpi.physics.exact.links import FULL, Linker
from wflo_mpi.physics.exact.rotors import Case, Rotor, first_probability, respond, take_off, times


@inline_kernel
def _remaining(rotor: Rotor, by_target: bool, sums: float) -> float:
    deficit = math.sqrt(sums) if rotor.squared else sums
    return max(1.0 - (deficit if by_target else deficit / rotor.speed_up), 0.0)


@kernel
def find_remaining(linker: Linker, case: Case, by_target: bool, remaining: Floats2) -> bool:
    """Fills the zeros in `remaining`, by direction and turbine. False if the links need more room."""
    links, rotors, kind = linker.links, linker.links.lineup.rotors, case.kind
    for wind in range(len(linker.winds)):
        count = linker.link(case, linker.winds[wind])
        if count == FULL:
            return False
        for side in range(1 + (linker.opposite[wind] >= 0)):
            sums = remaining[linker.opposite[wind] if side else linker.winds[wind]]
            source, target = (links.target, links.source) if side else (links.source, links.target)
            for step in range(count):
                link = np.uint64(count - 1 - step if side else step)
                rotor = rotors[np.uint64(kind[source[link]])]
                scale = 1.0 if by_target else rotor.speed_up
                if rotor.local:
                    scale *= _remaining(rotor, by_target, sums[source[link]])
                sums[target[link]] += links.term[link] * (scale * scale if rotor.squared else scale)
            for turbine in range(len(sums)):
                sums[turbine] = _remaining(rotors[np.uint64(kind[turbine])], by_target, sums[turbine])
    return True


@inline_kernel
def lost_kw(rotor: Rotor, remaining: float, probability: Floats, first: int) -> float:
    """Weighted by the probabilities from the flat index `first` on."""
    lost = 0.0
    for lane in range(0, len(rotor.free), LANES):
        speed = times(lanes_at(rotor.free, lane), remaining)
        lost += lane_sum(respond(rotor, lane, speed, lanes_at(probability, first + lane))[0])
    return lost


@kernel
def take_off_losses(lineup: Lineup, case: Case, remaining: Floats2) -> None:
    for direction in range(len(remaining)):
        for turbine in range(remaining.shape[1]):
            share = remaining[direction, turbine]
            if share < 1.0:
                rotor, first = lineup.rotors[case.kind[turbine]], first_probability(case, direction, turbine)
                take_off(case, direction, turbine, lost_kw(rotor, share, case.probability, first))
