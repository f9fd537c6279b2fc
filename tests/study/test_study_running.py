import json
import os
import signal
import time
from pathlib import Path

import numpy as np
import processes
import pytest
from study_cases import SMALL, outcomes, read_rows, small_study

import wflo_mpi
from wflo_mpi.errors import InputError
from wflo_mpi.formats.yaml_file import dump_yaml, read_yaml
from wflo_mpi.study.run import run_study

pytestmark = pytest.mark.filterwarnings("ignore::wflo_mpi.errors.InputWarning")


@pytest.fixture(autouse=True)
def no_pages_in_this_process(monkeypatch):
    """Drawing takes longer than these studies. The command-line tests and tests/report draw."""
    monkeypatch.setattr("wflo_mpi.study.publish.write_page", lambda page, folder: None)


@pytest.fixture
def expected(tmp_path):
    run_study(small_study(), tmp_path / "expected", workers=1)
    return outcomes(read_rows(tmp_path / "expected/runs.csv"))


def write(folder, study):
    (folder / "study.yaml").write_text(dump_yaml(study))
    return "study.yaml"


def test_a_row_is_the_run_that_its_settings_give_alone(tmp_path):
    result = run_study(small_study(one_population=True), tmp_path / "s", workers=1)
    settings = SMALL | {"islands.topology": "none", "layout.compare_counts": 0}
    alone = wflo_mpi.optimize("mosetti_a", out=tmp_path / "alone", seed=2, overrides=settings)
    (row,) = [row for row in result.runs if (row["islands.topology"], row["seed"]) == ("none", 2)]
    assert row["value"] == alone.summary["value"] < row["start_value"]
    assert len({row["evaluations"] for row in result.runs}) == 1
    best = np.loadtxt(tmp_path / "s/layouts/variant1.csv", delimiter=",", skiprows=1)
    assert wflo_mpi.load_problem("mosetti_a").evaluate(best).value == result.variants[0]["best"]


@pytest.mark.parametrize(("ranks", "options"), [(None, ["--workers", "3"]), (2, [])])
def test_workers_and_ranks_give_the_same_rows(tmp_path, cli, expected, ranks, options):
    printed = cli("study", write(tmp_path, small_study()), "--out", "s", *options, ranks=ranks).stdout
    assert outcomes(read_rows(tmp_path / "s/runs.csv")) == expected
    assert len(read_rows(tmp_path / "s/comparison.csv")) == 1
    assert (tmp_path / "s/report.html").exists() and printed.count("Results are in") == 1


def test_the_last_task_of_an_array_compares(tmp_path, expected):
    for index, remaining in ((2, 4), (0, 2), (1, 0)):
        assert not (tmp_path / "s/comparison.csv").exists()
        assert run_study(small_study(), tmp_path / "s", task=(index, 3), workers=1).remaining == remaining
    assert outcomes(read_rows(tmp_path / "s/runs.csv")) == expected


def test_a_resume_repeats_only_missing_and_damaged_runs(tmp_path, expected):
    lost, damaged, *kept = sorted((tmp_path / "expected/records").iterdir())
    before = [path.read_bytes() for path in kept]
    lost.unlink()
    damaged.write_text("{")
    with pytest.warns(wflo_mpi.InputWarning, match="damaged"):
        run_study(small_study(), tmp_path / "expected", resume=True, workers=1)
    assert outcomes(read_rows(tmp_path / "expected/runs.csv")) == expected
    assert [path.read_bytes() for path in kept] == before


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_signal_stops_within_a_run_and_the_resume_ends_the_same(tmp_path, start_cli, ranks):
    study = small_study(
        set={"stop": {"generations": 3000}, "checkpoint.seconds": 0.02}, seeds=2, takeover=False
    )
    process = start_cli("study", write(tmp_path, study), "--out", "s", "--workers", "2", ranks=ranks)
    while not list(tmp_path.glob("s/checkpoints/*/checkpoint.h5")) and process.poll() is None:
        time.sleep(0.005)
    process.send_signal(signal.SIGUSR1)
    assert "--resume" in processes.finish(process, status=75).stderr
    run_study(study, tmp_path / "s", resume=True, workers=1)
    run_study(study, tmp_path / "whole", workers=1)
    assert outcomes(read_rows(tmp_path / "s/runs.csv")) == outcomes(read_rows(tmp_path / "whole/runs.csv"))
    assert not list(tmp_path.glob("s/checkpoints/*"))


