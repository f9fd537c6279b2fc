"""The default search on whole projects, under a time limit."""

import statistics
from typing import Any

import numpy as np
from runs import DATA, Runs, in_millions, table

import wflo_mpi

PROJECTS = DATA / "projects"
MODES = PROJECTS / "onshore_modes.yaml"
CLASS_B = {"wind.turbulence": 0.12, "wind.turbulence_deviation": 0, "turbine.turbulence_class": "B"}
NPV, AEP, UNSEEN = ("NPV, M", "value"), ("AEP, GWh", "value"), ("Unseen AEP, GWh", "unseen_aep_gwh")
# By the name of its runs: a project, its further keys, the seconds of search and the figure.
CASES: dict[str, tuple[str, dict[str, Any], float, tuple[str, str]]] = {
    "offshore": ("offshore", {}, 30, NPV),
    "flat": ("offshore_flat", {}, 10, UNSEEN),
    "flat_aep": ("offshore_flat", {"objective": "aep"}, 10, UNSEEN),
    "rows": ("offshore_rows", {}, 30, NPV),
    "ridge": ("ridge", {}, 10, AEP),
    "onshore": ("onshore", {}, 20, NPV),
    "modes": ("onshore_modes", {}, 15, NPV),
    "permit": ("onshore_permit", {}, 30, NPV),
}


def row(name: str, figure: str, seconds: float, values: list[float]) -> list[str]:
    median, *each = (f"{in_millions(value):,.2f}" for value in (statistics.median(values), *values))
    return [name, figure, f"{seconds:g}", median, ", ".join(each)]


def searched(runs: Runs, name: str, config: object, keys: dict[str, Any], seconds: float) -> list[dict]:
    return runs.search(name, config, keys | {"stop": {"seconds": runs.share * seconds}})


def modes_afterwards(runs: Runs, seconds: float) -> list[float]:
    """The layout is searched under the day's limit alone, and then gets its best modes for the night."""
    problem, values = wflo_mpi.load_problem(MODES), []
    for summary in searched(runs, "afterwards", MODES, {"noise.periods.night.limit_dba": 45}, seconds):
        evaluation = problem.evaluate(wflo_mpi.load_result(summary["folder"]).xy)
        values.append(evaluation.value if evaluation.feasible else -np.inf)
    return values


def measure(runs: Runs) -> str:
    rows = []
    for name, (project, keys, seconds, (figure, key)) in CASES.items():
        summaries = searched(runs, name, PROJECTS / f"{project}.yaml", keys, seconds)
        title = f"`{project}`" + "".join(f", with `{key}: {value}`" for key, value in keys.items())
        rows.append(row(title, figure, seconds, [summary[key] for summary in summaries]))
        if name == "modes":
            rows.append(
                row(f"{title}, with modes afterwards", figure, seconds, modes_afterwards(runs, seconds))
            )
    within = [summary["value"] for summary in searched(runs, "class_b", "horns_rev", CLASS_B, 5)]
    rows.append(row("`horns_rev` within class B, at an ambient 0.12", AEP[0], 5, within))
    return table(["Project", "Figure", "Seconds", "Median", "Seeds"], rows)
