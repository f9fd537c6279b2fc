"""Carries migrants between demes: by hand within a rank, and between ranks as one message for many."""

from collections import defaultdict
from collections.abc import Iterable

from wflo_mpi.arrays import Floats
from wflo_mpi.islands.migration.migrants import EVERYONE, Migrants, pack, unpack
from wflo_mpi.islands.ranks.hosting import host
from wflo_mpi.islands.ranks.world import World

LATEST = -1  # with asynchronous migration, a source's newer group replaces its older one


class Exchange:
    def __init__(self, world: World, demes: int, asynchronous: bool) -> None:
        self.world, self.demes, self.asynchronous = world, demes, asynchronous
        # By target and generation, and then by source.
        self.boxes: dict[tuple[int, int], dict[int, Migrants]] = defaultdict(dict)
        self._outgoing: dict[int, list[Migrants]] = defaultdict(list)

    def send(self, group: Migrants) -> None:
        ranks = self.world.size
        everyone = group.target == EVERYONE
        for rank in range(min(ranks, self.demes)) if everyone else [host(group.target, ranks, self.demes)]:
            if rank == self.world.rank:
                self.accept([group])
            else:
                self._outgoing[rank].append(group)

    def accept(self, groups: Iterable[Migrants]) -> None:
        for group in groups:
            self.boxes[group.target, LATEST if self.asynchronous else group.generation][group.source] = group

    def collect(self) -> None:
        """Take what has come, without waiting."""
        self._open(self.world.receive())

    def drain(self) -> None:
        """Collective: afterwards every group lies in a box."""
        self.flush()
        self._open(self.world.drain())

    def waiting(self) -> list[Migrants]:
        """Collective, after `drain`. Of the ranks that hold the same box for everyone, the first gives it."""
        holdings = self.world.allgather({key for key in self.boxes if key[0] == EVERYONE})
        given = set().union(*holdings[: self.world.rank])
        return [group for key, box in self.boxes.items() if key not in given for group in box.values()]

    def flush(self) -> None:
        """Send what has gathered, without waiting."""
        while self._outgoing:
            rank, groups = self._outgoing.popitem()
            self.world.send(rank, pack(groups))

    def _open(self, messages: list[Floats]) -> None:
        for message in messages:
            self.accept(unpack(message))
