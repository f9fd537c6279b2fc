"""Scenarios side by side, each against the first. All is as their folders hold it: nothing is evaluated."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from wflo_mpi.errors import InputError
from wflo_mpi.farm.farm import Farm
from wflo_mpi.plots.wording import MISSING, counted, figure, heading, label, percent, without_paths
from wflo_mpi.problem.objectives import RUN_KEYS
from wflo_mpi.report.blocks import Block, Items, Page, Text, TextTable
from wflo_mpi.report.moves import MOVED, NEW, REMOVED, RETYPED, STAYS, Move, moves, share_names
from wflo_mpi.store.farm_data import leaves
from wflo_mpi.store.folder import load_result
from wflo_mpi.store.result import UNFINISHED, Result
from wflo_mpi.store.resuming import SEARCH_KEYS, changed_parts

FIRST = (
    "turbines",
    "evaluator_aep_gwh",
    "net_aep_gwh",
    "p50_gwh",
    "p75_gwh",
    "p90_gwh",
    "aep_gwh",
    "wake_loss",
    "npv",
    "lcoe",
)
LEFT_OUT = {"value", "mean_power_kw", "efficiency", "speed_sensitivity", *RUN_KEYS} - {*FIRST}


class Scenario(NamedTuple):
    name: str
    result: Result


def load_scenarios(folders: Sequence[Path]) -> list[Scenario]:
    """Each is named by as few of its path's last parts as tell it from the others."""
    paths, scenarios = [folder.resolve().parts[1:] for folder in folders], []
    for folder, parts in zip(folders, paths, strict=True):
        if not len((result := load_result(folder)).xy):
            raise InputError(f"{folder}: the run has no layout yet")
        if result.summary["feasible"] is None:  # loading could not evaluate it, and this says why
            result.summary.update(result.evaluation.summary())
        others, depth = [other for other in paths if other != parts], 1
        while any(other[-depth:] == parts[-depth:] for other in others):
            depth += 1
        scenarios.append(Scenario("/".join(parts[-depth:]), result))
    return scenarios


def comparison(
    scenarios: Sequence[Scenario], draw: Callable[[str, Farm, list[Move]], Block] | None = None
) -> Page:
    """With maps, if there is a way to `draw` them."""
    first, *others = scenarios
    sections = {"Figures": [*_alerts(scenarios), _figures(scenarios)], "Config": _settings(scenarios)}
    for number, other in enumerate(others, 1):
        found = moves(first.result, other.result)
        sections[f"From {first.name} to {other.name}"] = [
            Text(_in_short(found, share_names(first.result, other.result))),
            *([draw(f"moves_{number}", other.result.farm, found)] if draw else []),
            *_move_table(found),
        ]
    return Page("Comparison of layouts", " · ".join(name for name, _ in scenarios), sections)


def _alerts(scenarios: Sequence[Scenario]) -> Iterator[Block]:
    for name, result in scenarios:
        if result.summary.get("stopped_by") in UNFINISHED:
            yield Text(f"{name} has not finished; this is its best layout so far.", alert=True)
        if not result.summary["feasible"]:
            yield Items(f"{name} is not feasible.", result.summary["violations"], alert=True)


def _figures(scenarios: Sequence[Scenario]) -> TextTable:
    summaries = [result.summary for _, result in scenarios]
    keys = {
        key: None
        for summary in summaries
        for key in (*FIRST, *summary)
        if type(summary.get(key)) in (int, float) and key not in LEFT_OUT and not key.startswith("start_")
    }
    header, rows = ["Figure", scenarios[0].name], [["Feasible", _yes(summaries[0]["feasible"])]]
    for (name, _), summary in zip(scenarios[1:], summaries[1:], strict=True):
        header += [name, "Difference"]
        rows[0] += [_yes(summary["feasible"]), ""]
    for key in sorted(keys, key=lambda key: (*FIRST, key).index(key)):
        # Without fixed losses, a summary states no net AEP.
        base, *values = (one.get(key, one["aep_gwh"] if key == "net_aep_gwh" else None) for one in summaries)
        if any((base, *values)):
            cells = (cell for value in values for cell in (figure(key, value), _change(key, base, value)))
            rows.append([heading(key), figure(key, base), *cells])
    return TextTable(f"Each difference is from {scenarios[0].name}.", header, rows)


