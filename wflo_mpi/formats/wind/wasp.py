"""WAsP's wind climates: observed (.tab), and generalised by roughness and height (.lib)."""

import re
from pathlib import Path

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note
from wflo_mpi.farm.wind import BinnedSectors, WeibullSectors
from wflo_mpi.formats.limits import (
    FASTEST_WIND,
    MOST_DIRECTIONS,
    MOST_SPEEDS,
    Places,
    require_between,
    require_few,
)
from wflo_mpi.formats.tables.numbers import spaced_numbers
from wflo_mpi.formats.text import read_text
from wflo_mpi.formats.wind.air import elevation_in, plausible_elevation
from wflo_mpi.formats.wind.data import WindData, even_rose
from wflo_mpi.formats.wind.heights import mean_of_sectors, nearest

WATER = 0.0002  # metres; the roughness length that a .lib file writes as 0

Line = tuple[int, list[float]]


def read_tab(path: str | Path) -> WindData:
    elevation, lines = _numeric_lines(path)
    if len(lines) < 4 or len(lines[0][1]) != 3 or len(lines[1][1]) < 3:
        raise InputError(
            f"{path}: a .tab file has a title; latitude, longitude and height; the sector count, speed "
            "factor and direction offset; the sectors' frequencies; and then a line for each speed"
        )
    height, (count, speed_factor, offset) = lines[0][1][2], lines[1][1][:3]
    if not (count.is_integer() and 1 <= count <= MOST_DIRECTIONS):
        raise InputError(f"{path}, line {lines[1][0]}: {count:g} sectors; from 1 to {MOST_DIRECTIONS} fit")
    if any(lines[1][1][3:]):
        raise InputError(
            f"{path}, line {lines[1][0]}: the table's type is {lines[1][1][3]:g}; only 0 is read"
        )
    sectors = int(count)
    # A file of raw counts has no line of frequencies.
    has_frequencies = len(lines[2][1]) == sectors
    upper, histogram = _histogram(lines[2 + has_frequencies :], sectors, speed_factor, path)
    totals = histogram.sum(axis=1)
    frequency = np.array(lines[2][1]) if has_frequencies else totals / (totals.sum() or 1)
    require_between(frequency, 0, np.inf, "a frequency", Places("", lambda _: f"{path}, line {lines[2][0]}"))
    if (empty := (totals == 0) & (frequency > 0)).any():
        raise InputError(f"{path}: sector {empty.argmax() + 1} has a frequency, but its speeds are all zero")
    # By the format's definition, a column gives only the shape of its sector's distribution.
    probability = histogram * (frequency / np.where(totals > 0, totals, 1))[:, None]
    direction = (offset + np.arange(sectors) * 360 / sectors) % 360
    order = np.argsort(direction)
    binned = BinnedSectors(direction[order], np.append(0.0, upper), probability[order])
    note(path, read_as=f"a WAsP histogram of {sectors} sectors")
    note(path, speed_factor=speed_factor, offset=f"{offset:g}°")
    return WindData(binned, height if height > 0 else None, elevation=elevation)


def _numeric_lines(path: str | Path) -> tuple[float | None, list[Line]]:
    """The elevation that the title states, and the lines below it."""
    title, *texts = read_text(path).split("\n")
    place = re.search(r"<coordinates>[^,]*,[^,]*, *(-?\d+\.?\d*)", title)
    lines: list[Line] = []
    for number, text in enumerate(texts, 2):
        values = spaced_numbers(text.replace('"', " "))
        if values is None and lines:
            raise InputError(f"{path}, line {number}: {text.strip()[:60]!r} must hold only numbers")
        if values:
            lines.append((number, values))
    return plausible_elevation(float(place[1])) if place else elevation_in(title), lines


