"""WAsP's turbine files (.wtg): XML with a table of power and thrust for each mode and air density."""

import math
import re
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from wflo_mpi.errors import InputError, note
from wflo_mpi.formats.limits import entries_of
from wflo_mpi.formats.tables.numbers import lone_number
from wflo_mpi.formats.turbines.data import STANDARD_DENSITY, Mode, TurbineData, power_curve, thrust_curve
from wflo_mpi.formats.xml_file import read_xml, xml_number

COMMENTED_LEVEL = re.compile(r"(\d{2,3}(?:[.,]\d+)?) ?dB ?\(?A")  # the first version has no attribute for it


def read_wtg(path: str | Path, mode: int | str | None) -> TurbineData:
    """A mode is called by the number of any of its tables, from 0."""
    root = read_xml(path)
    tables = [_mode(table, path) for table in root.iter("PerformanceTable")]
    if not tables:
        raise InputError(f"{path}: no PerformanceTable; a WAsP turbine file has at least one")
    # The tables of one mode share a sound level, and have each density once.
    keys = [(table.sound_power_dba, table.air_density) for table in tables]
    one_mode = len({table.air_density for table in tables}) == len(tables)
    families = [None if one_mode else (key[0], keys[:i].count(key)) for i, key in enumerate(keys)]
    modes = [replace(table, name=str(families.index(families[i]))) for i, table in enumerate(tables)]
    density = STANDARD_DENSITY
    if mode is not None:
        if not (str(mode).isdecimal() and int(mode) < len(modes)):
            raise InputError(f"{path}: turbine.mode is {mode}; it must be a table from 0 to {len(modes) - 1}")
        chosen = modes[int(mode)]
        modes, density = [other for other in modes if other.name == chosen.name], chosen.air_density
    diameter = _attribute(root, "RotorDiameter", path, default=0.0)
    texts = [height.text.replace(",", ".") for height in root.iter("Height") if height.text]
    heights = [xml_number(text, f"{path}: Height") for text in texts]
    note(path, read_as="a WAsP turbine", suggested_heights=", ".join(f"{h:g} m" for h in heights) or None)
    return TurbineData(
        modes, diameter or None, next(iter(heights), None), root.get("Description", ""), density
    )


def _mode(table: Element, path: str | Path) -> Mode:
    points = list(table.iter("DataPoint"))
    if not points:
        raise InputError(f"{path}: a PerformanceTable has no DataPoint")

    def values(name: str) -> np.ndarray:
        return np.array([_attribute(point, name, path) for point in points])

    strategy = next(table.iter("StartStopStrategy"), table)
    speed, places = values("WindSpeed"), entries_of(str(path))
    has_thrust = any("ThrustCoEfficient" in point.attrib for point in points)
    levels = map(lone_number, COMMENTED_LEVEL.findall("".join(table.itertext())))
    return Mode(
        power_curve(speed, values("PowerOutput") / 1000, places),
        thrust_curve(speed, values("ThrustCoEfficient"), places) if has_thrust else None,
        air_density=_attribute(table, "AirDensity", path, 0.0) or STANDARD_DENSITY,
        cut_in=_attribute(strategy, "LowSpeedCutIn", path, 0.0),
        cut_out=_attribute(strategy, "HighSpeedCutOut", path, 0.0) or math.inf,
        sound_power_dba=_attribute(table, "MaximumNoiseLevel", path, 0.0) or max(levels, default=None),
    )


def _attribute(element: Element, name: str, path: str | Path, default: float | None = None) -> float:
    text, where = element.get(name, "").replace(",", ".") or None, f"{path}: {element.tag} {name}"
    return default if text is None and default is not None else xml_number(text, where)
