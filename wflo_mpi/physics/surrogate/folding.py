"""The sum over wind speeds, folded into tables of power against deficit. They guide a search.

With constant thrust and turbulence, and wakes that do not scale with a waked speed, this is exact but for
interpolation. Otherwise the wakes of all speeds are taken to have one shape, and to differ only in strength.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3
from wflo_mpi.farm.wind import ResourceGrid, WeibullSectors
from wflo_mpi.physics.curves import value_at
from wflo_mpi.physics.energy import EnergyModel
from wflo_mpi.physics.surrogate.pairs import Pairs

TABLE_ENTRIES = 2**15  # what a processor's cache holds with ease
FEWEST_INTERVALS, MOST_INTERVALS = 256, 4096
MOST_CLIMATES = 400
MOST_NODE_VALUES = 4_000_000  # nodes times directions; a finer resource grid is thinned
ORIGIN = np.zeros((1, 2))


@dataclass(frozen=True, eq=False)
class Folded:
    pairs: Pairs  # the deficits that `share` is drawn against
    x: Floats  # the axes of the resource grid; one node if the wind is uniform
    y: Floats
    gross_kw: np.ndarray  # (type, x, y, direction): a lone turbine's power, weighted by probability
    row: np.ndarray  # (type, x, y, direction): the curve in `share`
    share: Floats2  # (row, knot): what remains of the gross, at combined deficits evenly spaced from 0 to 1

    @property
    def direction(self) -> Floats:
        return self.pairs.model.direction


def fold(pairs: Pairs) -> Folded:
    model = pairs.model
    if isinstance(model.wind, ResourceGrid) or model.by_sector:
        parts = []
        for target in range(pairs.targets):
            x, y, fields = _nodes(model, target)
            parts.append(_fold_weibull(pairs, target, *fields))
    else:
        x = y = np.zeros(1)
        parts = [_fold_states(pairs, target) for target in range(pairs.targets)]
    rows = sum(int(row.max()) + 1 for _, row, _ in parts)
    intervals = 2 ** int(math.log2(max(TABLE_ENTRIES / rows, FEWEST_INTERVALS)))
    powers = [curves(np.linspace(0.0, 1.0, min(intervals, MOST_INTERVALS) + 1)) for _, _, curves in parts]
    starts, power = np.cumsum([0, *map(len, powers)]), np.vstack(powers)
    return Folded(
        pairs,
        x,
        y,
        np.array([gross for gross, _, _ in parts]),
        np.array([row + start for (_, row, _), start in zip(parts, starts, strict=False)], np.uint32),
        _divided(power, power[:, :1]),
    )


# One type's gross power and rows, and a function that gives the rows' power at some deficits.
Part = tuple[Floats3, np.ndarray, Callable[[Floats], Floats2]]


def _fold_states(pairs: Pairs, target: int) -> Part:
    model, turbine = pairs.model, pairs.model.types[target]
    probability = model.states.probability(ORIGIN)[0, model.states.row]
    gross = probability @ value_at(turbine.power, model.states.speed * turbine.speed_up)
    profiles = _divided(probability, probability.sum(axis=1, keepdims=True))
    ambient = (model.ambient * model.wake.needs_turbulence).round(3)  # so that few directions differ
    _, first, row = np.unique(np.hstack([profiles.round(9), ambient]), True, True, axis=0)
    _, examples, level = np.unique(ambient[first], True, True, axis=0)

    def curves(lost: Floats) -> Floats2:
        power = np.zeros((len(first), len(lost)))
        for number, example in enumerate(first[examples]):
            alike = level.ravel() == number
            power[alike] = profiles[first[alike]] @ waked_power(pairs, target, model.ambient[example], lost)
        return power

    return gross[None, None], row.reshape(1, 1, -1), curves


def waked_power(pairs: Pairs, target: int, ambient: Floats, lost: Floats) -> Floats2:
    """By free speed and deficit."""
    turbine = pairs.model.types[target]
    remaining = np.maximum(1 - pairs.strength(target, ambient)[:, None] * lost, 0.0)
    return value_at(turbine.power, turbine.speed_up * pairs.model.states.speed[:, None] * remaining)


def _fold_weibull(pairs: Pairs, target: int, frequency: Floats3, scale: Floats3, shape: Floats3) -> Part:
    model, states, turbine = pairs.model, pairs.model.states, pairs.model.types[target]
    binned = model.wake.sector_power(turbine.power) if model.by_sector else None

    def power(scales: Floats, shapes: Floats, lost: Floats) -> Floats2:
        """By climate and deficit."""
        if binned:
            return binned.expected(turbine.speed_up * scales[:, None], shapes[:, None], 1 - lost[None])
        waked = waked_power(pairs, target, model.ambient.mean(axis=0), lost)
        return states.weibull_probability(scales, shapes) @ waked

    sectors = zip(*(field.reshape(-1, field.shape[2]).T for field in (scale, shape)), strict=True)
    free = np.hstack([power(a, k, np.zeros(1)) for a, k in sectors])
    gross = (frequency * free.reshape(scale.shape)) @ states.mix.T
    climate, scales, shapes = _similar_climates(scale, shape)
    main_sector = states.mix.argmax(axis=1)[states.row]
    return gross.take(states.row, 2), climate.take(main_sector, 2), functools.partial(power, scales, shapes)


def _nodes(model: EnergyModel, target: int) -> tuple[Floats, Floats, list[Floats3]]:
    wind, at_directions = model.wind, model.states.at_directions
    assert isinstance(wind, WeibullSectors | ResourceGrid)
    wind = wind.at_hub(model.types[target].hub_height) if isinstance(wind, ResourceGrid) else wind
    fields = wind.frequency, wind.scale, wind.shape
    if isinstance(wind, WeibullSectors):
        return np.zeros(1), np.zeros(1), at_directions(*(field[None, None] for field in fields))
    step = math.ceil(math.sqrt(len(wind.x) * len(wind.y) * len(model.direction) / MOST_NODE_VALUES))
    columns, rows = (np.union1d(np.arange(0, len(axis), step), len(axis) - 1) for axis in (wind.x, wind.y))
    return wind.x[columns], wind.y[rows], at_directions(*(field[np.ix_(columns, rows)] for field in fields))


def _similar_climates(scale: Floats3, shape: Floats3) -> tuple[np.ndarray, Floats, Floats]:
    """Each Weibull distribution's group, and each group's mean scale and shape."""
    for step in 0.002 * 1.5 ** np.arange(40):
        # A loss curve depends far less on the shape than on the scale.
        key = np.rint(np.log(scale) / step) * 1e6 + np.rint(np.log(shape) / (3 * step))
        if len(groups := np.unique(key)) <= MOST_CLIMATES:
            break
    group = np.searchsorted(groups, key.ravel())
    scales, shapes = (np.bincount(group, field.ravel()) / np.bincount(group) for field in (scale, shape))
    return group.reshape(scale.shape).astype(np.uint32), scales, shapes


def _divided(values: np.ndarray, by: np.ndarray) -> np.ndarray:
    return np.divide(values, by, out=np.zeros(np.shape(values)), where=by > 1e-100)
