"""A stored run or study goes on with its stored input, unless its config has really changed."""

import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from wflo_mpi import InputError, InputWarning, load_result, optimize, run_study
from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.schema.run import StopSettings
from wflo_mpi.islands.run import search
from wflo_mpi.study.inputs import prepare

pytestmark = pytest.mark.filterwarnings("ignore::wflo_mpi.InputWarning")
STORED = Path(__file__).parent


def copy_of(name, tmp_path, version=1):
    """As `cp -r` makes it."""
    return shutil.copytree(
        STORED / f"version_{version}" / name, tmp_path / name, copy_function=shutil.copyfile
    )


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def resume(folder, generations=8, **changes):
    overrides = {"stop.generations": generations} | changes
    return optimize(folder / "config.yaml", out=folder, resume=True, overrides=overrides)


def misread(config):
    farm = load_farm(config)
    return dataclasses.replace(farm, existing=np.vstack([farm.existing, [[0.0, 0.0]]]))


def refused(config):
    raise InputError("two columns could be the speed")


def test_a_run_on_a_turned_grid_keeps_its_wind_and_says_so_on_every_resume(tmp_path):
    folder = copy_of("turned_grid", tmp_path)
    wind = load_result(folder).farm.wind
    for generations in (8, 9):
        with pytest.warns(InputWarning, match="input that it stored. A new start would read .*wind"):
            result = resume(folder, generations)
        assert np.array_equal(result.farm.wind.direction, wind.direction)
    assert any("input that it stored" in warning for warning in load_result(folder).provenance["warnings"])
    with pytest.raises(InputError, match="wind.sectors.k was"):
        resume(folder, **{"wind.sectors.k": [3] * 12})


@pytest.mark.parametrize("reader", [misread, refused])
def test_a_run_outlasts_a_corrected_reader(tmp_path, monkeypatch, reader):
    folder = copy_of("own_files", tmp_path)
    existing = load_result(folder).farm.existing
    monkeypatch.setattr("wflo_mpi.store.resuming.load_farm", reader)
    for generations in (8, 9):
        with pytest.warns(InputWarning, match="read .*existing.* differently|be refused: two columns"):
            assert np.array_equal(resume(folder, generations).farm.existing, existing)


@pytest.mark.parametrize(
    ("version", "name", "gone"),
    [(1, "own_files", "mast.tab"), (1, "windio_system", "system.yaml"), (2, "rasters", "config.yaml")],
)
def test_a_run_outlasts_its_files(tmp_path, version, name, gone):
    folder = copy_of(name, tmp_path, version)
    (folder / gone).unlink()
    with pytest.warns(InputWarning, match=f"input that it stored.*{gone}"):
        assert resume(folder).summary["generations"] == 8
    with pytest.raises(InputError, match="seed was 1 and is now 2"):
        resume(folder, seed=2)


def test_a_run_of_this_release_outlasts_its_files_but_not_an_edit(tmp_path):
    (wind := tmp_path / "wind.csv").write_text("direction,speed,probability\n0,12,1\n")
    changes = {"wind": {"file": str(wind)}, "demes": [{"size": 4}], "stop": {"generations": 1}}
    optimize("mosetti_a", out=tmp_path / "out", overrides=changes)
    edit(wind, "12", "11")
    with pytest.raises(InputError, match="input data for wind.speed has changed"):
        optimize("mosetti_a", out=tmp_path / "out", overrides=changes, resume=True)
    wind.unlink()
    assert optimize("mosetti_a", out=tmp_path / "out", overrides=changes, resume=True).farm.wind.speed == [12]


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("noise", "wake.k", 0.05),
        ("noise", "noise", None),
        ("noise", "wind.directions", 360),
        ("noise", "noise.sound_power_dba", 108),
        ("sector_table", "wake", {"model": "jensen"}),
        ("sector_table", "wind.shear", 0.14),
    ],
)
def test_a_released_run_refuses_a_real_change(tmp_path, name, key, value):
    with pytest.raises(InputError, match=f"cannot resume.*{key}.* was "):
        resume(copy_of(name, tmp_path, 2), **{key: value})


