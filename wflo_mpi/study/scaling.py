"""The table of a scaling sweep."""

from collections import defaultdict

import numpy as np

from wflo_mpi.islands.stopwatch import PARTS
from wflo_mpi.study.comparison import Row, median
from wflo_mpi.study.plan import Run, Study
from wflo_mpi.study.record import Record

SHORTEST_TIMED = 1.0  # seconds: ranks agree on a stop ten times a second, which would blur a shorter run
SCALING_COLUMNS = (
    *(
        "variant",
        "mode",
        "ranks",
        "demes",
        "runs",
        "oversubscribed",
        "search_seconds",
        "speedup",
        "efficiency",
    ),
    *(f"{part}_share" for part in PARTS),
)


def scaling_rows(study: Study, records: dict[Run, Record]) -> list[Row]:
    """A row for each variant, mode and rank count."""
    if study.settings.scaling is None:
        return []
    groups: dict[tuple[int, str | None, int], dict[int, Row]] = defaultdict(dict)
    for run, record in records.items():
        groups[run.variant, run.mode, run.ranks][run.seed] = record.results
    fewest = min(study.settings.scaling.ranks)
    rows = []
    for (variant, mode, ranks), by_seed in sorted(groups.items()):
        timed = list(by_seed.values())
        ratio = _time_ratio(groups.get((variant, mode, fewest), {}), by_seed)
        # A weak run does more work in its time, so its speed-up is the scaled one.
        speedup = ratio and ratio * (ranks / fewest if mode == "weak" else 1)
        seconds = np.sum([[results[f"{part}_seconds"] for part in PARTS] for results in timed], axis=0)
        cells = (
            *(study.variants[variant].name, mode, ranks, timed[0]["demes"], len(timed)),
            any(results["oversubscribed"] for results in timed),
            median([results["search_seconds"] for results in timed]),
            *(speedup, speedup and speedup * fewest / ranks),
            *(seconds / (seconds.sum() or 1.0)).tolist(),
        )
        rows.append(dict(zip(SCALING_COLUMNS, cells, strict=True)))
    return rows


def _time_ratio(baseline: dict[int, Row], timed: dict[int, Row]) -> float | None:
    """The median over seeds. None if ranks shared a core, or the runs were too short to time."""
    if any(results["oversubscribed"] for results in (*baseline.values(), *timed.values())):
        return None
    for runs in (baseline, timed):
        if (median([results["search_seconds"] for results in runs.values()]) or 0) < SHORTEST_TIMED:
            return None
    seeds = [seed for seed in timed if seed in baseline and timed[seed]["search_seconds"] > 0]
    return median([baseline[seed]["search_seconds"] / timed[seed]["search_seconds"] for seed in seeds])
