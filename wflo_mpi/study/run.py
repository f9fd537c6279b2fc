"""Running a study: on this machine's cores, on MPI ranks, or as one task of a job array."""

import contextlib
import dataclasses
import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from wflo_mpi.config.plugins import import_plugins, refuse_search_by_plugin
from wflo_mpi.errors import InputError, warn
from wflo_mpi.islands.ranks import signals
from wflo_mpi.islands.ranks.joining import joined
from wflo_mpi.islands.ranks.world import World
from wflo_mpi.plots.wording import counted
from wflo_mpi.report.page import require_libraries
from wflo_mpi.store.folder import new_folder
from wflo_mpi.study.folder import finished, open_folder, read_records
from wflo_mpi.study.inputs import prepare
from wflo_mpi.study.loading import Source
from wflo_mpi.study.plan import Run
from wflo_mpi.study.relay import relayed
from wflo_mpi.study.result import StudyResult
from wflo_mpi.study.runner import Runner
from wflo_mpi.study.workers import run_forked, usable_cores
from wflo_mpi.threads import one_thread

log = logging.getLogger("wflo_mpi")
PROGRESS_SECONDS = 10.0


def run_study(
    source: Source,
    out: str | Path | None = None,
    resume: bool = False,
    *,
    task: tuple[int, int] = (0, 1),
    workers: int | None = None,
    comm: Any = None,
) -> StudyResult:
    """Run a study, as the command `study` does. Under a launcher, call this on every rank of `comm`.

    Parameters
    ----------
    source
        The name of a bundled study, the path of a file, or the study itself as a dict.
    out
        The folder for the results; by default a new one under `runs`.
    resume
        Keep the finished runs in `out`, and continue the others.
    task
        `(i, n)` does share i of n, counted from 0. The tables stay empty until all shares are done.
    workers
        With no launcher, the processes that share the runs; by default one for each core.
    comm
        An mpi4py communicator; by default all the processes that the launcher started.
    """
    refuse_search_by_plugin()
    with signals.noting(), joined(comm) as world, one_thread():
        prepared = world.on_root(lambda: _prepare(source, out, resume, task, world))
        runner, pending = prepared or (None, [])
        study, farms, folder, pending = world.broadcast(
            runner and (runner.study, runner.farms, runner.folder, pending)
        )  # type: ignore[misc]
        runner = runner or Runner(study, farms, folder)
        world.allow_silence(study.variants[0].config.checkpoint.patience)
        world.agree(lambda: import_plugins(study.variants[0].config.plugins))
        progress = _progress(folder, pending) if world.rank == 0 else lambda: None
        # A process that has started MPI must not fork.
        if study.settings.scaling:
            _sweep(runner, pending, world, progress)
        elif world.library is None and (count := min(workers or usable_cores(), len(pending))) > 1:
            run_forked(lambda index: runner.run_alone(pending[index::count]), count, progress)
        else:
            _share(runner, pending, world, progress)
        world.barrier()
        result = world.broadcast(world.on_root(lambda: _conclude(runner, pending)))
        assert result is not None
        return result


def _prepare(
    source: Source, out: str | Path | None, resume: bool, task: tuple[int, int], world: World
) -> tuple[Runner, list[Run]]:
    """Nothing is written until every variant has passed."""
    index, tasks = task
    if not 0 <= index < tasks:
        raise InputError(f"task is {task}; allowed is (i, n) with i from 0 to n - 1")
    if out is None and (resume or tasks > 1):
        raise InputError(f"{'--task' if tasks > 1 else '--resume'} needs --out, the study's folder")
    resume = resume or tasks > 1
    with signals.interruptible():
        study, manifest, problems = prepare(source, None if out is None else Path(out), resume)
    if (scaling := study.settings.scaling) and (most := max(scaling.ranks)) > world.size:
        raise InputError(
            f"scaling.ranks goes up to {most}, and this launch has {counted(world.size, 'rank')}; "
            f"start it as: mpirun -n {most} wflo-mpi study ..."
        )
    if scaling and tasks > 1:
        raise InputError("a scaling sweep compares timings within one allocation; leave out --task")
    farms = {variant: problem.farm for variant, problem in problems.items()}
    folder = new_folder(study.name) if out is None else Path(out)
    open_folder(folder, manifest, farms, resume)
    share = study.runs[index::tasks]
    done = read_records(folder, share)
    log.info(
        "%s to do, %s done before, in %s", counted(len(share) - len(done), "run"), f"{len(done):,}", folder
    )
    return Runner(study, farms, folder, problems), [run for run in share if run not in done]


def _share(runner: Runner, pending: list[Run], world: World, progress: Callable[[], None]) -> None:
    if world.size == 1:
        runner.run_alone(pending, progress)
        return
    with relayed(world, runner.folder, pending, runner.study.settings.keep_checkpoints) as relay:
        try:
            own = dataclasses.replace(runner, folder=relay.folder, meanwhile=relay.poll)
            own.run_alone(pending[world.rank :: world.size], progress)
            relay.finish(progress)
        except Exception as error:
            # The other ranks know nothing of it, so it must be of a kind that aborts them.
            raise RuntimeError(f"a run failed: {error}") from error


def _sweep(runner: Runner, pending: list[Run], world: World, progress: Callable[[], None]) -> None:
    for run in pending:
        if any(world.allgather(signals.received())):
            return
        with world.first(run.ranks) as timed, contextlib.suppress(signals.Interrupted):
            if timed is not None:
                runner.run_timed(run, timed)
        progress()


def _progress(folder: Path, pending: list[Run]) -> Callable[[], None]:
    began = shown = time.monotonic()
    done_before = 0

    def show() -> None:
        nonlocal shown, done_before
        if (now := time.monotonic()) - shown < PROGRESS_SECONDS:
            return
        shown, done = now, len(finished(folder, pending))
        if done > done_before:
            left = (now - began) * (len(pending) - done) / done
            log.info(
                "%s of %s runs in %.0f s, about %.0f s left",
                f"{done:,}",
                f"{len(pending):,}",
                now - began,
                left,
            )
        done_before = done

    return show


def _conclude(runner: Runner, pending: list[Run]) -> StudyResult:
    from wflo_mpi.study.publish import publish

    folder, runs = runner.folder, runner.study.runs
    remaining = len(runs) - len(finished(folder, runs))
    if len(finished(folder, pending)) < len(pending):
        log.info("Stopped with %s to do. To go on, add: --out %s --resume", counted(remaining, "run"), folder)
        return StudyResult(folder, remaining, stopped=True)
    if remaining:
        log.info(
            "This share is done. Other tasks have %s to do; the last one compares them",
            counted(remaining, "run"),
        )
        return StudyResult(folder, remaining)
    try:
        require_libraries()
    except InputError as error:
        warn(f"{error}. Then `wflo-mpi report {folder}` writes report.html")
        return publish(folder, with_page=False)
    return publish(folder)
