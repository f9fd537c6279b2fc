"""What a GA needs of its members, whatever form their genes take."""

from collections.abc import Callable

from wflo_mpi.arrays import Floats2
from wflo_mpi.compiled.struct import Struct


class Brood(Struct):
    """Its rows start with a score, as the population's do. The rest of a row is only to be copied."""

    parents: Floats2
    children: Floats2
    take_members: Callable[[], None]  # the population's rows become the parents
    bear: Callable[[int, int, int], None]  # two parents, child: breeds and scores it, as one evaluation
    give_members: Callable[[], None]  # the parents become the population's rows
