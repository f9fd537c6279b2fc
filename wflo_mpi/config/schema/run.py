"""The `islands`, `stop`, `checkpoint` and `evaluator` sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wflo_mpi.config.schema.base import Section

MOST_DEMES = 1_000_000
Policy = Literal["best", "random", "tournament", "worst"]
DemeIndex = Annotated[int, Field(ge=0)]


class IslandSettings(Section):
    demes: int | None = Field(None, ge=1, le=MOST_DEMES)
    """The number of demes; the number of ranks by default."""
    topology: str = "ring"
    """Who sends to whom: `ring`, `two_way_ring`, `grid`, `torus`, `full`, `none`, or a registered name.
    If all demes are memetic, the default is `torus`."""
    edges: list[tuple[DemeIndex, DemeIndex]] | None = None
    """Your own one-way edges as [source, target], with demes counted from 0. They replace `topology`."""
    interval: int = Field(20, ge=1)
    """Generations between migrations. If all demes are memetic and no `delay` is set, the default is 1."""
    migrants: int = Field(1, ge=0)
    """Migrants that a deme sends along each edge."""
    rate: float | None = Field(None, ge=0, le=1)
    """Replaces `migrants` by a share of the sender's size, rounded; at least one if above 0."""
    emigrants: Policy = "best"
    """Which members are copied and sent."""
    replacement: Policy = "worst"
    """Which members make way for immigrants."""
    delay: int | None = Field(None, ge=0)
    """Generations that migrants travel: by default `interval` if all demes are memetic, and otherwise 0."""
    asynchronous: bool = False
    """No deme waits for another. The result then depends on the clock."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.delay is not None and self.delay > self.interval:
            raise ValueError(f"delay is {self.delay}; allowed is at most the interval, {self.interval}")
        return self


class StopSettings(Section):
    generations: int | None = Field(None, ge=0)
    """Generations of each deme. With no limit at all, a run ends after 2,500."""
    seconds: float | None = Field(None, gt=0)
    """Seconds of search, without start-up and compilation, and with those before a resume."""
    evaluations: int | None = Field(None, ge=1)
    """Layouts scored by all demes together. An incremental move counts as one."""
    work: float | None = Field(None, gt=0)
    """As `evaluations`, but a move counts as its share of a layout's turbine pairs: 2 / turbines."""
    stall: int | None = Field(None, ge=1)
    """Generations with no better best layout or, with several objectives, no more hypervolume."""
    target: float | None = None
    """A value of the first objective that is good enough, once a feasible layout reaches it."""
    hypervolume_stall: int | None = Field(None, ge=1)
    """With several objectives: generations that added less than 0.01 % to the hypervolume."""
    crowding_stall: int | None = Field(None, ge=1)
    """With several objectives: generations in which the front's largest crowding distance was steady."""


class CheckpointSettings(Section):
    seconds: float = Field(60.0, gt=0)
    """Seconds between checkpoints."""
    thin_history: bool = True
    """Keep ever fewer rows of history as a run grows. With `false`, each deme has one for each generation."""
    patience: float = Field(60.0, ge=3)
    """Seconds without a sign of life from a rank, after which the run aborts. A busy rank gives signs too."""


class EvaluatorSettings(Section):
    name: str
    """A name given to `register_evaluator`."""
    calls: int = Field(100, ge=1, le=100_000)
    """The most calls of it in a run, failed ones included. A resume may raise this."""
