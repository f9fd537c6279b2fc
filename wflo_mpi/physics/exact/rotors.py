"""How each type of rotor answers the wakes that reach it, at LANES free speeds at a time."""

from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints
from wflo_mpi.compiled.jit import inline_kernel
from wflo_mpi.compiled.lanes import Lanes, lanes_at, set_lanes
from wflo_mpi.compiled.lanewise import lanewise
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.farm.turbine import Curve, Turbine
from wflo_mpi.physics.curves import running_range, value_at
from wflo_mpi.physics.exact.nearby import build_nearby, difference, read_nearby
from wflo_mpi.physics.exact.tables import CurveTable, build_table, read_table
from wflo_mpi.physics.wakes.base import WakeModel


class Rotor(Struct):
    """One type. Its arrays are by free speed."""

    table: CurveTable
    nearby: Floats
    diameter: float
    hub_height: float
    speed_up: float
    most_ct: float
    free: Floats  # the speed at its hub
    free_kw: Floats
    # The speed that deficits are shares of: `suffered` at the target times `cast + local * waked speed` at
    # the source.
    suffered: Floats
    cast: Floats
    local: float
    squared: bool  # whether deficits add in squares


class Case(Struct):
    """A layout in a wind, and its result."""

    x: Floats
    y: Floats
    kind: Ints
    row: Ints  # by direction
    probability: Floats3  # by turbine, or one for all; by row; by free speed
    power: Floats2  # by direction and turbine, in kW: that without wakes, until the losses are taken off
    losses: Floats3  # unless it is empty, by direction, turbine and free speed: what was taken off


def running_speeds(types: Sequence[Turbine], speed: Floats) -> Ints:
    """The indices of the free speeds at which some turbine may yield power; wakes only slow the wind."""
    idle = [
        (one.speed_up * speed <= running_range(one.power)[0])
        & (value_at(one.power, one.speed_up * speed) == 0)
        for one in types
    ]
    return np.flatnonzero(~np.all(idle, axis=0))


def in_lanes(values: np.ndarray, speeds: Ints, width: int, repeat_last: bool = True) -> np.ndarray:
    """These entries of the last axis, filled up to a multiple of `width` with the last one or zeros."""
    filled = values.take(np.append(speeds, speeds[-1:].repeat(-len(speeds) % width)), axis=-1)
    filled[..., len(speeds) :] *= repeat_last
    return filled


def build_rotor(turbine: Turbine, wake: WakeModel, speed: Floats) -> Rotor:
    thrust, free, ones = wake.thrust(turbine), turbine.speed_up * speed, np.ones(len(speed))
    return Rotor(
        table=build_table(turbine.power, thrust),
        nearby=build_nearby(turbine.power, thrust, free),
        diameter=turbine.diameter,
        hub_height=turbine.hub_height,
        speed_up=turbine.speed_up,
        most_ct=thrust.value.max() if isinstance(thrust, Curve) else thrust,
        free=free,
        free_kw=value_at(turbine.power, free),
        suffered=free if wake.scales_by == "target" else ones,
        cast={"free": free, "local": 0 * ones, "target": ones}[wake.scales_by],
        local=wake.scales_by == "local",
        squared=wake.exponent == 2,
    )


@lanewise
def _root(sums: Lanes) -> Lanes:
    return np.sqrt(sums)


@lanewise
def _slowed(free: Lanes, suffered: Lanes, deficit: Lanes) -> Lanes:
    return np.maximum(free - suffered * deficit, 0.0)


@lanewise
def plus_product(total: Lanes, one: Lanes, other: Lanes) -> Lanes:
    return total + one * other


@lanewise
def times(one: Lanes, other: Lanes) -> Lanes:
    return one * other


@inline_kernel
def first_probability(case: Case, direction: int, turbine: int) -> int:
    """The flat index at which this turbine's probabilities start."""
    places, rows, speeds = case.probability.shape
    return ((turbine * rows if places > 1 else 0) + case.row[np.uint64(direction)]) * speeds


@inline_kernel
def waked_speed(rotor: Rotor, lane: int, sums: Lanes) -> Lanes:
    deficit = _root(sums) if rotor.squared else sums
    return _slowed(lanes_at(rotor.free, lane), lanes_at(rotor.suffered, lane), deficit)


@inline_kernel
def respond(rotor: Rotor, lane: int, speed: Lanes, probability: Lanes) -> tuple[Lanes, Lanes]:
    """The rotor's weighted loss in kW at this waked speed, and its thrust coefficient."""
    holds, lost_kw, ct = read_nearby(rotor.nearby, lane, difference(lanes_at(rotor.free, lane), speed))
    if not holds:
        kw, ct = read_table(rotor.table, speed)
        lost_kw = difference(lanes_at(rotor.free_kw, lane), kw)
    return times(probability, lost_kw), ct


@inline_kernel
def wake_scale(rotor: Rotor, lane: int, speed: Lanes) -> Lanes:
    """What the deficits of the rotor's own wake are multiplied by."""
    return plus_product(lanes_at(rotor.cast, lane), rotor.local, speed)


@inline_kernel
def note_loss(case: Case, direction: int, turbine: int, lane: int, lost_kw: Lanes) -> None:
    directions, turbines, speeds = case.losses.shape
    if directions:
        set_lanes(case.losses, (direction * turbines + turbine) * speeds + lane, lost_kw)


@inline_kernel
def take_off(case: Case, direction: int, turbine: int, lost_kw: float) -> None:
    place = np.uint64(direction), np.uint64(turbine)
    case.power[place] = max(case.power[place] - lost_kw, 0.0)  # a total loss can round to just below zero
