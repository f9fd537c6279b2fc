"""The places at which noise is judged."""

from dataclasses import dataclass

from wflo_mpi.arrays import Floats, Floats2


@dataclass(frozen=True, eq=False)
class Receptors:
    names: tuple[str, ...]
    xy: Floats2
    height: Floats
    limit_dba: Floats  # infinite where a receptor has no limit
