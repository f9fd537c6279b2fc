"""Wakes whose shape depends on the thrust or the turbulence, and so differs at each free speed."""

# To Numba np.int64 is int, and the casts keep signed and unsigned indices from meeting as floats.
# mypy: disable-error-code="arg-type"

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.formulas import Values
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.lanes import LANES, Lanes, aligned_zeros, lane_max, lane_sum, lanes_at, set_lanes
from wflo_mpi.compiled.lanewise import lanewise, lanewise_with_numbers
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.physics.exact.lineup import Lineup, build_lineup, line_up, target_finder
from wflo_mpi.physics.exact.rotors import (
    Case,
    Rotor,
    first_probability,
    note_loss,
    respond,
    take_off,
    wake_scale,
    waked_speed,
)
from wflo_mpi.physics.wakes.base import Source, Target, WakeModel

u64 = np.uint64


class ChangingShape(Struct):
    lineup: Lineup
    ambient: Floats2  # by direction and speed
    most_ambient: Floats  # by direction
    conclusive: Floats  # by group of lanes; see `conclusive_deficit`
    sums: Floats2  # by rank and speed; zero between directions
    added: Floats2  # likewise: the strongest added turbulence
    ct: Floats  # of the current source, by free speed, as are the next two
    speed: Floats
    turbulence: Floats
    diameter: Floats  # by rank
    hub_height: Floats
    numbers: Floats  # of the formula for a deficit sum


class ReshapingSolver(Struct):
    farm: ChangingShape
    sweep: Callable[[Case, int, int, int], float]


def build_changing_shape(
    wake: WakeModel,
    rotors: tuple[Rotor, ...],
    direction: Floats,
    ambient: Floats2,
    conclusive: Floats,
    count: int,
) -> ReshapingSolver:
    """For `count` turbines."""

    def cast(
        diameter: Values, height: Values, ct: Values, ambient: Values, turbulence: Values, scale: Values,
        target_diameter: Values, target_height: Values, x: Values, y: Values, sums: Values, added: Values,
    ) -> tuple[Values, Values]:  # fmt: skip
        pair = Source(diameter, height, ct, ambient, turbulence), Target(target_diameter, target_height), x, y
        if wake.adds_turbulence:
            added = np.maximum(added, wake.turbulence_at(*pair))
        return sums + scale**wake.exponent * wake.deficit_term(*pair), added

    (find_targets, reach_numbers), (formula, numbers) = target_finder(wake), lanewise_with_numbers(cast)
    ct, speed, turbulence = aligned_zeros(3, ambient.shape[1])
    solver = ChangingShape(
        lineup=build_lineup(rotors, direction, count, count, reach_numbers),
        ambient=ambient,
        most_ambient=ambient.max(axis=1, initial=0.0),
        conclusive=conclusive,
        sums=aligned_zeros(count, ambient.shape[1]),
        added=aligned_zeros(count, ambient.shape[1]),
        ct=ct,
        speed=speed,
        turbulence=turbulence,
        diameter=np.zeros(count),
        hub_height=np.zeros(count),
        numbers=numbers,
    )
    sweep = _sweeper(find_targets, formula, wake.adds_turbulence)
    return ReshapingSolver(farm=solver, sweep=Method(sweep, solver))


@lanewise
def _hypot(ambient: Lanes, added: Lanes) -> Lanes:
    return np.hypot(ambient, added)


@kernel
def _answer(
    farm: ChangingShape,
    rotor: Rotor,
    case: Case,
    direction: int,
    rank: int,
    start: int,
    end: int,
    adds: np.bool_,
) -> float:
    """Makes this rank the current source, and gives the most turbulence that it meets at any speed."""
    turbine, width = np.int64(farm.lineup.turbine[u64(rank)]), len(farm.ct)
    first, own = first_probability(case, direction, turbine), rank * width
    lost, most = 0.0, farm.most_ambient[u64(direction)]
    for lane in range(start, end, LANES):
        set_lanes(farm.speed, lane, waked_speed(rotor, lane, lanes_at(farm.sums, own + lane)))
        set_lanes(farm.sums, own + lane, 0.0)
        turbulence = lanes_at(farm.ambient, direction * width + lane)
        if adds:
            turbulence = _hypot(turbulence, lanes_at(farm.added, own + lane))
            most = max(most, lane_max(turbulence))
            set_lanes(farm.added, own + lane, 0.0)
        set_lanes(farm.turbulence, lane, turbulence)
    for lane in range(start, end, LANES):
        loss, ct = respond(rotor, lane, lanes_at(farm.speed, lane), lanes_at(case.probability, first + lane))
        set_lanes(farm.ct, lane, ct)
        note_loss(case, direction, turbine, lane, loss)
        lost += lane_sum(loss)
    take_off(case, direction, turbine, lost)
    return most


@functools.cache
def _sweeper(find_targets: Any, cast: Any, adds: bool) -> Any:
    @kernel
    def sweep(farm: ChangingShape, case: Case, direction: int, start: int, end: int) -> float:
        """At the speeds from `start` to `end`. Gives the largest share of the last that any rotor loses."""
        lineup, sums, added, width = farm.lineup, farm.sums, farm.added, len(farm.ct)
        targets, x, y, diameter, height = lineup.target, lineup.x, lineup.y, farm.diameter, farm.hub_height
        worst = 0.0
        for rank in range(len(case.x)):
            rotor = lineup.rotors[u64(case.kind[lineup.turbine[rank]])]
            most = _answer(farm, rotor, case, direction, rank, start, end, np.bool_(adds))
            worst = max(1.0 - farm.speed[end - 1] / rotor.free[end - 1], worst)
            count = find_targets(lineup, rank, rotor, farm.most_ambient[direction], most, 0)
            for lane in range(start, end, LANES):
                source = (
                    farm.numbers,
                    rotor.diameter,
                    rotor.hub_height,
                    lanes_at(farm.ct, lane),
                    lanes_at(farm.ambient, direction * width + lane),
                    lanes_at(farm.turbulence, lane),
                    wake_scale(rotor, lane, lanes_at(farm.speed, lane)),
                )
                for each in range(count):
                    to, at = targets[each], targets[each] * width + lane
                    total, strongest = cast(
                        *source, diameter[to], height[to], x[each], y[each],
                        lanes_at(sums, at), lanes_at(added, at),
                    )  # fmt: skip
                    set_lanes(sums, at, total)
                    if adds:
                        set_lanes(added, at, strongest)
        return worst

    return sweep


@kernel
def solve_changing_shape(solver: ReshapingSolver, case: Case) -> None:
    farm = solver.farm
    lineup, conclusive = farm.lineup, farm.conclusive
    for direction in range(len(case.row)):
        line_up(lineup, case, direction)
        for rank in range(len(case.x)):
            rotor = lineup.rotors[u64(case.kind[lineup.turbine[rank]])]
            farm.diameter[rank], farm.hub_height[rank] = rotor.diameter, rotor.hub_height
        start = 0
        for group in range(len(conclusive)):
            if conclusive[group] > 0:
                end = (group + 1) * LANES
                if solver.sweep(case, direction, start, end) < conclusive[group]:
                    break
                start = end
