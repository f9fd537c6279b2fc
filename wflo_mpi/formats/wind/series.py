"""Turning a time series into a speed histogram for each sector."""

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.wind import BinnedSectors
from wflo_mpi.formats.limits import Places
from wflo_mpi.formats.wind.data import ROUNDED_DEGREES, ReadingOptions, refuse_narrow_compass
from wflo_mpi.formats.wind.stamps import year_weights

SECTORS = 36
COARSE_VANES = (8, 12, 16, 24, 32)
BIN_WIDTH = 0.25  # m/s
FASTEST_RECORD = 75.0  # m/s; above any mean that a mast survives, and below the sentinel 99
CALM = 0.5  # m/s; a cup at rest reads its calibration's offset, which is below this
# Records in a row that make a sensor stuck. One that reports in coarse steps repeats itself for longer.
STUCK_SPEEDS, STUCK_DIRECTIONS = 30, 72
COARSE_STEPS, COARSE_PATIENCE = 40, 6
LEAST_ICED = 50

Mask = NDArray[np.bool_]


def bin_series(
    direction: Floats,
    speed: Floats,
    stamps: Floats | None,
    places: Places,
    options: ReadingOptions,
    flagged: Mask | bool = False,
) -> tuple[BinnedSectors, Floats]:
    """The histogram, and the weight of each record in it. Gaps are NaN."""
    direction, speed = _bearings(direction), possible(speed)
    has_direction = ~np.isnan(direction)
    whole = ~np.isnan(speed) & (stamps is None or ~np.isnan(stamps))
    order = np.arange(len(speed)) if stamps is None else np.argsort(stamps, kind="stable")
    used, stuck = whole & np.logical_not(flagged), np.zeros(len(speed), bool)
    if options.stuck != "keep":
        stuck[order] = _stuck_sensors(direction[order], speed[order], used[order], places.source)
        used &= ~stuck
    if not (valid := used & has_direction).any():
        raise InputError(
            f"{places.source}: no record has both a speed from 0 to {FASTEST_RECORD:g} m/s "
            "and a direction from 0 to 360"
        )
    if (gaps := ~(whole | flagged)).any():
        first = places.row(int(gaps.argmax())).removeprefix(places.source + ", ")
        warn(
            f"{places.source}: dropped {gaps.sum():,} of {len(speed):,} records ({100 * gaps.mean():.3g} %) "
            f"whose speed or date is missing or impossible; the first is {first}"
        )
    if (
        lacking := np.sum(used & ~has_direction & (speed > CALM))
    ) > used.sum() / 2 and not options.partial_year:
        raise InputError(
            f"{places.source}: most records have no direction; set wind.partial_year to use the rest's"
        )
    if lacking:
        warn(f"{places.source}: {lacking:,} records have no direction, and share the others'")
    note(places.source, records_used=f"{used.sum():,}", dropped_records=f"{np.sum(~used):,}")
    refuse_narrow_compass(direction[valid], places.source, options)
    weight = used.astype(float)
    if stamps is None:
        note(places.source, period="not stated, so all records weigh the same")
    else:
        dated = order[: np.sum(~np.isnan(stamps))]
        kept = np.where(used, speed, np.nan)[dated]
        weight[dated] = year_weights(stamps[dated], kept, stuck[dated], places.source, options.partial_year)
    return _histogram(direction[used], speed[used], weight[used]), weight


def possible(speed: Floats) -> Floats:
    return np.where((speed >= 0) & (speed <= FASTEST_RECORD), speed, np.nan)


def _bearings(direction: Floats) -> Floats:
    """Some tools count from -180 to 180. A few distinct negative values, by contrast, are sentinels."""
    negative = (direction < 0) & (direction >= -180)
    if len(np.unique(direction[negative])) > 3 and not np.any((direction > 180) & (direction <= 360)):
        direction = np.where(negative, direction + 360, direction)
    return np.where((direction >= 0) & (direction <= 360), direction, np.nan)


def _histogram(direction: Floats, speed: Floats, weight: Floats) -> BinnedSectors:
    # Bins are centred on round speeds, so that readings rounded to 0.1 or 1 m/s are not shifted.
    column, known = np.round(speed / BIN_WIDTH).astype(int), ~np.isnan(direction)
    sectors, bins = _sector_count(direction[known]), column.max() + 1
    row = (direction[known] * sectors / 360 + 0.5).astype(int) % sectors
    shares = np.bincount(row * bins + column[known], weight[known], sectors * bins).reshape(sectors, bins)
    # A vane may fail in a calm or for months. Dropping those records would bias the speeds.
    rose = np.where(shares.any(axis=0), shares, shares.sum(axis=1, keepdims=True))
    shares += rose / rose.sum(axis=0) * np.bincount(column[~known], weight[~known], bins)
    edges = np.maximum(np.arange(bins + 1) - 0.5, 0) * BIN_WIDTH
    return BinnedSectors(np.arange(sectors) * 360 / sectors, edges, shares / shares.sum())


def _sector_count(direction: Floats) -> int:
    """A vane that reports 16 points gets 16 sectors: finer ones would leave false gaps between them."""
    angles, counts = np.unique(np.round(direction, 2), return_counts=True)
    for count in COARSE_VANES if len(angles) >= min(COARSE_VANES) else ():
        width = 360 / count
        if (
            np.average(np.abs((angles + width / 2) % width - width / 2) <= ROUNDED_DEGREES, weights=counts)
            > 0.99
        ):
            return count
    return SECTORS


def frozen(values: Floats, least: int = STUCK_SPEEDS) -> Mask:
    """The records in runs of at least so many equal values."""
    lengths = np.diff(np.flatnonzero(np.append(True, np.diff(values) != 0)), append=len(values))
    return np.repeat(lengths >= least, lengths)


def _stuck_sensors(direction: Floats, speed: Floats, used: Mask, source: str) -> Mask:
    is_coarse = len(np.unique(direction)) <= COARSE_STEPS
    stuck = frozen(speed) | frozen(direction, STUCK_DIRECTIONS * (COARSE_PATIENCE if is_coarse else 1))
    # Ice may come and go. Loggers write 0 for a calm's direction, but nothing else so often.
    calm = (speed <= CALM) & (direction > 0) & (direction < 360)
    angles, counts = np.unique(direction[calm], return_counts=True)
    if calm.any() and counts.max() >= max(LEAST_ICED, calm.sum() / 2):
        stuck |= calm & (direction == angles[counts.argmax()])
    stuck &= used
    found = f"{stuck.sum():,} of {len(speed):,} records in which the speed or the direction does not move"
    if stuck.sum() > used.sum() / 2:
        raise InputError(f"{source}: has {found}; if that is no stuck sensor, set wind.stuck to keep")
    if stuck.any():
        note(source, stuck_records=f"{stuck.sum():,}, dropped")
        warn(f"{source}: dropped {found}, as with a stuck or iced sensor; wind.stuck: keep would keep them")
    return stuck
