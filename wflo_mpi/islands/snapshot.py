"""A run's state, passed in batches from the ranks to rank 0, and dealt out to them again on a resume."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.islands.island import UNBORN
from wflo_mpi.islands.migration.migrants import EVERYONE, Migrants, pack, unpack
from wflo_mpi.islands.ranks.hosting import hosted
from wflo_mpi.store.records import SavedIsland

if TYPE_CHECKING:
    from wflo_mpi.store.checkpoint import StoredRun

BATCH_BYTES = 2**19
Lineage = list[dict[str, Any]]
Tables = dict[str, list[dict[str, Any]]]


@dataclass
class Batch:
    """Some consecutive demes of one rank."""

    first: int
    islands: list[SavedIsland] = field(default_factory=list)
    finalists: list[Floats2] = field(default_factory=list)
    tables: list[tuple[int, Tables]] = field(default_factory=list)  # the algorithms' own, by deme
    lineages: list[tuple[Floats, Lineage]] = field(default_factory=list)  # of the finalists
    in_transit: Floats = field(default_factory=lambda: np.zeros(0))
    seconds: dict[str, float] = field(default_factory=dict)  # a rank's last batch has them
    nbytes: int = 0

    def add(self, island: SavedIsland) -> None:
        self.islands.append(island)
        self.nbytes += island.nbytes

    def following(self) -> "Batch":
        return Batch(self.first + len(self.islands))


def batches(archipelago: Archipelago, in_transit: list[Migrants], is_last: bool) -> Iterator[Batch]:
    """This rank's share of the run. `is_last` adds what only the output files need."""
    batch = Batch(archipelago.hosted.start)
    for island in archipelago.islands:
        if batch.nbytes >= BATCH_BYTES:
            yield batch
            batch = batch.following()
        batch.add(island.save(archipelago.watch.total))
        batch.finalists.append(island.finalists())
        batch.lineages += island.deme.lineages()
        if is_last and island.clock != UNBORN and (tables := island.deme.tables()):
            batch.tables.append((island.index, tables))
    batch.in_transit, batch.seconds = pack(in_transit), dict(archipelago.watch.parts)
    yield batch


def dealt(stored: "StoredRun", ranks: int) -> Iterator[tuple[int, Batch]]:
    demes, islands = stored.result.summary["demes"], stored.islands()
    groups = defaultdict(list)
    for group in unpack(stored.in_transit()):
        groups[group.target].append(group)
    for rank in range(ranks):
        own = hosted(rank, ranks, demes)
        batch = Batch(own.start)
        for _ in own:
            if batch.nbytes >= BATCH_BYTES:
                yield rank, batch
                batch = batch.following()
            batch.add(next(islands))
        batch.in_transit = pack(group for target in (*own, EVERYONE) for group in groups[target])
        yield rank, batch


def restore(archipelago: Archipelago, batch: Batch) -> None:
    for place, saved in enumerate(batch.islands, batch.first - archipelago.hosted.start):
        island = archipelago.islands[place]
        island.restore(saved)
        if archipelago.asynchronous:  # its budget may have grown
            island.is_stuck = False
    archipelago.exchange.accept(unpack(batch.in_transit))
