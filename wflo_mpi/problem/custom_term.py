"""The term that lets a compiled search ask a Python function about each layout that it tries."""

from collections.abc import Callable

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.callback import call_python
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.physics.term import Layout, Term
from wflo_mpi.problem.judge import POWER


class Question(Struct):
    xy: Floats2
    answerer: int = 0
    count: int = 0
    answer: float = 0.0


@kernel
def _show(question: Question, layout: Layout) -> None:
    for turbine in range(layout.count):
        question.xy[turbine, 0], question.xy[turbine, 1] = layout.x[turbine], layout.y[turbine]


@kernel
def _ask(question: Question, count: int, measures: Floats) -> None:
    question.count = count
    call_python(question.answerer)
    measures[0] = question.answer


@kernel
def load(question: Question, layout: Layout, measures: Floats) -> None:
    _show(question, layout)
    _ask(question, layout.count, measures)


@kernel
def lift(question: Question, layout: Layout, index: int, measures: Floats) -> None:
    _show(question, layout)
    last = layout.count - 1
    question.xy[index, 0], question.xy[index, 1] = layout.x[last], layout.y[last]
    _ask(question, last, measures)


@kernel
def probe(question: Question, layout: Layout, x: float, y: float, measures: Floats) -> None:
    _show(question, layout)
    question.xy[layout.count, 0], question.xy[layout.count, 1] = x, y
    _ask(question, layout.count + 1, measures)


def custom_term(
    function: Callable[[Floats2, float], float], measures: Floats, fewest: int, most: int
) -> Term:
    """`function` takes the positions, and the mean power that an earlier term left in `measures`.

    It never sees fewer turbines than are allowed.
    """
    question = Question(xy=np.zeros((most + 1, 2)))

    def answer() -> None:
        if question.count >= fewest:
            question.answer = function(question.xy[: question.count], measures.item(POWER))
        else:
            question.answer = 0.0  # the violation alone ranks such layouts

    question.answerer = id(answer)
    vars(question)["keeps_alive"] = answer
    asking = Method(probe, question)
    return Term(load=Method(load, question), lift=Method(lift, question), probe=asking, place=asking)
