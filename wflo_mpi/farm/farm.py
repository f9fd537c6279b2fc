"""All the input data of a problem. With its config, this is enough to rebuild it without any file."""

from dataclasses import dataclass

from wflo_mpi.arrays import Floats2
from wflo_mpi.farm.receptors import Receptors
from wflo_mpi.farm.site import Site
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.farm.wind import Wind


@dataclass(frozen=True, eq=False)
class Farm:
    site: Site
    wind: Wind
    turbine: Turbine
    existing: Floats2  # (n, 2) turbines that stay put; they cast wakes and need spacing
    start: Floats2 | None = None  # (n, 2) starting layout
    receptors: Receptors | None = None
