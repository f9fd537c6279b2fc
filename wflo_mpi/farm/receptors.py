"""The places at which noise and shadows are judged."""

from dataclasses import dataclass

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints


@dataclass(frozen=True, eq=False)
class Receptors:
    names: tuple[str, ...]
    xy: Floats2
    height: Floats
    limit_dba: Floats  # infinite where a receptor has no limit; with periods, its lowest
    # An area is heard at many points, and counts by its loudest. These share a number; None without areas.
    area: Ints | None = None
    period_limit_dba: Floats2 | None = None  # by period and receptor

    def loudest(self, levels: Floats) -> tuple["Receptors", Ints]:
        """One point for each receptor, and the indices of those."""
        if self.area is None:
            return self, np.arange(len(levels))
        order = np.lexsort((-levels, self.area))
        kept = order[np.unique(self.area[order], return_index=True)[1]]
        names = tuple(self.names[index] for index in kept)
        return Receptors(names, self.xy[kept], self.height[kept], self.limit_dba[kept]), kept


@dataclass(frozen=True, eq=False)
class ShadowReceptors:
    names: tuple[str, ...]
    xy: Floats2
    height: Floats  # above the ground
    area: Ints  # the points of one area share a number, and it counts by its worst
    longitude: float  # of the site's centre
    latitude: float
    north: float  # the bearing of true north on the map, in degrees
