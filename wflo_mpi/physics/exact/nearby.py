"""A shortcut past the table: most wakes take off so little speed that only a few straight pieces are met.

Their gradient are laid out for each free speed in advance, so no lane has to look up a row of its own.
"""

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import inline_kernel
from wflo_mpi.compiled.lanes import LANES, Lanes, aligned_zeros, lanes_at, positive_lanes
from wflo_mpi.compiled.lanewise import lanewise
from wflo_mpi.farm.turbine import CubicPower, Curve
from wflo_mpi.physics.curves import value_at

PIECES = 3
STEEPEST = np.array([1e6, 1e2])[:, None, None]  # for each m/s; beyond it, the changes cancel too roughly
# For each group of lanes: the drop in speed up to which this holds; the drops at which the second and third
# pieces start; the power's slope and its two changes; those of the thrust; and the thrust in the free wind.
LIMIT, STARTS, POWER, THRUST, FREE_CT, SIZE = (row * LANES for row in (0, 1, 3, 6, 9, 10))


def build_nearby(power: Curve | CubicPower, thrust: Curve | float, free: Floats) -> Floats:
    curves = [law for law in (power, thrust) if isinstance(law, Curve)]
    knots = np.unique(np.concatenate([-np.arange(1.0, PIECES + 1), *(curve.speed for curve in curves)]))
    ends = np.array([free, *(knots[knots.searchsorted(free - 1e-12) - 1 - piece] for piece in range(PIECES))])
    limit = free - ends[-1] if isinstance(power, Curve) else np.full(len(free), -1.0)
    for curve in curves:
        for end, beyond in ((0, np.greater_equal), (-1, np.greater)):
            jumps = (curve.value[end] != 0) & beyond(free, curve.speed[end])
            limit = np.where(jumps, np.minimum(limit, free - curve.speed[end] - 1e-9), limit)
    # Each slope is taken well inside its piece, since a curve may jump at the piece's end.
    middle, half = (ends[:-1] + ends[1:]) / 2, (ends[:-1] - ends[1:]) / 2
    slopes = [
        (value_at(law, middle + half / 2) - value_at(law, middle - half / 2)) / half
        for law in (power, thrust)
    ]
    limit[(np.abs(slopes) > STEEPEST).any(axis=(0, 1))] = -1.0
    changes = np.diff(slopes, axis=1, prepend=0.0).reshape(2 * PIECES, -1)
    rows = np.vstack([limit, free - ends[1:-1], changes, value_at(thrust, free)])
    nearby = aligned_zeros(1, rows.size)[0]
    nearby[:] = rows.reshape(len(rows), len(free) // LANES, LANES).swapaxes(0, 1).ravel()
    return nearby


@lanewise
def difference(one: Lanes, other: Lanes) -> Lanes:
    return one - other


@lanewise
def _fall(drop: Lanes, second: Lanes, third: Lanes, slope: Lanes, change: Lanes, further: Lanes) -> Lanes:
    return slope * drop + change * np.maximum(drop - second, 0.0) + further * np.maximum(drop - third, 0.0)


@inline_kernel
def _fall_of(nearby: Floats, at: int, curve: int, drop: Lanes) -> Lanes:
    starts = lanes_at(nearby, at + STARTS), lanes_at(nearby, at + STARTS + LANES)
    at += curve
    return _fall(
        drop, *starts, lanes_at(nearby, at), lanes_at(nearby, at + LANES), lanes_at(nearby, at + 2 * LANES)
    )


@lanewise
def _remaining_ct(free_ct: Lanes, fall: Lanes) -> Lanes:
    return np.maximum(free_ct - fall, 0.0)  # rounding could leave a stopped rotor just below


@inline_kernel
def read_nearby(nearby: Floats, lane: int, drop: Lanes) -> tuple[bool, Lanes, Lanes]:
    """Whether the shortcut holds in every lane, the power in kW that the drop costs, and the thrust."""
    at = lane * (SIZE // LANES)
    holds = not positive_lanes(difference(drop, lanes_at(nearby, at + LIMIT)))
    ct = _remaining_ct(lanes_at(nearby, at + FREE_CT), _fall_of(nearby, at, THRUST, drop))
    return holds, _fall_of(nearby, at, POWER, drop), ct
