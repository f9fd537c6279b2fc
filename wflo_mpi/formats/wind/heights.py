"""The heights that a wind table states, the choice among them, and the shear between them."""

import math
import re
from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.errors import InputError
from wflo_mpi.formats.tables.column_names import BY_VAGUE_NAME, Column
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.tables.titles import heights_in_title
from wflo_mpi.formats.tables.units import heights_in

SAME_HEIGHT = 0.5  # metres
USUAL_SHEAR = (-0.2, 0.6)  # from the top of a ridge to a forest
# As in u100 or WS-80. A single digit, or a leading zero, numbers a channel.
BARE_HEIGHT = re.compile(
    r"(?:speed|spd|dir|direction|velocity|(?<![a-z])(?:ws|wd|ti|[uvmd]))[ _@-]?([1-9]\d{1,2}(?:\.\d+)?)"
    r"(?![\d.]|[ _-]?(?:min|s\b|sec|h\b|hr|hz|%))"
)


def height_of(table: Table, index: int) -> float | None:
    """What a header, or else its legend, states."""
    header = table.headers[index]
    stated = heights_in(header) or BARE_HEIGHT.findall(header.casefold()) or heights_in(table.legends[index])
    return float(stated[0]) if stated and 0 < float(stated[0]) <= 1000 else None


def by_height(table: Table, column: Column) -> dict[float, list[int]]:
    """The headers that may be the column, by their heights. Empty unless each states one."""
    levels: dict[float, list[int]] = {}
    for index, rank in table.candidates[column].items():
        if (height := height_of(table, index)) is not None:
            levels.setdefault(height, []).append(index)
        elif rank != BY_VAGUE_NAME:
            return {}
    return levels


def at_height(table: Table, wanted: float, *columns: Column) -> Table:
    """The table without the columns' headers for other heights than the nearest."""
    for column in columns:
        if len(levels := by_height(table, column)) > 1:
            table = table.choosing(column, *levels[nearest(levels, wanted)])
    return table


def nearest(heights: Collection[float], wanted: float) -> float:
    """Of two that are as near, the upper: the wind changes less with height there."""
    return min(heights, key=lambda height: (abs(height - wanted), -height))


def title_height(table: Table, is_given: bool) -> float | None:
    heights = heights_in_title(table.title)
    if len(heights) > 1 and not is_given:
        raise InputError(
            f"{table.path}: the title states the heights {listed_heights(heights)}, so the speeds' own is "
            "not known; set wind.height"
        )
    return heights[0] if len(heights) == 1 else None


def listed_heights(heights: Collection[float]) -> str:
    return ", ".join(f"{height:g}" for height in sorted(heights)[:20]) + " m"


def missing_shear(source: str, cause: str, *hubs: float) -> InputError:
    return InputError(
        f"{source}: {cause}, and the hubs are at {listed_heights(set(hubs))}. Set wind.shear to the site's "
        "exponent: about 0.1 at sea and 0.14 to 0.3 on land, or 0 for the same wind at all heights"
    )


def fitted_shear(means: Mapping[float, float], hub_height: float) -> float | None:
    """The power law's exponent: between the heights on either side of the hub, or else through all."""
    heights = sorted(height for height, mean in means.items() if height > 0 and mean > 0)
    if len(heights) < 2:
        return None
    if heights[0] < hub_height <= heights[-1]:
        upper = int(np.searchsorted(heights, hub_height))
        heights = heights[upper - 1 : upper + 1]
    return float(np.polyfit(np.log(heights), np.log([means[height] for height in heights]), 1)[0])


def plausible_shear(exponent: float | None, source: str) -> float | None:
    if exponent and not USUAL_SHEAR[0] <= round(exponent, 3) <= USUAL_SHEAR[1]:
        raise InputError(
            f"{source}: the shear fitted to its heights is {exponent:.3g}; check them, or set wind.shear"
        )
    return exponent


def mean_speeds(frequency: NDArray, scale: NDArray, shape: NDArray) -> NDArray:
    """Of Weibull sectors, which lie along the last axis."""
    weight = frequency * ((scale > 0) & (shape > 0.1))  # the others hold fill values
    # Not scipy's gamma, whose import would slow the start of most runs.
    gamma = np.fromiter(map(math.gamma, (1 + 1 / np.maximum(shape, 0.1)).flat), float)
    means = scale * gamma.reshape(shape.shape)
    with np.errstate(invalid="ignore"):
        return (weight * means).sum(axis=-1) / weight.sum(axis=-1)


def mean_of_sectors(frequency: NDArray, scale: NDArray, shape: NDArray) -> float:
    return float(mean_speeds(*map(np.ravel, np.broadcast_arrays(frequency, scale, shape))))
