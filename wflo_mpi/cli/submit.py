"""Submit a run, a study or a scaling sweep to SLURM.

What the job would refuse is refused now. A study becomes a job array. Near its time limit a job writes a
checkpoint, requeues itself and continues.

examples:
  wflo-mpi submit my_site.yaml --nodes 2 --tasks 96 --time 04:00:00 --module openmpi --time-limit 36000
  wflo-mpi submit my_study.yaml --array 20 --launcher "srun --mpi=pmi2" --dry-run
"""

import os
from argparse import ArgumentParser, Namespace

from wflo_mpi.cli import console, options, run


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG_OR_STUDY", help="a YAML file or a bundled name")
    parser.add_argument(
        "--dry-run", action="store_true", help="print the job script instead of submitting it"
    )
    run.add_options(parser)
    add = parser.add_argument_group("the job").add_argument
    add("--nodes", type=options.count, metavar="N", help="nodes (default: as many as the tasks need)")
    add(
        "--tasks",
        "--ntasks",
        type=options.count,
        metavar="N",
        help="MPI ranks on all nodes together (default: islands.demes, else 20; in an array 1; "
        "in a sweep the largest rank count)",
    )
    add(
        "--tasks-per-node",
        "--ntasks-per-node",
        type=options.count,
        metavar="N",
        help="MPI ranks on each node, in place of --tasks",
    )
    add(
        "--time",
        default=os.environ.get("SBATCH_TIMELIMIT") or "01:00:00",
        help="the wall time of each attempt, as sbatch takes it (default: SBATCH_TIMELIMIT, else 01:00:00)",
    )
    add("--partition", metavar="NAME", help="the partition")
    add("--account", metavar="NAME", help="the account to charge")
    add("--module", action="append", default=[], metavar="NAME", help="a module to load; may be repeated")
    add("--launcher", default="mpirun", metavar="COMMAND", help='as in "srun --mpi=pmix" (default: mpirun)')
    add(
        "--array",
        type=options.count,
        metavar="N",
        help="the elements that share a study's runs (default: 10)",
    )
    add(
        "--max-requeues",
        type=options.whole_number,
        default=10,
        metavar="N",
        help="how often the job may requeue itself, pre-emptions aside (default: 10)",
    )
    add(
        "--grace",
        type=options.count,
        metavar="SECONDS",
        help="how long before the wall time ends to checkpoint (default: 60, at most a quarter of --time)",
    )
    add(
        "--sbatch",
        action="append",
        default=[],
        metavar="OPTION[=VALUE]",
        help="another option of sbatch, as in qos=long; may be repeated",
    )


def execute(arguments: Namespace) -> None:
    from wflo_mpi.cli.slurm.job import job_script
    from wflo_mpi.cli.slurm.sbatch import sbatch

    with console.breaking_silence():
        script = job_script(arguments)
    if arguments.dry_run:
        print(script, end="")
    else:
        job = sbatch(script)
        print(f"Submitted batch job {job}\nIts results go to {arguments.out or f'runs/job-{job}'}")
