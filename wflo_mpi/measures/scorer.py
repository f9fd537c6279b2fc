"""Scores layouts for a search, whole or one turbine at a time.

Scores guide and may be approximate. Whatever is reported comes from `Problem.evaluate`.
"""

from collections.abc import Callable

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics.term import Layout, Term, copy_turbine

# A score is a violation, zero when feasible, and then a cost to minimise for each objective.
VIOLATION, COST = 0, 1


class Scorer(Struct):
    """Every function below leaves its answer in `score`."""

    layout: Layout
    terms: tuple[Term, ...]
    measures: Floats  # what the terms report
    fitness: Callable[[int, Floats, Floats], None]  # turbine count, measures -> score
    score: Floats


@kernel
def load(scorer: Scorer) -> None:
    """Score `scorer.layout`, which the caller has filled."""
    for term in scorer.terms:
        term.load(scorer.layout, scorer.measures[term.slot :])
    scorer.fitness(scorer.layout.count, scorer.measures, scorer.score)


@kernel
def lift(scorer: Scorer, index: int) -> None:
    """Take a turbine in hand. The last one takes its index, and its own type and link go to entry `count`."""
    layout = scorer.layout
    for term in scorer.terms:
        term.lift(layout, index, scorer.measures[term.slot :])
    layout.count -= 1
    kind, link = layout.kind[index], layout.link[index]
    copy_turbine(layout, layout.count, layout, index)
    layout.kind[layout.count], layout.link[layout.count] = kind, link
    scorer.fitness(layout.count, scorer.measures, scorer.score)


@kernel
def probe(scorer: Scorer, x: float, y: float) -> None:
    """Score the layout with one more turbine, without adding it."""
    for term in scorer.terms:
        term.probe(scorer.layout, x, y, scorer.measures[term.slot :])
    scorer.fitness(scorer.layout.count + 1, scorer.measures, scorer.score)


@kernel
def place(scorer: Scorer, x: float, y: float) -> None:
    """Add the turbine in hand as the last."""
    layout = scorer.layout
    for term in scorer.terms:
        term.place(layout, x, y, scorer.measures[term.slot :])
    layout.x[layout.count], layout.y[layout.count] = x, y
    layout.count += 1
    scorer.fitness(layout.count, scorer.measures, scorer.score)
