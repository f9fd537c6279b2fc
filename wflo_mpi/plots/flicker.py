"""The map of shadow flicker."""

import numpy as np
import shapely

from wflo_mpi.measures.flicker import Flicker
from wflo_mpi.plots import charts
from wflo_mpi.plots.layers import MOST_NAMED_RECEPTORS, Layer
from wflo_mpi.plots.layouts import TURBINE
from wflo_mpi.plots.maps import SiteMap, draw_layers
from wflo_mpi.problem.evaluation import Evaluation

POINTS = 110
STEPS_H = (1, 8, 15, 30, 50, 100, 200)


def draw_flicker(canvas: charts.Canvas, site: SiteMap, flicker: Flicker, evaluation: Evaluation) -> None:
    axes, (x, y), settings = charts.axes_of(canvas), site.mesh(POINTS), flicker.settings
    places = np.column_stack([x.ravel(), y.ravel()])
    field = flicker.hours_at(evaluation.xy, evaluation.kinds, places).reshape(x.shape)
    colours = ["#eef0fa", "#d3d8ef", "#b3bbe2", "#929bd1", "#727bbd", "#565ca3", "#3d4083"]
    filled = axes.contourf(x, y, field, STEPS_H, colors=colours, extend="max")
    entries = site.draw(axes, shaded=False)
    if field.min() < (limit := settings.hours_per_year) < field.max():
        line = axes.contour(x, y, field, [limit], colors="#d95f02", linewidths=1.0)
        entries.append((f"Limit, {limit:g} h a year", line.legend_elements()[0][0]))
    east, north = evaluation.xy.T
    entries.append(("Turbine", axes.scatter(east, north, site.marker_size(len(east)), "white", **TURBINE)))
    columns = evaluation.receptor_columns()
    rows = np.array([columns[key] for key in ("x", "y", "flicker_hours", "flicker_minutes")], float).T
    rows = rows[~np.isnan(rows[:, 2])]  # the others are only for noise
    over = (rows[:, 2] > limit) | (rows[:, 3] > settings.minutes_per_day)
    beyond = "Receptor for which turbines stop" if flicker.loses_energy else "Receptor over a limit"
    for name, own, colour in (("Receptor", ~over, "#0072b2"), (beyond, over, "#e31a1c")):
        if own.any():
            points = shapely.points(rows[own, :2])
            size = 8 if len(rows) <= MOST_NAMED_RECEPTORS else 5
            layer = Layer(name, "Receptors", points, colour, "white", marker="^", size=size)
            entries += draw_layers(axes, [layer])
    site.add_colour_bar(axes, filled, "Shadow in the worst case (h a year)")
    charts.add_legend(canvas, entries)
