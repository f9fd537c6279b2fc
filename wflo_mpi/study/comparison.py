"""The statistics of a study: a row for each variant, and one for each pair that is tested."""

import itertools
from typing import Any

import numpy as np

from wflo_mpi.config.schema.run import StopSettings
from wflo_mpi.plots.wording import counted
from wflo_mpi.study.plan import Study
from wflo_mpi.study.record import Measure, Record, scores
from wflo_mpi.study.statistics import (
    SIGNIFICANCE,
    TESTS,
    TIE,
    censored_median,
    describe,
    holm,
    least_p_value,
    wins_ties_losses,
)

Row = dict[str, Any]
Samples = list[dict[int, Record]]  # for each variant, its finished runs by seed
BUDGETS = ("evaluations", "work")
BUDGET_TOLERANCE = 0.02  # a deme stops at the last whole generation that it can afford
COMPARISON_COLUMNS = (
    *("variant", "other", "median", "other_median", "difference", "test"),
    *("p_value", "p_holm", "effect_size", "better", "equal_budget"),
    *("wins", "ties", "losses"),
)


def series_of(study: Study, samples: Samples) -> dict[str, list[Record]]:
    named = zip(study.variants, samples, strict=True)
    return {variant.name: list(sample.values()) for variant, sample in named if sample}


def budget_of(study: Study) -> str:
    return "work" if study.variants[0].config.stop.work else "evaluations"


def numeric_key(study: Study, rows: list[Row]) -> str | None:
    """The varied key that takes most numbers, if any takes several."""
    numbers = {key: {row[key] for row in rows if type(row[key]) in (int, float)} for key in study.varied_keys}
    key = max(numbers, key=lambda key: len(numbers[key]), default=None)
    return key if key and len(numbers[key]) > 1 and any(row["median"] is not None for row in rows) else None


def target_of(study: Study, samples: Samples) -> float | None:
    values = [record.value for sample in samples for record in sample.values() if record.value is not None]
    if study.settings.target is not None or not values:
        return study.settings.target
    return float(np.median(values))


def evaluations_to_target(record: Record, target: float | None, measure: Measure) -> float | None:
    """None if the run missed the target. Its exact value decides that; its history only says when."""
    if target is None or record.score(measure) < measure.sign * target - TIE * abs(target):
        return None
    history = measure.sign * np.array(record.progress["value"])
    if len(history) == 0:
        return record.spent("evaluations")
    # The search is guided by an approximation, in which the same layout may fall just short.
    enough = min(measure.sign * target, history[-1])
    return record.progress["evaluations"][int(np.argmax(history >= enough))]


def describe_variant(records: list[Record], target: float | None, measure: Measure) -> Row:
    values = np.array([record.value for record in records if record.value is not None])
    ranked = sorted(values.tolist(), reverse=measure.maximize) or [None]
    to_target = [evaluations_to_target(record, target, measure) for record in records]
    successes = sum(spent is not None for spent in to_target)
    all_spent = sum(spent or r.spent("evaluations") for spent, r in zip(to_target, records, strict=True))
    takeovers = [r.results["takeover_generations"] for r in records if "takeover_generations" in r.results]
    return {
        "runs": len(records),
        "feasible": len(values),
        **describe(values),
        "best": ranked[0],
        "worst": ranked[-1],
        "target": target,
        "success_rate": successes / len(records) if records else None,
        "evaluations_to_target": median([spent for spent in to_target if spent is not None]),
        "expected_evaluations": all_spent / successes if successes else None,
        "takeover_runs": len(takeovers),
        "takeover_generations": censored_median(takeovers),
        "final_diversity": median([record.results["final_diversity"] for record in records]),
        "search_seconds": median([record.results["search_seconds"] for record in records]),
    }


def median(values: list[float]) -> float | None:
    return float(np.median(values)) if values else None


def _pairs(study: Study) -> list[tuple[int, int]]:
    names = [variant.name for variant in study.variants]
    if study.settings.reference is None:
        return list(itertools.combinations(range(len(names)), 2))
    reference = names.index(study.settings.reference)
    return [(index, reference) for index in range(len(names)) if index != reference]


def too_few_seeds(study: Study) -> list[str]:
    """A caution, if not even a variant that wins on every seed would pass the test."""
    seeds, tests, test = len(study.settings.seed_list), len(_pairs(study)), study.settings.test
    needed = next(count for count in itertools.count(1) if least_p_value(test, count) * tests < SIGNIFICANCE)
    caution = (
        f"With {counted(seeds, 'seed')} and {counted(tests, 'test')}, the seeds are too few to show a "
        f"difference: {test} needs at least {needed}."
    )
    return [caution] * (seeds < needed)


def compare(study: Study, samples: Samples, measure: Measure) -> list[Row]:
    """All the rows form one family for Holm's correction."""
    rows = [row for pair in _pairs(study) if (row := _compare_pair(study, samples, measure, *pair))]
    for row, adjusted in zip(rows, holm([row["p_value"] for row in rows]), strict=True):
        winner = row["variant" if row["effect_size"] > 0 else "other"]
        row.update(p_holm=adjusted, better=winner if adjusted < SIGNIFICANCE else None)
    return [{column: row[column] for column in COMPARISON_COLUMNS} for row in rows]


def _compare_pair(study: Study, samples: Samples, measure: Measure, first: int, second: int) -> Row | None:
    seeds = [seed for seed in samples[first] if seed in samples[second]]
    if not seeds:
        return None
    one, other = ([samples[index][seed] for seed in seeds] for index in (first, second))
    outcome = TESTS[study.settings.test](scores(one, measure), scores(other, measure))
    ours, theirs = (median([r.value for r in sample if r.value is not None]) for sample in (one, other))
    stops = (study.variants[first].config.stop, study.variants[second].config.stop)
    return outcome._asdict() | {
        "variant": study.variants[first].name,
        "other": study.variants[second].name,
        "median": ours,
        "other_median": theirs,
        "difference": None if ours is None or theirs is None else ours - theirs,
        **wins_ties_losses(scores(one, measure), scores(other, measure)),
        "test": study.settings.test,
        "equal_budget": _same_allowance(*stops) or _spent_alike(one, other),
    }


def _same_allowance(one: StopSettings, other: StopSettings) -> bool:
    """An algorithm that ends early by its own rule still had the same budget."""
    limits = set(one.model_dump(exclude_defaults=True))
    return one == other and bool(limits) and limits <= set(BUDGETS)


def _spent_alike(one: list[Record], other: list[Record]) -> bool:
    spent = np.array([[np.mean([r.spent(b) for r in sample]) for b in BUDGETS] for sample in (one, other)])
    return bool((np.ptp(spent, axis=0) <= BUDGET_TOLERANCE * spent.max(axis=0)).any())
