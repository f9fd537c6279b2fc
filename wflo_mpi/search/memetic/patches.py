"""Patches: the turbines in a small disc are annealed anew, and copied into layouts that they improve.

A wake is weak far away, so patches that different demes find at the same time mostly add up. This is the
iterative partial transcription of Möbius et al. (1999), with discs for its parts.
"""

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.measures.scorer import lift, place
from wflo_mpi.physics.term import NO_LINK, Layout, copy_turbine
from wflo_mpi.problem.space import has_room
from wflo_mpi.search.operators.anneal import Annealer, in_window
from wflo_mpi.search.population import can_afford, copy, is_better


def window_around(xy: Floats2, turbine: int, count: int) -> Floats:
    """The disc about a turbine that holds the `count` nearest, or all if there are no more."""
    distances = np.sort(np.hypot(*(xy - xy[turbine]).T))
    return np.array([*xy[turbine], distances[count - 1 : count + 1].mean() if count < len(xy) else np.inf])


@kernel
def _count_in(window: Floats, layout: Layout) -> int:
    found = 0
    for turbine in range(layout.count):
        found += in_window(window, layout.x[turbine], layout.y[turbine])
    return found


@kernel
def differ_in(window: Floats, one: Layout, other: Layout) -> bool:
    """Whether the first has a turbine in the window that the other lacks."""
    for turbine in range(one.count):
        x, y, kind = one.x[turbine], one.y[turbine], one.kind[turbine]
        if in_window(window, x, y):
            found = False
            for twin in range(other.count):
                found |= other.x[twin] == x and other.y[twin] == y and other.kind[twin] == kind
            if not found:
                return True
    return False


@kernel
def _clear(annealer: Annealer, window: Floats, lifted: Layout) -> None:
    """Lift the window's turbines, and add them to `lifted`."""
    scorer = annealer.space.scorer
    layout = scorer.layout
    for turbine in range(layout.count - 1, -1, -1):  # a lift reorders only later turbines
        if in_window(window, layout.x[turbine], layout.y[turbine]):
            copy_turbine(layout, turbine, lifted, lifted.count)
            lifted.count += 1
            lift(scorer, turbine)
            annealer.population.moves += 1


@kernel
def _fill(annealer: Annealer, window: Floats, donor: Layout) -> bool:
    """Place the donor's turbines in the window. False at the first that has no room."""
    space = annealer.space
    layout = space.scorer.layout
    for turbine in range(donor.count):
        x, y = donor.x[turbine], donor.y[turbine]
        if in_window(window, x, y):
            layout.kind[layout.count], layout.link[layout.count] = donor.kind[turbine], NO_LINK
            if not has_room(space, layout, x, y):
                return False
            place(space.scorer, x, y)
            annealer.population.moves += 1
    return True


@kernel
def transcribe(annealer: Annealer, window: Floats, donor: Layout, lifted: Layout) -> bool:
    """Give the scorer's layout the donor's turbines in a window, if that improves it.

    `lifted` is scratch space for twice as many turbines as a layout holds.
    """
    scorer, count = annealer.space.scorer, _count_in(window, donor)
    if count != _count_in(window, scorer.layout) or not can_afford(annealer.population, 0, 4 * count):
        return False
    copy(scorer.score, annealer.held)
    lifted.count = 0
    _clear(annealer, window, lifted)
    if _fill(annealer, window, donor) and is_better(scorer.score, annealer.held):
        return True
    own = lifted.count
    _clear(annealer, window, lifted)
    lifted.count = own
    _fill(annealer, window, lifted)
    return False
