"""Checking and ordering wind data, whichever format it came from. Probabilities keep their scale."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.wind import BinnedSectors, ResourceGrid, StateTable, WeibullSectors, Wind
from wflo_mpi.formats.limits import (
    FASTEST_WIND,
    MOST_DIRECTIONS,
    MOST_SPEEDS,
    Places,
    require_between,
    require_few,
)
from wflo_mpi.formats.wind.air import Air
from wflo_mpi.formats.wind.heights import SAME_HEIGHT

if TYPE_CHECKING:
    import shapely

ROUNDED_DEGREES = 0.51  # 22.5 is often written as 22 or 23
FEWEST_SECTORS = 8  # fewer directions in a table of states are meant as they stand
POOLED_SPEEDS = 8  # bins in each m/s

Sectors = TypeVar("Sectors", WeibullSectors, BinnedSectors, ResourceGrid)


@dataclass(frozen=True)
class ReadingOptions:
    """The keys of the `wind` section that say how to read its source, and where the hubs are."""

    hubs: Sequence[float]
    area: "shapely.Geometry | None" = None  # where turbines may stand
    height: float | None = None
    shear: float | None = None  # None to fit it
    directions: int | None = None
    columns: Mapping[Any, str] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    speed_unit: str | None = None
    missing: Sequence[float] = ()
    angles: str | None = None
    stuck: str | None = None
    partial_year: bool = False

    @property
    def wanted_height(self) -> float:
        return self.height or self.hubs[0]

    def needs_shear(self, height: float | None) -> bool:
        return self.shear is None and any(abs(hub - (height or 0)) > SAME_HEIGHT for hub in self.hubs)


@dataclass(frozen=True)
class WindData:
    wind: Wind
    height: float | None = None
    heights: tuple[float, ...] = ()  # all that the source has
    means: Mapping[float, float] = field(default_factory=dict)  # the speeds there, on any one scale
    turbulence: Any = None  # as `wind.turbulence` would give it
    air: Air | None = None
    elevation: float | None = None  # of the ground, in metres above the sea
    covered: "shapely.Geometry | None" = None  # where a resource grid knows the wind
    states_unit: bool = True
    turbulence_deviation: Any = None


def compass(direction: Floats, places: Places) -> Floats:
    """Directions in [0, 360), without the rounding noise that would tell 3.6 * 3 from 10.8."""
    require_between(direction, -180 - 5e-10, 360 + 5e-10, "direction", places)
    return np.round(direction % 360, 9) % 360


def refuse_narrow_compass(direction: Floats, source: str, options: ReadingOptions) -> None:
    if not options.angles and (highest := np.abs(direction).max()) <= 36 and len(np.unique(direction)) >= 5:
        unit = "radians" if highest <= 6.3 else "tens of degrees, or sector numbers"
        raise InputError(
            f"{source}: no direction is above {highest:g}°. If they are {unit}, say so in the header, as in "
            "(rad) or (10s deg); if they are degrees, set wind.angles to meteorological"
        )


def state_table(direction: Floats, speed: Floats, probability: Floats, places: Places) -> StateTable:
    """From a list of states in any order. Combinations that are not listed never occur."""
    require_between(speed, 0, FASTEST_WIND, "speed", places)
    require_between(probability, 0, np.inf, "probability", places)
    kept = without_closing_rows(direction, probability, [speed], places)
    bearing, speed, probability = compass(direction, places)[kept], speed[kept], probability[kept]
    if len(np.unique(bearing)) > MOST_DIRECTIONS or len(np.unique(speed)) > MOST_SPEEDS:
        warn(
            f"{places.source}: its {len(speed):,} states are too scattered for a table, so they are pooled "
            f"by whole degrees and by {1 / POOLED_SPEEDS:g} m/s"
        )
        # Each pool of speeds stands at its own mean, so the energy hardly changes.
        _, pool = np.unique(np.ceil(speed * POOLED_SPEEDS), return_inverse=True)
        weight = np.maximum(probability, 1e-100)
        speed = (np.bincount(pool, weight * speed) / np.bincount(pool, weight))[pool]
        bearing = np.round(bearing) % 360
    elif (repeat := first_repeat(bearing + 1j * speed)) is not None:
        index = np.flatnonzero(kept)[repeat]
        warn(
            f"{places.row(index)}: direction {direction[index]:g} at {speed[repeat]:g} m/s is listed again; "
            "the probabilities of repeated states are added"
        )
    (directions, row), (speeds, column) = (np.unique(axis, return_inverse=True) for axis in (bearing, speed))
    table = np.zeros((len(directions), len(speeds)))
    np.add.at(table, (row, column), probability)
    return StateTable(directions, speeds, table)


def as_sectors(states: StateTable, directions: int) -> StateTable:
    """Evenly spaced directions stand for sectors, unless just so many `directions` are modelled."""
    listed = len(states.direction)
    count = round(360 / np.median(np.diff(states.direction, append=states.direction[0] + 360)))
    if not FEWEST_SECTORS <= listed <= count < 360 or directions in (listed, count):
        return states
    if (rose := _slots(states.direction, count)) is None:
        return states
    centres, slots = rose
    probability = np.zeros((count, len(states.speed)))
    probability[slots] = states.probability
    return StateTable(centres, states.speed, probability, sectors=True)


def _slots(direction: Floats, count: int) -> tuple[Floats, NDArray[np.intp]] | None:
    """The centres of `count` even sectors, and which of them each direction is. None if they do not fit."""
    width = 360 / count
    slots = np.round((direction - direction[0]) / width).astype(int)
    misfit = direction - direction[0] - slots * width
    if np.ptp(misfit) > min(2 * ROUNDED_DEGREES, width / 10) or first_repeat(slots % count) is not None:
        return None
    centres = (direction[0] + np.arange(count) * width) % 360
    centres[slots] = direction
    return np.sort(centres), centres.argsort().argsort()[slots]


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
    require_few(len(direction), MOST_DIRECTIONS, "sectors", places.source)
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


def without_closing_rows(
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


def even_rose(sectors: Sectors, places: Places) -> Sectors:
    """Checked and in order. Sectors left out have no wind; their neighbours must not spread into the gap."""
    fields: dict[str, NDArray]  # with the sectors along the last axis
    values: NDArray
    if isinstance(sectors, BinnedSectors):
        require_between(sectors.probability, 0, np.inf, "probability", places)
        fields, each = {"probability": sectors.probability.T}, [sectors.probability.sum(axis=1)]
    else:
        scale, shape = checked_weibull(sectors.frequency, sectors.scale, sectors.shape, places)
        fields = {"frequency": sectors.frequency, "scale": scale, "shape": shape}
        each = [field.reshape(-1, len(sectors.direction)).mean(axis=0) for field in fields.values()]
    kept = np.flatnonzero(without_closing_rows(sectors.direction, each[0], each[1:], places))
    centres, order = sector_order(
        sectors.direction[kept], Places(places.source, lambda i: places.row(kept[i]))
    )
    direction, slots = _with_absent(centres, isinstance(sectors, WeibullSectors), places.source)
    whole: dict[str, Any] = {}
    for name, values in fields.items():
        absent = values.mean() if name in ("scale", "shape") else 0.0
        whole[name] = np.full((*values.shape[:-1], len(direction)), absent)
        whole[name][..., slots] = values[..., kept[order]]
    if isinstance(sectors, BinnedSectors):
        whole["probability"] = whole["probability"].T.copy()
    return replace(sectors, direction=direction, **whole)


def _with_absent(centres: Floats, must_be_even: bool, source: str) -> tuple[Floats, NDArray[np.intp]]:
    """The centres of all sectors, and which of them each listed one is."""
    if len(centres) == 1:
        note(source, sectors="one, which covers the whole compass")
    gaps = np.diff(centres, append=centres[0] + 360)
    if np.ptp(gaps) > min(2 * ROUNDED_DEGREES, gaps.min() / 2):
        if (count := round(360 / gaps.min())) <= MOST_DIRECTIONS and (rose := _slots(centres, count)):
            warn(f"{source}: lists {len(centres)} of {count} sectors; the others are taken to have no wind")
            return rose
        uneven = f"{source}: the sectors are {gaps.min():g} to {gaps.max():g} degrees apart"
        if must_be_even:
            raise InputError(f"{uneven}; they must be evenly spaced")
        warn(f"{uneven}; each is taken to reach half way to the next")
    return centres, np.arange(len(centres))


def grid_data(
    grid: ResourceGrid, known: NDArray[np.bool_] | bool = True, least_cell: float = 0.0
) -> WindData:
    """A node stands for the cell around it, and the wind is known only in the cells of the `known` nodes."""
    import shapely

    if len(grid.x) == len(grid.y) == 1:
        return WindData(
            WeibullSectors(grid.direction, grid.frequency[0, 0], grid.scale[0, 0], grid.shape[0, 0])
        )
    widest = np.concatenate([np.diff(grid.x), np.diff(grid.y)]).max()

    def edges(axis: Floats) -> Floats:
        first, last = np.maximum(np.diff(axis)[[0, -1]], least_cell) if len(axis) > 1 else (widest, widest)
        return np.array([axis[0] - first / 2, *(axis[1:] + axis[:-1]) / 2, axis[-1] + last / 2])

    west, south = edges(grid.x), edges(grid.y)
    change = np.diff(np.pad(np.broadcast_to(known, grid.scale.shape[:2]), ((0, 0), (1, 1))).astype(int))
    (column, first), (_, beyond) = np.nonzero(change == 1), np.nonzero(change == -1)
    covered = shapely.union_all(shapely.box(west[column], south[first], west[column + 1], south[beyond]))
    # A single row of nodes is doubled, so that there are cells to interpolate in.
    x, y = (np.append(axis, axis + 1) if len(axis) == 1 else axis for axis in (grid.x, grid.y))
    size = (len(x), len(y), len(grid.direction))
    frequency, scale, shape = (
        np.broadcast_to(one, size).copy() for one in (grid.frequency, grid.scale, grid.shape)
    )
    return WindData(ResourceGrid(x, y, grid.direction, frequency, scale, shape), covered=covered.simplify(0))
