"""A turbine's curves in the site's air: the maker's own for that density, or else by IEC 61400-12-1."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wflo_mpi.farm.turbine import CubicPower, Curve
from wflo_mpi.formats.turbines.data import STANDARD_DENSITY, Mode

SAME_DENSITY = 0.0006  # files round to three decimals


def standard_density(altitude: float) -> float:
    """Of the standard atmosphere, this many metres above the sea."""
    return STANDARD_DENSITY * (1 - 2.25577e-5 * altitude) ** 4.25588


def modes_at(tables: Sequence[Mode], density: float) -> list[Mode]:
    """Each mode once, from its tables at any densities."""
    names = dict.fromkeys(table.name for table in tables)
    return [_mode_at([table for table in tables if table.name == name], density) for name in names]


def _mode_at(tables: list[Mode], density: float) -> Mode:
    nearest = min(tables, key=lambda table: abs(table.air_density - density))
    if abs(nearest.air_density - density) <= SAME_DENSITY:
        return nearest
    across = [table for table in tables if (table.air_density > density) != (nearest.air_density > density)]
    if not across:
        return corrected(nearest, density)
    other = min(across, key=lambda table: abs(table.air_density - density))
    share = (density - nearest.air_density) / (other.air_density - nearest.air_density)

    def blend(near: Curve, far: Curve) -> Curve:
        speed = np.union1d(near.speed, far.speed)
        first, second = (np.interp(speed, one.speed, one.value, left=0, right=0) for one in (near, far))
        return Curve(speed, first + share * (second - first))

    assert isinstance(nearest.power, Curve) and isinstance(other.power, Curve)
    thrust = nearest.thrust
    if isinstance(thrust, Curve) and isinstance(other.thrust, Curve):
        thrust = blend(thrust, other.thrust)
    return replace(nearest, power=blend(nearest.power, other.power), thrust=thrust, air_density=density)


def corrected(mode: Mode, density: float) -> Mode:
    """A pitch-regulated turbine acts as at the speed u (ρ / ρ_ref)^(1/3), but cuts out at the true speed."""
    factor, power, thrust = (density / mode.air_density) ** (1 / 3), mode.power, mode.thrust
    if isinstance(power, CubicPower):
        cut_out = power.cut_out
        origin, cut_in, rated = (speed / factor for speed in (power.origin, power.cut_in, power.rated_speed))
        power = CubicPower(power.coefficient * factor**3, origin, cut_in, min(rated, cut_out), cut_out)
    else:
        cut_out = power.speed[power.value > 0][-1]
        power = _shifted(power, factor, cut_out)
    if isinstance(thrust, Curve):
        thrust = _shifted(thrust, factor, min(cut_out, thrust.speed[-1]))
    return replace(mode, power=power, thrust=thrust, air_density=density)


def _shifted(curve: Curve, factor: float, cut_out: float) -> Curve:
    moved = curve.speed / factor
    running, stopped = (curve.speed <= cut_out) & (moved < cut_out), curve.speed > cut_out
    last = np.interp(min(factor, 1) * cut_out, curve.speed, curve.value)
    return Curve(
        np.concatenate([moved[running], [cut_out], curve.speed[stopped]]),
        np.concatenate([curve.value[running], [last], curve.value[stopped]]),
    )
