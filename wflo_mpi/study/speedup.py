"""The speed-up to equal quality: the work that one deme needs to match several, over the work of each.

It counts work and not time, so it can be measured on fewer cores than demes. It is the gain in wall time on a
core for each deme, less what a scaling sweep shows for communication and waiting.
"""

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.study.comparison import Row, Samples
from wflo_mpi.study.plan import Study, Variant
from wflo_mpi.study.record import Measure, scores

SPEEDUP_COLUMNS = (
    *("variant", "topology", "demes", "runs", "median", "work_per_deme", "work_of_one_deme"),
    *("speedup", "speedup_low", "speedup_high", "bound"),
)
RESAMPLES = 1000


def speedup_rows(study: Study, measure: Measure, samples: Samples) -> list[Row]:
    """A row for each variant of several demes that the study also runs as one, at two budgets or more."""
    groups: dict[str, list[tuple[Variant, Floats]]] = {}
    for variant, sample in zip(study.variants, samples, strict=True):
        config = variant.config
        if sample and set(config.stop.model_dump(exclude_none=True)) == {"work"}:
            rest = config.model_dump_json(exclude={"islands", "stop"})
            groups.setdefault(rest, []).append((variant, scores(list(sample.values()), measure)))
    rows = []
    for group in groups.values():
        alone = {one.config.stop.work or 0.0: found for one, found in group if one.config.islands.demes == 1}
        if len(alone) > 1:
            rows += [_row(*one, alone, measure) for one in group if one[0].config.islands.demes != 1]
    return [row for row in rows if np.isfinite(row["median"])]


def _row(variant: Variant, found: Floats, alone: dict[float, Floats], measure: Measure) -> Row:
    islands, budgets, rng = variant.config.islands, sorted(alone), np.random.default_rng(0)
    each, samples = (
        (variant.config.stop.work or 0.0) / (islands.demes or 1),
        [found, *(alone[budget] for budget in budgets)],
    )
    reached, *ladder = (_median(sample) for sample in samples)
    needed = work_to_reach(reached, budgets, ladder)
    resampled = np.transpose([_median(rng.choice(one, (RESAMPLES, len(one)))) for one in samples])
    low, high = np.quantile([work_to_reach(one[0], budgets, one[1:]) for one in resampled], [0.025, 0.975])
    cells = (
        *(variant.name, "own edges" if islands.edges is not None else islands.topology, islands.demes),
        *(len(found), measure.sign * float(reached), each, needed),
        *(needed / each, float(low) / each, float(high) / each, bound_of(reached, ladder)),
    )
    return dict(zip(SPEEDUP_COLUMNS, cells, strict=True))


def _median(found: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # an infeasible run scores minus infinity
        return np.median(found, axis=-1)


def bound_of(score: Floats, ladder: list[Floats]) -> str | None:
    """Outside one deme's scores, the work to reach this one is only a bound."""
    return "at least" if score > max(ladder) else "at most" if score <= ladder[0] else None


def work_to_reach(score: Floats, budgets: list[float], ladder: Floats | list[Floats]) -> float:
    """Where one deme's scores first reach this one, by the logarithm of the work and within the budgets."""
    above = next((step for step, rung in enumerate(ladder) if rung >= score), None)
    if above is None:
        return budgets[-1]
    if above == 0 or not np.isfinite(ladder[above - 1]):
        return budgets[above]
    share = (score - ladder[above - 1]) / (ladder[above] - ladder[above - 1])
    return float(budgets[above - 1] * (budgets[above] / budgets[above - 1]) ** share)
