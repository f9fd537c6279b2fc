"""What the charts of runs and studies have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from wflo_mpi.plots.wording import capitalised, is_money, label, objective_name, with_unit

Style = dict[str, Any]
Canvas = Figure | Axes  # a whole figure, or a user's axes among others

# Okabe and Ito's palette, which stays distinct under colour blindness, without its yellow.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#444444")
BLUE, ORANGE, GREEN, RED, PINK, SKY, DARK = COLOURS
GREY = "#9aa5b1"
DASHES = ("-", "--", ":")
MOST_SERIES = len(COLOURS) * len(DASHES)
TIME_PART_NAMES = {"compute": "Compute", "communication": "Communication", "waiting": "Waiting", "io": "I/O"}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def series_style(index: int) -> Style:
    return {"color": colour(index), "linestyle": DASHES[index // len(COLOURS) % len(DASHES)]}


def axes_of(canvas: Canvas) -> Axes:
    return canvas if isinstance(canvas, Axes) else canvas.subplots()


def add_legend(canvas: Canvas, entries: Sequence[tuple[str, Any]]) -> None:
    """Of a figure it lies below the axes, where it hides nothing, in as many columns as fit."""
    names, handles = [label(name, 64) for name, _ in entries], [handle for _, handle in entries]
    if isinstance(canvas, Axes):
        legend = canvas.legend(handles, [" "] * len(names), fontsize="small")
    else:
        column_inches = 0.75 + 0.075 * max(map(len, names))
        columns = max(1, min(len(names), int(canvas.get_figwidth() / column_inches)))
        legend = canvas.legend(handles, [" "] * len(names), loc="outside lower center", ncols=columns)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)  # given at the start, a name that begins with an underscore would be dropped
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([45])  # however small the markers on a crowded map are


def objective_axis(name: str, unit: str, maximize: bool, separator: str = " ") -> str:
    better = "higher" if maximize else "lower"
    return f"{with_unit(capitalised(objective_name(name)), unit)},{separator}{better} is better"


def money_ticks(axis: Axis, name: str) -> None:
    """In millions, if the objective of this name is money."""
    if is_money(name) and np.abs(axis.get_view_interval()).max() >= 1e6:
        axis.set_major_formatter(lambda value, _: f"{value / 1e6:,.7g} M")


def count_axis(axes: Axes, name: str) -> None:
    axes.set_xlabel(name)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(True)


def zoom_past_start(axes: Axes, curves: Sequence[np.ndarray]) -> None:
    """Leave out the first, steep tenth of the curves, which would flatten the rest."""
    later = np.concatenate([curve[len(curve) // 10 :] for curve in curves] or [np.zeros(0)])
    later = later[np.isfinite(later)]
    if len(later) and np.ptp(later) > 1e-9 * np.abs(later).max():
        room = 0.15 * np.ptp(later)
        axes.set_ylim(later.min() - room, later.max() + room)


def draw_time_split(figure: Figure, shares: Mapping[str, Sequence[float]]) -> None:
    """A bar for each name, divided as its shares of compute, communication, waiting and I/O."""
    axes = figure.subplots()
    table, places = np.array(list(shares.values())), np.arange(len(shares))
    starts, entries = table.cumsum(axis=1) - table, []
    for part, name in enumerate(TIME_PART_NAMES.values()):
        bars = axes.barh(places, table[:, part], left=starts[:, part], color=colour(part), height=0.7)
        inside = [f"{100 * share:.0f} %" if share >= 0.08 else "" for share in table[:, part]]
        axes.bar_label(bars, inside, label_type="center", color="white", fontweight="bold")
        entries.append((name, bars))
    axes.set_yticks(places, [label(name, 56) for name in shares])
    axes.set(xlim=(0, 1), ylim=(len(shares) - 0.5, -0.5), xlabel="Share of the search time")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    add_legend(figure, entries)
