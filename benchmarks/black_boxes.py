"""A plugin with the evaluators of `evaluator.py`. The farm is Horns Rev, at a turbulence of 0.1."""

import functools
import os
import time
from collections.abc import Callable

import numpy as np

import wflo_mpi


@functools.cache
def _model(name: str) -> Callable[[np.ndarray], float]:
    if name == "turbopark":
        problem = wflo_mpi.load_problem(
            "horns_rev", overrides={"wake": {"model": name}, "wind.turbulence": 0.1}
        )
        return lambda xy: problem.evaluate(xy).aep_gwh
    import wake_peers
    from py_wake.literature.gaussian_models import Blondel_Cathelain_2020
    from py_wake.turbulence_models import CrespoHernandez

    super_gaussian = functools.partial(Blondel_Cathelain_2020, turbulenceModel=CrespoHernandez())
    farm = {"niayifar": wake_peers.niayifar, "super_gaussian": super_gaussian}[name](
        *wake_peers.horns_rev()[:2]
    )
    return lambda xy: float(farm.aep(*xy.T, wd=wake_peers.DIRECTIONS, ws=wake_peers.SPEEDS))


def aep_gwh(name: str, xy: np.ndarray) -> float:
    return _model(name)(xy)


def sleeper(xy: np.ndarray) -> float:
    """It logs when it began and ended, and gives a made-up AEP."""
    began = time.time()
    time.sleep(float(os.environ["SLEEP_SECONDS"]))
    with open(os.environ["SLEEP_LOG"], "a") as log:
        log.write(f"{began} {time.time()}\n")
    return 400 + xy.std() / 1000


for box in ("niayifar", "turbopark", "super_gaussian"):
    wflo_mpi.register_evaluator(box, functools.partial(aep_gwh, box))
wflo_mpi.register_evaluator("sleeper", sleeper)