def test_a_migrated_config_states_the_defaults_of_its_time():
    noise, cables = (load_result(STORED / "version_2" / name).config for name in ("noise", "cables"))
    assert (noise.wake.k, noise.noise.sound_power_dba, noise.noise.ground) == (0.075, 105, 0.5)
    assert (cables.wake.k, cables.cables.leave_site) == (0.06, True)


def test_another_file_in_place_of_a_released_runs_own_is_refused(tmp_path):
    folder = copy_of("own_files", tmp_path)
    lines = (folder / "neighbours.csv").read_text().splitlines()
    (folder / "fewer.csv").write_text("\n".join(lines[:-1]))
    with pytest.raises(InputError, match='site.existing.file was "neighbours.csv" and is now "fewer.csv"'):
        resume(folder, **{"site.existing.file": str(folder / "fewer.csv")})


def test_a_run_on_a_converted_file_keeps_the_config_that_it_was_given_then(tmp_path):
    folder = copy_of("windio_system", tmp_path)
    stored = load_result(folder).config
    assert resume(folder).config.model_dump(exclude={"stop"}) == stored.model_dump(exclude={"stop"})
    with pytest.raises(InputError, match="wake.k was"):
        resume(folder, **{"wake.k": 0.1})


@pytest.fixture(params=[1, 2])
def study(tmp_path, monkeypatch, request):
    """One of its runs is finished, and another has a checkpoint. The runs are cut short, to be quick."""
    monkeypatch.setattr("wflo_mpi.study.publish.write_page", lambda page, folder: None)
    folder = copy_of("study", tmp_path, request.param)
    begun = load_result(folder / "out/checkpoints/variant1-seed102").summary["generations"]

    def briefly(problem, **options):
        problem.config = problem.config.model_copy(
            update={"stop": StopSettings(generations=min(begun + 1, 12))}
        )
        return search(problem, **options)

    monkeypatch.setattr("wflo_mpi.study.runner.search", briefly)
    return folder


def resume_study(study):
    """The new runs' values are exact for the stored input."""
    problem = load_result(next(STORED.glob(f"version_{version_of(study)}/study/out/checkpoints/*"))).problem
    finished = (study / "out/records/variant1-seed101.json").read_bytes()
    result = run_study(study / "study.yaml", study / "out", resume=True, workers=1)
    assert (study / "out/records/variant1-seed101.json").read_bytes() == finished
    assert not result.remaining
    for path in study.glob("out/records/*"):
        record = json.loads(path.read_text())
        assert problem.evaluate(record["layout"]).value == pytest.approx(record["value"], rel=1e-9)


def version_of(study):
    return json.loads((study / "out/study.json").read_text())["format_version"]


def test_a_released_study_takes_its_input_from_a_checkpoint_and_keeps_it(study, recwarn):
    next(study.glob("*.csv")).unlink()
    resume_study(study)
    (study / "out/records/variant1-seed102.json").unlink()
    resume_study(study)
    assert not [one for one in recwarn if "starts again" in str(one.message)]


def test_a_released_study_without_a_checkpoint_reads_its_files_as_it_did(study):
    shutil.rmtree(study / "out/checkpoints")
    resume_study(study)


def test_a_released_study_never_mixes_two_readings(study, monkeypatch):
    monkeypatch.setattr("wflo_mpi.study.resuming.load_farm", misread)
    shutil.rmtree(study / "out/checkpoints")
    with pytest.raises(InputError, match="no copy of its input.*other data"):
        resume_study(study)


@pytest.mark.parametrize("by_name", [True, False])
def test_a_released_study_goes_on_as_it_began_though_its_bundled_file_has_changed(
    study, monkeypatch, by_name
):
    monkeypatch.setattr("wflo_mpi.study.loading._bundled_studies_folder", lambda: study)
    edit(study / "study.yaml", "seeds:", "vary: {layout.turbines: [4, 5]}\nseeds:")
    shutil.rmtree(study / "out/checkpoints")
    [variant] = prepare(
        "study" if by_name else study / "study.yaml", study / "out", resume=True
    ).study.variants
    assert variant.config.layout.turbines == 8


def test_a_released_study_refuses_a_real_change(study):
    edit(study / "study.yaml", "turbines: 8", "turbines: 9")
    with pytest.raises(InputError, match="layout.turbines was 8 and is now 9"):
        resume_study(study)
