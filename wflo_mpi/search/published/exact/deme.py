"""The exact method for small grids. It has converged once it has proved its layout the best."""

import itertools
import math

import numpy as np

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.compiled.jit import precompile
from wflo_mpi.errors import InputError
from wflo_mpi.geometry.cells import Cells
from wflo_mpi.search.deme import Deme, DemeContext
from wflo_mpi.search.population import can_afford
from wflo_mpi.search.published.exact.bounding import build_branch_and_bound, why_no_bound
from wflo_mpi.search.published.exact.branch_and_bound import FIRST, search
from wflo_mpi.search.published.incumbent import OFFER_EVALUATIONS, Incumbent
from wflo_mpi.search.published.requirements import refuse_rules, require_genome, require_one_objective

MOST_LAYOUTS = 1_000_000  # to enumerate
LAYOUTS_PER_GENERATION = 100
MOST_VISITS, TURBINE_STATES_PER_GENERATION = 20_000, 10**7  # of branch and bound, in a generation


class ExactDeme(Deme):
    """Branch and bound leaves one layout for each turbine count to compare. Without it, all are compared."""

    def __init__(self, context: DemeContext) -> None:
        require_genome(context, "grid")
        require_one_objective(context)
        refuse_rules(context, "one_type")
        super().__init__(context, 1)
        space, cells = self.encoding.space, self.encoding.ground
        assert isinstance(cells, Cells)
        self.centres = np.column_stack([cells.x, cells.y])
        self.counts = range(space.min_count, min(space.max_count, len(cells.x)) + 1)
        self.incumbent = Incumbent(self.encoding, self.population, least_gain=0.0)
        self.compared = np.zeros(1, np.int64)
        obstacle = why_no_bound(self.encoding, self.centres)
        if obstacle:
            self.tree, self.contenders = (
                None,
                _checked_layouts(len(cells.x), space.choices, self.counts, obstacle),
            )
        else:
            self.tree, self.centres = build_branch_and_bound(self.encoding, self.population, self.centres)
            self.contenders = len(self.counts)
            energy = self.encoding.problem.energy
            states = len(energy.direction) * len(energy.states.speed)
            self.visits = min(
                max(TURBINE_STATES_PER_GENERATION // (states * space.max_count), 1), MOST_VISITS
            )
            precompile(search, self.tree, 0, 0)

    def initialize(self) -> None:
        row = self.population.rows[0]
        super().initialize()
        if can_afford(self.population, OFFER_EVALUATIONS, 0):
            self.incumbent.offer(*self.encoding.decoded(row[self.population.head :]))

    def advance(self, generations: int) -> None:
        population = self.population
        for _ in range(generations):
            if self.converged() or not can_afford(population, 1 + OFFER_EVALUATIONS, 0):
                return
            if self.tree and self.tree.cursor[FIRST] >= 0:
                search(self.tree, self.visits, OFFER_EVALUATIONS)
                # So that a proof which is cut short still leaves a good layout.
                self.incumbent.offer(*self._contender(population.generation % self.contenders))
            else:
                self._compare_contenders()
            population.generation += 1

    def _compare_contenders(self) -> None:
        for rank in range(self.compared[0], min(self.compared[0] + LAYOUTS_PER_GENERATION, self.contenders)):
            if not can_afford(self.population, OFFER_EVALUATIONS, 0):
                return
            self.incumbent.offer(*self._contender(rank))
            self.compared += 1

    def _contender(self, rank: int) -> tuple[Floats2, Ints | None]:
        if not self.tree:
            cells, kinds = _layout_of_rank(len(self.centres), self.encoding.space.choices, self.counts, rank)
            return self.centres[cells], kinds
        count = self.counts[rank]
        found = self.tree.most_power[:, count].max() > -math.inf
        return self.centres[self.tree.best_cells[count, : count if found else 0]], None

    def converged(self) -> bool:
        return bool(self.compared[0] == self.contenders)

    def finalists(self) -> Floats2:
        return self.population.rows.copy()

    def immigrate(self, rows: Floats2, policy: str, source: int) -> int:
        """A proof has no use for immigrants."""
        return 0

    def arrays(self) -> dict[str, np.ndarray]:
        names = ("cursor", "chosen", "powers", "most_power", "best_cells") if self.tree else ()
        state = {name: getattr(self.tree, name) for name in names}
        return state | {"compared": self.compared, "figures": self.incumbent.figures}


def _checked_layouts(cells: int, types: int, counts: range, obstacle: str) -> int:
    """The number of layouts, if it is small enough to enumerate."""
    layouts = 0
    for layouts in itertools.accumulate(math.comb(cells, count) * types**count for count in counts):
        if layouts > MOST_LAYOUTS:
            raise InputError(
                f"demes: the algorithm 'exact' cannot use branch and bound, because {obstacle}, and "
                f"{cells} cells give more than the {MOST_LAYOUTS:,} layouts that it can enumerate. "
                "Use fewer cells or turbines, or another algorithm"
            )
    return layouts


def _layout_of_rank(cells: int, types: int, counts: range, rank: int) -> tuple[Ints, Ints]:
    """Cells and types. Layouts are numbered by count, in the combinatorial number system, and by type."""
    for count in counts:
        if rank < (layouts := math.comb(cells, count) * types**count):
            break
        rank -= layouts
    rank, mix = divmod(rank, types**count)
    chosen = []
    for remaining in range(count, 0, -1):
        while math.comb(cells, remaining) > rank:
            cells -= 1
        rank -= math.comb(cells, remaining)
        chosen.append(cells)
    return np.array(chosen), np.array([mix // types**place % types for place in range(count)])
