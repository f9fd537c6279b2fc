"""Chooses the quickest way that is exact for a model, and keeps its memory from one layout to the next."""

from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats2, Floats3, Ints
from wflo_mpi.compiled.lanes import LANES
from wflo_mpi.farm.turbine import Curve, Turbine
from wflo_mpi.physics.exact.changing_shape import build_changing_shape, solve_changing_shape
from wflo_mpi.physics.exact.constant_thrust import find_remaining, take_off_losses
from wflo_mpi.physics.exact.fixed_shape import CHUNK, build_fixed_shape, solve_fixed_shape
from wflo_mpi.physics.exact.links import build_linker
from wflo_mpi.physics.exact.plateau import conclusive_deficit, harmless_deficit
from wflo_mpi.physics.exact.rotors import Case, build_rotor, in_lanes, running_speeds
from wflo_mpi.physics.states import WindStates
from wflo_mpi.physics.wakes.base import WakeModel

LINKS_PER_TURBINE = 16  # at first; the room is doubled whenever it runs out


def has_constant_thrust(wake: WakeModel, types: Sequence[Turbine]) -> bool:
    return not wake.needs_turbulence and not any(isinstance(wake.thrust(one), Curve) for one in types)


class Solver:
    def __init__(
        self, wake: WakeModel, types: Sequence[Turbine], states: WindStates, ambient: Floats2
    ) -> None:
        self.wake, self.types, self.states = wake, types, states
        self.constant_thrust = has_constant_thrust(wake, types)
        self.fixed_shape = wake.keeps_shape and not wake.needs_turbulence and not self.constant_thrust
        # The speeds that wakes matter to come first, so that the last ones can often be skipped.
        harmless, running = harmless_deficit(wake, types, states.speed), running_speeds(types, states.speed)
        self._speeds = running[np.argsort(harmless[running], kind="stable")]
        width = self._width = CHUNK if self.fixed_shape else LANES
        self._harmless, self._ambient = (
            in_lanes(harmless, self._speeds, width),
            in_lanes(ambient, self._speeds, width),
        )
        self._speed = in_lanes(states.speed, self._speeds, width)
        self.rotors = tuple(build_rotor(one, wake, self._speed) for one in types)
        none = np.zeros((0, 0, 0))
        self._case = Case(
            x=none.ravel(),
            y=none.ravel(),
            kind=states.row[:0],
            row=states.row,
            probability=none,
            power=np.zeros((0, 0)),
            losses=none,
        )
        self._room = 0

    def in_lanes(self, probability: Floats3) -> Floats3:
        """For the speeds that the rotors have."""
        return in_lanes(probability, self._speeds, self._width, repeat_last=False)

    def mean_power(self, xy: Floats2, kinds: Ints, probability: Floats3, gross: Floats2) -> Floats2:
        """By direction and turbine. `gross` is the power without wakes, by row of the states and turbine."""
        case = self._placed(xy, kinds)
        case.probability, case.power = probability, gross.take(self.states.row, axis=0)
        if self.constant_thrust:
            remaining = self.remaining(xy, kinds)
            take_off_losses(self._linker.links.lineup, case, remaining)
        elif not self.fixed_shape:
            solve_changing_shape(self._changing, case)
        elif not solve_fixed_shape(self._fixed, self._linker, case):
            self._make_room(len(xy), 2 * self._room)
            return self.mean_power(xy, kinds, probability, gross)
        return case.power

    def losses(self, xy: Floats2, kinds: Ints) -> Floats3:
        """With a thrust curve: the kW that wakes take, by direction, turbine and speed of the states."""
        case, rows, lanes = self._case, self.states.row, len(self._speed)
        none, case.losses = case.losses, np.zeros((len(rows), len(xy), lanes))
        self.mean_power(xy, kinds, np.ones((1, rows.max() + 1, lanes)), np.zeros((rows.max() + 1, len(xy))))
        losses = np.zeros((len(rows), len(xy), len(self.states.speed)))
        losses[..., self._speeds], case.losses = case.losses[..., : len(self._speeds)], none
        return losses

    def remaining(self, xy: Floats2, kinds: Ints) -> Floats2:
        """With constant thrust: the share of its free speed that reaches each rotor, by direction."""
        case, remaining = self._placed(xy, kinds), np.zeros((len(self.states.row), len(xy)))
        if find_remaining(self._linker, case, self.wake.scales_by == "target", remaining):
            return remaining
        self._make_room(len(xy), 2 * self._room)
        return self.remaining(xy, kinds)

    def _placed(self, xy: Floats2, kinds: Ints) -> Case:
        case = self._case
        if len(xy) != len(case.x):
            case.x, case.y, case.kind = np.zeros(len(xy)), np.zeros(len(xy)), np.zeros(len(xy), np.int64)
            self._make_room(len(xy), max(LINKS_PER_TURBINE * len(xy), self._room))
        case.x[:], case.y[:], case.kind[:] = xy[:, 0], xy[:, 1], kinds
        return case

    def _make_room(self, count: int, room: int) -> None:
        self._room = room
        wake, rotors, direction = self.wake, self.rotors, self.states.direction
        if self.fixed_shape:
            self._fixed = build_fixed_shape(wake, self.types, rotors, self._harmless, count)
        if self.constant_thrust or self.fixed_shape:
            ct = np.array([rotor.most_ct if self.constant_thrust else 1.0 for rotor in rotors])
            self._linker = build_linker(wake, rotors, ct, direction, count, room)
        else:
            conclusive = conclusive_deficit(wake, self.types, self._speed, self._ambient)
            self._changing = build_changing_shape(wake, rotors, direction, self._ambient, conclusive, count)
