"""A turbine of FLORIS, as the YAML files of its versions 3 and 4 give it."""

import math
import re
from dataclasses import replace
from pathlib import Path

from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.turbine import Curve
from wflo_mpi.formats.limits import MOST_MARKUP_BYTES, entries_of
from wflo_mpi.formats.text import read_text
from wflo_mpi.formats.turbines.data import STANDARD_DENSITY, Mode, TurbineData, power_curve, thrust_curve
from wflo_mpi.formats.turbines.table import TableOptions, read_turbine_table
from wflo_mpi.formats.windio.document import Node
from wflo_mpi.formats.yaml_file import read_yaml

TABLE, DATA_FILE = "power_thrust_table", "power_thrust_data_file"


def is_floris(path: str | Path) -> bool:
    """Judged by the text, since windIO's YAML has tags of its own."""
    text = read_text(path, MOST_MARKUP_BYTES)
    return bool(re.search(rf"\b(?:{TABLE}|{DATA_FILE}|floris_version)\W?:", text))


def read_floris(path: str | Path, options: TableOptions) -> TurbineData:
    document = read_yaml(path)
    if not isinstance(document, dict) or not (TABLE in document or DATA_FILE in document):
        raise InputError(f"{path}: a FLORIS farm is not read; give one turbine's file, which has a {TABLE}")
    table = document.get(TABLE) or {}
    if not isinstance(table, dict):
        raise InputError(f"{path}: {TABLE} must map wind_speed, power and thrust_coefficient to lists")
    keys = document | table  # the versions keep keys in different places
    keys.setdefault("ref_air_density", keys.get("ref_density_cp_ct", STANDARD_DENSITY))
    node = Node(keys, path)
    diameter, density = node.number("rotor_diameter"), node.number("ref_air_density")
    if keys.get(DATA_FILE) and (keys.get("multi_dimensional_cp_ct") or "wind_speed" not in table):
        # FLORIS looks for the file in its library, which is the folder of the turbine's own.
        mode = read_turbine_table(Path(path).parent / Path(str(keys[DATA_FILE])).name, options).modes[0]
    elif options.where or options.columns:
        raise InputError(f"{path}: holds one curve, so turbine.where and turbine.columns do not apply")
    else:
        (speed, power), places = node.pairs("wind_speed", "power").T, entries_of(str(path))
        thrust = node.pairs("wind_speed", "thrust" if "thrust" in table else "thrust_coefficient")[:, 1]
        mode = Mode(power_curve(speed, power, places), thrust_curve(speed, thrust, places))
    if "thrust" in table and isinstance(cp := mode.power, Curve):  # version 3 lists the power coefficient
        factor = node.number("generator_efficiency", 1.0) * density * math.pi * diameter**2 / 8000
        mode = replace(mode, power=Curve(cp.speed, factor * cp.value * cp.speed**3))
    if document.get("correct_cp_ct_for_tilt"):
        warn(f"{path}: correct_cp_ct_for_tilt has no effect, since a floating turbine's tilt is not modelled")
    note(path, read_as=f"a turbine of FLORIS {3 if 'thrust' in table else 4}")
    name = str(document.get("turbine_type", ""))
    return TurbineData([replace(mode, air_density=density)], diameter, node.number("hub_height"), name)
