"""The export limit for a search, from the turbines' curves and the mean power that other terms report.

The farm's power curve is taken to lie between that of free turbines and that of waked ones, just so far as
gives that mean; or, if the mean is higher, that of turbines in windy places. That is a small sum,
whatever the size of the farm.
"""

from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Method, Struct, methods_of
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.physics.curves import value_at
from wflo_mpi.physics.term import Gradient, Layout, Term
from wflo_mpi.physics.wakes.base import momentum_deficit

WAKE_DEPTHS = np.array([0.1, 0.25, 0.5])  # typical deficits, as shares of that just behind a rotor
WINDY = 1.4  # the speed-up of a hilltop, over the mean of its site


class Period(Struct):
    """A share of the year. Its modes are the types of turbine, unless modes are chosen."""

    share: float
    counts: Floats  # by mode
    free: Floats2  # kW by mode and speed
    change: Floats3  # likewise, twice: in wakes, and in a windy place
    mean_free: Floats  # by mode
    mean_change: Floats2


class Clipping(Struct):
    limit_kw: float
    probability: Floats  # by speed
    periods: tuple[Period, ...]
    counts_types: bool  # or else another term keeps the periods' counts
    power: Floats  # one entry: the mean kW so far
    per_power: Floats  # one entry: how the last report changes with that
    free: Floats  # the farm's, by speed
    change: Floats


@kernel
def _report(clipping: Clipping, layout: Layout, count: int, without: int, measures: Floats) -> None:
    if clipping.counts_types:
        counts = clipping.periods[0].counts
        for kind in range(len(counts)):
            counts[kind] = 0.0
        if len(counts) == 1:
            counts[0] = count - (without >= 0)
        else:
            for turbine in range(count):
                counts[layout.kind[turbine]] += turbine != without
    mean_free = in_wakes = if_windy = lost = per_power = 0.0
    for period in clipping.periods:
        for mode, turbines in enumerate(period.counts):
            mean_free += period.share * turbines * period.mean_free[mode]
            in_wakes += period.share * turbines * period.mean_change[0, mode]
            if_windy += period.share * turbines * period.mean_change[1, mode]
    side = int(clipping.power[0] > mean_free)
    mean_change = if_windy if side else in_wakes
    per_kw = 1 / mean_change if abs(mean_change) > 1e-9 * mean_free else 0.0
    blend = (clipping.power[0] - mean_free) * per_kw
    free, change, probability, limit = clipping.free, clipping.change, clipping.probability, clipping.limit_kw
    for period in clipping.periods:
        for speed in range(len(free)):
            free[speed] = change[speed] = 0.0
        for mode, turbines in enumerate(period.counts):
            if turbines > 0:
                own_free, own_change = period.free[mode], period.change[side, mode]
                for speed in range(len(free)):
                    free[speed] += turbines * own_free[speed]
                    change[speed] += turbines * own_change[speed]
        for speed in range(len(free)):
            over = free[speed] + blend * change[speed] - limit
            if over > 0:
                lost += period.share * probability[speed] * over
                per_power += period.share * probability[speed] * change[speed] * per_kw
    measures[0], clipping.per_power[0] = -lost, -per_power


@kernel
def load(clipping: Clipping, layout: Layout, measures: Floats) -> None:
    _report(clipping, layout, layout.count, -1, measures)


@kernel
def lift(clipping: Clipping, layout: Layout, index: int, measures: Floats) -> None:
    _report(clipping, layout, layout.count, index, measures)


@kernel
def probe(clipping: Clipping, layout: Layout, x: float, y: float, measures: Floats) -> None:
    _report(clipping, layout, layout.count + 1, -1, measures)


@kernel
def _add_nothing(clipping: Clipping, layout: Layout, adjoints: Floats, values: Floats2) -> None:
    """Positions matter only through the power, which `Gradient.per_power` states."""


def period_of(
    share: float, modes: Sequence[Turbine], counts: Floats, speed: Floats2, probability: Floats
) -> Period:
    """`speed` has a row for each of some places that stand for the site."""
    curves = []
    for mode in modes:
        own = mode.speed_up * speed
        slowed = own * (1 - WAKE_DEPTHS[:, None, None] * momentum_deficit(value_at(mode.thrust, own)))
        curves.append(
            [value_at(mode.power, one).mean(axis=0) for one in (own, np.vstack(slowed), WINDY * own)]
        )
    free, waked, windy = np.swapaxes(curves, 0, 1).copy()
    change = np.array([np.minimum(waked - free, 0), np.maximum(windy - free, 0)])
    return Period(
        share=share,
        counts=counts,
        free=free,
        change=change,
        mean_free=free @ probability,
        mean_change=change @ probability,
    )


def clipping_term(
    limit_kw: float, periods: Sequence[Period], counts_types: bool, probability: Floats, power: Floats
) -> Term:
    """Reports the mean kW that the limit takes, as a negative power."""
    clipping = Clipping(
        limit_kw=limit_kw,
        probability=probability,
        periods=tuple(periods),
        counts_types=counts_types,
        power=power,
        per_power=np.zeros(1),
        free=np.zeros(len(probability)),
        change=np.zeros(len(probability)),
    )

    def gradient() -> Gradient:
        method = Method(_add_nothing, clipping)
        return Gradient(start=method, follow=method, per_power=clipping.per_power)

    methods = methods_of(clipping, load, lift, probe)
    return Term(**methods, place=methods["probe"], reads_power=True).with_gradient(gradient)