def test_only_the_analysis_may_change_on_a_resume(tmp_path):
    wind = tmp_path / "wind.csv"
    wind.write_text("direction,speed,probability\n0,12,1\n")
    own = {"wind": {"file": str(wind)}}
    run_study(small_study(set=own), tmp_path / "s", workers=1)
    again = run_study(small_study(set=own, test="mann_whitney"), tmp_path / "s", resume=True)
    assert again.comparisons[0]["test"] == "mann_whitney"
    with pytest.raises(InputError, match="add --resume"):
        run_study(small_study(set=own), tmp_path / "s")
    with pytest.raises(InputError, match="islands.interval was 5 and is now 6"):
        run_study(small_study(set=own | {"islands.interval": 6}), tmp_path / "s", resume=True)
    with pytest.raises(InputError, match="seeds was 3 and is now 4"):
        run_study(small_study(set=own, seeds=4), tmp_path / "s", resume=True)
    wind.write_text("direction,speed,probability\n90,12,1\n")
    with pytest.raises(InputError, match="input files"):
        run_study(small_study(set=own), tmp_path / "s", resume=True)


def test_a_study_stores_its_input(tmp_path):
    (wind := tmp_path / "wind.csv").write_text("direction,speed,probability\n0,12,1\n")
    study = small_study(set={"wind": {"file": str(wind)}})
    run_study(study, tmp_path / "whole", workers=1)
    run_study(study, tmp_path / "s", task=(0, 2), workers=1)
    wind.unlink()
    run_study(study, tmp_path / "s", resume=True, workers=1)
    assert outcomes(read_rows(tmp_path / "s/runs.csv")) == outcomes(read_rows(tmp_path / "whole/runs.csv"))


def test_the_default_interval_fits_the_budget_and_one_that_is_too_long_is_refused(tmp_path):
    source = Path(__file__).parents[1] / "cases/study-without-migration/study.yaml"
    for resume in (False, True):
        runs = run_study(source, tmp_path / "s", resume, workers=1).runs
    assert [row["value"] for row in runs[:8]] != [row["value"] for row in runs[8:]]
    ring = json.loads((tmp_path / "s/study.json").read_text())["variants"][0]
    assert ring["config"]["islands"]["interval"] == runs[0]["generations"] // 4 == 4
    study = read_yaml(source)
    study["set"]["islands.interval"] = 20
    with pytest.raises(InputError, match="topology=ring: islands.interval is 20.*ends after 16"):
        run_study(study, tmp_path / "long")
    assert not (tmp_path / "long").exists()


def test_a_run_with_a_damaged_checkpoint_starts_again(tmp_path, expected):
    (tmp_path / "expected/records/variant1-seed2.json").unlink()
    (folder := tmp_path / "expected/checkpoints/variant1-seed2").mkdir(parents=True)
    (folder / "checkpoint.h5").write_bytes(b"cut short")
    with pytest.warns(wflo_mpi.InputWarning, match="starts again"):
        run_study(small_study(), tmp_path / "expected", resume=True)
    assert outcomes(read_rows(tmp_path / "expected/runs.csv")) == expected


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_failure_in_one_process_ends_them_all(tmp_path, ranks):
    study = small_study(set={"demes": [{"algorithm": "fragile"}], "stop": {"seconds": 900}})
    script = f"""
import wflo_mpi
from wflo_mpi.search.ga import GaDeme
from wflo_mpi.config.schema.genetic import GaSettings
import dataclasses

def build(context):
    if context.seed == 2:
        raise wflo_mpi.InputError("seed two fails")
    return GaDeme(dataclasses.replace(context, settings=GaSettings()))

wflo_mpi.register_algorithm("fragile", build)
wflo_mpi.run_study({study}, "s", workers=2)
"""
    assert "seed two fails" in processes.run_python("-c", script, ranks=ranks, cwd=tmp_path, status=1).stderr


def test_other_results_are_never_overwritten(tmp_path):
    (tmp_path / "summary.json").write_text("{}")
    with pytest.raises(InputError, match="other results"):
        run_study(small_study(), tmp_path, resume=True)


def test_a_bad_last_variant_is_found_before_anything_is_written(tmp_path, cli):
    study = small_study(vary={"islands.topology": ["ring", "rng"]})
    message = cli("study", write(tmp_path, study), "--out", "s", ranks=2, status=2).stderr
    assert message.count("variant topology=rng") == 1
    assert not (tmp_path / "s").exists()


