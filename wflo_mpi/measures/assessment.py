"""The figures that only a final result shows, since each takes further evaluations of the farm."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from wflo_mpi.config.schema.cost import UncertaintySettings
from wflo_mpi.farm.wind import faster
from wflo_mpi.measures.measure import Findings, Measure, Project, Turbines
from wflo_mpi.measures.power import Power, mean_power

EXCEEDANCES = (50, 75, 90)  # percent


def assess(
    project: Project, power: Power, measures: Sequence[Measure], turbines: Turbines, found: Findings
) -> dict[str, Any]:
    """Further keys of the summary, for a layout of which the measures have `found` so much."""
    figures: dict[str, Any] = {}
    if len(project.farm.existing):
        alone_gwh = float(mean_power(power.models, turbines.xy, turbines.kinds)[0].sum()) * power.to_gwh
        waked_gwh = found.fields["efficiency"] * float(found.fields["turbine_gross_gwh"].sum())
        figures["external_wake_loss_gwh"] = alone_gwh - waked_gwh
    if (stated := project.config.uncertainty) and found.fields["aep_gwh"] > 0:
        kinds: list[type[Measure]] = [Power, *(type(measure) for measure in measures if measure.loses_energy)]
        figures |= _exceedances(project, stated, kinds, turbines, found)
    return figures


def _exceedances(
    project: Project,
    stated: UncertaintySettings,
    kinds: Sequence[type[Measure]],
    turbines: Turbines,
    found: Findings,
) -> dict[str, Any]:
    """The errors are independent and normal, so their squares add."""
    aep_gwh, efficiency, swing = found.fields["aep_gwh"], found.fields["efficiency"], 0.0
    # A whole deviation either way: a small step could meet a table's speed at the turbine's cut-out.
    if step := stated.wind_speed:
        low, high = (_aep_in_other_wind(project, kinds, turbines, 1 + side * step) for side in (-1, 1))
        swing = (high - low) / 2 / aep_gwh
    parts = {"wind_speed": abs(swing), "wakes": stated.wakes * abs(1 / efficiency - 1), "other": stated.other}
    total, net_gwh = float(np.linalg.norm(list(parts.values()))), project.fitness.net_share * aep_gwh
    return {
        **{
            f"p{chance}_gwh": net_gwh * max(1 - NormalDist().inv_cdf(chance / 100) * total, 0.0)
            for chance in EXCEEDANCES
        },
        "aep_uncertainty": parts | {"total": total},
        "speed_sensitivity": swing / step if step else None,
    }


def _aep_in_other_wind(
    project: Project, kinds: Sequence[type[Measure]], turbines: Turbines, factor: float
) -> float:
    other, found = (
        replace(project, farm=replace(project.farm, wind=faster(project.farm.wind, factor))),
        Findings(),
    )
    for kind in kinds:
        if measure := kind.of(other):
            measure.evaluate(turbines, found)
    return found.fields["aep_gwh"]
