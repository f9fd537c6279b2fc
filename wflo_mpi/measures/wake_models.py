"""From the `wake` section to wake models."""

import dataclasses

from wflo_mpi.config.schema.wake import WakeSettings
from wflo_mpi.errors import InputError
from wflo_mpi.farm.turbine import Turbine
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
