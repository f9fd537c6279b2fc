"""A run never hangs on a rank that is frozen or broken, and never gives up on one that is only slow."""

import itertools
import os
import queue
import signal
import socket
from types import SimpleNamespace

import processes
import pytest
from island_cases import config_file, wait_for

from wflo_mpi import launcher, load_result
from wflo_mpi.islands.ranks import watchdog

WITH_CASES = {"PYTHONPATH": os.pathsep.join([str(processes.ROOT / "tests"), str(processes.ROOT)])}
HOST = socket.gethostname()


def start_sabotaged(tmp_path, code, deme, stop, patience):
    """Two ranks, of which one calls the `act` that the code defines."""
    demes = [{"algorithm": "saboteur", "deme": deme, "at": 5}]
    config = config_file(tmp_path, stop, demes, 2, sections={"checkpoint": {"patience": patience}})
    script = (
        "import os, signal, sys, time, island_cases\nfrom wflo_mpi.cli.main import main\n"
        f"{code}\nisland_cases.Saboteur.act = act\nsys.exit(main())"
    )
    command = (*processes.python(2), "-c", script, "run", config, "--out", "out")
    return processes.start(*command, cwd=tmp_path, env=WITH_CASES)


FREEZE = """
from wflo_mpi.islands.ranks import watchdog
watchdog.HURRIED_PATIENCE = 2
def act(): open("frozen", "w").close(); os.kill(os.getpid(), signal.SIGSTOP)
"""


@pytest.mark.parametrize(
    ("rank", "patience", "hurry"), [(0, 3, None), (1, 10**6, "signal"), (1, 10**6, "time limit")]
)
def test_a_frozen_rank_is_named_and_the_run_aborts(tmp_path, rank, patience, hurry):
    stop = {"seconds": 3} if hurry == "time limit" else {"generations": 10**9}
    process = start_sabotaged(tmp_path, FREEZE, rank, stop, patience)
    wait_for((tmp_path / "frozen").exists, process)
    if hurry == "signal":
        process.send_signal(signal.SIGUSR1)
    assert f"heard nothing from rank {rank} on {HOST}" in processes.finish(process, 75).stderr


def test_the_wait_after_a_signal_is_under_30_seconds():
    assert watchdog.HURRIED_PATIENCE + 2 * watchdog.TURN + watchdog.TICK + launcher.ABORT_SECONDS < 30


LONG_KERNEL = """
from wflo_mpi.compiled.jit import kernel
@kernel
def spin(steps):
    state = 0.3
    for _ in range(steps):
        state = 3.9 * state * (1 - state)
    return state
def act():
    spin(1)
    began = time.process_time()
    spin(10**7)
    spin(int(5e7 / (time.process_time() - began)))
"""


def test_a_generation_may_take_longer_than_the_patience(tmp_path):
    processes.finish(start_sabotaged(tmp_path, LONG_KERNEL, 1, {"generations": 9}, patience=3))
    assert load_result(tmp_path / "out").summary["search_seconds"] > 3


def first_complaint(monkeypatch, leaving=()):
    """Of rank 0, which has a second's patience with ranks 1 and 2."""
    monkeypatch.setattr(watchdog, "TICK", 0.02)
    dog, complaints = watchdog.Watchdog(0, start_patience=1), queue.Queue()
    dog.patience = 1
    dog.listen_for({1: "a", 2: "b"})
    for rank in (1, 2):
        dog.hear(rank, is_leaving=rank in leaving)
    with dog.watching(complaints.put):
        return complaints.get(timeout=60)


def test_time_in_which_a_job_is_suspended_is_no_silence(monkeypatch):
    an_hour_at_each_look = itertools.count(0, 3600)
    monkeypatch.setattr(watchdog, "time", SimpleNamespace(monotonic=an_hour_at_each_look.__next__))
    assert "rank 1 on a, rank 2 on b for 1 s" in first_complaint(monkeypatch)


def test_a_rank_that_has_left_is_not_silent(monkeypatch):
    assert "nothing from rank 2 on b for" in first_complaint(monkeypatch, leaving=[1])


@pytest.mark.parametrize("ranks", [2, 33, 34, 1100])
def test_every_rank_is_watched_by_those_that_it_watches(ranks):
    near = [watchdog.neighbours(rank, ranks) for rank in range(ranks)]
    assert all(rank in near[other] for rank in range(ranks) for other in near[rank])
    assert sum(map(len, near)) == 2 * (ranks - 1)
    assert all(own[0] < rank for rank, own in enumerate(near) if rank)


@pytest.mark.parametrize(("library", "rank"), [("shapely", 0), ("shapely", 1), ("numpy", 1), ("mpi4py", 1)])
def test_a_rank_that_cannot_import_a_library_ends_the_job(tmp_path, library, rank):
    (broken := tmp_path / "broken").mkdir()
    (broken / f"{library}.py").write_text("raise ImportError('no such ' + 'mount')")
    script = (
        "import sys\nfrom wflo_mpi.launcher import launched_rank\nfrom wflo_mpi.cli.main import main\n"
        f"sys.path[:0] = [{str(broken)!r}] * (launched_rank() == {rank})\nsys.exit(main())"
    )
    run = processes.run_python(
        "-c", script, "run", "huang", "--out", "out", ranks=2, cwd=tmp_path, status=None
    )
    assert run.returncode not in (0, 75)
    assert f"rank {rank} on {HOST} failed" in run.stderr
    assert run.stderr.count("no such mount") == 1


def test_a_launcher_that_gives_a_rank_but_no_size(tmp_path):
    if "Open MPI" in processes.finish(processes.start(processes.MPIRUN, "--version")).stdout:
        pytest.skip("-pmi-port is MPICH's")
    mpirun, *rest = processes.python(2)
    run = ("-m", "wflo_mpi", "run", config_file(tmp_path), "--out", "out")
    said = processes.finish(processes.start(mpirun, "-pmi-port", *rest, *run, cwd=tmp_path)).stderr
    assert said.count("Searching with 6 demes on 2 ranks") == said.count("The results are in") == 1
