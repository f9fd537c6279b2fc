"""The sides of a site: the stretches of its outline from one corner to the next."""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.geometry.region import Region

# A side's columns. Distances run along `Region.outline`, but START counts from the start of the side's ring.
RING_START, RING_LENGTH, START, LENGTH, EAST, NORTH = range(6)
LEAST_TURN = math.radians(30)


def sides_of(region: Region, reach: float) -> Floats2:
    """A row for each, with its chord. A ring with no corner is one side.

    A turn is taken between the points `reach` before and after, so a rounded corner counts and a notch not.
    """
    outline = region.outline
    starts, ends = (region.edges[: len(outline) - 1].reshape(-1, 2, 2) @ [1, 1j]).T
    rings = np.split(np.arange(len(starts)), np.flatnonzero(starts[1:] != ends[:-1]) + 1)
    sides = []
    for ring in rings:
        first, length = outline[ring[0]], outline[ring[-1] + 1] - outline[ring[0]]
        points, along = starts[ring], outline[ring] - first
        corners = _corners(points, along, length, reach) or [0]
        for corner, following in zip(corners, [*corners[1:], corners[0]], strict=True):
            chord, span = points[following] - points[corner], (along[following] - along[corner]) % length
            sides.append((first, length, along[corner], span or length, chord.real, chord.imag))
    return np.array(sides)


def _corners(points: np.ndarray, along: Floats, length: float, reach: float) -> list[int]:
    before, after = (np.interp(along + step, along, points, period=length) for step in (-reach, reach))
    turn, corners = np.abs(np.angle((after - points) * (points - before).conjugate())), []
    while turn.max() > LEAST_TURN:
        corners.append(int(turn.argmax()))
        apart = np.abs(along - along[corners[-1]])
        turn[np.minimum(apart, length - apart) <= reach] = 0.0
    return sorted(corners)
