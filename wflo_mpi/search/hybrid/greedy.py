"""The hybrid's start: turbines go to the points with the most wake-free energy, while they fit."""

from wflo_mpi.arrays import Floats2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.problem.scorer import VIOLATION, load, place, probe
from wflo_mpi.problem.space import Space, has_room
from wflo_mpi.search.population import Population, can_afford


@kernel
def place_greedily(population: Population, space: Space, windiest_first: Floats2, reserve: int) -> None:
    """Leaves the layout in the scorer, and `reserve` evaluations in the budget.

    Only to reach the fewest turbines allowed does it break a limit such as the capacity factor.
    """
    scorer, layout = space.scorer, space.scorer.layout
    layout.count = 0
    load(scorer)
    for forced in range(2):
        for index in range(len(windiest_first)):
            x, y = windiest_first[index, 0], windiest_first[index, 1]
            if layout.count >= (space.min_count if forced else space.max_count):
                break
            if not has_room(space, layout, x, y):
                continue
            if layout.count > 0 and not can_afford(population, reserve, 1):
                return
            probe(scorer, x, y)
            population.moves += 1
            if forced or scorer.score[VIOLATION] <= max(space.min_count - layout.count - 1, 0):
                place(scorer, x, y)
