"""Scores a record layout again with PyWake, where it has the model."""

import numpy as np
import wake_peers
from py_wake.deficit_models.gaussian import IEA37SimpleBastankhahGaussianDeficit
from py_wake.site import UniformSite
from py_wake.superposition_models import SquaredSum
from py_wake.wind_farm_models import PropagateDownwind
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtFunction

from wflo_mpi.farm.turbine import CubicPower
from wflo_mpi.farm.wind import StateTable
from wflo_mpi.problem.problem import Problem


def pywake_aep_gwh(case: str, problem: Problem, xy: np.ndarray, unseen: bool) -> float | None:
    if case == "horns_rev":
        model = wake_peers.jensen(*wake_peers.horns_rev()[:2])
        return float(model.aep(*xy.T, wd=wake_peers.DIRECTIONS + 0.5 * unseen, ws=wake_peers.SPEEDS))
    return _iea37_aep_gwh(problem, xy) if case.startswith("iea37") else None


def _iea37_aep_gwh(problem: Problem, xy: np.ndarray) -> float:
    """PyWake gives every turbine's power in every state, and the case's own table weighs them."""
    wind, turbine, law = problem.farm.wind, problem.farm.turbine, problem.farm.turbine.power
    assert isinstance(wind, StateTable) and isinstance(law, CubicPower)

    def power_or_thrust(speed: np.ndarray, run_only: int) -> np.ndarray:
        running = (speed >= law.cut_in) & (speed < law.cut_out)
        power = running * law.coefficient * (np.minimum(speed, law.rated_speed) - law.origin) ** 3
        return np.full_like(speed, 8 / 9) if run_only else power

    curves = PowerCtFunction(["ws"], power_or_thrust, "kW", additional_models=[])
    machine = WindTurbine("own", turbine.diameter, turbine.hub_height, curves)
    model = PropagateDownwind(
        UniformSite(ti=0.075), machine, IEA37SimpleBastankhahGaussianDeficit(), SquaredSum()
    )
    watts = model(*xy.T, wd=wind.direction, ws=wind.speed).Power.values
    return float((watts * wind.probability).sum()) * 8760 / 1e9
