"""The map of a comparison: where turbines stood, and where they stand."""

from collections.abc import Sequence

import numpy as np
import shapely

from wflo_mpi.farm.farm import Farm
from wflo_mpi.plots.layers import Layer
from wflo_mpi.plots.maps import SiteMap
from wflo_mpi.report.blocks import Map
from wflo_mpi.report.moves import MOVED, NEW, REMOVED, RETYPED, STAYS, Move
from wflo_mpi.report.vector_map import TURBINES, drawing

INK, ORANGE, EARLIER = "#1c2530", "#d55e00", "Earlier places"
# The legend's name, the colour and the marker. Markers differ too, for a page that is printed in grey.
STYLES = {
    STAYS: ("Stays", "#9aa5b1", "o"),
    RETYPED: ("Another type", "#cc79a7", "p"),
    MOVED: ("Moved", ORANGE, "D"),
    NEW: ("New", "#009e73", "^"),
    REMOVED: ("Removed", "#f0e442", "v"),
}


def move_map(name: str, farm: Farm, moves: Sequence[Move]) -> Map:
    site, size = SiteMap(farm, *(move.path for move in moves)), float(np.clip(90 / len(moves) ** 0.5, 5, 9))
    layers = list(site.ground())
    if paths := [move.path for move in moves if move.change == MOVED]:
        starts = shapely.points([path[0] for path in paths])
        layers.append(Layer("", EARLIER, shapely.linestrings(paths), stroke=ORANGE, width=1.4))
        layers.append(Layer("Where it stood", EARLIER, starts, "white", ORANGE, size=0.7 * size))
    for change, (legend, fill, marker) in STYLES.items():
        if own := [move for move in moves if move.change == change]:
            points, names = shapely.points([move.path[1] for move in own]), [move.name for move in own]
            tips = [f"{one.name}: {change}" + f" {one.metres:,.1f} m" * (change == MOVED) for one in own]
            layers.append(
                Layer(legend, TURBINES, points, fill, INK, 0.6, False, marker, size, labels=names, tips=tips)
            )
    return Map(
        drawing(site, layers), name, "North is up. The site and its exclusions are the later scenario's."
    )
