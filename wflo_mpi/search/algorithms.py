"""The algorithms by name, and the building of demes."""

import importlib
import logging
from collections.abc import Callable, Iterable

from wflo_mpi.config.messages import suggestion
from wflo_mpi.config.schema.algorithms import ALGORITHMS
from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError
from wflo_mpi.problem.problem import Problem
from wflo_mpi.search.deme import Deme, DemeContext
from wflo_mpi.search.encoding import Encoding

_registered: dict[str, Callable[[DemeContext], Deme]] = {}


def register_algorithm(name: str, deme_class: Callable[[DemeContext], Deme]) -> None:
    """Make `algorithm: <name>` available in a config's `demes`. Call it on every rank.

    Parameters
    ----------
    name
        A name that no built-in algorithm has.
    deme_class
        A subclass of `Deme`, which is built from a `DemeContext`.
    """
    if name in ALGORITHMS:
        raise ValueError(f"{name!r} is a built-in algorithm; choose another name")
    _registered[name] = deme_class


def _require_known(name: str) -> None:
    if name not in (known := [*ALGORITHMS, *_registered]):
        raise InputError(
            f"demes: algorithm is {name!r}; allowed are {', '.join(known)}{suggestion(name, known)}"
        )


def check_entries(config: Config) -> None:
    """Look at every entry of `demes`, also at those that no deme is dealt."""
    for entry in config.demes:
        _require_known(entry.algorithm)
    entries, demes = len(config.demes), config.islands.demes or len(config.demes)
    if entries > demes:
        logging.getLogger("wflo_mpi").info(
            f"demes has {entries} entries, but the run has {demes} deme{'s' * (demes > 1)}, so the last "
            f"{entries - demes} are not used; raise islands.demes"
        )


def _deme_class(name: str) -> Callable[[DemeContext], Deme]:
    _require_known(name)
    if name in _registered:
        return _registered[name]
    module, _, attribute = ALGORITHMS[name][1].rpartition(".")
    return getattr(importlib.import_module(f"wflo_mpi.search.{module}"), attribute)


def create_demes(
    problem: Problem, indices: Iterable[int], demes: int, encoding: Encoding | None = None
) -> list[Deme]:
    """Build some of a run's demes, with the config's settings dealt in turn. They share one scorer."""
    config = problem.config
    encoding = encoding or Encoding(problem)
    created = []
    for index in indices:
        settings = config.demes[index % len(config.demes)]
        context = DemeContext(encoding, settings, index, demes, config.seed)
        created.append(_deme_class(settings.algorithm)(context))
    return created
