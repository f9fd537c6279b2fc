"""A correction for waked sources: a turbine in a wake has another speed, thrust and turbulence, and so casts
another wake.
The effect involves three turbines, which no sum over pairs can hold. But it follows from the deficit sum that
a turbine suffers and the deficit sum that it casts, and the latter is about what it would suffer in the
opposite wind. With a and b the roots of those two deficit sums, a turbine gains `a b (c0 + c1 (a + b))` and a
polynomial in its own deficit. The coefficients follow each direction's wind speeds. They are fitted to the
exact energy of some made-up farms, so they need no knowledge of the model. Without this term a search packs
rows too tightly under one model, and too loosely under another.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints
from wflo_mpi.compiled.jit import inline_kernel
from wflo_mpi.farm.turbine import Curve
from wflo_mpi.physics.surrogate.folding import Folded
from wflo_mpi.physics.surrogate.pairs import TYPICAL_DEFICIT, Pairs
from wflo_mpi.physics.surrogate.waked_power import DEFICIT_UNITS
from wflo_mpi.physics.term import Layout, layout_of

TERMS = 2
BENDS = 4  # the coefficients of the polynomial
FARMS_PER_TYPE, MOST_FARMS, SAMPLES = 24, 72, 1000  # a sample is a farm in one direction
TURBINES = 1800  # in all the farms together, since small ones show less
# The fit is to sums over sectors. Errors that only shift power to a neighbouring direction harm no search.
SECTORS = 4
ASPECTS, MOST_SCATTER = (1.0, 3.0, 1.5, 4.0, 2.2), 0.35
MOST_TURBINES = 100  # in a made-up farm
TIGHTEST_DIAMETERS = 2.5
# A few crowded farms keep the fit sane at deficits that the others never show, and a search might look for.
CROWDED_FARMS, CROWDED_WEIGHT = 6, 0.1
RIDGE = 1e-6  # holds back a coefficient that the samples hardly show


class Engine(Protocol):
    folded: Folded
    directions: int
    places: Ints  # of the model's directions among the engine's, whose second half is opposite to the first

    def survey(self, layout: Layout) -> tuple[np.ndarray, Floats2]:
        """The integer deficit sums, and the power in kW without coupling, by turbine and direction."""


@inline_kernel
def joint_units(c0: np.float32, c1: np.float32, a: np.float32, b: np.float32) -> np.int32:
    """Of both directions of an axis together. Swapping a and b gives the same bits."""
    return np.int32(a * b * (c0 + c1 * (a + b)))


@inline_kernel
def joint_slope(c0: np.float32, c1: np.float32, a: np.float32, b: np.float32) -> np.float32:
    """Against a."""
    return b * (c0 + c1 * (a + a + b))


def is_coupled(pairs: Pairs) -> bool:
    """Whether standing in a wake changes a turbine's own."""
    wake, thrusts = pairs.wake, pairs.model.thrusts[: pairs.sources]
    return wake.scales_by == "local" or wake.adds_turbulence or any(isinstance(ct, Curve) for ct in thrusts)


