"""The cost of moving one turbine in a search, beside that of scoring the whole layout.

A trial scores a lifted turbine at one new place, which is what annealing repeats. A whole move lifts a
turbine and places it elsewhere. Run with: python benchmarks/moves.py
"""

import functools

import numba
import numpy as np
from timing import median_seconds, show

from wflo_mpi import load_problem
from wflo_mpi.problem.scorer import Scorer, lift, load, place, probe
from wflo_mpi.problem.search_space import build_scorer

REPEATS = 200  # in compiled code, as in a search


@numba.njit
def loads(scorer: Scorer, repeats: int) -> None:
    for _ in range(repeats):
        load(scorer)


@numba.njit
def trials(scorer: Scorer, spots: np.ndarray) -> None:
    for spot in range(len(spots)):
        probe(scorer, spots[spot, 0], spots[spot, 1])


@numba.njit
def moves(scorer: Scorer, turbines: np.ndarray) -> None:
    for turbine in turbines:
        x, y = scorer.layout.x[turbine], scorer.layout.y[turbine]
        lift(scorer, turbine)
        place(scorer, x, y)


def sunflower(count: int, radius: float) -> np.ndarray:
    index = np.arange(count) + 0.5
    places = radius * np.sqrt(index / count) * np.exp(1j * np.pi * (3 - 5**0.5) * index)
    return np.column_stack([places.real, places.imag])


def measure(config: str, count: int) -> None:
    radius, rng = 3000 * (count / 64) ** 0.5, np.random.default_rng(1)
    site = {"boundary": {"circle": {"center": [0, 0], "radius": radius}}}
    problem = load_problem(config, overrides={"site": site, "layout": {"turbines": count}})
    scorer, xy = build_scorer(problem, count), sunflower(count, 0.99 * radius)
    scorer.layout.x[:count], scorer.layout.y[:count], scorer.layout.count = *xy.T, count
    timed = functools.partial(median_seconds, seconds=0.1)
    exact, whole = timed(lambda: problem.energy.mean_power(xy)), timed(lambda: loads(scorer, 2)) / 2
    move = timed(functools.partial(moves, scorer, rng.integers(count, size=REPEATS))) / REPEATS
    lift(scorer, 0)
    trial = timed(functools.partial(trials, scorer, sunflower(REPEATS, 0.97 * radius))) / REPEATS
    show(
        f"{config} wind and wakes, {count} turbines: score",
        f"{1e6 * whole:.1f} us",
        f"exact: {1e6 * exact:.0f} us",
    )
    for name, seconds in (("trial", trial), ("whole move", move)):
        remark = f"1/{whole / seconds:.0f} of a score, 1/{exact / seconds:.0f} of exact"
        show(f"  {name}", f"{1e6 * seconds:.2f} us", f"{remark}; {1e9 * seconds / count:.0f} ns a turbine")


if __name__ == "__main__":
    for name in ("iea37_64", "horns_rev"):
        for turbines in (64, 250, 1000):
            measure(name, turbines)
