"""A quantity that varies over the site, such as the water depth, and what it means for a turbine there."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats, Floats2

DEPTH = "site.depth"
ROUNDING = 1e-9  # of a value: a plateau exactly at a limit is allowed


@dataclass(frozen=True, eq=False)
class Raster:
    """Values at evenly spaced nodes in the site's coordinates, and bilinear between them."""

    key: str  # its place in the config
    values: Floats2  # by row from the south, and column from the west
    known: NDArray[np.bool_]  # False for a cell with no data, whose value is that of the nearest with some
    west: float  # of the first node
    south: float
    width: float  # of a cell
    height: float
    column: str = ""  # its name in tables
    least: float | None = None  # a turbine may stand only where the value is within these
    most: float | None = None
    needs_data: bool = False  # whether cells with no data are forbidden too
    prices: Floats2 | None = None  # rows of a value and what a turbine there costs; linear between them
    classes: bool = False  # a cell has one value throughout, as in a map of land cover

    @property
    def x(self) -> Floats:
        return self.west + self.width * np.arange(self.values.shape[1])

    @property
    def y(self) -> Floats:
        return self.south + self.height * np.arange(self.values.shape[0])

    @property
    def limits(self) -> tuple[float, float]:
        return -math.inf if self.least is None else self.least, math.inf if self.most is None else self.most

    def room(self, values: Floats) -> Floats:
        """How far values lie within the limits; negative beyond them."""
        room = np.minimum(values - self.limits[0], self.limits[1] - values)
        return np.where(np.abs(room) <= ROUNDING * np.abs(values), 0.0, room)

    def at(self, xy: Floats2) -> Floats:
        """The outermost values hold beyond the edge."""
        from scipy.ndimage import map_coordinates

        return map_coordinates(self.values, self._indices(xy), order=int(not self.classes), mode="nearest")

    def known_at(self, xy: Floats2) -> NDArray[np.bool_]:
        """A node stands for the cell around it, and nothing is known beyond the outermost cells."""
        from scipy.ndimage import map_coordinates

        return map_coordinates(self.known, self._indices(xy), order=0, mode="grid-constant")

    def _indices(self, xy: Floats2) -> Floats2:
        indices = (xy - [self.west, self.south]) / [self.width, self.height]
        return np.clip(indices[:, ::-1], -1, self.values.shape).T


def filled(values: Floats2, known: NDArray[np.bool_]) -> Floats2:
    """Each cell with no data takes the value of the nearest that has some."""
    from scipy.ndimage import distance_transform_edt

    if not known.any():
        return np.zeros_like(values)
    return values[tuple(distance_transform_edt(~known, return_distances=False, return_indices=True))]
