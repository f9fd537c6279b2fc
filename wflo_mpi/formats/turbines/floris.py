"""A turbine of FLORIS, as the YAML files of its versions 3 and 4 give it."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.turbine import Curve
from wflo_mpi.formats.checks import entries_of
from wflo_mpi.formats.limits import MOST_MARKUP_BYTES
from wflo_mpi.formats.tables.numbers import to_number
from wflo_mpi.formats.text import read_text
from wflo_mpi.formats.turbines.data import STANDARD_DENSITY, Mode, TurbineData, power_curve, thrust_curve
from wflo_mpi.formats.turbines.table import TableOptions, read_turbine_table
from wflo_mpi.formats.yaml_file import read_yaml

TABLE, DATA_FILE = "power_thrust_table", "power_thrust_data_file"


def is_floris(path: str | Path) -> bool:
    """Judged by the text, since windIO's YAML has tags of its own."""
    return bool(
        re.search(rf"\b(?:{TABLE}|{DATA_FILE}|floris_version)\W?:", read_text(path, MOST_MARKUP_BYTES))
    )


def read_floris(path: str | Path, options: TableOptions) -> TurbineData:
    document = read_yaml(path)
    if not isinstance(document, dict) or not (TABLE in document or DATA_FILE in document):
        raise InputError(f"{path}: a FLORIS farm is not read; give one turbine's file, which has a {TABLE}")
    table = document.get(TABLE) or {}
    if not isinstance(table, dict):
        raise InputError(f"{path}: {TABLE} must map wind_speed, power and thrust_coefficient to lists")
    diameter, hub_height = (_number(document, key, path) for key in ("rotor_diameter", "hub_height"))
    stated = {"ref_air_density": document.get("ref_density_cp_ct", STANDARD_DENSITY)} | table
    density = _number(stated, "ref_air_density", path)
    data_file = table.get(DATA_FILE) or document.get(DATA_FILE)
    if data_file and (document.get("multi_dimensional_cp_ct") or "wind_speed" not in table):
        # FLORIS looks for the file in its library, which is the folder of the turbine's own.
        mode = read_turbine_table(Path(path).with_name(Path(str(data_file)).name or "?"), options).modes[0]
    elif options.where or options.columns:
        raise InputError(f"{path}: holds one curve, so turbine.where and turbine.columns do not apply")
    else:
        speed, power = _list(table, "wind_speed", path), _list(table, "power", path)
        thrust = _list(table, "thrust" if "thrust" in table else "thrust_coefficient", path)
        if not len(speed) == len(power) == len(thrust):
            raise InputError(
                f"{path}: the lists of {TABLE} have {len(speed)}, {len(power)} and {len(thrust)} values"
            )
        places = entries_of(str(path))
        mode = Mode(power_curve(speed, power, places), thrust_curve(speed, thrust, places))
    if "thrust" in table and isinstance(cp := mode.power, Curve):  # version 3 lists the power coefficient
        efficiency = _number({"generator_efficiency": 1.0} | document, "generator_efficiency", path)
        factor = efficiency * density * math.pi * diameter**2 / 8000
        mode = replace(mode, power=Curve(cp.speed, factor * cp.value * cp.speed**3))
    if document.get("correct_cp_ct_for_tilt"):
        warn(f"{path}: correct_cp_ct_for_tilt has no effect, since a floating turbine's tilt is not modelled")
    note(path, read_as=f"a turbine of FLORIS {3 if 'thrust' in table else 4}")
    name = str(document.get("turbine_type", ""))
    return TurbineData([replace(mode, air_density=density)], diameter, hub_height, name)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | str) and abs(to_number(str(value), ".")) < 1e12


def _number(section: dict[str, Any], key: str, path: str | Path) -> float:
    if not (_is_number(value := section.get(key)) and 0 < float(section[key]) <= 1000):
        found = "missing" if value is None else repr(value)[:40]
        raise InputError(f"{path}: {key} is {found}; a number above 0, and at most 1000, is needed")
    return float(section[key])


def _list(table: dict[str, Any], key: str, path: str | Path) -> Floats:
    values = table.get(key)
    if not (isinstance(values, list) and values and all(map(_is_number, values))):
        raise InputError(f"{path}: {TABLE}.{key} must be a list of numbers")
    return np.array(values, dtype=float)
