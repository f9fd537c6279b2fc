"""The ambient turbulence, and whether a config's wake models suit its wind and turbines."""

from collections.abc import Callable

import numpy as np

from wflo_mpi.config.messages import Key, dotted, suggestion
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.wind import TurbulenceSettings
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.turbine import Curve, Turbine
from wflo_mpi.farm.wind import StateTable, Turbulence
from wflo_mpi.formats.limits import entries_of
from wflo_mpi.formats.wind.data import sector_order
from wflo_mpi.physics.wakes.base import WakeModel
from wflo_mpi.physics.wakes.registry import build_wake, is_known, wake_names
from wflo_mpi.physics.wakes.shapes import MOST_ROTOR_RATIO, GaussianWake

SAME_CT = 1e-3  # 8/9 is often written as 0.889


def refuse_unknown_wakes(config: Config, origin: Callable[[Key], str]) -> None:
    """No part of the schema, since a stored run must open even where its model is not registered."""
    for index, settings in enumerate(config.wakes):
        if not is_known(name := settings.model):
            key = ("wake", index, "model") if isinstance(config.wake, list) else ("wake", "model")
            raise InputError(
                f"{origin(key)}: {dotted(key)} is {name!r}{suggestion(name, wake_names())}; it must be "
                f"{', '.join(map(repr, wake_names()))}, or a name given to register_wake"
            )


def load_turbulence(
    stated: float | TurbulenceSettings | None, turn: float, key: str = "turbulence"
) -> Turbulence | None:
    """`turn` is the angle in degrees by which the wind is turned."""
    if not isinstance(stated, TurbulenceSettings):
        return None if stated is None else Turbulence(np.zeros(1), np.zeros(1), np.full((1, 1), stated))
    given = np.array(stated.direction or [0.0])
    direction, order = sector_order((given + turn) % 360, entries_of(f"wind.{key}"))
    speed = np.array(stated.speed or [0.0])
    return Turbulence(direction, speed, np.reshape(stated.intensity, (len(direction), len(speed)))[order])


def check_wakes(config: Config, farm: Farm) -> None:
    for settings in (settings for settings in config.wakes if settings.usual_k):
        raise InputError(
            f"wake: {settings.model} has a k of {settings.usual_k['land']:g} on land and "
            f"{settings.usual_k['sea']:g} at sea; set site.surface to land or sea, or give wake.k"
        )
    wakes = [build_wake(settings.model, settings.stated) for settings in config.wakes]
    for wake in wakes:
        if wake.needs_turbulence:
            _require_turbulence(wake, farm.turbulence)
        for turbine in farm.types:
            _warn_of_replaced_thrust(wake, turbine)
        diameters = [turbine.diameter for turbine in farm.types]
        over_disc = isinstance(wake, GaussianWake) and wake.overlap == "area"
        if over_disc and max(diameters) > MOST_ROTOR_RATIO * min(diameters):
            raise InputError(
                f"wake: the rotors are from {min(diameters):g} to {max(diameters):g} m wide, and {wake.name} "
                f"averages over a rotor only up to a ratio of {MOST_ROTOR_RATIO}; set wake.overlap to hub"
            )
    if farm.turbulence:
        names = [wake.name for wake in wakes if wake.needs_turbulence]
        users = (
            ", ".join(names + ["the turbulence class"] * bool(farm.turbulence_deviation))
            or "no wake model here"
        )
        intensities = " to ".join(
            f"{value:.3g}" for value in np.unique(np.percentile(farm.turbulence.intensity, [0, 100]))
        )
        note("wind", turbulence=f"{intensities}, used by {users}")
    if config.wind.interpolation != "nearest":
        if isinstance(farm.wind, StateTable) and not farm.wind.sectors:
            warn("wind.interpolation has no effect, since the table's directions are exact")
        elif not wakes[0].spreads_sectors:
            warn(f"wind.interpolation has no effect, since {wakes[0].name} models only the sectors' centres")


def _require_turbulence(wake: WakeModel, turbulence: Turbulence | None) -> None:
    if turbulence is None:
        raise InputError(
            f"wake: {wake.name} needs the ambient turbulence intensity, and the wind data states none. Set "
            "wind.turbulence: about 0.06 to 0.08 at sea, and 0.10 to 0.15 on land"
        )
    if turbulence.intensity.min() <= 0:
        raise InputError(f"wind.turbulence falls to 0, and {wake.name} needs an intensity above 0 throughout")


def _warn_of_replaced_thrust(wake: WakeModel, turbine: Turbine) -> None:
    taken, own = wake.thrust(turbine), turbine.thrust
    values = own.value[own.value > 1e-12] if isinstance(own, Curve) else np.array([own])
    if not isinstance(taken, Curve) and (np.abs(values - taken) > SAME_CT).any():
        given = "curve" if isinstance(own, Curve) else f"{own:g}"
        warn(
            f"wake: {wake.name} takes a thrust coefficient of {taken:.3g} at every speed, in place of the "
            f"turbine's {given}. Set turbine.ct to {taken:.3g} to confirm that, or choose another wake.model"
        )