def _histogram(lines: list[Line], sectors: int, factor: float, path: str | Path) -> tuple[np.ndarray, ...]:
    """The upper edge of each speed bin, and the weights as (sector, bin)."""
    require_few(len(lines), MOST_SPEEDS, "speed bins", path)
    for number, values in lines:
        if len(values) != sectors + 1:
            raise InputError(
                f"{path}, line {number}: {len(values)} numbers; a speed and {sectors} are needed"
            )
    places = Places(str(path), lambda index: f"{path}, line {lines[index][0]}")
    rows = np.array([values for _, values in lines])
    upper, weights = rows[:, 0] * factor, rows[:, 1:]
    require_between(upper, 0, FASTEST_WIND, "the speed", places)
    require_between(weights, 0, np.inf, "a frequency", places)
    if (falling := np.diff(upper) <= 0).any():
        raise InputError(f"{places.row(int(falling.argmax()) + 1)}: the speeds must ascend")
    if upper[0] == 0 and len(upper) > 1:  # calms, in a bin of no width
        upper[0] = upper[1] / 1000
    return upper, np.ascontiguousarray(weights.T)


def read_lib(path: str | Path, roughness: float | None, wanted_height: float) -> WindData:
    elevation, lines = _numeric_lines(path)
    counts = lines[0][1][:3] if lines else []
    if len(counts) < 3 or not all(count.is_integer() and 1 <= count <= MOST_DIRECTIONS for count in counts):
        raise InputError(
            f"{path}: a .lib file has a title, and then a line that counts its roughnesses, heights and "
            "sectors"
        )
    classes, levels, sectors = map(int, counts)
    values = np.array([value for _, numbers in lines[1:] for value in numbers])
    needed = classes + levels + classes * (1 + 2 * levels) * sectors
    if not needed <= len(values) <= needed + 3 or len(values) - needed >= sectors > 3:  # a place may follow
        raise InputError(
            f"{path}: holds {len(values):,} numbers; {classes} roughnesses, {levels} heights and {sectors} "
            f"sectors need {needed:,}"
        )
    heights = values[classes : classes + levels].tolist()
    if min(heights) <= 0 or values[:classes].min() < 0:
        raise InputError(f"{path}: its heights must be above 0, and its roughnesses at least 0")
    tables = values[classes + levels : needed].reshape(classes, 1 + 2 * levels, sectors)
    rows = _at_roughness(values[:classes], tables, roughness, path)
    frequency, scale, shape = rows[0], rows[1::2], rows[2::2]
    level = heights.index(nearest(heights, wanted_height))
    places = Places(str(path), lambda index: f"{path}, sector {index + 1}")
    rose = WeibullSectors(np.arange(sectors) * 360 / sectors, frequency, scale[level], shape[level])
    means = {height: mean_of_sectors(frequency, scale[i], shape[i]) for i, height in enumerate(heights)}
    note(path, read_as=f"{sectors} Weibull sectors of a generalised climate, which holds over flat ground")
    return WindData(even_rose(rose, places), heights[level], tuple(heights), means, elevation=elevation)


def _at_roughness(
    classes: Floats, tables: np.ndarray, roughness: float | None, path: str | Path
) -> np.ndarray:
    """Between two classes, each figure is linear in the logarithm of the roughness length."""
    choice = ", ".join(f"{length:g}" for length in classes[:20])
    if roughness is None and len(classes) > 1:
        raise InputError(
            f"{path}: holds the wind over the roughness lengths {choice} m; set wind.roughness to the "
            "site's, such as 0 for water or 0.03 for open farmland"
        )
    order = np.argsort(classes)
    known = np.log(np.maximum(classes[order], WATER))
    wanted = known[0] if roughness is None else np.log(max(roughness, WATER))
    if not known[0] - 1e-9 <= wanted <= known[-1] + 1e-9:
        raise InputError(f"{path}: wind.roughness is {roughness:g}; the file covers {choice} m")
    note(path, roughness=f"{classes[0] if roughness is None else roughness:g} m")
    shares = [np.interp(wanted, known, np.arange(len(known)) == index) for index in range(len(known))]
    return np.tensordot(shares, tables[order], axes=1)
