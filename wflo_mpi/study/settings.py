"""The schema of a study file."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from wflo_mpi.config.schema.base import Plugin, Section

MOST_RUNS, MOST_VARIANTS = 1_000_000, 1000
Seed = Annotated[int, Field(ge=0, lt=2**63, strict=True)]
Mode = Literal["strong", "weak"]


def _without_repeats(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise ValueError("name each one once")
    return values


class ScalingSettings(Section):
    ranks: list[Annotated[int, Field(ge=1, strict=True)]] = Field(min_length=1)
    """The rank counts to time. Speed-up is stated against the smallest."""
    modes: list[Mode] = Field(["strong", "weak"], min_length=1)
    """`strong` keeps the number of demes; `weak` keeps the demes on each rank."""

    _once = field_validator("ranks", "modes")(_without_repeats)


class StudySettings(Section):
    base: str | dict[str, Any]
    """The config that the runs start from: a bundled name, a path, or the config itself."""
    set: dict[str, Any] = {}
    """Dotted keys and their values, for every run."""
    plugins: list[Plugin] = []
    """Python files or modules for every run, after those of `base`."""
    variants: dict[str, dict[str, Any] | None] = {}
    """Named settings, each with its dotted keys and their values."""
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    """Dotted keys, each with a list of values. Every combination runs, with every named variant."""
    one_population: bool = False
    """Also run the first variant as one undivided population of the same total size."""
    seeds: Annotated[int, Field(ge=1, le=MOST_RUNS, strict=True)] | Annotated[list[Seed], Field(min_length=1)]
    """The number of seeds, counted from 1, or a list of them."""
    test: Literal["wilcoxon", "mann_whitney"] = "wilcoxon"
    """The signed-rank test on runs paired by seed, or the rank-sum test."""
    reference: str | None = None
    """The variant that all others are tested against. By default every pair is tested."""
    target: float | None = None
    """The value that counts as success. By default the median of all runs."""
    takeover: bool = True
    """Measure how long selection and migration alone take to fill every deme with the best member."""
    keep_checkpoints: bool = False
    """Keep each run's last checkpoint, for `report`, `export` and `load_result`."""
    scaling: ScalingSettings | None = None
    """Time each variant on several rank counts."""

    @field_validator("seeds")
    @classmethod
    def _distinct_seeds(cls, seeds: int | list[int]) -> int | list[int]:
        return seeds if isinstance(seeds, int) else _without_repeats(seeds)

    @field_validator("variants", mode="before")
    @classmethod
    def _names_as_text(cls, variants: Any) -> Any:
        return (
            {str(name): keys for name, keys in variants.items()} if isinstance(variants, dict) else variants
        )

    @property
    def seed_list(self) -> list[int]:
        return list(range(1, self.seeds + 1)) if isinstance(self.seeds, int) else self.seeds
