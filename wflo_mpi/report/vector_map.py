"""The report's own map, as plain values for an SVG template. Its unit is the metre, and y runs south."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.colors import to_hex

from wflo_mpi.arrays import Floats2
from wflo_mpi.formats.maps.features import single_parts
from wflo_mpi.plots.layers import Layer, label_places, plant_layers
from wflo_mpi.plots.layouts import LOSS_COLOURS, TURBINE, Panel, loss_scale, type_markers
from wflo_mpi.plots.maps import SiteMap
from wflo_mpi.report.blocks import Drawing, Shape, Sheet, TextTable

START, TURBINES = "Starting layout", "Turbines"
DETAIL = 1 / 20_000  # of the frame: finer bends of an outline are left out
MARKERS = {
    "o": "M-.5 0a.5.5 0 1 0 1 0a.5.5 0 1 0-1 0z",
    "s": "M-.45-.45h.9v.9h-.9z",
    "^": "M0-.6l.55 1h-1.1z",
    "v": "M0 .7l.62-1.1h-1.24z",
    "D": "M0-.7l.7.7l-.7.7l-.7-.7z",
    "p": "M0-.62l.6.43l-.23.7h-.74l-.23-.7z",
    "h": "M0-.6l.52.3v.6l-.52.3l-.52-.3v-.6z",
}


def drawing_of(site: SiteMap, panels: Sequence[Panel], turbines: TextTable) -> Drawing:
    """The first panel's layout, with a second as its start. A turbine's tip is its row of the table."""
    best, scale, colours = panels[0], loss_scale(panels[:1]), colormaps[LOSS_COLOURS]
    layers = [*site.ground(), *plant_layers(best.evaluation, site.substations)]
    for start in panels[1:]:
        names = start.evaluation.turbine_names or ()
        layers.append(Layer(START, START, shapely.points(start.xy), stroke="#525e6b", size=5, tips=names))
    tips = ["\n".join(map(": ".join, zip(turbines.header, row, strict=True))) for row in turbines.rows]
    labels = best.evaluation.labels()
    size = float(np.clip(90 / len(best.xy) ** 0.5, 5, 10))
    for name, marker, own in type_markers(best.evaluation):
        fills = [to_hex(colours(scale(100 * loss))) for loss in best.evaluation.turbine_wake_loss[own]]
        shown: dict[str, Any] = {
            "labels": [labels[index] for index in own],
            "tips": [tips[index] for index in own],
        }
        points = shapely.points(best.xy[own])
        layers.append(
            Layer(name, TURBINES, points, fills, TURBINE["edgecolors"], 0.6, False, marker, size, **shown)
        )
    return drawing(site, layers)._replace(
        losses=(float(scale.vmin or 0), float(scale.vmax or 0)),
        colours=[to_hex(colours(share)) for share in np.linspace(0, 1, 9)],
    )


def drawing(site: SiteMap, layers: Sequence[Layer]) -> Drawing:
    width, height = (site.high - site.low).round(1).tolist()
    groups = {layer.group: layer.group != START for layer in reversed(layers)} | {"Numbers and names": True}
    return Drawing(width, height, [_sheet(layer, site) for layer in layers], groups)


def _sheet(layer: Layer, site: SiteMap) -> Sheet:
    def on_sheet(xy: Floats2) -> list[list[float]]:
        return np.column_stack([xy[:, 0] - site.low[0], site.high[1] - xy[:, 1]]).round(1).tolist()

    def paths(lines: np.ndarray, end: str) -> Iterator[str]:
        for line in shapely.simplify(lines, DETAIL * (site.high - site.low).max()):
            yield f"M{' '.join(f'{x} {y}' for x, y in on_sheet(shapely.get_coordinates(line)))}{end}"

    shapes = []
    for index, parts in enumerate(map(single_parts, layer.shapes)):
        points, lines, areas = (parts[shapely.get_dimensions(parts) == dimension] for dimension in range(3))
        shapes.append(
            Shape(
                "".join(paths(shapely.get_rings(areas), "z")),
                "".join(paths(lines, "")),
                on_sheet(shapely.get_coordinates(points)),
                layer.fill if isinstance(layer.fill, str) else layer.fill[index],
                layer.tips[index] if layer.tips else "",
            )
        )
    labels = list(zip(layer.labels, on_sheet(label_places(layer)), strict=True)) if layer.labels else []
    return Sheet(layer, MARKERS[layer.marker], shapes, labels)
