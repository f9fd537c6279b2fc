"""Exact evaluations, side by side on all ranks."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.islands.ranks.crew import Crew
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.gains import gain_figures
from wflo_mpi.problem.problem import Problem
from wflo_mpi.search.encoding import Encoding

TypedLayout = tuple[Floats2, Ints]


class Grade(NamedTuple):
    """How a layout is evaluated."""

    draft: bool = False  # with a quick router
    fine: bool = False  # on the directions of `Problem.final_evaluator`
    whole: bool = True  # with the figures that only a result shows
    known: Mapping[bytes, float] = {}  # the evaluator's answers, which rank 0 adds for the others


class Tools:
    """What a rank's tasks work with."""

    def __init__(self, problem: Problem, encoding: Encoding | None) -> None:
        self.problem, self._encoding = problem, encoding
        self._fine: dict[bool, Problem] = {}

    @property
    def encoding(self) -> Encoding:
        """A rank with no deme builds one when it needs it."""
        self._encoding = self._encoding or Encoding(self.problem)
        return self._encoding

    def graded(self, grade: Grade) -> Problem:
        if self.problem.evaluator:
            self.problem.evaluator.known = grade.known
        problem = self.problem.draft if grade.draft else self.problem
        if grade.fine and grade.draft not in self._fine:
            self._fine[grade.draft] = problem.final_evaluator(None)
        return self._fine[grade.draft] if grade.fine else problem


def evaluate_all(crew: Crew, grade: Grade, layouts: Iterable[TypedLayout]) -> list[Evaluation]:
    problem = crew.tools.problem
    what = "Evaluating layouts" if grade.draft or problem.draft is problem else "Routing cables"
    return crew.map(what, _evaluate, ((_informed(crew, grade), layout) for layout in layouts))


def _informed(crew: Crew, grade: Grade) -> Grade:
    evaluator = crew.tools.problem.evaluator
    return grade._replace(known=evaluator.known) if evaluator else grade


def _evaluate(tools: Tools, task: tuple[Grade, TypedLayout]) -> Evaluation:
    grade, layout = task
    evaluation = tools.graded(grade).evaluate(*layout)
    if not grade.whole:
        return dataclasses.replace(evaluation, _assess=dict)
    evaluation.summary()  # which it remembers
    return evaluation


def gains(crew: Crew, grade: Grade, layout: TypedLayout | None) -> dict[str, Any]:
    tasks = [(_informed(crew, grade), layout)]
    return crew.map("Comparing with the start and with unseen directions", _gains, tasks)[0]


def _gains(tools: Tools, task: tuple[Grade, TypedLayout | None]) -> dict[str, Any]:
    grade, layout = task
    return gain_figures(tools.graded(grade), *layout or (np.zeros((0, 2)), None))
