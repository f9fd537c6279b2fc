"""Octave bands and decibels. An intensity is 10^(level / 10), so that those of bands and sources add."""

import math

import numpy as np

from wflo_mpi.arrays import Floats

OCTAVES_HZ = 1000.0 * 10.0 ** (0.3 * np.arange(-4, 4))  # the exact centres of the octaves 63 Hz to 8 kHz
A_WEIGHTING_DB = np.array([-26.2, -16.1, -8.6, -3.2, 0.0, 1.2, 1.0, -1.1])
SILENCE = 1e-30  # keeps a level finite at any distance
PER_DB = math.log(10.0) / 10.0


def to_intensity(level_db: Floats) -> Floats:
    return np.exp(PER_DB * level_db)


def to_level(intensity: Floats) -> Floats:
    return 10.0 * np.log10(intensity + SILENCE)
