"""The points at which the hybrid may place turbines."""

import itertools
import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.errors import InfeasibleError
from wflo_mpi.geometry.cells import Cells
from wflo_mpi.physics.term import empty_layout
from wflo_mpi.problem.space import Space, has_room
from wflo_mpi.search.encoding import Encoding

POINTS_PER_TURBINE = 4
MOST_PER_SIDE = 200


def site_box(encoding: Encoding) -> tuple[Floats, Floats]:
    """The south-west and north-east corners of the places that a turbine can have."""
    ground = encoding.ground
    xy = np.column_stack([ground.x, ground.y]) if isinstance(ground, Cells) else ground.edges.reshape(-1, 2)
    return xy.min(axis=0), xy.max(axis=0)


def default_per_side(encoding: Encoding) -> int:
    low, high = site_box(encoding)
    emptiness = float(np.prod(high - low)) / encoding.space.area
    return min(
        max(math.ceil(math.sqrt(POINTS_PER_TURBINE * encoding.space.max_count * emptiness)), 2), MOST_PER_SIDE
    )


def grid_points(encoding: Encoding, per_side: int) -> Floats2:
    """The crossings of a grid over the site, or the cells of the grid genome.

    A crossing outside the site moves to its edge if that is within half a step, so that narrow parts of a
    site have points too.
    """
    ground, space = encoding.ground, encoding.space
    if isinstance(ground, Cells):
        return np.column_stack([ground.x, ground.y])
    low, high = site_box(encoding)
    x, y = np.linspace(low, high, per_side).T
    crossings = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    points = crossings.copy()
    usable = np.array([space.snap(point) and bool(_types_at(space, point)) for point in points])
    if not usable.any():
        raise InfeasibleError(
            f"demes: none of the hybrid's {per_side} x {per_side} candidates keeps layout.min_spacing "
            "from the existing turbines; give more candidates, or a smaller spacing"
        )
    near = (np.abs(points - crossings) < 0.5 * (high - low) / (per_side - 1)).all(axis=1)
    return points[usable & near] if (usable & near).any() else points[usable]


def with_types(space: Space, points: Floats2) -> tuple[Floats2, Ints]:
    """Each point once for every type that has room there, and those types."""
    if space.choices == 1:
        return points, np.zeros(len(points), np.int64)
    types = [_types_at(space, point) for point in points]
    return np.repeat(points, list(map(len, types)), axis=0), np.array(list(itertools.chain(*types)), np.int64)


def _types_at(space: Space, point: Floats) -> list[int]:
    nobody, fitting = empty_layout(0), []
    for kind in range(space.choices):
        nobody.kind[0] = kind
        if has_room(space, nobody, *point):
            fitting.append(kind)
    return fitting
