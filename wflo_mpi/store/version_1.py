"""The migration from checkpoint format 1 to format 2. Newer config keys and farm fields take defaults."""

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.store.records import HISTORY

# The parts of a farm and their fields.
FIELDS = {
    "Farm": "site wind turbine existing start receptors",
    "Site": "boundary buildable exclusions crs",
    "Circle": "x y radius",
    "Exclusion": "name geometry setback",
    "Turbine": "diameter hub_height power thrust name",
    "Curve": "speed value",
    "CubicPower": "coefficient origin cut_in rated_speed cut_out",
    "Receptors": "names xy height limit_dba",
    "StateTable": "direction speed probability",
    "WeibullSectors": "direction frequency scale shape",
    "BinnedSectors": "direction speed_edges probability",
    "ResourceGrid": "x y direction frequency scale shape",
}


def in_transit(message: Floats) -> Floats:
    """Each group's header of five numbers, which ends in its rows and columns, gains a sixth: no news."""
    places, start = [], 0
    while start < len(message):
        places.append(start + 5)
        start += 5 + int(message[start + 3] * message[start + 4])
    return np.insert(message, np.array(places, np.int64), 0.0)


def history(rows: np.ndarray) -> np.ndarray:
    """The elapsed time and the mean were not recorded, so they are NaN."""
    widened = np.zeros(len(rows), HISTORY)
    for name in HISTORY.names or ():
        widened[name] = rows[name] if name in (rows.dtype.names or ()) else np.nan
    return widened
