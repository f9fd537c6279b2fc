"""A windIO plant turbine, as the `turbine` section of a config."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.errors import InputError, warn
from wflo_mpi.formats.checks import entries_of
from wflo_mpi.formats.limits import FASTEST_WIND
from wflo_mpi.formats.tables.units import METRES, POWER_UNITS, SPEED_UNITS
from wflo_mpi.formats.turbines.data import STANDARD_DENSITY, power_curve, thrust_curve, while_running
from wflo_mpi.formats.windio.document import Node, read_document
from wflo_mpi.formats.windio.resource import FRACTIONS

CP_STEP = 0.1  # m/s
WATTS = {unit: 1000 * factor for unit, factor in POWER_UNITS.items()}
MOST_IDLE_THRUST = 0.1
EDGE = 0.05  # m/s: a table draws a step as a ramp no wider than this
RATED_TOLERANCE = 0.05


def read_turbine_file(path: str | Path) -> dict[str, Any]:
    document = read_document(path)
    if "components" in document:
        raise InputError(
            f"{path}: a windIO turbine design is not modelled; give a plant turbine, with performance"
        )
    section = turbine_section(document)
    document.warn_of_unread()
    return section


def turbine_section(turbine: Node, own_export: bool = False) -> dict[str, Any]:
    """An export holds the thrust just as it was modelled, so that is left as it stands."""
    performance, diameter = turbine.child("performance"), turbine.number("rotor_diameter", units=METRES)
    thrust = _curve(performance, "Ct")
    return {
        "name": str(turbine.value("name", "")),
        "diameter": diameter,
        "hub_height": turbine.number("hub_height", units=METRES),
        "ct": _thrust(thrust if own_export else _while_running(thrust, performance)),
    } | _power(performance, diameter)


def _curve(performance: Node, quantity: str) -> Floats2:
    curve, names = performance.child(f"{quantity}_curve"), (f"{quantity}_wind_speeds", f"{quantity}_values")
    points = curve.pairs(*names, SPEED_UNITS, WATTS if quantity == "power" else FRACTIONS)
    return points[np.argsort(points[:, 0], kind="stable")]


def _thrust(points: Floats2) -> float | dict[str, list[float]]:
    speed, ct = points.T.tolist()
    is_constant = len(set(ct)) == 1 and speed[0] == 0 and speed[-1] >= FASTEST_WIND
    return ct[0] if is_constant else {"speed": speed, "ct": ct}


def _power(performance: Node, diameter: float) -> dict[str, Any]:
    """windIO gives power in W."""
    if "power_curve" in performance:
        points = _curve(performance, "power")
        highest = points[:, 1].max()
        if (
            abs((rated := performance.number("rated_power", highest, WATTS)) - highest)
            > RATED_TOLERANCE * highest
        ):
            warn(
                f"{performance.place('rated_power')} is {rated:g} W, but the curve, which is used, reaches "
                f"{highest:g}"
            )
    elif "Cp_curve" in performance:
        points = _power_from_cp(performance, diameter)
    else:
        law = {
            "rated_kw": performance.number("rated_power", units=WATTS) / 1000,
            "cut_in": performance.number("cutin_wind_speed", units=SPEED_UNITS),
            "rated_speed": performance.number("rated_wind_speed", units=SPEED_UNITS),
            "cut_out": performance.number("cutout_wind_speed", units=SPEED_UNITS),
        }
        return {"cubic": law}
    low, high = _cut_speeds(performance)
    if 0 < low < points[0, 0] - EDGE and points[0, 1] > 0:
        warn(
            f"{performance.place('cutin_wind_speed')} is {low:g}, but the power curve starts at "
            f"{points[0, 0]:g} m/s; there is no power below that"
        )
    speed, kw = _between(points / [1, 1000], low, high, performance, "power_curve").T
    return {"curve": {"speed": speed.tolist(), "power_kw": kw.tolist()}}


def _power_from_cp(performance: Node, diameter: float) -> Floats2:
    """It is the coefficient that is linear between the points, so the power needs more of them."""
    given, cp = _curve(performance, "Cp").T
    steps = np.arange(0, FASTEST_WIND, CP_STEP).round(6)
    speed = np.union1d(given, steps[(steps > given[0]) & (steps < given[-1])])
    factor = performance.number("generator_efficiency", 1.0) * STANDARD_DENSITY * math.pi * diameter**2 / 8
    rated = performance.number("rated_power", factor * (cp * given**3).max(), WATTS)
    return np.column_stack([speed, np.minimum(factor * np.interp(speed, given, cp) * speed**3, rated)])


def _cut_speeds(performance: Node) -> tuple[float, float]:
    low = performance.number("cutin_wind_speed", 0.0, SPEED_UNITS)
    high = performance.number("cutout_wind_speed", math.inf, SPEED_UNITS)
    if high <= low:
        raise InputError(
            f"{performance.place('cutout_wind_speed')} is {high:g}; it must be above cut-in, {low:g}"
        )
    return low, high


def _while_running(thrust: Floats2, performance: Node) -> Floats2:
    """A rotor that stands still casts no wake, though a table may give it an idle thrust."""
    low, high = _cut_speeds(performance)
    speed, ct = thrust.T
    beyond = np.append(speed, [low - EDGE, high + EDGE])
    thrusting = beyond[np.interp(beyond, speed, ct, left=0, right=0) > MOST_IDLE_THRUST]
    low, high = low if (thrusting < low).any() else 0.0, high if (thrusting > high).any() else math.inf
    if low > 0 or high < math.inf:
        warn(
            f"{performance.place('Ct_curve')} has thrust beyond the cut-in or cut-out speed; there it is "
            "taken as 0"
        )
    ends_early = speed[-1] < _cut_speeds(performance)[1]
    return _between(thrust, low, _cut_speeds(performance)[1] if ends_early else high, performance, "Ct_curve")


def _between(points: Floats2, low: float, high: float, performance: Node, name: str) -> Floats2:
    speed, values = points.T
    if low <= speed[0] and (high in (speed[-1], math.inf) or (high > speed[-1] and values[-1] == 0)):
        return points
    checked = (thrust_curve if name == "Ct_curve" else power_curve)(
        speed, values, entries_of(performance.place(name))
    )
    curve = while_running(checked, low, high, f"{performance.path}: {performance.key}", name)
    return np.column_stack([curve.speed, curve.value])
