"""The bundled Horns Rev case, as models of PyWake and FLORIS."""

from typing import Any

import numpy as np

from wflo_mpi.farm.turbine import Curve
from wflo_mpi.problem.problem import Problem


def pywake_model() -> Any:
    from py_wake import NOJ
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site

    return NOJ(Hornsrev1Site(), V80(), k=0.04, ct2a=ct2a_mom1d)


def floris_model(problem: Problem, xy: np.ndarray) -> Any:
    """Jensen's model in the problem's states. Wakes are read at the hub, which is FLORIS's quickest way."""
    from floris import FlorisModel, WindRose

    turbine, states = problem.farm.turbine, problem.energy.states
    assert isinstance(turbine.power, Curve) and isinstance(turbine.thrust, Curve)
    table = {
        "wind_speed": turbine.power.speed.tolist(),
        "power": turbine.power.value.tolist(),
        "thrust_coefficient": turbine.thrust.value.tolist(),
        "ref_air_density": 1.225,
        "ref_tilt": 0.0,
    }
    machine = {"turbine_type": "own", "hub_height": turbine.hub_height, "rotor_diameter": turbine.diameter}
    settings = FlorisModel.get_defaults()
    settings["farm"]["turbine_type"] = [
        machine | {"TSR": 8.0, "operation_model": "simple", "power_thrust_table": table}
    ]
    settings["solver"]["turbine_grid_points"] = 1
    settings["flow_field"]["wind_shear"] = 0.0
    settings["logging"]["console"]["enable"] = False
    wake = settings["wake"]
    wake["model_strings"] |= {
        "velocity_model": "jensen",
        "deflection_model": "none",
        "turbulence_model": "none",
    }
    wake["wake_velocity_parameters"]["jensen"]["we"] = problem.energy.wake.k
    wake |= {key: False for key in wake if key.startswith("enable_")}
    probability = states.probability(xy)[0, states.row]
    rose = WindRose(states.direction, states.speed, ti_table=0.1, freq_table=probability)
    model = FlorisModel(settings)
    model.set(layout_x=xy[:, 0], layout_y=xy[:, 1], wind_data=rose)
    return model
