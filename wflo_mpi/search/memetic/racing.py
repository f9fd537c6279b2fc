"""Which hops go on to a longer stage: asynchronous successive halving (Li et al. 2020)."""

import math

import numpy as np

MOST_STAGES = 16
RIVALS = 12  # a hop races against the last so many of its operator at its stage


class Race:
    def __init__(self, operators: int, one_in: int) -> None:
        self.one_in = one_in
        # Each against the leader of its time; the latest first.
        self.losses = np.zeros((operators, MOST_STAGES, RIVALS))

    def clear(self) -> None:
        self.losses[:] = math.inf

    def passes(self, operator: int, stage: int, loss: float) -> bool:
        losses = self.losses[operator, stage]
        losses[1:], losses[0] = losses[:-1].copy(), loss
        places = np.count_nonzero(losses < math.inf) // self.one_in
        return stage + 1 < MOST_STAGES and bool(np.count_nonzero(losses[1:] <= loss) < places)
