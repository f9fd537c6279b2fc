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
    """The share of the work that goes into annealing members under a weighted sum of the objectives: half to
    extend the front's ends, and half with random weights. It is cut on a large farm, to keep generations
    short. 0 gives the plain algorithm, which the lattice genome always runs."""


class ParetoSettings(Section):
    reference: dict[str, float] = {}
    """By objective, the value from which hypervolume is measured. By default it lies beyond the worst of 32
    random layouts, by their spread or a quarter of its size, whichever is more. It never depends on the
    seed."""
