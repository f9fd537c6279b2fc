"""What a wind table says of the air's density and of the ground's elevation."""

import re
from dataclasses import dataclass

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.formats.tables.column_names import Column
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.tables.titles import figures, lengths
from wflo_mpi.formats.tables.units import words
from wflo_mpi.formats.wind import columns as wind
from wflo_mpi.formats.wind.heights import height_of

GAS_CONSTANT = 287.05  # J/(kg K), of dry air
LAPSE = 0.0065  # K/m, in the standard atmosphere
THINNING = 10_400.0  # the metres in which its density falls by the factor e
SCREEN_HEIGHT = 2.0  # metres; where a barometer or a thermometer stands unless the file says otherwise
PASCALS = {"mm ?hg": 133.322, "torr": 133.322, "psia?": 6894.76, "in ?hg": 3386.39, "bar": 1e5}
# The other units are told apart by size: Pa, 0.1 hPa, hPa, kPa and atm.
PASCALS_BY_SIZE = (1.0, 10.0, 100.0, 1000.0, 101325.0)
ELEVATION = r"(?:elevation|altitude|\belev\b|(?:terrain|ground|station|site)[ _-]height)(?: from .*=)?"


@dataclass(frozen=True)
class Air:
    density: float  # kg/m³
    height: float | None = None  # above the ground; None for the hub's

    def density_at(self, hub: float) -> float:
        return self.density * (1.0 if self.height is None else float(np.exp((self.height - hub) / THINNING)))


def stated_air(table: Table, height: float | None, weight: Floats | None = None) -> Air | None:
    """From the density, or else the pressure and the temperature, that stand nearest to the wind's height."""
    if found := _nearest(table, wind.DENSITY, height, weight):
        density, level, _ = found
        if 0.5 < density < 1.6:
            return Air(density, level or height)
    if (stated := figures(table.title, "air density")) and 0.5 < stated[0][0] < 1.6:
        return Air(stated[0][0], height)
    if not (found := _nearest(table, wind.PRESSURE, height, weight)):
        return None
    pressure, level, said = found
    stated_units = [factor for unit, factor in PASCALS.items() if re.search(rf"\b{unit}\b", said)]
    factor = next((f for f in (*stated_units, *PASCALS_BY_SIZE) if 5e4 < pressure * f < 1.1e5), None)
    if factor is None:
        return None
    pressure, level = pressure * factor, level or SCREEN_HEIGHT
    kelvin = 288.15 * (pressure / 101325) ** 0.1903  # the standard atmosphere's, for lack of a thermometer
    if found := _nearest(table, wind.TEMPERATURE, level, weight):
        degrees, own_level, said = found
        if -60 < (celsius := _celsius(degrees, said)) < 40:
            kelvin = celsius + 273.15 - LAPSE * (level - (own_level or SCREEN_HEIGHT))
    return Air(pressure / (GAS_CONSTANT * kelvin), level)


def _celsius(degrees: float, said: str) -> float:
    if re.search(r"\b0[.,]1\b", said):
        return degrees / 10
    if re.search(r"\b(?:deg)?f\b|fahrenheit|tmpf", said):
        return (degrees - 32) / 1.8
    return degrees - 273.15 if degrees > 200 else degrees


def _nearest(
    table: Table, column: Column, height: float | None, weight: Floats | None
) -> tuple[float, float | None, str] | None:
    """A sensor's mean, its height, and the words that describe it."""
    levels = {index: height_of(table, index) for index in table.candidates[column]}
    for index in sorted(levels, key=lambda index: abs((levels[index] or 0) - (height or 100))):
        said = f"{table.headers[index]} {table.legends[index]}"
        values = table.numbers_at(index, column, None, None, gaps=True)
        kept = (values > (-90 if column is wind.TEMPERATURE else 0)) & (weight is None or weight > 0)
        if column.excludes(said) or not kept.any():
            continue
        # Marks for gaps lie far from the rest, and a column of power does not stay so near its median.
        middle = np.median(values[kept])
        spread = max(90, middle / 2) if column is wind.TEMPERATURE else 0.2 * middle
        steady = kept & (np.abs(values - middle) <= spread)
        if steady.sum() > 0.7 * kept.sum():
            mean = np.average(values[steady], weights=None if weight is None else weight[steady])
            return float(mean), levels[index], " ".join(words(said))
    return None


def stated_elevation(table: Table) -> float | None:
    if table.has(wind.ELEVATION):
        index = table.found[wind.ELEVATION][0]
        values = table.numbers_at(index, wind.ELEVATION, None, None, gaps=True)
        if np.ptp(values) == 0:  # the sun has an elevation too
            return elevation_in(f"elevation {values[0]} {' '.join(words(table.headers[index])[1:])}")
    return elevation_in(table.title)


def elevation_in(title: str) -> float | None:
    lines = [[cell.strip() for cell in re.split("[,;\t]", line)] for line in title.casefold().split("\n")]
    # A row of the site's figures: under headers of its own, or first in an .srw file.
    cells = [
        below[row.index("elevation")]
        for row, below in zip(lines, lines[1:], strict=False)
        if "elevation" in row[1:] and len(below) >= len(row)
    ]
    cells += lines[0][7:8] * all(re.fullmatch(r"-?\d+\.?\d*", cell) for cell in lines[0][5:8])
    text = "\n".join([*(f"elevation {cell}" for cell in cells), title.casefold()])
    return plausible_elevation(next(iter(lengths(text, ELEVATION)), 0.0))


def plausible_elevation(metres: float) -> float | None:
    """None also for 0, which tools write where they know none."""
    return metres if metres and -450 < metres < 6000 else None
