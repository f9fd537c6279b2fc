"""A thrust curve, and wakes that keep their shape: each link's deficit is scaled by its source's strength."""

# To Numba np.int64 is int, and the casts keep signed and unsigned indices from meeting as floats.
# mypy: disable-error-code="arg-type"

from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Indices
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.lanes import LANES, Lanes, aligned_zeros, lane_sum, lanes_at, set_lanes
from wflo_mpi.compiled.lanewise import lanewise
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.compiled.vector import vectorize
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.physics.curves import value_at
from wflo_mpi.physics.exact.links import FULL, Linker, Links
from wflo_mpi.physics.exact.rotors import (
    Case,
    Rotor,
    first_probability,
    note_loss,
    plus_product,
    respond,
    take_off,
    times,
    wake_scale,
    waked_speed,
)
from wflo_mpi.physics.wakes.base import WakeModel, momentum_deficit

CHUNK = 2 * LANES  # free speeds in one sweep
u32, u64 = np.uint32, np.uint64


class FixedShape(Struct):
    """The deficit sums are those at a thrust coefficient of 1 and a speed of 1."""

    harmless: Floats  # by chunk, ascending: the summed deficit sum up to which no turbine loses power
    free_strength: Floats2  # by type and speed
    strength: Floats2  # by turbine, and speed in the chunk
    sums: Floats2  # likewise; zero between sweeps
    deficit_sums: Floats  # by turbine: the sum of those that reach it
    awaited: Indices  # by turbine: its links still to come, and 1 more until it has answered them
    queue: Indices  # the turbines that all their wakes have reached


def build_fixed_shape(
    wake: WakeModel, types: Sequence[Turbine], rotors: Sequence[Rotor], harmless: Floats, count: int
) -> FixedShape:
    free_strength = [
        momentum_deficit(value_at(wake.thrust(turbine), rotor.free)) * (rotor.cast + rotor.local * rotor.free)
        for turbine, rotor in zip(types, rotors, strict=True)
    ]
    return FixedShape(
        harmless=harmless[::CHUNK] ** wake.exponent,
        free_strength=np.array(free_strength) ** wake.exponent,
        strength=aligned_zeros(count, CHUNK),
        sums=aligned_zeros(count, CHUNK),
        deficit_sums=np.zeros(count),
        awaited=np.zeros(count, u32),
        queue=np.zeros(count + 1, u32),
    )


@lanewise
def _strength(ct: Lanes, scale: Lanes) -> Lanes:
    return momentum_deficit(ct) * scale


@inline_kernel
def _pass_on(solver: FixedShape, rotor: Rotor, own: int, lane: int, probability: Lanes) -> Lanes:
    """Turns the sums at the flat index `own` into a wake's strength, and gives the rotor's weighted loss."""
    speed = waked_speed(rotor, lane, lanes_at(solver.sums, own))
    loss, ct = respond(rotor, lane, speed, probability)
    strength = _strength(ct, wake_scale(rotor, lane, speed))
    set_lanes(solver.strength, own, times(strength, strength) if rotor.squared else strength)
    set_lanes(solver.sums, own, 0.0)
    return loss


@kernel
def _answer(solver: FixedShape, links: Links, case: Case, direction: int, start: int, count: int) -> None:
    """For the queue's turbines, at the speeds from `start` on. They are independent, so the work overlaps."""
    vectorize()
    queue, rotors, kind, probability = solver.queue, links.lineup.rotors, case.kind, case.probability
    for place in range(count):
        turbine = np.int64(queue[place])
        rotor, first = rotors[u64(kind[u64(turbine)])], first_probability(case, direction, turbine) + start
        low = _pass_on(solver, rotor, turbine * CHUNK, start, lanes_at(probability, first))
        high = _pass_on(
            solver, rotor, turbine * CHUNK + LANES, start + LANES, lanes_at(probability, first + LANES)
        )
        note_loss(case, direction, turbine, start, low)
        note_loss(case, direction, turbine, start + LANES, high)
        take_off(case, direction, turbine, lane_sum(plus_product(low, 1.0, high)))
        solver.awaited[u64(turbine)] = 0


@kernel
def _sweep(solver: FixedShape, links: Links, case: Case, direction: int, count: int, backwards: bool) -> None:
    source, target = (links.target, links.source) if backwards else (links.source, links.target)
    term, deficit_sums, awaited, queue = links.term, solver.deficit_sums, solver.awaited, solver.queue
    sums, strength, free_strength, kind = solver.sums, solver.strength, solver.free_strength, case.kind
    for chunk in range(len(solver.harmless)):
        start, worst = chunk * CHUNK, 0.0
        for turbine in range(len(deficit_sums)):
            deficit_sums[turbine], awaited[turbine] = 0.0, 0
            free = kind[turbine] * free_strength.shape[1] + start
            for lane in (0, LANES):
                set_lanes(strength, turbine * CHUNK + lane, lanes_at(free_strength, free + lane))
        for link in range(count):
            to = target[link]
            deficit_sums[to], awaited[to] = deficit_sums[to] + term[link], max(awaited[to], u32(1)) + u32(1)
            worst = max(deficit_sums[to], worst)
        queued = 0
        for step in range(count):
            link = u64(count - 1 - step if backwards else step)  # type: ignore[assignment]
            one, to, weight = source[link], target[link], term[link]
            if awaited[one]:
                _answer(solver, links, case, direction, start, np.int64(queued))
                queued = 0
            for lane in (0, LANES):
                added = plus_product(
                    lanes_at(sums, to * CHUNK + lane), weight, lanes_at(strength, one * CHUNK + lane)
                )
                set_lanes(sums, to * CHUNK + lane, added)
            # It is written whether it is ready or not, which spares a branch that is hard to predict.
            queue[u64(queued)], awaited[to] = to, awaited[to] - u32(1)
            queued += awaited[to] == 1
        _answer(solver, links, case, direction, start, np.int64(queued))
        if chunk + 1 < len(solver.harmless) and solver.harmless[chunk + 1] >= worst:
            return


@kernel
def solve_fixed_shape(solver: FixedShape, linker: Linker, case: Case) -> bool:
    """False if the links need more room."""
    for wind in range(len(linker.winds)):
        count = linker.link(case, linker.winds[wind])
        if count == FULL:
            return False
        for side in range(1 + (linker.opposite[wind] >= 0)):
            direction = linker.opposite[wind] if side else linker.winds[wind]
            _sweep(solver, linker.links, case, direction, count, side == 1)
    return True
