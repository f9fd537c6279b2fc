"""WAsP's resource files (.wrg and .rsf): Weibull sectors at points across a site."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from operator import itemgetter
from pathlib import Path

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2, Floats3
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.wind import ResourceGrid
from wflo_mpi.formats.limits import MOST_GRID_VALUES, Places, require_few
from wflo_mpi.formats.tables.numbers import spaced_numbers
from wflo_mpi.formats.text import read_text
from wflo_mpi.formats.wind.air import plausible_elevation
from wflo_mpi.formats.wind.data import ReadingOptions, WindData, checked_weibull, first_repeat, grid_data
from wflo_mpi.formats.wind.heights import (
    SAME_HEIGHT,
    fitted_shear,
    listed_heights,
    mean_speeds,
    missing_shear,
    nearest,
    plausible_shear,
)

# After a name: x, y, elevation, height, overall A, overall k, power density and the sector count.
NAME_WIDTH, POINT_WIDTHS = 10, (10, 10, 8, 5, 5, 6, 15, 3)
# For each sector: the frequency in tenths of a per cent, A in tenths of m/s and k in hundredths.
SECTOR_WIDTHS, SECTOR_DIVISORS = (4, 4, 5), (1000, 10, 100)
REACH = 0.75  # of the distance between points: all of a cell, and none of the next point
RESAMPLED_NODES = 100  # along each axis, for points that do not lie on a grid


@dataclass(frozen=True, eq=False)
class Layer:
    """The points of one file at one height."""

    height: float
    places: Floats2  # x, y and the elevation
    sectors: Floats3  # by point: the sectors' frequencies, their A and their k; NaN if it has no wind
    reach: float  # how far off a point at another height may lie, and still be at the same place

    def at(self, xy: Floats2) -> Floats3:
        """NaN where no point is within reach."""
        from scipy.spatial import KDTree

        _, point = KDTree(self.places[:, :2]).query(xy, distance_upper_bound=self.reach)
        return np.concatenate([self.sectors, np.full_like(self.sectors[:1], np.nan)])[point]


def read_resource_grid(paths: Sequence[Path], options: ReadingOptions) -> WindData:
    """Points at several heights are each carried to the hub's, unless `wind.height` chooses one."""
    source = " and ".join(map(str, paths))
    layers = _with_lone_points([layer for path in paths for layer in _layers(path)], options.height, source)
    if len({layer.sectors.shape[2] for layer in layers}) > 1:
        raise InputError(f"{source}: the grids in wind.file must have the same number of sectors")
    layers.sort(key=lambda layer: (abs(layer.height - options.wanted_height), -layer.height))
    heights = np.array([layer.height for layer in layers])
    if len(layers) > 1 and heights.min() <= 0:
        raise InputError(f"{source}: some points state no height; give wind.file the points of one height")
    places = _places([layer for layer in layers if not options.height or layer.height == heights[0]])
    xy = places[:, :2]
    stack = np.array([layer.at(xy) for layer in layers]) if len(layers) > 1 else layers[0].sectors[None]
    speed = mean_speeds(*np.moveaxis(stack, 2, 0))
    shared = ~np.isnan(speed[0] + speed)
    means = {
        h: float(s[both].sum() / speed[0, both].sum())
        for h, s, both in zip(heights.tolist(), speed, shared, strict=True)
        if both.any()
    }
    height = float(heights[0]) if options.height or np.ptp(heights) == 0 else options.hubs[0]
    sectors = _carried(stack, speed, heights, height, means, options.shear, source)
    data = _gridded(xy, sectors, source)
    windy = places[~np.isnan(sectors[:, 0, 0])]
    on_site = shapely.intersects_xy(shapely.convex_hull(options.area), windy[:, :2])
    elevation = plausible_elevation(float(windy[on_site | ~on_site.any(), 2].mean()))
    stated, listed = height if height > 0 else None, tuple(np.unique(heights).tolist())
    return replace(data, height=stated, heights=listed, means=means, elevation=elevation)


