"""Warnings of operator settings that have no effect. They need only the config, so `check` gives them too."""

from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.operators import MutationSettings, SelectionSettings
from wflo_mpi.errors import warn

METHOD_OF_KEY = dict.fromkeys(("size", "final_size", "ramp_generations"), "tournament") | {
    "share": "truncation"
}


def warn_of_unused_operators(config: Config) -> None:
    genome = config.layout.genome
    for entry in config.demes:
        selection, mutation = getattr(entry, "selection", None), getattr(entry, "mutation", None)
        if entry.algorithm == "memetic" and genome == "lattice" and (selection or mutation):
            warn("demes: selection and mutation are not used by memetic on the lattice genome")
        # A registered algorithm may have keys of these names, with a meaning of its own.
        if isinstance(selection, SelectionSettings):
            _selection(selection)
        if isinstance(mutation, MutationSettings):
            _mutation(mutation, genome)


def _selection(settings: SelectionSettings) -> None:
    for key, method in METHOD_OF_KEY.items():
        if settings.method != method and getattr(settings, key) != getattr(SelectionSettings(), key):
            warn(f"demes: selection.{key} is not used by {settings.method}; it belongs to {method}")


def _mutation(settings: MutationSettings, genome: str) -> None:
    steps = genome == "continuous" and settings.method in (None, "gaussian")
    if not steps and settings.step != MutationSettings().step:
        warn("demes: mutation.step is not used; only a gaussian mutation of coordinates has a step")
