"""Jensen (1983), with the sum of squares of Katic, Højstrup and Jensen (1986).

deficit = (1 - sqrt(1 - Ct)) (r0 / (r0 + k x))², within a radius of r0 + k x
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wflo_mpi.compiled.formulas import Values
from wflo_mpi.physics.wakes.base import Source, SpreadingWake, expanded_area, momentum_deficit
from wflo_mpi.physics.wakes.shapes import TopHatWake

MOST_EXPANDING_CT = 0.99


def expanded_radius(source: Source) -> Values:
    return 0.5 * source.diameter * np.sqrt(expanded_area(source.ct, MOST_EXPANDING_CT))


@dataclass(frozen=True, kw_only=True)
class RotorWake(SpreadingWake, TopHatWake):
    """Jensen's wake, starting at the rotor's radius. Several models share it."""

    def start(self, source: Source) -> Values:
        return 0.5 * source.diameter

    def width(self, source: Source, x: Values) -> Values:
        return self.start(source) + self.expansion(source.hub_height) * x

    def depth(self, source: Source, x: Values, width: Values) -> Values:
        return momentum_deficit(source.ct) * (self.start(source) / width) ** 2

    @property
    def keeps_shape(self) -> bool:
        return True


@dataclass(frozen=True, kw_only=True)
class Jensen(RotorWake):
    name = "jensen"
    in_windio = True
    usual_k: ClassVar[dict[str | None, float]] = {"land": 0.075, "sea": 0.05, None: 0.075}

    start_radius: str = "rotor"

    def start(self, source: Source) -> Values:
        return expanded_radius(source) if self.start_radius == "expanded" else super().start(source)

    @property
    def keeps_shape(self) -> bool:
        return self.start_radius == "rotor"
