"""NSGA-II as a deme, for any genome and for one to three objectives."""

import math

import numpy as np

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.compiled.jit import precompile
from wflo_mpi.compiled.struct import Method
from wflo_mpi.measures.fitness import VIOLATION
from wflo_mpi.search.deme import Deme, DemeContext
from wflo_mpi.search.nsga2.evolution import Nsga2, evolve, no_refinement, survive
from wflo_mpi.search.nsga2.sorting import new_sorter, order_for_survival
from wflo_mpi.search.nsga2.walk import MOST_PAUSES, Walk, Walks, new_walk, refine
from wflo_mpi.search.operators.anneal import MOVES_PER_VISIT
from wflo_mpi.search.operators.registered import breeding
from wflo_mpi.search.population import note_best

MOST_EFFORT = 200_000.0  # of a generation's local search, in the units of `Space.move_effort`: about 0.2 s


class Nsga2Deme(Deme):
    def __init__(self, context: DemeContext) -> None:
        settings = context.settings
        super().__init__(context, settings.size)
        encoding, population = self.encoding, self.population
        self.walks: tuple[Walk, ...] = ()
        refinement = Method(no_refinement, population)
        if settings.local_search > 0 and encoding.kind != "lattice":  # a lattice's turbines cannot move alone
            self.walks = tuple(
                new_walk(population, encoding.genome, encoding.space, ends) for ends in (True, False)
            )
            work = settings.size * settings.local_search / (1 - settings.local_search)
            moves = min(work / population.move_work, MOST_EFFORT / encoding.space.move_effort)
            visits = math.ceil(moves / (len(self.walks) * MOVES_PER_VISIT))
            refinement = Method(refine, Walks(each=self.walks, visits=visits))
        pool = np.zeros((2 * settings.size + len(self.walks) * MOST_PAUSES, population.rows.shape[1]))
        genome, variation = breeding(encoding, settings)
        self.nsga2 = Nsga2(
            population=population,
            genome=genome,
            scorer=encoding.space.scorer,
            variation=variation,
            sorter=new_sorter(len(pool), population.head),
            pool=pool,
            refine=refinement,
        )
        precompile(survive, self.nsga2, 0)
        precompile(order_for_survival, self.nsga2.sorter, population.rows)

    def initialize(self) -> None:
        super().initialize()
        survive(self.nsga2, 0)

    def advance(self, generations: int) -> None:
        evolve(self.nsga2, generations)

    def ranking(self) -> Ints:
        return np.flatnonzero(self.population.rows[:, VIOLATION] < math.inf)

    def finalists(self) -> Floats2:
        """The best row so far on the first objective, and with several objectives the front as well."""
        best = super().finalists()
        return (
            np.vstack([best, self.population.rows[self._front()]]) if self._has_several_objectives() else best
        )

    def emigrants(self, count: int, policy: str, target: int) -> Floats2:
        """No member of a front is better than another, so any of them may go, and no other member."""
        if not self._has_several_objectives():
            return super().emigrants(count, policy, target)
        return self.population.rows[self._choose(self._front(), count, "random", "best")]

    def immigrate(self, rows: Floats2, policy: str, source: int) -> int:
        """By default they compete with the members as children do. Other policies admit them outright."""
        population, nsga2, size = self.population, self.nsga2, len(self.population.rows)
        rows = np.ascontiguousarray(rows[:size])
        for row in rows:
            note_best(population, row)
        if policy == "worst":
            nsga2.pool[size : size + len(rows)] = rows
            survive(nsga2, len(rows))
            return int(np.count_nonzero(nsga2.sorter.order[:size] >= size))
        population.rows[self._choose(np.arange(size)[::-1], len(rows), policy, "worst")] = rows
        survive(nsga2, 0)
        return len(rows)

    def arrays(self) -> dict[str, np.ndarray]:
        return {
            f"walk_{number}_{name}": array
            for number, walk in enumerate(self.walks)
            for name, array in (
                ("row", walk.row),
                ("plan", walk.plan),
                ("weights", walk.annealer.weights),
                ("adapted", walk.annealer.adapted),
            )
        }

    def _has_several_objectives(self) -> bool:
        return len(self.encoding.problem.objectives) > 1

    def _front(self) -> Ints:
        rows, sorter = self.population.rows, self.nsga2.sorter
        order_for_survival(sorter, rows)
        return np.flatnonzero(sorter.front[: len(rows)] == 0)
