"""Settings of the plain GA and of the memetic algorithm."""

from typing import Literal, Self

from pydantic import Field, model_validator

from wflo_mpi.config.schema.operators import BreedingSettings, DemeSettings, SelectionSettings


class GaSettings(BreedingSettings):
    algorithm: Literal["ga"] = "ga"
    """A generational genetic algorithm."""
    size: int = Field(30, ge=1, le=100_000)
    """Members of the deme."""
    selection: SelectionSettings = SelectionSettings()
    """How parents are chosen."""
    elitism: int = Field(1, ge=0)
    """The best members that pass unchanged to the next generation; at least one child is always bred."""

    @model_validator(mode="after")
    def _room_for_children(self) -> Self:
        if self.elitism >= max(self.size, 2):
            raise ValueError(f"elitism is {self.elitism}; it must be below the deme's size, {self.size}")
        return self


class MemeticSettings(DemeSettings):
    algorithm: Literal["memetic"] = "memetic"
    """A GA whose children are refined by annealing. It tunes itself to the problem."""
    size: int = Field(4, ge=1, le=1000)
    """Members of the deme."""
