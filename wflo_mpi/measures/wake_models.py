"""From the `wake` section to wake models, and the energy models that solve them."""

import dataclasses

from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.wake import WakeSettings
from wflo_mpi.errors import InputError
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.physics.energy import EnergyModel
from wflo_mpi.physics.wakes.base import SpreadingWake, WakeModel
from wflo_mpi.physics.wakes.registry import build_wake


def wake_model(settings: WakeSettings, *types: Turbine) -> WakeModel:
    try:
        wake = build_wake(settings.model, settings.stated)
    except ValueError as error:
        raise InputError(f"wake: {error}") from error
    if not isinstance(wake, SpreadingWake) or wake.roughness is None:
        return wake
    if wake.roughness > (lowest := min(turbine.hub_height for turbine in types)) / 2:
        raise InputError(
            f"wake.roughness is {wake.roughness:g} m; it must be at most half the hub height of "
            f"{lowest:g} m. Open sea has about 0.0002, farmland 0.05 and forest 1"
        )
    return dataclasses.replace(wake, k=float(wake.expansion(types[0].hub_height)))


def energy_models(
    config: Config, farm: Farm, offset: float = 0.0, directions: int | None = None
) -> tuple[EnergyModel, ...]:
    """One for each wake model. `offset` moves every direction that part of the way to the next."""
    wakes = [wake_model(settings, *farm.types) for settings in config.wakes]
    if len({wake.spreads_sectors for wake in wakes}) > 1:
        fixed = next(wake.name for wake in wakes if not wake.spreads_sectors)
        raise InputError(f"wake: {fixed} has directions of its own, so it cannot share a list with others")
    return tuple(
        EnergyModel(
            farm.wind,
            farm.turbine,
            wake,
            directions or config.wind.directions,
            config.wind.speeds,
            offset,
            other_types=farm.other_types,
            turbulence=farm.turbulence,
            linear=config.wind.interpolation == "linear",
        )
        for wake in wakes
    )
