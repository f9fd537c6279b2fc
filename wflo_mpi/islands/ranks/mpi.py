"""The one module that imports mpi4py. Nothing here spins while it waits, or keeps signals from Python."""

import collections
import contextlib
import math
import pickle
import socket
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import mpi4py
import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InfeasibleError, InputError, warn
from wflo_mpi.islands.ranks import signals
from wflo_mpi.islands.ranks.watchdog import TICK, Watchdog, neighbours
from wflo_mpi.islands.ranks.world import Value, World, nap
from wflo_mpi.launcher import FAILED, TRY_AGAIN, abort, launched_rank, launched_size, rank_failed

mpi4py.rc(initialize=False, finalize=True)  # `connected` starts MPI, under the watchdog's eye
from mpi4py import MPI  # noqa: E402
from mpi4py.util import pkl5  # noqa: E402

MIGRANTS_TAG, ITEM_TAG, TURN_TAG, HOST_TAG, BEAT_TAG, LETTER_TAG = range(1, 7)
TESTS_PER_POLL = 8  # a test may take a collective only one stage further, and a busy rank polls seldom
RANKS_AHEAD = 16  # that may have an item on its way to or from rank 0
BEAT_SECONDS = 0.5
ALIVE, SIGNALLED, LEAVING = b"a", b"s", b"l"


