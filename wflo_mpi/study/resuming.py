"""A stored study, with its stored input, once a study file is seen to describe it still."""

import contextlib
import dataclasses
from pathlib import Path
from typing import Any

from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.messages import validated
from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError, hushed
from wflo_mpi.farm.farm import Farm
from wflo_mpi.store import version_1, version_2
from wflo_mpi.store.farm_data import flatten, rebuild
from wflo_mpi.store.folder import RunFolder
from wflo_mpi.store.records import THIS_RELEASE
from wflo_mpi.store.resuming import SEARCH_KEYS, input_changes, loaded_beside, warn_of_stored_input
from wflo_mpi.study.folder import CHECKPOINTS, input_path, read_records
from wflo_mpi.study.loading import Source, is_bundled, load_study
from wflo_mpi.study.manifest import differences, input_digest, study_in
from wflo_mpi.study.plan import Study


def resumed_study(source: Source, folder: Path, manifest: dict[str, Any]) -> tuple[Study, dict[int, Farm]]:
    """With the farms by variant; one that has finished may lack its own. Nothing is written."""
    begun = study_in(manifest)[0]
    is_older = {"wflo-mpi": manifest["version"], "format": manifest["format_version"]} != THIS_RELEASE
    with hushed():
        given, doubt = loaded_beside(
            begun.variants[0].config,
            lambda: (
                _as_bundled_then(begun, source) if is_older and is_bundled(source) else load_study(source)
            ),
            lambda study: list(differences(begun, study, is_older)),
            is_older,
        )
        for difference in differences(begun, given, is_older):
            raise _changed(folder, difference)
        done = read_records(folder, begun.runs)
        unfinished = {run.variant for run in begun.runs if run not in done}
        farms, variants, known = {}, [], dict[str, Farm]()
        for index, (old, new) in enumerate(zip(begun.variants, given.variants, strict=True)):
            key = new.config.model_dump_json(exclude=SEARCH_KEYS)
            if key not in known and (farm := _stored_farm(folder, manifest, begun, index)):
                changes, unread = input_changes(old.config, new.config, farm, is_older)
                if changes:
                    raise _changed(folder, f"in the input files of {old.name}, {changes[0]}")
                known[key], doubt = farm, doubt or unread
            if key not in known and index in unfinished:
                known[key] = _read_again(folder, manifest, index, _with_files(old.config, new.config))
            if key in known:
                farms[index] = known[key]
            renewed = {"checkpoint": new.config.checkpoint, "plugins": new.config.plugins}
            config = old.config.model_copy(update=renewed)
            variants.append(dataclasses.replace(old, config=config))
    warn_of_stored_input(folder, doubt)
    return dataclasses.replace(given, variants=variants), farms


def _as_bundled_then(begun: Study, source: Source) -> Study:
    """A release's changes to a bundled study are not the user's. Today's tells only where the files are."""
    today = load_study(source)
    if today.name != begun.name:
        return today
    configs = {variant.name: variant.config for variant in today.variants}
    variants = []
    for old in begun.variants:
        config = _with_files(old.config, configs.get(old.name, today.variants[0].config))
        config["plugins"] = []  # a stored study must not choose the code that is imported
        variants.append(dataclasses.replace(old, config=validated(Config, config, str(source))))
    return dataclasses.replace(begun, variants=variants)


def _changed(folder: Path, difference: str) -> InputError:
    return InputError(
        f"{folder} holds a different study: {difference}. A resume may change only test, reference, "
        "target and keep_checkpoints; undo the change, or choose another --out folder"
    )


def _stored_farm(folder: Path, manifest: dict[str, Any], study: Study, variant: int) -> Farm | None:
    """Before format 3, only the checkpoints of unfinished runs held it."""
    import h5py

    from wflo_mpi.store.checkpoint import read_farm

    path = input_path(folder, manifest, variant)
    with contextlib.suppress(OSError), path.open("rb") as raw, h5py.File(raw) as file:
        return read_farm(file)
    begun = {checkpoints.name for checkpoints in folder.glob(f"{CHECKPOINTS}/*")}
    for run in study.runs:
        if run.name in begun and input_path(folder, manifest, run.variant) == path:
            checkpoints = RunFolder(folder / CHECKPOINTS / run.name)
            with contextlib.suppress(InputError), contextlib.closing(checkpoints.open()) as stored:
                return stored.result.farm
    return None


def _read_again(folder: Path, manifest: dict[str, Any], variant: int, config: dict[str, Any]) -> Farm:
    """The files must give the data that the finished runs had, or the runs would not compare."""
    fields = {1: version_1.FIELDS, 2: version_2.FIELDS}.get(manifest["format_version"], {})

    def as_then(part: Any) -> Any:
        if isinstance(part, list):
            return [as_then(item) for item in part]
        if isinstance(part, dict) and part["kind"] in fields:
            return {name: as_then(part[name]) for name in ("kind", *fields[part["kind"]].split())}
        return part

    causes = []
    for reading in version_2.readings(config) if fields else [config]:
        try:
            outline, arrays = flatten(load_farm(validated(Config, reading, str(folder))))
        except InputError as error:
            causes.append(f"its input is now refused: {error}")
            continue
        if input_digest(as_then(outline), arrays) == manifest["variants"][variant]["inputs"]:
            return rebuild(as_then(outline), arrays)
        causes.append("its input files now give other data")
    raise InputError(
        f"{folder} holds no copy of its input, and {causes[0]}. `wflo-mpi report {folder}` compares the runs "
        "that have finished; for the rest, start anew in another folder"
    )


def _with_files(stored: Config, given: Config) -> dict[str, Any]:
    """The study may have moved."""

    def merged(old: Any, new: Any) -> Any:
        if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
            return list(map(merged, old, new))
        if isinstance(old, dict) and isinstance(new, dict):
            return {key: new.get(key) if key == "file" else merged(old[key], new.get(key)) for key in old}
        return old

    return merged(stored.model_dump(mode="json"), given.model_dump(mode="json"))
