"""Maps of layouts: their wake losses, their noise, and the layouts along a Pareto front."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.measures.noise import Noise
from wflo_mpi.plots import charts
from wflo_mpi.plots.charts import Canvas, Style
from wflo_mpi.plots.layers import plant_layers, receptor_layers
from wflo_mpi.plots.maps import Entries, SiteMap, draw_layers, write_beside
from wflo_mpi.plots.wording import NEAR_BEST, percent
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.front import Front
from wflo_mpi.problem.objectives import Objective
from wflo_mpi.problem.problem import Problem

LOSS_COLOURS = "plasma"
TURBINE: Style = {"edgecolors": "#1c2530", "linewidths": 0.5, "zorder": 5}
NOISE_POINTS, NOISE_STEP_DB = 160, 2.5
MOST_LIMITS = 3
MOST_NUMBERED = 400  # the report's own map numbers any count, since it can be zoomed
TYPE_MARKERS = "opvh"


class Panel(NamedTuple):
    title: str
    xy: Floats2
    evaluation: Evaluation


def map_of(problem: Problem, panels: Sequence[Panel]) -> SiteMap:
    """Its frame holds all that is drawn with these layouts."""
    places = [zone.substation for zone in problem.farm.site.zones]
    places += problem.shared_substations.tolist()
    substations = np.reshape([place for place in places if place is not None], (-1, 2))
    layers = [layer for panel in panels for layer in plant_layers(panel.evaluation, substations)]
    drawn = (shapely.get_coordinates(layer.shapes) for layer in layers)
    site = SiteMap(problem.farm, *(panel.xy for panel in panels), *drawn)
    site.substations = substations
    return site


def type_markers(evaluation: Evaluation) -> Iterator[tuple[str, str, Ints]]:
    """For each type in a layout: its name in a legend, its marker, and its turbines."""
    for kind in np.unique(evaluation.kinds).tolist():
        own = np.flatnonzero(evaluation.kinds == kind)
        name = (
            f"Turbine of type {evaluation.turbine_types[own[0]]}" if evaluation.turbine_types else "Turbine"
        )
        yield name, TYPE_MARKERS[kind % len(TYPE_MARKERS)], own


def layouts_size(site: SiteMap, panels: int, columns: int) -> tuple[float, float]:
    rows = -(-panels // columns)
    return 10.0, rows * (site.panel_height(min(8.0 / columns, 7.5)) + 0.55) + 0.95


def draw_layouts(figure: Figure, site: SiteMap, panels: Sequence[Panel], columns: int) -> None:
    """Side by side, on one scale of length and one of colour."""
    grid = figure.subplots(-(-len(panels) // columns), columns, sharex=True, sharey=True, squeeze=False)
    scale = loss_scale(panels)
    entries: Style = {}
    size = site.marker_size(max(len(panel.xy) for panel in panels), 8.0 / columns)
    for axes, panel in zip(grid.flat, panels, strict=False):
        entries.update(_draw_panel(axes, site, panel, scale, size, numbered=len(panels) <= 2))
        axes.set_title(panel.title)
        axes.label_outer()
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    site.add_colour_bar(grid[0, -1], ScalarMappable(scale, LOSS_COLOURS), "Wake loss of each turbine (%)")
    charts.add_legend(figure, list(entries.items()))


def draw_layout(canvas: Canvas, site: SiteMap, panel: Panel) -> None:
    axes, scale = charts.axes_of(canvas), loss_scale([panel])
    entries = _draw_panel(axes, site, panel, scale, site.marker_size(len(panel.xy), 6.0), numbered=True)
    site.add_colour_bar(axes, ScalarMappable(scale, LOSS_COLOURS), "Wake loss of each turbine (%)")
    charts.add_legend(canvas, entries)


def loss_scale(panels: Sequence[Panel]) -> Normalize:
    losses = 100 * np.concatenate([panel.evaluation.turbine_wake_loss for panel in panels])
    return Normalize(np.floor(losses.min() + 1e-9), max(np.ceil(losses.max()), np.floor(losses.min()) + 1))


def _draw_panel(
    axes: Axes, site: SiteMap, panel: Panel, scale: Normalize, size: float, numbered: bool
) -> Entries:
    entries = site.draw(axes) + draw_layers(axes, plant_layers(panel.evaluation, site.substations))
    for name, marker, own in type_markers(panel.evaluation):
        (x, y), loss = panel.xy[own].T, 100 * panel.evaluation.turbine_wake_loss[own]
        axes.scatter(x, y, size, loss, marker=marker, norm=scale, cmap=LOSS_COLOURS, **TURBINE)
        entries.append((name, Line2D([], [], ls="", marker=marker, mfc="white", mec=TURBINE["edgecolors"])))
    if numbered and len(panel.xy) <= MOST_NUMBERED:
        labels = panel.evaluation.labels()
        write_beside(axes, panel.xy, labels, 0.55 * size**0.5, size=float(np.clip(size**0.5 + 1, 4.5, 7.5)))
    return entries


def draw_noise(canvas: Canvas, site: SiteMap, noise: Noise, panel: Panel, period: str | None = None) -> None:
    """By default in the period whose limits are the lowest."""
    axes, (x, y), periods = charts.axes_of(canvas), site.mesh(NOISE_POINTS), panel.evaluation._noise_periods
    shown = (
        periods[period] if period else min(periods.values(), key=lambda one: one.receptors.limit_dba.min())
    )
    receptors, levels = shown.receptors, shown.levels
    points = np.column_stack([x.ravel(), y.ravel()])
    field = noise.levels_at(panel.xy, points, kinds=shown.variants).reshape(x.shape)
    top = NOISE_STEP_DB * np.ceil(field.max() / NOISE_STEP_DB)
    steps = np.arange(top - 10 * NOISE_STEP_DB, top + 0.1, NOISE_STEP_DB)
    filled = axes.contourf(x, y, field, steps, cmap="YlOrBr", extend="both", alpha=0.75)
    entries = site.draw(axes, shaded=False)
    limits, counts = np.unique(receptors.limit_dba[np.isfinite(receptors.limit_dba)], return_counts=True)
    for index, limit in enumerate(limits[np.argsort(-counts)[:MOST_LIMITS]]):
        if field.min() < limit < field.max():
            line = axes.contour(x, y, field, [limit], colors="#7b1fa2", linestyles=charts.DASHES[index])
            entries.append((f"Limit, {limit:g} dB(A)", line.legend_elements()[0][0]))
    turbines = axes.scatter(
        panel.xy[:, 0], panel.xy[:, 1], site.marker_size(len(panel.xy)), "white", **TURBINE
    )
    entries += [("Turbine", turbines), *draw_layers(axes, receptor_layers(receptors, levels))]
    east, north = receptors.xy[levels.argmax()]
    ring = axes.scatter(east, north, s=150, facecolors="none", edgecolors="k", zorder=6)
    entries.append((f"Loudest receptor, {levels.max():.1f} dB(A)", ring))
    site.add_colour_bar(axes, filled, "Sound pressure level (dB(A))")
    charts.add_legend(canvas, entries)


def draw_counts(canvas: Canvas, rows: Sequence[dict[str, Any]], objective: Objective) -> None:
    axes = charts.axes_of(canvas)
    counts, values = (np.array([row[key] for row in rows]) for key in ("turbines", "value"))
    best = np.argmin(objective.sign * values)
    edge = values[best] + objective.sign * NEAR_BEST * abs(values[best])
    band = axes.axhspan(values[best], edge, color=charts.SKY, alpha=0.25, linewidth=0)
    (line,) = axes.plot(counts, values, marker="o", color=charts.BLUE)
    axes.set_ylabel(charts.objective_axis(objective.name, objective.unit, objective.maximize, "\n"))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    charts.money_ticks(axes.yaxis, objective.name)
    charts.count_axis(axes, "Turbines")
    charts.add_legend(
        canvas, [("The best layout found", line), (f"Within {percent(NEAR_BEST, 2)} of the best", band)]
    )


def draw_front(canvas: Canvas, front: Front, marked: dict[str, int]) -> None:
    """A third objective is shown as colour."""
    axes: Axes = charts.axes_of(canvas)
    names = [charts.objective_axis(item.name, item.unit, item.maximize, "\n") for item in front.objectives]
    across, up = front.values[:, 0], front.values[:, 1]
    if len(names) > 2:
        axes.figure.colorbar(axes.scatter(across, up, c=front.values[:, 2], s=22), ax=axes, label=names[2])
    else:
        axes.scatter(across, up, color=charts.BLUE, s=22, linewidths=0)
    for letter, index in marked.items():
        axes.scatter(across[index], up[index], s=110, facecolors="none", edgecolors=charts.RED)
        axes.annotate(letter, (across[index], up[index]), (-13, 7), textcoords="offset points", weight="bold")
    for axis, values, item in zip((axes.xaxis, axes.yaxis), (across, up), front.objectives, strict=False):
        charts.money_ticks(axis, item.name)
        if (values == values.round()).all():
            axis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel=names[0].replace("\n", " "), ylabel=names[1])
    axes.margins(0.05, 0.1)
    axes.grid(True)
