"""A study as plain data: enough to report on it without its input files, and to notice that it changed."""

import dataclasses
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wflo_mpi import __version__
from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError
from wflo_mpi.farm.farm import Farm
from wflo_mpi.store.changes import comparable_data, config_differences
from wflo_mpi.study.plan import Study, Variant, as_text
from wflo_mpi.study.record import Measure
from wflo_mpi.study.settings import StudySettings

FORMAT_VERSION = 1


def manifest_of(study: Study, farms: list[Farm], measure: Measure) -> dict[str, Any]:
    digests = {id(farm): _digest(farm) for farm in set(farms)}
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "name": study.name,
        "settings": study.settings.model_dump(mode="json"),
        "measure": dataclasses.asdict(measure),
        "variants": [
            {
                "name": variant.name,
                "keys": variant.keys,
                "config": variant.config.model_dump(mode="json"),
                "inputs": digests[id(farm)],
            }
            for variant, farm in zip(study.variants, farms, strict=True)
        ],
    }


def study_in(manifest: dict[str, Any]) -> tuple[Study, Measure]:
    variants = [
        Variant(v["name"], v["keys"], Config.model_validate(v["config"])) for v in manifest["variants"]
    ]
    study = Study(manifest["name"], StudySettings.model_validate(manifest["settings"]), variants)
    return study, Measure(**manifest["measure"])


def check_unchanged(stored: dict[str, Any], given: dict[str, Any], folder: Path) -> None:
    for difference in _differences(stored, given):
        raise InputError(
            f"{folder} holds a different study: {difference}. A resume may change only test, reference and "
            "target; undo the change, or choose another --out folder"
        )


def _differences(stored: dict[str, Any], given: dict[str, Any]) -> Iterator[str]:
    for key in ("seeds", "scaling", "takeover"):
        if stored["settings"][key] != given["settings"][key]:
            yield f"{key} was {as_text(stored['settings'][key])} and is now {as_text(given['settings'][key])}"
    old_names, new_names = ([variant["name"] for variant in m["variants"]] for m in (stored, given))
    if old_names != new_names:
        yield f"its variants were {'; '.join(old_names)} and are now {'; '.join(new_names)}"
    for old, new in zip(stored["variants"], given["variants"], strict=True):
        before, after = (Config.model_validate(one["config"] | {"seed": 0}) for one in (old, new))
        for change in config_differences(before, after):
            yield f"in {new['name']}, {change}"
        if before.stop != after.stop:
            was, now = (as_text(config.stop.model_dump(exclude_none=True)) for config in (before, after))
            yield f"in {new['name']}, stop was {was} and is now {now}"
        if old["inputs"] != new["inputs"]:
            yield f"the data in the input files of {new['name']} has changed"


def _digest(farm: Farm) -> str:
    digest = hashlib.sha256()
    for key, value in comparable_data(farm).items():
        if isinstance(value, np.ndarray | float):
            # To 30 bits, since another processor may round the last digit of a fit differently.
            mantissa, exponent = np.frexp(np.asarray(value, float))
            value = hashlib.sha256(np.ldexp(np.round(mantissa * 2**30), exponent).tobytes()).hexdigest()
        digest.update(ascii((key, value)).encode())
    return digest.hexdigest()
