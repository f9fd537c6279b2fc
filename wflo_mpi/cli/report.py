"""Write report.html, and its figures as PNG, SVG and PDF, for a run, an evaluated layout or a study.

It works while the search is running, and after an interruption.

example:
  wflo-mpi report runs/a
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from wflo_mpi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", type=Path, help="the folder of a run, of `evaluate --out` or of a study"
    )
    options.add_plugins(parser)


def execute(arguments: Namespace) -> None:
    from wflo_mpi.report.page import PAGE, require_libraries
    from wflo_mpi.report.writing import write_report
    from wflo_mpi.study.folder import holds_study
    from wflo_mpi.study.publish import publish

    if holds_study(arguments.folder):
        require_libraries()
        publish(arguments.folder)
    else:
        write_report(arguments.folder)
    print(arguments.folder / PAGE)
