"""The term that lets a compiled search ask a Python function about each layout that it tries."""

from collections.abc import Callable

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.callback import call_python
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.measures.fitness import POWER
from wflo_mpi.physics.term import Layout, Term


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


def custom_term(
    function: Callable[[Floats2, float], float], measures: Floats, fewest: int, most: int
) -> Term:
    """`function` takes the positions, and the mean power that an earlier term left in `measures`.

    It never sees fewer turbines than are allowed.
    """
    callback = Callback(xy=np.zeros((most + 1, 2)))

    def answer() -> None:
        if callback.count >= fewest:
            callback.answer = function(callback.xy[: callback.count], measures.item(POWER))
        else:
            callback.answer = 0.0  # the violation alone ranks such layouts

    callback.answerer = id(answer)
    vars(callback)["keeps_alive"] = answer
    asking = Method(probe, callback)
    return Term(load=Method(load, callback), lift=Method(lift, callback), probe=asking, place=asking)
