"""What the continuous rose keeps for each turbine and direction, and the power that follows from it."""

import functools

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3, Indices, Ints, Ints32, Singles
from wflo_mpi.compiled.jit import inline_kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics.surrogate.coupling import TERMS, joint_slope, joint_units
from wflo_mpi.physics.surrogate.folding import Folded
from wflo_mpi.physics.surrogate.polar import BLOCK, PolarTable
from wflo_mpi.physics.surrogate.resource import Resource

f32, i32, u64 = np.float32, np.int32, np.uint64
DEGREE = 6
CURVE = (DEGREE + TERMS) * BLOCK  # the numbers that describe the power in one block of directions
MOST_MISFIT = 0.005  # of the polynomials, as a share of the wake-free power


class Rose(Struct):
    """The existing turbines come first. Arrays by cell hold `directions` values for each turbine."""

    table: PolarTable
    curves: Singles  # (type, block, coefficient, direction): the change in power, and then the coupling
    usual_gross: Floats  # by type, in the mean climate
    resource: tuple[Resource, ...]  # one, or none if the wind is the same everywhere
    stride: int  # between turbines in `weights`; 0 without a resource
    squared: bool
    mixed: bool
    unit_kw: float
    directions: int
    existing: int
    x: Floats
    y: Floats
    kind: Indices
    gross: Ints
    weights: Singles  # of the curves, for the turbine's own climate
    deficit_sums: Ints32  # by cell
    roots: Singles
    units: Ints32  # what the wakes change the power by, but for the coupling
    fresh_roots: Singles  # by entry, after the change
    fresh_units: Ints32
    lanes: Ints32
    total: int = 0


@inline_kernel
def wake_units(
    curves: Singles, at: np.uint64, weight: np.float32, root: np.float32, squared: bool
) -> np.int32:
    deficit, value = root if squared else root * root, f32(0)
    for power in range(DEGREE):
        value = (value + curves[at + u64(power * BLOCK)] if power else curves[at]) * deficit
    return i32(weight * value)


@inline_kernel
def coupled_units(curves: Singles, at: np.uint64, a: np.float32, b: np.float32) -> np.int32:
    at += u64(DEGREE * BLOCK)
    return joint_units(curves[at], curves[at + u64(BLOCK)], a, b)


@inline_kernel
def units_slope(
    curves: Singles, at: np.uint64, weight: np.float32, root: np.float32, other: np.float32, squared: bool
) -> np.float32:
    """Of both of those against the root. `other` is the root in the opposite direction."""
    deficit, slope = root if squared else root * root, f32(0)
    for power in range(DEGREE):
        slope = slope * deficit + f32(DEGREE - power) * curves[at + u64(power * BLOCK)]
    at += u64(DEGREE * BLOCK)
    joint = joint_slope(curves[at], curves[at + u64(BLOCK)], root, other)
    return joint + weight * (slope if squared else f32(2) * root * slope)


@functools.lru_cache(1)  # the fit of a thrust curve asks again for each of its farms
def _polynomials(folded: Folded) -> tuple[Floats2, Floats]:
    """Those of the curves of `folded`, and their misfits."""
    deficit = np.linspace(0.0, 1.0, folded.share.shape[1])
    weight = 1 / (deficit + 0.05) ** 2  # small deficits are the common ones
    basis = deficit[:, None] ** np.arange(DEGREE, 0, -1)
    change = folded.share - folded.share[:, :1]
    curves = change * weight @ np.linalg.pinv(basis * weight[:, None]).T
    return curves, np.average(np.abs(curves @ basis.T - change), axis=1, weights=weight)


def has_curves(folded: Folded) -> bool:
    """Not if the wind has so few speeds that power follows no polynomial."""
    return bool(
        (folded.gross_kw * _polynomials(folded)[1][folded.row]).sum() <= MOST_MISFIT * folded.gross_kw.sum()
    )


def fit_curves(folded: Folded) -> Floats3:
    """By type and direction, the polynomial of the change in kW against the deficit, highest power first."""
    return folded.gross_kw[:, 0, 0, :, None] * _polynomials(folded)[0][folded.row[:, 0, 0]]
