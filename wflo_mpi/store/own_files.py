"""Writing files. No command replaces or deletes one that it did not write, or that was edited since.

A folder's ledger has a line for each file that a command wrote there: the command, a digest and the name.
Lines are only added, and before their files appear. So neither a kill nor a second writer disowns a file.
"""

import contextlib
import glob
import hashlib
import logging
import os
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from wflo_mpi.errors import InputError

LEDGER = ".wflo-mpi-files"
PARTIAL = f".{'[0-9a-f]' * 12}.partial"  # how the name of what is being written ends, as a pattern
LAST = "summary.json"  # whoever waits for it finds the rest


@dataclass(frozen=True)
class OwnFiles:
    """The files of one command in one folder."""

    folder: Path
    command: str
    patterns: Sequence[str]  # of all that it may write there, as for `Path.glob`
    # Whether a release without ledgers wrote here. Its files cannot be told from a user's, so they are kept.
    unrecorded: bool = False
    among: Sequence[str] = ()  # further patterns, which a user's files may match too

    def require(self) -> None:
        """Call this before any work. It touches nothing."""
        folder = self.folder.absolute()
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            cause = "is not writable" if nearest.is_dir() else "is no folder"
            raise InputError(f"{self.folder}: cannot write here, as {nearest} {cause}; choose another --out")
        ledger = self._ledger()
        self._refuse_others(self._present(ledger), ledger)

    @contextlib.contextmanager
    def writing(self) -> Iterator[Path]:
        """Gives an empty folder. What is written there takes the place of all the command's earlier files."""
        draft = _partial(self.folder / self.command)
        try:
            draft.mkdir(parents=True)
            yield draft
            self._take(draft)
        except OSError as error:
            name = str(error.filename or draft).replace(str(draft), str(self.folder))
            raise OSError(error.errno, error.strerror or str(error), name) from error
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _take(self, draft: Path) -> None:
        new = {str(path.relative_to(draft)): _digest(path) for path in draft.rglob("*") if path.is_file()}
        ledger = self._ledger()
        present, replaced = (
            self._present(ledger),
            [name for name in new if os.path.lexists(self.folder / name)],
        )
        self._refuse_others(replaced, ledger)
        if self.unrecorded:
            unknown = [name for name in {*present, *replaced} if name not in ledger]
            self._set_aside([name for name in unknown if new.get(name) != _digest(self.folder / name)])
        with (self.folder / LEDGER).open("ab") as file:
            lines = "".join(f"\n{self.command} {digest} {name}" for name, digest in new.items())
            file.write(os.fsencode(lines))
        _flush(self.folder / LEDGER)
        for name in present:
            if name not in new and _digest(self.folder / name) in ledger.get(name, ()):
                (self.folder / name).unlink(missing_ok=True)
        for name in sorted(new, key=LAST.__eq__):
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            _flush(draft / name)
            (draft / name).replace(self.folder / name)

    def _present(self, ledger: dict[str, set[str]]) -> list[str]:
        def matches(patterns: Sequence[str]) -> set[str]:
            return {str(path.relative_to(self.folder)) for one in patterns for path in self.folder.glob(one)}

        return sorted(matches(self.patterns) | (matches(self.among) & ledger.keys()))

    def _ledger(self) -> dict[str, set[str]]:
        """By name, the digests of all that this command has written."""
        written: dict[str, set[str]] = {}
        with contextlib.suppress(FileNotFoundError):
            for line in os.fsdecode((self.folder / LEDGER).read_bytes()).splitlines():
                match line.split(" ", 2):
                    case [self.command, digest, name]:
                        written.setdefault(name, set()).add(digest)
        return written

    def _refuse_others(self, names: list[str], ledger: dict[str, set[str]]) -> None:
        for name in names:
            path = self.folder / name
            if _digest(path) in ledger.get(name, ()) or (self.unrecorded and name not in ledger):
                continue
            if _digest(path) in self._ledger().get(name, ()):  # another task of an array has just written it
                continue
            cause = "has been edited since" if name in ledger else "is no file that"
            raise InputError(
                f"{path} {cause} `{self.command}` wrote{' it' * (name in ledger)}, so it is left as it is. "
                "Move it away, or write elsewhere"
            )

    def _set_aside(self, names: list[str]) -> None:
        kept = self.folder / f"earlier-{self.command}-{os.urandom(3).hex()}"
        for name in names:
            (kept / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).rename(kept / name)
        if names:
            logging.getLogger("wflo_mpi").info("The files of an earlier release are kept in %s", kept)


def own_file(path: Path, command: str) -> OwnFiles:
    """A single file. Write it under `path.name`."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    return OwnFiles(path.parent, command, [glob.escape(path.name)])


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """For the store's own state. Gives a path to write to, which takes the place of `path` once on disk."""
    partial = _partial(path)
    try:
        yield partial
        _flush(partial)
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
    with contextlib.suppress(OSError):  # some file systems cannot do this for a folder
        _flush(path.parent)


def _partial(path: Path) -> Path:
    return path.with_name(f"{path.name}.{os.urandom(6).hex()}.partial")  # two writers never share one


def _digest(path: Path) -> str | None:
    """None for a link, a folder or a device, which no command writes."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
