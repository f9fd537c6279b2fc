"""Settings of NSGA-II."""

from typing import Literal

from wflo_mpi.config.schema.operators import BreedingSettings


class Nsga2Settings(BreedingSettings):
    algorithm: Literal["nsga2"] = "nsga2"
