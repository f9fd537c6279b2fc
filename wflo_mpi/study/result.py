"""A study's tables, and their files."""

from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from wflo_mpi.errors import InputError
from wflo_mpi.formats.tables.csv_writer import write_columns, write_csv
from wflo_mpi.plots.canvas import plotted, require_matplotlib
from wflo_mpi.study import comparison
from wflo_mpi.study.comparison import Row, Samples
from wflo_mpi.study.plan import Run, Study, as_text
from wflo_mpi.study.record import Measure, Record
from wflo_mpi.study.scaling import SCALING_COLUMNS, scaling_rows
from wflo_mpi.study.speedup import SPEEDUP_COLUMNS, speedup_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class StudyResult:
    """Each table is a list of rows, and each row a dict by column name. Only finished runs count."""

    folder: Path
    remaining: int  # runs that have not finished
    stopped: bool = False  # by a signal
    runs: list[Row] = field(default_factory=list)
    variants: list[Row] = field(default_factory=list)
    comparisons: list[Row] = field(default_factory=list)
    scaling: list[Row] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)  # the verdict, in sentences
    speedup: list[Row] = field(default_factory=list)  # to equal quality, over one deme
    _plotted: tuple[Study, Measure, Samples] | None = field(default=None, repr=False, compare=False)

    def plot_boxes(self, ax: "Axes | None" = None) -> "Axes":
        """Each variant's results as a box. Like the other plots, it draws on `ax` or on a new figure."""
        figures, study, measure, samples = self._drawing()
        series, target = comparison.series_of(study, samples), self.variants[0]["target"]
        return plotted(ax, lambda canvas: figures.draw_boxes(canvas, series, measure, target))

    def plot_convergence(self, ax: "Axes | None" = None) -> "Axes":
        """Each variant's best result so far, against the budget spent."""
        figures, study, measure, samples = self._drawing()
        series, budget = comparison.series_of(study, samples), comparison.budget_of(study)
        return plotted(ax, lambda canvas: figures.draw_convergence(canvas, series, budget, measure))

    def plot_diversity(self, ax: "Axes | None" = None) -> "Axes":
        """Each variant's diversity within a deme, against the budget spent."""
        figures, study, _, samples = self._drawing()
        series, budget = comparison.series_of(study, samples), comparison.budget_of(study)
        return plotted(ax, lambda canvas: figures.draw_diversity(canvas, series, budget))

    def plot_curve(self, ax: "Axes | None" = None) -> "Axes":
        """The median result against the number that the study varies."""
        figures, study, measure, _ = self._drawing()
        if (key := comparison.numeric_key(study, self.variants)) is None:
            raise InputError(
                "this study has no feasible results over a number; plot_boxes shows its variants"
            )
        return plotted(
            ax, lambda canvas: figures.draw_curve(canvas, self.variants, key, study.varied_keys, measure)
        )

    def plot_scaling(self, ax: "Axes | None" = None) -> "Axes":
        """The speed-up in search time against the ranks of a scaling sweep."""
        figures = self._scaling_figures(self.scaling, "no `scaling` section")
        return plotted(ax, lambda canvas: figures.draw_rank_speedup(canvas, self.scaling))

    def plot_speedup(self, ax: "Axes | None" = None) -> "Axes":
        """The speed-up to equal quality against the number of demes."""
        figures = self._scaling_figures(
            self.speedup, "no one deme at two values of stop.work, beside several"
        )
        return plotted(ax, lambda canvas: figures.draw_speedup(canvas, self.speedup))

    def _scaling_figures(self, rows: list[Row], lack: str) -> ModuleType:
        self._drawing()
        if not rows:
            raise InputError(f"this study has {lack}; plot_boxes shows its variants")
        from wflo_mpi.study import scaling_figures

        return scaling_figures

    def _drawing(self) -> tuple[ModuleType, Study, Measure, Samples]:
        if self._plotted is None or not self.runs:
            raise InputError(f"{self.folder}: this result holds no finished run to plot")
        require_matplotlib()
        from wflo_mpi.study import figures

        return figures, *self._plotted


def samples_of(study: Study, records: dict[Run, Record]) -> Samples:
    """Of a scaling sweep only the largest runs count: the others repeat them, or have fewer demes."""
    scaling = study.settings.scaling
    counted = (scaling.modes[0], max(scaling.ranks)) if scaling else (None, 1)
    samples: Samples = [{} for _ in study.variants]
    for run, record in records.items():
        if (run.mode, run.ranks) == counted:
            samples[run.variant][run.seed] = record
    return samples


def tabulate(study: Study, measure: Measure, records: dict[Run, Record], folder: Path) -> StudyResult:
    samples = samples_of(study, records)
    target = comparison.target_of(study, samples)
    named = [
        {"variant": variant.name} | {key: variant.keys.get(key) for key in study.varied_keys}
        for variant in study.variants
    ]
    runs = [
        named[run.variant]
        | ({"mode": run.mode, "ranks": run.ranks} if run.mode else {})
        | {"seed": run.seed, "value": record.value}
        # A varied key such as `demes` or `objective` keeps its column.
        | {name: cell for name, cell in record.results.items() if name not in named[run.variant]}
        | {"evaluations_to_target": comparison.evaluations_to_target(record, target, measure)}
        for run, record in records.items()
    ]
    variants = [
        names | comparison.describe_variant(list(sample.values()), target, measure)
        for names, sample in zip(named, samples, strict=True)
    ]
    comparisons = comparison.compare(study, samples, measure)
    remaining = len(study.runs) - len(records)
    tables = runs, variants, comparisons, scaling_rows(study, records)
    return StudyResult(
        folder,
        remaining,
        False,
        *tables,
        speedup=speedup_rows(study, measure, samples),
        _plotted=(study, measure, samples),
    )


def write_tables(result: StudyResult, folder: Path) -> None:
    _write_rows(folder / "runs.csv", result.runs)
    _write_rows(folder / "variants.csv", result.variants)
    _write_rows(folder / "comparison.csv", result.comparisons, comparison.COMPARISON_COLUMNS)
    if result.scaling:
        _write_rows(folder / "scaling.csv", result.scaling, SCALING_COLUMNS)
    if result.speedup:
        _write_rows(folder / "speedup.csv", result.speedup, SPEEDUP_COLUMNS)


def write_best_layouts(samples: Samples, measure: Measure, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for number, sample in enumerate(samples, 1):
        best = max(sample.values(), key=lambda record: record.score(measure), default=None)
        if best is not None and best.value is not None:
            x, y = zip(*best.layout, strict=True)
            columns = {"x": x, "y": y, "name": best.names, "type": best.types}
            write_columns(folder / f"variant{number}.csv", {key: one for key, one in columns.items() if one})


def _write_rows(path: Path, rows: list[Row], columns: tuple[str, ...] = ()) -> None:
    header = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
    cells = ([row.get(name) for name in header] for row in rows)
    write_csv(path, header, ([as_text(c) if isinstance(c, list | dict) else c for c in row] for row in cells))
