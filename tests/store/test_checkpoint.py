import dataclasses
import fcntl
import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import pytest
from island_cases import fingerprint, run_in

import wflo_mpi
from wflo_mpi import InputError, InputWarning, load_result
from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.loading import load_config
from wflo_mpi.store.folder import NEWEST, PREVIOUS, RunFolder
from wflo_mpi.store.lock import CLAIM, locked

VERSION_1 = Path(__file__).parent / "version_1"
TUTORIAL = Path(__file__).parents[2] / "docs/tutorial/site.yaml"


@pytest.fixture
def folder(tmp_path):
    """Its checkpoints are from generations 4 and 7."""
    run_in(tmp_path / "out", {"generations": 4})
    run_in(tmp_path / "out", {"generations": 7}, resume=True)
    return tmp_path / "out"


def test_a_version_1_checkpoint_opens_and_resumes(tmp_path):
    shutil.copy(VERSION_1 / NEWEST, tmp_path)
    old = load_result(tmp_path)
    assert (old.summary["generations"], old.summary["demes"]) == (7, 2)
    assert old.evaluation.aep_gwh == pytest.approx(old.summary["aep_gwh"], rel=1e-9)
    new = wflo_mpi.optimize(
        VERSION_1 / "config.yaml", out=tmp_path, resume=True, overrides={"stop.generations": 20}
    )
    assert new.summary["evaluations"] == old.summary["evaluations"] + 13 * 2 * 5
    assert new.summary["value"] >= old.summary["value"]
    assert new.history[new.history["generation"] <= 7].tobytes() == old.history.tobytes()
    assert np.isnan(old.history["seconds"]).all() and np.isnan(old.history["mean"]).all()
    assert np.isfinite(new.history["mean"][new.history["generation"] > 7]).all()
    assert new.migrations["generation"].tolist() == [5, 8, 11, 14, 17, 20] * 2


def assert_same(one, other):
    assert isinstance(other, type(one)) or isinstance(one, float)
    if dataclasses.is_dataclass(one):
        for field in dataclasses.fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, tuple):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(one, other)


@pytest.mark.parametrize("source", ["horns_rev", "iea37_16", "mosetti_c", "kwong_wr1", TUTORIAL])
def test_the_config_and_its_input_data_come_back_whole(folder, source):
    config = load_config(source)
    farm = load_farm(config)
    with closing(RunFolder(folder).open()) as stored, RunFolder(folder / "copy").writing(config) as writer:
        writer.add(list(stored.islands()), stored.in_transit())
        writer.finish(dataclasses.replace(stored.result, config=config, farm=farm), stored.stopping)
    back = load_result(folder / "copy")
    assert back.config == config
    assert_same(farm, back.farm)


def test_any_hdf5_reader_can_open_it(folder):
    with h5py.File(folder / NEWEST) as file:
        assert file.attrs["format_version"] == 3
        assert np.array_equal(file["layout"], load_result(folder).xy)
        assert file["farm/wind/frequency"].shape == (4,)


def flip(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "other text": lambda content: b"generation 7\n" * 100,
    "a bit in the header": lambda content: flip(content, 600),
    "a bit in the data": lambda content: flip(content, len(content) - 50),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_checkpoint_falls_back_to_the_previous_one(tmp_path, folder, damage):
    previous = (folder / PREVIOUS).read_bytes()
    (folder / NEWEST).write_bytes(DAMAGE[damage]((folder / NEWEST).read_bytes()))
    with pytest.warns(InputWarning, match="is damaged.*previous checkpoint, from generation 4"):
        run_in(folder, resume=True)
    run_in(tmp_path / "whole")
    assert fingerprint(folder) == fingerprint(tmp_path / "whole")
    assert (folder / PREVIOUS).read_bytes() == previous


def test_two_damaged_checkpoints_never_give_a_fresh_start(folder):
    for name in (NEWEST, PREVIOUS):
        (folder / name).write_bytes(b"lost")
    with pytest.raises(InputError, match=f"{NEWEST} is damaged.*{PREVIOUS} is damaged"):
        run_in(folder, resume=True)
    assert (folder / NEWEST).read_bytes() == b"lost"


def test_a_newer_format_is_refused(folder):
    with h5py.File(folder / NEWEST, "r+") as file:
        file.attrs["format_version"] = 4
    with pytest.raises(InputError, match="format version is 4, and this wflo-mpi reads up to 3"):
        load_result(folder)


def refuse(*_):
    raise OSError(38, "Function not implemented")


def test_the_previous_checkpoint_is_kept_where_there_are_no_hard_links(folder, monkeypatch):
    newest = (folder / NEWEST).read_bytes()
    monkeypatch.setattr(os, "link", refuse)
    run_in(folder, resume=True)
    assert (folder / PREVIOUS).read_bytes() == newest


def test_without_file_locks_a_live_run_blocks_and_a_dead_one_does_not(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr("wflo_mpi.store.lock.PATIENCE", 0.0)
    monkeypatch.setattr("wflo_mpi.store.lock.TOUCH_SECONDS", 0.02)
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        (tmp_path / f"{CLAIM}1").write_text(json.dumps([socket.gethostname(), ended.pid]))
    with locked(tmp_path), pytest.raises(InputError, match="in use"), locked(tmp_path):
        pass
