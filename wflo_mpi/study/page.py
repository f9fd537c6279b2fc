"""The report of a study."""

from functools import partial

from wflo_mpi.islands.stopwatch import PARTS
from wflo_mpi.plots.charts import MOST_SERIES, TIME_PART_NAMES, draw_time_split
from wflo_mpi.plots.wording import MISSING, counted, label, number, percent, span
from wflo_mpi.report.blocks import Block, Code, Page, Plot, Text, TextTable
from wflo_mpi.study import figures, scaling_figures
from wflo_mpi.study.comparison import Row, Samples, budget_of, numeric_key, series_of
from wflo_mpi.study.plan import Study
from wflo_mpi.study.record import Measure
from wflo_mpi.study.result import StudyResult
from wflo_mpi.study.scaling import SHORTEST_TIMED
from wflo_mpi.study.statistics import FEWEST_FOR_IQR, FEWEST_FOR_MEDIAN, SIGNIFICANCE
from wflo_mpi.study.verdict import cautions

TEST_NAMES = {
    "wilcoxon": "Wilcoxon signed-rank tests, paired by seed",
    "mann_whitney": "Mann-Whitney U tests",
}
MOST_BARS, MOST_OPEN_ROWS = 60, 30


def study_page(
    study: Study, measure: Measure, samples: Samples, result: StudyResult, notes: list[Code]
) -> Page:
    series = series_of(study, samples)
    subtitle = f"{counted(len(study.variants), 'variant')} × {counted(len(study.settings.seed_list), 'seed')}"
    return Page(
        title=f"Study: {study.name}",
        subtitle=subtitle,
        sections={
            "Verdict": [
                *(Text(line, alert=True) for line in cautions(study, result)),
                *map(Text, result.findings),
            ],
            "Scaling": _speedup(result.speedup) + _scaling(result.scaling),
            "Results": _curve(study, measure, result.variants) + _results(series, measure, result.variants),
            "Tests": _tests(study, result.comparisons),
            "Convergence and diversity": _course(study, series, measure, result.variants),
            "Repeating this study": list(notes),
        },
    )


def _curve(study: Study, measure: Measure, rows: list[Row]) -> list[Block]:
    if (key := numeric_key(study, rows)) is None:
        return []
    draw = partial(figures.draw_curve, rows=rows, key=key, keys=study.varied_keys, measure=measure)
    return [Plot("curve", f"The median over seeds against {key}, with bars between the quartiles.", draw)]


def _results(series: figures.Series, measure: Measure, rows: list[Row]) -> list[Block]:
    if not series:
        return []
    shown = dict(list(series.items())[:MOST_BARS])
    boxes = Plot(
        "box_plot",
        "Each dot is a feasible run. A box spans the quartiles, and its bar is the median."
        + _only_first(len(shown), len(series)),
        partial(figures.draw_boxes, series=shown, measure=measure, target=rows[0]["target"]),
        (10, 1.3 + 0.4 * len(shown)),
    )
    table = TextTable(
        f"The feasible runs of each variant. A 95 % interval needs {FEWEST_FOR_MEDIAN} runs for the median, "
        f"and {FEWEST_FOR_IQR} for the interquartile range (IQR).",
        ("Variant", "Feasible", "Median", "Its interval", "IQR", "Its interval", "Best"),
        [
            (
                *(row["variant"], f"{row['feasible']} of {row['runs']}"),
                *(number(row["median"]), span(row["median_low"], row["median_high"])),
                *(number(row["iqr"], 2), span(row["iqr_low"], row["iqr_high"], 2), number(row["best"])),
            )
            for row in rows
        ],
    )
    return [boxes, table]


def _tests(study: Study, rows: list[Row]) -> list[Block]:
    caption = (
        f"{TEST_NAMES[study.settings.test]}: {counted(len(rows), 'pair')}, two-sided, "
        f"with Holm's correction, at a level of {SIGNIFICANCE}. Wins, ties and losses are the first "
        "variant's, seed by seed. The effect size is the rank-biserial correlation, from −1 to +1; "
        "Wilcoxon's leaves out the ties. "
        "An infeasible run loses to every feasible one."
    )
    cells = [
        (
            *(row["variant"], row["other"], number(row["difference"], 3)),
            " / ".join(str(row[outcome]) for outcome in ("wins", "ties", "losses")),
            *(number(row["p_value"], 2), number(row["p_holm"], 2), f"{row['effect_size']:+.2f}"),
            (row["better"] or "no significant difference")
            + ("" if row["equal_budget"] else " (unequal budgets)"),
        )
        for row in rows
    ]
    header = (
        "Variant",
        "Against",
        "Medians differ by",
        "Wins / ties / losses",
        "p",
        "p, Holm",
        "Effect size",
        "Better",
    )
    return [TextTable(caption, header, cells, (0, 1, 7), folded=len(rows) > MOST_OPEN_ROWS)] if rows else []


