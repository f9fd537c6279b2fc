"""Huang's island run in pygmo, for `speed.py`: 20 islands of 30 on a ring, on Mosetti's case a."""

import json
import sys
import time

import numpy as np
import pygmo

DEMES, SIZE, INTERVAL = 20, 30, 20


class MosettiA:
    """Every pair's squared deficit is computed once, so a layout costs one matrix product."""

    def __init__(self) -> None:
        x, y = 200.0 * np.mgrid[:10, :10].reshape(2, -1)
        a, alpha = (1 - np.sqrt(1 - 0.88)) / 2, 0.5 / np.log(60 / 0.3)
        start, downwind = 20 * np.sqrt((1 - a) / (1 - 2 * a)), np.maximum(y - y[:, None], 0)
        waked = (downwind > 0) & (np.abs(x - x[:, None]) < start + alpha * downwind)
        self.squares = waked * (2 * a / (1 + alpha * downwind / start) ** 2) ** 2

    def fitness(self, bits: np.ndarray) -> list[float]:
        remaining, count = 1 - np.sqrt(self.squares @ bits), float(bits.sum())
        kw = 0.3 * 12**3 * float((remaining * remaining * remaining) @ bits)
        return [count * (2 + np.e ** (-0.00174 * count**2)) / 3 / kw if count else 1.0]

    def get_bounds(self) -> tuple[list[int], list[int]]:
        return [0] * 100, [1] * 100

    def get_nix(self) -> int:
        return 100


def main(generations: int, processes: int) -> None:
    pygmo.mp_island.init_pool(processes)
    islands = pygmo.archipelago(
        n=DEMES,
        t=pygmo.ring(),
        # It has no roulette, so tournaments select. A redrawn bit changes half of the time.
        algo=pygmo.sga(gen=INTERVAL, crossover="single", cr=0.8, mutation="uniform", m=0.02),
        prob=MosettiA(),
        pop_size=SIZE,
        s_pol=pygmo.select_best(1),
        r_pol=pygmo.fair_replace(1),
        seed=1,
    )
    start = time.perf_counter()
    islands.evolve(generations // INTERVAL)
    islands.wait_check()
    summary = {
        "search_seconds": time.perf_counter() - start,
        "value": float(np.min(islands.get_champions_f())),
        "evaluations": sum(island.get_population().problem.get_fevals() for island in islands),
    }
    print(json.dumps(summary))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
