"""Set scenarios side by side: their figures, the config keys that differ, and the turbines that moved.

A scenario is the folder of a run or of `evaluate --out`. Each is compared with the first. The tables are
printed, and a page has them too, with a map of the moves.

example:
  wflo-mpi compare runs/permit runs/change --out change.html
"""

import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from wflo_mpi.cli import options

if TYPE_CHECKING:
    from wflo_mpi.report.blocks import Page

PAGE = "comparison.html"
LONGEST = 10_000  # letters: text is not cut, but `label` takes out paths and control characters


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("first", metavar="DIR", type=Path, help="the scenario to compare with")
    parser.add_argument("others", metavar="DIR", type=Path, nargs="+", help="the other scenarios")
    parser.add_argument(
        "--out", metavar="FILE", type=Path, default=PAGE, help=f"the page, or its folder (default: {PAGE})"
    )
    options.add_plugins(parser)


def execute(arguments: Namespace) -> None:
    from wflo_mpi.report.comparison import comparison, load_scenarios
    from wflo_mpi.report.page import html_of, require_libraries
    from wflo_mpi.store.own_files import own_file

    path = arguments.out / PAGE if arguments.out.is_dir() or not arguments.out.suffix else arguments.out
    files = own_file(path, "compare")
    files.require()
    scenarios = load_scenarios([arguments.first, *arguments.others])
    _print(comparison(scenarios))
    require_libraries()
    from wflo_mpi.report.move_map import move_map  # which needs them

    with files.writing() as draft:
        (draft / path.name).write_bytes(html_of(comparison(scenarios, move_map), {}))
    print(path)


def _print(page: "Page") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    from wflo_mpi.plots.wording import label
    from wflo_mpi.report.blocks import Items, Text, TextTable

    width = shutil.get_terminal_size((200, 0)).columns  # in a pipe, no cell is folded
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    for title, blocks in page.sections.items():
        console.print(label(title, LONGEST), style="bold")
        for block in blocks:
            if isinstance(block, Text):
                console.print(label(block.text, LONGEST), soft_wrap=True)
            elif isinstance(block, Items):
                lines = (label(line, LONGEST) for line in (block.caption, *block.items))
                console.print("\n  - ".join(lines), soft_wrap=True)
            elif isinstance(block, TextTable):
                columns = (
                    Column(
                        label(name), justify="left" if i in block.text_columns else "right", overflow="fold"
                    )
                    for i, name in enumerate(block.header)
                )
                table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False)
                for row in block.rows:
                    table.add_row(*(label(cell, LONGEST) for cell in row))
                console.print(table)
        console.print()
