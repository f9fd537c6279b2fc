"""The router on published layouts, beside OptiWindNet at equal time, and on 800 turbines.

    python benchmarks/routing.py [--plants FOLDER] [--peer PYTHON]

FOLDER holds the IEA Wind plants as iea740/derived and iea2200/derived; docs/results.md lists the files.
PYTHON is that of an environment with optiwindnet, whose many dependencies are best kept apart.
"""

import argparse
import json
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import wflo_mpi

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from cable_cases import checked_price


def cable_types(*pairs: tuple[int, float]) -> list[dict[str, float]]:
    return [{"turbines": turbines, "price_per_m": price} for turbines, price in pairs]


TYPES_740 = cable_types((3, 206), (5, 287), (7, 406))
# The first instance of Fischetti and Pisinger (2018).
HORNS_REV = {
    "substations": [[428636, 6152126]],
    "types": cable_types((7, 370), (11, 393), (13, 435)),
    "max_feeders": 10,
}


def read_layout(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1))


def cases(plants: Path | None) -> Iterator[tuple[str, wflo_mpi.Problem, np.ndarray, float | None]]:
    """With the published price in millions."""
    if plants:
        folder, cables = (
            plants / "iea740/derived",
            {"substations": [[497620.7, 5730622.0]], "types": TYPES_740},
        )
        problem = wflo_mpi.load_problem(folder / "rowp740.yaml", overrides={"cables": cables})
        yield "740-10 regular", problem, read_layout(folder / "regular.csv"), 40.59
        yield "740-10 irregular", problem, read_layout(folder / "irregular.csv"), 43.23
        folder = plants / "iea2200/derived"
        problem = wflo_mpi.load_problem(folder / "rowp2200.yaml")
        yield "2200-22", problem, read_layout(folder / "recorded_layout.csv"), 101.05
    problem = wflo_mpi.load_problem("horns_rev", overrides={"cables": HORNS_REV})
    yield "Horns Rev 1", problem, problem.farm.start, 19.44
    grid = problem.farm.start[0] + 800.0 * np.array(np.divmod(np.arange(800), 25)).T
    cables = {"substations": [(grid.mean(axis=0) + 100).tolist()], "types": TYPES_740}
    problem = wflo_mpi.load_problem("horns_rev", overrides={"cables": cables})
    yield "800 on a grid", problem, grid, None
    yield "800 scattered", problem, grid + np.random.default_rng(1).uniform(-300, 300, grid.shape), None


def peer_price(python: str, problem: wflo_mpi.Problem, result: wflo_mpi.Evaluation, seconds: float) -> str:
    """Each zone is a farm of its own, with a share of the time."""
    zones, system = np.array(result.turbine_zones or [""] * result.turbines), problem.farm.cables
    names = [zone.name for zone in problem.farm.site.zones] or [""]
    task = {
        "farms": [
            {"turbines": result.xy[zones == name].tolist(), "substation": substation.tolist()}
            for name, substation in zip(names, result.network.substations, strict=True)
        ],
        "cables": [(kind.turbines, kind.price_per_m) for kind in system.types],
        "max_feeders": system.max_feeders,
        "seconds": seconds / len(names),
    }
    script = Path(__file__).with_name("optiwindnet_peer.py")
    done = subprocess.run(
        [python, script], input=json.dumps(task), text=True, capture_output=True, check=False
    )
    return done.stdout.splitlines()[-1] if done.returncode == 0 else f"failed: {done.stderr.splitlines()[-1]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--plants", type=Path)
    parser.add_argument("--peer")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", wflo_mpi.InputWarning)
    print(
        f"{'Prices in millions':<20}{'published':>10}{'draft':>10}{'routed':>10}{'seconds':>9}   OptiWindNet"
    )
    for name, problem, xy, published in cases(arguments.plants):
        system = problem.farm.cables
        rules = {"types": [vars(kind) for kind in system.types], "max_feeders": system.max_feeders}
        draft = problem.draft.evaluate(xy).costs["cable_cost"]
        start = time.perf_counter()
        result = problem.evaluate(xy)
        seconds = time.perf_counter() - start
        price = checked_price(result, **rules)
        peer = peer_price(arguments.peer, problem, result, seconds) if arguments.peer and published else ""
        prices = f"{published or '':>10}{draft / 1e6:>10.2f}{price / 1e6:>10.2f}"
        print(f"{name:<20}{prices}{seconds:>9.1f}   {peer}", flush=True)


if __name__ == "__main__":
    main()
