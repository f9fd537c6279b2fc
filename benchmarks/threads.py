"""Would a second thread speed up one deme of the default search?

That search is a chain of trials, each of which waits for the last, so threads could only share one trial's
partners. This gives each of two threads half of a farm, which is the most that they could gain.
Run with: python benchmarks/threads.py
"""

import numba
import numpy as np
from moves import REPEATS, sunflower, trials
from timing import median_seconds, show

from wflo_mpi import load_problem
from wflo_mpi.problem.scorer import Scorer, load, probe
from wflo_mpi.problem.search_space import build_scorer


@numba.njit(parallel=True)
def shared_trials(one: Scorer, other: Scorer, spots: np.ndarray) -> None:
    for spot in range(len(spots)):
        for thread in numba.prange(2):
            probe(one if thread else other, spots[spot, 0], spots[spot, 1])


def measure(config: str, count: int) -> None:
    problem, radius = load_problem(config), 3000 * (count / 64) ** 0.5
    xy, spots, scorers = sunflower(count, radius), sunflower(REPEATS, 0.97 * radius), []
    for part in (xy, xy[::2], xy[1::2]):
        scorers.append(scorer := build_scorer(problem, len(part) + 1))
        scorer.layout.x[: len(part)], scorer.layout.y[: len(part)], scorer.layout.count = *part.T, len(part)
        load(scorer)
    alone = median_seconds(lambda: trials(scorers[0], spots)) / REPEATS
    shared = median_seconds(lambda: shared_trials(scorers[1], scorers[2], spots)) / REPEATS
    remark = f"{1e6 * alone:.1f} us alone, {1e6 * shared:.1f} us shared"
    show(f"{config} wind, {count} turbines: two threads", f"{alone / shared:.2f} x", remark)


if __name__ == "__main__":
    numba.set_num_threads(2)
    for case in (("iea37_64", 64), ("horns_rev", 80), ("horns_rev", 800)):
        measure(*case)
