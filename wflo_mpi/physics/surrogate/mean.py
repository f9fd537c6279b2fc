"""The mean of several terms: the power under a list of wake models."""

from collections.abc import Sequence

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.physics.term import Layout, Term


class Mean(Struct):
    terms: tuple[Term, ...]


@kernel
def load(mean: Mean, layout: Layout, measures: Floats) -> None:
    total = 0.0
    for term in mean.terms:
        term.load(layout, measures)
        total += measures[0]
    measures[0] = total / len(mean.terms)


@kernel
def lift(mean: Mean, layout: Layout, index: int, measures: Floats) -> None:
    total = 0.0
    for term in mean.terms:
        term.lift(layout, index, measures)
        total += measures[0]
    measures[0] = total / len(mean.terms)


@kernel
def probe(mean: Mean, layout: Layout, x: float, y: float, measures: Floats) -> None:
    total = 0.0
    for term in mean.terms:
        term.probe(layout, x, y, measures)
        total += measures[0]
    measures[0] = total / len(mean.terms)


@kernel
def place(mean: Mean, layout: Layout, x: float, y: float, measures: Floats) -> None:
    total = 0.0
    for term in mean.terms:
        term.place(layout, x, y, measures)
        total += measures[0]
    measures[0] = total / len(mean.terms)


def mean_term(terms: Sequence[Term]) -> Term:
    if len(terms) == 1:
        return terms[0]
    gradient = [one for term in terms for one in term.gradient]
    return Term(
        **methods_of(Mean(terms=tuple(terms)), load, lift, probe, place),
        gradient=tuple(gradient) if len(gradient) == len(terms) else (),
    )