def fit_coupling(engine: Engine, turbines: int, spacings: tuple[float, float]) -> tuple[Floats3, Folded]:
    """For farms whose turbines stand about so far apart: c0 and c1, and tables that include the polynomial.

    The first two are in kW, by type and direction.
    """
    folded, places = engine.folded, engine.places
    types, node = folded.pairs.targets, (slice(None), len(folded.x) // 2, len(folded.y) // 2)
    # The effect is shared out among the directions by what a wake costs in each. Where that is a smaller
    # share of the power, the wind is stronger, and the effect is another.
    lost = 1 - folded.share[:, round(TYPICAL_DEFICIT * (folded.share.shape[1] - 1))]
    cost, trend = folded.gross_kw[node] * lost[folded.row[node]], np.zeros(len(lost))
    for kind, rows in enumerate(folded.row):
        usual = np.average(lost[folded.row[node][kind]], weights=np.abs(cost[kind]) + 1e-100)
        trend[rows] = np.round(lost[rows] - usual, 9)
    weights = cost[:, None] * np.stack([np.ones_like(cost), trend[folded.row[node]]], axis=1)
    samples = [
        _sample(engine, weights, *farm) for farm in _farms(folded, min(turbines, MOST_TURBINES), spacings)
    ]
    fitted = _regress(*(np.concatenate(part) for part in zip(*samples, strict=True))).reshape(types, 2, -1)
    share, bends = folded.share.copy(), _bends(np.linspace(0.0, 1.0, folded.share.shape[1]))
    for kind, rows in enumerate(map(np.unique, folded.row)):
        usual, rising = (fitted[kind, :, TERMS:, None] * bends).sum(axis=1)
        share[rows] += lost[rows, None] * (usual + trend[rows, None] * rising)
    joint = np.zeros((engine.directions, types, TERMS))
    np.add.at(joint, places, np.einsum("kwd,kwt->dkt", weights, fitted[..., :TERMS]))
    joint += np.roll(joint, engine.directions // 2, axis=0)  # a term serves both directions of its axis
    return joint.swapaxes(0, 1), dataclasses.replace(folded, share=share)


def _bends(deficit: np.ndarray) -> list[np.ndarray]:
    """The polynomial's terms. They vanish at both ends, where the wakes take nothing and everything."""
    terms = [deficit * (1 - deficit) ** 2]
    while len(terms) < BENDS:
        terms.append(terms[-1] * deficit)
    return terms


def _sample(
    engine: Engine, weights: Floats3, xy: Floats2, kinds: Ints, trust: float
) -> tuple[Floats2, Floats]:
    """By sector, for one farm: the terms, and what the engine misses without them."""
    folded, places = engine.folded, engine.places
    deficit_sums, power = engine.survey(layout_of(xy, kinds))
    roots = np.sqrt(np.minimum(deficit_sums.view(np.uint32) / float(DEFICIT_UNITS), 1.0))
    a, b = (roots.take(places - turn, axis=1) for turn in (0, engine.directions // 2))
    deficit = a if folded.pairs.wake.exponent == 2 else a * a
    terms = [a * b, a * b * (a + b), *_bends(deficit)]
    by_type = np.array([[term[kinds == kind].sum(axis=0) for term in terms] for kind in range(len(weights))])
    missed = (folded.pairs.model.mean_power(xy, kinds) - power.take(places, axis=1)).sum(axis=0)
    columns = np.vstack([(weights[:, :, None] * by_type[:, None]).reshape(-1, len(places)), missed])
    sector = (folded.direction % 360 * SECTORS / 360).astype(int)
    sums = np.transpose([np.bincount(sector, column) for column in columns]) * trust / (deficit.mean() + 1e-9)
    return sums[:, :-1], sums[:, -1]


def _farms(
    folded: Folded, turbines: int, spacings: tuple[float, float]
) -> Iterator[tuple[Floats2, Ints, float]]:
    """Square farms of the kinds that searches make, with their types and weights. No seed changes them.

    They range from tight rows that lie far apart to a scatter, and most have a row along their edge.
    """
    rng, pairs = np.random.default_rng(0), folded.pairs
    count = min(
        max(math.ceil(SAMPLES / len(folded.direction)), FARMS_PER_TYPE * pairs.targets, TURBINES // turbines),
        MOST_FARMS,
    )
    diameter = pairs.model.turbine.diameter
    usual = [
        (np.geomspace(*spacings, 3)[number % 3], MOST_SCATTER * number / count, 1.0)
        for number in range(count)
    ]
    closer = np.geomspace(TIGHTEST_DIAMETERS * diameter, spacings[0], CROWDED_FARMS, endpoint=False)
    crowded = [(spacing, 0.2, CROWDED_WEIGHT) for spacing in closer]
    for number, (spacing, scatter, trust) in enumerate(usual + crowded):
        side = spacing * max(math.sqrt(turbines) - 1, 1)
        room = 4 * side / (TIGHTEST_DIAMETERS * diameter)
        on_edge = int(min(rng.uniform(0.4, 0.65) * turbines, room)) * (number % 4 > 0)
        round_edge = np.arange(on_edge) * 4 / max(on_edge, 1)
        edge = (0.5 + 1j * (round_edge % 1 - 0.5)) * 1j ** np.floor(round_edge)
        inner = _inner_rows(rng, turbines - on_edge, ASPECTS[number % len(ASPECTS)], scatter, on_edge > 0)
        points = np.append(edge, inner) * side * np.exp(2j * math.pi * rng.random())
        xy = np.column_stack([points.real + folded.x.mean(), points.imag + folded.y.mean()])
        yield xy, rng.integers(pairs.targets, size=turbines), trust


def _inner_rows(
    rng: np.random.Generator, count: int, aspect: float, scatter: float, is_framed: bool
) -> np.ndarray:
    """Points in the unit square, as complex numbers, in rows that are `aspect` of their spacings apart."""
    rows = max(round(math.sqrt(count / aspect)), 1)
    shape = np.array([rows, math.ceil(count / rows)])
    steps = 1 / (shape + 1 if is_framed else np.maximum(shape - 1, 1))
    places = rng.permutation(np.indices(shape.tolist()).reshape(2, -1).T)[:count] - (shape - 1) / 2
    return (places * steps + steps[1] * rng.uniform(-scatter, scatter, places.shape)) @ [1, 1j]


def _regress(features: Floats2, values: np.ndarray) -> np.ndarray:
    """Least squares, summed without BLAS, so that no count of threads changes a bit."""
    scale = np.sqrt((features**2).sum(axis=0)) + 1e-100
    features = features / scale
    normal = np.einsum("si,sj->ij", features, features) + RIDGE * np.eye(len(scale))
    return np.linalg.solve(normal, np.einsum("si,s->i", features, values)) / scale
