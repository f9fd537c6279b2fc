"""A study's outcome in a few sentences, for its page and for the terminal."""

import math

from wflo_mpi.config.schema.config import Config
from wflo_mpi.plots.wording import counted, number, objective_name, percent, span
from wflo_mpi.study.comparison import Row, too_few_seeds
from wflo_mpi.study.plan import Study
from wflo_mpi.study.record import Measure
from wflo_mpi.study.result import StudyResult
from wflo_mpi.study.scaling import SHORTEST_TIMED

MOST_NAMES = 8


def cautions(study: Study, result: StudyResult) -> list[str]:
    """What a reader must know before trusting the numbers."""
    lines = []
    if result.remaining:
        lines.append(f"Only {len(result.runs):,} of {len(study.runs):,} runs have finished.")
    if failed := [row for row in result.runs if row["value"] is None]:
        lines.append(
            f"{len(failed):,} of {counted(len(result.runs), 'run')} found no feasible layout. "
            f"The first, {failed[0]['variant']} with seed {failed[0]['seed']}: {failed[0]['shortfall']}"
        )
    unequal = [row for row in result.comparisons if not row["equal_budget"]]
    if unequal and not result.speedup:  # which needs several budgets
        lines.append(
            f"The budgets differ in {counted(len(unequal), 'pair')} of variants, such as "
            f"{unequal[0]['variant']} and {unequal[0]['other']}. "
            f"For equal ones, set stop to {{evaluations: N}} or {{work: N}}."
        )
    intervals = {one.name: one.config.islands.interval for one in study.variants if _migrates(one.config)}
    if early := [
        row for row in result.runs if row.get("generations", math.inf) < intervals.get(row["variant"], 0)
    ]:
        lines.append(
            f"{counted(len(early), 'run')} ended before the first migration, such as {early[0]['variant']} "
            f"with seed {early[0]['seed']}."
        )
    return lines + too_few_seeds(study)


def _migrates(config: Config) -> bool:
    return config.islands.demes != 1 and config.islands.topology != "none"


def findings(measure: Measure, result: StudyResult) -> list[str]:
    if result.speedup:
        return [_speedup_finding(row) for row in result.speedup[:MOST_NAMES]]
    largest = {(row["variant"], row["mode"]): row for row in result.scaling}
    timed = largest | {(row["variant"], row["mode"]): row for row in result.scaling if row["speedup"]}
    fewest = min((row["ranks"] for row in result.scaling), default=1)
    lines = [_scaling_finding(row, fewest, len(result.variants) > 1) for row in timed.values()]
    return lines[:MOST_NAMES] + ([] if lines and len(result.variants) == 1 else _ranking(measure, result))


def _speedup_finding(row: Row) -> str:
    times = f"{row['bound'] or ''} {number(row['speedup'], 3)}".strip()
    return (
        f"{row['variant']}: one deme needs {times} times the work of each of these {row['demes']} to match "
        f"their median (95 % interval: {span(row['speedup_low'], row['speedup_high'], 3)})."
    )


def _scaling_finding(row: Row, fewest: int, is_named: bool) -> str:
    """Of the most ranks that had a core each."""
    opening = f"{row['mode'].capitalize()} scaling" + f" of {row['variant']}" * is_named
    if not row["speedup"] or row["ranks"] == fewest:
        return (
            f"{opening}: no speed-up was measured, which takes two rank counts with a core for each rank, "
            f"and runs of at least {SHORTEST_TIMED:g} s."
        )
    lost = percent(row["communication_share"] + row["waiting_share"], 0)
    return (
        f"{opening}: {counted(row['ranks'], 'rank')} give a speed-up of {number(row['speedup'], 3)} over "
        f"{fewest}, an efficiency of {percent(row['efficiency'], 0)}. "
        f"They spend {lost} of their time on messages and waiting."
    )


def _ranking(measure: Measure, result: StudyResult) -> list[str]:
    rows = [row for row in result.variants if row["median"] is not None]
    if not rows:
        return []
    best = max(rows, key=lambda row: measure.sign * row["median"])
    name, value = best["variant"], f"{number(best['median'])} {measure.unit}".strip()
    if len(result.variants) == 1:
        return [f"The median {objective_name(measure.name)} is {value}."]
    tied = [row["variant"] for row in rows if number(row["median"], 11) == number(best["median"], 11)]
    lines = [f"The best median {objective_name(measure.name)} is {value}, reached by {_listed(tied)}."]
    if not any(row["better"] for row in result.comparisons):
        return lines + ["No pair of variants differs significantly."] * bool(result.comparisons)
    rivals = {
        row["other" if row["variant"] == name else "variant"]: row["better"]
        for row in result.comparisons
        if name in (row["variant"], row["other"])
    }
    for opening, names in (
        (f"{name} is significantly better than", [r for r, better in rivals.items() if better == name]),
        (f"{name} is significantly worse than", [r for r, better in rivals.items() if better == r]),
        (
            f"{name} does not differ significantly from",
            [r for r, b in rivals.items() if b is None],
        ),
    ):
        if names:
            lines.append(f"{opening}: {_listed(names)}.")
    return lines


def _listed(names: list[str]) -> str:
    more = len(names) - MOST_NAMES
    return "; ".join(names[:MOST_NAMES]) + (f"; and {more:,} more" if more > 0 else "")