class MpiWorld(World):
    """Each blocking collective comes after a sleeping barrier, so it finds all ranks there."""

    def __init__(self, comm: MPI.Intracomm, watchdog: Watchdog) -> None:
        self.comm = pkl5.Intracomm(comm)  # whose collectives carry more than 2 GB
        self.rank, self.size, self.watchdog = comm.rank, comm.size, watchdog
        self.library = _library()
        self._sending: list[tuple[MPI.Request, Floats]] = []
        self._receiving: list[tuple[MPI.Request, Floats]] = []
        self._posting: list[MPI.Request] = []
        self._sent, self._received = np.zeros(self.size, np.int64), 0
        self.hosts = self.gather(socket.gethostname())

    def barrier(self) -> None:
        _wait_until(self.comm.Ibarrier().Test)

    def broadcast(self, value: Value) -> Value:
        self.barrier()
        received = self.comm.bcast(value)
        return value if self.rank == 0 else received

    def gather(self, value: Value) -> list[Value]:
        self.barrier()
        return self.comm.gather(value) or []

    def allgather(self, value: Value) -> list[Value]:
        return self.broadcast(self.gather(value))

    def funnel(self, items: Iterable[Value], take: Callable[[Value], None]) -> None:
        errors: list[BaseException] = []
        if self.rank > 0:
            _take_message(self.comm, 0, TURN_TAG)
            self._send_items(((0, item) for item in items), [0], 1, errors)
        else:
            turns = [self.comm.Isend(b"", rank, TURN_TAG) for rank in range(1, self.size)[:RANKS_AHEAD]]
            with _noting(errors):
                super().funnel(items, take)
            for rank in range(1, self.size):
                if rank + RANKS_AHEAD < self.size:
                    turns.append(self.comm.Isend(b"", rank + RANKS_AHEAD, TURN_TAG))
                self._take_items(rank, take, errors)
                _wait_until(turns.pop(0).Test)
        self.share(next(iter(errors), None))

    def deal(self, items: Iterable[tuple[int, Value]], take: Callable[[Value], None]) -> None:
        def for_others() -> Iterator[tuple[int, Value]]:
            for rank, item in items:
                if rank == 0:
                    take(item)
                else:
                    yield rank, item

        errors: list[BaseException] = []
        if self.rank == 0:
            self._send_items(for_others(), range(1, self.size), RANKS_AHEAD, errors)
        else:
            self._take_items(0, take, errors)
        self.share(next(iter(errors), None))

    def _send_items(
        self, items: Iterable[tuple[int, Any]], ranks: Iterable[int], ahead: int, errors: list[BaseException]
    ) -> None:
        """A synchronous send stays with its sender until it is wanted. An empty message ends the items."""
        pending: collections.deque[MPI.Request] = collections.deque()
        with _noting(errors):
            for rank, item in items:
                if len(pending) == ahead:
                    _wait_until(pending.popleft().Test)
                pending.append(self.comm.Issend(pickle.dumps(item, protocol=5), rank, ITEM_TAG))
        pending.extend(self.comm.Isend(b"", rank, ITEM_TAG) for rank in ranks)
        for request in pending:
            _wait_until(request.Test)

    def _take_items(self, rank: int, take: Callable[[Any], None], errors: list[BaseException]) -> None:
        while message := _take_message(self.comm, rank, ITEM_TAG):
            if not errors:
                with _noting(errors):
                    take(pickle.loads(message))

    def meet(self, while_waiting: Callable[[dict[int, str]], None]) -> None:
        missing, status = dict(enumerate(self.hosts[1:], 1)), MPI.Status()

        def are_all_here() -> bool:
            while missing and (matched := self.comm.Improbe(MPI.ANY_SOURCE, TURN_TAG, status)):
                del missing[status.source]
                _wait_until(matched.Irecv(bytearray()).Test)
            if missing:
                while_waiting(missing)
            return not missing

        _wait_until(are_all_here if self.rank == 0 else self.comm.Isend(b"", 0, TURN_TAG).Test)
        self.barrier()

    def allow_silence(self, patience: float, seconds_left: float = math.inf) -> None:
        self.watchdog.patience, self.watchdog.time_limit = patience, time.monotonic() + seconds_left

    def share(self, error: BaseException | None) -> None:
        if isinstance(error, MPI.Exception):  # the others may be out of reach
            raise error
        super().share(error)

    def start_maximum(self, values: Floats) -> Callable[[], Floats | None]:
        maxima = values.copy()
        request = self.comm.Iallreduce(MPI.IN_PLACE, maxima, MPI.MAX)
        return lambda: maxima if any(request.Test() for _ in range(TESTS_PER_POLL)) else None

    def send(self, rank: int, message: Floats) -> None:
        self._sending.append((self.comm.Isend(message, rank, MIGRANTS_TAG), message))
        self._sent[rank] += 1

    def receive(self) -> list[Floats]:
        self._sending = [pending for pending in self._sending if not pending[0].Test()]
        status = MPI.Status()
        while matched := self.comm.Improbe(MPI.ANY_SOURCE, MIGRANTS_TAG, status):
            message = np.empty(status.Get_count(MPI.DOUBLE))
            self._receiving.append((matched.Irecv(message), message))
        arrived = []
        while self._receiving and self._receiving[0][0].Test():
            arrived.append(self._receiving.pop(0)[1])
        self._received += len(arrived)
        return arrived

    def drain(self) -> list[Floats]:
        expected, arrived = np.zeros(1, np.int64), []
        _wait_until(self.comm.Ireduce_scatter_block(self._sent, expected).Test)

        def is_empty() -> bool:
            arrived.extend(self.receive())
            return self._received == expected[0] and not self._sending

        _wait_until(is_empty)
        return arrived

    def post(self, rank: int, letter: Any) -> None:
        self._posting.append(self.comm.Isend(pickle.dumps(letter, protocol=5), rank, LETTER_TAG))

    def mail(self) -> list[Any]:
        self._posting = [request for request in self._posting if not request.Test()]
        status, letters = MPI.Status(), []
        while self.comm.Iprobe(MPI.ANY_SOURCE, LETTER_TAG, status):
            letters.append(pickle.loads(_take_message(self.comm, status.source, LETTER_TAG)))
        return letters

    def finish_posting(self) -> None:
        _wait_until(lambda: MPI.Request.Testall(self._posting))

    @contextlib.contextmanager
    def first(self, ranks: int) -> Iterator[World | None]:
        self.barrier()
        part: Any = self.comm.Split(int(self.rank >= ranks), self.rank)
        with _owned(part), _aborting(part):
            yield MpiWorld(part, self.watchdog) if self.rank < ranks else None


@contextlib.contextmanager
def connected(comm: Any, start_patience: float) -> Iterator[World]:
    """A private copy of the communicator, so that the caller's own messages cannot mix with the run's."""

    def give_up(message: str) -> None:
        abort(message, TRY_AGAIN, MPI.COMM_WORLD.Abort if MPI.Is_initialized() else None)

    with contextlib.ExitStack() as stack:
        watchdog = Watchdog(launched_rank(), start_patience)
        stack.enter_context(watchdog.watching(give_up))
        comm = _started(comm)
        if comm.size > 1:
            copy, request = comm.Idup()
            _wait_until(request.Test)
            with _owned(copy), _beating(copy, watchdog), _aborting(copy):
                yield MpiWorld(copy, watchdog)
            return
    yield World()