def _yes(truth: bool) -> str:
    return "yes" if truth else "no"


def _change(key: str, base: float | None, value: float | None) -> str:
    if base is None or value is None or abs(value - base) <= 1e-9 * abs(base):
        return ""
    change = "+" * (value > base) + figure(key, value - base)
    if change.endswith("%"):
        return change.replace("%", "points")
    is_amount = base > 0 and not key.endswith(("_dba", "bearing", "turbines"))
    return f"{change} ({percent(value / base - 1, 2, signed=True)})" if is_amount else change


def _settings(scenarios: Sequence[Scenario]) -> list[Block]:
    """How a search was run is no difference between it and a layout that was only evaluated."""
    results = [result for _, result in scenarios]
    left_out = set() if all(result._is_run for result in results) else SEARCH_KEYS

    def settings(result: Result, **options: bool) -> dict[str, Any]:
        dumped = result.config.model_dump(mode="json", exclude=left_out, **options)  # type: ignore[arg-type]
        return {key: value for key, value in leaves(without_paths(dumped)) if value not in (None, [])}

    every = [settings(result) for result in results]
    stated = {key: None for result in results for key in settings(result, exclude_defaults=True)}
    rows = [
        (key, *(_shown(one.get(key)) for one in every))
        for key in sorted(stated, key=lambda key: key.partition(".")[0])
        if any(one.get(key) != every[0].get(key) for one in every)
    ]
    header = ("Key", *(name for name, _ in scenarios))
    table = TextTable("The keys that differ.", header, rows, range(len(header)))
    blocks: list[Block] = [table if rows else Text("No key differs.")]
    for name, result in scenarios[1:]:  # a file can change and keep its name
        parts = changed_parts(results[0].farm, result.farm, results[0]._is_older)
        if subjects := dict.fromkeys(part.replace("_", ".").partition(".")[0] for part in parts):
            blocks.append(Text(f"The input data of {name} differs in: {', '.join(subjects)}."))
    return blocks


def _shown(value: Any) -> str:
    if value is None:
        return MISSING
    return label(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False), 80)


def _in_short(found: list[Move], by_name: bool) -> str:
    counts, longest = Counter(move.change for move in found), max(found, key=lambda move: move.metres)
    words = {MOVED: "moved", RETYPED: "changed only in type", NEW: "new", REMOVED: "removed"}
    parts = [f"{counts[change]:,} {word}" for change, word in words.items() if counts[change]]
    text = f"{', '.join([counted(counts[STAYS], 'turbine') + ' unchanged', *parts])}."
    if counts[MOVED]:
        text += f" The longest move is that of {longest.name}: {longest.metres:,.1f} m."
    return text + " The layouts share no names, so turbines are paired by nearness." * (not by_name)


def _move_table(found: list[Move]) -> list[Block]:
    rows = [
        (
            *(move.name, move.change),
            *((f"{move.metres:,.1f}", str(move.bearing)) if move.change == MOVED else ("", "")),
            *(f"{place:.1f}" for place in move.path[1]),
            move.note,
        )
        for move in sorted(found, key=lambda move: -move.metres)
        if move.change != STAYS
    ]
    header = ("Turbine", "Change", "Moved (m)", "Bearing (°)", "East (m)", "North (m)", "Note")
    shown = len(header) - (not any(row[-1] for row in rows))
    caption = "The turbines that changed, and where they stand. Bearings are from the map's north."
    return [TextTable(caption, header[:shown], [row[:shown] for row in rows], (0, 1, 6))] if rows else []
