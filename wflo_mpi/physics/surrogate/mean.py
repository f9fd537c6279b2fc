"""The mean of several terms: the power under a list of wake models."""

from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.physics.term import Gradient, Layout, Term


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


class MeanGradient(Struct):
    parts: tuple[Gradient, ...]
    adjoints: Floats


@kernel
def start(mean: MeanGradient, layout: Layout, adjoints: Floats, gradient: Floats2) -> None:
    mean.adjoints[0] = adjoints[0] / len(mean.parts)
    for part in mean.parts:
        part.start(layout, mean.adjoints, gradient)


@kernel
def follow(mean: MeanGradient, layout: Layout, _: Floats, gradient: Floats2) -> None:
    for part in mean.parts:
        part.follow(layout, mean.adjoints, gradient)


def mean_term(terms: Sequence[Term]) -> Term:
    def gradient() -> Gradient | None:
        parts = tuple(part for term in terms if (part := term.gradient()))
        if len(parts) < len(terms):
            return None
        mean = MeanGradient(parts=parts, adjoints=np.zeros(1))
        return Gradient(**methods_of(mean, start, follow), work=parts[0].work)

    if len(terms) == 1:
        return terms[0]
    return Term(**methods_of(Mean(terms=tuple(terms)), load, lift, probe, place)).with_gradient(gradient)
