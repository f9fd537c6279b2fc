import itertools
import os
import shutil
import signal
from dataclasses import replace

import pytest
from island_cases import GA, fingerprint, problem_of, run_in

from wflo_mpi import InputError, InputWarning, load_result
from wflo_mpi.islands import archipelago, island
from wflo_mpi.islands.ranks import signals
from wflo_mpi.islands.run import run
from wflo_mpi.store.lock import locked
from wflo_mpi.store.resuming import changed_parts

FRONT = {"demes": [{"algorithm": "nsga2", "size": 8}], "sections": {"objective": ["aep", "cable_length"]}}
CASES = {
    "ring": {},
    "delayed torus": {"topology": "torus", "delay": 2, "emigrants": "random", "replacement": "tournament"},
    "full": {"topology": "full", "delay": 3},
    "front": FRONT | {"topology": "full", "count": 3},
    "mixed": {"demes": [{"algorithm": "memetic"}, *GA], "count": 3},
}


@pytest.mark.parametrize("case", CASES)
def test_seven_and_thirteen_generations_equal_twenty(tmp_path, case):
    run_in(tmp_path / "whole", **CASES[case])
    assert run_in(tmp_path / "parts", {"generations": 7}, **CASES[case]).summary["generations"] == 7
    run_in(tmp_path / "parts", resume=True, **CASES[case])
    assert fingerprint(tmp_path / "parts") == fingerprint(tmp_path / "whole")


@pytest.mark.parametrize("stop", [{"generations": 10}, {"evaluations": 300}, {"stall": 2}])
@pytest.mark.parametrize("case", ["delayed torus", "full"])
def test_a_run_that_is_stopped_between_any_two_demes_ends_the_same(tmp_path, monkeypatch, case, stop):
    run_in(tmp_path / "whole", stop, **CASES[case])
    advance, calls = island.Island.advance, itertools.count(1)

    def advance_and_signal(self, goal):
        has_advanced = advance(self, goal)
        if next(calls) % 11 == 1:
            os.kill(os.getpid(), signal.SIGUSR1)
        return has_advanced

    monkeypatch.setattr(island.Island, "advance", advance_and_signal)
    monkeypatch.setattr(archipelago, "SLICE_SECONDS", 0.0)
    for stops in itertools.count():
        if (
            run_in(tmp_path / "parts", stop, resume=stops > 0, **CASES[case]).summary["stopped_by"]
            != "signal"
        ):
            break
    assert stops >= 2
    assert fingerprint(tmp_path / "parts") == fingerprint(tmp_path / "whole")


def test_a_finished_run_stays_as_it_is_until_its_stop_changes(tmp_path):
    generations = run_in(tmp_path, {"stall": 2}).summary["generations"]
    finished = fingerprint(tmp_path)
    run_in(tmp_path, {"stall": 2}, resume=True)
    assert fingerprint(tmp_path) == finished
    assert run_in(tmp_path, {"stall": 30}, resume=True).summary["generations"] > generations
    assert len(load_result(tmp_path).provenance["commands"]) == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"count": 4}, "islands.demes was 6 and is now 4"),
        ({"demes": [{"size": 9}, GA[1]]}, "demes.0.size was 8 and is now 9"),
        ({"sections": {"wake": {"model": "jensen", "k": 0.06}}}, "wake.k was 0.05 and is now 0.06"),
    ],
)
def test_a_change_is_refused_by_name(tmp_path, change, message):
    run_in(tmp_path, {"generations": 1})
    before = fingerprint(tmp_path)
    with pytest.raises(InputError, match=message):
        run_in(tmp_path, resume=True, **change)
    assert fingerprint(tmp_path) == before


def test_input_files_count_by_their_data_and_the_deme_count_is_remembered(tmp_path):
    first, moved = tmp_path / "wind.csv", tmp_path / "moved.csv"
    first.write_text("direction,frequency,A,k\n0,0.4,8,2\n180,0.6,9,2\n")
    run_in(tmp_path / "out", {"generations": 1}, sections={"wind": {"file": str(first)}})
    shutil.move(first, moved)
    options = {"resume": True, "count": None, "sections": {"wind": {"file": str(moved)}}}
    assert run_in(tmp_path / "out", {"generations": 2}, **options).summary["demes"] == 6
    moved.write_text(moved.read_text().replace("9,2", "9.1,2"))
    with pytest.raises(InputError, match="the input data for wind.scale has changed"):
        run_in(tmp_path / "out", **options)


def test_there_must_be_a_run_to_resume_and_none_to_overwrite(tmp_path):
    with pytest.raises(InputError, match="--resume needs --out"):
        run_in(None, resume=True)
    with pytest.raises(InputError, match="no checkpoint.h5 to resume from"):
        run_in(tmp_path / "misspelt", resume=True)
    assert not (tmp_path / "misspelt").exists()
    run_in(tmp_path)
    with pytest.raises(InputError, match="already holds checkpoint.h5; add --resume"):
        run_in(tmp_path)
    (tmp_path / "checkpoint.h5").unlink()
    with pytest.raises(InputError, match="already holds summary.json"):
        run_in(tmp_path, resume=True)


def test_a_run_that_was_stopped_while_it_started_is_resumed_from_the_beginning(tmp_path):
    with pytest.raises(signals.Interrupted):
        run(lambda: os.kill(os.getpid(), signal.SIGTERM) or signal.pause(), out=tmp_path / "out")
    with pytest.warns(InputWarning, match="before its first checkpoint"):
        assert run_in(tmp_path / "out", resume=True).summary["generations"] == 20


def test_a_folder_in_use_is_refused(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match=f"in use by another run .process {os.getpid()}"):
        run_in(tmp_path)


@pytest.mark.parametrize(("factor", "changed"), [(1 + 1e-15, []), (1 + 1e-10, ["wind.scale"])])
def test_only_rounding_is_no_change_of_the_input_data(factor, changed):
    farm = problem_of().farm
    assert (
        changed_parts(farm, replace(farm, wind=replace(farm.wind, scale=factor * farm.wind.scale))) == changed
    )
