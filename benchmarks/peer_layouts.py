"""The layouts that other optimisers find in ten minutes on one core. They owe nothing to wflo-mpi."""

import json
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import yaml
from py_wake.examples.data import hornsrev1
from runs import CORES, DATA, HERE, Runs, output, read_layout, table

SECONDS = 600
TOPFARM = Path(os.environ.get("TOPFARM", HERE.parent / ".venv-topfarm"))
IEA740 = DATA / "plants/iea740/derived"
TITLES = {
    "topfarm": "TopFarm's SGD",
    "floris": "FLORIS's random search",
    "horns_rev": "Horns Rev",
    "iea740": "IEA Wind 740-10",
}


def horns_rev(directions: int = 360) -> dict[str, Any]:
    """A plant as plain numbers, in the form that the peers' scripts take. `k` is that of Jensen's wake."""
    built, (speed, watts) = np.column_stack([hornsrev1.wt_x, hornsrev1.wt_y]), hornsrev1.power_curve.T
    direction = np.arange(directions) * 360 / directions
    probability = hornsrev1.Hornsrev1Site().local_wind([0], [0], [70], wd=direction, ws=speed).P_ilk[0]
    return {
        "boundary": shapely.MultiPoint(built).convex_hull.exterior.coords[:-1],
        "start": built.tolist(),
        "wind": {
            "direction": direction.tolist(),
            "speed": speed.tolist(),
            "probability": probability.tolist(),
        },
        "curve": [speed.tolist(), (watts / 1e3).tolist(), hornsrev1.ct_curve[:, 1].tolist()],
    } | {"diameter": 80.0, "hub_height": 70.0, "spacing": 320.0, "k": 0.04}


def iea740() -> dict[str, Any]:
    config = yaml.safe_load((IEA740 / "rowp740.yaml").read_text())
    states, curve = (
        np.loadtxt(IEA740 / config[key]["file"], delimiter=",", skiprows=1).T for key in ("wind", "turbine")
    )
    direction, speed, probability = states.reshape(3, 360, -1)
    return {
        "boundary": config["site"]["boundary"]["polygon"],
        "start": read_layout(IEA740 / "regular.csv").tolist(),
        "wind": {
            "direction": direction[:, 0].tolist(),
            "speed": speed[0].tolist(),
            "probability": probability.tolist(),
        },
        "curve": curve.tolist(),
    } | {"diameter": 198.0, "hub_height": 119.0, "spacing": 396.0, "k": 0.05}


def optimised(runs: Runs, peer: str, plant: str) -> dict[str, Any]:
    """The peer's `xy`, its `steps` and `version`, and the whole command's `seconds`."""
    task = {"horns_rev": horns_rev, "iea740": iea740}[plant]()
    path, start = runs.folder / f"{peer}_{plant}.task", time.time()
    path.write_text(json.dumps(task | {"seed": runs.seeds[0], "deadline": start + runs.share * SECONDS}))
    python = TOPFARM / "bin/python" if peer == "topfarm" else sys.executable
    found = output(python, HERE / f"{peer}_peer.py", path, OPENMDAO_WORKDIR=str(runs.folder))
    return json.loads(found) | {"seconds": time.time() - start}


def layouts(runs: Runs) -> dict[tuple[str, str], dict[str, Any]]:
    """By peer and plant."""
    plants = ["horns_rev", *["iea740"] * runs.has(IEA740)]
    peers = [peer for peer, needed in {"topfarm": TOPFARM, "floris": "floris"}.items() if runs.has(needed)]
    pairs = [(peer, plant) for peer in peers for plant in plants]
    with ThreadPoolExecutor(CORES) as pool:
        found = pool.map(lambda pair: runs.kept("_".join(pair), optimised, runs, *pair), pairs)
        return dict(zip(pairs, found, strict=True))


def measure(runs: Runs) -> str:
    rows = [
        [TITLES[peer], found["version"], TITLES[plant], f"{found['steps']:,}", f"{found['seconds']:.0f}"]
        for (peer, plant), found in layouts(runs).items()
    ]
    return table(["Peer", "Version", "Plant", "Steps", "Whole command, s"], rows)
