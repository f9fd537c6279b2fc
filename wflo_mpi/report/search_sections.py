"""The sections of a run's report that describe the search."""

import shlex
from functools import partial
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.config.operators import settings_in_use
from wflo_mpi.islands.migration.topology import grid_columns
from wflo_mpi.plots import charts
from wflo_mpi.plots import search as search_plots
from wflo_mpi.plots.wording import MISSING, counted, number, percent, without_paths
from wflo_mpi.report.blocks import Block, Code, Plot, Text, TextTable, yaml_block
from wflo_mpi.store.result import Result

HALF = (5.0, 4.0)
MOST_OPEN_ROWS, MOST_NAMED = 16, 8


def diagnostics(result: Result) -> dict[str, list[Block]]:
    summary = result.summary
    facts = (
        f"The {result.config.layout.genome} genome, with seed {summary['seed']}: "
        f"{counted(summary['demes'], 'deme')} on {counted(summary['ranks'], 'rank')} made "
        f"{counted(summary['generations'], 'generation')} in {number(summary['search_seconds'], 3)} s."
    )
    return {
        "Search": [Text(facts), *progress(result)],
        "Demes": [_deme_settings(result), *_lineage(result)],
        "Migration and time": migration(result) + time_split(result),
    }


def progress(result: Result) -> list[Block]:
    if not len(result.history):
        return []
    summary, objective = result.summary, result.problem.objectives[0]
    totals = (
        f"{counted(summary['evaluations'], 'whole layout')} and {counted(summary['moves'], 'single move')}"
    )
    blocks: list[Block] = [Text(f"The demes scored {totals}. Stopped by: {summary['stopped_by']}.")]
    caption = "How far the best layout of each deme is from feasible. A missing turbine counts 1."
    if np.isfinite(values := result.history["value"]).any():
        caption = "The best feasible layout of each deme so far, as the search estimates it."
        last = objective.sign * np.nanmin(objective.sign * values)
        if summary["value"] and abs(error := (last - summary["value"]) / abs(summary["value"])) > 1e-4:
            side = "above" if error > 0 else "below"
            caption += f" The estimate ends {percent(abs(error), 2)} {side} the exact value."
    draw = partial(search_plots.draw_convergence, history=result.history, objective=objective)
    blocks.append(Plot("convergence", caption, draw, HALF))
    caption = "Diversity within each deme: 0 when all members are one layout, 1 when they share no position."
    blocks.append(
        Plot("diversity", caption, partial(search_plots.draw_diversity, history=result.history), HALF)
    )
    if len(result.problem.objectives) > 1 and len(fronts := result.front_history):
        x, y = fronts["generation"][:, None], fronts["hypervolume"][:, None]
        draw = partial(search_plots.draw_deme_curves, x=x, y=y, name="Hypervolume", zoom=True)
        blocks.append(
            Plot("hypervolume", "The hypervolume of the front of all demes together.", draw, (10, 3))
        )
    return blocks


def _deme_settings(result: Result) -> TextTable:
    alike: dict[tuple[str, ...], list[int]] = {}
    for index, entry in enumerate(result.deme_settings):
        settings = settings_in_use(entry, result.config.layout.genome)
        own = [_in_words(settings.pop(key, None)) for key in ("algorithm", "selection", "mutation")]
        alike.setdefault((*own, _in_words(settings)), []).append(index)
    header = ("Demes", "Algorithm", "Selection", "Mutation", "Other settings")
    rows = [(_some(indices), *cells) for cells, indices in alike.items()]
    return TextTable(
        "Each deme's settings. Demes count from 0.", header, rows, range(5), len(rows) > MOST_OPEN_ROWS
    )


def _in_words(settings: Any) -> str:
    if not isinstance(settings, dict):
        return MISSING if settings is None else str(settings)
    method = settings.get("method")
    shown = [
        f"{key} ({_in_words(value)})" if isinstance(value, dict) else f"{key} {value}"
        for key, value in settings.items()
        if value is not None and key != "method"
    ]
    return ", ".join([str(method)] * (method is not None) + shown) or MISSING


