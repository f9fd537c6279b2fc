"""From a file's depths or elevations, in its own unit and sign, to metres."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.config.schema.rasters import DepthSettings
from wflo_mpi.errors import InputError, note
from wflo_mpi.farm.raster import DEPTH, Raster
from wflo_mpi.formats.maps.crs import is_geographic, metres_per_unit, vertical_axis
from wflo_mpi.formats.rasters.grid import LENGTHS, Grid
from wflo_mpi.formats.tables.units import factor_of

DEPTH_NAMES = re.compile(r"(water_?)?depth|bathymetry|elevation|z|topo|band1")
UPWARD = re.compile(r"elevation|height|altitude|topo|relief")
UNIT_IN_NAME = re.compile(r"(?<![a-z])(?:ft|feet|fathoms|cm)(?![a-z])")
DEEPEST_SEA = 11_000.0
DEEPEST_LIKELY = 2000.0  # no floating farm is planned in deeper water
MEANINGS = {"down": "depths, positive downwards", "up": "elevations, negative under water"}


def as_depth(raster: Raster, grid: Grid, settings: DepthSettings, places: Floats2) -> Raster:
    """`places` are spread over the part of the site that has data."""
    values = raster.at(places)
    found = f"{grid.source}: on the site its values run from {values.min():.6g} to {values.max():.6g}"
    if (positive := settings.positive or _positive(grid, values)) is None:
        raise InputError(
            f"{found}, and it does not say which way is positive; set {DEPTH}.positive to down for depths, "
            "or to up for elevations"
        )
    metres = unit_in_metres(grid, settings.unit, DEPTH)
    factor = metres if positive == "down" else -metres
    if not (factor * values > 0).any():
        raise InputError(
            f"{found}. As {MEANINGS[positive]}, they leave no water; set {DEPTH}.positive to "
            f"{'up' if factor > 0 else 'down'} if the file has the other sign"
        )
    if (factor * values).max() > (DEEPEST_SEA if settings.unit or grid.unit else DEEPEST_LIKELY):
        raise InputError(
            f"{found}, which is too deep for a farm. State their unit in {DEPTH}.unit, or a value that means "
            f"no data in {DEPTH}.no_data"
        )
    note(f"{DEPTH} ({Path(grid.source).name})", read_as=f"{MEANINGS[positive]}, in units of {metres:.4g} m")
    return replace(raster, values=factor * raster.values)


def unit_in_metres(grid: Grid, given: str | None, key: str) -> float:
    """Of heights or depths: the config's, the file's own, or that of its vertical system."""
    named = UNIT_IN_NAME.search(grid.name.lower())
    unit, vertical = given or grid.unit or (named[0] if named else ""), vertical_axis(grid.crs)
    if not unit:
        if not vertical and grid.crs and not is_geographic(grid.crs) and metres_per_unit(grid.crs) != 1:
            raise InputError(
                f"{grid.source}: its x and y are not in metres, and it states no unit for its values; set "
                f"{key}.unit to ft or m"
            )
        return vertical.unit_conversion_factor if vertical else 1.0
    if (metres := factor_of(unit, LENGTHS)) is None:
        where = f"{key}.unit is" if given else f"{grid.source}: its values are in"
        raise InputError(
            f"{where} {unit!r}, which is no known length; {key}.unit may be m, cm, ft or fathoms"
        )
    if vertical and not given and not math.isclose(metres, vertical.unit_conversion_factor, rel_tol=1e-4):
        raise InputError(
            f"{grid.source}: its values are in {unit}, but its vertical system is in {vertical.unit_name}; "
            f"set {key}.unit to the right one"
        )
    return metres


def _positive(grid: Grid, values: Floats) -> str | None:
    """What the file states or its name implies. Failing both, the one sign that leaves any water."""
    if grid.positive in MEANINGS:
        return grid.positive
    if vertical := vertical_axis(grid.crs):
        return str(vertical.direction)
    name = grid.name.lower()
    if UPWARD.search(name) and "depth" not in name:
        return "up"
    if (values >= 0).all() or ("depth" in name and np.median(values) > 0):
        return "down"
    return "up" if (values <= 0).all() else None
