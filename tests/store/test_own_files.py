"""No command replaces or deletes a file that it did not write, or that was edited since."""

import shutil
from pathlib import Path

import pytest
from island_cases import run_in
from study_cases import small_study

from wflo_mpi import InputError, optimize, run_study
from wflo_mpi.cli.main import main
from wflo_mpi.store.own_files import OwnFiles, own_file

pytestmark = pytest.mark.filterwarnings("ignore::wflo_mpi.InputWarning")
TESTS = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def in_a_scratch_folder_without_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("wflo_mpi.report.page.render", lambda plot: {"png": plot.name.encode()})


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def assert_refused(command):
    before = contents()
    assert main(command.split()) == 2
    assert contents() == before


def write(files, **texts):
    files.require()
    with files.writing() as draft:
        for name, text in texts.items():
            (draft / name).write_text(text)


def test_a_command_replaces_and_removes_only_its_own_unedited_files():
    files = OwnFiles(Path("out"), "one", ("a", "b"), among=("c*",))
    write(files, a="1", b="1", c1="1")
    Path("out/c2").write_text("mine")
    write(files, a="2")
    assert {path.name: path.read_text() for path in Path("out").glob("[!.]*")} == {"a": "2", "c2": "mine"}
    with pytest.raises(InputError, match="c2 is no file that `one` wrote"):
        write(files, a="3", c2="3")
    with pytest.raises(InputError, match="a is no file that `other` wrote"):
        OwnFiles(Path("out"), "other", ("a",)).require()
    with pytest.raises(InputError, match="a has been edited"), files.writing() as draft:
        Path("out/a").write_text(Path("out/a").read_text() + " edited meanwhile")
        (draft / "a").write_text("4")
    assert Path("out/a").read_text() == "2 edited meanwhile"


def test_any_name_is_a_plain_name_and_a_link_is_the_users():
    files = own_file(Path("a [1] *.csv"), "pick")
    for text in "12":
        write(files, **{"a [1] *.csv": text})
    Path("link.csv").symlink_to("nowhere")
    with pytest.raises(InputError, match="link.csv is no file that"):
        write(own_file(Path("link.csv"), "pick"), **{"link.csv": ""})


@pytest.mark.parametrize(
    "command",
    [
        "evaluate config.yaml candidate.csv --out .",
        "run config.yaml --out .",
        "submit config.yaml --out . --dry-run",
    ],
)
@pytest.mark.parametrize("absent", [[], ["layout.csv"]])
def test_a_folder_of_inputs_is_left_as_it_is(command, absent):
    shutil.copytree(TESTS / "cases/evaluate-overwrites-inputs", ".", dirs_exist_ok=True)
    for name in absent:
        Path(name).unlink()
    assert_refused(command)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("run out/config.yaml --out out --resume", "layout.csv"),
        ("run out/config.yaml --out out --resume", "pareto/layout_0001.csv"),
        ("pick out --out out/picked.csv", "picked.csv"),
        ("export out --format windio", "layout.windio.yaml"),
        ("report out", "report.html"),
        ("evaluate out/config.yaml out/layout.csv --out out/scored", "scored/summary.json"),
    ],
)
def test_a_command_repeats_until_its_file_is_edited(command, name):
    shutil.copytree(TESTS / "store/version_2/nsga2_grid", "out")
    optimize("out/config.yaml", out="out", resume=True)
    assert main(command.split()) == main(command.split()) == 0
    with Path("out", name).open("a") as file:
        file.write("\n")
    assert_refused(command)


def test_no_command_writes_onto_a_config_or_another_commands_file():
    shutil.copytree(TESTS / "store/version_2/nsga2_grid", "out")
    optimize("out/config.yaml", out="out", resume=True)
    assert_refused("export out --format windio --out out/config.yaml")
    assert_refused("pick out --out out/layout.csv")


def test_a_run_leaves_other_files_alone():
    Path("notes.partial").write_text("mine")
    run_in(Path())
    assert Path("notes.partial").read_text() == "mine"


def test_a_study_keeps_a_users_tables():
    Path("variants.csv").write_text("mine")
    with pytest.raises(InputError, match="variants.csv is no file that"):
        run_study(small_study(), ".")
    assert list(contents()) == [Path("variants.csv")]
    run_study(small_study(seeds=1), "out", workers=1)
    assert main(["report", "out"]) == 0
    Path("out/runs.csv").write_text("mine")
    assert_refused("report out")


def test_a_released_folder_resumes_and_takes_a_report_and_its_files_are_kept():
    shutil.copytree(TESTS / "store/version_2/ga_grid", "out")
    old = ["layout.csv", "report.html", "summary.json"]
    for name in old:
        Path("out", name).write_text("old")
    optimize("out/config.yaml", out="out", resume=True)
    assert main(["report", "out"]) == 0
    assert sorted(path.name for path in Path("out").glob("earlier-*/*") if path.read_text() == "old") == old
    assert all(Path("out", name).read_text() != "old" for name in old)
