"""TopFarm's SLSQP with exact gradients, restarted from random layouts, for `peer_optimisers.py`.

It imports nothing of wflo-mpi, so that it can run in an environment of its own. The arguments are a turbine
count of IEA37 case study 1, seconds and a seed. It prints each restart's last layout as JSON.
"""

import contextlib
import json
import sys
import time

import numpy as np
from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1
from py_wake.utils.gradients import autograd
from topfarm import TopFarmProblem
from topfarm.constraint_components.boundary import CircleBoundaryConstraint
from topfarm.constraint_components.spacing import SpacingConstraint
from topfarm.cost_models.py_wake_wrapper import PyWakeAEPCostModelComponent
from topfarm.easy_drivers import EasyScipyOptimizeDriver

RADIUS = {16: 1300, 36: 2000, 64: 3000}
MARGIN = 0.01  # metres; SLSQP meets its constraints only to a tolerance


def restart(count: int, rng: np.random.Generator) -> list[list[float]]:
    start = RADIUS[count] * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
    problem = TopFarmProblem(
        design_vars={"x": start.real, "y": start.imag},
        cost_comp=PyWakeAEPCostModelComponent(IEA37CaseStudy1(count), count, grad_method=autograd),
        constraints=[
            CircleBoundaryConstraint([0, 0], RADIUS[count] - MARGIN),
            SpacingConstraint(260 + MARGIN),
        ],
        driver=EasyScipyOptimizeDriver(maxiter=200, tol=1e-6, disp=False),
        expected_cost=1e-4,
        reports=False,
    )
    _, state, _ = problem.optimize()
    return np.column_stack([state["x"], state["y"]]).tolist()


def main(count: int, seconds: float, seed: int) -> None:
    layouts, rng, start = [], np.random.default_rng(seed), time.perf_counter()
    with contextlib.redirect_stdout(sys.stderr):
        while time.perf_counter() - start < seconds:  # the last restart may finish late
            layouts.append(restart(count, rng))
    print(json.dumps({"layouts": layouts, "seconds": time.perf_counter() - start}))


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]))
