"""Makes room on a full site, where no single move can: all the turbines give way at once."""

from wflo_mpi.arrays import Words
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.physics.term import NO_LINK, Layout, copy_layout
from wflo_mpi.problem.space import append, sample_vacancy
from wflo_mpi.search.memetic.crowding import Crowd, push_apart

ROUNDS = 60
MOST_ATTEMPTS, MOST_PAIR_TESTS = 20, 1.2e7  # for one call
MOST_RELAXING_TESTS = 4e8  # for one attempt, so that a signal is seen in time in the largest farms


@kernel
def squeeze_in(crowd: Crowd, rng: Words, layout: Layout, trial: Layout, target: int) -> None:
    """Add turbines to a layout, up to the target, for as long as the others can be pushed aside."""
    space, point = crowd.space, crowd.point
    rounds = min(ROUNDS, 2 + int(MOST_RELAXING_TESTS / (target * (target + space.existing.count))))
    for _ in range(min(int(MOST_PAIR_TESTS / (ROUNDS * (target + 1) ** 2)) + 1, MOST_ATTEMPTS)):
        if layout.count >= target:
            return
        copy_layout(layout, trial)
        trial.kind[trial.count], trial.link[trial.count] = layout.kind[0] if layout.count else 0, NO_LINK
        sample_vacancy(space, rng, trial, point)
        append(trial, point[0], point[1])
        if push_apart(crowd, trial, rounds):
            copy_layout(trial, layout)
