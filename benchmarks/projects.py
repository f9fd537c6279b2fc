"""The default search on whole projects, under a time limit."""

import statistics
from typing import Any

import numpy as np
from runs import DATA, Runs, in_millions, read_layout, table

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
    "onshore": ("onshore", {}, 30, NPV),
    "modes": ("onshore_modes", {}, 15, NPV),
    "afterwards": ("onshore_modes", {"noise.periods.night.limit_dba": 45}, 15, NPV),
    "permit": ("onshore_permit", {}, 30, NPV),
    "class_b": ("horns_rev", CLASS_B, 5, AEP),
}
REMARKS = {"afterwards": ", with modes afterwards", "class_b": " within class B, at an ambient 0.12"}


def row(name: str, figure: str, seconds: float, values: list[float]) -> list[str]:
    median, *each = (f"{in_millions(value):,.2f}" for value in (statistics.median(values), *values))
    return [name, figure, f"{seconds:g}", median, ", ".join(each)]


def modes_afterwards(summary: dict[str, Any]) -> float:
    """A layout that was searched under the day's limit alone gets its best modes for the night."""
    evaluation = wflo_mpi.load_problem(MODES).evaluate(read_layout(summary["folder"] / "layout.csv"))
    return evaluation.value if evaluation.feasible else -np.inf


def measure(runs: Runs) -> str:
    searches = {}
    for name, (project, keys, seconds, _) in CASES.items():
        config = project if project == "horns_rev" else PROJECTS / f"{project}.yaml"
        searches[name] = config, keys | {"stop": {"seconds": runs.share * seconds}}
    rows = []
    for name, summaries in runs.search(searches).items():
        project, keys, seconds, (figure, key) = CASES[name]
        remark = REMARKS.get(name) or "".join(f", with `{key}: {value}`" for key, value in keys.items())
        values = [modes_afterwards(one) if name == "afterwards" else one[key] for one in summaries]
        rows.append(row(f"`{project}`{remark}", figure, seconds, values))
    return table(["Project", "Figure", "Seconds", "Median", "Seeds"], rows)
