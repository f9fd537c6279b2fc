"""Settings of the cellular GA, annealing, the GA-gradient hybrid and the exact method."""

from typing import Literal

from wflo_mpi.config.schema.operators import BreedingSettings, DemeSettings


class CellularSettings(BreedingSettings):
    algorithm: Literal["cellular"] = "cellular"


class AnnealingSettings(DemeSettings):
    algorithm: Literal["annealing"] = "annealing"


class HybridSettings(DemeSettings):
    algorithm: Literal["hybrid"] = "hybrid"


class ExactSettings(DemeSettings):
    algorithm: Literal["exact"] = "exact"
