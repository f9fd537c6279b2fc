"""Selection, crossover and mutation, which several algorithms share."""

from pydantic import Field

from wflo_mpi.config.schema.base import Section, Step

METHODS = {
    "selection": ("tournament", "truncation", "roulette", "rank"),
    "crossover": ("one_point", "two_point", "uniform", "spatial"),
    "mutation": ("bit_flip", "move", "gaussian"),
}


class SelectionSettings(Section):
    method: str = Field("tournament", examples=list(METHODS["selection"]))
    """`tournament`, `truncation`, `roulette`, `rank`, or a registered name."""
    size: int = Field(2, ge=1, le=10_000)
    """Tournament: the number of contestants."""
    final_size: int | None = Field(None, ge=1, le=10_000)
    """Tournament: the size changes linearly to this one."""
    ramp_generations: int = Field(1000, ge=1)
    """Tournament: the generations over which the size changes."""
    share: float = Field(0.5, gt=0, le=1)
    """Truncation: the share of the deme that may breed."""


class CrossoverSettings(Section):
    method: str | None = Field(None, examples=list(METHODS["crossover"]))
    """`one_point`, `two_point`, `uniform` (the default), `spatial` (that for coordinates), or your own."""
    rate: float = Field(0.9, ge=0, le=1)
    """The chance that a child has two parents."""


class MutationSettings(Section):
    method: str | None = Field(None, examples=list(METHODS["mutation"]))
    """Your own; by default `bit_flip` on a grid with a free count, `move` with a fixed, else `gaussian`."""
    rate: float | None = Field(None, ge=0, le=1)
    """The chance for each bit, turbine or lattice parameter; by default one of them in each child."""
    step: Step = "1.0D"
    """Gaussian: the standard deviation of a turbine's move."""


class DemeSettings(Section):
    """The base of every algorithm's settings."""

    algorithm: str


class BreedingSettings(DemeSettings):
    crossover: CrossoverSettings = CrossoverSettings()
    """How two parents combine."""
    mutation: MutationSettings = MutationSettings()
    """How a child changes."""
