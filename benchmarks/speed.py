"""Exact evaluation beside PyWake and FLORIS, the GA beside pygmo, and reading beside pandas."""

import functools
import json
import sys
import time
from pathlib import Path
from typing import Any

import llvmlite.binding
import numpy as np
import pandas as pd
from runs import CORES, HERE, Runs, median, median_seconds, output, table

from wflo_mpi.config.schema.wind import WindSettings
from wflo_mpi.config.wind import load_wind

PEERS = ("py_wake", "floris", "pygmo", "pandas")
MODELS = ["jensen", "park2", "bastankhah", "niayifar", "turbopark"]


def masks() -> dict[str, dict[str, str]]:
    """No variables, and where the processor has AVX-512, those that keep numba and NumPy from it."""
    features = llvmlite.binding.get_host_cpu_features()
    if not features.get("avx512f"):
        return {"": {}}
    wide, dispatched = ("avx512", "avx10", "amx", "evex"), np._core._multiarray_umath.__cpu_dispatch__
    kept = (("+" if has and not name.startswith(wide) else "-") + name for name, has in features.items())
    masked = {"NUMBA_CPU_NAME": "znver3", "NUMBA_CPU_FEATURES": ",".join(kept)}
    masked["NPY_DISABLE_CPU_FEATURES"] = " ".join(
        name for name in dispatched if "512" in name or "V4" in name
    )
    return {"": {}, ", with AVX-512 masked": masked}


def evaluation(runs: Runs) -> str:
    models, rows = MODELS + ["floris"] * runs.has("floris"), []
    command = sys.executable, HERE / "evaluation.py", runs.scaled(360, least=12), 4 * runs.share, *models
    for remark, variables in masks().items():
        found = runs.kept(
            f"evaluation{remark}", lambda given: json.loads(output(*command, **given)), variables
        )
        for model, (ours, theirs, difference) in found.items():
            name, peer = ("`jensen` at the hub", "FLORIS") if model == "floris" else (f"`{model}`", "PyWake")
            figures = (
                f"{1e3 * ours:.1f}",
                f"{1e3 * theirs:,.0f}",
                f"{theirs / ours:,.0f}",
                f"{difference:.0e}",
            )
            rows.append([name + remark, peer, *figures])
    return table(["Model", "Peer", "Ours, ms", "The peer's, ms", "Ratio", "AEPs differ by"], rows)


def pygmo(generations: int) -> dict[str, Any]:
    start = time.perf_counter()
    summary = json.loads(output(sys.executable, HERE / "pygmo_peer.py", generations, CORES))
    return summary | {"seconds": time.perf_counter() - start}


def islands(runs: Runs) -> str:
    generations, names = runs.scaled(2500, least=40), {1: "wflo-mpi on one rank", CORES: "wflo-mpi on two"}
    found: dict[str, list[dict[str, Any]]] = {name: [] for name in names.values()}
    for seed in runs.seeds:
        for ranks, name in names.items():  # in turns, so that a slow spell meets both
            words = "huang", "--seed", seed, "--set", f"stop.generations={generations}"
            found[name].append(runs.command(f"huang_{ranks}_{seed}", ranks, *words))
    if runs.has("pygmo"):
        found["pygmo on two processes"] = [peer := runs.kept("pygmo", pygmo, generations)]
    forms = {"search_seconds": ".2f", "seconds": ".2f", "evaluations": ",.0f", "value": ".8f"}
    rows = [[name, *(format(median(found[name], key), forms[key]) for key in forms)] for name in found]
    if runs.has("pygmo"):
        ratios = (peer[key] / median(found[names[CORES]], key) for key in ("search_seconds", "seconds"))
        rows.append(["pygmo's time over ours on two", *(f"{ratio:.1f}" for ratio in ratios), "", ""])
    return table(["", "Search, s", "Whole command, s", "Evaluations", "Cost per kW"], rows)


def reading_seconds(path: Path, count: int, seconds: float) -> dict[str, list[float]]:
    """Ours and pandas's, for two files of made-up records."""
    rng, found = np.random.default_rng(1), {}
    records = pd.DataFrame(
        {"speed": 9 * rng.weibull(2, count), "direction": rng.uniform(0, 360, count)},
        index=pd.date_range("2010-01-01", periods=count, freq="10min", name="time"),
    )
    logger = records.assign(**{f"channel {n}": records.speed for n in range(20)}).round(2)
    for name, (frame, delimiter, decimal) in {
        "3 columns, 17 digits": (records, ",", "."),
        "23 columns, semicolons and decimal commas": (logger, ";", ","),
    }.items():
        path.write_text(frame.to_csv(sep=delimiter).replace(".", decimal))
        ours = functools.partial(load_wind, WindSettings(file=str(path)), hub_height=100)
        theirs = functools.partial(pd.read_csv, path, sep=delimiter, decimal=decimal)
        found[name] = [median_seconds(read, seconds) for read in (ours, theirs)]
    path.unlink()
    return found


def reading(runs: Runs) -> str:
    count = runs.scaled(10, least=1) * 365 * 144
    found = runs.kept("reading", reading_seconds, runs.folder / "mast.csv", count, 4 * runs.share)
    rows = [
        [name, f"{ours:.2f}", f"{peer:.2f}", f"{ours / peer:.1f}"] for name, (ours, peer) in found.items()
    ]
    return table(["File", "Ours, s", "`pandas.read_csv`, s", "Ours over pandas's"], rows)


def measure(runs: Runs) -> list[str]:
    return [evaluation(runs), islands(runs), reading(runs)]
