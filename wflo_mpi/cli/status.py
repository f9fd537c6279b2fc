"""Show how far a run or a study is, also from another host and before the first checkpoint.

It only reads, and its exit status is 0 whatever state it finds.

example:
  wflo-mpi status runs/a
"""

import contextlib
import time
from argparse import ArgumentParser, Namespace
from collections import Counter
from datetime import timedelta
from pathlib import Path

from wflo_mpi.errors import InputError

RESUME = "`--resume` continues it"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="the folder of a run or of a study")


def execute(arguments: Namespace) -> None:
    from wflo_mpi.study.folder import holds_study

    for line in (_of_study if holds_study(arguments.folder) else _of_run)(arguments.folder):
        print("".join(letter if letter.isprintable() else " " for letter in line))


def _of_run(path: Path) -> list[str]:
    from wflo_mpi.plots.wording import number
    from wflo_mpi.store.folder import RunFolder
    from wflo_mpi.store.lock import LOCK, is_claimed, latest_messages, owner_at_work

    folder = RunFolder(path)
    if not (folder.has_checkpoint() or (path / LOCK).exists()):
        raise InputError(f"{path}: no run or study has begun here. A job that waits in a queue has no folder")
    owner, lines = owner_at_work(path), latest_messages(path)
    state, saved = "Ended before its first checkpoint", ["Checkpoint: none yet"]
    if folder.has_checkpoint():
        with contextlib.closing(folder.open()) as stored:
            summary, written = stored.result.summary, stored.stat.st_mtime
        state = {
            "running": f"Ended without finishing; {RESUME}",
            "signal": f"Stopped by a signal; {RESUME}",
        }.get(summary["stopped_by"], f"Finished, stopped by {summary['stopped_by']}")
        saved = [
            f"Checkpoint: {_ago(written)}, at generation {summary['generations']:,}, "
            f"after {timedelta(seconds=round(summary['search_seconds']))} of search"
        ]
        if summary["feasible"]:
            saved.append(f"Best layout: {stored.result.config.objectives[0]} {number(summary['value'], 7)}")
        elif summary["feasible"] is not None:
            saved.append("Best layout: none is feasible")
    if owner:
        state = f"Running as {owner}"
    elif is_claimed(path):
        state = f"Killed or frozen: it gives no sign of life; {RESUME}"
    return [state, *saved, *["Latest messages:"] * bool(lines), *(f"  {line}" for line in lines)]


def _of_study(folder: Path) -> list[str]:
    from wflo_mpi.store.folder import RunFolder
    from wflo_mpi.study.folder import CHECKPOINTS, finished, read_manifest, record_path
    from wflo_mpi.study.manifest import study_in

    study = study_in(read_manifest(folder))[0]
    done = set(finished(folder, study.runs))
    lines = [f"Study {study.name}: {len(done):,} of {len(study.runs):,} runs have finished"]
    if done:
        lines[0] += f", the latest {_ago(max(record_path(folder, run).stat().st_mtime for run in done))}"
    unfinished = (RunFolder(folder / CHECKPOINTS / run.name) for run in study.runs if run not in done)
    if begun := sum(one.has_checkpoint() for one in unfinished):
        lines.append(f"Unfinished runs with a checkpoint: {begun:,}")
    counts, each = Counter(run.variant for run in done), len(study.runs) // len(study.variants)
    return lines + [
        f"  {one.name}: {counts[index]:,} of {each:,}" for index, one in enumerate(study.variants)
    ]


def _ago(moment: float) -> str:
    return f"{timedelta(seconds=max(round(time.time() - moment), 0))} ago"
