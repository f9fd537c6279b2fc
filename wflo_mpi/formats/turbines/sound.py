"""A turbine's loudest sound, from a table's total or its octave or third-octave bands."""

import re

import numpy as np

from wflo_mpi.errors import InputError
from wflo_mpi.farm.sound import A_WEIGHTING_DB, OCTAVES_HZ, to_intensity, to_level
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.turbines.columns import BAND, BANDS, SOUND

A_WEIGHTED = re.compile(r"l_?w[_ ,]*a|db[ _]?\(?a|a.weighted")
UNWEIGHTED = re.compile(r"l_?w[_ ,]*z|db[ _]?\(?(?:z|lin)|unweighted")
SAME_LEVEL_DB = 0.5
REMEDY = "or state turbine.spectrum or turbine.sound_power_dba"


def loudest_sound(table: Table, stated: float | None) -> tuple[float | None, tuple[float, ...] | None]:
    """The A-weighted total and octave bands, at the speed where the bands sum to the most."""
    # Several totals are those of several hub heights or conditions.
    totals = [table.numbers_at(index, SOUND, None, 0.0) for index in table.candidates[SOUND]]
    stated = float(np.max(totals, initial=0.0)) or stated
    indices = list(table.candidates[BANDS])
    levels = np.array([table.numbers_at(index, BANDS, None, 0.0) for index in indices]).T
    if not levels.any():
        return stated, None
    headers = [table.headers[index].casefold() for index in indices]
    named = [found for header in headers if (found := re.search(BAND, header))]
    hz = np.array([float(found[1].replace(",", ".")) * (1000 if found[2] else 1) for found in named])
    thirds = np.round(10 * np.log10(hz / OCTAVES_HZ[0]))  # of an octave, above the lowest band
    in_octave = np.abs(thirds[:, None] - 3 * np.arange(8)) <= 1
    if set(in_octave.sum(axis=0).tolist()) not in ({1}, {3}):
        raise InputError(
            f"{table.path}: its bands are not the octaves from 63 Hz to 8 kHz, nor their thirds; give each "
            f"once, {REMEDY}"
        )
    weighted = levels + np.interp(thirds, 3 * np.arange(8), A_WEIGHTING_DB)
    as_given, with_weights = (to_intensity(bands) @ in_octave for bands in (levels, weighted))
    said = " ".join(headers)
    readings = [as_given] * (not UNWEIGHTED.search(said)) + [with_weights] * (not A_WEIGHTED.search(said))
    if len(readings) != 1 and stated:  # the bands sum to the total only if they are weighted as it is
        misfits = [abs(to_level(bands.sum(axis=1)).max() - stated) for bands in readings]
        readings = [readings[int(np.argmin(misfits))]] if min(misfits, default=9) <= SAME_LEVEL_DB else []
    if len(readings) != 1:
        raise InputError(
            f"{table.path}: does not say whether its bands are A-weighted; head them as LwA 63 Hz or as "
            f"LwZ 63 Hz, {REMEDY}"
        )
    sums = to_level(readings[0].sum(axis=1))
    row = int(sums.argmax())
    if (missing := in_octave.any(axis=1) & (levels[row] == 0)).any():
        raise InputError(f"{table.place(row)}: {headers[missing.argmax()]} has no level; give it, {REMEDY}")
    # A total above the bands' sum, by more than rounding, holds a margin.
    margin = excess if (excess := (stated or 0) - sums[row]) > 0.1 else 0.0
    return float(sums[row] + margin), tuple((to_level(readings[0][row]) + margin).tolist())
