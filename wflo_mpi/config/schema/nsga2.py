"""Settings of NSGA-II, and the `pareto` section."""

from typing import Literal

from pydantic import Field

from wflo_mpi.config.schema.base import Section
from wflo_mpi.config.schema.operators import BreedingSettings


class Nsga2Settings(BreedingSettings):
    algorithm: Literal["nsga2"] = "nsga2"
    """Deb's non-dominated sorting GA, for one to three objectives."""
    size: int = Field(100, ge=2, le=5000)
    """Members of the deme, and so the most layouts on its front."""
    local_search: float = Field(0.8, ge=0, le=0.99)
    """The share of the work that goes into annealing members of the front. 0 gives the plain algorithm."""


class ParetoSettings(Section):
    reference: dict[str, float] = {}
    """By objective, the value from which hypervolume is measured; by default well beyond random layouts."""
