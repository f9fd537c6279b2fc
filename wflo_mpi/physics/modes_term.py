"""The power that quiet modes cost a layout, for a search: the choice of modes, relaxed to a smooth problem.

Each turbine keeps any share of its sound, at a loss that is a convex curve through its modes. Each receptor
that binds puts a price on sound, and each turbine answers the sum of the prices that it pays. Newton's method
finds the prices, from those of the last layout. They also give the gradient, by the envelope theorem.

A move costs a look-up for each receptor, and a sum over the turbines for each that full power makes too loud.
"""

import math
from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints
from wflo_mpi.compiled.jit import kernel, summing_kernel
from wflo_mpi.compiled.struct import Method, Struct, methods_of
from wflo_mpi.farm.sound import SILENCE
from wflo_mpi.physics.noise_term import ReceptorSums, hear
from wflo_mpi.physics.term import Gradient, Layout, Term

PRICE, KEPT, LOSS, MODE = range(4)  # the rows of a response; every other knot is a mode
SOFTNESS = 1e-3  # the share by which a limit gives way when its price is a turbine's whole power
CONVERGED = 1e-7  # of a turbine's power
OVER = 1e-4  # of a limit: less than this is no reason to give a receptor a price
MOST_STEPS, MOST_HALVINGS = 200, 30
STEP_M = 1.0  # of the differences of the tables


class Prices(Struct):
    """Of the receptors that bind in one period, in kW for a unit of intensity."""

    receptor: Ints
    price: Floats
    count: int = 0


class Quieting(Struct):
    sums: ReceptorSums  # at full power
    responses: Floats3  # by type
    least: Floats  # by type: the share of its sound that its quietest mode keeps
    turbine_kw: float
    allowed: Floats2  # by period and receptor
    share: Floats  # of the year, by period
    running: Floats3  # by period, type and mode: how many turbines
    finds_loudest: bool
    held: tuple[Prices, ...]  # by period, as of the last layout that was loaded or placed
    heard: Floats2  # by receptor and turbine, at full power
    kind: Ints
    # The period being solved: by turbine,
    kept: Floats
    give: Floats  # how fast `kept` falls with the price
    # and by binding receptor.
    now: Prices
    room: Floats
    soft: Floats
    excess: Floats
    before: Floats
    step: Floats
    factor: Floats2


