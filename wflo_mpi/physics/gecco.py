"""The GECCO competition's expected power, which bins the speed at the waked rotor and not the free speed."""

import numpy as np

from wflo_mpi.farm.turbine import CubicPower, Curve
from wflo_mpi.physics.curves import value_at
from wflo_mpi.physics.speeds import STRONGEST_STORM

BIN_WIDTH = 0.5  # m/s
LOWEST_EXPONENT = -700.0  # NumPy's exp leaves its vectorised path where the result underflows


class BinnedPower:
    """Each bin yields the power at its middle. A curve that reaches the strongest storm has no cut-out."""

    def __init__(self, power: Curve | CubicPower) -> None:
        edges = np.arange(0.0, STRONGEST_STORM, BIN_WIDTH)
        steps = np.diff(value_at(power, edges + BIN_WIDTH / 2), prepend=0.0)
        self._edges, self._steps = edges[steps != 0, None], steps[steps != 0]

    def expected(self, scale: np.ndarray, shape: np.ndarray, lost: np.ndarray) -> np.ndarray:
        """In kW, for one axis of deficits. Weibull scale and shape are single values, or one for each."""
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            exponent = -((self._edges / scale) ** shape) * np.maximum(1 - lost, 0.0) ** -shape
        np.fmax(exponent, LOWEST_EXPONENT, out=exponent)
        return self._steps @ np.exp(exponent, out=exponent)
