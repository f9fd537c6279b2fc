"""The modes in which a layout yields the most within its noise limits: a multiple-choice knapsack.

Sound adds up over turbines, and but for wakes so does power. Wakes enter as what the farm gains when one
turbine changes its mode. A beam search lists the best plans by those gains, and they are then tried in their
wakes. SciPy's `milp` gives one plan only, takes several times as long, and can print into `evaluate --json`.

A plan gives each turbine's mode, and tables are by turbine and mode.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints, Ints2

WIDEST_BEAM, MOST_BRANCHES = 2000, 30_000  # plans kept after each turbine, and after all together
BOUNDS = 96  # sets of prices for sound, each of which bounds what the turbines still to come must lose
WATCHED = 24  # receptors at a time; the others join once a plan breaks them
MOST_WAKED = 40  # turbines; beyond, modes are chosen by the power without wakes
FEWEST_TRIED, MOST_WORK = 8, 5000  # plans in their wakes; and their number times the turbines, squared
ROUNDING = 1e-12

Plans = NDArray[np.bool_]  # the modes that each turbine may have


def best_plan(
    heard: Floats3, room: Floats, free_kw: Floats2, may: Plans, power: Callable[[Ints], float]
) -> Ints:
    """`heard` has a table for each receptor, and `room` is what it may hear. Both are shares of its limit.

    Where no plan keeps the limits, receptors get no more than the quietest modes give them.
    """
    turbines, room = np.arange(len(may)), room - ROUNDING
    binding = np.where(may, heard, 0).max(axis=2).sum(axis=1) > room
    heard, room = heard[binding], room[binding]
    quietest = np.where(may, heard.sum(axis=0), np.inf).argmin(axis=1)
    if not len(plans := _best_plans(heard, room, free_kw, may, WIDEST_BEAM // 10)):
        room = np.maximum(room, heard[:, turbines, quietest].sum(axis=1) + ROUNDING)
        plans = _best_plans(heard, room, free_kw, may, WIDEST_BEAM // 10)
    best = plans[0] if len(plans) else quietest
    if len(may) > MOST_WAKED:
        return best
    gains, first_kw, error = _gains(best, free_kw, may, power), power(best), 0.0
    plans = _best_plans(heard, room, gains, may, WIDEST_BEAM)[: max(MOST_WORK // len(may) ** 2, FEWEST_TRIED)]
    for number, plan in enumerate(plans):
        estimate = first_kw + gains[turbines, plan].sum()
        if number >= FEWEST_TRIED and estimate + 3 * error < power(best):
            break
        error = max(error, abs(power(plan) - estimate))
        best = max(best, plan, key=power)
    return best


def _gains(plan: Ints, free_kw: Floats2, may: Plans, power: Callable[[Ints], float]) -> Floats2:
    """The farm's gain if one turbine changes its mode.

    In a larger farm, only its two ends are measured: wakes change the gain about as the mode does the power.
    """
    gains, before = np.zeros_like(free_kw), power(plan)
    for turbine, (own_kw, modes) in enumerate(zip(free_kw, map(np.flatnonzero, may), strict=True)):
        modes = modes[np.argsort(own_kw[modes], kind="stable")]
        if may.sum() > 100:
            place = modes.tolist().index(plan[turbine])
            modes = modes[np.unique([0, place, len(modes) - 1])]
        found = [power(np.where(np.arange(len(plan)) == turbine, mode, plan)) - before for mode in modes]
        gains[turbine] = np.interp(own_kw, own_kw[modes], found)
        gains[turbine, modes] = found
    return gains


def _best_plans(heard: Floats3, room: Floats, gains: Floats2, may: Plans, width: int) -> Ints2:
    """Plans that keep the limits, the best first. None if even fractions of modes cannot keep them."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    turbines, (owner, _) = np.arange(len(may)), np.nonzero(may)
    losses = np.where(may, np.where(may, gains, -np.inf).max(axis=1, keepdims=True) - gains, np.inf)
    one_each = coo_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
    relaxed = linprog(losses[may], heard[:, may], room, one_each, np.ones(len(may)), method="highs-ds")
    if not relaxed.success:
        return np.zeros((0, len(may)), np.int64)
    prices, width = -relaxed.ineqlin.marginals, min(width, max(MOST_BRANCHES // len(may), 50))
    watched = np.argsort(relaxed.slack, kind="stable")[: WATCHED + np.count_nonzero(prices)]
    while True:
        plans = _beam(heard[watched], room[watched], losses, prices[watched], width)[: WIDEST_BEAM // 10]
        over = sum(heard[:, turbine, plans[:, turbine]] for turbine in turbines) - room[:, None]
        broken = np.setdiff1d(np.flatnonzero((over[:, :FEWEST_TRIED] > 0).any(axis=1)), watched)
        if not len(broken):
            return plans[(over <= 0).all(axis=0)]
        watched = np.append(watched, broken[np.argsort(-over[broken].max(axis=1), kind="stable")[:WATCHED]])


def _beam(heard: Floats3, room: Floats, losses: Floats2, prices: Floats, width: int) -> Ints2:
    """Fixes one turbine after another, and keeps the plans with the least Lagrangian bound on their loss."""
    rng, count = np.random.default_rng(0), len(losses)
    spread = np.geomspace(0.03, 1.0, BOUNDS)[:, None]
    others = (
        spread * prices.sum() * rng.random((BOUNDS, len(room))) * (rng.random((BOUNDS, len(room))) < 0.05)
    )
    varied = np.vstack([prices, 0 * prices, prices * np.exp(spread * rng.normal(size=others.shape)) + others])
    costs = losses[..., None] + np.einsum("br,rtm->tmb", varied, heard)
    least, quietest = costs.min(axis=1), np.where(np.isfinite(losses), heard, np.inf).min(axis=2)
    order = np.argsort(-np.einsum("r,rtm->t", prices, heard), kind="stable")  # the last ones fill the gaps
    bounds, left = (least.sum(axis=0) - varied @ room)[None], (room - quietest.sum(axis=1))[None]
    plans = np.zeros((1, count), np.int64)
    for turbine in order:
        uses, adds = heard[:, turbine].T - quietest[:, turbine], costs[turbine] - least[turbine]
        scores = np.column_stack([(bounds + one).max(axis=1) for one in adds])
        parent, mode = np.nonzero((left[:, None] >= uses).all(axis=2) & np.isfinite(scores))
        kept = np.argsort(scores[parent, mode], kind="stable")[:width]
        parent, mode = parent[kept], mode[kept]
        bounds, left, plans = bounds[parent] + adds[mode], left[parent] - uses[mode], plans[parent]
        plans[:, turbine] = mode
    return plans[np.argsort(losses[np.arange(count), plans].sum(axis=1), kind="stable")]
