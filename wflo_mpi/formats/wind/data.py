"""Checking and ordering wind data, whichever format it came from. Probabilities keep their scale."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, warn
from wflo_mpi.farm.wind import BinnedSectors, ResourceGrid, StateTable, WeibullSectors, Wind
from wflo_mpi.formats.checks import Places, require_between
from wflo_mpi.formats.limits import FASTEST_WIND, MOST_DIRECTIONS, MOST_SPEEDS

ROUNDED_DEGREES = 0.51  # 22.5 is often written as 22 or 23
FEWEST_SECTORS = 8  # fewer directions in a table of states are meant as they stand
POOLED_SPEEDS = 8  # bins in each m/s

Sectors = TypeVar("Sectors", WeibullSectors, BinnedSectors, ResourceGrid)


@dataclass(frozen=True)
class Air:
    density: float  # kg/m³
    height: float | None = None  # above the ground; None for the hub's

    def density_at(self, hub: float) -> float:
        """The standard atmosphere thins by 1 % in 104 m."""
        return self.density * float(np.exp(-(hub - (hub if self.height is None else self.height)) / 10_400))


@dataclass(frozen=True)
class WindData:
    wind: Wind
    height: float | None = None
    heights: tuple[float, ...] = ()  # all that the source has
    shear: float | None = None  # fitted to them, if that was asked for
    turbulence: Any = None  # as `wind.turbulence` would give it
    air: Air | None = None
    elevation: float | None = None  # of the ground, in metres above the sea


def compass(direction: Floats, places: Places) -> Floats:
    """Directions in [0, 360), without the rounding noise that would tell 3.6 * 3 from 10.8."""
    require_between(direction, -180 - 5e-10, 360 + 5e-10, "direction", places)
    return np.round(direction % 360, 9) % 360


def state_table(direction: Floats, speed: Floats, probability: Floats, places: Places) -> StateTable:
    """From a list of states in any order. Combinations that are not listed never occur."""
    require_between(speed, 0, FASTEST_WIND, "speed", places)
    require_between(probability, 0, np.inf, "probability", places)
    kept = _without_closing_rows(direction, probability, [speed], places)
    directions, row = np.unique(compass(direction, places)[kept], return_inverse=True)
    speeds, column = np.unique(speed[kept], return_inverse=True)
    if len(directions) > MOST_DIRECTIONS or len(speeds) > MOST_SPEEDS:
        return _pooled(directions[row], speed[kept], probability[kept], places)
    if (repeat := first_repeat(row * len(speeds) + column)) is not None:
        index = np.flatnonzero(kept)[repeat]
        warn(
            f"{places.row(index)}: direction {direction[index]:g} at {speed[index]:g} m/s is listed again; "
            "the probabilities of repeated states are added"
        )
    table = np.zeros((len(directions), len(speeds)))
    np.add.at(table, (row, column), probability[kept])
    return StateTable(directions, speeds, table)


def as_sectors(states: StateTable, directions: int) -> StateTable:
    """Evenly spaced directions stand for sectors, unless just so many `directions` are modelled."""
    listed = len(states.direction)
    count = round(360 / np.median(np.diff(states.direction, append=states.direction[0] + 360)))
    if not FEWEST_SECTORS <= listed <= count < 360 or directions in (listed, count):
        return states
    if (rose := _even_rose(states.direction, count)) is None:
        return states
    centres, slots = rose
    probability = np.zeros((count, len(states.speed)))
    probability[slots] = states.probability
    return StateTable(centres, states.speed, probability, sectors=True)


def _even_rose(direction: Floats, count: int) -> tuple[Floats, NDArray[np.intp]] | None:
    """The centres of `count` even sectors, and which of them each direction is. None if they do not fit."""
    width = 360 / count
    slots = np.round((direction - direction[0]) / width).astype(int)
    misfit = direction - direction[0] - slots * width
    if np.ptp(misfit) > min(2 * ROUNDED_DEGREES, width / 2) or first_repeat(slots % count) is not None:
        return None
    centres = (direction[0] + np.arange(count) * width) % 360
    centres[slots] = direction
    return np.sort(centres), centres.argsort().argsort()[slots]


def _pooled(direction: Floats, speed: Floats, probability: Floats, places: Places) -> StateTable:
    """Scattered states. Each bin of speeds stands at its own mean, so the energy hardly changes."""
    warn(
        f"{places.source}: its {len(speed):,} states are too scattered for a table, so they are pooled by "
        f"whole degrees and by {1 / POOLED_SPEEDS:g} m/s"
    )
    directions, row = np.unique(np.round(direction) % 360, return_inverse=True)
    _, column = np.unique(np.ceil(speed * POOLED_SPEEDS), return_inverse=True)
    table = np.zeros((len(directions), column.max() + 1))
    np.add.at(table, (row, column), probability)
    weight = np.maximum(probability, 1e-100)
    return StateTable(directions, np.bincount(column, weight * speed) / np.bincount(column, weight), table)


def weibull_sectors(
    direction: Floats, frequency: Floats, scale: Floats, shape: Floats, places: Places
) -> WeibullSectors:
    scale, shape = checked_weibull(frequency, scale, shape, places)
    kept = np.flatnonzero(_without_closing_rows(direction, frequency, [scale, shape], places))
    centres, order = sector_order(direction[kept], Places(places.source, lambda i: places.row(kept[i])))
    rows = kept[order]
    return with_absent_sectors(WeibullSectors(centres, frequency[rows], scale[rows], shape[rows]), places)


def checked_weibull(
    frequency: NDArray, scale: NDArray, shape: NDArray, places: Places
) -> tuple[NDArray, ...]:
    """The scale and shape. Tools write zeros for a sector without wind; it gets values that are harmless."""
    require_between(frequency, 0, np.inf, "frequency", places)
    unused = (frequency == 0) & ((scale <= 0) | (shape <= 0))
    scale, shape = np.where(unused, 1.0, scale), np.where(unused, 2.0, shape)
    require_between(scale, 1e-6, FASTEST_WIND / 2, "the Weibull A", places)
    require_between(shape, 1e-6, 100, "the Weibull k", places)
    return scale, shape


def sector_order(direction: Floats, places: Places) -> tuple[Floats, NDArray[np.intp]]:
    """The ascending centres, and the order of the rows that gives them."""
    _require_at_most(len(direction), MOST_DIRECTIONS, "sectors", places)
    centres = compass(direction, places)
    if (repeat := first_repeat(centres)) is not None:
        raise InputError(
            f"{places.row(repeat)}: direction {direction[repeat]:g} is listed again (360 is 0); "
            "each sector may appear once"
        )
    order = np.argsort(centres)
    if 1 < len(centres) < 180 and centres.min() <= 1 and np.all(np.diff(centres[order]) == 1):
        raise InputError(
            f"{places.source}: the directions {centres.min():g} to {centres.max():g} look like sector "
            "numbers; give each sector's centre in degrees"
        )
    return centres[order], order


def first_repeat(values: NDArray) -> int | None:
    repeated = np.ones(len(values), dtype=bool)
    repeated[np.unique(values, return_index=True)[1]] = False
    return int(repeated.argmax()) if repeated.any() else None


def _require_at_most(count: int, limit: int, what: str, places: Places) -> None:
    if count > limit:
        raise InputError(f"{places.source}: {count:,} different {what}; the limit is {limit:,}")


def _without_closing_rows(
    direction: Floats, probability: Floats, others: list[Floats], places: Places
) -> NDArray[np.bool_]:
    """A rose saved for plotting repeats north as 360. Two halves of north, by contrast, complete the sum."""
    rows = np.column_stack([probability, *others])
    closing = direction == 360
    copies = closing.any() and sorted(rows[closing].tolist()) == sorted(rows[direction == 0].tolist())
    if copies and _misfit(probability[~closing].sum()) < _misfit(probability.sum()):
        warn(f"{places.row(int(closing.argmax()))}: direction 360 repeats direction 0, and is counted once")
        return ~closing
    return np.ones(len(direction), dtype=bool)


def _misfit(total: float) -> float:
    return min(abs(total - 1), abs(total / 100 - 1))


def with_absent_sectors(sectors: Sectors, places: Places) -> Sectors:
    """Sectors left out of an even rose have no wind; their neighbours must not spread into the gap."""
    centres = sectors.direction
    if len(centres) == 1:
        warn(f"{places.source}: a single sector covers the whole compass; add empty sectors to narrow it")
    gaps = np.diff(centres, append=centres[0] + 360)
    if np.ptp(gaps) <= min(2 * ROUNDED_DEGREES, gaps.min() / 2):
        return sectors
    count = round(360 / gaps.min())
    slots = (centres - centres[0]) * count / 360
    if count > MOST_DIRECTIONS or not np.allclose(slots, np.round(slots), rtol=0, atol=1e-3):
        uneven = f"{places.source}: the sectors are {gaps.min():g} to {gaps.max():g} degrees apart"
        if isinstance(sectors, WeibullSectors):
            raise InputError(f"{uneven}; they must be evenly spaced")
        warn(f"{uneven}; each is taken to reach half way to the next")
        return sectors
    warn(f"{places.source}: lists {len(centres)} of {count} sectors; the others are taken to have no wind")
    direction = (centres[0] + np.arange(count) * 360 / count) % 360
    order = np.argsort(direction)

    def filled(values: NDArray, absent: float) -> NDArray:
        whole = np.full((*values.shape[:-1], count), absent)
        whole[..., np.round(slots).astype(int)] = values
        return np.ascontiguousarray(whole[..., order])

    if isinstance(sectors, BinnedSectors):
        probability = np.ascontiguousarray(filled(sectors.probability.T, 0.0).T)
        return cast(Sectors, BinnedSectors(direction[order], sectors.speed_edges, probability))
    return replace(
        sectors,
        direction=direction[order],
        frequency=filled(sectors.frequency, 0.0),
        scale=filled(sectors.scale, sectors.scale.mean()),
        shape=filled(sectors.shape, sectors.shape.mean()),
    )
