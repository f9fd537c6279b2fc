"""The scripts in jobs/, as they stand and as `submit` fills them, under a real SLURM."""

import csv
import json
import os
import re
import sys
import time
from pathlib import Path

import processes
import pytest

JOBS = processes.ROOT / "jobs"
SHORT = ("--set", "stop={generations: 5}")
ENDLESS = ("--time-limit", "600")
SAVED_OFTEN = ("--set", "checkpoint.seconds=0.2")
TWO_DEMES = ("huang", "--set", "islands.demes=2")


def has_test_cluster():
    """Jobs go to a throw-away cluster, or to a real one only when asked."""
    conf = Path(os.environ.get("SLURM_CONF", ""))
    return os.environ.get("WFLO_MPI_TEST_SLURM") or (
        conf.is_file() and "ClusterName=local\n" in conf.read_text()
    )


pytestmark = pytest.mark.skipif(not has_test_cluster(), reason="needs SLURM: set WFLO_MPI_TEST_SLURM=yes")


def slurm(*command, **options):
    return processes.finish(processes.start(*command, **options)).stdout


def wait_until(condition):
    deadline = time.monotonic() + processes.PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "the job took too long"
        time.sleep(0.1)


class Queue:
    def __init__(self, folder):
        self.folder, self.jobs = folder, []

    def sbatch(self, *words, **variables):
        env = {"PYTHON": sys.executable, "OUT": "out"} | variables
        self.jobs.append(slurm("sbatch", "--parsable", *words, cwd=self.folder, env=env).strip())
        return self.jobs[-1]

    def submit(self, *words):
        answer = processes.run_cli("submit", *words, cwd=self.folder).stdout
        self.jobs.append(re.search(r"job (\d+)", answer)[1])
        return self.jobs[-1]

    def wait_for_checkpoint(self, job):
        wait_until(lambda: (self.folder / "out" / "checkpoint.h5").exists() or not self.holds(job))

    def holds(self, job):
        return bool(slurm("squeue", "--noheader", "--jobs", job).strip())

    def expect(self, job, state, restarts=0):
        """Wait for the end of the job, or of all elements of an array."""
        wait_until(lambda: not self.holds(job))
        records = slurm("scontrol", "show", "job", job)
        assert set(re.findall(r"JobState=(\w+)", records)) == {state}, self.log()
        assert sum(map(int, re.findall(r"Restarts=(\d+)", records))) == restarts, self.log()
        return records

    def log(self):
        return "".join(path.read_text() for path in sorted(self.folder.glob("slurm-*.out")))

    def summary(self, out="out"):
        return json.loads((self.folder / out / "summary.json").read_text())

    def rows(self, name):
        return list(csv.DictReader((self.folder / "out" / name).read_text().splitlines()))


@pytest.fixture
def queue(tmp_path):
    queue = Queue(tmp_path)
    yield queue
    for job in queue.jobs:
        processes.finish(processes.start("scancel", job), status=None)


@pytest.mark.parametrize("launcher", ["", "srun --mpi=pmi2"])
def test_the_shipped_script_runs(queue, launcher):
    if launcher and "Open MPI" in slurm(processes.MPIRUN, "--version"):
        pytest.skip("Open MPI does not speak PMI-2")
    job = queue.sbatch("--ntasks=2", JOBS / "run.sbatch", *TWO_DEMES, *SHORT, LAUNCHER=launcher)
    queue.expect(job, "COMPLETED")
    assert (queue.summary()["ranks"], queue.summary()["generations"]) == (2, 5)


def test_a_warned_job_requeues_and_ends_as_an_uninterrupted_one(queue, cli, tmp_path):
    run = (
        "iea37_16",
        "--set",
        "islands.demes=2",
        "--set",
        "demes=[{size: 20}]",
        "--set",
        "stop={generations: 9000}",
    )
    job = queue.submit(*run, *SAVED_OFTEN, "--tasks", "2", "--out", "out")
    queue.wait_for_checkpoint(job)
    slurm("scancel", "--batch", "--signal=USR1", job)
    cli("run", *run, "--out", "whole", ranks=2)
    queue.expect(job, "COMPLETED", restarts=1)
    assert "resum" in queue.log().partition("Requeuing")[2].lower()
    assert (tmp_path / "out/layout.csv").read_bytes() == (tmp_path / "whole/layout.csv").read_bytes()
    assert queue.summary()["evaluations"] == queue.summary("whole")["evaluations"]


