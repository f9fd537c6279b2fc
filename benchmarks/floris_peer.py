"""FLORIS's random search on a task of `peer_layouts.py`."""

import json
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
from floris import FlorisModel, WindRose
from floris.optimization.layout_optimization.layout_optimization_random_search import (
    LayoutOptimizationRandomSearch,
)

SPEED = 9.0  # m/s, about where wakes cost most


def floris_model(task: dict, speeds: list[float]) -> FlorisModel:
    """Jensen's model at some of the task's speeds. Wakes are read at the hub, FLORIS's quickest way."""
    curves = dict(zip(("wind_speed", "power", "thrust_coefficient"), task["curve"], strict=True))
    turbine = {"turbine_type": "own", "hub_height": task["hub_height"], "rotor_diameter": task["diameter"]}
    turbine |= {"TSR": 8.0, "operation_model": "simple"}
    turbine["power_thrust_table"] = curves | {"ref_air_density": 1.225, "ref_tilt": 0.0}
    settings = FlorisModel.get_defaults()
    settings["farm"]["turbine_type"] = [turbine]
    settings["solver"]["turbine_grid_points"] = 1
    settings["flow_field"]["wind_shear"] = 0.0
    settings["logging"]["console"]["enable"] = False
    wake = settings["wake"]
    wake["model_strings"] |= {
        "velocity_model": "jensen",
        "deflection_model": "none",
        "turbulence_model": "none",
    }
    wake["wake_velocity_parameters"]["jensen"]["we"] = task["k"]
    wake |= {key: False for key in wake if key.startswith("enable_")}
    wind, (x, y) = task["wind"], np.transpose(task["start"])
    probability = np.array(wind["probability"])[:, np.isin(wind["speed"], speeds)]
    rose = WindRose(np.array(wind["direction"]), np.array(speeds), ti_table=0.1, freq_table=probability)
    model = FlorisModel(settings)
    model.set(layout_x=x, layout_y=y, wind_data=rose)
    return model


if __name__ == "__main__":
    task = json.loads(Path(sys.argv[1]).read_text())
    search = LayoutOptimizationRandomSearch(
        floris_model(task, [SPEED]),
        [tuple(corner) for corner in [*task["boundary"], task["boundary"][0]]],
        min_dist=task["spacing"],
        interface=None,  # one individual on one core
        relegation_number=0,
        grid_step_size=1.25 * task["diameter"],  # its default of 100 m, for a rotor of 80 m
        random_seed=task["seed"],
    )
    if search.objective_initial > search.objective_candidate[0]:  # the task's start is better than its own
        search.x_candidate[0], search.y_candidate[0] = search.x_initial, search.y_initial
        search.objective_candidate[0] = search.objective_initial
    search.seconds_per_iteration = search.total_optimization_seconds = max(
        1.0, task["deadline"] - time.time()
    )
    _, x, y = search.optimize()
    steps = int(np.sum(search.num_objective_calls_log))
    print(json.dumps({"xy": np.column_stack([x, y]).tolist(), "steps": steps, "version": version("floris")}))
