"""The two ways to start a search: as a run with a folder of results, or bare, as a study needs it."""

import contextlib
import copy
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.plugins import import_plugins
from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InfeasibleError, InputError, keeping_remarks, warn
from wflo_mpi.farm.farm import Farm
from wflo_mpi.islands import progress
from wflo_mpi.islands.ranks import signals
from wflo_mpi.islands.ranks.joining import joined
from wflo_mpi.islands.ranks.world import World
from wflo_mpi.islands.session import Session
from wflo_mpi.problem.description import describe, in_short
from wflo_mpi.problem.problem import Problem
from wflo_mpi.search.algorithms import check_entries
from wflo_mpi.store.folder import RunFolder, new_folder, require_hdf5
from wflo_mpi.store.lock import LOCK, locked
from wflo_mpi.store.outputs import run_files, write_outputs
from wflo_mpi.store.result import Result
from wflo_mpi.store.resuming import config_to_resume, with_demes

if TYPE_CHECKING:
    from wflo_mpi.store.checkpoint import StoredRun


def run(
    load: Callable[[], Config],
    *,
    out: str | Path | None = None,
    resume: bool = False,
    comm: Any = None,
    with_tables: bool = True,
) -> Result:
    """Call this on every rank. Only rank 0 calls `load` and reads files; an error is raised on all.

    Without `with_tables` the demes' history and migrations go to the checkpoint only, not to the result.
    """
    with signals.noting(), keeping_remarks(), joined(comm) as world, contextlib.ExitStack() as stack:
        opened = world.on_root(lambda: _open(load, out, resume, world.size, stack))
        config, farm, path = world.broadcast(opened and (*opened[:2], opened[2].path))  # type: ignore[misc]
        folder, stored = opened[2:] if opened else (RunFolder(path), None)
        world.allow_silence(config.checkpoint.patience)
        world.agree(lambda: import_plugins(config.plugins))
        problem = world.agree(lambda: Problem(config, farm))
        session = Session(problem, world, folder, stored)

        def listen() -> progress.Progress:
            resumed = stored.result if stored else None
            progress.log.info("%s", in_short(describe(problem)))
            progress.announce_start(config, world.size, path, resumed)
            return progress.Progress(problem.objectives[0], session.rules, session.archipelago.watch)

        result = session.search(
            listen if world.rank == 0 else None,
            saves_end=True,
            with_tables=with_tables,
            with_counts=True,
            on_work=progress.Work(),
        )
        world.agree(lambda: _finish(session, folder, result) if result else None)
        return session.shared(result)


def search(
    problem: Problem,
    world: World | None = None,
    *,
    folder: Path | None = None,
    resume: bool = False,
    saves_end: bool = False,
    meanwhile: Callable[[], None] = lambda: None,
) -> Result:
    """Search in silence, and return an infeasible result too. The folder only takes checkpoints.

    A checkpoint that is resumed must be of this problem. `meanwhile` is called several times a second.
    """
    world = world or World()
    store = RunFolder(folder) if folder else None
    stored = world.on_root(lambda: store.open() if resume and store and store.has_checkpoint() else None)
    with contextlib.closing(stored) if stored else contextlib.nullcontext():
        problem = copy.copy(problem)
        problem.config = with_demes(problem.config, world.size)
        session = Session(problem, world, store, stored)
    return session.shared(
        session.search(lambda: lambda status: meanwhile(), saves_end, on_work=lambda *_: meanwhile())
    )


def trial(problem: Problem, ranks: int = 1) -> Session:
    """A run's start, with one deme for each entry of `demes`. It refuses what the run would."""
    problem = copy.copy(problem)
    problem.config = with_demes(problem.config, ranks)
    return Session(problem, World(), None, None, most=len(problem.config.demes))


def read_input(
    load: Callable[[], Config],
    folder: RunFolder | None,
    stack: contextlib.ExitStack,
    ranks: int | None = None,
) -> tuple[Config, Farm, "StoredRun | None"]:
    """Of a new run, or of the one that the folder holds, whose checkpoint is open while `stack` lasts."""
    require_hdf5()
    if folder and folder.has_checkpoint():
        stored = stack.enter_context(contextlib.closing(folder.open()))
        run_files(folder.path, stored.result).require()
        return config_to_resume(stored.result, load), stored.result.farm, stored
    config = with_demes(load(), ranks)
    check_entries(config)
    if folder:
        run_files(folder.path, config=config).require()
    return config, load_farm(config), None


def _open(
    load: Callable[[], Config], out: str | Path | None, resume: bool, ranks: int, stack: contextlib.ExitStack
) -> tuple[Config, Farm, RunFolder, "StoredRun | None"]:
    """Claim the folder for as long as `stack` lasts, and read the input and any checkpoint."""
    if resume and out is None:
        raise InputError("--resume needs --out, the folder of the run to continue")
    is_new = out is None or not Path(out).exists()
    folder = RunFolder(new_folder() if out is None else Path(out))
    if not (folder.path / LOCK).exists():  # no run has been here, so a refusal is to leave no lock either
        folder.require_usable(resume)
    if is_new:
        stack.push(lambda kind, *_: _remove_if_refused(folder.path, kind, is_default=out is None))
    folder.require_ours = stack.enter_context(locked(folder.path))
    folder.require_usable(resume)
    with signals.interruptible():
        config, farm, stored = read_input(load, folder, stack, ranks)
    if resume and not stored:
        warn(f"the run in {folder.path} ended before its first checkpoint, so it starts from the beginning")
    return config, farm, folder, stored


def _remove_if_refused(path: Path, error: type[BaseException] | None, is_default: bool) -> None:
    """Bad input leaves no folder behind. A claim in it means that another run was quicker to take it."""
    if error and issubclass(error, InputError | InfeasibleError):
        with contextlib.suppress(OSError):
            if list(path.iterdir()) == [path / LOCK]:
                (path / LOCK).unlink()
                path.rmdir()
                if is_default:
                    path.parent.rmdir()


def _finish(session: Session, folder: RunFolder, result: Result) -> None:
    write_outputs(folder.path, result, session.own_tables)
    progress.announce_end(result)
    if not result.summary["feasible"] and result.summary["stopped_by"] != "signal":
        cause = result.problem.shortfall(result.xy, result.kinds)
        raise InfeasibleError(f"no feasible layout was found. {cause}")
