"""The operators that a user registers, and the checks of operator settings that need only the config."""

from collections.abc import Callable
from typing import Any

from wflo_mpi.config.messages import Key, dotted, suggestion
from wflo_mpi.config.schema.algorithms import ALGORITHMS
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.operators import METHODS, MutationSettings, SelectionSettings
from wflo_mpi.config.schema.tuning import Tuning
from wflo_mpi.errors import InputError, warn

METHOD_OF_KEY = dict.fromkeys(("size", "final_size", "ramp_generations"), "tournament") | {
    "share": "truncation"
}
registered: dict[str, dict[str, Callable[..., Any]]] = {kind: {} for kind in METHODS}


def register_mutation(name: str, function: Callable[..., Any]) -> None:
    """Make `mutation: {method: <name>}` available in a config's `demes`. Call it on every rank.

    Parameters
    ----------
    name
        A name that no built-in mutation has.
    function
        Takes a copy of a child's (n, 2) positions and a NumPy generator, and returns the new positions.
        They are repaired to respect the site, the spacing and the count.
    """
    _register("mutation", name, function)


def register_crossover(name: str, function: Callable[..., Any]) -> None:
    """Make `crossover: {method: <name>}` available in a config's `demes`. Call it on every rank.

    Parameters
    ----------
    name
        A name that no built-in crossover has.
    function
        Takes copies of two parents' (n, 2) positions and a NumPy generator, and returns the child's.
    """
    _register("crossover", name, function)


def register_selection(name: str, function: Callable[..., Any]) -> None:
    """Make `selection: {method: <name>}` available in a config's `demes`. Call it on every rank.

    Parameters
    ----------
    name
        A name that no built-in selection has.
    function
        Takes the members' costs and a NumPy generator, and returns the index of one parent. Lower costs are
        better. The best member comes first, and infeasible ones come last whatever their cost.
    """
    _register("selection", name, function)


def _register(kind: str, name: str, function: Callable[..., Any]) -> None:
    if not (isinstance(name, str) and name) or name in METHODS[kind]:
        raise InputError(f"a {kind}'s name is a text that no built-in one uses, and {name!r} is not")
    if not callable(function):
        raise InputError(f"the {kind} {name!r} is {function!r}; give a function")
    registered[kind][name] = function


def refuse_unknown_operators(config: Config, origin: Callable[[Key], str]) -> None:
    """No part of the schema, since a stored run must open even where its operators are not registered."""
    for index, entry in enumerate(config.demes):
        for kind in METHODS if entry.algorithm in ALGORITHMS else ():
            name, known = (
                getattr(getattr(entry, kind, None), "method", None),
                [*METHODS[kind], *registered[kind]],
            )
            if name is not None and name not in known:
                key = ("demes", index, kind, "method")
                raise InputError(
                    f"{origin(key)}: {dotted(key)} is {name!r}{suggestion(name, known)}; it must be "
                    f"{', '.join(map(repr, known))}, or a name given to register_{kind}"
                )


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
    if not _has_step(settings.method, genome) and settings.step != MutationSettings().step:
        warn("demes: mutation.step is not used; only a gaussian mutation of coordinates has a step")


def _has_step(mutation: str | None, genome: str) -> bool:
    return genome == "continuous" and mutation in (None, "gaussian")


def settings_in_use(entry: dict[str, Any], genome: str) -> dict[str, Any]:
    """A deme's settings without those that have no effect, or that are tuned numbers left as they were."""
    if entry["algorithm"] not in ALGORITHMS:
        return entry
    used = {key: _operator_in_use(key, one, genome) if key in METHODS else one for key, one in entry.items()}
    if entry["algorithm"] == "memetic":
        usual = Tuning().model_dump(mode="json")
        used["tuning"] = {key: one for key, one in entry["tuning"].items() if one != usual[key]} or None
    unused = {
        "memetic": ("selection", "mutation") * (genome == "lattice"),
        "nsga2": ("local_search",) * (genome == "lattice"),
        "annealing": ("adaptation", "boost") * (not entry.get("adaptive")),
    }.get(entry["algorithm"], ())
    return {key: value for key, value in used.items() if key not in unused}


def _operator_in_use(kind: str, settings: dict[str, Any], genome: str) -> dict[str, Any] | str:
    if settings.get("rate") == 0:
        return "none"
    method = settings["method"]
    unused = {key for key, owner in METHOD_OF_KEY.items() if kind == "selection" and owner != method}
    if settings.get("final_size") is None:
        unused.add("ramp_generations")
    if not _has_step(method, genome):
        unused.add("step")
    return {key: value for key, value in settings.items() if key not in unused}
