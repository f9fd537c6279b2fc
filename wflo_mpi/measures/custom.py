"""The user's own objectives. Their terms let a compiled search ask Python about each layout that it tries."""

from collections.abc import Callable
from typing import Self

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.callback import call_python
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.measures.fitness import POWER
from wflo_mpi.measures.measure import Findings, Measure, Project, Scope, Turbines
from wflo_mpi.physics.term import Layout, Term


class CustomObjectives(Measure):
    name = "custom"

    def __init__(self, project: Project) -> None:
        self.functions = {one.code: one.function for one in project.objectives if one.function}
        self.to_gwh = project.config.wind.hours_per_year / 1e6

    @classmethod
    def of(cls, project: Project) -> Self | None:
        return cls(project) if any(objective.function for objective in project.objectives) else None

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        for code, function in self.functions.items():
            found.quantities[code] = function(turbines.xy, found.fields["aep_gwh"])

    def terms(self, scope: Scope) -> list[Term]:
        return [
            _term(function, self.to_gwh, scope).filling(code) for code, function in self.functions.items()
        ]

    def move_effort(self, turbines: float) -> float:
        return 50.0 * len(self.functions)


class Callback(Struct):
    xy: Floats2
    answerer: int = 0
    count: int = 0
    answer: float = 0.0


@kernel
def _show(callback: Callback, layout: Layout) -> None:
    for turbine in range(layout.count):
        callback.xy[turbine, 0], callback.xy[turbine, 1] = layout.x[turbine], layout.y[turbine]


@kernel
def _ask(callback: Callback, count: int, measures: Floats) -> None:
    callback.count = count
    call_python(callback.answerer)
    measures[0] = callback.answer


@kernel
def load(callback: Callback, layout: Layout, measures: Floats) -> None:
    _show(callback, layout)
    _ask(callback, layout.count, measures)


@kernel
def lift(callback: Callback, layout: Layout, index: int, measures: Floats) -> None:
    _show(callback, layout)
    last = layout.count - 1
    callback.xy[index, 0], callback.xy[index, 1] = layout.x[last], layout.y[last]
    _ask(callback, last, measures)


@kernel
def probe(callback: Callback, layout: Layout, x: float, y: float, measures: Floats) -> None:
    _show(callback, layout)
    callback.xy[layout.count, 0], callback.xy[layout.count, 1] = x, y
    _ask(callback, layout.count + 1, measures)


def _term(function: Callable[[Floats2, float], float], to_gwh: float, scope: Scope) -> Term:
    """The function never sees fewer turbines than are allowed."""
    callback = Callback(xy=np.zeros((scope.most + 1, 2)))

    def answer() -> None:
        if callback.count >= scope.fewest:
            callback.answer = function(callback.xy[: callback.count], scope.quantities.item(POWER) * to_gwh)
        else:
            callback.answer = 0.0  # the violation alone ranks such layouts

    callback.answerer = id(answer)
    vars(callback)["keeps_alive"] = answer
    asking = Method(probe, callback)
    return Term(
        load=Method(load, callback), lift=Method(lift, callback), probe=asking, place=asking, reads_power=True
    )