def _started(comm: Any) -> MPI.Intracomm:
    if not MPI.Is_initialized():
        MPI.Init_thread(MPI.THREAD_MULTIPLE)
        signals.reclaim()
    if comm is None:
        comm = MPI.COMM_WORLD
        if comm.size == 1 < launched_size():
            if launched_rank() > 0:  # a launcher may end rank 0, which speaks, once another exits
                time.sleep(2.0)
            refusal = InputError(
                f"the launcher started {launched_size()} processes, but MPI sees each one alone: it does not "
                f"match the library that mpi4py loaded ({_library()}). Use that library's own mpirun, or "
                "`srun --mpi=pmi2` for MPICH and `srun --mpi=pmix` for Open MPI"
            )
            vars(refusal)["on_every_rank"] = True
            raise refusal
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise InputError(f"comm is {comm!r}; allowed is an mpi4py communicator that this rank belongs to")
    return comm


@contextlib.contextmanager
def _beating(comm: MPI.Intracomm, watchdog: Watchdog) -> Iterator[None]:
    """Exchange heartbeats with this rank's neighbours, until they and it have all said that they leave."""
    near, watchdog.rank = neighbours(comm.rank, comm.size), comm.rank
    if MPI.Query_thread() < MPI.THREAD_MULTIPLE:
        if comm.rank == 0:
            warn("MPI was started without MPI_THREAD_MULTIPLE, so a silent rank cannot be noticed")
        watchdog.listen_for({})
        yield
        return
    sent = {rank: comm.Isend(socket.gethostname().encode(), rank, HOST_TAG) for rank in near}
    watchdog.listen_for({rank: _take_message(comm, rank, HOST_TAG).decode() for rank in near})
    staying, leaving = set(near), threading.Event()

    def listen() -> bool:
        status, beat = MPI.Status(), bytearray(1)
        while matched := comm.Improbe(MPI.ANY_SOURCE, BEAT_TAG, status):
            matched.Recv(beat)
            watchdog.hear(status.source, beat == LEAVING)
            if beat == LEAVING:
                staying.discard(status.source)
            elif beat == SIGNALLED:
                watchdog.is_signalled = True
        return not staying

    def keep_beating() -> None:
        due = 0.0
        with _aborting(comm):
            while not leaving.wait(TICK):
                listen()
                if time.monotonic() >= due:
                    due, beat = time.monotonic() + BEAT_SECONDS, SIGNALLED if watchdog.is_signalled else ALIVE
                    sent.update(
                        {rank: comm.Isend(beat, rank, BEAT_TAG) for rank in near if sent[rank].Test()}
                    )

    thread = threading.Thread(target=keep_beating, daemon=True)
    thread.start()
    try:
        yield
    finally:
        leaving.set()
        thread.join()
        last = [*sent.values(), *(comm.Isend(LEAVING, rank, BEAT_TAG) for rank in near)]
        _wait_until(lambda: listen() and MPI.Request.Testall(last))


@contextlib.contextmanager
def _aborting(comm: MPI.Intracomm) -> Iterator[None]:
    """An error of one rank alone would hang the rest, so it aborts all."""
    try:
        yield
    except BaseException as error:
        if not (isinstance(error, InputError | InfeasibleError) or hasattr(error, "on_every_rank")):
            status = TRY_AGAIN if isinstance(error, MPI.Exception) else FAILED  # a lost link is worth a retry
            abort(rank_failed(comm.rank, traceback.format_exc()), status, comm.Abort)
        raise


@contextlib.contextmanager
def _owned(comm: MPI.Intracomm) -> Iterator[None]:
    try:
        yield
    finally:
        comm.Free()


@contextlib.contextmanager
def _noting(errors: list[BaseException]) -> Iterator[None]:
    """For a rank that must finish its part of an exchange, and tell the others of its error afterwards."""
    try:
        yield
    except MPI.Exception:
        raise
    except BaseException as error:
        errors.append(error)


def _take_message(comm: MPI.Intracomm, rank: int, tag: int) -> bytearray:
    status = MPI.Status()
    _wait_until(lambda: comm.Iprobe(rank, tag, status))
    message = bytearray(status.Get_count())
    _wait_until(comm.Irecv(message, rank, tag).Test)
    return message


def _wait_until(is_done: Callable[[], bool]) -> None:
    began = time.perf_counter()
    while not is_done():
        nap(time.perf_counter() - began)


def _library() -> str:
    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"
