"""Evaluate a layout exactly, and check it against the constraints.

The exit status is 0 whether the layout is feasible or not, but 3 if the config has `cables` and no
network can be laid.

example:
  wflo-mpi evaluate horns_rev runs/a/layout.csv --set wake.k=0.05 --json
"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wflo_mpi.cli import options
from wflo_mpi.errors import InfeasibleError, InputError, keeping_remarks
from wflo_mpi.store.own_files import OwnFiles

if TYPE_CHECKING:
    from wflo_mpi.config.schema.config import Config


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument(
        "layout",
        metavar="LAYOUT",
        help="a table with the columns x, y and perhaps type and name, or a map of points",
    )
    options.add_overrides(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--out",
        metavar="DIR",
        help="write the results here, with all input, for `report`, `export` and `compare`",
    )


def execute(arguments: Namespace) -> None:
    from wflo_mpi.api import load_problem
    from wflo_mpi.config.turbine_types import load_typed_layout
    from wflo_mpi.store.outputs import for_json

    with keeping_remarks():  # for the report
        problem = load_problem(arguments.config, overrides=options.overrides(arguments))
        files = arguments.out and _own_files(Path(arguments.out), Path(arguments.layout), problem.config)
        evaluation = problem.evaluate(*load_typed_layout(arguments.layout, problem.farm))
        summary = evaluation.summary()
        print(json.dumps(for_json(summary), indent=2) if arguments.json else _as_text(summary))
        if files:
            from wflo_mpi.store.evaluated import write_evaluated  # which loads h5py

            with files.writing() as draft:
                write_evaluated(draft, problem, evaluation)
    if problem.farm.cables and evaluation.network is None:
        raise InfeasibleError("; ".join(each for each in evaluation.violations if each.startswith("cables")))


def _own_files(folder: Path, layout: Path, config: "Config") -> OwnFiles:
    from wflo_mpi.store.folder import RunFolder, require_hdf5
    from wflo_mpi.store.outputs import EVALUATION, LAYOUT, ROADS, layout_files

    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out is {folder}, which is a file; name a folder")
    if RunFolder(folder).has_checkpoint() or (folder / LAYOUT).resolve() == layout.resolve():
        raise InputError(f"--out is {folder}, which holds a run or the layout itself; name another folder")
    files = OwnFiles(folder, "evaluate", (*layout_files(config), EVALUATION), among=[ROADS])
    files.require()
    require_hdf5()
    return files


def _as_text(summary: dict[str, Any]) -> str:
    from wflo_mpi.store.farm_data import leaves

    shown = {key: value for key, value in leaves(summary) if key != "violations" and value is not None}
    width = max(map(len, shown))
    lines = [f"{key:<{width}}  {_word(value)}" for key, value in shown.items()]
    return "\n".join([*lines, *(f"  - {violation}" for violation in summary["violations"])])


def _word(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(_word, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)
