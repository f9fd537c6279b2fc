"""What a study consists of: its variants, and the runs that repeat each."""

import functools
import itertools
import json
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from wflo_mpi.config.schema.config import Config
from wflo_mpi.study.settings import StudySettings


@dataclass(frozen=True)
class Variant:
    name: str
    keys: dict[str, Any]  # what sets it apart, as the study file gives it
    config: Config
    has_own_interval: bool = False  # the user has set it, rather than a default or a bundled config


class Run(NamedTuple):
    variant: int  # its place among the study's variants
    seed: int
    mode: str | None = None  # of scaling
    ranks: int = 1

    @property
    def name(self) -> str:
        """Names its files."""
        return f"variant{self.variant + 1}-seed{self.seed}" + (
            f"-{self.mode}{self.ranks}" if self.mode else ""
        )


@dataclass(frozen=True)
class Study:
    name: str
    settings: StudySettings
    variants: list[Variant]

    @functools.cached_property
    def runs(self) -> list[Run]:
        """Dealt out in turn, they give every worker a like share of each variant."""
        pairs = itertools.product(range(len(self.variants)), self.settings.seed_list)
        scaling = self.settings.scaling
        if scaling is None:
            return [Run(*pair) for pair in pairs]
        # Rank counts alternate, so that a drift in the machine's speed does not pass for a speed-up.
        return [
            Run(*pair, mode, ranks) for pair in pairs for mode in scaling.modes for ranks in scaling.ranks
        ]

    @property
    def varied_keys(self) -> list[str]:
        return list(dict.fromkeys(key for variant in self.variants for key in variant.keys))

    def config_of(self, run: Run) -> Config:
        config = self.variants[run.variant].config
        if run.mode == "weak":
            assert self.settings.scaling is not None
            config = _shrunk(config, run.ranks, max(self.settings.scaling.ranks))
        return config.model_copy(update={"seed": run.seed})


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def with_islands(config: Config, **islands: Any) -> Config:
    return config.model_copy(update={"islands": config.islands.model_copy(update=islands)})


def _shrunk(config: Config, ranks: int, most_ranks: int) -> Config:
    """The demes that so many ranks host in the largest run, and their share of its budget."""
    stop, demes = config.stop, config.islands.demes or most_ranks
    budget = {
        "evaluations": stop.evaluations and math.ceil(stop.evaluations * ranks / most_ranks),
        "work": stop.work and stop.work * ranks / most_ranks,
    }
    smaller = with_islands(config, demes=demes * ranks // most_ranks)
    return smaller.model_copy(update={"stop": stop.model_copy(update=budget)})