def _course(study: Study, series: figures.Series, measure: Measure, rows: list[Row]) -> list[Block]:
    if not series:
        return []
    shown = dict(list(series.items())[:MOST_SERIES])
    budget = budget_of(study)
    bands = "the median over seeds, in a band between the quartiles." + _only_first(len(shown), len(series))
    size = (10, 4 + 0.012 * len(shown) * max(len(label(name, 64)) for name in shown) ** 0.75)
    convergence = partial(figures.draw_convergence, series=shown, budget=budget, measure=measure)
    diversity = partial(figures.draw_diversity, series=shown, budget=budget)
    origin = "the median of all runs" if study.settings.target is None else "set by the study"
    table = TextTable(
        f"The target is {number(rows[0]['target'])}, {origin}. Evaluations to it are the median of the runs "
        "that reach it; the expected evaluations charge the failed runs too. Takeover is the time that "
        "selection and migration alone need to fill every deme with the best member.",
        (
            *("Variant", "Success rate", "Evaluations to target", "Expected evaluations"),
            *("Takeover (generations)", "Final diversity", "Search time (s)"),
        ),
        [
            (
                *(row["variant"], percent(row["success_rate"], 0)),
                *(number(row["evaluations_to_target"], 3), number(row["expected_evaluations"], 3)),
                *(_takeover(row), number(row["final_diversity"], 2), number(row["search_seconds"], 2)),
            )
            for row in rows
        ],
    )
    scale = "Diversity runs from 0, when all members are one layout, to 1, when they share no position"
    return [
        Plot(
            "convergence",
            f"The best feasible result so far, as the search estimates it: {bands}",
            convergence,
            size,
        ),
        table,
        Plot("diversity", f"{scale}: {bands}", diversity, size),
    ]


def _takeover(row: Row) -> str:
    if not row["takeover_runs"]:
        return MISSING
    return "not reached" if row["takeover_generations"] is None else number(row["takeover_generations"])


def _speedup(rows: list[Row]) -> list[Block]:
    if not rows:
        return []
    caption = (
        "The work that one deme needs to reach the same median, over the work of each of these demes. It is "
        "interpolated between the budgets of one deme. They also limit the 95 % bootstrap intervals."
    )
    cells = [
        (
            *(row["variant"], number(row["demes"]), number(row["median"])),
            *(number(row["work_per_deme"], 3), number(row["work_of_one_deme"], 3)),
            f"{row['bound'] or ''} {number(row['speedup'], 3)}".strip(),
            span(row["speedup_low"], row["speedup_high"], 3),
        )
        for row in rows
    ]
    header = ("Variant", "Demes", "Median", "Work of each", "Work of one alone", "Speed-up", "Its interval")
    return [
        Plot("speedup", "The speed-up to equal quality.", partial(scaling_figures.draw_speedup, rows=rows)),
        TextTable(caption, header, cells),
    ]


def _scaling(rows: list[Row]) -> list[Block]:
    if not rows:
        return []
    shares = [[row[f"{part}_share"] for part in PARTS] for row in rows]
    names = [f"{row['variant']}, {row['mode']}" for row in rows]
    ranks = [f"{row['ranks']}{' *' if row['oversubscribed'] else ''}" for row in rows]
    bars = {f"{n}, ranks: {r}": s for n, r, s in list(zip(names, ranks, shares, strict=True))[:MOST_BARS]}
    table = TextTable(
        "Medians over seeds. * marks more ranks than cores, which gives no speed-up figure. "
        f"Nor do runs under {SHORTEST_TIMED:g} s.",
        ("Variant", "Ranks", "Demes", "Search time (s)", "Speed-up", "Efficiency", *TIME_PART_NAMES.values()),
        [
            (
                *(name, count, number(row["demes"]), number(row["search_seconds"], 3)),
                *(number(row["speedup"], 3), percent(row["efficiency"], 0), *map(percent, split)),
            )
            for name, count, row, split in zip(names, ranks, rows, shares, strict=True)
        ],
    )
    modes = "Strong scaling keeps the demes. Weak scaling keeps the demes per rank; its speed-up is scaled."
    return [
        Plot("scaling", modes, partial(scaling_figures.draw_scaling, rows=rows), (10, 3.6)),
        table,
        Plot(
            "time_split",
            "Where the ranks spend their time, on average.",
            partial(draw_time_split, shares=bars),
            (10, 1.2 + 0.32 * len(bars)),
        ),
    ]


def _only_first(shown: int, total: int) -> str:
    return f" Only the first {shown} of {total} variants are drawn." if shown < total else ""