def test_requeues_are_bounded(queue):
    job = queue.submit(*TWO_DEMES, *ENDLESS, *SAVED_OFTEN, "--out", "out", "--max-requeues", "0")
    queue.wait_for_checkpoint(job)
    slurm("scancel", "--batch", "--signal=USR1", job)
    assert "ExitCode=75:0" in queue.expect(job, "FAILED")
    assert "--resume" in queue.log().partition("has used all")[2]


def test_a_cancelled_job_stays_cancelled(queue):
    job = queue.submit(*TWO_DEMES, *ENDLESS, *SAVED_OFTEN, "--out", "out")
    queue.wait_for_checkpoint(job)
    slurm("scancel", job)
    queue.expect(job, "CANCELLED")


def test_a_study_runs_as_an_array(queue, tmp_path):
    study = "{base: huang, vary: {islands.topology: [ring, none]}, seeds: 3, set: {stop: {generations: 5}}}"
    (tmp_path / "study.yaml").write_text(study)
    records = queue.expect(queue.sbatch("--array=1-2", JOBS / "study.sbatch", "study.yaml"), "COMPLETED")
    assert records.count("ArrayTaskId=") == 2
    runs = sorted((row["islands.topology"], row["seed"]) for row in queue.rows("runs.csv"))
    assert runs == [(topology, seed) for topology in ("none", "ring") for seed in "123"]
    assert queue.rows("comparison.csv")


def test_the_example_of_an_own_operator_runs_as_an_array(queue, cli):
    job = queue.submit(processes.ROOT / "examples/own_operator/study.yaml", "--array", "2", "--out", "out")
    queue.expect(job, "COMPLETED")
    runs = queue.rows("runs.csv")
    assert len({row["value"] for row in runs if row["seed"] == "1"}) == 6
    assert all((row["migrants_sent"] == "0") == (row["islands.topology"] == "none") for row in runs)
    assert "48 of 48 runs" in cli("status", "out").stdout


def test_a_scaling_sweep_runs_with_its_text_intact(queue, tmp_path):
    sweep = (
        "{base: huang, seeds: 1, set: {stop: {generations: 5}}, scaling: {ranks: [1, 2], modes: [strong]}}"
    )
    (tmp_path / "sweep.yaml").write_text(sweep)
    comment = """it's a "$(name)"; `x` \\ #1"""
    job = queue.submit("sweep.yaml", "--out", "out", "--sbatch", f"comment={comment}")
    assert f"Comment={comment}" in queue.expect(job, "COMPLETED")
    assert sorted(row["ranks"] for row in queue.rows("runs.csv")) == ["1", "2"]


def test_slurms_refusal_is_passed_on(cli):
    assert "partition" in cli("submit", "huang", "--partition", "absent", status=2).stderr


SLEEPER = """
import os, time, wflo_mpi
from wflo_mpi.islands import steering
steering.MODELS, steering.SCOUT_WORK = [{"model": "jensen", "k": 0.02}], 20
def sleeper(xy):
    while not os.path.exists("resumed") and len(open("ended").readlines()) >= 11:
        time.sleep(0.1)
    with open("ended", "a") as log:
        log.write(f"{xy.tolist()}\\n")
    return xy.std()
wflo_mpi.register_evaluator("sleeper", sleeper)
"""


def test_a_killed_job_repeats_no_call_of_its_evaluator(queue, tmp_path):
    (tmp_path / "sleeper.py").write_text(SLEEPER)
    (ended := tmp_path / "ended").touch()
    config = {"extends": "iea37_16", "plugins": ["sleeper.py"], "evaluator": {"name": "sleeper", "calls": 20}}
    config |= {"islands": {"demes": 2}, "stop": {"work": 200}, "checkpoint": {"patience": 3}}
    (tmp_path / "config.yaml").write_text(json.dumps(config))
    job = queue.submit("config.yaml", "--tasks", "3", "--out", "out")
    wait_until(lambda: len(ended.read_text().splitlines()) >= 11 or not queue.holds(job))
    time.sleep(4.5)  # the calls now outlast the patience, which must not end the run
    assert queue.holds(job), queue.log()
    slurm("scancel", "--full", "--signal=KILL", job)
    wait_until(lambda: not queue.holds(job))
    assert 11 <= len(ended.read_text().splitlines()) < 20
    (tmp_path / "resumed").touch()
    queue.expect(queue.submit("config.yaml", "--tasks", "2", "--out", "out", "--resume"), "COMPLETED")
    layouts = ended.read_text().splitlines()
    assert len(layouts) == len(set(layouts)) == queue.summary()["evaluator_calls"] == 20
