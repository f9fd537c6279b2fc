"""What a slow model gains as the judge, and how its calls spread over ranks."""

import json
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import black_boxes
import numpy as np
from runs import Runs, read_layout, table

PEERS = ("py_wake",)
BOXES = {
    "niayifar": "PyWake's Niayifar",
    "turbopark": "Our own `turbopark`",
    "super_gaussian": "PyWake's super-Gaussian",
}
WORK, CALLS = 16_000, 100
SLEEP_SECONDS, SLEEPING_CALLS, RANKS = 6, 64, 16


def judged_by(name: str, calls: int) -> dict[str, Any]:
    return {"plugins": [black_boxes.__file__], "evaluator": {"name": name, "calls": calls}}


def gain(runs: Runs) -> str:
    keys, calls = {"stop": {"work": runs.share * WORK}}, runs.scaled(CALLS, least=2)
    searches = {"plain": keys} | {box: keys | judged_by(box, calls) for box in BOXES}
    found = runs.search({name: ("horns_rev", own) for name, own in searches.items()}, seeds=1)
    plain, rows = found["plain"][0]["folder"], []
    for box, title in BOXES.items():
        [judged], xy = found[box], read_layout(plain / "layout.csv")
        unjudged = runs.kept(f"{plain.name}/{box}", black_boxes.aep_gwh, box, xy)
        figures = judged["start_evaluator_aep_gwh"], unjudged, judged["evaluator_aep_gwh"]
        steering = " and ".join(f"`{wake['model']}`" for wake in judged["evaluator_wakes"]) or "`jensen`"
        rows.append([title, *(f"{gwh:.2f}" for gwh in figures), judged["evaluator_calls"], steering])
    return table(
        ["Black box", "As built, GWh", "Jensen's layout", "With the judge", "Calls", "Steered by"], rows
    )


def slept(runs: Runs, ranks: int, seconds: float = SLEEP_SECONDS) -> dict[str, Any]:
    """The summary, with the seconds from the start of the first call to the end of the last as `span`."""
    name = f"sleeper_{ranks}_{seconds}s"
    log, config = runs.folder / name / "calls.txt", runs.folder / f"{name}.yaml"
    settings = {"extends": "iea37_16", "islands": {"demes": 4}, "stop": {"work": runs.share * 4000}}
    config.write_text(json.dumps(settings | judged_by("sleeper", runs.scaled(SLEEPING_CALLS, least=2))))
    variables = {"SLEEP_SECONDS": str(runs.share * seconds), "SLEEP_LOG": str(log)}
    summary = runs.command(name, ranks, config, "--seed", runs.seeds[0], **variables)
    return summary | {"span": np.ptp(np.loadtxt(log))}


def measure(runs: Runs) -> list[str]:
    slept(runs, 1, seconds=0)  # so that no timed run compiles
    with ThreadPoolExecutor() as pool:
        alone = pool.submit(slept, runs, 1)  # it mostly sleeps, so the searches may run meanwhile
        gains = gain(runs)
    one, many = alone.result(), slept(runs, runs.scaled(RANKS, least=2))
    rows = [
        [run["ranks"], run["evaluator_calls"]]
        + [cell for key in ("span", "seconds") for cell in (f"{run[key]:.1f}", f"{one[key] / run[key]:.1f}")]
        + [f"{run['value']:.6f}"]
        for run in (one, many)
    ]
    header = ["Ranks", "Calls", "First call to last, s", "Speed-up", "Whole command, s", "Speed-up", "Result"]
    return [gains, table(header, rows)]
