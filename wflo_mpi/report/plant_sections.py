"""The sections of a run's report that a client reads: energy, cost, and what was assumed."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from wflo_mpi.farm.cables import Network
from wflo_mpi.measures.assessment import EXCEEDANCES
from wflo_mpi.plots.wording import (
    capitalised,
    counted,
    figure,
    heading,
    money,
    number,
    percent,
    without_paths,
)
from wflo_mpi.problem.description import describe
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.report.blocks import Block, Items, Text, TextTable
from wflo_mpi.report.tables import hub_speeds
from wflo_mpi.store.result import Result

PART_NAMES = {
    "turbine_cost": "Turbines",
    "foundation_cost": "Foundations",
    "position_cost": "Other costs of the turbines' places",
    "cable_cost": "Cables",
    "road_cost": "Roads",
    "operating_cost": "Operation, at its present value",
    "fixed_cost": "Fixed investment",
}
LOSS_NAMES = {
    "noise_loss_gwh": "Quieter modes",
    "flicker_loss_gwh": "Stops for flicker",
    "export_loss_gwh": "The export limit",
}
PART_COLUMNS = {
    "turbines": "Turbines",
    "capacity_mw": "Power (MW)",
    "aep_gwh": "AEP (GWh)",
    "wake_loss": "Wake loss",
    "cost": "Cost",
    "lcoe": "LCOE (per MWh)",
}
NOT_MODELLED = (
    "Wakes follow an engineering model, over flat ground and with no blockage.",
    "Loads are not computed. The turbine's maker must confirm that it suits its place.",
    "The wind is taken as given, with no long-term correction.",
)


def energy_blocks(result: Result) -> list[Block]:
    evaluation = result.evaluation
    left = evaluation.gross_aep_gwh
    rows = [("Gross AEP", "", f"{left:,.3f}")]
    summary, lost = evaluation.summary(), {"Wakes": evaluation.wake_loss * left}
    if (external := summary.get("external_wake_loss_gwh")) is not None:
        lost = {"Wakes of the farm itself": lost["Wakes"] - external, "Wakes of existing turbines": external}
    lost |= {
        LOSS_NAMES.get(key, heading(key.removesuffix("_loss_gwh"))): gwh
        for key, gwh in evaluation.figures.items()
        if key.endswith("_loss_gwh")
    }
    for name, gwh in lost.items():
        rows.append((name, percent(gwh / left if left else 0.0, 2), f"{0.0 - gwh:,.3f}"))
        left -= gwh
    for name, loss in result.config.losses.items():
        rows.append((capitalised(name.replace("_", " ")), percent(loss, 2), f"{-loss * left:,.3f}"))
        left *= 1 - loss
    rows.append(("Net AEP", "", f"{left:,.3f}"))
    caption = "Each loss is a share of what the one before leaves."
    if not result.config.losses:
        caption += " The config states no others, such as availability or electrical losses."
    blocks: list[Block] = [TextTable(caption, ("Annual energy", "Loss", "GWh"), rows)]
    if evaluation.existing_loss_gwh is not None and evaluation.existing_aep_gwh:
        share = evaluation.existing_loss_gwh / (evaluation.existing_loss_gwh + evaluation.existing_aep_gwh)
        taken = f"{evaluation.existing_loss_gwh:,.3f} GWh a year, or {percent(share, 2)},"
        blocks.append(
            Text(f"The new turbines take {taken} from the existing ones. That is not deducted above.")
        )
    if evaluation.model_aep_gwh:
        models = [(name, f"{aep:,.3f}") for name, aep in evaluation.model_aep_gwh.items()]
        blocks.append(
            TextTable(
                "The wake loss is the mean of these models'.", ("Wake model", "AEP after wakes (GWh)"), models
            )
        )
    blocks += _uncertainty(result, summary)
    return blocks + _parts("Zone", evaluation.zones) + _parts("Type", evaluation.types)


def _uncertainty(result: Result, summary: dict[str, Any]) -> list[Block]:
    if not (stated := result.config.uncertainty) or not (parts := summary.get("aep_uncertainty")):
        return []
    rows = [
        ("Wind speed", f"{percent(stated.wind_speed)} of the speed", percent(parts["wind_speed"], 2)),
        ("Wakes", f"{percent(stated.wakes)} of the wake loss", percent(parts["wakes"], 2)),
        ("Other", f"{percent(stated.other)} of the AEP", percent(parts["other"], 2)),
        ("Together", "", percent(parts["total"], 2)),
    ]
    caption = "Standard deviations, taken as independent and normal."
    if sensitivity := summary.get("speed_sensitivity"):
        caption += f" 1 % more wind gives this farm {sensitivity:+.2f} % in energy."
    levels = [(f"P{chance}", f"{summary[f'p{chance}_gwh']:,.3f}") for chance in EXCEEDANCES]
    return [
        TextTable(caption, ("Uncertainty", "As stated", "Of the AEP"), rows),
        TextTable("The net AEP that is exceeded with each probability.", ("Level", "GWh"), levels),
    ]


def _parts(kind: str, parts: dict[str, dict[str, Any]]) -> list[Block]:
    if len(parts) < 2:
        return []
    keys = [key for key in PART_COLUMNS if any(figures.get(key) is not None for figures in parts.values())]
    shown: dict[str, Any] = {"wake_loss": percent, "cost": money}
    rows = [
        (name, *(shown.get(key, number)(figures.get(key)) for key in keys)) for name, figures in parts.items()
    ]
    return [
        TextTable(
            f"Each {kind.lower()}, in the wakes of all.", (kind, *map(PART_COLUMNS.__getitem__, keys)), rows
        )
    ]


def cost_blocks(result: Result) -> list[Block]:
    evaluation, blocks = result.evaluation, list[Block]()
    if result.problem.fitness.priced:
        total = sum(evaluation.costs.values())
        rows = [
            (PART_NAMES.get(part, heading(part)), money(cost), percent(cost / total))
            for part, cost in evaluation.costs.items()
            if cost
        ]
        caption = "In the currency of the config's prices."
        blocks += [TextTable(caption, ("Part", "Cost", "Share"), [*rows, ("Total", money(total), "")])]
        blocks += [Text(_what_cost_means(result, evaluation))]
    elif {"cost", "cost_per_power"} & evaluation.values.keys():
        blocks += [
            Text("The config states no prices, so cost is Mosetti's formula, in units of one turbine.")
        ]
    return blocks + ([_cables(evaluation.network)] if evaluation.network else [])


def _what_cost_means(result: Result, evaluation: Evaluation) -> str:
    cost = result.config.cost
    sentences = [
        "Cost is the sum of the parts above, and of nothing else: no tax, inflation or decommissioning."
    ]
    if cost.lifetime_years:
        sentences.append(
            f"The investment is paid at the start. Operation and energy count at the end of each of "
            f"{counted(cost.lifetime_years, 'year')}, discounted by {percent(cost.discount_rate, 2)} a year. "
            "LCOE is the cost divided by the discounted net energy."
        )
    if cost.energy_price:
        sentences.append(f"NPV is that energy at {number(cost.energy_price)} per MWh, less the cost.")
    if cost.cable_per_m and not evaluation.network:
        sentences.append(
            "Cables are priced as the shortest tree of straight lines, which a real network exceeds."
        )
    return " ".join(sentences)


def _cables(network: Network) -> TextTable:
    rows = []
    for kind in np.unique(network.kind):
        own, cable = network.kind == kind, network.types[kind]
        length, cost = network.length_m[own].sum(), network.cost[own].sum()
        rows.append(
            (cable.name, str(cable.turbines), number(cable.price_per_m), f"{length / 1e3:,.2f}", money(cost))
        )
    feeders = counted(int((network.parent < 0).sum()), "feeder")
    return TextTable(
        f"The collection network has {feeders} at {counted(len(network.substations), 'substation')}.",
        ("Cable", "Most turbines", "Price per m", "Length (km)", "Cost"),
        rows,
    )


def assumptions(result: Result) -> list[Block]:
    header, read = ("Subject", "Item", "Value"), result.provenance.get("inputs", {})
    facts = describe(result.problem)
    facts = {capitalised(subject): own | read.get(subject, {}) for subject, own in facts.items()}
    files = {source: own for source, own in read.items() if capitalised(source) not in facts}
    blocks: list[Block] = [TextTable("What the input came to.", header, _rows(facts.items()), (0, 1, 2))]
    blocks += [_hubs(result)] if len(result.xy) else []
    if files:
        named = [(without_paths(source), own) for source, own in files.items()]
        blocks.append(
            TextTable("How each file was read", ("File", *header[1:]), _rows(named), (0, 1, 2), folded=True)
        )
    if "warnings" not in result.provenance:
        blocks.append(
            Text("This run did not keep the warnings about its input; `wflo-mpi check` shows them.")
        )
    return [*blocks, Items("Confirm a final layout in your yield tool.", NOT_MODELLED)]


def _hubs(result: Result) -> TextTable:
    speeds, rows = hub_speeds(result), []
    for kind in np.unique(result.kinds):
        one, own = result.farm.types[kind], result.kinds == kind
        name = (
            result.farm.type_names[kind] if result.farm.type_names else without_paths(one.name) or "Turbine"
        )
        air = f"{one.air_density:.3f}" if one.air_density else "as its curve"
        wind = figure("mean_wind_ms", speeds[own].mean())
        rows.append((name, str(own.sum()), f"{one.hub_height:g}", wind, air))
    header = ("Type", "Turbines", "Hub (m)", "Mean wind (m/s)", "Air density (kg/m³)")
    return TextTable("The wind at each type's hub, over the layout's places and without wakes.", header, rows)


def _rows(facts: Iterable[tuple[str, dict[str, str]]]) -> list[tuple[str, str, str]]:
    return [
        (subject * (place == 0), name, fact)
        for subject, own in facts
        for place, (name, fact) in enumerate(own.items())
    ]
