"""Our models steer, and PyWake judges: Horns Rev 1 under a super-Gaussian wake with blockage.

It needs `pip install py_wake`. The second line is a run in earnest, and the last a quick look.

    mpirun -n 16 python examples/judge_with_pywake.py --calls 96 --work 64000 --step 1
    python examples/judge_with_pywake.py --calls 2 --work 200 --step 30
"""

import argparse

import numpy as np
from py_wake.deficit_models import SelfSimilarityDeficit2020
from py_wake.deficit_models.gaussian import BlondelSuperGaussianDeficit2020
from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site
from py_wake.superposition_models import LinearSum
from py_wake.wind_farm_models import All2AllIterative

import wflo_mpi

parser = argparse.ArgumentParser()
parser.add_argument("--calls", type=int, default=96, help="calls of PyWake")
parser.add_argument("--work", type=float, default=64000, help="the search's budget")
parser.add_argument("--step", type=float, default=1, help="degrees between PyWake's directions")
options = parser.parse_args()

farm = All2AllIterative(
    Hornsrev1Site(),
    V80(),
    BlondelSuperGaussianDeficit2020(use_effective_ti=False),
    superpositionModel=LinearSum(),
    blockage_deficitModel=SelfSimilarityDeficit2020(),
)


def with_blockage(xy: np.ndarray) -> float:
    directions = np.arange(0, 360, options.step)
    # In chunks, so that many ranks fit in a node's memory.
    return farm.aep(xy[:, 0], xy[:, 1], wd=directions, wd_chunks=len(directions) // 6)


wflo_mpi.register_evaluator("with_blockage", with_blockage)
changes = {"evaluator": {"name": "with_blockage", "calls": options.calls}, "stop": {"work": options.work}}
result = wflo_mpi.optimize("horns_rev", overrides=changes)

if len(result.history):  # only on rank 0
    summary = result.summary
    print(f"PyWake: {summary['evaluator_aep_gwh']:.2f} GWh after {summary['evaluator_calls']} calls")
    print(f"As built: {summary['start_evaluator_aep_gwh']:.2f} GWh")
