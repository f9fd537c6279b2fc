"""What a memetic deme sends along with its migrants, and its form as one flat array."""

import math
from typing import Any, NamedTuple

import numpy as np

from wflo_mpi.arrays import Floats, Floats2

MOST_PATCHES, PATCH_COLUMNS = 24, 5


class News(NamedTuple):
    round: int
    phase: int
    from_scratch: Floats  # the best score that annealing has reached without a lattice
    best_cost: float  # of the sender's best layout, by which a migrant is matched with its lineage
    best_lineage: Floats2
    leader: Floats  # the team's layout, as the sender has it
    leader_lineage: Floats2
    lattice: Floats  # a score, then genes: the round's best so far, and later the leader's origin
    lattice_maker: Floats
    patches: Floats2  # fresh gains in the leader: x, y and radius, and the generation and deme that found it
    leader_error: float = math.nan  # the exact cost less the leader's, if known. Stored news may lack it

    def flat(self) -> Floats:
        return np.concatenate([np.ravel(field) for field in self])

    def like(self, flat: Floats) -> "News":
        """News from another deme, whose fields have the shapes of these."""
        fields: list[Any] = []
        start = 0
        for field in self:
            if isinstance(field, np.ndarray):
                fields.append(flat[start : start + field.size].reshape(field.shape))
                start += field.size
            elif start < len(flat):
                fields.append(type(field)(flat[start]))
                start += 1
        return News(*fields)
