"""Honest gains: a search exploits the gaps between modelled directions, so its result is scored there."""

import math
from typing import Any

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.measures.evaluator import KEY
from wflo_mpi.problem.problem import Problem

MOST_OVERSTATED = 0.005  # of the AEP
LEAST_GAIN = 0.001  # a smaller gain over the start is not worth a warning


def gain_figures(problem: Problem, xy: Floats2, kinds: Ints | None = None) -> dict[str, Any]:
    """The keys of the summary that set a layout beside the start, and both beside unseen directions."""
    figures: dict[str, Any] = {"unseen_aep_gwh": problem.unseen_aep(xy, kinds) if len(xy) else None}
    if (start := problem.farm.start) is not None:
        exact = problem.evaluate(start, problem.farm.start_kinds)
        figures |= {
            "start_value": exact.value if math.isfinite(exact.value) else None,  # as JSON has no NaN
            "start_turbines": exact.turbines,
            "start_feasible": exact.feasible,
            "start_aep_gwh": exact.aep_gwh,
            "start_unseen_aep_gwh": problem.unseen_aep(start, problem.farm.start_kinds),
        }
        if problem.evaluator:  # a value by another model is no yardstick
            figures[f"start_{KEY}"] = exact.figures.get(KEY)
            figures["start_value"] = figures["start_value"] if KEY in exact.figures else None
        if (before := exact.model_aep_gwh) and len(xy):
            after = problem.evaluate(xy, kinds).model_aep_gwh
            figures["start_model_aep_gwh"] = before
            figures["model_gain"] = {name: after[name] / aep - 1 for name, aep in before.items() if aep}
    return {key: value for key, value in figures.items() if value is not None}


def gain(summary: dict[str, Any], key: str) -> float | None:
    """Over the start, as a share of it."""
    start = summary.get(f"start_{key}")
    return summary[key] / start - 1 if start else None


def overstatement(summary: dict[str, Any]) -> str | None:
    """A warning, if the figures on modelled and on unseen directions part."""
    if not summary.get("unseen_aep_gwh"):
        return None
    excess = summary["aep_gwh"] / summary["unseen_aep_gwh"] - 1
    modelled, unseen = gain(summary, "aep_gwh") or 0.0, gain(summary, "unseen_aep_gwh") or 0.0
    if excess <= MOST_OVERSTATED and not (modelled > LEAST_GAIN and unseen < modelled / 2):
        return None
    return (
        f"the layout yields {summary['aep_gwh']:.3f} GWh on the modelled directions, but "
        f"{summary['unseen_aep_gwh']:.3f} GWh on those in between. Part of its gain comes from the gaps "
        "between directions: trust the second figure, and raise wind.directions"
    )
