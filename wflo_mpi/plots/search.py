"""How a search went: each deme's progress, and the migration between the demes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.ticker import MaxNLocator

from wflo_mpi.arrays import Floats, Floats2, Ints2
from wflo_mpi.errors import InputError
from wflo_mpi.plots import charts
from wflo_mpi.plots.charts import Canvas, Style
from wflo_mpi.plots.history import by_generation
from wflo_mpi.plots.wording import percent
from wflo_mpi.problem.objectives import Objective

X_NAMES = {"generation": "Generation", "work": "Work of each deme", "seconds": "Seconds"}
MOST_NAMED_DEMES = 8
MOST_ARROWS, MOST_NODES = 160, 36
SURVIVAL = "Migrants that survived"
SURVIVAL_COLOURS = LinearSegmentedColormap.from_list("survival", ["#c9ced4", charts.SKY, "#08306b"])


def draw_convergence(
    canvas: Canvas, history: np.ndarray, objective: Objective, x: str = "generation"
) -> None:
    """Of a run that has no feasible layout, the violation."""
    rows = by_generation(history)[1]
    if x not in X_NAMES or x not in (rows.dtype.names or ()):
        allowed = ", ".join(name for name in X_NAMES if name in (rows.dtype.names or ()))
        raise InputError(f"x is {x!r}; allowed are {allowed}")
    if np.isfinite(rows["value"]).any():
        name = charts.objective_axis(objective.name, objective.unit, objective.maximize, "\n")
        draw_deme_curves(canvas, rows[x], rows["value"], name, zoom=True, along=x)
        charts.money_ticks((canvas.axes[0] if isinstance(canvas, Figure) else canvas).yaxis, objective.name)
    else:
        draw_deme_curves(canvas, rows[x], rows["violation"], "Violation", along=x)


def draw_diversity(canvas: Canvas, history: np.ndarray) -> None:
    rows = by_generation(history)[1]
    draw_deme_curves(canvas, rows["generation"], rows["diversity"], "Diversity")


def draw_deme_curves(
    canvas: Canvas, x: Floats2, y: Floats2, name: str, zoom: bool = False, along: str = "generation"
) -> None:
    """Both arrays are (record, deme). NaN leaves a gap."""
    axes, demes = charts.axes_of(canvas), y.shape[1]
    if demes <= MOST_NAMED_DEMES:
        dots: Style = {"marker": "o"} if len(y) == 1 else {}
        lines = [
            axes.plot(x[:, d], y[:, d], linewidth=1.2, **dots, **charts.series_style(d)) for d in range(demes)
        ]
        if demes > 1:
            charts.add_legend(canvas, [(f"Deme {deme}", line) for deme, (line,) in enumerate(lines)])
    else:
        curves = LineCollection(list(np.stack([x.T, y.T], axis=2)), array=np.arange(demes), linewidths=0.8)
        axes.add_collection(curves)
        axes.autoscale_view()
        axes.figure.colorbar(curves, ax=axes, label="Deme", ticks=MaxNLocator(integer=True))
    axes.set_ylabel(name)
    axes.xaxis.set_major_locator(
        MaxNLocator(6, integer=along != "seconds", steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    charts.count_axis(axes, X_NAMES[along])
    if zoom:
        charts.zoom_past_start(axes, list(y.T))
    else:  # from just below 0, so that a flat curve does not hide behind the axis
        top = np.max(y, initial=1.0, where=np.isfinite(y))
        axes.set_ylim(-0.02 * top, 1.02 * top)


def draw_topology(figure: Figure, places: Floats2, edges: Ints2, survivors: Floats) -> None:
    """Arrows between the demes' places, or a matrix where arrows would be too many to follow."""
    axes = figure.subplots()
    colours = ScalarMappable(Normalize(0, max(survivors.max(initial=0), 1)), SURVIVAL_COLOURS)
    if len(edges) > MOST_ARROWS or len(places) > MOST_NODES:
        size = max((200 / len(places)) ** 2, 2)
        axes.scatter(
            edges[:, 1],
            edges[:, 0],
            size,
            colours.to_rgba(survivors),
            marker="s",
            linewidths=0,
            rasterized=True,
        )
        ends = (-0.5, len(places) - 0.5)
        axes.set(xlim=ends, ylim=ends[::-1], xlabel="To deme", ylabel="From deme")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True))
    else:
        _draw_graph(axes, places, edges, colours.to_rgba(survivors))
    axes.set_aspect("equal", adjustable="box")
    figure.colorbar(colours, ax=axes, label=SURVIVAL, shrink=0.8, ticks=MaxNLocator(6, integer=True))


def _draw_graph(axes: Axes, places: Floats2, edges: Ints2, colours: Sequence[Floats] | np.ndarray) -> None:
    radius = float(np.clip(170 / len(places), 6.5, 11))  # in points
    for (source, target), colour in zip(edges, colours, strict=True):
        # Bent, so that the two arrows between a pair do not cover each other.
        style: Style = {
            "arrowstyle": "-|>",
            "connectionstyle": "arc3,rad=0.16",
            "mutation_scale": 11,
            "linewidth": 1.5,
        }
        ends: Style = {"shrinkA": radius, "shrinkB": radius}
        axes.add_patch(FancyArrowPatch(places[source], places[target], color=colour, **style, **ends))
    axes.scatter(
        places[:, 0],
        places[:, 1],
        s=(2 * radius) ** 2,
        color="#f1f4f7",
        edgecolors="#39434e",
        zorder=3,
        clip_on=False,
    )
    for deme, (x, y) in enumerate(places):
        axes.text(x, y, str(deme), ha="center", va="center_baseline", fontsize=min(radius, 9.5), zorder=4)
    room = 0.12 * np.ptp(places, axis=0).max()
    (west, south), (east, north) = places.min(axis=0) - room, places.max(axis=0) + room
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.set_axis_off()


def draw_arrivals(figure: Figure, demes: Floats, survivors: Floats) -> None:
    axes = figure.subplots()
    axes.fill_between(demes, survivors, step="mid", color=charts.BLUE, linewidth=0)
    axes.set(xlabel="To deme, from all others", ylabel=SURVIVAL, ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))


def draw_seconds(figure: Figure, seconds: Floats) -> None:
    axes = figure.subplots()
    bars = axes.barh(
        list(charts.TIME_PART_NAMES.values()), seconds, 0.6, color=charts.COLOURS[: len(seconds)]
    )
    axes.bar_label(bars, [percent(part / seconds.sum()) for part in seconds], padding=4)
    axes.set(xlabel="Seconds", xlim=(0, 1.2 * seconds.max()))
    axes.invert_yaxis()