def _with_lone_points(layers: list[Layer], height: float | None, source: str) -> list[Layer]:
    """A mast, or a turbine of a height of its own, gives the wind only at a place that no grid has."""
    grids, lone = (
        [one for one in layers if len(one.places) > 2],
        [one for one in layers if len(one.places) == 1],
    )
    chosen = height and nearest([layer.height for layer in layers], height)
    if grids and chosen and all(layer in lone for layer in layers if layer.height == chosen):
        raise InputError(
            f"{source}: has just one point at {chosen:g} m, which cannot stand for the site; remove "
            f"wind.height, or set it to {grids[0].height:g}"
        )
    spare = [one for one in lone if any(np.isfinite(grid.at(one.places[:, :2])).all() for grid in grids)]
    note(source, lone_points=f"{len(spare)} left out, since the grid has their place" if spare else None)
    return [layer for layer in layers if layer not in spare]


def _places(layers: list[Layer]) -> Floats2:
    """Those of the first layer, and those that each further one adds."""
    from scipy.spatial import KDTree

    places = layers[0].places
    for layer in layers[1:]:
        distance, _ = KDTree(places[:, :2]).query(layer.places[:, :2])
        places = np.vstack([places, layer.places[distance >= layer.reach]])
    return places


def _carried(
    stack: np.ndarray,
    speed: Floats2,
    heights: Floats,
    hub: float,
    means: dict[float, float],
    shear: float | None,
    source: str,
) -> Floats3:
    """Each place's wind at the hub, from the layers in `stack`, of which the first is the nearest to it.

    Between two heights, each sector has its own shear. Beyond them, where rounding would be magnified, each
    place has. A place with one height has the mean shear of the others.
    """
    place, has = np.arange(stack.shape[1]), ~np.isnan(speed)
    near = has.argmax(axis=0)
    sectors, own = stack[near, place], heights[near]
    if np.abs(own - hub).max() <= SAME_HEIGHT:
        return sectors
    usual = plausible_shear(fitted_shear(means, hub), source) if shear is None else shear
    if usual is None:
        raise missing_shear(
            source, f"has points at {listed_heights(set(heights))}, but none at two heights", hub
        )
    exponent = np.full(sectors[:, 1].shape, usual)
    others = has & (heights[:, None] != own) & (shear is None)
    beyond = others & ((heights[:, None] - hub) * (own - hub) < 0)
    far = (others + 2 * beyond).argmax(axis=0)
    for index in np.unique(far):
        at = (far == index) & others[index]
        span, other = np.log(heights[index] / own[at])[:, None], stack[index, at]
        between = beyond[index, at, None] & (other[:, 0] > 0) & (sectors[at, 0] > 0)
        overall = (speed[index, at] / speed[near, place][at])[:, None]
        exponent[at] = np.log(np.where(between, other[:, 1] / sectors[at, 1], overall)) / span
        share = np.clip(np.log(hub / own[at])[:, None] / span, 0, 1)
        sectors[at, 0] += share * (other[:, 0] - sectors[at, 0])
        sectors[at, 2] += share * between * (other[:, 2] - sectors[at, 2])
    sectors[:, 1] *= (hub / own[:, None]) ** exponent
    note(source, carried_to=f"{hub:g} m, place by place")
    return sectors


def _layers(path: Path) -> list[Layer]:
    numbers, points, cell = _points(path)
    sectors = (points[:, len(POINT_WIDTHS) :].reshape(len(points), -1, 3) / SECTOR_DIVISORS).swapaxes(1, 2)
    # Points outside the calculated area are written with zeros or negative fill values.
    windy = (sectors[:, :2].max(axis=2) > 0).all(axis=1)
    if not windy.any():
        raise InputError(f"{path}: no point has any wind")
    places = Places(str(path), lambda index: f"{path}, line {np.array(numbers)[windy][index]}")
    frequency, scale, shape = sectors[windy].swapaxes(0, 1)
    sectors[windy, 1], sectors[windy, 2] = checked_weibull(frequency, scale, shape, places)
    sectors[~windy] = np.nan
    layers = []
    for height in np.unique(points[windy, 3]).tolist():
        rows = np.flatnonzero(points[:, 3] == height)
        if (repeat := first_repeat(points[rows, 0] + 1j * points[rows, 1])) is not None:
            row = rows[repeat]
            raise InputError(
                f"{path}, line {numbers[row]}: the point {points[row, :2].tolist()} is listed again"
            )
        layers.append(Layer(height, points[rows, :3], sectors[rows], max(REACH * cell, 1.0)))
    return layers


