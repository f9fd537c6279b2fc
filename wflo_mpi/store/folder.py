"""A run's folder: who may use it, and its two checkpoints."""

import contextlib
import functools
import io
import itertools
import os
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError, warn
from wflo_mpi.problem.gains import gain_figures
from wflo_mpi.store.answers import ANSWERS
from wflo_mpi.store.lock import LOCK
from wflo_mpi.store.outputs import EVALUATION, for_json, run_files
from wflo_mpi.store.own_files import replacing
from wflo_mpi.store.records import HISTORY, RunState
from wflo_mpi.store.result import Result

if TYPE_CHECKING:  # only rank 0 needs h5py
    from wflo_mpi.store.checkpoint import StoredRun, Writer

NEWEST, PREVIOUS = "checkpoint.h5", "checkpoint.previous.h5"
STUDY = "study.json"


def new_folder(name: str = "run") -> Path:
    """Create a folder under `runs` that no other run has, even one that starts in the same second."""
    stamp = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    for number in itertools.count(1):
        path = Path("runs", stamp if number == 1 else f"{stamp}-{number}")
        try:
            path.mkdir(parents=True)
        except OSError as error:
            if not os.path.lexists(path):
                raise InputError(f"{path}: cannot write here ({error.strerror}); give --out") from error
        else:
            break
    return path


@functools.cache
def require_hdf5() -> None:
    """Try the library now: a broken one would otherwise show at the first checkpoint, or at the end."""
    try:
        import h5py

        with h5py.File(io.BytesIO(), "w") as file:
            file["text"], file["table"] = np.bytes_("{}"), np.zeros(1, HISTORY)
            file.attrs["rows"] = len(file["table"][...])
    except Exception as error:  # a build for another NumPy raises ValueError or AttributeError
        raise InputError(
            f"h5py, which checkpoints need, does not work ({type(error).__name__}: {error}). "
            "Install it again with: pip install --upgrade --force-reinstall h5py"
        ) from error


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.require_ours: Callable[[], None] = lambda: None  # from the lock, if one is held
        self._newest_is_good = False

    def has_checkpoint(self) -> bool:
        return any((self.path / name).exists() for name in (NEWEST, PREVIOUS))

    def require_usable(self, resume: bool) -> None:
        if self.has_checkpoint():
            if resume:
                return
            raise InputError(
                f"{self.path} already holds {NEWEST}; add --resume to continue that run, or choose another "
                "--out"
            )
        if resume and not (self.path / LOCK).exists():  # most likely a misspelt name
            raise InputError(
                f"{self.path}: there is no {NEWEST} to resume from; check --out, or leave out --resume"
            )
        for name in (name for name in (STUDY, ANSWERS, "summary.json") if (self.path / name).exists()):
            raise InputError(f"{self.path} already holds {name}; choose another --out")
        run_files(self.path).require()

    def read(self) -> tuple[Result, RunState]:
        """All of the newest checkpoint that is whole."""
        with contextlib.closing(self.open()) as stored:
            return stored.whole_result(), stored.whole_state()

    def open(self) -> "StoredRun":
        """The newest checkpoint that is whole."""
        if not self.has_checkpoint():
            raise InputError(f"{self.path}: there is no {NEWEST} here; give the folder of a run that has one")
        require_hdf5()
        from wflo_mpi.store.checkpoint import DamagedError, StoredRun

        faults: list[str] = []
        for path in (self.path / NEWEST, self.path / PREVIOUS):
            try:
                stored = StoredRun(path)
            except DamagedError as error:
                faults.append(f"{path} is damaged: {error}")
            except OSError as error:
                faults.append(f"{path} cannot be read: {error.strerror}")
            else:
                if faults:
                    generation = stored.result.summary["generations"]
                    warn(f"{faults[0]}. Using the previous checkpoint, from generation {generation:,}")
                self._newest_is_good = not faults
                return stored
        raise InputError(f"{'; '.join(faults)}. Restore a copy, or start a new run in another folder")

    @contextlib.contextmanager
    def writing(self, config: Config, is_later: bool = True) -> Iterator["Writer"]:
        """What the writer has finished becomes the newest checkpoint. A later state keeps the one before."""
        from wflo_mpi.store.checkpoint import Writer

        try:
            with replacing(self.path / NEWEST) as partial:
                with contextlib.closing(Writer(partial, config)) as writer:
                    yield writer
                self.require_ours()
                if is_later and self._newest_is_good:  # a damaged one must not push out the last good one
                    self._keep_previous()
        except OSError:
            self.require_ours()  # a run that takes over removes our partial file
            raise
        self._newest_is_good = True

    def _keep_previous(self) -> None:
        """By a link or a copy, so that there is no moment without a checkpoint.h5."""
        if not (self.path / NEWEST).exists():
            return
        with replacing(self.path / PREVIOUS) as partial:
            try:
                os.link(self.path / NEWEST, partial)
            except OSError:
                shutil.copyfile(self.path / NEWEST, partial)


def load_result(folder: str | Path) -> Result:
    """Read a run's folder. For a running or killed run, this is the result at its last checkpoint.

    Parameters
    ----------
    folder
        The folder of a run, or of `evaluate --out`.
    """
    if not (run := RunFolder(Path(folder))).has_checkpoint():
        return _evaluated(run.path / EVALUATION)
    with contextlib.closing(run.open()) as stored:
        result = stored.whole_result()
    if result.summary["feasible"] is None:  # a checkpoint does not wait for exact evaluations
        with contextlib.suppress(InputError):  # its objective or wake model is not registered here
            figures = result.evaluation.summary() | gain_figures(result.problem, result.xy, result.kinds)
            result.summary.update(for_json(figures))
    return result


def _evaluated(path: Path) -> Result:
    if not path.exists():
        raise InputError(
            f"{path.parent}: there is no {NEWEST} here, and no {EVALUATION}; give the folder of a run, or "
            "one that `evaluate --out` of this release wrote"
        )
    require_hdf5()
    from wflo_mpi.store.checkpoint import DamagedError, StoredRun

    try:
        with contextlib.closing(StoredRun(path)) as stored:
            return stored.result
    except DamagedError as error:
        raise InputError(
            f"{path} is damaged: {error}. Evaluate the layout again, into another folder"
        ) from error
