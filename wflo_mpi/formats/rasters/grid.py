"""A raster as its file states it. Only the part that a site needs is ever read."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.errors import InputError, note
from wflo_mpi.formats.limits import refusing
from wflo_mpi.formats.maps import crs as systems
from wflo_mpi.formats.tables.units import METRES

MOST_NODES = 4_000_000  # of a grid that is made from points, or kept for a site
LENGTHS = METRES | dict.fromkeys(("fathom", "fathoms"), 1.8288) | {"US survey foot": METRES["ftUS"]}
EVEN = 1e-3  # of a step: how far a node may lie from its place in an evenly spaced axis


@dataclass(frozen=True, eq=False)
class Grid:
    source: str
    x: Floats  # of the centre of each column of cells, rising or falling
    y: Floats  # of each row
    read: Callable[[slice, slice], Floats2]  # rows, columns -> values, NaN where there are none
    crs: str | None = None
    name: str = ""  # what the file calls the quantity
    unit: str = ""
    positive: str = ""  # up or down, if the file says
    classes: bool | None = None  # whether its values are codes, if that is known
    turn: Floats2 = field(default_factory=lambda: np.eye(3))  # if rotated: from [x, y, 1] to east and north

    def __post_init__(self) -> None:
        for name, axis in (("x", self.x), ("y", self.y)):
            steps = np.diff(axis)
            if len(axis) < 2 or not np.isfinite(axis).all() or not ((steps > 0).all() or (steps < 0).all()):
                raise InputError(
                    f"{self.source}: its {len(axis)} values of {name} make no axis; a raster needs at least "
                    "two, and they must rise or fall throughout"
                )

    def indices(self, xy: Floats2, crs: str | None) -> Floats2:
        """The fractional column and row of places on a site."""
        x, y = self.along_axes(xy, crs).T
        return np.column_stack([_index(x, self.x), _index(y, self.y)])

    def along_axes(self, xy: Floats2, crs: str | None) -> Floats2:
        """Places on a site, as this grid's x and y."""
        in_degrees = self.crs is not None and systems.is_geographic(self.crs)
        if in_degrees and crs is None:
            raise InputError(
                f"{self.source}: is in degrees of longitude and latitude, but the site has no place on the "
                "earth; give site.crs, such as EPSG:32632"
            )
        if self.crs and crs:
            xy = np.nan_to_num(systems.transform(xy, crs, self.crs), posinf=1e12, neginf=-1e12)
        if in_degrees:  # some files count longitude from 0 to 360
            middle = self.turn[0] @ [self.x.mean(), self.y.mean(), 1]
            xy = np.column_stack([(xy[:, 0] - middle + 180) % 360 + middle - 180, xy[:, 1]])
        return (xy - self.turn[:2, 2]) @ np.linalg.inv(self.turn[:2, :2]).T


def _index(coordinates: Floats, axis: Floats) -> Floats:
    from scipy.interpolate import make_interp_spline

    order = np.argsort(axis)
    found = make_interp_spline(axis[order], order, k=1)(coordinates)  # it goes on beyond the ends
    return np.where(np.abs(found - np.rint(found)) < 1e-6, np.rint(found), found)  # a node keeps its value


def is_even(axis: Floats) -> bool:
    even, step = np.linspace(axis[0], axis[-1], len(axis), retstep=True)
    return bool(np.abs(axis - even).max() <= EVEN * abs(step))


def grid_of_points(source: str, xy: Floats2, values: Floats, **stated: str | None) -> Grid:
    """Points on a lattice keep their values, and its other nodes have no data. Others are triangulated."""
    placed = np.isfinite(xy).all(axis=1)
    xy, values = xy[placed], values[placed]
    if len(xy) < 3 or not np.ptp(xy, axis=0).all():
        raise InputError(f"{source}: its {len(xy)} points cover no area")
    x, y = (_lattice(each) for each in xy.T)
    if x is not None and y is not None and len(x) * len(y) <= MOST_NODES and _fills_cells(xy, x, y):
        table = np.full((len(y), len(x)), np.nan)
        table[_nodes(xy[:, 1], y), _nodes(xy[:, 0], x)] = values
    else:
        x, y, table = _triangulated(source, xy, values)
    return Grid(source, x, y, lambda rows, columns: table[rows, columns], **stated)  # type: ignore[arg-type]


def _lattice(coordinates: Floats) -> Floats | None:
    distinct = np.unique(coordinates)
    steps = round(min(np.ptp(distinct) / np.diff(distinct).min(), MOST_NODES))
    axis = np.linspace(distinct[0], distinct[-1], steps + 1)
    return (
        axis if np.abs(axis[_nodes(distinct, axis)] - distinct).max() <= EVEN * (axis[1] - axis[0]) else None
    )


def _nodes(coordinates: Floats, axis: Floats) -> np.ndarray:
    return np.rint((coordinates - axis[0]) / (axis[-1] - axis[0]) * (len(axis) - 1)).astype(np.int64)


def _fills_cells(xy: Floats2, x: Floats, y: Floats) -> bool:
    """Scattered soundings with round coordinates lie on a lattice too, but seldom side by side."""
    taken = np.zeros((len(y), len(x)), bool)
    taken[_nodes(xy[:, 1], y), _nodes(xy[:, 0], x)] = True
    cells = taken[1:, 1:] & taken[1:, :-1] & taken[:-1, 1:] & taken[:-1, :-1]
    return bool(taken.all() or cells.sum() >= len(xy) / 3)


def _triangulated(source: str, xy: Floats2, values: Floats) -> tuple[Floats, Floats, Floats2]:
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    side = int(np.clip(4 * np.sqrt(len(xy)), 200, np.sqrt(MOST_NODES)))
    x, y = np.linspace(xy.min(axis=0), xy.max(axis=0), side).T
    with refusing(f"{source}: its {len(xy)} points lie on one line, and cover no area", QhullError):
        table = LinearNDInterpolator(xy - xy[0], values)(*np.meshgrid(x - xy[0, 0], y - xy[0, 1]))
    note(source, points=f"{len(xy):,}, on no even grid; values are linear between neighbouring ones")
    return x, y, table
