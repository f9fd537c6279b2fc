"""In a strong wind, even a waked turbine runs at rated power. These limits let the engine skip that wind."""

from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.lanes import LANES
from wflo_mpi.farm.turbine import CubicPower, Curve, Turbine
from wflo_mpi.physics.curves import value_at
from wflo_mpi.physics.wakes.base import Source, Target, WakeModel, momentum_deficit

MARGIN = 1.25  # by which a deficit may grow as the thrust falls
DEEPEST = 0.4  # close behind a rotor, a deeper wake than this may well grow by more


def harmless_deficit(wake: WakeModel, types: Sequence[Turbine], speed: Floats) -> Floats:
    """For each free speed, the combined deficit at a thrust coefficient of 1 that costs no turbine any power.

    While the turbines upwind stay on the power curve's last plateau, their thrust is at most the highest
    there. If the wakes of that thrust leave a turbine on the plateau too, then by induction all stay on it.
    """
    room, strongest = np.full(len(speed), np.inf), np.full(len(speed), 1e-9)
    for turbine in types:
        (start, end), thrust, free = _plateau(turbine.power), wake.thrust(turbine), turbine.speed_up * speed
        ct = float(value_at(thrust, np.array(start)))
        if isinstance(thrust, Curve):
            ct = thrust.value[thrust.speed >= start].max(initial=ct)
        room = np.minimum(room, np.where((free > start) & (free <= end), free - start, 0.0))
        strongest = np.maximum(strongest, momentum_deficit(ct) * speed * max(one.speed_up for one in types))
    return room / strongest


def conclusive_deficit(wake: WakeModel, types: Sequence[Turbine], speed: Floats, ambient: Floats2) -> Floats:
    """For each group of lanes, the deficit at its last speed below which the later speeds lose no power.

    If all turbines are on the plateau and their thrust only falls along it, a stronger wind has no deeper
    wakes, but for what a lower turbulence adds. The speeds are in the order of their `harmless_deficit`.
    """
    room = np.full(len(speed), DEEPEST * _weakens_with_thrust(wake, types))
    for turbine in types:
        (start, end), thrust, free = _plateau(turbine.power), wake.thrust(turbine), turbine.speed_up * speed
        knots = thrust.speed if isinstance(thrust, Curve) else np.zeros(0)
        bends = knots[(knots > start) & (knots < end)]
        falling = (np.diff(value_at(thrust, np.array([start, *bends, end]))) <= 0).all()
        room = np.minimum(
            room, np.where(falling & (free > start) & (free <= end), 1 - start / np.maximum(free, 1e-9), 0.0)
        )
    limits = []
    for last in range(LANES - 1, len(speed) - 1, LANES):
        calming = (ambient[:, last, None] + 1e-9) / (ambient[:, last:] + 1e-9)
        applies = speed[last:].min() >= speed[last] and calming.min() >= 1
        later = room[last + 1 :] / (MARGIN * calming[:, 1:].max(axis=0) ** 2)
        limits.append(applies * min(room[last], later.min()))
    return np.array([*limits, np.inf][: len(speed) // LANES])


def _weakens_with_thrust(wake: WakeModel, types: Sequence[Turbine]) -> bool:
    """Whether sample wakes never deepen by more than half of the margin as their thrust falls."""
    diameter, height, ct = types[0].diameter, types[0].hub_height, np.linspace(0.9, 0.0, 10)
    x, y = diameter * np.logspace(0, 2, 13)[:, None], diameter * np.arange(3)[:, None, None]
    with np.errstate(all="ignore"):
        term = wake.deficit_term(Source(diameter, height, ct, 0.1, 0.1), Target(diameter, height), x, y)
    deficit = np.broadcast_arrays(term, ct)[0] ** (1 / wake.exponent)
    least = np.minimum.accumulate(deficit, axis=-1)
    return bool(((deficit <= (1 + MARGIN) / 2 * least) | (least > DEEPEST)).all())


def _plateau(power: Curve | CubicPower) -> tuple[float, float]:
    if isinstance(power, CubicPower):
        return power.rated_speed, power.cut_out
    last = np.flatnonzero(power.value)[-1]
    differing = np.flatnonzero(power.value[:last] != power.value[last])
    return power.speed[differing[-1] + 1 if len(differing) else 0], power.speed[last]
