"""A user's own operators. They are Python functions, which the compiled algorithms call back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Words
from wflo_mpi.compiled.callback import call_python
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import random_index, uniform
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.config.operators import registered
from wflo_mpi.errors import InputError
from wflo_mpi.physics.term import Layout, empty_layout, layout_of
from wflo_mpi.problem.problem import checked_layout
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.genome import Genome, Variation
from wflo_mpi.search.population import copy


class Call(Struct):
    genome: Genome
    parents: Floats2  # their genes
    child: Floats
    answerer: int = 0
    seed: int = 0  # from the deme's stream, so a checkpoint has no second generator to hold


@kernel
def _ask(call: Call, rng: Words, child: Floats) -> None:
    call.seed = random_index(rng, 2**53)
    call_python(call.answerer)
    copy(call.child, child)


@kernel
def cross(call: Call, rng: Words, _: int, mother: Floats, father: Floats, child: Floats) -> None:
    copy(mother, call.parents[0])
    copy(father, call.parents[1])
    _ask(call, rng, child)


@kernel
def mutate(call: Call, rng: Words, variation: Variation, genes: Floats) -> None:
    if variation.mutation_rate < 0 or uniform(rng) < variation.mutation_rate:
        call.genome.repair(rng, genes)  # a crossover may leave more turbines than a layout holds
        copy(genes, call.parents[0])
        _ask(call, rng, genes)


def breeding(encoding: Encoding, settings: Any) -> tuple[Genome, Variation]:
    """For a deme's `crossover` and `mutation`. If both are built in, the genome is the encoding's own."""
    methods: dict[str, Method] = {}
    for kind, method, parents in (("crossover", cross, 2), ("mutation", mutate, 1)):
        own = getattr(settings, kind)
        if function := registered[kind].get(own.method):
            call = _call(encoding, function, parents, f"{kind} {own.method!r}")
            methods[method.__name__] = Method(method, call)
            settings = settings.model_copy(update={kind: own.model_copy(update={"method": None})})
    return encoding.genome.but(**methods) if methods else encoding.genome, encoding.variation(settings)


def _call(encoding: Encoding, function: Callable[..., Any], parents: int, name: str) -> Call:
    if encoding.kind not in ("continuous", "grid"):
        raise InputError(f"demes: the {name} moves single turbines, which the {encoding.kind} genome cannot")
    genome, most = encoding.genome, encoding.space.max_count
    call = Call(genome=genome, parents=np.zeros((parents, genome.length)), child=np.zeros(genome.length))
    layouts = [empty_layout(most) for _ in range(parents)]

    def answer() -> None:
        for genes, layout in zip(call.parents, layouts, strict=True):
            genome.decode(genes, layout)
        xy = function(*map(_positions, layouts), np.random.default_rng(call.seed))
        try:
            xy = checked_layout(xy)[:most] if np.shape(xy) != (0, 2) else np.zeros((0, 2))
        except ValueError as error:
            raise InputError(f"the {name} must return the child's positions: {error}") from error
        genome.encode(_child(xy, layouts, encoding.space.choices), call.child)

    call.answerer = id(answer)
    vars(call)["keeps_alive"] = answer
    return call


def _positions(layout: Layout) -> Floats2:
    return np.column_stack([layout.x[: layout.count], layout.y[: layout.count]])


def _child(xy: Floats2, parents: list[Layout], types: int) -> Layout:
    """A mutant of the same count keeps each row's type and cable. Else a turbine takes its nearest's type."""
    if len(parents) == 1 and len(xy) == (mutant := parents[0]).count:
        mutant.x[: len(xy)], mutant.y[: len(xy)] = xy.T
        return mutant
    kinds = np.concatenate([parent.kind[: parent.count] for parent in parents])
    child = layout_of(xy)
    child.bearing = parents[0].bearing
    if types > 1 and len(kinds):
        offsets = xy[:, None] - np.vstack([_positions(parent) for parent in parents])
        child.kind[: len(xy)] = kinds[(offsets**2).sum(axis=2).argmin(axis=1)]
    return child
