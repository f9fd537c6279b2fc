"""A study's folder. Every file appears whole or not at all, so array tasks can share it without a lock."""

import contextlib
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wflo_mpi.errors import InputError, warn
from wflo_mpi.farm.farm import Farm
from wflo_mpi.store.folder import NEWEST, PREVIOUS, STUDY
from wflo_mpi.store.outputs import report_files
from wflo_mpi.store.own_files import OwnFiles, replacing
from wflo_mpi.store.records import FORMAT_VERSION
from wflo_mpi.study.plan import Run
from wflo_mpi.study.record import Record

MANIFEST, INPUTS, RECORDS, CHECKPOINTS = STUDY, "inputs", "records", "checkpoints"
TABLES = ("runs.csv", "variants.csv", "comparison.csv", "scaling.csv", "speedup.csv")


def holds_study(folder: Path) -> bool:
    return (folder / MANIFEST).is_file()


def require_usable(folder: Path, resume: bool) -> None:
    # In this order: another task may be starting, and it writes the manifest first.
    found = [name for name in (NEWEST, "summary.json", RECORDS, CHECKPOINTS) if (folder / name).exists()]
    if found and not holds_study(folder):
        raise InputError(f"{folder} holds other results ({found[0]}); choose another --out folder")
    if holds_study(folder) and not resume:
        raise _taken(folder)
    for files in published_files(folder):
        files.require()


def published_files(folder: Path) -> tuple[OwnFiles, OwnFiles]:
    """The tables and the page, which `study` and `report` both write."""
    unrecorded = holds_study(folder) and read_manifest(folder)["format_version"] < 3
    return (
        OwnFiles(folder, "study", (*TABLES, "layouts/variant[0-9]*.csv"), unrecorded),
        report_files(folder, unrecorded),
    )


def open_folder(folder: Path, manifest: dict[str, Any], farms: dict[int, Farm], resume: bool) -> None:
    """Store the study and its input. A resumed one may have a new test, reference or target."""
    import h5py

    from wflo_mpi.store.checkpoint import write_farm

    try:
        (folder / INPUTS).mkdir(parents=True, exist_ok=True)
        for variant, farm in farms.items():
            if not (path := input_path(folder, manifest, variant)).exists():
                with replacing(path) as partial, partial.open("w+b") as raw, h5py.File(raw, "w") as file:
                    write_farm(file, farm)
        is_new = _create(folder / MANIFEST, manifest)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be the output folder ({error.strerror}); choose another"
        ) from error
    if not is_new:
        stored = read_manifest(folder)
        if not resume or stored["variants"] != json.loads(json.dumps(manifest["variants"])):
            raise _taken(folder)  # another study has begun here in the meantime
        if stored["settings"] != manifest["settings"]:
            _replace(folder / MANIFEST, manifest)
    (folder / RECORDS).mkdir(exist_ok=True)


def input_path(folder: Path, manifest: dict[str, Any], variant: int) -> Path:
    """Variants with the same data share it."""
    return folder / INPUTS / f"{manifest['variants'][variant]['inputs'][:16]}.h5"


def _taken(folder: Path) -> InputError:
    return InputError(f"{folder} already holds a study; add --resume, or choose another --out folder")


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        version = manifest["format_version"]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder / MANIFEST} is damaged ({error}); start again in another folder"
        ) from error
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{folder / MANIFEST} has format version {version}; this program reads up to {FORMAT_VERSION}"
        )
    return manifest


def write_record(folder: Path, run: Run, record: Record) -> None:
    _replace(record_path(folder, run), vars(record))


def discard_checkpoints(folder: Path, name: str, but_newest: bool = False) -> None:
    """Those of the run with this name."""
    if but_newest:
        (folder / CHECKPOINTS / name / PREVIOUS).unlink(missing_ok=True)
    else:
        shutil.rmtree(folder / CHECKPOINTS / name, ignore_errors=True)


def finished(folder: Path, runs: list[Run]) -> list[Run]:
    names = set(os.listdir(folder / RECORDS)) if (folder / RECORDS).is_dir() else set()
    return [run for run in runs if record_path(folder, run).name in names]


def read_records(folder: Path, runs: list[Run]) -> dict[Run, Record]:
    """Of those runs that have finished. A record can be cut short if its machine loses power."""
    records = {}
    for run in finished(folder, runs):
        path = record_path(folder, run)
        try:
            records[run] = Record(**json.loads(path.read_bytes()))
        except (ValueError, TypeError):
            warn(f"{path} is damaged, so its run counts as not finished")
    return records


def record_path(folder: Path, run: Run) -> Path:
    return folder / RECORDS / f"{run.name}.json"


@contextlib.contextmanager
def _draft(path: Path, data: Any) -> Iterator[Path]:
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_text(json.dumps(data), encoding="ascii")
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def _replace(path: Path, data: Any) -> None:
    with _draft(path, data) as draft:
        draft.replace(path)


def _create(path: Path, data: Any) -> bool:
    """Of several processes that try at once, one succeeds."""
    with _draft(path, data) as draft:
        try:
            os.link(draft, path)
        except OSError:  # it exists, or the file system has no hard links
            if path.exists():
                return False
            draft.replace(path)
    return True