def test_an_infeasible_variant_keeps_its_rows_and_loses(tmp_path):
    study = small_study(vary={"constraints.budget": [1000, 5]}, set={"layout.turbines": 20}, seeds=7)
    result = run_study(study, tmp_path / "s", workers=1)
    assert [row["feasible"] for row in result.runs] == [True] * 7 + [False] * 7
    assert result.runs[-1]["value"] is None and "budget" in result.runs[-1]["shortfall"]
    assert result.comparisons[0]["better"] == "budget=1000"


def test_takeover_is_faster_on_a_denser_topology_and_never_without_one(tmp_path):
    study = small_study(set={"islands.demes": 8, "stop": {"generations": 80}}, seeds=5)
    result = run_study(
        study | {"vary": {"islands.topology": ["full", "ring", "none"]}}, tmp_path / "s", workers=1
    )
    full, ring, none = (row["takeover_generations"] for row in result.variants)
    assert 5 <= full < 7 * 5 <= ring and none is None  # a ring of 8 needs 7 migrations


def test_several_objectives_are_compared_by_hypervolume(tmp_path):
    small = {"islands.demes": 2, "demes": [{"size": 10}]}
    study = {
        "base": "kwong_wr1",
        "set": small,
        "vary": {"stop": [{"generations": 0}, {"generations": 8}]},
        "seeds": 1,
    }
    first, later = run_study(study, tmp_path / "s", workers=1).runs
    assert first["value"] == pytest.approx(later["start_value"], rel=0.02)
    assert later["value"] > first["value"] > 0


def test_a_sweep_times_every_rank_count_and_marks_shared_cores(tmp_path, command):
    name = write(tmp_path, small_study(vary={}, seeds=1, scaling={"ranks": [1, 2]}))
    assert "mpirun -n 2" in command("study", name, "--out", "s", status=2).err
    if not hasattr(os, "sched_setaffinity"):
        pytest.skip("cannot confine the ranks to one core")
    one_core = {min(os.sched_getaffinity(0))}
    unbound = {"PRTE_MCA_hwloc_default_binding_policy": "none", "OMPI_MCA_hwloc_base_binding_policy": "none"}
    however_short = "import wflo_mpi.study.scaling as s; s.SHORTEST_TIMED = 0; "
    processes.run_python(
        *("-c", however_short + "from wflo_mpi.cli.main import main; raise SystemExit(main())"),
        *("study", name, "--out", "s"),
        ranks=2,
        cwd=tmp_path,
        env=unbound,
        preexec_fn=lambda: os.sched_setaffinity(0, one_core),
    )
    rows = read_rows(tmp_path / "s/scaling.csv")
    assert [(row["mode"], row["demes"], row["oversubscribed"], row["speedup"]) for row in rows] == [
        *(("strong", "4", "False", "1.0"), ("strong", "4", "True", "")),
        *(("weak", "2", "False", "1.0"), ("weak", "4", "True", "")),
    ]
    assert len({row["value"] for row in read_rows(tmp_path / "s/runs.csv") if row["demes"] == "4"}) == 1
    assert (tmp_path / "s/figures/scaling.svg").exists()


def test_a_row_has_the_energy_under_each_wake_model(tmp_path):
    models = {"wake": [{"model": "jensen", "k": 0.05}, {"model": "jensen", "k": 0.1}]}
    (row,) = run_study(small_study(set=models, seeds=1, vary={}), tmp_path, workers=1).runs
    assert row["model_aep_gwh.jensen"] + row["model_aep_gwh.jensen_2"] == pytest.approx(2 * row["aep_gwh"])


def test_kept_checkpoints_change_no_result_and_come_from_every_rank(expected, tmp_path):
    code = f"import wflo_mpi; wflo_mpi.run_study({small_study(keep_checkpoints=True)}, 'kept')"
    no_page = "import wflo_mpi.study.publish as p; p.write_page = lambda *_: None; "
    processes.run_python("-c", no_page + code, ranks=2, cwd=tmp_path)
    rows = read_rows(tmp_path / "kept/runs.csv")
    assert outcomes(rows) == expected
    assert not list((tmp_path / "expected").glob("checkpoints/*"))
    for row, folder in zip(rows, sorted((tmp_path / "kept/checkpoints").iterdir()), strict=True):
        result = wflo_mpi.load_result(folder)
        assert (result.summary["value"], result.config.seed) == (float(row["value"]), int(row["seed"]))
        assert int(row["migrants_sent"]) == result.migrations["sent"].sum()
        assert int(row["migrants_accepted"]) == result.migrations["accepted"].sum()
        assert (row["migrants_sent"] == "0") == (row["islands.topology"] == "none")
