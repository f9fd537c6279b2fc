"""Whether a config still describes a stored run. One that goes on always does so on its stored input."""

import contextlib
import json
import os
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.layers import converting_with
from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError, first_few, hushed, kept_remarks, warn
from wflo_mpi.farm.farm import Farm
from wflo_mpi.store.farm_data import flatten, leaves
from wflo_mpi.store.result import Result
from wflo_mpi.store.version_2 import is_no_change

Loaded = TypeVar("Loaded")

MAY_CHANGE = {"stop", "checkpoint", "plugins"}
SEARCH_KEYS = {"seed", "stop", "checkpoint", "islands", "demes"}  # they have no bearing on the farm


def config_to_resume(saved: Result, load: Callable[[], Config]) -> Config:
    """The stored config, with the given one's keys of `MAY_CHANGE`. Any other change is refused."""
    is_older = saved._is_older

    def differences(config: Config) -> list[str]:
        return config_differences(saved.config, with_demes(config, saved.config.islands.demes), is_older)

    with hushed():  # remarks would tell of a reading that this run does not use
        given, doubt = loaded_beside(saved.config, load, differences, is_older)
        changes = differences(given)
        if not changes:
            changes, unread = input_changes(saved.config, given, saved.farm, is_older)
    if changes:
        raise InputError(
            f"cannot resume {saved.folder}: {first_few(changes)}. Only `stop` and `checkpoint` may change on "
            "a resume; for anything else, start a new run in another folder"
        )
    kept_remarks().notes.update(saved.provenance.get("inputs", {}))
    kept_remarks().warnings.extend(saved.provenance.get("warnings", []))
    warn_of_stored_input(saved.folder, doubt or unread)
    return saved.config.model_copy(update={key: getattr(given, key) for key in (*MAY_CHANGE, "evaluator")})


def warn_of_stored_input(folder: Path | None, doubt: str) -> None:
    if doubt:
        warn(f"{folder} goes on with the input that it stored. A new start would {doubt}")


def with_demes(config: Config, default: int | None) -> Config:
    islands = config.islands.model_copy(update={"demes": config.islands.demes or default})
    return config.model_copy(update={"islands": islands})


def loaded_beside(
    stored: Config, load: Callable[[], Loaded], differences: Callable[[Loaded], list[str]], is_older: bool
) -> tuple[Loaded, str]:
    """A config or a study. If the stored config had to stand in for a file, also what a new start would do.

    It stands in for a file that is gone, and for a windIO or WindFLO file that is no longer converted alike.
    Its plugins are left out, since a stored run must not choose the code that is imported.
    """

    def stand_in(path: Path) -> dict[str, Any]:
        if path.exists():
            return stored.model_dump(mode="json", exclude={*SEARCH_KEYS, "plugins"}, exclude_defaults=True)
        return stored.model_dump(mode="json", exclude={"plugins"}, exclude_none=True)

    try:
        loaded = load()
    except InputError as error:
        with converting_with(stand_in):
            return load(), f"be refused: {error}"
    if is_older and (found := differences(loaded)):
        with contextlib.suppress(InputError), converting_with(stand_in):
            if not differences(again := load()):
                return again, f"differ: {found[0]}"
    return loaded, ""


def config_differences(stored: Config, given: Config, is_older: bool = False) -> list[str]:
    """Files count by their data, so their names are left out."""
    old, new = _settings(stored), _settings(given)
    stated = {key for key, value in _settings(given, exclude_unset=True).items() if value is not None}
    return [
        f"{key} was {_shown(old.get(key))} and is now {_shown(new.get(key))}"
        for key in old | new
        if old.get(key) != new.get(key)
        and not key.endswith((".file", "evaluator.calls"))
        and not (is_older and is_no_change(key, old, key in stated))
    ]


def input_changes(stored: Config, given: Config, farm: Farm, is_older: bool) -> tuple[list[str], str]:
    """What the user has changed in the input files, or else what a new start would make of them.

    Where files cannot be read, or another release read them, only their names can tell of a change.
    """
    try:
        parts = changed_parts(farm, load_farm(given), is_older)
    except InputError as error:
        doubt = f"be refused: {error}"
    else:
        if not (parts and is_older):
            return [f"the input data for {part} has changed" for part in parts], ""
        doubt = f"read {', '.join(parts)} differently"
    old, new = dict(_file_names(stored)), dict(_file_names(given))
    renamed = [key for key in old | new if old.get(key) != new.get(key)]
    return [f"{key} was {_shown(old.get(key))} and is now {_shown(new.get(key))}" for key in renamed], doubt


def changed_parts(stored: Farm, given: Farm, is_older: bool = False) -> list[str]:
    old, new = comparable_data(*flatten(stored)), comparable_data(*flatten(given))
    keys = [key for key in old | new if old.get(key) is not None or not is_older]  # it may not have had them
    changed = [key for key in keys if not _same(old.get(key), new.get(key))]
    return list(dict.fromkeys(".".join(key.split(".")[:2]).removesuffix(".kind") for key in changed))


def comparable_data(outline: Any, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """Without names, which may come from a file's, and the buildable area, which follows from the rest."""
    return {
        key.removesuffix(".path"): arrays[value] if key.endswith(".path") else value
        for key, value in leaves(outline)
        if not key.endswith((".name", ".names")) and not key.startswith("site.buildable")
    }


def _settings(config: Config, exclude_unset: bool = False) -> dict[str, Any]:
    return dict(leaves(config.model_dump(mode="json", exclude=MAY_CHANGE, exclude_unset=exclude_unset)))


def _file_names(config: Config) -> Iterator[tuple[str, str]]:
    for key, value in _settings(config).items():
        if key.endswith(".file") and value:
            yield key, ", ".join(map(os.path.basename, np.atleast_1d(value)))


def _shown(value: Any) -> str:
    return "not set" if value is None else textwrap.shorten(json.dumps(value), 60, placeholder=" ...")


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, np.ndarray | float) and isinstance(new, np.ndarray | float):
        # Another processor may round the last digit of a fit differently.
        return np.shape(old) == np.shape(new) and np.allclose(old, new, rtol=1e-13, atol=0, equal_nan=True)
    return type(old) is type(new) and old == new
