"""Start the program as a user does: in a process of its own, with or without mpirun."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 400  # seconds; enough to compile every kernel on a loaded machine

# Open MPI refuses root, and more ranks than cores, unless told otherwise. MPICH ignores these.
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}

# Taken before any test starts MPI in this process, which leaves variables that mislead a child's MPI.
# The tests' own limit on threads is left out, so that the program sets its own.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")} | OPEN_MPI
ENVIRONMENT["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{ENVIRONMENT.get('PATH', os.defpath)}"
MPIRUN = shutil.which("mpirun", path=ENVIRONMENT["PATH"]) or "mpirun"


def start(*command, cwd=None, env=None, **options):
    """Start a command in its own session, with its output piped as text. `env` adds variables."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    variables = ENVIRONMENT | {name: str(value) for name, value in (env or {}).items()}
    words = [str(word) for word in command]
    return subprocess.Popen(
        words, cwd=cwd, env=variables, text=True, start_new_session=True, **pipes | options
    )


def finish(process, status=0, timeout=PATIENCE):
    """Wait for a started process, and assert its exit status unless `status` is None."""
    try:
        stdout, stderr = process.communicate(timeout=timeout)
    finally:
        stop(process)
    assert status in (None, process.returncode), f"exit status {process.returncode}\n{stdout}\n{stderr}"
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def stop(process):
    """End a started process if it still runs. A launcher gets the time to take its ranks with it."""
    for signal_number in (signal.SIGTERM, signal.SIGKILL):
        if process.poll() is None:
            os.killpg(process.pid, signal_number)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(10)


def python(ranks=None):
    """The words that start Python: on its own, or on so many ranks."""
    return [sys.executable] if ranks is None else [MPIRUN, "-n", str(ranks), sys.executable]


def start_cli(*arguments, ranks=None, **options):
    return start(*python(ranks), "-m", "wflo_mpi", *arguments, **options)


def run_cli(*arguments, status=0, timeout=PATIENCE, **options):
    return finish(start_cli(*arguments, **options), status, timeout)


def run_python(*arguments, ranks=None, status=0, timeout=PATIENCE, **options):
    """Run a script, or `"-c", code`."""
    return finish(start(*python(ranks), *arguments, **options), status, timeout)
