"""From the `wake` section to the wake that kernels take."""

import math

from wflo_mpi.config.schema.wake import WakeSettings
from wflo_mpi.errors import InputError
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.physics import wakes

MODELS = {"jensen": wakes.JENSEN, "iea37": wakes.IEA37, "gecco": wakes.GECCO, "duque": wakes.DUQUE}
OVERLAPS = {"area": wakes.AREA, "hub": wakes.HUB, "half": wakes.HALF}
ONSHORE_K, IEA37_K = 0.075, 0.0324555


def wake_from_settings(settings: WakeSettings, turbine: Turbine) -> wakes.Wake:
    return wakes.Wake(
        model=MODELS[settings.model],
        overlap=OVERLAPS[settings.overlap or ("area" if settings.model == "jensen" else "hub")],
        expanded=settings.start_radius == "expanded",
        k=_expansion(settings, turbine.hub_height),
        radius=turbine.diameter / 2,
    )


def _expansion(settings: WakeSettings, hub_height: float) -> float:
    if settings.roughness is None:
        return settings.k or (IEA37_K if settings.model == "iea37" else ONSHORE_K)
    if settings.roughness > hub_height / 2:
        raise InputError(
            f"wake.roughness is {settings.roughness:g} m; it must be at most half the hub height of "
            f"{hub_height:g} m. Open sea has about 0.0002, farmland 0.05 and forest 1"
        )
    return 0.5 / math.log(hub_height / settings.roughness)
