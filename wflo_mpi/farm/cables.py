"""The cables and substations on offer, and a collection network that is built of them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.farm.site import Site


@dataclass(frozen=True)
class CableType:
    turbines: int  # the most that it carries
    price_per_m: float
    name: str
    cross_section_mm2: float | None = None


@dataclass(frozen=True, eq=False)
class CableSystem:
    """Its substations serve every turbine whose zone has none of its own."""

    types: tuple[CableType, ...]
    substations: Floats2
    free: bool = False  # one substation is to be placed
    max_feeders: int | None = None  # at each substation
    leave_site: bool = True  # whether they may, even where a way exists inside the boundary

    @property
    def capacity(self) -> int:
        """The most turbines on one feeder."""
        return max(kind.turbines for kind in self.types)

    def fixed_substations(self, site: Site) -> Floats2:
        """The zones' own, then the shared ones."""
        own = [zone.substation for zone in site.zones if zone.substation]
        return np.vstack([np.reshape(own, (-1, 2)), self.substations])

    def room(self, substations: int) -> float:
        """The most turbines that so many substations can serve."""
        return substations * self.max_feeders * self.capacity if self.max_feeders else math.inf

    def shortage(self, turbines: int, substations: int, whose: str) -> str | None:
        """Why so many substations cannot serve so many turbines, if they cannot."""
        if turbines <= (room := self.room(substations)):
            return None
        return (
            f"cables.max_feeders: {self.max_feeders} feeders of at most {self.capacity} turbines at "
            f"{substations} substation{'s' * (substations > 1)} serve {room} turbines, "
            f"and {whose} has {turbines}. That needs {math.ceil(turbines / substations / self.capacity)} "
            "feeders, or a larger cable"
        )

    @property
    def shared_count(self) -> int:
        """The substations that belong to no zone."""
        return len(self.substations) + self.free

    def cheapest_types(self) -> Ints:
        """For each load from 0 to the capacity, the index of the cheapest type that carries it."""
        turbines, prices = np.array([(kind.turbines, kind.price_per_m) for kind in self.types]).T
        return np.where(np.arange(self.capacity + 1)[:, None] <= turbines, prices, np.inf).argmin(axis=1)

    def prices(self) -> Floats:
        """The price of a metre for each load from 0 to the capacity."""
        return np.array([kind.price_per_m for kind in self.types])[self.cheapest_types()]


@dataclass(frozen=True, eq=False)
class Network:
    """One cable for each turbine, in the layout's order, which leads from it towards a substation."""

    substations: Floats2  # those of the zones first
    substation_names: tuple[str, ...]
    types: tuple[CableType, ...]
    parent: Ints  # where a cable ends: the index of a turbine, or -1 - s for substation s
    load: Ints  # the turbines whose power it carries
    kind: Ints  # an index into `types`
    length_m: Floats
    cost: Floats
    paths: tuple[Floats2, ...]  # from the turbine, by any bends, to the parent

    def columns(self) -> dict[str, list[Any]]:
        """The columns of `cables.csv`. Turbines are numbered from 1."""
        return {
            "from": list(range(1, len(self.parent) + 1)),
            "to": [end + 1 if end >= 0 else self.substation_names[-1 - end] for end in self.parent.tolist()],
            "turbines": self.load.tolist(),
            "length_m": self.length_m.tolist(),
            "cost": self.cost.tolist(),
            "path": [line_text(path) for path in self.paths],
            "type": [self.types[kind].name for kind in self.kind],
        }


def line_text(path: Floats2) -> str:
    """Well-known text with every digit, so that a line ends exactly at its turbine."""
    return f"LINESTRING ({', '.join(f'{x!r} {y!r}' for x, y in path.tolist())})"
