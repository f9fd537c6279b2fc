"""What the two annealers share: the rule that accepts a move, and the moves that change turbine types."""

from wflo_mpi.arrays import Floats, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.rng import exponential, random_index
from wflo_mpi.physics.term import NO_LINK
from wflo_mpi.problem.scorer import lift, place
from wflo_mpi.problem.space import Space, append, has_room, joining_type, sample_vacancy
from wflo_mpi.search.genomes.mixes import type_from_mix


@inline_kernel
def metropolis(rng: Words, tried: float, level: float, temperature: float) -> bool:
    """Whether to go from one energy to another: if it is higher, with the chance exp(-rise / temperature).

    After Metropolis, Rosenbluth, Rosenbluth, Teller and Teller (1953).
    """
    return tried <= level or tried < level + temperature * exponential(rng)


@kernel
def draw_newcomer(space: Space, rng: Words, point: Floats) -> None:
    """Take one more turbine in hand, of a random type, and fill `point` with a random place for it."""
    layout = space.scorer.layout
    sample_vacancy(space, rng, layout, point)
    kind = joining_type(space, layout, type_from_mix(rng, space.choices, 0, 0.0))
    layout.kind[layout.count], layout.link[layout.count] = kind, NO_LINK


@kernel
def draw_unlike(space: Space, rng: Words, turbine: int) -> int:
    """A random turbine of another type than this one, or -1."""
    layout = space.scorer.layout
    first = random_index(rng, layout.count)
    for step in range(layout.count):
        if layout.kind[(first + step) % layout.count] != layout.kind[turbine]:
            return (first + step) % layout.count
    return -1


@kernel
def swap_types(space: Space, one: int, other: int) -> bool:
    """Let two turbines exchange their types if both then have room, and say whether they did.

    A budget or a limit on capacity allows this where it forbids either change alone. The two become the
    scorer's last turbines, so swapping those undoes it. It counts as four moves.
    """
    scorer, layout = space.scorer, space.scorer.layout
    x, y, kind, link = layout.x[one], layout.y[one], layout.kind[one], layout.link[one]
    its_x, its_y, its_kind, its_link = (
        layout.x[other],
        layout.y[other],
        layout.kind[other],
        layout.link[other],
    )
    home, its_home = layout.home[one], layout.home[other]
    lift(scorer, max(one, other))
    lift(scorer, min(one, other))
    last = layout.count + 1
    layout.kind[last - 1], layout.kind[last] = its_kind, kind
    layout.home[last - 1], layout.home[last] = home, its_home
    fits = has_room(space, layout, x, y)
    append(layout, x, y)
    fits = fits and has_room(space, layout, its_x, its_y)
    layout.count -= 1
    if not fits:
        kind, its_kind = its_kind, kind
    layout.kind[last - 1], layout.link[last - 1] = its_kind, link
    place(scorer, x, y)
    layout.kind[last], layout.link[last] = kind, its_link
    place(scorer, its_x, its_y)
    return fits
