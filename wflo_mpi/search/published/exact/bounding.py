"""Sets up branch and bound for a grid problem, where its bound holds."""

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.compiled.struct import Method
from wflo_mpi.physics.cell_power import build_cell_power, power_of_cells, why_wakes_may_help
from wflo_mpi.problem.space import UNIT
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.population import Population
from wflo_mpi.search.published.exact.branch_and_bound import BranchAndBound

MOST_CELLS = 100


def why_no_bound(encoding: Encoding, centres: Floats2) -> str:
    """What rules out branch and bound, if anything does."""
    if len(centres) > MOST_CELLS:
        return f"the grid has more than {MOST_CELLS} cells"
    if encoding.problem.farm.mixed or encoding.problem.farm.turbine.speed_up != 1:
        return "the turbines differ in type"
    if encoding.problem.zones:
        return "each zone has a count of its own"
    if len(encoding.space.scorer.terms) > 1:
        return "the objective or a limit depends on more than the power and the turbine count"
    if len(encoding.problem.power.models) > 1:
        return "there are several wake models"
    return why_wakes_may_help(encoding.problem.energy, centres)


def build_branch_and_bound(
    encoding: Encoding, population: Population, centres: Floats2
) -> tuple[BranchAndBound, Floats2]:
    """The search, and the cells in its order: by rows or by columns, whichever keeps wakes more local."""
    problem, space, cells = encoding.problem, encoding.space, len(centres)
    orders = [centres, centres[np.lexsort(centres.T[::-1])]]
    existing = problem.farm.existing, problem.farm.existing_kinds
    powers = [build_cell_power(problem.energy, order, *existing) for order in orders]
    gaps = np.abs(np.arange(cells)[:, None] - np.arange(cells))
    better = np.argmin([(power.cast.sum(axis=2) * gaps).sum() for power in powers])
    centres, most = orders[better], min(space.max_count, cells)
    most_power = np.full((cells + 1, most + 1), -np.inf)
    most_power[:, 0] = 0.0
    tree = BranchAndBound(
        population=population,
        power=Method(power_of_cells, powers[better]),
        clash=(((centres[:, None] - centres) @ space.to_unit_circle.T) ** 2).sum(axis=2) < UNIT,
        fewest=space.min_count,
        cursor=np.array([cells - 1, 1, 0, cells - 1]),
        chosen=np.zeros(most, np.int64),
        powers=np.zeros(most),
        most_power=most_power,
        best_cells=np.zeros((most + 1, most), np.int64),
    )
    return tree, centres
