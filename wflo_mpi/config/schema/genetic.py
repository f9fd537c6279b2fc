"""Settings of the plain GA and of the memetic algorithm."""

from typing import Literal, Self

from pydantic import Field, model_validator

from wflo_mpi.config.schema.operators import (
    BreedingSettings,
    DemeSettings,
    MutationSettings,
    SelectionSettings,
)
from wflo_mpi.config.schema.tuning import Tuning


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
    """Basin hopping from regular rows, with gradient descent and annealing."""
    size: int = Field(4, ge=1, le=1000)
    """Members of the deme."""
    selection: SelectionSettings | None = None
    """How parents are chosen. By default, demes take turns among four ways."""
    mutation: MutationSettings | None = None
    """How a child changes before it is annealed. By default, demes take turns among three ways."""
    tuning: Tuning = Tuning()
    """Its tuned numbers, for studies of the search itself. The defaults suit every problem that was tried."""


_SELECTIONS = (
    SelectionSettings(),
    SelectionSettings(size=4),
    SelectionSettings(method="rank"),
    SelectionSettings(method="truncation"),
)
_MUTATIONS = (
    MutationSettings(rate=0),
    MutationSettings(method="gaussian", rate=0.05, step="0.5D"),
    MutationSettings(method="move"),
)


def dealt(settings: MemeticSettings, index: int, genome: str) -> MemeticSettings:
    """The settings of the deme `index`, with its turn of the variety wherever the user gave none."""
    mutation = _MUTATIONS[index % len(_MUTATIONS)]
    if genome != "continuous" and mutation.rate:  # only coordinates take small steps
        mutation = MutationSettings()
    defaults = {"selection": _SELECTIONS[index % len(_SELECTIONS)], "mutation": mutation}
    return settings.model_copy(
        update={key: getattr(settings, key) or value for key, value in defaults.items()}
    )
