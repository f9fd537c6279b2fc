"""Spreading the sectors of a wind rose over the directions that are modelled."""

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.farm.wind import Turbulence

SAME_ANGLE = 1e-9  # degrees


def spread_sectors(
    centres: Floats, count: int, offset: float = 0.0, linear: bool = False
) -> tuple[Floats, Floats2]:
    """Ascending directions, and the share of each sector (column) that each direction (row) takes.

    A sector reaches halfway to its neighbours, and the directions in it share it equally. As many directions
    as sectors are the sectors' centres; any other count is evenly spaced from north. `offset` moves each
    direction that part of the way to the next. With `linear`, a sector reaches to its neighbours' centres.
    """
    if count == len(centres):
        direction = np.sort((centres + offset * _gaps(centres)) % 360)
    else:
        direction = (np.arange(count) + offset) * (360 / count)
    share = np.zeros((count, len(centres)))
    # A direction on an edge joins the sector clockwise of it, as in PyWake. Offset directions can all lie
    # on edges, where that would turn the continuous rose, so they take from both sides.
    for nudge in (SAME_ANGLE, -SAME_ANGLE) if offset else (SAME_ANGLE,):
        share[np.arange(count), nearest(centres, direction + nudge)] += 1
    if linear:
        share = linear_weights(centres, direction)
    missed = np.flatnonzero(~share.any(axis=0))
    for nudge in (SAME_ANGLE, -SAME_ANGLE):
        share[nearest(direction, centres[missed] + nudge), missed] += 1
    return direction, share / share.sum(axis=0)


def sector_edges(centres: Floats) -> Floats:
    """Halfway from each sector to the next."""
    return (centres + _gaps(centres) / 2) % 360


def _gaps(angles: Floats) -> Floats:
    return np.diff(angles, append=angles[0] + 360)


def nearest(angles: Floats, wanted: Floats) -> np.ndarray:
    edges = angles - angles[0] + _gaps(angles) / 2
    return np.searchsorted(edges, (wanted - angles[0]) % 360, side="right") % len(angles)


def linear_weights(centres: Floats, direction: Floats) -> Floats2:
    """The weight of each sector (column) in each direction (row), linear between the centres."""
    return np.column_stack([np.interp(direction, centres, one, period=360) for one in np.eye(len(centres))])


def turbulence_at(turbulence: Turbulence, direction: Floats, speed: Floats, linear: bool) -> Floats2:
    """By direction and speed."""
    by_sector = np.array([np.interp(speed, turbulence.speed, sector) for sector in turbulence.intensity])
    if linear:
        return linear_weights(turbulence.direction, direction) @ by_sector
    return by_sector[nearest(turbulence.direction, direction + SAME_ANGLE)]
