"""All the input data of a problem. With its config, this is enough to rebuild it without any file."""

from dataclasses import dataclass

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.farm.cables import CableSystem
from wflo_mpi.farm.receptors import Receptors, ShadowReceptors
from wflo_mpi.farm.roads import RoadSystem
from wflo_mpi.farm.site import Site
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.farm.wind import Turbulence, Wind


@dataclass(frozen=True, eq=False)
class Farm:
    site: Site
    wind: Wind
    turbine: Turbine  # the first type: that of a new turbine, unless it is given another
    existing: Floats2  # (n, 2) turbines that stay put; they cast wakes and need spacing
    start: Floats2 | None = None  # (n, 2) starting layout
    receptors: Receptors | None = None
    other_types: tuple[Turbine, ...] = ()
    type_names: tuple[str, ...] = ()  # one for each of `types`; none unless the config names its types
    choices: int = 1  # a search gives each new turbine one of the first so many types
    existing_types: Ints | None = None  # indices into `types`; None if all are the first
    start_types: Ints | None = None
    substation: tuple[float, float] | None = None  # `cost.substation` on the site, where that is a source
    cables: CableSystem | None = None
    turbulence: Turbulence | None = None
    turbulence_deviation: Turbulence | None = None  # the standard deviation of that intensity
    start_names: tuple[str, ...] = ()  # if the starting layout has any
    start_bounds: Floats | None = None  # how far each may move, if any has a bound; the others' are infinite
    shadow_receptors: ShadowReceptors | None = None
    roads: RoadSystem | None = None

    @property
    def types(self) -> tuple[Turbine, ...]:
        return (self.turbine, *self.other_types)

    @property
    def existing_kinds(self) -> Ints:
        """The type of each existing turbine, as an index into `types`."""
        return np.zeros(len(self.existing), np.int64) if self.existing_types is None else self.existing_types

    @property
    def start_kinds(self) -> Ints:
        """Likewise for the starting layout."""
        count = 0 if self.start is None else len(self.start)
        return np.zeros(count, np.int64) if self.start_types is None else self.start_types

    @property
    def mixed(self) -> bool:
        """Whether a search meets any type but the first."""
        return self.choices > 1 or bool(self.existing_kinds.any())

    def types_beyond_choices(self, kinds: Ints) -> list[str]:
        """The names of those among `kinds` that a new turbine may not have."""
        return [self.type_names[kind] for kind in np.unique(kinds[kinds >= self.choices])]
