"""What goes wrong on a cluster, with real processes."""

import json
import os
import resource
import signal
from pathlib import Path

import processes
import pytest
from island_cases import config_file, fingerprint, run_in, wait_for

from wflo_mpi import load_result
from wflo_mpi.compiled.cache import cache_folder

OFTEN = {"checkpoint": {"seconds": 0.05}}
ENDLESS = {"generations": 10**9}
WITH_CASES = {"PYTHONPATH": os.pathsep.join([str(processes.ROOT / "tests"), str(processes.ROOT)])}


def start_endless(start_cli, tmp_path, ranks, **islands):
    config = config_file(tmp_path, ENDLESS, sections=OFTEN, **islands)
    process = start_cli("run", config, "--out", "out", ranks=ranks)
    wait_for((tmp_path / "out/checkpoint.previous.h5").exists, process)
    return process


def assert_resumes_exactly(tmp_path, **islands):
    stop = {"generations": load_result(tmp_path / "out").summary["generations"] + 30}
    run_in(tmp_path / "out", stop, resume=True, **islands)
    run_in(tmp_path / "whole", stop, **islands)
    assert fingerprint(tmp_path / "out") == fingerprint(tmp_path / "whole")


def rank_0_of(folder):
    return json.loads(max(folder.glob(".claim-*")).read_text())[1]


def test_six_demes_give_the_same_on_one_two_and_six_ranks(cli, tmp_path):
    config = config_file(tmp_path)
    run_in(tmp_path / "1")
    cli("run", config, "--out", "6", ranks=6)
    cli("run", config, "--out", "2", ranks=2)
    assert fingerprint(tmp_path / "1") == fingerprint(tmp_path / "2") == fingerprint(tmp_path / "6")


@pytest.mark.parametrize(
    ("number", "ranks", "to_launcher"),
    [(signal.SIGUSR1, 2, True), (signal.SIGTERM, 2, False), (signal.SIGINT, None, False)],
)
def test_a_signal_gives_a_checkpoint_and_status_75(start_cli, tmp_path, number, ranks, to_launcher):
    process = start_endless(start_cli, tmp_path, ranks, interval=10**6)
    assert load_result(tmp_path / "out").summary["stopped_by"] == "running"
    os.kill(process.pid if to_launcher else rank_0_of(tmp_path / "out"), number)
    assert processes.finish(process, 75, timeout=60).stderr.count("--resume") == 1
    assert json.loads((tmp_path / "out/summary.json").read_text())["stopped_by"] == "signal"
    assert_resumes_exactly(tmp_path, interval=10**6)


def test_a_killed_run_keeps_others_out_only_while_it_lives(start_cli, tmp_path):
    process = start_endless(start_cli, tmp_path, 2)
    with pytest.raises(ValueError, match="in use by another run"):
        run_in(tmp_path / "out", resume=True)
    os.kill(rank_0_of(tmp_path / "out"), signal.SIGKILL)
    assert processes.finish(process, None).returncode != 0
    assert_resumes_exactly(tmp_path)


def run_script(tmp_path, code, *arguments, **options):
    script = f"import sys, os, island_cases\nfrom wflo_mpi.cli.main import main\n{code}\nsys.exit(main())"
    options["env"] = WITH_CASES | options.get("env", {})
    return processes.run_python("-c", script, "run", *arguments, "--out", "out", cwd=tmp_path, **options)


def test_a_kill_in_the_middle_of_a_write_leaves_the_last_checkpoint(tmp_path):
    run_in(tmp_path / "out", {"generations": 7})
    half_written = (
        "from wflo_mpi.store import checkpoint\ncheckpoint._write_result = lambda *_: os.kill(os.getpid(), 9)"
    )
    run_script(tmp_path, half_written, config_file(tmp_path), "--resume", status=-signal.SIGKILL)
    (partial,) = tmp_path.glob("out/*.partial")
    assert partial.stat().st_size > 0
    assert load_result(tmp_path / "out").summary["generations"] == 7
    assert_resumes_exactly(tmp_path)
    assert not partial.exists()


