"""One run to a folder, whatever the file system's own locks are worth."""

import json
import os
import shutil
import socket
import subprocess
import sys
import threading

import pytest
from island_cases import Saboteur, run_in

from wflo_mpi import InputError, InputWarning
from wflo_mpi.store import lock
from wflo_mpi.store.lock import CLAIM, locked, require_not_in_use


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(lock, "PATIENCE", 0.0)
    monkeypatch.setattr(lock, "TOUCH_SECONDS", 0.02)


def claim_for(folder, *owner):
    (folder / f"{CLAIM}1").write_text(json.dumps(owner))
    return folder / f"{CLAIM}1"


def test_a_claim_from_another_host_holds_while_it_is_touched_and_no_longer(tmp_path, monkeypatch):
    claim = claim_for(tmp_path, "far", 7)
    with lock._touching(claim), pytest.raises(InputError, match="process 7 on far"), locked(tmp_path):
        pass
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.2)
    with pytest.warns(InputWarning, match="no sign of life"), locked(tmp_path):
        assert not claim.exists()
    assert [path.name for path in tmp_path.iterdir()] == [lock.LOCK]


def test_a_dead_process_on_this_host_is_not_waited_for(tmp_path, recwarn):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        claim_for(tmp_path, socket.gethostname(), ended.pid)
    with locked(tmp_path):
        assert not recwarn


def test_only_a_later_attempt_of_the_same_job_takes_over_from_a_live_owner(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "12")
    with locked(tmp_path) as first:
        with pytest.raises(InputError, match="in use"), locked(tmp_path):
            pass
        monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
        with locked(tmp_path) as second:
            second()
            with pytest.raises(InputError, match="taken over"):
                first()


def test_a_run_that_has_lost_its_folder_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(Saboteur, "act", lambda: os.rename(tmp_path / f"{CLAIM}1", tmp_path / f"{CLAIM}2"))
    with pytest.raises(InputError, match="taken over"):
        run_in(tmp_path, demes=[{"algorithm": "saboteur", "deme": 0, "at": 3}])
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"{CLAIM}2", lock.LOCK]


def test_a_folder_that_vanishes_is_not_blamed_on_another_run(tmp_path, monkeypatch):
    monkeypatch.setattr(Saboteur, "act", lambda: shutil.rmtree(tmp_path / "out"))
    with pytest.raises(OSError, match="out was removed, emptied or moved"):
        run_in(tmp_path / "out", demes=[{"algorithm": "saboteur", "deme": 0, "at": 3}])


def test_of_runs_that_start_together_without_working_locks_one_gets_the_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_try_lock", lambda _: True)
    start, end, owners = threading.Barrier(6), threading.Barrier(6), []

    def contend():
        start.wait()
        try:
            with locked(tmp_path):
                owners.append(threading.get_ident())
                end.wait()
        except InputError:
            end.wait()

    threads = [threading.Thread(target=contend) for _ in range(6)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(owners) == 1


def test_a_look_from_outside_refuses_only_a_live_owner(tmp_path, monkeypatch):
    claim_for(tmp_path, "far", 7)
    require_not_in_use(tmp_path)
    monkeypatch.setattr(lock, "PATIENCE", 60.0)
    with lock._touching(tmp_path / f"{CLAIM}1"), pytest.raises(InputError, match="in use"):
        require_not_in_use(tmp_path)


def test_a_later_attempt_of_another_job_does_not_take_over(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "12")
    with locked(tmp_path) as first:
        monkeypatch.setenv("SLURM_JOB_ID", "13")
        monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
        with pytest.raises(InputError, match="in use.*job 12"), locked(tmp_path):
            pass
        first()
