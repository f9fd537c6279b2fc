"""TopFarm's stochastic gradient descent on a task of `peer_layouts.py`, set as in its own example."""

import json
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.literature.noj import Jensen_1983
from py_wake.site import UniformSite
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular
from topfarm import TopFarmProblem
from topfarm.constraint_components.boundary import XYBoundaryConstraint
from topfarm.constraint_components.constraint_aggregation import DistanceConstraintAggregation
from topfarm.cost_models.cost_model_wrappers import CostModelComponent
from topfarm.easy_drivers import EasySGDDriver

SAMPLES = 50  # wind states in each step
TRIAL_STEPS = 7


def descend(task: dict, steps: int) -> tuple[np.ndarray, list[float]]:
    """The last layout, and the time of each gradient."""
    speed, power, thrust = task["curve"]
    curves = PowerCtTabular(speed, power, "kW", thrust)
    turbine = WindTurbine("own", task["diameter"], task["hub_height"], curves)
    model = Jensen_1983(UniformSite(ti=0.1), turbine, k=task["k"], ct2a=ct2a_mom1d)
    wind = {key: np.array(values) for key, values in task["wind"].items()}
    probability, rng, times = wind["probability"], np.random.default_rng(task["seed"]), []

    def gradient(x: np.ndarray, y: np.ndarray, **_: object) -> np.ndarray:
        times.append(time.time())
        drawn = rng.choice(probability.size, SAMPLES, p=probability.ravel() / probability.sum())
        row, column = np.unravel_index(drawn, probability.shape)
        # Anywhere within the state's bin, which is 1° by 1 m/s.
        wd, ws = [wind["direction"][row], wind["speed"][column]] + rng.uniform(-0.5, 0.5, (2, SAMPLES))
        slopes = model.aep_gradients(wrt_arg=["x", "y"], x=x, y=y, wd=wd % 360, ws=ws, time=True)
        return 1e6 * np.array(slopes)[:, None]

    x, y = np.transpose(task["start"])
    boundary = XYBoundaryConstraint(np.array(task["boundary"]), "polygon")
    _, state, _ = TopFarmProblem(
        design_vars={"x": x, "y": y},
        # The descent reads only gradients, so no time is spent on the value.
        cost_comp=CostModelComponent(
            ["x", "y"], len(x), lambda x, y: 0.0, cost_gradient_function=gradient, maximize=True
        ),
        constraints=DistanceConstraintAggregation(boundary, len(x), task["spacing"], turbine),
        driver=EasySGDDriver(maxiter=steps, learning_rate=task["diameter"] / 5, gamma_min_factor=0.1),
        reports=False,
    ).optimize()
    return np.column_stack([state["x"], state["y"]]), times


if __name__ == "__main__":
    task = json.loads(Path(sys.argv[1]).read_text())
    # The step length decays over a number of steps that is fixed beforehand, so a trial finds how many fit.
    step_seconds = np.median(np.diff(descend(task, TRIAL_STEPS)[1]))
    steps = max(TRIAL_STEPS, int((task["deadline"] - time.time()) / step_seconds))
    xy, _ = descend(task, steps)
    print(json.dumps({"xy": xy.tolist(), "steps": steps, "version": version("topfarm")}))
