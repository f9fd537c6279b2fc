from pathlib import Path

import pytest

from wflo_mpi.bundled import bundled_folder
from wflo_mpi.cli.main import main
from wflo_mpi.config.loading import bundled_names, load_config
from wflo_mpi.study.loading import bundled_studies, load_study


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")


@pytest.fixture
def bundle_with_data(tmp_path, monkeypatch):
    folder = tmp_path / "bundle"
    (folder / "data").mkdir(parents=True)
    (folder / "data" / "wind.csv").write_text("direction,speed,probability\n0,12,1\n")
    for name in "ab":
        (folder / f"{name}.yaml").write_text("extends: huang\nwind: {file: data/wind.csv}\n")
        (folder / f"{name}.yaml").chmod(0o444)
    monkeypatch.setattr("wflo_mpi.cli.init.bundled_folder", lambda name: folder)


def test_it_lists_all_that_is_bundled(capsys):
    assert main(["init"]) == 0
    listed = [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines() if line.startswith(" ")]
    sites = ["site", "offshore", "onshore"]
    assert [name for name, description in listed] == sites + bundled_names() + bundled_studies()


@pytest.mark.parametrize("name", bundled_names())
def test_a_written_config_means_the_same_where_it_is(name):
    assert main(["init", name]) == 0
    written = load_config(f"{name}.yaml").model_dump_json()
    assert (
        written.replace(str(Path.cwd()), str(bundled_folder("configs")))
        == load_config(name).model_dump_json()
    )
    for path in Path().rglob("*.*"):
        assert path.read_bytes() == (bundled_folder("configs") / path).read_bytes()


@pytest.mark.parametrize("name", bundled_studies())
def test_a_written_study_means_the_same_where_it_is(name):
    assert main(["init", name]) == 0
    assert load_study(f"{name}.yaml").settings == load_study(name).settings


def test_it_never_overwrites(capsys):
    Path("huang.yaml").write_text("mine")
    assert main(["init", "huang"]) == 2
    assert "huang.yaml exists already" in capsys.readouterr().err
    assert Path("huang.yaml").read_text() == "mine"


def test_data_files_are_copied_and_shared_and_can_be_edited(bundle_with_data):
    assert main(["init", "a"]) == main(["init", "b"]) == 0
    assert Path(load_config("b.yaml").wind.file).samefile("data/wind.csv")
    assert Path("a.yaml").stat().st_mode & 0o200


def test_another_data_file_of_the_same_name_stops_it_before_it_writes(bundle_with_data):
    Path("data").mkdir()
    Path("data/wind.csv").write_text("mine")
    assert main(["init", "a"]) == 2
    assert not Path("a.yaml").exists()
    assert Path("data/wind.csv").read_text() == "mine"
