"""Hand a script to SLURM."""

import itertools
import os
import shlex
import shutil
import subprocess

from wflo_mpi.errors import InputError, warn


def sbatch(script: str) -> str:
    """Submit, and return the job's id."""
    if not shutil.which("sbatch"):
        raise InputError(
            "sbatch is not on PATH; submit on a SLURM cluster, or print the script with --dry-run"
        )
    # SBATCH_* variables override a script's lines, and the command line overrides both.
    header = itertools.takewhile(lambda line: line.startswith("#"), script.splitlines())
    options = [shlex.split(line)[1] for line in header if line.startswith("#SBATCH ")]
    environment = {
        name: value for name, value in os.environ.items() if name != "SBATCH_ARRAY_INX"
    }  # one run is no array
    answer = subprocess.run(
        ["sbatch", "--parsable", *options],
        input=script,
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    if answer.returncode:
        raise InputError(f"SLURM refused the job: {answer.stderr.strip() or answer.stdout.strip()}")
    if answer.stderr.strip():
        warn(answer.stderr.strip())
    # A site's wrapper may print more. The id is last, with the cluster's name after a semicolon.
    return answer.stdout.strip().rpartition("\n")[2].partition(";")[0]
