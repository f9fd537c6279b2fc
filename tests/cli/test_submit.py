"""The scripts that `submit` writes. test_slurm.py runs them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from wflo_mpi.bundled import bundled_folder
from wflo_mpi.cli.main import main
from wflo_mpi.cli.slurm.job import wall_seconds

AWKWARD = """it's a "$(name)"; `x` \\ #1"""


@pytest.fixture(autouse=True)
def studies(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    base = "base: huang\nseeds: 3\nset: {stop: {generations: 2}, islands.demes: 4}\n"
    Path("study.yaml").write_text(base + "vary: {islands.interval: [1, 2]}")
    Path("sweep.yaml").write_text(base + "scaling: {ranks: [1, 4]}")


@pytest.fixture
def script(capsys):
    def dry_run(*words):
        assert main(["submit", *words, "--dry-run"]) == 0, capsys.readouterr().err
        return capsys.readouterr().out

    return dry_run


def directives(text):
    return [line.removeprefix("#SBATCH --") for line in text.splitlines() if line.startswith("#SBATCH")]


def variable(text, name):
    """The words of one of the script's settings, as bash reads them."""
    settings = text.partition("\nset -e\n")[0]
    code = f'SLURM_NTASKS=3\n{settings}\nprintf "%s\\0" "${{{name}[@]}}"'
    return subprocess.run(["bash", "-c", code], capture_output=True, text=True, check=True).stdout.split(
        "\0"
    )[:-1]


def test_the_job_options_fill_the_template(script):
    job = (
        "--nodes 2 --tasks 96 --time 1-12 --partition long --account wind --sbatch qos=low --sbatch exclusive"
    )
    text = script("huang", *job.split(), "--module", "gcc/13", "--module", "mpi", "--max-requeues", "3")
    assert sorted(directives(text)) == sorted(
        ["job-name=wflo-huang", "nodes=2", "ntasks=96", "time=1-12", "partition=long", "account=wind"]
        + ["qos=low", "exclusive", "signal=B:USR1@60", "requeue", "open-mode=append"]
    )
    assert variable(text, "modules") == ["gcc/13", "mpi"]
    assert variable(text, "max_requeues") == ["3"]
    assert variable(text, "python") == [sys.executable]


def test_users_text_stays_text(script, tmp_path):
    Path(f"{AWKWARD}.yaml").write_text("extends: huang")
    override = "turbine.name=a $HOME `b`\n  c"
    text = script(f"{AWKWARD}.yaml", "--out", AWKWARD, "--module", AWKWARD, "--set", override, "--seed", "0")
    assert variable(text, "arguments") == [str(tmp_path / f"{AWKWARD}.yaml"), f"--set={override}", "--seed=0"]
    assert variable(text, "out") == [str(tmp_path / AWKWARD)]
    assert variable(text, "modules") == [AWKWARD]


def test_text_that_looks_like_a_setting_is_not_filled_in_turn(script, tmp_path):
    assert variable(script("huang", "--module", "a\nout=b", "--out", "c"), "out") == [str(tmp_path / "c")]


@pytest.mark.parametrize(
    ("launcher", "words"), [("srun --mpi=pmi2", "srun --mpi=pmi2 -n 3"), ("aprun -n 2", "aprun -n 2")]
)
def test_the_launcher_gets_the_task_count_unless_it_has_one(script, launcher, words):
    assert variable(script("huang", "--launcher", launcher), "launcher") == words.split()


def test_the_input_decides_the_kind_of_job(script):
    assert "ntasks=6" in directives(script("huang", "--set", "islands.demes=6"))
    assert {"array=0-5", "ntasks=1"} < set(directives(script("study.yaml")))
    assert "array=0-1" in directives(script("study.yaml", "--array", "2"))
    assert {"ntasks=4", "exclusive"} < set(directives(script("sweep.yaml")))


def test_a_short_job_is_not_warned_as_soon_as_it_starts(script):
    assert "signal=B:USR1@30" in directives(script("huang", "--time", "2"))


@pytest.mark.parametrize(
    ("time", "seconds"),
    [("5", 300), ("1:30", 120), ("02:00:00", 7200), ("1-2", 93600), ("1-0:30", 88200), ("0-1:1:1", 3720)],
)
def test_slurms_forms_of_time(time, seconds):
    assert wall_seconds(time) == seconds


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["huang", "--account", "a\necho b"], "--account is 'a\\necho b'"),
        (["huang", "--sbatch", "a b=c"], "long option"),
        (["huang", "--time", "1h"], "--time is '1h'"),
        (["huang", "--time", "0"], "above 0"),
        (["huang", "--time", "1", "--grace", "60"], "at most 59"),
        (["huang", "--tasks", "0"], "--tasks"),
        (["huang", "--nodes", "3", "--tasks", "2"], "--nodes is 3"),
        (["huang", "--launcher", "'"], "--launcher"),
        (["huang", "--array", "2"], "only a study"),
        (["huang", "--resume"], "--out"),
        (["huang", "--set", "wake.kk=1"], "kk"),
        (["huang", "--set", "demes=[{algorithm: memtic}]"], "memtic"),
        (["huang", "--set", "wind={file: gone.csv}"], "gone.csv"),
        (["study.yaml", "--seed", "0"], "--seed does not apply"),
        (["sweep.yaml", "--tasks", "2"], "at least 4"),
    ],
)
def test_a_mistake_is_found_before_the_queue(words, named, capsys):
    assert main(["submit", *words, "--dry-run"]) == 2
    output = capsys.readouterr()
    assert named in output.err
    assert output.out == ""


