"""The `islands`, `stop` and `checkpoint` sections."""

from pydantic import Field

from wflo_mpi.config.schema.base import Section


class IslandSettings(Section):
    demes: int | None = Field(None, ge=1)
    """The number of demes; the number of ranks by default."""
    interval: int = Field(20, ge=1)
    """Generations between migrations."""


class StopSettings(Section):
    generations: int | None = Field(None, ge=0)
    """Generations of each deme."""
    evaluations: int | None = Field(None, ge=1)
    """Layouts scored by all demes together. An incremental move counts as one."""
    work: float | None = Field(None, gt=0)
    """As `evaluations`, but a move counts as its share of a layout's turbine pairs: 2 / turbines."""


class CheckpointSettings(Section):
    seconds: float = Field(60.0, gt=0)
    """Seconds between checkpoints."""
