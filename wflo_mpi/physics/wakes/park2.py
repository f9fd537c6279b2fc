"""Park2 (Rathmann et al. 2018): Jensen's wake, scaled by the source's waked speed and summed linearly."""

from dataclasses import dataclass
from typing import ClassVar

from wflo_mpi.physics.wakes.jensen import RotorWake


@dataclass(frozen=True, kw_only=True)
class Park2(RotorWake):
    name = "park2"
    in_windio = True
    exponent = 1
    scales_by = "local"
    usual_k: ClassVar[dict[str | None, float]] = {"land": 0.09, "sea": 0.06}  # as its authors calibrated it

    k: float = 0.06