def _some(indices: list[int]) -> str:
    more = len(indices) - MOST_NAMED
    return ", ".join(map(str, indices[:MOST_NAMED])) + f" and {more:,} more" * (more > 0)


def _lineage(result: Result) -> list[Block]:
    if not (deeds := result.lineage):
        return []
    makers = sorted({deed["deme"] for deed in deeds})
    whose = f"demes {', '.join(map(str, makers))}" if len(makers) > 1 else f"deme {makers[0]} alone"
    caption = (
        "The steps that led to the result. Where the deme changes, a migrant carried the work on. "
        "Of a long line, only the first and the latest steps are kept."
    )
    rows = [(number(deed["generation"]), str(deed["deme"]), deed["deed"]) for deed in deeds]
    return [
        Text(f"The result holds the work of {whose}."),
        TextTable(caption, ("Generation", "Deme", "Step"), rows, (2,), len(rows) > MOST_OPEN_ROWS),
    ]


def migration(result: Result) -> list[Block]:
    edges, islands, demes = result.edges, result.config.islands, result.summary["demes"]
    if not len(edges) or not edges["sent"].any():
        return [Text("No migrants have moved between demes.")]
    sent, survived = int(edges["sent"].sum()), int(edges["survived"].sum())
    topology = "the config's own edges" if islands.edges is not None else islands.topology
    caption = (
        f"Topology: {topology}, every {counted(islands.interval, 'generation')}. "
        f"Of {counted(sent, 'migrant')}, {number(int(edges['accepted'].sum()))} were taken in and "
        f"{number(survived)} ({percent(survived / sent)}) survived until the next migration."
    )
    pairs = np.column_stack([edges["source"], edges["target"]]).astype(np.int64)
    if (pairs < 0).any():  # a large, fully connected archipelago keeps totals for each target only
        draw = partial(search_plots.draw_arrivals, demes=edges["target"], survivors=edges["survived"])
    else:
        places = _places(demes, islands.edges is None and islands.topology in ("grid", "torus"))
        draw = partial(search_plots.draw_topology, places=places, edges=pairs, survivors=edges["survived"])
    return [Plot("topology", caption, draw, HALF)]


def _places(demes: int, in_rows: bool) -> Floats2:
    if in_rows and demes > 2:
        rows, columns = np.divmod(np.arange(demes), grid_columns(demes))
        return np.column_stack([columns, -rows]).astype(float)
    angles = 2 * np.pi * np.arange(demes) / demes - (np.pi / 2 if demes == 2 else 0)
    return np.column_stack([np.sin(angles), np.cos(angles)])


def time_split(result: Result) -> list[Block]:
    seconds = np.array([result.seconds[part] for part in charts.TIME_PART_NAMES])
    if not seconds.any():
        return []
    draw = partial(search_plots.draw_seconds, seconds=seconds)
    return [Plot("time_split", "Where a rank spent its time, on average.", draw, HALF)]


def provenance(result: Result) -> list[Block]:
    origin = result.provenance
    summary, notes = result.summary, []
    if result._is_run and result.config.islands.asynchronous:
        notes.append(Text("Migration was asynchronous, so a repeat gives another layout."))
    elif summary.get("stopped_by") == "seconds":
        notes.append(Text("The clock ended this run, so a repeat stops at another point of the same search."))
    commands = [shlex.join(without_paths(shlex.split(command))) for command in origin["commands"]]
    return [
        Code("The command" + ", and those that resumed it" * (len(commands) > 1), "\n".join(commands)),
        *notes,
        TextTable(
            f"Written on {origin['host']} at {origin['written']}.",
            ("Software", "Version"),
            [(name, str(version)) for name, version in origin["versions"].items()],
            (0, 1),
        ),
        yaml_block("The resolved config", result.config.model_dump(mode="json", exclude_none=True), True),
    ]
