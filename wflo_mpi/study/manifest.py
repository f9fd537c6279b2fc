"""A study as plain data: enough to report on it without its input files, and to notice that it changed."""

import dataclasses
import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from wflo_mpi import __version__
from wflo_mpi.config.schema.config import Config
from wflo_mpi.farm.farm import Farm
from wflo_mpi.store import version_2
from wflo_mpi.store.farm_data import flatten
from wflo_mpi.store.records import FORMAT_VERSION
from wflo_mpi.store.resuming import comparable_data, config_differences
from wflo_mpi.study.plan import Study, Variant, as_text, with_islands
from wflo_mpi.study.record import Measure
from wflo_mpi.study.settings import StudySettings


def manifest_of(study: Study, farms: dict[int, Farm], measure: Measure) -> dict[str, Any]:
    digests = {id(farm): input_digest(*flatten(farm)) for farm in farms.values()}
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
            for variant, farm in zip(study.variants, farms.values(), strict=True)
        ],
    }


def study_in(manifest: dict[str, Any]) -> tuple[Study, Measure]:
    migrated = version_2.config if manifest["format_version"] < 3 else dict
    variants = [
        Variant(v["name"], v["keys"], Config.model_validate(migrated(v["config"])))
        for v in manifest["variants"]
    ]
    study = Study(manifest["name"], StudySettings.model_validate(manifest["settings"]), variants)
    return study, Measure(**manifest["measure"])


def differences(stored: Study, given: Study, is_older: bool) -> Iterator[str]:
    """Other than in the input data."""
    settings = [one.settings.model_dump(mode="json") for one in (stored, given)]
    for key in ("seeds", "scaling", "takeover"):
        if settings[0][key] != settings[1][key]:
            yield f"{key} was {as_text(settings[0][key])} and is now {as_text(settings[1][key])}"
    if len(stored.variants) != len(given.variants) or list(settings[0]["variants"]) != list(
        settings[1]["variants"]
    ):
        old_names, new_names = (
            "; ".join(variant.name for variant in one.variants) for one in (stored, given)
        )
        yield f"its variants were {old_names} and are now {new_names}"
    for old, new in zip(stored.variants, given.variants, strict=False):
        before, after = (one.config.model_copy(update={"seed": 0}) for one in (old, new))
        if not new.has_own_interval:  # the study may have shortened it to fit the budget
            after = with_islands(after, interval=min(before.islands.interval, after.islands.interval))
        for change in config_differences(before, after, is_older):
            yield f"in {new.name}, {change}"
        if before.stop != after.stop:
            was, now = (as_text(config.stop.model_dump(exclude_none=True)) for config in (before, after))
            yield f"in {new.name}, stop was {was} and is now {now}"


def input_digest(outline: Any, arrays: dict[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for key, value in comparable_data(outline, arrays).items():
        if isinstance(value, np.ndarray | float):
            # To 30 bits, since another processor may round the last digit of a fit differently.
            mantissa, exponent = np.frexp(np.asarray(value, float))
            value = hashlib.sha256(np.ldexp(np.round(mantissa * 2**30), exponent).tobytes()).hexdigest()
        digest.update(ascii((key, value)).encode())
    return digest.hexdigest()
