"""The places at which shadows are counted, and where they lie on the globe."""

from dataclasses import dataclass

from wflo_mpi.arrays import Floats, Floats2, Ints


@dataclass(frozen=True, eq=False)
class ShadowReceptors:
    names: tuple[str, ...]
    xy: Floats2
    height: Floats  # above the ground
    area: Ints  # the points of one area share a number, and it counts by its worst
    longitude: float
    latitude: float
    north: float  # the bearing of true north on the map, in degrees
