"""What a map of a farm shows, as layers of shapes. A figure and the report's own map both draw these."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2
from wflo_mpi.farm.cables import Network
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.raster import DEPTH, Raster
from wflo_mpi.farm.receptors import Receptors
from wflo_mpi.farm.shapes import boundary_shape
from wflo_mpi.formats.maps.features import single_parts
from wflo_mpi.plots.wording import capitalised, counted, money, number
from wflo_mpi.problem.evaluation import Evaluation

OUTLINE, EXCLUSION, CABLE, ROAD = "#6b7785", "#a3928f", "#00704f", "#b5651d"
BANDS = ("#f0f7fd", "#dcebf7", "#c3dcef", "#a6cbe5", "#89b8db", "#6fa5d0")
BAND_POINTS = 150
MOST_NAMED_RECEPTORS = 12


@dataclass(frozen=True)
class Layer:
    name: str  # in the legend; empty for none
    group: str  # the layers of a group are switched together
    shapes: Any  # shapely geometries, one for each label and tip
    fill: str | Sequence[str] = "none"  # one colour, or one for each point
    stroke: str = "none"
    width: float = 1.0  # of lines, in points
    dashed: bool = False
    marker: str = "o"  # as in matplotlib
    size: float = 6.0  # of markers, in points
    labels: Sequence[str] = ()
    named: bool = False  # whether labels are words, which must run towards the middle of the map
    tips: Sequence[str] = ()  # what a reader sees who points at a shape


def ground_layers(farm: Farm, frame: shapely.Geometry, shaded: bool = True) -> Iterator[Layer]:
    """From the bottom up. Without shading, a field can show through."""
    site, boundary = farm.site, boundary_shape(farm.site.boundary)
    if shaded:
        buildable = shapely.from_wkb(site.buildable)
        closed = boundary.difference(buildable)
        has_closed = closed.area > 1e-4 * boundary.area
        if site.rasters:
            yield from _bands(site.rasters[0], boundary)
        else:
            yield Layer("Open to turbines" * has_closed, "Site", [buildable], "#e9f2e3")
        if has_closed:
            yield Layer("Closed to turbines", "Exclusions", [closed], "#f3dedb")
    for index, exclusion in enumerate(site.exclusions):
        parts = single_parts(shapely.from_wkb(exclusion.geometry))
        parts = parts[shapely.intersects(parts, frame)]
        name, tip = "Feature to avoid" * (index == 0), f"{exclusion.name}\nSetback {exclusion.setback:g} m"
        shapes = [shapely.geometrycollections(parts)]
        yield Layer(name, "Exclusions", shapes, EXCLUSION, EXCLUSION, 0.6, size=2.5, tips=[tip])
    if farm.roads:
        roads = single_parts(shapely.from_wkb(farm.roads.existing))
        lines = [shapely.geometrycollections(roads[shapely.intersects(roads, frame)])]
        yield Layer("Existing road", "Roads", lines, stroke="#4a4039", width=1.3)
    if site.zones:
        shapes = [shapely.from_wkb(zone.geometry) for zone in site.zones]
        names = [zone.name for zone in site.zones]
        yield Layer("Zone", "Zones", shapes, stroke="#6a3d9a", width=1.6, dashed=True, labels=names)
    yield Layer("Boundary", "Site", [boundary], stroke=OUTLINE)
    if len(farm.existing):
        types = [farm.types[kind] for kind in farm.existing_kinds]
        tips = [
            f"Existing turbine {index}\nRotor {one.diameter:g} m, hub {one.hub_height:g} m"
            for index, one in enumerate(types, 1)
        ]
        shapes = shapely.points(farm.existing)
        yield Layer(
            "Existing turbine", "Existing turbines", shapes, "#7b8794", "white", 0.5, marker="s", tips=tips
        )


def _bands(raster: Raster, boundary: shapely.Geometry) -> Iterator[Layer]:
    from contourpy import contour_generator
    from matplotlib.ticker import MaxNLocator

    west, south, east, north = boundary.bounds
    x, y = np.meshgrid(np.linspace(west, east, BAND_POINTS), np.linspace(south, north, BAND_POINTS))
    values = raster.at(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    inside = np.append(values[shapely.intersects_xy(boundary, x, y)], raster.at(_middle(boundary)))
    levels = MaxNLocator(len(BANDS) - 1, steps=[1, 2, 5, 10]).tick_values(inside.min(), inside.max() + 1e-6)
    contours = contour_generator(x, y, values, fill_type="OuterOffset")
    name, unit = ("Depth", " m") if raster.key == DEPTH else (capitalised(raster.column), "")
    for low, high, colour in zip(levels, levels[1:], BANDS, strict=False):
        rings = [
            np.split(points, ends[1:-1])
            for points, ends in zip(*contours.filled(low - 1e-9, high), strict=True)
        ]
        band = shapely.make_valid(shapely.MultiPolygon([(outer, holes) for outer, *holes in rings]))
        if not (band := band.intersection(boundary)).is_empty:
            yield Layer(f"{name} {low:g} to {high:g}{unit}", name, [band], colour)


def _middle(shape: shapely.Geometry) -> Floats2:
    return shapely.get_coordinates(shape.representative_point())


def plant_layers(evaluation: Evaluation, substations: Floats2) -> Iterator[Layer]:
    """All that belongs to one layout, but for its turbines. A network has its own substations."""
    names: Sequence[str] = ["Substation"] * len(substations)
    if (row := evaluation.columns.get("row")) is not None:
        lines = [shapely.MultiPoint(evaluation.xy[row == one]).convex_hull for one in np.unique(row)]
        if lines := [line.boundary if line.area else line for line in lines if line.length]:
            yield Layer("Row", "Rows", lines, stroke="#1c2530", width=0.5, dashed=True)
    if roads := evaluation._roads:
        lines = [shapely.LineString(one.path) for one in roads]
        tips = [f"New road\n{number(one.length_m, 4)} m\nCost {money(one.cost)}" for one in roads]
        yield Layer("New road", "Roads", lines, stroke=ROAD, width=2.2, tips=tips)
    if (network := evaluation.network) is not None:
        substations, names = network.substations, [f"Substation {name}" for name in network.substation_names]
        yield from _cables(network, evaluation.labels())
    if len(substations):
        shapes = shapely.points(substations)
        yield Layer("Substation", "Cables", shapes, "#00a878", "black", marker="D", size=9, tips=names)
    if evaluation._receptors is not None and evaluation.receptor_dba is not None:
        yield from receptor_layers(evaluation._receptors, evaluation.receptor_dba)


def _cables(network: Network, labels: list[str]) -> Iterator[Layer]:
    used = sorted(set(network.kind.tolist()), key=lambda kind: network.types[kind].turbines)
    for kind, width in zip(used, np.linspace(1.1, 3.1, len(used)) if len(used) > 1 else [1.6], strict=True):
        own, cable = np.flatnonzero(network.kind == kind), network.types[kind]
        tips = [
            f"Cable from turbine {labels[index]}\n{number(network.length_m[index], 4)} m, "
            f"{counted(int(network.load[index]), 'turbine')}\nCost {money(network.cost[index])}"
            for index in own
        ]
        shapes = [shapely.LineString(network.paths[index]) for index in own]
        name = f"Cable for {counted(cable.turbines, 'turbine')}"
        yield Layer(name, "Cables", shapes, stroke=CABLE, width=float(width), tips=tips)


def receptor_layers(receptors: Receptors, levels: np.ndarray) -> Iterator[Layer]:
    over, few = levels > receptors.limit_dba, len(levels) <= MOST_NAMED_RECEPTORS
    for name, chosen, colour in (
        ("Receptor", ~over, "#0072b2"),
        ("Receptor over its limit", over, "#e31a1c"),
    ):
        if len(own := np.flatnonzero(chosen)):
            names, limits = [receptors.names[index] for index in own], receptors.limit_dba[own]
            tips = [
                f"{name}\n{level:.2f} dB(A)" + f", limit {limit:g}" * bool(np.isfinite(limit))
                for name, level, limit in zip(names, levels[own], limits, strict=True)
            ]
            size = 8.0 if few else 5.0 if len(levels) < 300 else 3.0
            shapes = shapely.points(receptors.xy[own])
            yield Layer(
                name,
                "Receptors",
                shapes,
                colour,
                marker="^",
                size=size,
                labels=names * few,
                named=True,
                tips=tips,
            )


def label_places(layer: Layer) -> Floats2:
    """Beside a point, and within the top of an area, where fewest turbines stand in the way."""
    places = []
    for shape in layer.shapes:
        west, south, east, north = shape.bounds
        top = shape.intersection(shapely.box(west, north - 0.25 * (north - south), east, north))
        places.append(_middle(shape if top.is_empty else top)[0])
    return np.reshape(places, (-1, 2))
