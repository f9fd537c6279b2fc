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
    """To whom a deme sends: the next one (`ring`), both neighbours (`two_way_ring`), up to four (`grid`),
    four with the edges wrapped (`torus`), all (`full`), nobody (`none`), or as a registered name says. If all
    demes are memetic, the default is `torus`. A grid is a rectangle at most three times as wide as high, or
    else a near square with a short last row. On `full`, a deme takes in the best arrivals, up to half its
    size but at least one sender's, and the news of 16 more; with several objectives the senders take
    turns."""
    edges: list[tuple[DemeIndex, DemeIndex]] | None = None
    """Your own one-way edges as [source, target], with demes counted from 0. They replace `topology`.
    Repeated edges and loops are ignored."""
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
    """Generations that migrants travel: by default `interval` if all demes are memetic, and otherwise 0. With
    a delay, a deme need not wait for a briefly slower neighbour, and the result still repeats."""
    asynchronous: bool = False
    """No deme waits for another, but takes the latest migrants that have come. This pays when demes differ in
    cost and the limit is `stop.seconds`. The result then depends on the clock."""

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
    """Layouts scored by all demes together. An incremental move counts as one. The budget is split evenly
    among the demes, and never exceeded."""
    work: float | None = Field(None, gt=0)
    """As `evaluations`, but a move counts as its share of a layout's turbine pairs: 2 / turbines."""
    stall: int | None = Field(None, ge=1)
    """Generations with no better best layout or, with several objectives, no more hypervolume. Stalls and
    `target` are checked in every generation up to 20, every 5 up to 100, every 20 up to 10,000, and then
    every 100. All demes wait for each other at a check."""
    target: float | None = None
    """A value of the first objective that is good enough, once a feasible layout reaches it by exact
    evaluation."""
    hypervolume_stall: int | None = Field(None, ge=1)
    """With several objectives: generations that added less than 0.01 % to the hypervolume. One that stays 0,
    because no layout beats the reference point, has stalled too, with a warning."""
    crowding_stall: int | None = Field(None, ge=1)
    """With several objectives: generations in which the front's largest crowding distance had a standard
    deviation below 0.02. It settles long before the front does, so prefer `hypervolume_stall`."""


class CheckpointSettings(Section):
    seconds: float = Field(60.0, gt=0)
    """Seconds between checkpoints."""
    thin_history: bool = True
    """Keep ever fewer rows of history as a run grows. With `false`, each deme has one for each generation."""
    patience: float = Field(60.0, ge=3)
    """Seconds without a sign of life from a rank, after which the run aborts. A busy rank gives signs too.
    After a signal or `stop.seconds` it is at most 18, so that the run ends within 30 s."""


class EvaluatorSettings(Section):
    name: str
    """A name given to `register_evaluator`."""
    calls: int = Field(100, ge=1, le=100_000)
    """The most calls of it in a run, failed ones included. A resume may raise this."""
