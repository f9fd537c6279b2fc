"""Hand a script to SLURM."""

import shutil
import subprocess

from wflo_mpi.errors import InputError, warn


def sbatch(script: str) -> str:
    """Submit, and return the job's id."""
    if not shutil.which("sbatch"):
        raise InputError(
            "sbatch is not on PATH; submit on a SLURM cluster, or print the script with --dry-run"
        )
    answer = subprocess.run(
        ["sbatch", "--parsable"], input=script, capture_output=True, text=True, check=False
    )
    if answer.returncode:
        raise InputError(f"SLURM refused the job: {answer.stderr.strip() or answer.stdout.strip()}")
    if answer.stderr.strip():
        warn(answer.stderr.strip())
    # A site's wrapper may print more. The id is last, with the cluster's name after a semicolon.
    return answer.stdout.strip().rpartition("\n")[2].partition(";")[0]
