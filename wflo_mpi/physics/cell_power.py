"""The mean power of turbines in given cells, in double precision.

It agrees with `EnergyModel` to rounding, so a proof can rest on it.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.farm.turbine import Curve
from wflo_mpi.physics.curves import value_at
from wflo_mpi.physics.energy import EnergyModel
from wflo_mpi.physics.exact.constant_thrust import lost_kw
from wflo_mpi.physics.exact.rotors import Rotor
from wflo_mpi.physics.wakes.base import Source, Target


class CellPower(Struct):
    rotor: Rotor
    cast: Floats3  # (target cell, source cell, direction): deficits
    background: Floats2  # (cell, direction): from the existing turbines
    probability: Floats3  # (cell, direction, speed)
    gross_kw: Floats2  # (cell, direction)
    sums: Floats


def _probability(model: EnergyModel, centres: Floats2) -> Floats3:
    probability = model.states.probability(centres)[:, model.states.row]
    return np.broadcast_to(probability, (len(centres), *probability.shape[1:]))


def why_wakes_may_help(model: EnergyModel, centres: Floats2) -> str:
    """What keeps this module from serving as a bound, if anything does. It needs wakes that only harm."""
    wake, power = model.wake, model.turbine.power
    if any(isinstance(thrust, Curve) for thrust in model.thrusts):
        return "the thrust is a curve, so that one wake can weaken another"
    if wake.scales_by == "local":
        return f"a {wake.name} wake scales with its turbine's waked speed, so that one can weaken another"
    if not model.constant_thrust:
        return f"a {wake.name} wake depends on the turbulence"
    if model.by_sector:
        return f"the wake model {wake.name!r} scales whole Weibull distributions"
    occurring = model.states.speed[_probability(model, centres).any(axis=(0, 1))]
    strongest = model.turbine.speed_up * occurring.max(initial=0.0)
    knots = power.speed if isinstance(power, Curve) else np.array([power.cut_in, power.cut_out])
    if (np.diff(value_at(power, np.append(knots[knots < strongest], strongest)), prepend=0.0) < 0).any():
        return "the power falls at some wind speeds that occur, so that a wake can raise it"
    return ""


def build_cell_power(model: EnergyModel, centres: Floats2, existing: Floats2, kinds: Ints) -> CellPower:
    """For turbines of the first type, beside existing ones of these `kinds`, where wakes only harm."""
    wake, turbine, towards = model.wake, model.turbine, np.radians(model.direction + 180.0)
    sin, cos, target = np.sin(towards), np.cos(towards), Target(turbine.diameter, turbine.hub_height)

    def deficit_sums(place: Floats, kind: int) -> Floats2:
        one, (east, north) = model.types[kind], (centres - place).T[..., None]
        source = Source(one.diameter, one.hub_height, model.thrusts[kind])
        scale = 1.0 if wake.scales_by == "target" else one.speed_up / turbine.speed_up
        load = wake.deficit_term(source, target, east * sin + north * cos, east * cos - north * sin)
        return scale**wake.exponent * load * ((east != 0) | (north != 0))

    probability, rotor = model.solver.in_lanes(_probability(model, centres)), model.solver.rotors[0]
    return CellPower(
        rotor=rotor,
        cast=np.stack([deficit_sums(centre, 0) for centre in centres], axis=1),
        background=sum(map(deficit_sums, existing, kinds), np.zeros(probability.shape[:2])),
        probability=probability,
        gross_kw=probability @ rotor.free_kw,
        sums=np.zeros(len(towards)),
    )


@kernel
def power_of_cells(power: CellPower, cells: Ints) -> float:
    """In kW."""
    total, sums, rotor = 0.0, power.sums, power.rotor
    for target in cells:
        for wind in range(len(sums)):
            sums[wind] = power.background[target, wind]
        for source in cells:
            for wind in range(len(sums)):
                sums[wind] += power.cast[target, source, wind]
        for wind in range(len(sums)):
            total += power.gross_kw[target, wind]
            if sums[wind]:
                remaining = max(1.0 - (math.sqrt(sums[wind]) if rotor.squared else sums[wind]), 0.0)
                total -= lost_kw(rotor, remaining, power.probability[target, wind], 0)
    return total
