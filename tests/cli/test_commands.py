"""The command line as a whole: help, exit statuses, and messages that appear once."""

import json

import pytest
from processes import run_python

import wflo_mpi
from wflo_mpi.cli.main import COMMANDS, main

HEAVY = {"numpy", "numba", "mpi4py", "h5py", "pydantic", "yaml", "scipy", "shapely", "matplotlib", "rich"}
SHORT = ("--set", "stop={generations: 2}")


def modules_loaded_by(*arguments, cwd=None):
    log = run_python("-X", "importtime", "-m", "wflo_mpi", *arguments, cwd=cwd).stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}


@pytest.fixture
def layout(tmp_path):
    path = tmp_path / "layout.csv"
    path.write_text("x,y\n100,100\n1900,100\n")
    return path


def test_help_loads_nothing_heavy():
    loaded = modules_loaded_by("--help")
    assert "argparse" in loaded
    assert not loaded & HEAVY


def test_evaluate_and_init_need_no_mpi(layout, tmp_path):
    assert "mpi4py" not in modules_loaded_by("init", "huang", cwd=tmp_path)
    assert not modules_loaded_by("evaluate", "huang", layout) & {"mpi4py", "matplotlib", "h5py"}


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_shows_an_example(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"wflo-mpi {command} " in capsys.readouterr().out.partition("example")[2]


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("fly", "'fly'"),
        ("run", "CONFIG"),
        ("run huang --sead 1", "--sead"),
        ("run huang --seed -1", "--seed: is '-1'; allowed is a whole number from 0"),
        ("run huang --time-limit nan", "--time-limit: is 'nan'"),
        ("run huang --time-limit 0", "above 0"),
        ("evaluate huang nowhere.csv", "nowhere.csv"),
        ("evaluate huang nowhere.csv --set wake", "KEY=VALUE"),
        ("init horns_reef", "horns_rev"),
    ],
)
def test_bad_input_is_one_line_and_status_2(words, named, capsys):
    assert main(words.split()) == 2
    output = capsys.readouterr()
    assert output.out == ""
    assert output.err.startswith("error: ")
    assert output.err.count("\n") == 1
    assert named in output.err


@pytest.mark.parametrize(
    "words",
    ["run huang --bogus", "run huang --set bogus", "run bogus", "study bogus", "evaluate bogus a.csv"],
)
def test_under_mpirun_an_error_is_printed_once(words, cli, tmp_path):
    done = cli(*words.split(), ranks=2, status=2)
    assert done.stderr.count("error: ") == 1
    assert "bogus" in done.stderr
    assert not list(tmp_path.iterdir())


def test_under_mpirun_output_is_printed_once(cli, layout):
    assert cli("--version", ranks=3).stdout.split() == ["wflo-mpi", wflo_mpi.__version__]
    assert cli("init", "huang", ranks=3).stdout.count("Wrote") == 1
    assert json.loads(cli("evaluate", "huang.yaml", layout, "--json", ranks=3).stdout)["turbines"] == 2


def test_under_mpirun_a_warning_is_printed_once(cli):
    done = cli(
        "run", "mosetti_a", *SHORT, "--set", "turbine.ct=1.2", "--set", "wake.start_radius=rotor", ranks=2
    )
    (warning,) = [line for line in done.stderr.splitlines() if "thrust" in line]
    assert warning.startswith("warning: ")
    assert "1.2" in warning


def test_evaluate_reports_an_infeasible_layout_with_status_0(layout, capsys):
    layout.write_text("x,y\n100,100\n2100,100\n")
    assert main(["evaluate", "mosetti_a", str(layout), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["mean_power_kw"] == pytest.approx(2 * 0.3 * 12**3)
    assert summary["feasible"] is False
    assert main(["evaluate", "mosetti_a", str(layout)]) == 0
    text = capsys.readouterr().out
    assert "1036.8" in text
    assert summary["violations"][0] in text


def test_an_infinite_value_is_null_in_json(layout, capsys):
    calm = "wind={states: {direction: [0], speed: [1], probability: [[1]]}}"
    words = ["evaluate", "horns_rev", str(layout), "--set", calm, "--set", "objective=cost_per_power"]
    assert main([*words, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["value"] is None


def test_a_time_limit_replaces_the_whole_stop(command, tmp_path):
    command(
        "run", "huang", "--out", "a", "--time-limit", "0.2", "--seed", "7", *SHORT, "--set", "stop.stall=1"
    )
    summary = json.loads((tmp_path / "a" / "summary.json").read_text())
    assert (summary["stopped_by"], summary["seed"]) == ("seconds", 7)


def test_a_site_that_is_too_small_gives_status_3(cli):
    crowded = ("--set", "layout.min_spacing=2000", "--set", "demes=[{size: 4}]")
    assert "min_spacing" in cli("run", "iea37_16", *SHORT, *crowded, ranks=2, status=3).stderr


def test_no_arguments_run_the_default_job_with_a_deme_on_each_rank(cli, tmp_path):
    cli(ranks=2)
    (folder,) = (tmp_path / "runs").iterdir()
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["demes"], summary["ranks"], summary["feasible"]) == (2, 2, True)
    assert wflo_mpi.load_result(folder).config.wind == wflo_mpi.load_problem("mosetti_c").config.wind


def test_a_fault_of_our_own_gives_a_traceback_and_status_1(monkeypatch, capsys):
    monkeypatch.setattr("wflo_mpi.cli.init.execute", lambda arguments: 1 / 0)
    assert main(["init"]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err


def test_evaluate_never_overwrites_the_layout_that_it_reads(tmp_path, capsys):
    (layout := tmp_path / "layout.csv").write_text(text := "x,y,owner\n100,100,A\n")
    assert main(["evaluate", "mosetti_a", str(layout), "--out", str(tmp_path)]) == 2
    assert "the layout itself" in capsys.readouterr().err
    assert layout.read_text() == text
