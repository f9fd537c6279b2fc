"""The wind speed across the site in one wind state, for pictures."""

import copy
import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.physics.curves import value_at
from wflo_mpi.physics.energy import EnergyModel
from wflo_mpi.physics.wakes.base import Source, Target


def speed_field(
    model: EnergyModel,
    xy: Floats2,
    points: Floats2,
    direction: float,
    speed: float,
    kinds: Ints | None = None,
) -> Floats:
    """The speed at `points`, among turbines at `xy`, for this free direction and speed of the farm's wind.

    The points lie at the hub height of the first type.
    """
    wake, at_a_point = model.wake, copy.copy(model.wake)
    object.__setattr__(at_a_point, "overlap", "hub")  # also for a model that a config may not give it
    kinds = np.zeros(len(xy), np.int64) if kinds is None else kinds
    sizes = np.array([[one.diameter, one.hub_height, one.speed_up * speed] for one in model.types])
    (diameter, height, free), point = sizes[kinds].T, Target(*sizes[0, :2])
    nearest = np.abs((model.direction - direction + 180) % 360 - 180).argmin()
    ambient = np.interp(speed, model.states.speed, model.ambient[nearest])
    towards = math.radians(direction + 180)
    turn = np.array([[math.sin(towards), math.cos(towards)], [math.cos(towards), -math.sin(towards)]])
    rotors, places = turn @ (xy - xy[0]).T, turn @ (points - xy[0]).T
    at_rotors, added, at_places = np.zeros(len(xy)), np.zeros(len(xy)), np.zeros(len(points))

    def slowed(free: float, sums: np.ndarray) -> np.ndarray:
        return np.maximum(free - sums ** (1 / wake.exponent) * (free if wake.scales_by == "target" else 1), 0)

    for one in np.argsort(rotors[0]):
        waked = slowed(free[one], at_rotors[one])
        ct = value_at(model.thrusts[kinds[one]], waked)
        source = Source(diameter[one], height[one], ct, ambient, math.hypot(ambient, added[one]))
        scale = {"free": free[one], "local": waked, "target": 1.0}[wake.scales_by] ** wake.exponent
        targets, (x, y) = Target(diameter, height), rotors - rotors[:, one, None]
        with np.errstate(all="ignore"):  # both sides of a `where` are computed
            at_rotors += scale * wake.deficit_term(source, targets, x, y)
            added = np.maximum(added, wake.turbulence_at(source, targets, x, y))
        at_places += scale * at_a_point.deficit_term(source, point, *(places - rotors[:, one, None]))
    return slowed(sizes[0, 2], at_places)
