"""Straight parallel rows, as a search keeps them. A layout's bearing and its turbines say where they lie."""

import math

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.geometry.region import Region, contains, project
from wflo_mpi.physics.term import Layout

IN_LINE_M = 1e-3  # turbines whose offsets differ by less share a row
HALVINGS = 14


class Rows(Struct):
    region: Region
    spacing: float
    bearing: float  # radians clockwise from the map's north; NaN if the search chooses it


@inline_kernel
def heading(layout: Layout) -> tuple[float, float]:
    """East and north along the rows. The offset of x, y across them is x * north - y * east."""
    return math.sin(layout.bearing), math.cos(layout.bearing)


@kernel
def nearest_row(layout: Layout, besides: int, offset: float) -> float:
    """Its offset; infinite if there is none. A row's first turbine speaks for it, so errors do not add up."""
    east, north = heading(layout)
    nearest = math.inf
    for turbine in range(layout.count):
        own = layout.x[turbine] * north - layout.y[turbine] * east
        if turbine != besides and abs(own - offset) < abs(nearest - offset) - IN_LINE_M:
            nearest = own
    return nearest


@kernel
def keeps_rows(rows: Rows, layout: Layout, x: float, y: float) -> bool:
    """Whether one more turbine would stand in a row, or far enough from all to begin another."""
    east, north = heading(layout)
    offset = x * north - y * east
    return not IN_LINE_M <= abs(nearest_row(layout, -1, offset) - offset) < rows.spacing - IN_LINE_M


@kernel
def last_inside(
    region: Region, x: float, y: float, east: float, north: float, inside: float, outside: float
) -> float:
    """Where the line through x, y leaves the region, between two distances along it."""
    for _ in range(HALVINGS):
        middle = 0.5 * (inside + outside)
        if contains(region, x + middle * east, y + middle * north):
            inside = middle
        else:
            outside = middle
    return inside


@kernel
def slide(region: Region, x: float, y: float, east: float, north: float, furthest: float) -> float:
    """How far to go along the line through x, y to be in the region; infinite if it is not found."""
    if contains(region, x, y):
        return 0.0
    before, step = 0.0, math.sqrt(project(region, x, y)[2]) + IN_LINE_M
    while step < furthest:
        for side in (1.0, -1.0):
            if contains(region, x + side * step * east, y + side * step * north):
                return last_inside(region, x, y, east, north, side * step, side * before)
        before, step = step, 1.6 * step
    return math.inf


@kernel
def snap_to_row(rows: Rows, layout: Layout, turbine: int, point: Floats) -> bool:
    """Move [x, y] to the nearest line that the other turbines allow, and along that into the region."""
    east, north = heading(layout)
    offset = wanted = point[0] * north - point[1] * east
    nearest = nearest_row(layout, turbine, offset)
    if abs(offset - nearest) < rows.spacing - IN_LINE_M:
        wanted = nearest + math.copysign(rows.spacing, offset - nearest)
        is_nearer = abs(offset - nearest) > 0.5 * rows.spacing
        if not is_nearer or abs(nearest_row(layout, turbine, wanted) - wanted) < rows.spacing - IN_LINE_M:
            wanted = nearest
    x, y = point[0] + (wanted - offset) * north, point[1] - (wanted - offset) * east
    along = slide(rows.region, x, y, east, north, 3.0 * rows.spacing)
    if along < math.inf:
        point[0], point[1] = x + along * east, y + along * north
    return along < math.inf


@kernel
def snap_to_own_line(rows: Rows, x: float, y: float, reach: float, point: Floats) -> bool:
    """For a turbine that is tied to x, y: it moves only along its row, so the start's lanes stay open."""
    east, north = math.sin(rows.bearing), math.cos(rows.bearing)
    along = (point[0] - x) * east + (point[1] - y) * north
    along += slide(rows.region, x + along * east, y + along * north, east, north, 2.0 * reach)
    if abs(along) < reach:
        point[0], point[1] = x + along * east, y + along * north
    return abs(along) < reach
