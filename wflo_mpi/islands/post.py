"""Carries parcels between demes: by hand within a rank, and between ranks as one message for many."""

from collections import defaultdict
from collections.abc import Iterable

from wflo_mpi.arrays import Floats
from wflo_mpi.islands.hosting import host
from wflo_mpi.islands.parcels import EVERYONE, Parcel, pack, unpack
from wflo_mpi.islands.world import World

LATEST = -1  # with asynchronous migration, a source's newer parcel replaces its older one


class Post:
    def __init__(self, world: World, demes: int, asynchronous: bool) -> None:
        self.world, self.demes, self.asynchronous = world, demes, asynchronous
        # By target and generation, and then by source.
        self.boxes: dict[tuple[int, int], dict[int, Parcel]] = defaultdict(dict)
        self._outgoing: dict[int, list[Parcel]] = defaultdict(list)

    def send(self, parcel: Parcel) -> None:
        ranks = self.world.size
        everyone = parcel.target == EVERYONE
        for rank in range(min(ranks, self.demes)) if everyone else [host(parcel.target, ranks, self.demes)]:
            if rank == self.world.rank:
                self.accept([parcel])
            else:
                self._outgoing[rank].append(parcel)

    def accept(self, parcels: Iterable[Parcel]) -> None:
        for parcel in parcels:
            self.boxes[parcel.target, LATEST if self.asynchronous else parcel.generation][parcel.source] = (
                parcel
            )

    def exchange(self) -> None:
        """Send what has gathered and take what has come, without waiting."""
        self._flush()
        self._open(self.world.receive())

    def drain(self) -> None:
        """Collective: afterwards every parcel lies in a box."""
        self._flush()
        self._open(self.world.drain())

    def waiting(self) -> list[Parcel]:
        """Collective, after `drain`. Of the ranks that hold the same box for everyone, the first gives it."""
        holdings = self.world.allgather({key for key in self.boxes if key[0] == EVERYONE})
        given = set().union(*holdings[: self.world.rank])
        return [parcel for key, box in self.boxes.items() if key not in given for parcel in box.values()]

    def _flush(self) -> None:
        while self._outgoing:
            rank, parcels = self._outgoing.popitem()
            self.world.send(rank, pack(parcels))

    def _open(self, messages: list[Floats]) -> None:
        for message in messages:
            self.accept(unpack(message))
