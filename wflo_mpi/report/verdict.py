"""What a reader wants first: the energy, the gain, and how close each constraint is."""

from wflo_mpi.geometry.spacing import TOLERANCE_M
from wflo_mpi.plots.layouts import Panel
from wflo_mpi.plots.wording import (
    capitalised,
    counted,
    edge_of_range,
    energy,
    is_money,
    money,
    number,
    objective_name,
    percent,
)
from wflo_mpi.problem.description import speed_text
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.objectives import OBJECTIVES
from wflo_mpi.report.blocks import Block, Card, Cards, Items, Text, TextTable
from wflo_mpi.report.tables import hub_speeds
from wflo_mpi.store.result import Result

UNFINISHED = {
    "running": "This run has not finished: it is running, or was killed. This is its latest checkpoint.",
    "signal": "This run was interrupted. This is its best layout so far; --resume continues the search.",
}
# By a word of its key, the unit of a margin that is not in metres.
MARGIN_UNITS = {
    "noise": "dB",
    "hours_per_year": "h",
    "minutes_per_day": "min",
    "max_capacity_mw": "MW",
    "turbulence_class": "%",
    **dict.fromkeys(("budget", "min_capacity_factor", "rasters", "max_grade"), ""),
}


def verdict(result: Result, start: Panel | None) -> list[Block]:
    summary = result.summary
    blocks: list[Block] = []
    if summary.get("stopped_by") in UNFINISHED:
        blocks.append(Text(UNFINISHED[summary["stopped_by"]], alert=True))
    if not summary["feasible"] and not result._is_run:
        blocks.append(Items("This layout is not feasible.", result.evaluation.violations, alert=True))
    elif not summary["feasible"]:
        blocks.append(
            Text(
                f"No feasible layout was found. {result.problem.shortfall(result.xy, result.kinds)}",
                alert=True,
            )
        )
    if not len(result.xy):
        return blocks
    evaluation = result.evaluation
    blocks.append(Cards([*_energy_cards(result, evaluation, start), *_other_cards(result, evaluation)]))
    edge = edge_of_range(evaluation.turbines, *result.config.layout.count_range())
    if edge and result._is_run and summary["feasible"]:
        blocks.append(Text(edge, alert=True))
    if start and not start.evaluation.feasible:
        blocks.append(Text(f"The starting layout is not feasible: {'; '.join(start.evaluation.violations)}."))
    if doubts := result.provenance.get("warnings"):
        blocks.append(
            Items("Warnings about the input. Read them before you trust the figures.", doubts, alert=True)
        )
    return [*blocks, *_unseen_directions(result), _margins(evaluation)]


def _energy_cards(result: Result, evaluation: Evaluation, start: Panel | None) -> list[Card]:
    before = start.evaluation if start else None
    factor, turbines = evaluation.capacity_factor, counted(evaluation.turbines, "turbine")
    hubs = sorted({result.farm.types[kind].hub_height for kind in evaluation.kinds})
    cards = [
        Card(
            "Net AEP",
            energy(evaluation.net_aep_gwh),
            "after wakes"
            + " and other losses" * (evaluation.net_share < 1 or bool(evaluation.turbine_losses_gwh)),
        ),
        Card("Gross AEP", energy(evaluation.gross_aep_gwh), "before wakes and losses"),
        Card(
            "Wake loss",
            percent(evaluation.wake_loss, 2),
            f"from {percent(before.wake_loss, 2)}" if before else "",
        ),
        Card("Turbines", number(evaluation.turbines), "with no rated power"),
        Card(
            "Mean wind speed",
            speed_text(float(hub_speeds(result).mean())),
            f"at {' and '.join(f'{hub:g}' for hub in hubs)} m",
        ),
    ]
    if factor is not None:
        note = f"{turbines}, net capacity factor {percent(factor * evaluation.net_share)}"
        cards[3] = Card("Installed power", f"{number(evaluation.capacity_mw, 5)} MW", note)
    if p90 := evaluation.summary().get("p90_gwh"):
        cards.insert(1, Card("P90", energy(p90), "net, exceeded with a chance of 90 %"))
    if (judged := evaluation.figures.get("evaluator_aep_gwh")) is not None and result.config.evaluator:
        note = f"by {result.config.evaluator.name}, before fixed losses"
        cards.insert(0, Card("Evaluator's AEP", energy(judged), note))
    if before and before.aep_gwh > 0:
        share = percent(evaluation.aep_gwh / before.aep_gwh - 1, 2, signed=True)
        counts = f", with {before.turbines} turbines and not {evaluation.turbines}" * (
            before.turbines != evaluation.turbines
        )
        cards.append(Card("Gain over the start", share, f"in AEP, from {energy(before.net_aep_gwh)}{counts}"))
    return cards


def _other_cards(result: Result, evaluation: Evaluation) -> list[Card]:
    """The other objectives, and the noise and costs that the config models."""
    known = {item.key: item for item in (*OBJECTIVES.values(), *result.problem.objectives)}
    cards = []
    for key, value in evaluation.values.items():
        if key not in ("aep_gwh", "mean_power_kw", "turbines"):
            item = known[key]
            notes = [item.unit, "objective" if item.name in result.config.objectives else ""]
            shown = (
                money(value)
                if is_money(key)
                else number(value, 4 if key in ("noise_dba", "cable_length_m") else 6)
            )
            cards.append(Card(capitalised(objective_name(item.name)), shown, ", ".join(filter(None, notes))))
    return cards


def _unseen_directions(result: Result) -> list[Block]:
    unseen, start_unseen = (result.summary.get(key) for key in ("unseen_aep_gwh", "start_unseen_aep_gwh"))
    if unseen is None:
        return []
    gain = f", a gain of {percent(unseen / start_unseen - 1, 2, signed=True)}" if start_unseen else ""
    return [
        Text(f"Between the modelled wind directions, the AEP before fixed losses is {energy(unseen)}{gain}.")
    ]


def _margins(evaluation: Evaluation) -> TextTable:
    rows = []
    for name, margin in evaluation.margins.items():
        unit = next((MARGIN_UNITS[word] for word in name.split(".") if word in MARGIN_UNITS), "m")
        margin *= 100 if unit == "%" else 1
        shown = number(round(margin, 3) if unit in ("m", "dB", "%") else margin, 4)
        shown = money(margin) if name == "constraints.budget" else shown
        broken = margin < (-TOLERANCE_M if unit == "m" else 0)
        rows.append((name, f"{shown} {unit}".strip(), "broken" if broken else "met"))
    return TextTable(
        "The room left on each constraint, where it is tightest.",
        ("Constraint", "Margin", "State"),
        rows,
        (0, 2),
    )
