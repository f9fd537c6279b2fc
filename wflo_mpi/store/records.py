"""The tables that a run keeps, and the state from which it can go on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wflo_mpi import __version__
from wflo_mpi.arrays import Floats

FORMAT_VERSION = 3  # of checkpoints and of studies
THIS_RELEASE = {"wflo-mpi": __version__, "format": FORMAT_VERSION}


def _columns(whole: str, real: str = "") -> np.dtype:
    return np.dtype([(name, "<i8") for name in whole.split()] + [(name, "<f8") for name in real.split()])


HISTORY = _columns("deme generation evaluations moves", "work violation value diversity mean seconds")
MIGRATIONS = _columns("generation source target sent accepted survived")
EDGES = _columns("source target sent accepted survived")
FRONT_HISTORY = _columns("generation", "hypervolume crowding")
TABLES = {"history": HISTORY, "migrations": MIGRATIONS, "edges": EDGES, "front_history": FRONT_HISTORY}
DEME_TABLES = {"history": "deme", "migrations": "target", "edges": "target"}  # with the column of their deme

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class SavedIsland:
    """One deme's part of a checkpoint."""

    deme: Arrays  # its algorithm's own state
    island: Arrays  # where it stands in the run
    history: np.ndarray
    migrations: np.ndarray
    edges: np.ndarray

    @property
    def nbytes(self) -> int:
        arrays = (*self.deme.values(), *self.island.values(), self.history, self.migrations, self.edges)
        return sum(np.asarray(array).nbytes for array in arrays)


@dataclass(frozen=True)
class RunState:
    """What a checkpoint holds beside the result so far."""

    demes: list[Arrays]  # each algorithm's own state
    islands: list[Arrays]  # where each deme stands in the run
    in_transit: Floats  # migrants that were sent and have not been taken in
    stopping: dict[str, Any]  # what the stop rules remember
