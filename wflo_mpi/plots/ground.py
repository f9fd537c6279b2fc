"""The terrain and the wind resource, under a layout."""

import math

import numpy as np
from matplotlib.ticker import MaxNLocator
from scipy.special import gamma

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.farm.raster import Raster
from wflo_mpi.farm.wind import ResourceGrid
from wflo_mpi.physics.states import weibull_at
from wflo_mpi.plots import charts
from wflo_mpi.plots.charts import Canvas
from wflo_mpi.plots.layers import Layer, plant_layers
from wflo_mpi.plots.layouts import TURBINE
from wflo_mpi.plots.maps import SiteMap, draw_layers
from wflo_mpi.problem.evaluation import Evaluation

POINTS = 160  # along the map's longer side


def draw_terrain(canvas: Canvas, site: SiteMap, evaluation: Evaluation, terrain: Raster) -> None:
    """With the new roads, which the grades shape."""
    points = _points(site)
    values = np.where(terrain.known_at(points), terrain.at(points), np.nan)
    roads = [layer for layer in plant_layers(evaluation, site.substations) if layer.group == "Roads"]
    _draw_field(canvas, site, evaluation.xy, values, "summer", "Elevation (m above sea level)", *roads)


def draw_resource(canvas: Canvas, site: SiteMap, xy: Floats2, grid: ResourceGrid) -> None:
    """The map is blank beyond the cells of the outermost nodes."""
    points, turbine = _points(site), site.farm.turbine
    frequency, scale, shape = weibull_at(grid, points)
    speed = turbine.speed_up * np.average(scale * gamma(1 + 1 / shape), axis=1, weights=frequency)
    for axis, along in zip((grid.x, grid.y), points.T, strict=True):
        first, last = np.diff(axis)[[0, -1]] / 2 if len(axis) > 1 else (math.inf, math.inf)
        speed[(along < axis[0] - first) | (along > axis[-1] + last)] = math.nan
    _draw_field(canvas, site, xy, speed, "GnBu", f"Mean wind speed at {turbine.hub_height:g} m (m/s)")


def _points(site: SiteMap) -> Floats2:
    return np.column_stack([axis.ravel() for axis in site.mesh(POINTS)])


def _draw_field(
    canvas: Canvas, site: SiteMap, xy: Floats2, values: Floats, colours: str, name: str, *layers: Layer
) -> None:
    axes, (x, y) = charts.axes_of(canvas), site.mesh(POINTS)
    # With some room, or a level field would show the noise of its interpolation.
    levels = MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(
        np.nanmin(values) - 0.01, np.nanmax(values) + 0.01
    )
    filled = axes.contourf(x, y, values.reshape(x.shape).round(6), levels, cmap=colours, alpha=0.75)
    entries = site.draw(axes, shaded=False) + draw_layers(axes, layers)
    turbines = axes.scatter(xy[:, 0], xy[:, 1], site.marker_size(len(xy)), "white", **TURBINE)
    site.add_colour_bar(axes, filled, name)
    charts.add_legend(canvas, [*entries, ("Turbine", turbines)])
