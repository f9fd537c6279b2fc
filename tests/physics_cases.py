"""Made-up turbines, winds and wakes for the tests of the physics."""

import numpy as np

from wflo_mpi.config.schema.wake import WakeSettings
from wflo_mpi.farm.turbine import CubicPower, Curve, Turbine
from wflo_mpi.farm.wind import ResourceGrid, StateTable, Turbulence, WeibullSectors
from wflo_mpi.measures.wake_models import wake_model
from wflo_mpi.physics.energy import EnergyModel


def curve(speed, value):
    return Curve(np.array(speed, dtype=float), np.array(value, dtype=float))


POWER = curve([3, 4, 8, 11, 13, 25], [0, 60, 700, 1700, 2000, 2000])
THRUST = curve([3, 4, 10, 14, 25], [0.7, 0.85, 0.8, 0.3, 0.05])
CUBIC = CubicPower(3.9, 4.0, 4.0, 12.0, 25.0)
UNEVEN_POWER = curve([np.pi, 7.77777, 12.3456789, 20, 24.1], [30, 600, 2000, 2000, 900])
TURBINES = {
    "curves": Turbine(80.0, 70.0, POWER, THRUST),
    "uneven curves": Turbine(80.0, 70.0, UNEVEN_POWER, curve([np.e, 9.87654, 24.1], [0.9, 0.7, 0.1])),
    "cubic and thrust curve": Turbine(80.0, 70.0, CUBIC, THRUST),
    "constant thrust": Turbine(80.0, 70.0, POWER, 0.8),
    "uneven and constant thrust": Turbine(80.0, 70.0, UNEVEN_POWER, 0.7),
    "cubic": Turbine(80.0, 70.0, CUBIC, 0.88),
}
WAKES = {
    **{
        f"jensen {overlap} {start}": WakeSettings(k=0.06, overlap=overlap, start_radius=start)
        for overlap in ("area", "hub", "half")
        for start in ("rotor", "expanded")
    },
    "park2": WakeSettings(model="park2", k=0.06, overlap="area"),
    "bastankhah": WakeSettings(model="bastankhah", k=0.04),
    "niayifar": WakeSettings(model="niayifar"),
    "turbopark": WakeSettings(model="turbopark"),
    "duque": WakeSettings(model="duque", k=0.09, overlap="hub"),
    "iea37": WakeSettings(model="iea37", k=0.0324555),
    "gecco": WakeSettings(model="gecco", k=0.075),
}
JENSEN = WAKES["jensen area rotor"]
ROSE = WeibullSectors(*np.array([[0, 80, 190, 270], [0.1, 0.2, 0.3, 0.4], [7, 8, 9, 11], [1.8, 2, 2.3, 2.6]]))


def energy(wind, turbine=TURBINES["curves"], wake=JENSEN, directions=36, **options):
    options.setdefault("turbulence", Turbulence(np.zeros(1), np.zeros(1), np.full((1, 1), 0.1)))
    return EnergyModel(wind, turbine, wake_model(wake, turbine), directions, **options)


def one_state(direction, speed):
    return StateTable(np.array([float(direction)]), np.array([float(speed)]), np.ones((1, 1)))


def random_states(rng):
    """Uneven directions, some with their opposite, and speeds from calm to beyond cut-out."""
    direction = rng.uniform(0, 360, 40)
    direction = np.unique([*direction, *(direction[:10] + 180) % 360, 0, 180])
    speed = np.unique([*rng.uniform(0, 28, 17), 0, 3, 25])
    return StateTable(direction, speed, rng.random((len(direction), len(speed))) / 500)


def rose_grid(scale_factor):
    """ROSE over 2 km by 1 km, with its scales times a factor at each node."""
    scale_factor = np.asarray(scale_factor, dtype=float)[..., None]
    x, y = np.linspace(0, 2000, scale_factor.shape[0]), np.linspace(0, 1000, scale_factor.shape[1])
    same = np.ones_like(scale_factor)
    return ResourceGrid(
        x, y, ROSE.direction, same * ROSE.frequency, scale_factor * ROSE.scale, same * ROSE.shape
    )