def _points(path: Path) -> tuple[list[int], Floats2, float]:
    """The line and the figures of each point, and the size of a cell if the file states one."""
    numbers: list[int] = []
    points: list[Floats] = []
    promised = cell = 0.0
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not line.strip():
            continue
        if not points and len(header := spaced_numbers(line) or []) == 5:  # nx, ny, x, y and the cell size
            promised, cell = header[0] * header[1], header[4]
            continue
        point = _fixed_point(line) or _spaced_point(line)
        if point is None or (points and len(point) != len(points[0])):
            raise InputError(
                f"{path}, line {number}: {line.strip()[:50]!r} is not a point: a name, x, y, elevation, "
                "height, A, k, power, the sector count, and then frequency, A and k for each sector, "
                "with the same count on every line"
            )
        numbers.append(number)
        points.append(np.array(point))
    if not points:
        raise InputError(f"{path}: the file holds no points")
    if len(points) < promised:
        warn(f"{path}: the first line announces {promised:.0f} points, but the file holds {len(points)}")
    return numbers, np.array(points), cell


def _spaced_point(line: str) -> list[float] | None:
    """Many writers ignore the format's widths. A name may hold spaces, so fields are counted from the end."""
    words = line.split()
    for sectors in range((len(words) - len(POINT_WIDTHS)) // 3, 0, -1):
        if words[-3 * sectors - 1] == str(sectors):
            return spaced_numbers(" ".join(words[-3 * sectors - len(POINT_WIDTHS) :]))
        if len(words) - 3 * sectors > len(POINT_WIDTHS) + NAME_WIDTH:
            break
    return None


def _fixed_point(line: str) -> list[float] | None:
    """Where a number fills its field, nothing divides it from the one before."""
    start = NAME_WIDTH + sum(POINT_WIDTHS)
    count = line[start - POINT_WIDTHS[-1] : start].strip()
    if not count.isdecimal() or not 0 < int(count) * sum(SECTOR_WIDTHS) == len(line.rstrip()) - start:
        return None
    fields = _fields(int(count))(line)
    values = spaced_numbers(" ".join(fields))
    return values if values and len(values) == len(fields) else None


@functools.cache
def _fields(sectors: int) -> Callable[[str], tuple[str, ...]]:
    edges = accumulate(POINT_WIDTHS + SECTOR_WIDTHS * sectors, initial=NAME_WIDTH)
    return itemgetter(*(slice(*pair) for pair in pairwise(edges)))


def _gridded(xy: Floats2, sectors: Floats3, source: str) -> WindData:
    """Each node takes the nearest point's wind, which counts as known if that point is within reach."""
    from scipy.spatial import KDTree

    count, windy = sectors.shape[2], ~np.isnan(sectors[:, 0, 0])
    note(source, read_as=f"{count} Weibull sectors at each of {windy.sum():,} points")
    everyone = KDTree(xy)
    spacing = float(np.median(everyone.query(xy, 2)[0][:, 1]))
    x, y = _axis(xy[:, 0], spacing), _axis(xy[:, 1], spacing)
    if len(x) * len(y) > max(20 * len(xy), RESAMPLED_NODES**2):
        x, y = (np.linspace(axis[0], axis[-1], RESAMPLED_NODES) for axis in (x, y))
    require_few(len(x) * len(y) * count, MOST_GRID_VALUES, "sectors at all its nodes", source)
    nodes = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    distance, point = everyone.query(nodes)
    known = windy[point] & (distance <= REACH * spacing)
    point[~windy[point]] = np.flatnonzero(windy)[KDTree(xy[windy]).query(nodes[~windy[point]])[1]]
    fields = (sectors[point, index] for index in range(3))
    return grid_data(ResourceGrid(x, y, np.arange(count) * 360 / count, *fields), known, spacing)


def _axis(coordinates: Floats, spacing: float) -> Floats:
    """A wide gap gets a node near either end, so that the points beside it do not reach across."""
    axis = np.unique(coordinates)
    wide = np.diff(axis) > 3 * max(spacing, np.diff(axis).min(initial=np.inf))
    return np.unique([*axis, *axis[:-1][wide] + spacing, *axis[1:][wide] - spacing])
