"""A windIO plant turbine, as the `turbine` section of a config."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from wflo_mpi.errors import InputError, warn
from wflo_mpi.farm.turbine import Curve
from wflo_mpi.formats.limits import FASTEST_WIND, entries_of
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


def turbine_section(turbine: Node) -> dict[str, Any]:
    """A rotor that stands still gives no power, and has at most an idle thrust."""
    performance, diameter = turbine.child("performance"), turbine.number("rotor_diameter", units=METRES)
    cut_in = performance.number("cutin_wind_speed", 0.0, SPEED_UNITS)
    cut_out = performance.number("cutout_wind_speed", math.inf, SPEED_UNITS)
    if cut_out <= cut_in:
        raise InputError(
            f"{performance.place('cutout_wind_speed')} is {cut_out:g}; it must be above cut-in, {cut_in:g}"
        )
    thrust, place = _curve(performance, "Ct"), performance.place("")
    idle = np.append(thrust.speed[thrust.speed < cut_in], cut_in - EDGE)
    is_idle = np.interp(idle, thrust.speed, thrust.value, left=0).max() <= MOST_IDLE_THRUST
    thrust = while_running(thrust, 0.0 if is_idle else cut_in, cut_out, place, "Ct_curve")
    is_constant = np.ptp(thrust.value) == 0 and thrust.speed[0] == 0 and thrust.speed[-1] >= FASTEST_WIND
    section = {
        "name": str(turbine.value("name", "")),
        "diameter": diameter,
        "hub_height": turbine.number("hub_height", units=METRES),
        "ct": thrust.value.item(0)
        if is_constant
        else {"speed": thrust.speed.tolist(), "ct": thrust.value.tolist()},
    }
    if "power_curve" not in performance and "Cp_curve" not in performance:
        speeds = {"cut_in": "cutin", "rated_speed": "rated", "cut_out": "cutout"}
        law = {
            key: performance.number(f"{name}_wind_speed", units=SPEED_UNITS) for key, name in speeds.items()
        }
        return section | {"cubic": law | {"rated_kw": performance.number("rated_power", units=WATTS) / 1000}}
    power = _table(performance) if "power_curve" in performance else _from_cp(performance, diameter)
    if 0 < cut_in < power.speed[0] - EDGE and power.value[0] > 0:
        power = Curve(np.append(cut_in, power.speed), np.append(0.0, power.value))
    power = while_running(power, cut_in, cut_out, place, "power_curve")
    section["curve"] = {"speed": power.speed.tolist(), "power_kw": power.value.tolist()}
    return section | ({"cut_out": cut_out} if cut_out <= FASTEST_WIND else {})


def _curve(performance: Node, quantity: str) -> Curve:
    """windIO gives power in W."""
    curve, is_power = performance.child(f"{quantity}_curve"), quantity == "power"
    speed, values = curve.pairs(
        f"{quantity}_wind_speeds", f"{quantity}_values", SPEED_UNITS, WATTS if is_power else FRACTIONS
    ).T
    places = entries_of(curve.place(""))
    return power_curve(speed, values / 1000, places) if is_power else thrust_curve(speed, values, places)


def _table(performance: Node) -> Curve:
    power = _curve(performance, "power")
    highest = 1000 * power.value.max()
    if abs((rated := performance.number("rated_power", highest, WATTS)) / highest - 1) > RATED_TOLERANCE:
        found = f"{performance.place('rated_power')} is {rated:g} W, but the curve reaches {highest:g}"
        if rated > highest and power.value[-1] > power.value[:-1].max():
            raise InputError(f"{found}, and ends while it rises; complete power_curve")
        warn(f"{found}; the curve is used")
    return power


def _from_cp(performance: Node, diameter: float) -> Curve:
    """It is the coefficient that is linear between the points, so the power needs more of them."""
    cp, steps = _curve(performance, "Cp"), np.arange(0, FASTEST_WIND, CP_STEP).round(6)
    speed = np.union1d(cp.speed, steps.clip(cp.speed[0], cp.speed[-1]))
    factor = performance.number("generator_efficiency", 1.0) * STANDARD_DENSITY * math.pi * diameter**2 / 8
    rated = performance.number("rated_power", factor * (cp.value * cp.speed**3).max(), WATTS)
    return Curve(speed, np.minimum(factor * np.interp(speed, cp.speed, cp.value) * speed**3, rated) / 1000)
