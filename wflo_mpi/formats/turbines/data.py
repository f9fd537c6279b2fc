"""Checking and ordering a turbine's curves, whichever format they came from."""

from dataclasses import dataclass

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.turbine import CubicPower, Curve
from wflo_mpi.formats.limits import FASTEST_WIND, MOST_CURVE_POINTS, Places, require_between

STANDARD_DENSITY = 1.225  # kg/m³
STEP_WIDTH = 1e-6  # m/s
USUAL_STANDBY, MOST_STANDBY = 0.02, 0.1  # of the peak power; small turbines draw the most


@dataclass(frozen=True)
class Mode:
    """How a turbine runs in one operating mode, in air of one density."""

    power: Curve | CubicPower
    thrust: Curve | float | None = None
    name: str = ""
    air_density: float = STANDARD_DENSITY
    cut_in: float = 0.0  # as stated beside the curves
    cut_out: float = np.inf
    sound_power_dba: float | None = None  # at its loudest speed
    spectrum_dba: tuple[float, ...] | None = None  # the octave bands at that speed


@dataclass(frozen=True)
class TurbineData:
    """What a source says of a turbine. The config supplies the rest."""

    modes: list[Mode]  # each of them once for every density that it is given for
    diameter: float | None = None
    hub_height: float | None = None
    name: str = ""
    air_density: float = STANDARD_DENSITY  # to look for where nothing is known of the site's air


def power_curve(speed: Floats, power_kw: Floats, places: Places) -> Curve:
    if not power_kw.max() > 0:
        raise InputError(f"{places.source}: the power is nowhere above zero")
    # An idling turbine draws a little power; more than that is a sentinel or a slip.
    require_between(power_kw, -MOST_STANDBY * power_kw.max(), np.inf, "power", places)
    if power_kw.min() < -USUAL_STANDBY * power_kw.max():
        found = f"{places.row(int(power_kw.argmin()))}: power is {power_kw.min():g}"
        if power_kw.min() in (-99, -99.9, -999, -9999):
            raise InputError(f"{found}, which marks a gap; remove the row")
        warn(
            f"{found} kW, or {-100 * power_kw.min() / power_kw.max():.2g} % of the peak; it counts as a loss"
        )
    curve = _curve(speed, power_kw, places)
    after_peak = curve.value[curve.value.argmax() :]
    if len(after_peak) > 3 and np.all((after_peak[1:4] > 0) & (after_peak[1:4] < after_peak[0] / 50)):
        raise InputError(
            f"{places.source}: the power falls from {after_peak[0]:g} to {after_peak[1]:g} and stays there; "
            "write the numbers without a thousands separator"
        )
    return curve


def thrust_curve(speed: Floats, ct: Floats, places: Places) -> Curve:
    require_between(ct, 0, np.inf, "ct", places)
    return _curve(speed, ct, places)


def while_running(curve: Curve, cut_in: float, cut_out: float, source: str, quantity: str) -> Curve:
    """The curve from cut-in to cut-out. If it ends before a stated cut-out, its last value is held."""
    speed = np.unique(np.clip(curve.speed, cut_in, cut_out))
    if len(speed) < 2:
        raise InputError(f"{source}: no point lies between cut-in, {cut_in:g}, and cut-out, {cut_out:g}")
    if speed[-1] < cut_out <= FASTEST_WIND and curve.value[-1] > 0:
        note(source, **{f"end of the {quantity}": f"held from {speed[-1]:g} m/s to the cut-out, {cut_out:g}"})
        speed = np.append(speed, cut_out)
    return Curve(speed, np.interp(speed, curve.speed, curve.value))


def _curve(speed: Floats, value: Floats, places: Places) -> Curve:
    require_between(speed, 0, FASTEST_WIND, "speed", places)
    points, rows = np.unique(np.column_stack([speed, value]), axis=0, return_index=True)
    speed, value = points.T.copy()
    # Cut-in and cut-out are often written as a step: the same speed with and without a value.
    for index in np.flatnonzero(np.diff(speed) == 0):
        rises = not value[:index].any()
        if value[index] != 0 or not (rises or not value[index + 2 :].any()):
            raise InputError(
                f"{places.row(int(max(rows[index : index + 2])))}: speed {speed[index]:g} is listed again "
                f"with another value ({value[index]:g} and {value[index + 1]:g}); each may appear once"
            )
        speed[index] += -STEP_WIDTH if rises else STEP_WIDTH
    if not 2 <= len(speed) <= MOST_CURVE_POINTS:
        raise InputError(f"{places.source}: {len(speed)} speeds; a curve has 2 to {MOST_CURVE_POINTS:,}")
    order = np.argsort(speed)
    return Curve(speed[order], value[order])