@pytest.mark.parametrize(
    ("deme", "act"), [(5, "raise OverflowError('bad ' + 'luck')"), (None, "sys.exit('bad ' + 'luck')")]
)
def test_an_error_on_some_or_all_ranks_ends_all_and_is_printed_once(tmp_path, deme, act):
    config = config_file(tmp_path, ENDLESS, [{"algorithm": "saboteur", "deme": deme, "at": 50}])
    code = f"def act(): {act}\nisland_cases.Saboteur.act = act"
    assert run_script(tmp_path, code, config, ranks=2, status=1).stderr.count("bad luck") == 1


def test_an_error_that_no_vote_can_carry_aborts_the_other_ranks():
    code = (
        "from wflo_mpi.islands.ranks.joining import joined\n"
        "with joined() as world:\n"
        "    1 / (1 - world.rank)\n"
        "    world.barrier()"
    )
    assert processes.run_python("-c", code, ranks=2, status=1).stderr.count("ZeroDivisionError") == 1


def test_a_full_disk_keeps_the_last_good_checkpoint(cli, tmp_path):
    run_in(tmp_path / "out", {"generations": 7})
    good = (tmp_path / "out/checkpoint.h5").read_bytes()
    config = config_file(tmp_path, {"seconds": 1.0}, sections=OFTEN)

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(good) // 2, len(good) // 2))

    said = cli("run", config, "--out", "out", "--resume", status=1, preexec_fn=fill_disk).stderr
    assert said.count("The last good one is kept, and the search goes on") == 1
    assert "checkpoint.h5" in said.splitlines()[-1]
    assert "Traceback" not in said
    assert (tmp_path / "out/checkpoint.h5").read_bytes() == good
    assert not list(tmp_path.glob("out/*.partial"))


def test_a_launcher_mismatch_is_refused_before_anything_is_written(cli, tmp_path):
    step = {"SLURM_STEP_NUM_TASKS": 4, "SLURM_PROCID": 0}
    said = cli("run", "huang", "--out", "out", env=step, status=2).stderr
    assert "started 4 processes" in said
    assert "srun --mpi=pmi2" in said
    assert not list(tmp_path.iterdir())


def test_it_runs_on_one_thread_with_no_home_no_file_locks_and_no_writing_to_the_install(tmp_path):
    run_in(tmp_path / "whole")
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    (scratch / f"wflo-mpi-{os.getuid()}").symlink_to(cache_folder())  # spares this test a compilation
    code = (
        "import atexit, fcntl, time\n"
        "def no_locks(*_): raise OSError(38, 'Function not implemented')\n"
        "fcntl.flock = no_locks\n"
        "def note(event, details):\n"
        "    if event == 'open' and isinstance(details[0], str) and details[2] & (os.O_WRONLY | os.O_RDWR):\n"
        "        print(os.path.abspath(details[0]))\n"
        "sys.addaudithook(note)\n"
        # A joined thread stays listed until it is next scheduled, which on a busy machine takes a moment.
        "atexit.register(lambda: time.sleep(0.5) or print(len(os.listdir('/proc/self/task'))))"
    )
    unset = dict.fromkeys(["XDG_CACHE_HOME", "WFLO_MPI_CACHE", "NUMBA_CACHE_DIR", "OPENBLAS_NUM_THREADS"], "")
    env = unset | {"HOME": os.devnull, "TMPDIR": scratch, "PYTHONDONTWRITEBYTECODE": 1, "OMP_NUM_THREADS": ""}
    # The cases import NumPy, which the command line must come before.
    script = f"import sys, os\nfrom wflo_mpi.cli.main import main\n{code}\nsys.exit(main())"
    arguments = ("-c", script, "run", config_file(tmp_path), "--out", "out")
    *written, threads = processes.run_python(*arguments, cwd=tmp_path, env=env).stdout.splitlines()
    assert threads == "1"
    assert written
    assert all(Path(path).is_relative_to(tmp_path) or path.startswith("/dev/") for path in written)
    assert fingerprint(tmp_path / "out") == fingerprint(tmp_path / "whole")