def test_its_options_beat_the_variables_of_sbatch(tmp_path, monkeypatch):
    """SLURM takes the command line first, then the variables, and then the script."""
    Path("sbatch").write_text(
        '#!/bin/sh\nprintf "%s\\n" "$@" "array$SBATCH_ARRAY_INX" >given; cat >script; echo 7'
    )
    Path("sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    for name, value in {"PARTITION": "short", "TIMELIMIT": "2", "ARRAY_INX": "0-3"}.items():
        monkeypatch.setenv(f"SBATCH_{name}", value)
    assert main(["submit", "huang", "--partition", "long", "--time", "90", "--account", AWKWARD]) == 0
    given = set(Path("given").read_text().splitlines())
    assert {"--partition=long", "--time=90", f"--account={AWKWARD}", "--requeue", "array"} < given
    assert main(["submit", "huang"]) == 0
    assert {"--time=2", "--signal=B:USR1@30"} < set(Path("given").read_text().splitlines())


def test_without_slurm_it_says_so(monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    assert main(["submit", "huang"]) == 2
    assert "--dry-run" in capsys.readouterr().err


@pytest.mark.parametrize("option", ["--tasks-per-node=4", "--sbatch=ntasks-per-node=4"])
def test_no_default_overrides_a_count_for_each_node(script, option):
    tasks = [line for line in directives(script("huang", "--nodes", "2", option)) if "ntasks" in line]
    assert tasks == ["ntasks-per-node=4"]


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["huang", "--out", "used"], "already holds checkpoint.h5"),
        (["huang", "--out", "used", "--resume"], "cannot resume used"),
        (["huang", "--out", "misspelt", "--resume"], "no checkpoint.h5 to resume from"),
        (["huang", "--out", "study.yaml/out"], "is no folder"),
        (["study.yaml", "--out", "used"], "other results"),
        (["study.yaml", "--out", "begun"], "a different study"),
    ],
)
def test_a_folder_that_the_job_would_refuse_is_refused_now(words, named, capsys):
    stored = Path(__file__).parents[1] / "store/version_1"
    shutil.copytree(stored / "ga_grid", "used")
    shutil.copytree(stored / "study/out", "begun")
    assert main(["submit", *words, "--dry-run"]) == 2
    assert named in capsys.readouterr().err
    assert main(["submit", "used/config.yaml", "--out", "used", "--resume", "--dry-run"]) == 0


def test_a_repeated_element_keeps_the_share_that_the_whole_array_gave_it():
    def share(element, least, most, count):
        array = {"ID": element, "MIN": least, "MAX": most, "COUNT": count}
        env = os.environ | {f"SLURM_ARRAY_TASK_{name}": str(value) for name, value in array.items()}
        code = f"out=out; source {bundled_folder('jobs')}/requeue.sh; array_share"
        return subprocess.run(["bash", "-c", code], env=env, capture_output=True, text=True).stdout.strip()

    assert [share(3, 3, 3, 1), share(4, 1, 20, 20), share(17, 3, 17, 2), share(21, 21, 21, 1)] == [
        *("3/10", "3/20", "16/20", "")
    ]
