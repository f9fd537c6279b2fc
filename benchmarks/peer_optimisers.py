"""TopFarm and FLORIS's layout optimiser beside our default search, each for the same time on two cores.

Every layout is checked and scored by our exact evaluation. A peer may finish the step that it has begun.
Run with: python benchmarks/peer_optimisers.py [--seconds 30] [--topfarm-python VENV/bin/python]
"""

import argparse
import contextlib
import io
import json
import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from horns_rev_peers import floris_model
from timing import CORES, ONE_THREAD, run_command, run_search, show

from wflo_mpi import load_problem
from wflo_mpi.formats.layouts import read_layout
from wflo_mpi.problem.problem import Problem

# FLORIS takes seconds to evaluate all of Horns Rev once, which would leave it no search at all.
SIDE = 1700
SMALL_FARM = {
    "extends": "horns_rev",
    "site": {"boundary": {"polygon": [[0, 0], [SIDE, 0], [SIDE, SIDE], [0, SIDE]]}},
    "wind": {"directions": 72, "speeds": [5, 7, 9, 11, 13, 15]},
    "wake": {"overlap": "hub"},  # so that both optimise the same model
    "layout": {"turbines": 16, "start": {"points": (10 + 560 * np.mgrid[:4, :4].reshape(2, -1).T).tolist()}},
}


def show_best(name: str, problem: Problem, layouts: list[np.ndarray], seconds: float) -> None:
    feasible = [xy for xy in layouts if not problem.evaluate(xy).violations]
    remark = f"{seconds:.0f} s; {len(feasible)} of {len(layouts)} layouts feasible"
    if not feasible:
        show(name, "none", remark)
        return
    best = max(feasible, key=lambda xy: problem.evaluate(xy).aep_gwh)
    if unseen := problem.unseen_aep(best):
        remark += f"; {1e3 * unseen:,.0f} MWh on the directions in between"
    show(name, f"{1e3 * problem.evaluate(best).aep_gwh:,.0f} MWh", remark)


def ours(config: str | Path, problem: Problem, seconds: float, out: Path) -> None:
    _, summary = run_search(config, out, "--time-limit", seconds)
    show_best("  wflo-mpi", problem, [read_layout(out / "layout.csv")], summary["search_seconds"])


def beside_topfarm(python: str, seconds: float, folder: Path) -> None:
    print("IEA37 case study 1, 16 turbines")
    problem, script = load_problem("iea37_16"), Path(__file__).with_name("topfarm_iea37.py")
    with ThreadPoolExecutor(CORES) as pool:
        commands = [[python, script, 16, seconds, seed] for seed in range(CORES)]
        found = [json.loads(finished.output.splitlines()[-1]) for finished in pool.map(run_command, commands)]
    layouts = [np.array(xy) for one in found for xy in one["layouts"]]
    show_best("  TopFarm, SLSQP restarts", problem, layouts, max(one["seconds"] for one in found))
    ours("iea37_16", problem, seconds, folder / "iea37")


def beside_floris(seconds: float, folder: Path) -> None:
    from floris.optimization.layout_optimization.layout_optimization_random_search import (
        LayoutOptimizationRandomSearch,
    )

    print("16 V80 in Horns Rev's wind, 72 x 6 states")
    config = folder / "small_farm.yaml"
    config.write_text(json.dumps(SMALL_FARM))
    problem = load_problem(config)
    show_best("  the start, four rows", problem, [problem.farm.start], 0)
    with contextlib.redirect_stdout(io.StringIO()):
        search = LayoutOptimizationRandomSearch(
            floris_model(problem, problem.farm.start),
            [(0, 0), (SIDE, 0), (SIDE, SIDE), (0, SIDE), (0, 0)],
            min_dist_D=4,
            n_individuals=CORES,
            max_workers=CORES,
            seconds_per_iteration=seconds / 5,
            total_optimization_seconds=seconds,
            use_dist_based_init=False,
            random_seed=1,
        )
        start = time.perf_counter()
        _, x, y = search.optimize()
    show_best("  FLORIS, random search", problem, [np.column_stack([x, y])], time.perf_counter() - start)
    ours(config, problem, seconds, folder / "small_farm")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument(
        "--topfarm-python", default=sys.executable, help="a Python that has TopFarm installed"
    )
    arguments = parser.parse_args()
    os.environ |= ONE_THREAD  # before FLORIS loads numexpr
    with tempfile.TemporaryDirectory() as folder:
        beside_topfarm(arguments.topfarm_python, arguments.seconds, Path(folder))
        beside_floris(arguments.seconds, Path(folder))


if __name__ == "__main__":
    main()
