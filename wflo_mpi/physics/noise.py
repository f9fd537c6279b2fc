"""Sound propagation by ISO 9613-2:1996, with the air absorption of ISO 9613-1:1993."""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.interpolation import bilinear, locate_evenly
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.farm.sound import OCTAVES_HZ, PER_DB, to_intensity, to_level

# The A-weighted shape that Germany's LAI recommends for a turbine whose spectrum is unknown. It ends at
# 4 kHz; the last band is the one that EMD's windPRO adds.
REFERENCE_SPECTRUM_DB = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -20.0])
NEAREST_M = 1.0  # the standard's reference distance; nearer than this, a point source has no meaning
PATH_SAMPLES = 64
SHALLOWEST_VALLEY_M = 1.0  # or level ground would count as one, under a receptor a fifth as high as the hub


class Terrain(Struct):
    """Elevations, as a `Raster` has them."""

    values: Floats2
    west: float
    south: float
    width: float
    height: float


class Source(Struct):
    """A turbine's sound, and what it travels through."""

    power_dba: Floats  # by band, with the directivity correction
    absorption: Floats  # by band, in dB per metre
    height: float
    ground: float
    middle_region: bool = True  # without it, hard ground adds 3 dB at any distance
    terrain: tuple[Terrain, ...] = ()  # one, unless the ground is level


def reference_spectrum(total_dba: float) -> Floats:
    """A-weighted band levels that sum to the total."""
    return REFERENCE_SPECTRUM_DB + total_dba - to_level(to_intensity(REFERENCE_SPECTRUM_DB).sum())


def air_absorption(temperature_c: float, humidity_percent: float, pressure_kpa: float) -> Floats:
    """In dB per metre, by band."""
    kelvin, pressure = temperature_c + 273.15, pressure_kpa / 101.325
    warmth, squared = kelvin / 293.15, OCTAVES_HZ**2
    vapour = humidity_percent * 10.0 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261) / pressure
    oxygen_hz = pressure * (24.0 + 4.04e4 * vapour * (0.02 + vapour) / (0.391 + vapour))
    nitrogen_hz = pressure * warmth**-0.5 * (9.0 + 280.0 * vapour * math.exp(4.17 - 4.17 / warmth ** (1 / 3)))
    oxygen = 0.01275 * math.exp(-2239.1 / kelvin) / (oxygen_hz + squared / oxygen_hz)
    nitrogen = 0.1068 * math.exp(-3352.0 / kelvin) / (nitrogen_hz + squared / nitrogen_hz)
    return 8.686 * squared * (1.84e-11 * warmth**0.5 / pressure + (oxygen + nitrogen) / warmth**2.5)


@kernel
def elevation(terrain: Terrain, x: float, y: float) -> float:
    row = locate_evenly((y - terrain.south) / terrain.height, terrain.values.shape[0])
    column = locate_evenly((x - terrain.west) / terrain.width, terrain.values.shape[1])
    return bilinear(terrain.values, row, column)


@kernel
def mean_elevation(terrain: Terrain, x: float, y: float, to_x: float, to_y: float) -> float:
    """Of the ground under a straight path."""
    total = 0.0
    for sample in range(PATH_SAMPLES):
        along = (sample + 0.5) / PATH_SAMPLES
        total += elevation(terrain, x + along * (to_x - x), y + along * (to_y - y))
    return total / PATH_SAMPLES


@kernel
def valley_depth(source_height: float, height: float) -> float:
    """How far the ground must sag, on average, for a path to cross a valley.

    By the IOA's guide of 2013, that is where the ray's mean height is 0.75 of the heights' difference.
    """
    return max(0.75 * abs(source_height - height) - (source_height + height) / 2, SHALLOWEST_VALLEY_M)


@kernel
def valley_gain(source: Source) -> float:
    """Its sides reflect more sound towards the receptor: 3 dB, or 1.5 dB over hard ground."""
    return math.exp(PER_DB * (3.0 if source.ground > 0 else 1.5))


@kernel
def _add_end_region(height: float, growth: Floats2) -> None:
    """From the standard's table 3: how porous ground about a source or a receptor attenuates each band.

    The first row multiplies a factor that nears 1 within some 100 m, and the second one that takes 1 km.
    """
    squared = height * height
    growth[0, 1] += 3.0 * math.exp(-0.12 * (height - 5.0) ** 2)
    growth[1, 1] += 5.7 * math.exp(-0.09 * squared)
    growth[0, 2] += 8.6 * math.exp(-0.09 * squared)
    growth[0, 3] += 14.0 * math.exp(-0.46 * squared)
    growth[0, 4] += 5.0 * math.exp(-0.9 * squared)


@kernel
def _intensity(source: Source, distance: float, height: float, rise: float, growth: Floats2) -> float:
    """From one turbine, at a receptor of this height, this far away, whose ground is `rise` higher."""
    direct = max(math.sqrt(distance * distance + (source.height - height - rise) ** 2), NEAREST_M)
    near, far = 1.0 - math.exp(-distance / 50.0), 1.0 - math.exp(-2.8e-6 * distance * distance)
    ends = 30.0 * (source.height + height)
    middle = 1.0 - ends / distance if source.middle_region and distance > ends else 0.0
    total = 0.0
    for band in range(len(source.power_dba)):
        porous = source.ground if band else 0.0  # all ground is hard to the lowest band
        by_ground = porous * (near * growth[0, band] + far * growth[1, band])
        by_ground -= 3.0 * (1.0 + middle) * (1.0 - porous)
        loss = 11.0 + source.absorption[band] * direct + by_ground
        total += math.exp(PER_DB * (source.power_dba[band] - loss))
    return total / (direct * direct)


@kernel
def _add_turbines(
    source: Source, turbines: Floats2, points: Floats2, heights: Floats, growth: Floats2, total: Floats
) -> None:
    for point in range(len(points)):
        for band in range(growth.shape[1]):
            growth[0, band] = growth[1, band] = 0.0
        _add_end_region(source.height, growth)
        _add_end_region(heights[point], growth)
        for turbine in range(len(turbines)):
            x, y, to_x, to_y = turbines[turbine, 0], turbines[turbine, 1], points[point, 0], points[point, 1]
            dx, dy, rise, gain = to_x - x, to_y - y, 0.0, 1.0
            for terrain in source.terrain:
                foot = elevation(terrain, x, y)
                rise = elevation(terrain, to_x, to_y) - foot
                sag = foot + rise / 2 - mean_elevation(terrain, x, y, to_x, to_y)
                gain = valley_gain(source) if sag >= valley_depth(source.height, heights[point]) else 1.0
            total[point] += gain * _intensity(
                source, math.sqrt(dx * dx + dy * dy), heights[point], rise, growth
            )


def intensities(source: Source, turbines: Floats2, points: Floats2, heights: Floats | float) -> Floats:
    """From all the turbines together, at each point."""
    total = np.zeros(len(points))
    places = [np.array(xy, np.float64, order="C").reshape(-1, 2) for xy in (turbines, points)]
    _add_turbines(source, places[0], places[1], heights + total, np.zeros((2, len(OCTAVES_HZ))), total)
    return total
