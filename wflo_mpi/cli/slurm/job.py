"""The job script that the arguments of `submit` ask for."""

import re
import shlex
import sys
from argparse import Namespace
from pathlib import Path

from wflo_mpi.cli.slurm.template import fill_script, shell_array
from wflo_mpi.cli.slurm.workload import Workload, sbatch_options, workload
from wflo_mpi.errors import InputError

GRACE_SECONDS = 60
MOST_GRACE_SECONDS = 65535  # SLURM's limit for --signal


def job_script(arguments: Namespace) -> str:
    launcher, grace = _launcher(arguments.launcher), _grace(arguments.grace, arguments.time)
    work = workload(arguments)  # which is slower to check
    variables = {
        "arguments": shell_array(work.words),
        "python": shlex.quote(sys.executable),
        "launcher": launcher,
        "modules": shell_array(arguments.module),
        "max_requeues": str(arguments.max_requeues),
    }
    if work.elements and "array" not in sbatch_options(arguments):
        variables["shares"] = str(work.elements)
    if arguments.out:
        variables["out"] = shlex.quote(str(Path(arguments.out).expanduser().absolute()))
    else:  # without the script's own `OUT`, which may mean something else in this shell
        variables["out"] = "runs/job-$SLURM_ARRAY_JOB_ID" if work.elements else "runs/job-$SLURM_JOB_ID"
    return fill_script(work.template, _directives(arguments, work, grace), variables)


def _directives(arguments: Namespace, work: Workload, grace: int) -> dict[str, str]:
    if work.tasks and (arguments.nodes or 1) > work.tasks:
        raise InputError(
            f"--nodes is {arguments.nodes}; allowed is at most the number of tasks, {work.tasks}"
        )
    chosen = {
        "job-name": f"wflo-{Path(arguments.config).stem}",
        "nodes": arguments.nodes,
        "ntasks": work.tasks,
        "array": work.elements and f"0-{work.elements - 1}",
        "time": arguments.time,
        "signal": f"B:USR1@{grace}",
        "partition": arguments.partition,
        "account": arguments.account,
    }
    return {name: str(value) for name, value in chosen.items() if value} | sbatch_options(arguments)


def _grace(seconds: int | None, time: str) -> int:
    limit = wall_seconds(time)
    most = min(limit - 1, MOST_GRACE_SECONDS)
    if seconds and seconds > most:
        raise InputError(f"--grace is {seconds}; with --time {time}, allowed is at most {most}")
    return seconds or min(GRACE_SECONDS, limit // 4)


def wall_seconds(time: str) -> int:
    """SLURM's forms of a time limit, which it rounds up to whole minutes."""
    match = re.fullmatch(r"(?:([0-9]+)-)?([0-9]+(?::[0-9]+){0,2})", time)
    if not match or not re.search("[1-9]", time):
        raise InputError(
            f"--time is {time!r}; allowed is a time above 0, as MINUTES, HH:MM:SS or DAYS-HH:MM:SS"
        )
    days, parts = match[1], [int(part) for part in match[2].split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
    seconds = 86400 * int(days or 0) + sum(part * unit for part, unit in zip(parts, units, strict=False))
    return seconds + -seconds % 60


def _launcher(text: str) -> str:
    try:
        words = shlex.split(text)
    except ValueError:
        words = []
    if not words:
        raise InputError(f"--launcher is {text!r}; allowed is a command, such as mpirun or 'srun --mpi=pmi2'")
    # An MPI from a wheel has its launcher in the virtual environment, which need not be on the job's PATH.
    own = Path(sys.executable).parent / words[0]
    if words[0] in ("mpirun", "mpiexec") and sys.prefix != sys.base_prefix and own.is_file():
        words[0] = str(own)
    counted = any(re.fullmatch(r"--?np?[0-9]*|--ntasks(=.*)?", word) for word in words)
    return shell_array(words, "" if counted else '-n "$SLURM_NTASKS"')
