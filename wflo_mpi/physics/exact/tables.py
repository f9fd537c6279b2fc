"""A power or thrust curve in a form that kernels read quickly. `physics.curves.value_at` is the reference."""

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.lanes import multiply_add
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.farm.turbine import CubicPower, Curve

EVEN, UNEVEN, CUBIC = range(3)
MOST_STEPS = 4096


class Table(Struct):
    kind: int
    low: float  # the value is zero outside these speeds
    high: float
    speed: Floats
    value: Floats
    rise: Floats  # to the next value
    per_step: float = 0.0  # EVEN: points for each m/s
    coefficient: float = 0.0  # CUBIC, as are the next two
    origin: float = 0.0
    rated_speed: float = 0.0


def build_table(law: Curve | CubicPower) -> Table:
    if isinstance(law, CubicPower):
        none = np.zeros(1)
        return Table(
            kind=CUBIC,
            low=law.cut_in,
            high=law.cut_out,
            speed=none,
            value=none,
            rise=none,
            coefficient=law.coefficient,
            origin=law.origin,
            rated_speed=law.rated_speed,
        )
    low, high, steps = law.speed[0], law.speed[-1], _even_steps(law.speed)
    speed = np.linspace(low, high, steps + 1) if steps else law.speed
    value = np.interp(speed, law.speed, law.value)
    return Table(
        kind=EVEN if steps else UNEVEN,
        low=low,
        high=high,
        speed=speed,
        value=value,
        rise=np.diff(value, append=value[-1]),
        per_step=steps / (high - low) if steps else 0.0,
    )


def _even_steps(speed: Floats) -> int:
    """A count of equal steps that passes through every point, or 0."""
    span = speed[-1] - speed[0]
    for step in (np.diff(speed).min(), 1.0, 0.5, 0.25, 0.1, 0.05, 0.01) if span else ():
        place = (speed - speed[0]) / step
        if place[-1] <= MOST_STEPS and np.abs(place - place.round()).max() * step < 1e-12:
            return round(place[-1])
    return 0


@inline_kernel
def even_value(table: Table, speed: float) -> float:
    inside = min(max(speed, table.low), table.high)
    place = (inside - table.low) * table.per_step
    point = np.int32(place)
    value = multiply_add(place - point, table.rise[np.uint32(point)], table.value[np.uint32(point)])
    return value * (1.0 if inside == speed else 0.0)  # a plain choice would make the look-ups conditional


@inline_kernel
def cubic_value(table: Table, speed: float) -> float:
    value = table.coefficient * (min(speed, table.rated_speed) - table.origin) ** 3
    return value * ((speed >= table.low) & (speed <= table.high))


@kernel
def any_value(table: Table, speed: float) -> float:
    if table.kind == CUBIC:
        return cubic_value(table, speed)
    if not table.low <= speed < table.high:
        return table.value[-1] if speed == table.high else 0.0
    points, below, above = table.speed, 0, len(table.speed) - 1
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (middle, above) if points[middle] <= speed else (below, middle)
    return table.value[below] + table.rise[below] * (speed - points[below]) / (points[above] - points[below])
