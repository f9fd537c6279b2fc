"""`status`, and the sign of life that a slow step gives."""

import logging

import pytest
from island_cases import Saboteur, run_in, wait_for
from study_cases import small_study

from wflo_mpi.cli import console
from wflo_mpi.cli.main import main
from wflo_mpi.store import lock
from wflo_mpi.study.run import run_study


@pytest.fixture
def status(capsys):
    def of(folder):
        assert main(["status", str(folder)]) == 0
        return capsys.readouterr().out

    return of


def test_a_job_is_seen_before_its_first_checkpoint_and_once_it_is_killed(
    start_cli, status, tmp_path, monkeypatch
):
    job = start_cli("run", "huang", "--out", "a", "--time-limit", "600", "--set", "checkpoint.seconds=600")
    wait_for(lambda: lock.latest_messages(tmp_path / "a"), job)
    assert status(tmp_path / "a").startswith(f"Running as process {job.pid} on ")
    job.kill()
    job.communicate()
    monkeypatch.setattr(lock, "PATIENCE", 0)
    state, checkpoint, _, *messages = status(tmp_path / "a").splitlines()
    assert (state[:6], checkpoint, bool(messages)) == ("Killed", "Checkpoint: none yet", True)


def test_a_script_keeps_its_messages_for_status_without_showing_them(status, tmp_path, monkeypatch, caplog):
    seen = []
    monkeypatch.setattr(Saboteur, "act", lambda: seen.extend(lock.latest_messages(tmp_path)))
    result = run_in(tmp_path, demes=[{"algorithm": "saboteur", "deme": 0, "at": 3}])
    assert any(line.startswith("Searching with 6 demes") for line in seen)
    assert not caplog.records and not list(tmp_path.glob(f"{lock.MESSAGES}*"))
    state, checkpoint, best = status(tmp_path).splitlines()
    assert state == "Finished, stopped by generations" and "at generation 20" in checkpoint
    assert float(best.split()[-1]) == pytest.approx(result.summary["value"], rel=1e-6)


@pytest.mark.filterwarnings("ignore::wflo_mpi.errors.InputWarning")
def test_a_study_counts_the_runs_of_each_variant(status, tmp_path):
    run_study(small_study(), tmp_path, task=(0, 2), workers=1)
    first, *variants = status(tmp_path).splitlines()
    assert "3 of 6 runs have finished" in first
    assert variants == ["  topology=ring: 2 of 3", "  topology=none: 1 of 3"]


def test_a_folder_without_a_run_is_refused(tmp_path, capsys):
    assert main(["status", str(tmp_path / "absent")]) == 2
    assert "no run or study has begun" in capsys.readouterr().err


def test_a_silence_is_broken(monkeypatch, caplog):
    monkeypatch.setattr(console, "SHORTEST_SILENCE", 0.02)
    with caplog.at_level(logging.INFO, "wflo_mpi"), console.breaking_silence():
        wait_for(lambda: len(caplog.messages) > 1)
    assert caplog.messages[0].startswith("Still working")
