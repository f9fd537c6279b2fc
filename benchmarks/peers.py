"""The time that the default search needs, on one core, to pass the layouts of `peer_layouts.py`."""

import dataclasses
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from peer_layouts import TITLES, layouts
from records import offset_aep_gwh, plant_from_sectors
from runs import CORES, Runs, median, read_layout, table

import wflo_mpi

LIMITS = (0.25, 0.5, 1, 2, 4, 8, 16)  # seconds of search


def searched(runs: Runs, plant: str, config: object, limit: float) -> list[dict[str, Any]]:
    """Each seed's command, with the judge's `aep`. They run two at a time, as the peers did."""

    def command(seed: int) -> dict[str, Any]:
        words = config, "--seed", seed, "--time-limit", runs.share * limit
        return runs.command(f"{plant}_{limit}s_{seed}", 1, *words)

    with ThreadPoolExecutor(CORES) as pool:
        summaries = list(pool.map(command, runs.seeds))
    problem = wflo_mpi.load_problem(config)
    for summary in summaries:
        xy = read_layout(summary["folder"] / "layout.csv")
        summary["aep"] = offset_aep_gwh(problem, xy) if problem.evaluate(xy).feasible else -np.inf
    return summaries


def row(runs: Runs, peer: str, plant: str, xy: np.ndarray) -> list[str]:
    config = plant_from_sectors(runs.folder) if plant == "iea740" else plant
    problem = wflo_mpi.load_problem(config)
    theirs, breach = offset_aep_gwh(problem, xy), -min(problem.evaluate(xy).margins.values())
    for limit in LIMITS:
        ours = searched(runs, plant, config, limit)
        if passed := median(ours, "aep") > theirs:
            break
    times = [f"{'' if passed else 'over '}{median(ours, key):.2f}" for key in ("search_seconds", "seconds")]
    figures = f"{theirs:,.2f}", f"{breach:.2f}" if breach > 0 else "none", f"{median(ours, 'aep'):,.2f}"
    return [TITLES[peer], TITLES[plant], *figures, *times]


def measure(runs: Runs) -> str:
    theirs = dataclasses.replace(runs, folder=runs.folder.with_name(f"peer_layouts_{runs.share:g}"))
    rows = [row(runs, *pair, np.array(found["xy"])) for pair, found in layouts(theirs).items()]
    header = ["Peer", "Plant", "Its AEP, GWh", "Its largest breach, m", "Our AEP, GWh"]
    return table([*header, "Our search, s", "Our whole command, s"], rows)
