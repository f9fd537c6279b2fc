"""Scores layouts for a search, whole or one turbine at a time.

Scores guide and may be approximate. Whatever is reported comes from `Problem.evaluate`.
"""

from collections.abc import Callable

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.measures.fitness import QUANTITIES
from wflo_mpi.physics.term import Layout, Term, copy_turbine


class Scorer(Struct):
    """Every function below leaves its answer in `score`."""

    layout: Layout
    terms: tuple[Term, ...]
    reported: Floats  # by one term
    quantities: Floats  # by all
    fitness: Callable[[int, Floats, Floats], None]  # turbine count, quantities -> score
    score: Floats


@inline_kernel
def _clear(scorer: Scorer) -> None:
    for quantity in range(QUANTITIES):
        scorer.quantities[quantity] = 0.0


@inline_kernel
def _add(scorer: Scorer, term: Term) -> None:
    for place in range(len(term.fills)):
        scorer.quantities[term.fills[place]] += scorer.reported[place]


@kernel
def load(scorer: Scorer) -> None:
    """Score `scorer.layout`, which the caller has filled."""
    _clear(scorer)
    for term in scorer.terms:
        term.load(scorer.layout, scorer.reported)
        _add(scorer, term)
    scorer.fitness(scorer.layout.count, scorer.quantities, scorer.score)


@kernel
def lift(scorer: Scorer, index: int) -> None:
    """Take a turbine in hand. The last one takes its index, and all but its place goes to entry `count`."""
    layout = scorer.layout
    _clear(scorer)
    for term in scorer.terms:
        term.lift(layout, index, scorer.reported)
        _add(scorer, term)
    layout.count -= 1
    kind, link, home = layout.kind[index], layout.link[index], layout.home[index]
    copy_turbine(layout, layout.count, layout, index)
    layout.kind[layout.count], layout.link[layout.count], layout.home[layout.count] = kind, link, home
    scorer.fitness(layout.count, scorer.quantities, scorer.score)


@kernel
def probe(scorer: Scorer, x: float, y: float) -> None:
    """Score the layout with one more turbine, without adding it."""
    _clear(scorer)
    for term in scorer.terms:
        term.probe(scorer.layout, x, y, scorer.reported)
        _add(scorer, term)
    scorer.fitness(scorer.layout.count + 1, scorer.quantities, scorer.score)


@kernel
def place(scorer: Scorer, x: float, y: float) -> None:
    """Add the turbine in hand as the last."""
    layout = scorer.layout
    _clear(scorer)
    for term in scorer.terms:
        term.place(layout, x, y, scorer.reported)
        _add(scorer, term)
    layout.x[layout.count], layout.y[layout.count] = x, y
    layout.count += 1
    scorer.fitness(layout.count, scorer.quantities, scorer.score)
