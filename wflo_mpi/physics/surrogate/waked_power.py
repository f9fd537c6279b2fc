"""A turbine's power in one direction, from the deficit sum of the wakes that reach it."""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Indices, Indices2, Ints, Singles, Singles2, Words
from wflo_mpi.compiled.interpolation import locate
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics.surrogate.folding import Folded
from wflo_mpi.physics.surrogate.packed import pack_line, unpack

DEFICIT_UNITS = np.float32(2.0**28)  # integer units in a deficit sum of 1
POWER_UNITS = 2.0**29  # integer units in the best direction's wake-free power


class WakedPower(Struct):
    x: Floats  # the axes of the resource grid; one node if the wind is uniform
    y: Floats
    gross: Singles2  # (type and node, direction), in integer units
    row: Indices2  # likewise: where its curve starts in `share`
    share: Words  # the curves of remaining power against deficit, end to end, with the rise to the next knot
    last_knot: float
    squared: bool  # whether a deficit sum is the square of the deficit
    unit_kw: float


def build_waked_power(folded: Folded, places: Ints, width: int) -> WakedPower:
    """Direction d of `folded` goes to `places[d]` among `width`. The others yield nothing."""
    nodes, knots = folded.gross_kw.size // len(places), folded.share.shape[1]
    unit_kw = max(float(np.abs(folded.gross_kw).max()), 1e-30) / POWER_UNITS
    gross, row = np.zeros((nodes, width), np.float32), np.zeros((nodes, width), np.uint32)
    # Curves rise above 1 where a wake slows a storm to below cut-out; the integers need room for that.
    unit_kw *= max(float(np.abs(folded.share).max()), 1.0)
    np.add.at(gross.T, places, folded.gross_kw.reshape(nodes, -1).T / unit_kw)
    row[:, places] = folded.row.reshape(nodes, -1) * knots
    return WakedPower(
        x=folded.x,
        y=folded.y,
        gross=gross,
        row=row,
        share=pack_line(folded.share).ravel(),
        last_knot=knots - 1,
        squared=folded.pairs.wake.exponent == 2,
        unit_kw=unit_kw,
    )


@inline_kernel
def root_of(deficit_sum: int | np.int32) -> np.float32:
    # Read as unsigned, so that the sum among overlapping rotors saturates where it would turn negative.
    capped = np.int32(min(np.uint32(deficit_sum), np.uint32(DEFICIT_UNITS)))
    return np.sqrt(np.float32(capped) * np.float32(1.0 / DEFICIT_UNITS))


@inline_kernel
def power_units(
    share: Words,
    last_knot: np.float32,
    squared: bool,
    gross: np.float32,
    row: np.uint32,
    deficit_sum: int | np.int32,
) -> np.int32:
    root = root_of(deficit_sum)
    place = (root if squared else root * root) * last_knot
    knot = np.int32(place)
    low, rise = unpack(share[np.uint32(row + np.uint32(knot))])
    return np.int32(gross * (low + (place - np.float32(knot)) * rise))


@kernel
def resource_at(waked: WakedPower, kind: int, x: float, y: float, gross: Singles, row: Indices) -> None:
    """A place's wake-free power, bilinear between nodes, and the nearest node's loss curves."""
    west, east, u = locate(waked.x, x)
    south, north, v = locate(waked.y, y)
    stride, west, east = len(waked.y), west + kind * len(waked.x), east + kind * len(waked.x)
    a, b = waked.gross[west * stride + south], waked.gross[west * stride + north]
    c, d = waked.gross[east * stride + south], waked.gross[east * stride + north]
    nearest = waked.row[(west + math.floor(u + 0.5)) * stride + south + math.floor(v + 0.5)]
    for direction in range(len(gross)):
        left = a[direction] + v * (b[direction] - a[direction])
        gross[direction] = left + u * (c[direction] + v * (d[direction] - c[direction]) - left)
        row[direction] = nearest[direction]
