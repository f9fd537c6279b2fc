"""One exact evaluation on one core, constraints included: beside PyWake and FLORIS, and as farms grow.

Run with: python benchmarks/evaluation.py [--gecco SCENARIO.xml LAYOUT.csv]
"""

import argparse
import functools
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from horns_rev_peers import floris_model, pywake_model
from threadpoolctl import threadpool_limits
from timing import ONE_THREAD, median_seconds, show

from wflo_mpi import load_problem
from wflo_mpi.formats.layouts import read_layout


def beside_peers() -> None:
    problem, pywake = load_problem("horns_rev"), pywake_model()
    xy = problem.farm.start
    with threadpool_limits(1):
        ours = median_seconds(lambda: problem.evaluate(xy), seconds=1)
        show("Horns Rev, 360 x 23 states", f"{1e3 * ours:.2f} ms", f"{problem.evaluate(xy).aep_gwh:.7f} GWh")
        # `aep` is PyWake's quickest way: it builds no result dataset.
        for name, call in (
            ("aep()", lambda: pywake.aep(*xy.T)),
            ("simulation", lambda: pywake(*xy.T).aep().sum()),
        ):
            peer = median_seconds(call, seconds=2)
            show(
                f"  PyWake, {name}",
                f"{peer:.2f} s",
                f"{float(call()):.7f} GWh; {peer / ours:.0f} times as long",
            )
        floris, start = floris_model(problem, xy), time.perf_counter()
        floris.run()
        gwh, peer = floris.get_farm_AEP() / 1e9, time.perf_counter() - start
    gwh *= problem.energy.states.probability(xy)[0, problem.energy.states.row].sum()  # FLORIS rescales to 1
    show("  FLORIS", f"{peer:.2f} s", f"{gwh:.1f} GWh; {peer / ours:.0f} times as long")


def jittered_rows(columns: int, rows: int, apart: float) -> np.ndarray:
    nodes = np.mgrid[:columns, :rows].reshape(2, -1).T + 0.5
    return apart * (nodes + np.random.default_rng(1).uniform(-0.15, 0.15, nodes.shape))


def growth() -> None:
    seconds = []
    for columns, rows in ((10, 8), (32, 25)):
        xy, side = jittered_rows(columns, rows, 560), 560 * columns
        site = {"boundary": {"polygon": [[0, 0], [side, 0], [side, side], [0, side]]}}
        problem = load_problem("horns_rev", overrides={"site": site, "layout": {"turbines": len(xy)}})
        seconds.append(median_seconds(functools.partial(problem.evaluate, xy)))
    show(
        "800 turbines at Horns Rev's density",
        f"{1e3 * seconds[1]:.0f} ms",
        f"{seconds[1] / seconds[0]:.0f} times 80",
    )


def gecco(scenario: Path, xy: np.ndarray, name: str) -> None:
    problem = load_problem(scenario)
    show(f"GECCO, {len(xy)} turbines, {name}", f"{1e3 * median_seconds(lambda: problem.evaluate(xy)):.2f} ms")


def made_up_gecco() -> None:
    angles = "".join(f'<angle c="{7 + s / 8}" k="{1.5 + s / 16}" omega="{1 / 24}"/>' for s in range(24))
    size = "<Width>9200</Width><Height>9200</Height>"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scenario.xml"
        path.write_text(f"<WindField><Angles>{angles}</Angles><Parameters>{size}</Parameters></WindField>")
        gecco(path, jittered_rows(20, 20, 460), "a made-up scenario")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--gecco", nargs=2, type=Path, metavar=("SCENARIO", "LAYOUT"), help="time this one too"
    )
    arguments = parser.parse_args()
    os.environ |= ONE_THREAD  # before FLORIS loads numexpr
    beside_peers()
    growth()
    made_up_gecco()
    if arguments.gecco:
        gecco(arguments.gecco[0], read_layout(arguments.gecco[1]), arguments.gecco[0].name)


if __name__ == "__main__":
    main()
