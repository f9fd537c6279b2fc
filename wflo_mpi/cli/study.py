"""Repeat runs over settings and seeds, and compare them.

A study file is {base: CONFIG, vary: {dotted.key: [values]}, seeds: N}, with an optional `set` for all runs.
The runs are spread over the ranks or, with no launcher, over this machine's cores.

examples:
  wflo-mpi study topologies --out runs/topologies
  mpirun -n 16 wflo-mpi study my_study.yaml --out runs/s --resume
  wflo-mpi study my_study.yaml --out runs/s --resume --task 3/10
"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from wflo_mpi.cli import options
from wflo_mpi.cli.exits import FINISHED, STOPPED
from wflo_mpi.errors import InfeasibleError

COLLECTIVE = True


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", help="a YAML file, or the name of a bundled study")
    options.add_out(parser)
    options.add_resume(parser)
    parser.add_argument(
        "--task",
        type=_task,
        default=(0, 1),
        metavar="I/N",
        help="do share I of N, from 0, as a job array does",
    )
    parser.add_argument(
        "--workers", type=options.count, metavar="K", help="processes, with no launcher (default: one a core)"
    )


def _task(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal() and int(index) < int(count)):
        raise ArgumentTypeError(f"is {text!r}; allowed is I/N with I from 0 to N - 1, such as 0/4")
    return int(index), int(count)


def execute(arguments: Namespace) -> int:
    from wflo_mpi.islands.ranks.joining import COMMAND_START_PATIENCE, joined

    # Joined first, so that a rank whose libraries fail to load can end the others.
    with joined(start_patience=COMMAND_START_PATIENCE) as world:
        from wflo_mpi.study.run import run_study
        from wflo_mpi.study.terminal import print_summary

        share = {"task": arguments.task, "workers": arguments.workers}
        result = run_study(arguments.study, arguments.out, arguments.resume, comm=world, **share)
    if result.stopped:
        return STOPPED
    if result.runs and world.rank == 0:
        print_summary(result)
        if not any(row["feasible"] for row in result.runs):
            raise InfeasibleError(f"no run found a feasible layout: {result.runs[0]['shortfall']}")
    return FINISHED
