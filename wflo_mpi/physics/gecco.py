"""The GECCO competition's expected power, which bins the speed at the waked rotor and not the free speed."""

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.farm.turbine import CubicPower, Curve
from wflo_mpi.physics.curves import value_at
from wflo_mpi.physics.exact.steady import add_weibull_steps
from wflo_mpi.physics.speeds import STRONGEST_STORM

BIN_WIDTH = 0.5  # m/s


class BinnedPower:
    """Each bin yields the power at its middle. A curve that reaches the strongest storm has no cut-out."""

    def __init__(self, power: Curve | CubicPower) -> None:
        edges = np.arange(0.0, STRONGEST_STORM, BIN_WIDTH)
        steps = np.diff(value_at(power, edges + BIN_WIDTH / 2), prepend=0.0)
        self._edges, self._steps = edges[steps != 0, None], steps[steps != 0]

    def expected(self, scale: Floats2, shape: Floats2, remaining: Floats2) -> Floats2:
        """In kW, where this share of the speed remains. A single Weibull column stands for all columns."""
        with np.errstate(over="ignore", divide="ignore"):  # an infinite exponent rightly gives no power
            exponent = (self._edges / scale[:, None]) ** shape[:, None]
            stretch = np.exp(-shape * np.log(remaining))
        mean = np.zeros(stretch.shape)
        add_weibull_steps(self._steps, np.ascontiguousarray(exponent), np.ascontiguousarray(stretch), mean)
        return mean
