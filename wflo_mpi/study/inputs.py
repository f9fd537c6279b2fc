"""Reading the input data of every variant, and trying each, before any run starts."""

import contextlib
import dataclasses
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wflo_mpi.config.farm import load_farm
from wflo_mpi.errors import InfeasibleError, InputError, warn
from wflo_mpi.farm.farm import Farm
from wflo_mpi.islands.run import trial
from wflo_mpi.plots.wording import counted
from wflo_mpi.problem.problem import Problem
from wflo_mpi.store.folder import require_hdf5
from wflo_mpi.store.resuming import SEARCH_KEYS
from wflo_mpi.study.comparison import too_few_seeds
from wflo_mpi.study.folder import holds_study, read_manifest, require_usable
from wflo_mpi.study.loading import Source, load_study
from wflo_mpi.study.manifest import manifest_of
from wflo_mpi.study.plan import Study, Variant
from wflo_mpi.study.recording import measure_of
from wflo_mpi.study.resuming import resumed_study
from wflo_mpi.study.variants import with_fitting_interval


class Prepared(NamedTuple):
    study: Study
    manifest: dict[str, Any]
    problems: dict[int, Problem]  # by variant


def prepare(source: Source, folder: Path | None, resume: bool) -> Prepared:
    """All that can refuse a study before its runs. `submit` calls this too. Nothing is written."""
    require_hdf5()
    if folder:
        require_usable(folder, resume)
    if folder and holds_study(folder):
        manifest = read_manifest(folder)
        study, farms = resumed_study(source, folder, manifest)
        settings = {"settings": study.settings.model_dump(mode="json")}
        return Prepared(study, manifest | settings, try_variants(study, farms, is_new=False))
    study = load_study(source)
    farms = load_farms(study)
    problems = try_variants(study, farms, is_new=True)
    variants = [
        dataclasses.replace(one, config=problems[index].config) for index, one in enumerate(study.variants)
    ]
    study = dataclasses.replace(study, variants=variants)
    return Prepared(study, manifest_of(study, farms, measure_of(problems[0])), problems)


def load_farms(study: Study) -> dict[int, Farm]:
    """One for each variant. Variants that differ only in their search share it."""
    loaded: dict[str, Farm] = {}
    farms = {}
    for index, variant in enumerate(study.variants):
        key = variant.config.model_dump_json(exclude=SEARCH_KEYS)
        if key not in loaded:
            with _naming(variant):
                loaded[key] = load_farm(variant.config)
        farms[index] = loaded[key]
    return farms


def try_variants(study: Study, farms: dict[int, Farm], is_new: bool) -> dict[int, Problem]:
    """Starting a run finds what the schema cannot, and loads its kernels once for all workers."""
    logging.getLogger("wflo_mpi").info("Study %s: checking %s", study.name, counted(len(farms), "variant"))
    for caution in too_few_seeds(study):
        warn(caution)
    problems, references = {}, []
    for index, farm in farms.items():
        variant = study.variants[index]
        with _naming(variant):
            problems[index] = problem = Problem(variant.config, farm)
            session = trial(problem)
            if is_new:
                problem.config = with_fitting_interval(variant, session.archipelago)
        if session.rules.front:
            references.append(session.rules.front.reference)
            if not np.array_equal(references[0], references[-1]):
                raise InputError(
                    f"the variants {study.variants[0].name} and {variant.name} measure hypervolume from "
                    "different points; give pareto.reference in the study's `set`"
                )
    return problems


@contextlib.contextmanager
def _naming(variant: Variant) -> Iterator[None]:
    try:
        yield
    except (InputError, InfeasibleError) as error:
        raise type(error)(f"variant {variant.name}: {error}") from error
