"""The user's own model of the AEP. It is too slow to steer a search, so it only judges some layouts."""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from typing import Self

import numpy as np

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.errors import InputError
from wflo_mpi.measures.custom import finite
from wflo_mpi.measures.fitness import POWER
from wflo_mpi.measures.measure import Findings, Measure, Project, Turbines

KEY = "evaluator_aep_gwh"
_registered: dict[str, Callable[..., float]] = {}


def register_evaluator(name: str, function: Callable[..., float]) -> None:
    """Make `evaluator: {name: <name>}` available: a slow model that judges layouts. Call it on every rank.

    Parameters
    ----------
    name
        What the config calls it.
    function
        Takes the turbines' (n, 2) positions and returns their AEP in GWh. If it has a parameter named
        `types`, it is given the name of each turbine's type too.
    """
    if not (isinstance(name, str) and name and callable(function)):
        raise InputError(f"register_evaluator takes a name and a function, not {name!r} and {function!r}")
    _registered[name] = function


def layout_key(xy: Floats2, kinds: Ints) -> bytes:
    """The same in any order of the turbines."""
    rows = np.column_stack([xy, kinds]) + 0.0
    return hashlib.sha256(rows[np.lexsort(rows.T)].tobytes()).digest()


class Evaluator(Measure):
    """The objectives of a layout that it has judged use its AEP."""

    name = "evaluator"

    def __init__(self, project: Project) -> None:
        assert project.config.evaluator
        self.settings, self.type_names = project.config.evaluator, list(project.config.types)
        self.to_gwh = project.config.wind.hours_per_year / 1e6
        self.known: Mapping[bytes, float] = {}  # its answers, by `layout_key`
        self.asks = False  # whether it is called for other layouts; a run makes its own, counted calls

    @classmethod
    def of(cls, project: Project) -> Self | None:
        return cls(project) if project.config.evaluator else None

    def function(self) -> Callable[..., float]:
        if (name := self.settings.name) not in _registered:
            raise InputError(
                f"evaluator.name is {name!r}; allowed is a name given to wflo_mpi.register_evaluator, on "
                f"every rank or in a file under `plugins`. Registered are: {', '.join(_registered) or 'none'}"
            )
        return _registered[name]

    def ask(self, xy: Floats2, kinds: Ints) -> float:
        function, types = self.function(), [self.type_names[kind] for kind in kinds]
        named = {"types": types} if "types" in inspect.signature(function).parameters else {}
        return finite(function(xy.copy(), **named), f"evaluator {self.settings.name!r}", len(xy))

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        layout = turbines.xy, turbines.kinds
        aep_gwh = self.ask(*layout) if self.asks else self.known.get(layout_key(*layout))
        if aep_gwh is not None:
            found.figures[KEY], found.quantities[POWER] = aep_gwh, aep_gwh / self.to_gwh

    def facts(self) -> dict[str, str]:
        return {"model": f"{self.settings.name}, for up to {self.settings.calls:,} calls"}
