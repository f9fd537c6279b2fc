"""TurbOPark (Pedersen et al. 2022): a Gaussian that the ambient turbulence I and its own turbulence widen.

σ / D = 0.25 sqrt(β) + 0.04 (I / s) (F(p + s x / D) - F(p))

with p = 1.5 I, s = 0.8 I / sqrt(Ct) and F(v) = sqrt(1 + v²) - asinh(1 / v).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wflo_mpi.compiled.formulas import Values
from wflo_mpi.physics.wakes.base import Source, expanded_area, windio_expansion
from wflo_mpi.physics.wakes.shapes import GaussianWake

MOST_EXPANDING_CT = 0.96
START_WIDTH = 0.25
GROWTH = 0.04  # the paper's A


@dataclass(frozen=True, kw_only=True)
class TurbOPark(GaussianWake):
    name = "turbopark"
    windio_name = "TurbOPark"
    in_windio = True
    scales_by = "target"
    ground_image = True
    needs_turbulence = True

    def width(self, source: Source, x: Values) -> Values:
        lag = np.sqrt(np.maximum(source.ct, 1e-20)) * (1 / 0.8)  # I / s
        near = 1.5 * source.ambient
        far = near + x * (source.ambient / (lag * source.diameter))
        grown = GROWTH * lag * (_integral(far) - _integral(near))
        return source.diameter * (START_WIDTH * np.sqrt(expanded_area(source.ct, MOST_EXPANDING_CT)) + grown)

    def windio_deficit(self) -> dict[str, Any]:
        return windio_expansion(0.0, GROWTH) | {"ceps": START_WIDTH}


def _integral(v: Values) -> Values:
    root = np.sqrt(1.0 + v * v)
    return root - np.log((1.0 + root) / v)
