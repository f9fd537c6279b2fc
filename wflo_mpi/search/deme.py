"""A deme: a state and a step. The run loop needs nothing more of an algorithm."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.rng import new_stream, random_index
from wflo_mpi.errors import InputError
from wflo_mpi.measures.fitness import VIOLATION
from wflo_mpi.measures.turbine_types import Types
from wflo_mpi.problem.problem import checked_layout
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.population import Population, best_first, can_afford, note_best


@dataclass(frozen=True)
class DemeContext:
    """What a deme is built from. Demes on one rank share the encoding, and with it the scorer."""

    encoding: Encoding
    settings: Any  # this deme's entry in the config's `demes`
    index: int
    demes: int
    seed: int


def new_generator(population: Population) -> np.random.Generator:
    """Seeded afresh from the deme's stream, so a checkpoint has no second generator to hold."""
    return np.random.default_rng(random_index(population.rng, 2**53))


class Deme:
    """The base of all algorithms. One in plain Python gives `step`; a compiled one replaces `advance`.

    Building a deme compiles and allocates, but does not search: that starts with `initialize`, or with
    `restore` on a resume. Advancing by a and then by b generations must equal advancing by a + b.
    """

    def __init__(self, context: DemeContext, size: int) -> None:
        self.encoding = context.encoding
        space, genome = context.encoding.space, context.encoding.genome
        head = len(space.scorer.score)
        rows = np.zeros((size, head + genome.length))
        rows[:, :head] = math.inf
        self.population = Population(
            rows=rows,
            best=rows[0].copy(),
            head=head,
            rng=new_stream(context.seed, context.index),
            move_work=min(1.0, 2.0 / space.max_count),
        )

    def initialize(self) -> None:
        """Score the first members: random ones, and the starting layout if there is one."""
        population = self.population
        for member, row in enumerate(population.rows):
            if member > 0 and not can_afford(population, 1, 0):
                break
            self.encoding.fill(population, row, from_start=member == 0)

    def advance(self, generations: int) -> None:
        """Add this many to `population.generation`; fewer only if the budget is spent or it has converged.

        A generation should take well under a second. With 0 it changes nothing, but loads its kernels.
        """
        population = self.population
        for _ in range(generations):
            if self.converged() or not can_afford(population, len(population.rows), 0):
                return
            self.step(new_generator(population))
            population.generation += 1

    def step(self, rng: np.random.Generator) -> None:
        """One generation. To resume exactly, it draws only on `rng` and keeps its state in `arrays`."""
        raise NotImplementedError(f"{type(self).__name__} must define step or advance")

    def layout(self, row: Floats) -> Floats2:
        """A copy of a row's (n, 2) positions."""
        return self.encoding.layout(row[self.population.head :])

    def turbine_types(self, row: Floats) -> list[str]:
        """The name of the type of each of a row's turbines."""
        names = self.encoding.problem.config.type_choices
        return [names[kind] for kind in self.encoding.decoded(row[self.population.head :])[1]]

    def score(self, xy: ArrayLike, types: Types = None) -> Floats:
        """A new row for a layout, repaired to respect the site and the spacing. This is one evaluation.

        `xy` is an (n, 2) array of positions. `types` names each turbine's type, from `layout.types`; it is
        needed where that has several.
        """
        encoding, xy = self.encoding, checked_layout(xy)
        if encoding.kind == "lattice":
            raise InputError(f"layout.genome is 'lattice'; {type(self).__name__} allows continuous or grid")
        if len(xy) > (most := encoding.space.max_count):
            raise InputError(f"{type(self).__name__} tried {len(xy)} turbines; allowed are at most {most}")
        row = np.zeros_like(self.population.best)
        if types is None and encoding.space.choices > 1:
            raise InputError(
                f"layout.types has several types, so {type(self).__name__} must give `score` each "
                "turbine's; `turbine_types(row)` has those of a row"
            )
        kinds = encoding.problem.types.kinds(types, len(xy))
        if kinds.max() >= encoding.space.choices:
            raise InputError(f"{type(self).__name__} tried a type that is not among layout.types")
        encoding.fill_from(self.population, row, xy, kinds)
        return row

    def converged(self) -> bool:
        """Whether the algorithm has ended by a rule of its own."""
        return False

    def limit(self, evaluations: float, work: float) -> None:
        """Set this deme's share of the run's budget."""
        self.population.evaluation_limit, self.population.work_limit = evaluations, work

    def finalists(self) -> Floats2:
        """The rows that compete for the run's result."""
        return self.population.best[None, :].copy()

    def diversity(self) -> float:
        """From 0, when all members are the same layout, to 1, when they share no position."""
        return self.encoding.diversity(self.population.rows[self.ranking(), self.population.head :])

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """Results of the algorithm's own: the rows of a CSV file under each name."""
        return {}

    def ranking(self) -> Ints:
        """The indices of the scored members, best first."""
        rows = self.population.rows
        order = best_first(rows)
        if rows.item(order.item(-1), VIOLATION) < math.inf:
            return order
        return order[: np.count_nonzero(rows[:, VIOLATION] < math.inf)]

    def emigrants(self, count: int, policy: str, target: int) -> Floats2:
        """Copies of up to `count` rows for the deme `target`."""
        return self.population.rows.take(self._choose(self.ranking(), count, policy, "best"), axis=0)

    def immigrate(self, rows: Floats2, policy: str, source: int) -> int:
        """Let rows from the deme `source` replace members, and say how many did."""
        members = self.population.rows
        places = self._choose(best_first(members)[::-1], len(rows), policy, "worst")
        for migrant, place in enumerate(places):
            members[place] = rows[migrant]
            note_best(self.population, members[place])
        return len(places)

    def news(self) -> Floats:
        """Numbers of the algorithm's own, which travel with the next emigrants."""
        return np.zeros(0)

    def hear(self, news: Floats) -> None:
        """Take note of another deme's `news`, if there were any, before its migrants come in."""

    def lineage(self) -> list[dict[str, Any]]:
        """What was done to the best layout, by which deme and in which generation, if that is known."""
        return []

    def lineages(self) -> list[tuple[Floats, list[dict[str, Any]]]]:
        """Copies of the finalists whose lineage is known, each with that."""
        return [(self.population.best.copy(), deeds)] if (deeds := self.lineage()) else []

    def _choose(self, preferred_first: Ints, count: int, policy: str, preferred: str) -> list[int]:
        if policy in ("best", "worst"):
            return preferred_first[:: 1 if policy == preferred else -1][:count].tolist()
        pool, rng = preferred_first.tolist(), self.population.rng
        contestants = 2 if policy == "tournament" else 1
        return [
            pool.pop(min(random_index(rng, len(pool)) for _ in range(contestants)))
            for _ in range(min(count, len(pool)))
        ]

    def arrays(self) -> dict[str, np.ndarray]:
        """The algorithm's state beyond its population: live arrays, which `restore` overwrites in place."""
        return {}

    def state(self) -> dict[str, np.ndarray]:
        """Everything that decides what this deme does next."""
        population = self.population
        counters = np.array([population.generation, population.evaluations, population.moves])
        return {"counters": counters} | {name: array.copy() for name, array in self._live_arrays().items()}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        population = self.population
        population.generation, population.evaluations, population.moves = state["counters"].tolist()
        for name, array in self._live_arrays().items():
            array[...] = state[name]

    def _live_arrays(self) -> dict[str, np.ndarray]:
        population = self.population
        return {"rows": population.rows, "best": population.best, "rng": population.rng} | self.arrays()
