"""The hybrid's start: turbines go to the points with the most wake-free energy, while they fit."""

from wflo_mpi.compiled.jit import kernel
from wflo_mpi.measures.fitness import VIOLATION
from wflo_mpi.physics.term import NO_LINK, Layout
from wflo_mpi.problem.scorer import load, place, probe
from wflo_mpi.problem.space import Space, has_room
from wflo_mpi.search.population import Population, can_afford


@kernel
def place_greedily(population: Population, space: Space, windiest_first: Layout, reserve: int) -> None:
    """Leaves the layout in the scorer, and `reserve` evaluations in the budget.

    Only to reach the fewest turbines allowed does it break a limit such as the capacity factor.
    """
    scorer, layout = space.scorer, space.scorer.layout
    layout.count = 0
    load(scorer)
    for forced in range(2):
        for index in range(windiest_first.count):
            x, y = windiest_first.x[index], windiest_first.y[index]
            if layout.count >= (space.min_count if forced else space.max_count):
                break
            layout.kind[layout.count], layout.link[layout.count] = windiest_first.kind[index], NO_LINK
            if not has_room(space, layout, x, y):
                continue
            if layout.count > 0 and not can_afford(population, reserve, 1):
                return
            probe(scorer, x, y)
            population.moves += 1
            if forced or scorer.score[VIOLATION] <= max(space.min_count - layout.count - 1, 0):
                place(scorer, x, y)
