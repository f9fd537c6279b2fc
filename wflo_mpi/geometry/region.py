"""The buildable area in compiled code.

A raster lists the few edges that touch each cell, so a test costs the same however many the map has.
"""

import math

from wflo_mpi.arrays import Floats, Floats2, Ints, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.rng import random_index, uniform
from wflo_mpi.compiled.struct import Struct


class Region(Struct):
    edges: Floats2  # x0, y0, x1, y1; the outer rings come first, in order
    outline: Floats  # the distance along the outer rings at which each of their edges starts, and the total
    west: float
    south: float
    cell: float
    columns: int
    rows: int
    centre_inside: Ints
    first_edge: Ints  # cell c touches the edges listed[first_edge[c] : first_edge[c + 1]]
    listed: Ints
    nearest_edge: Ints
    usable_cells: Ints


@inline_kernel
def _cell_at(region: Region, x: float, y: float) -> int:
    column = int(min(max((x - region.west) / region.cell, 0.0), region.columns - 1.0))
    row = int(min(max((y - region.south) / region.cell, 0.0), region.rows - 1.0))
    return row * region.columns + column


@inline_kernel
def _centre(region: Region, cell: int) -> tuple[float, float]:
    row, column = divmod(cell, region.columns)
    return region.west + (column + 0.5) * region.cell, region.south + (row + 0.5) * region.cell


@inline_kernel
def _closest_on_edge(edge: Floats, x: float, y: float) -> tuple[float, float, float]:
    """The closest point, and its squared distance."""
    dx, dy = edge[2] - edge[0], edge[3] - edge[1]
    along = min(max(((x - edge[0]) * dx + (y - edge[1]) * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    near_x, near_y = edge[0] + along * dx, edge[1] + along * dy
    return near_x, near_y, (near_x - x) ** 2 + (near_y - y) ** 2


@kernel
def contains(region: Region, x: float, y: float) -> bool:
    """Counts the edges between the point and its cell's centre, whose side is known."""
    if not (0 <= x - region.west < region.columns * region.cell):
        return False
    if not (0 <= y - region.south < region.rows * region.cell):
        return False
    cell = _cell_at(region, x, y)
    inside = region.centre_inside[cell] != 0
    if region.first_edge[cell] == region.first_edge[cell + 1]:
        return inside
    centre_x, centre_y = _centre(region, cell)
    dx, dy = centre_x - x, centre_y - y
    for entry in range(region.first_edge[cell], region.first_edge[cell + 1]):
        edge = region.edges[region.listed[entry]]
        ax, ay, bx, by = edge[0] - x, edge[1] - y, edge[2] - x, edge[3] - y
        if (ax * dy - ay * dx > 0) != (bx * dy - by * dx > 0):
            inside ^= (ax * by - ay * bx > 0) != ((ax - dx) * (by - dy) - (ay - dy) * (bx - dx) > 0)
    return inside


@kernel
def project(region: Region, x: float, y: float) -> tuple[float, float, float]:
    """A point on the region's edge near to x, y (the nearest, as a rule), and its squared distance."""
    cell = _cell_at(region, x, y)
    best = _closest_on_edge(region.edges[region.nearest_edge[cell]], x, y)
    for _ in range(3):  # edges are short, so the nearest may be a neighbour of the first guess
        for entry in range(region.first_edge[cell], region.first_edge[cell + 1]):
            other = _closest_on_edge(region.edges[region.listed[entry]], x, y)
            if other[2] < best[2]:
                best = other
        previous, cell = cell, _cell_at(region, best[0], best[1])
        if cell == previous:
            break
    return best


@kernel
def is_deep(region: Region, x: float, y: float, margin: float) -> bool:
    """Whether a point lies inside, and more than the margin from the edge."""
    return contains(region, x, y) and project(region, x, y)[2] > margin * margin


@kernel
def along_outline(region: Region, distance: float) -> tuple[float, float]:
    outline, edge, last = region.outline, 0, len(region.outline) - 2
    while edge < last:
        middle = (edge + last) // 2
        edge, last = (middle + 1, last) if outline[middle + 1] < distance else (edge, middle)
    share, ends = (distance - outline[edge]) / (outline[edge + 1] - outline[edge]), region.edges[edge]
    return ends[0] + share * (ends[2] - ends[0]), ends[1] + share * (ends[3] - ends[1])


@kernel
def snap(region: Region, point: Floats) -> bool:
    if not contains(region, point[0], point[1]):
        point[0], point[1], _ = project(region, point[0], point[1])
    return True


@kernel
def sample(region: Region, rng: Words, point: Floats) -> None:
    x, y = _centre(region, region.usable_cells[random_index(rng, len(region.usable_cells))])
    point[0] = x + (uniform(rng) - 0.5) * region.cell
    point[1] = y + (uniform(rng) - 0.5) * region.cell
    snap(region, point)


@kernel
def spread_nearest_edges(region: Region) -> None:
    """Fill `nearest_edge` by sweeps in which each cell tries its own edges and its neighbours' choices."""
    cells = region.rows * region.columns
    for sweep in range(4):
        for step in range(cells):
            cell = step if sweep % 2 == 0 else cells - 1 - step
            x, y = _centre(region, cell)
            own = region.first_edge[cell + 1] - region.first_edge[cell]
            least = math.inf
            for option in range(own + 9):
                if option < 9:
                    neighbour = cell + (option // 3 - 1) * region.columns + option % 3 - 1
                    edge = region.nearest_edge[min(max(neighbour, 0), cells - 1)]
                else:
                    edge = region.listed[region.first_edge[cell] + option - 9]
                squared = _closest_on_edge(region.edges[edge], x, y)[2]
                if squared < least:
                    least, chosen = squared, edge
            region.nearest_edge[cell] = chosen
