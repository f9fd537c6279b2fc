"""The one list of the built-in algorithms, and the entry of `demes` that may name any of them."""

import functools
import operator
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import ConfigDict, Discriminator, Tag

from wflo_mpi.config.schema.genetic import GaSettings, MemeticSettings
from wflo_mpi.config.schema.nsga2 import Nsga2Settings
from wflo_mpi.config.schema.operators import DemeSettings
from wflo_mpi.config.schema.published import (
    AnnealingSettings,
    CellularSettings,
    ExactSettings,
    HybridSettings,
)

# By name: the settings, and the deme's class in `wflo_mpi.search`, which is imported only when it is used.
ALGORITHMS: dict[str, tuple[type[DemeSettings], str]] = {
    "ga": (GaSettings, "ga.GaDeme"),
    "memetic": (MemeticSettings, "memetic.deme.MemeticDeme"),
    "nsga2": (Nsga2Settings, "nsga2.deme.Nsga2Deme"),
    "cellular": (CellularSettings, "published.cellular.deme.CellularDeme"),
    "annealing": (AnnealingSettings, "published.annealing.deme.AnnealingDeme"),
    "hybrid": (HybridSettings, "published.hybrid.deme.HybridDeme"),
    "exact": (ExactSettings, "published.exact.deme.ExactDeme"),
}


class CustomSettings(DemeSettings):
    """An algorithm that the user registered. Its other keys are its own."""

    model_config = ConfigDict(extra="allow")

    algorithm: str
    """A name given to `register_algorithm`. The entry's other keys are that algorithm's own."""


def _algorithm_tag(deme: Any) -> str:
    name = deme.get("algorithm") if isinstance(deme, dict) else getattr(deme, "algorithm", None)
    return name if name in ALGORITHMS else "custom"


if TYPE_CHECKING:
    AnyDeme = Any
else:
    _tagged = [Annotated[settings, Tag(name)] for name, (settings, _) in ALGORITHMS.items()]
    _any = functools.reduce(operator.or_, _tagged) | Annotated[CustomSettings, Tag("custom")]
    AnyDeme = Annotated[_any, Discriminator(_algorithm_tag)]
