"""Only rank 0 needs to see a study's folder. The others work in scratch folders, and send it their files."""

import contextlib
import os
import pickle
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from wflo_mpi.errors import warn
from wflo_mpi.islands.ranks.world import LONGEST_NAP, World
from wflo_mpi.store.folder import NEWEST, PREVIOUS
from wflo_mpi.store.own_files import replacing
from wflo_mpi.study.folder import CHECKPOINTS, RECORDS, discard_checkpoints
from wflo_mpi.study.plan import Run

POLL_SECONDS = 0.05
File = tuple[Path, bytes]  # its path within the folder, and its content


class Relay:
    def __init__(self, world: World, folder: Path, keeps_checkpoints: bool) -> None:
        self.world, self.folder, self.keeps_checkpoints = world, folder, keeps_checkpoints
        self._working = world.size - 1  # the other ranks that have not finished
        self._due = 0.0

    def poll(self) -> None:
        if time.monotonic() >= self._due:
            self._exchange()
            self._due = time.monotonic() + POLL_SECONDS

    def finish(self, meanwhile: Callable[[], None]) -> None:
        """Collective: afterwards every file has reached the study's folder."""
        self._exchange()
        if self.world.rank > 0:
            self._send(None)
        while self.world.rank == 0 and self._working:
            time.sleep(LONGEST_NAP)
            self._exchange()
            meanwhile()
        self.world.drain()

    def _exchange(self) -> None:
        if self.world.rank > 0:
            for path in (  # a record says that its run has finished, so it follows the checkpoint
                *self.folder.glob(f"{CHECKPOINTS}/*/{NEWEST}"),
                *self.folder.glob(f"{RECORDS}/*.json"),
            ):
                if path.stat().st_mtime:  # which is zeroed once it is sent
                    self._send((path.relative_to(self.folder), path.read_bytes()))
                    _mark_sent(path)
        for message in self.world.receive():
            if file := pickle.loads(message):  # type: ignore[arg-type]
                self._keep(file)
            else:
                self._working -= 1

    def _send(self, file: File | None) -> None:
        content = pickle.dumps(file)
        self.world.send(0, np.frombuffer(content + bytes(-len(content) % 8)))

    def _keep(self, file: File) -> None:
        if file[0].parts[0] == RECORDS:
            _write(self.folder, file)
            discard_checkpoints(self.folder, file[0].stem, but_newest=self.keeps_checkpoints)
            return
        try:
            _write(self.folder, file)
        except OSError as error:
            warn(f"no checkpoint was written: {error}. The last good one is kept, and the study goes on")


@contextlib.contextmanager
def relayed(world: World, folder: Path, pending: list[Run], keeps_checkpoints: bool) -> Iterator[Relay]:
    """Collective. Each rank first gets the checkpoints of its own unfinished runs."""

    def checkpoints() -> Iterator[tuple[int, File]]:
        for place, run in enumerate(pending):
            for path in (Path(CHECKPOINTS, run.name, name) for name in (NEWEST, PREVIOUS)):
                if place % world.size > 0 and (folder / path).exists():
                    yield place % world.size, (path, (folder / path).read_bytes())

    def take(file: File) -> None:
        _write(own, file)
        _mark_sent(own / file[0])

    with contextlib.ExitStack() as stack:
        own = folder
        if world.rank > 0:
            own = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wflo-mpi-study-")))
            (own / RECORDS).mkdir()
        world.deal(checkpoints(), take)
        yield Relay(world, own, keeps_checkpoints)


def _write(folder: Path, file: File) -> None:
    (path := folder / file[0]).parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as partial:
        partial.write_bytes(file[1])


def _mark_sent(path: Path) -> None:
    if path.suffix == ".json":
        path.unlink()
        discard_checkpoints(path.parents[1], path.stem)
    else:
        os.utime(path, (0, 0))
