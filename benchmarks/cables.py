"""The router on published layouts, and on 800 turbines."""

import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from runs import DATA, HERE, Runs, read_layout, table

import wflo_mpi

sys.path.append(str(HERE.parent / "tests"))
from cable_cases import check_network


def cable_types(*pairs: tuple[int, float]) -> list[dict[str, float]]:
    return [{"turbines": turbines, "price_per_m": price} for turbines, price in pairs]


PLANTS = DATA / "plants"
TYPES_740 = cable_types((3, 206), (5, 287), (7, 406))
# The first instance of Fischetti and Pisinger (2018).
HORNS_REV = {
    "substations": [[428636, 6152126]],
    "types": cable_types((7, 370), (11, 393), (13, 435)),
    "max_feeders": 10,
}


def all_cases(runs: Runs) -> Iterator[tuple[str, object, dict[str, Any], np.ndarray, str]]:
    """A name, a config with its further keys, a layout, and the published price in millions."""
    built = wflo_mpi.load_problem("horns_rev").farm.start
    yield "Horns Rev 1", "horns_rev", {"cables": HORNS_REV}, built, "19.44"
    if runs.has(PLANTS):
        folder, cables = PLANTS / "iea740/derived", {"substations": [[497620.7, 5730622]], "types": TYPES_740}
        for name, price in {"regular": "40.59", "irregular": "43.23"}.items():
            xy = read_layout(folder / f"{name}.csv")
            yield f"740-10, {name}", folder / "rowp740.yaml", {"cables": cables}, xy, price
        folder = PLANTS / "iea2200/derived"
        yield "2200-22", folder / "rowp2200.yaml", {}, read_layout(folder / "recorded_layout.csv"), "101.05"
    grid = built[0] + 800.0 * np.array(np.divmod(np.arange(runs.scaled(800, least=10)), 25)).T
    xy = grid + np.random.default_rng(1).uniform(-300, 300, grid.shape)
    cables = {"substations": [(grid.mean(axis=0) + 400).tolist()], "types": TYPES_740}
    yield f"{len(xy)} scattered turbines", "horns_rev", {"cables": cables}, xy, ""


def routed(config: object, keys: dict[str, Any], xy: np.ndarray) -> list[float]:
    """The draft's and the full router's prices in millions, and the seconds of the latter."""
    problem = wflo_mpi.load_problem(config, overrides=keys)
    draft, system = problem.draft.evaluate(xy).costs["cable_cost"], problem.farm.cables
    start = time.perf_counter()
    network = problem.evaluate(xy).network
    seconds, types = time.perf_counter() - start, [vars(kind) for kind in system.types]
    price = check_network(network.columns(), xy, network.substations.tolist(), types, system.max_feeders)
    return [draft / 1e6, price / 1e6, seconds]


def measure(runs: Runs) -> str:
    rows = [
        [name, published, *map(format, runs.kept(name, routed, config, keys, xy), (".2f", ".2f", ".1f"))]
        for name, config, keys, xy, published in all_cases(runs)
    ]
    return table(["Layout", "Published, M€", "Draft, M€", "Routed, M€", "Seconds"], rows)
