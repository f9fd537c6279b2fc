"""A turbine's power and thrust in the form that kernels read. `physics.curves.value_at` is the reference."""

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.lanes import LANES, Lanes, lanes_at, rows_at, set_lanes
from wflo_mpi.compiled.lanewise import lanewise
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.farm.turbine import CubicPower, Curve

MOST_STEPS = 4096
UNEVEN_STEPS = 512
BEYOND_ANY_WIND = 1024.0  # m/s


class CurveTable(Struct):
    """Both curves are straight between the same knots. A cubic law is the cube of such a line."""

    knots: Floats
    lines: Floats2  # by knot: the power, its rise to the next knot, the thrust coefficient and its rise
    cubic: float  # the coefficient of a cubic law, or 0
    cut_in: float  # the power is zero outside these speeds
    cut_out: float
    thrust_from: float  # and the thrust outside these
    thrust_to: float
    slowest: float  # equal steps lead from the first knot to the last
    steps: float
    per_step: float
    knot_before: Ints  # by step; empty if the steps are the knots
    scratch: Floats


def build_table(power: Curve | CubicPower, thrust: Curve | float) -> CurveTable:
    cubic = 0.0
    if isinstance(power, CubicPower):
        speed = np.unique([power.cut_in, min(power.rated_speed, BEYOND_ANY_WIND)])
        cubic, running = power.coefficient, (power.cut_in, power.cut_out)
        power = Curve(speed, np.minimum(speed, power.rated_speed) - power.origin)
    else:
        running = power.speed[0], power.speed[-1]
    pushing = (thrust.speed[0], thrust.speed[-1]) if isinstance(thrust, Curve) else (-np.inf, np.inf)
    thrust = thrust if isinstance(thrust, Curve) else Curve(power.speed[:1], np.array([thrust]))
    knots = np.union1d(power.speed, thrust.speed)
    knots = knots if len(knots) > 1 else np.append(knots, knots + 1)
    even = _even_steps(knots)
    grid = np.linspace(knots[0], knots[-1], (even or UNEVEN_STEPS) + 1)
    knots = grid if even else knots
    values = [np.interp(knots, curve.speed, curve.value) for curve in (power, thrust)]
    return CurveTable(
        knots=np.append(knots, np.inf),
        lines=np.column_stack([part for one in values for part in (one, np.diff(one, append=one[-1]))]),
        cubic=cubic,
        cut_in=running[0],
        cut_out=running[1],
        thrust_from=pushing[0],
        thrust_to=pushing[1],
        slowest=knots[0],
        steps=len(grid) - 1,
        per_step=(len(grid) - 1) / (knots[-1] - knots[0]),
        knot_before=np.zeros(0, int) if even else np.maximum(knots.searchsorted(grid - 1e-9) - 1, 0),
        scratch=np.zeros(2 * LANES),
    )


def _even_steps(speed: Floats) -> int:
    """A count of equal steps that passes through every point, or 0."""
    for step in (np.diff(speed).min(), 1.0, 0.5, 0.25, 0.1, 0.05, 0.01):
        place = (speed - speed[0]) / step
        if place[-1] <= MOST_STEPS and np.abs(place - place.round()).max() * step < 1e-12:
            return round(place[-1])
    return 0


@lanewise
def _place(speed: Lanes, slowest: float, per_step: float, steps: float) -> Lanes:
    return np.clip((speed - slowest) * per_step, 0.0, steps)


@lanewise
def _between(place: Lanes, value: Lanes, rise: Lanes, speed: Lanes, low: float, high: float) -> Lanes:
    return np.where((speed >= low) & (speed <= high), value + (place - np.trunc(place)) * rise, 0.0)


@lanewise
def _cubed(line: Lanes, coefficient: float) -> Lanes:
    return coefficient * line**3


@kernel
def _among_uneven_knots(table: CurveTable) -> None:
    """The scratch holds places among the steps, then their speeds. Each becomes a place among the knots."""
    knots, scratch = table.knots, table.scratch
    for lane in range(LANES):
        knot, speed = table.knot_before[int(scratch[lane])], max(scratch[LANES + lane], knots[0])
        while speed >= knots[knot + 1]:
            knot += 1
        scratch[lane] = knot + (speed - knots[knot]) / (knots[knot + 1] - knots[knot])


@inline_kernel
def read_table(table: CurveTable, speed: Lanes) -> tuple[Lanes, Lanes]:
    """The power in kW, and the thrust coefficient."""
    place = _place(speed, table.slowest, table.per_step, table.steps)
    if len(table.knot_before):
        set_lanes(table.scratch, 0, place)
        set_lanes(table.scratch, LANES, speed)
        _among_uneven_knots(table)
        place = lanes_at(table.scratch, 0)
    power, power_rise, ct, ct_rise = rows_at(table.lines, place)
    power = _between(place, power, power_rise, speed, table.cut_in, table.cut_out)
    if table.cubic:
        power = _cubed(power, table.cubic)
    return power, _between(place, ct, ct_rise, speed, table.thrust_from, table.thrust_to)
