"""Pick a layout from a run's Pareto front.

It is the best on one objective among those that are no worse than each limit.

example, the most energy at 45 dB(A) or less:
  wflo-mpi pick runs/a --limit noise=45 --out quiet.csv
"""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from wflo_mpi.cli import options
from wflo_mpi.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", type=Path, help="the folder of a run with several objectives"
    )
    parser.add_argument(
        "--limit",
        type=_limit,
        action="append",
        default=[],
        metavar="OBJECTIVE=VALUE",
        help="the worst value allowed, as in noise=45; may be repeated",
    )
    parser.add_argument(
        "--best", metavar="OBJECTIVE", help="what to be best on (default: the first objective)"
    )
    parser.add_argument("--out", metavar="FILE", type=Path, help="write the layout to this CSV file")
    options.add_plugins(parser)


def execute(arguments: Namespace) -> None:
    from wflo_mpi.formats.tables.csv_writer import write_columns
    from wflo_mpi.store.folder import load_result
    from wflo_mpi.store.outputs import layout_name
    from wflo_mpi.store.own_files import own_file

    files = arguments.out and own_file(arguments.out, "pick")
    if files:
        files.require()
    front = load_result(arguments.folder).front
    if front is None:
        raise InputError(
            f"{arguments.folder}: this is no run with several objectives, and so it has no front to pick from"
        )
    index = front.pick(arguments.best, **dict(arguments.limit))
    row, columns = front.table()[index]
    if files:
        with files.writing() as draft:
            write_columns(draft / arguments.out.name, columns)
    for key, value in row.items():
        print(f"{key:<16} {value:.10g}")
    if (path := arguments.out or arguments.folder / layout_name(index)).exists():
        print(f"{'layout':<16} {path}")


def _limit(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        if math.isfinite(float(value)):
            return name.strip(), float(value)
    except ValueError:
        pass
    raise ArgumentTypeError(f"is {text!r}; allowed is an objective and a number, as in noise=45")
