"""Time a relaxation in strides beside one in whole steps, to check that both are charged alike.

Run with: python benchmarks/strides.py
"""

import math
import statistics
import time
import warnings

from timing import show

import wflo_mpi
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.memetic import pacing
from wflo_mpi.search.memetic.chain import IDLE, Chain
from wflo_mpi.search.memetic.strides import STEP_EVALUATIONS

WORK, TURNS, SPACING = 48, 15, 500.0


def seconds_to_relax(chain: Chain, stride: int, charge: int) -> float:
    chain.relaxer.stride, chain.relaxer.charge = stride, charge
    chain.start_relaxing(WORK, *pacing.bold(0.5))
    start = time.perf_counter()
    while chain.task.kind != IDLE:
        chain.work(chain.clock() + 1e9)
    return time.perf_counter() - start


def compare(turbines: int, model: str) -> None:
    side = SPACING * math.sqrt(turbines)
    overrides = {
        "site.boundary.polygon": [[0, 0], [side, 0], [side, side], [0, side]],
        "layout.turbines": turbines,
        "wake.model": model,
    }
    (deme,) = create_demes(wflo_mpi.load_problem("horns_rev", overrides=overrides), [0], 1)
    deme.initialize()
    chain = deme.chain
    chain.child.take(deme.members.best)
    chain.survey()
    stride, charge = chain.relaxer.stride, chain.relaxer.charge
    ratio = statistics.median(
        seconds_to_relax(chain, stride, charge) / seconds_to_relax(chain, 1, STEP_EVALUATIONS)
        for _ in range(TURNS)
    )
    faster = stride * STEP_EVALUATIONS / charge / ratio
    show(
        f"{turbines} turbines, {model}", f"{faster:.1f}x the steps", f"{ratio:.2f} of the time for each work"
    )


def main() -> None:
    warnings.simplefilter("ignore", wflo_mpi.InputWarning)
    for model in ("jensen", "bastankhah"):
        for turbines in (105, 160, 320, 640):
            compare(turbines, model)


if __name__ == "__main__":
    main()