@summing_kernel
def _dot(first: Floats, second: Floats, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += first[index] * second[index]
    return total


@kernel
def _room(state: Quieting, period: int, receptor: int, count: int) -> float:
    """Where the quietest modes are too loud, they are what is asked for. Another term reports the excess."""
    quietest = 0.0
    for turbine in range(count):
        quietest += state.heard[receptor, turbine] * state.least[state.kind[turbine]]
    return max(state.allowed[period, receptor] - state.sums.background[receptor], quietest)


@kernel
def _bind(state: Quieting, period: int, receptor: int, price: float, count: int) -> None:
    now, place_ = state.now, state.now.count
    now.receptor[place_], now.price[place_], now.count = receptor, price, place_ + 1
    state.room[place_] = _room(state, period, receptor, count)
    state.soft[place_] = SOFTNESS * state.allowed[period, receptor] ** 2 / state.turbine_kw


@kernel
def _release(state: Quieting, place_: int) -> None:
    now = state.now
    now.count -= 1
    last = now.count
    now.receptor[place_], now.price[place_] = now.receptor[last], now.price[last]
    state.room[place_], state.soft[place_] = state.room[last], state.soft[last]
    state.excess[place_] = state.excess[last]


@kernel
def _respond(state: Quieting, count: int) -> float:
    """Each turbine's answer to the prices. Returns the dual value, whose maximum is the least loss."""
    now, heard, curves, value = state.now, state.heard, state.responses, 0.0
    for turbine in range(count):
        price, kind, knot = 0.0, state.kind[turbine], 0
        for one in range(now.count):
            price += now.price[one] * heard[now.receptor[one], turbine]
        while curves[kind, PRICE, knot + 1] < price:
            knot += 1
        low, kept = curves[kind, PRICE, knot], curves[kind, KEPT, knot]
        give = (kept - curves[kind, KEPT, knot + 1]) / (curves[kind, PRICE, knot + 1] - low)
        state.kept[turbine], state.give[turbine] = kept - give * (price - low), give
        value += curves[kind, LOSS, knot] + give * (price - low) * (price + low) / 2
    for one in range(now.count):
        over = _dot(heard[now.receptor[one]], state.kept, count) - state.room[one]
        state.excess[one] = over - state.soft[one] * now.price[one]
        value += now.price[one] * (over + state.excess[one]) / 2
    return value


@kernel
def _newton(state: Quieting, count: int) -> float:
    """Finds `step` by Cholesky's method, and returns the slope of the dual value along it."""
    now, heard, factor, step, slope = state.now, state.heard, state.factor, state.step, 0.0
    for row in range(now.count):
        for column in range(row + 1):
            first, second = now.receptor[row], now.receptor[column]
            entry = -_dot(factor[row], factor[column], column)
            for turbine in range(count):
                entry += state.give[turbine] * heard[first, turbine] * heard[second, turbine]
            if column < row:
                factor[row, column] = entry / factor[column, column]
            else:
                factor[row, row] = math.sqrt(max(entry, 0.0) + state.soft[row])
        step[row] = (state.excess[row] - _dot(factor[row], step, row)) / factor[row, row]
        slope += step[row] * step[row]
    for row in range(now.count - 1, -1, -1):
        step[row] /= factor[row, row]
        for column in range(row):
            step[column] -= factor[row, column] * step[row]
    return slope


@kernel
def _advance(state: Quieting, count: int, value: float, slope: float) -> float:
    """Along `step`, as far as the value rises and no price turns negative."""
    now, length, spent, reached = state.now, 1.0, -1, value
    for one in range(now.count):
        state.before[one] = now.price[one]
        if now.price[one] + length * state.step[one] < 0:
            length, spent = -now.price[one] / state.step[one], one
    for _ in range(MOST_HALVINGS):
        for one in range(now.count):
            now.price[one] = max(state.before[one] + length * state.step[one], 0.0)
        reached = _respond(state, count)
        if reached >= value + 0.1 * (length * slope - CONVERGED * state.turbine_kw):
            break
        length, spent = length / 2, -1
    if spent >= 0:
        _release(state, spent)
    return reached


@kernel
def _worst(state: Quieting, period: int, count: int, in_hand: float) -> int:
    """The receptor with no price that is furthest over its limit, or -1."""
    sums, now, worst, most = state.sums, state.now, -1, OVER
    for receptor in range(len(sums.total)):
        allowed = state.allowed[period, receptor]
        if sums.total[receptor] + in_hand * sums.added[receptor] <= allowed:
            continue
        level = _dot(state.heard[receptor], state.kept, count)
        if level + sums.background[receptor] <= (1.0 + most) * allowed:
            continue
        over = (level - _room(state, period, receptor, count)) / allowed
        for one in range(now.count):
            if now.receptor[one] == receptor:
                over = 0.0
        if over > most:
            worst, most = receptor, over
    return worst


@kernel
def _solve(state: Quieting, period: int, count: int, in_hand: float, holds: bool) -> float:
    """The loss in kW. `in_hand` is 1 if the last turbine is not yet in the sums' totals."""
    now, held = state.now, state.held[period]
    now.count = 0
    for one in range(held.count):
        _bind(state, period, held.receptor[one], held.price[one], count)
    value = _respond(state, count)
    for _ in range(MOST_STEPS):
        slope = _newton(state, count)
        if slope > CONVERGED * state.turbine_kw:
            value = _advance(state, count, value, slope)
            continue
        worst = _worst(state, period, count, in_hand)
        if worst < 0 or now.count == len(now.price):
            break
        _bind(state, period, worst, 0.0, count)
        state.excess[now.count - 1] = _dot(state.heard[worst], state.kept, count) - state.room[now.count - 1]
    if holds:
        held.count = now.count
        for one in range(now.count):
            held.receptor[one], held.price[one] = now.receptor[one], now.price[one]
    return value


@kernel
def _count_modes(state: Quieting, count: int, running: Floats2) -> None:
    curves = state.responses
    for kind in range(running.shape[0]):
        for mode in range(running.shape[1]):
            running[kind, mode] = 0.0
    for turbine in range(count):
        kind, kept, knot = state.kind[turbine], state.kept[turbine], 0
        while knot + 4 < curves.shape[2] and curves[kind, KEPT, knot + 2] > kept:
            knot += 2
        louder, quieter = curves[kind, KEPT, knot], curves[kind, KEPT, knot + 2]
        share = (louder - kept) / (louder - quieter) if quieter < louder else 0.0
        running[kind, int(curves[kind, MODE, knot])] += 1.0 - share
        running[kind, int(curves[kind, MODE, knot + 2])] += share


@kernel
def _report(state: Quieting, count: int, in_hand: float, holds: bool, measures: Floats) -> None:
    sums, power, loudest = state.sums, 0.0, SILENCE
    for period in range(len(state.share)):
        power -= state.share[period] * _solve(state, period, count, in_hand, holds)
        _count_modes(state, count, state.running[period])
        for receptor in range(len(sums.total) if state.finds_loudest else 0):
            if sums.total[receptor] + in_hand * sums.added[receptor] > loudest:
                level = sums.background[receptor] + _dot(state.heard[receptor], state.kept, count)
                loudest = max(loudest, level)
    measures[0], measures[1] = power, 10.0 * math.log10(loudest)


@kernel
def _listen(state: Quieting, turbine: int, kind: int, x: float, y: float, counts: float) -> None:
    sums, state.kind[turbine] = state.sums, kind
    hear(sums, kind, x, y)
    for receptor in range(len(sums.total)):
        state.heard[receptor, turbine] = sums.added[receptor]
        sums.total[receptor] += counts * sums.added[receptor]


@kernel
def _listen_to_all(state: Quieting, layout: Layout) -> None:
    for receptor in range(len(state.sums.total)):
        state.sums.total[receptor] = state.sums.background[receptor]
    for turbine in range(layout.count):
        _listen(state, turbine, layout.kind[turbine], layout.x[turbine], layout.y[turbine], 1.0)


@kernel
def load(state: Quieting, layout: Layout, measures: Floats) -> None:
    for held in state.held:
        held.count = 0
    _listen_to_all(state, layout)
    _report(state, layout.count, 0.0, True, measures)


@kernel
def lift(state: Quieting, layout: Layout, index: int, measures: Floats) -> None:
    last, heard = layout.count - 1, state.heard
    for receptor in range(len(heard)):
        state.sums.total[receptor] -= heard[receptor, index]
        heard[receptor, index] = heard[receptor, last]
    state.kind[index] = state.kind[last]
    _report(state, last, 0.0, False, measures)


@kernel
def probe(state: Quieting, layout: Layout, x: float, y: float, measures: Floats) -> None:
    _listen(state, layout.count, layout.kind[layout.count], x, y, 0.0)
    _report(state, layout.count + 1, 1.0, False, measures)


@kernel
def place(state: Quieting, layout: Layout, x: float, y: float, measures: Floats) -> None:
    _listen(state, layout.count, layout.kind[layout.count], x, y, 1.0)
    _report(state, layout.count + 1, 0.0, True, measures)


@kernel
def _charge(state: Quieting, period: int, turbine: int, x: float, y: float) -> float:
    """What a turbine would pay for its sound at another place."""
    now, sums, kind, total = state.now, state.sums, state.kind[turbine], 0.0
    hear(sums, kind, x, y)
    for one in range(now.count):
        receptor, kept = now.receptor[one], state.kept[turbine]
        if state.room[one] > state.allowed[period, receptor] - sums.background[receptor]:
            kept -= state.least[kind]
        total += now.price[one] * kept * sums.added[receptor]
    return total


@kernel
def _add_gradient(state: Quieting, layout: Layout, adjoints: Floats, values: Floats2) -> None:
    _listen_to_all(state, layout)
    for period in range(len(state.share)):
        _solve(state, period, layout.count, 0.0, True)
        weight = adjoints[0] * state.share[period] / (2 * STEP_M)
        for turbine in range(layout.count if state.now.count else 0):
            for sign in (-1.0, 1.0):
                x, y = layout.x[turbine], layout.y[turbine]
                values[0, turbine] -= sign * weight * _charge(state, period, turbine, x + sign * STEP_M, y)
                values[1, turbine] -= sign * weight * _charge(state, period, turbine, x, y + sign * STEP_M)


def response(kept: Floats, loss_kw: Floats) -> Floats2:
    """From each mode's share of the sound and its loss, to the knots of a turbine's answer to a price.

    The loss is a quadratic spline through the modes on the lower convex hull. Its slope is the price.
    """
    hull, slopes = [0], [0.0]
    while (quieter := np.flatnonzero(kept < kept[hull[-1]] * (1 - 1e-6))).size:
        slope = (loss_kw[quieter] - loss_kw[hull[-1]]) / (kept[hull[-1]] - kept[quieter])
        hull.append(int(quieter[slope.argmin()]))
        slopes.append(max(slope.min(), 1.01 * slopes[-1], 1e-3))
    knots = [(0.0, 1.0, 0.0, 0)]
    for mode, slope, following in zip(hull[1:], slopes[1:], [*slopes[2:], 2 * slopes[-1]], strict=False):
        (price, before, loss, _), share, end = knots[-1], kept[mode], math.sqrt(slope * following)
        first = (before - share) * (end - slope) / (end - price)
        knots.append((slope, before - first, loss + first * (price + slope) / 2, mode))
        knots.append((end, share, loss + (before - share) * slope, mode))
    return np.array([*knots, *[(np.inf, *knots[-1][1:])] * 2]).T


def modes_term(
    sums: ReceptorSums,
    responses: Sequence[Floats2],
    turbine_kw: float,
    allowed: Floats2,
    share: Floats,
    running: Floats3,
    most: int,
    finds_loudest: bool,
) -> Term:
    """Reports the loss as a negative power and, if asked, the loudest level in any period."""
    knots, size = max(one.shape[1] for one in responses), most + 8

    def prices() -> Prices:
        return Prices(receptor=np.zeros(size, np.int64), price=np.zeros(size))

    state = Quieting(
        sums=sums,
        responses=np.array([np.pad(one, ((0, 0), (0, knots - one.shape[1])), "edge") for one in responses]),
        least=np.array([one[KEPT, -1] for one in responses]),
        turbine_kw=turbine_kw,
        allowed=allowed,
        share=share,
        running=running,
        finds_loudest=finds_loudest,
        held=tuple(prices() for _ in share),
        heard=np.zeros((len(sums.total), size)),
        kind=np.zeros(size, np.int64),
        now=prices(),
        factor=np.zeros((size, size)),
        **{name: np.zeros(size) for name in ("kept", "give", "room", "soft", "excess", "before", "step")},
    )
    term = Term(**methods_of(state, load, lift, probe, place))
    if finds_loudest:
        return term
    return term.with_gradient(
        lambda: Gradient(start=Method(_add_gradient, state), follow=Method(_add_gradient, state))
    )
