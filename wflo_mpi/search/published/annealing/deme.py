"""Simulated annealing after Lückehe, Kramer and Weisensee (2015), as a deme of one member."""

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.config.schema.base import metres
from wflo_mpi.geometry.cells import Cells
from wflo_mpi.search.deme import Deme, DemeContext
from wflo_mpi.search.population import is_better
from wflo_mpi.search.published.annealing.chain import UNMEASURED, Chain, anneal
from wflo_mpi.search.published.requirements import refuse_rules, require_genome, require_one_objective

LEAST_DISTANCE_M = 0.01


class AnnealingDeme(Deme):
    def __init__(self, context: DemeContext) -> None:
        require_genome(context, "continuous", "grid")
        require_one_objective(context)
        refuse_rules(context, "rows", "one_type")
        super().__init__(context, 1)
        settings, space, ground = context.settings, self.encoding.space, self.encoding.ground
        least = max(ground.width, ground.height) if isinstance(ground, Cells) else LEAST_DISTANCE_M
        temperature = UNMEASURED if settings.temperature is None else settings.temperature
        self.chain = Chain(
            population=self.population,
            genome=self.encoding.genome,
            space=space,
            controls=np.array([temperature, max(metres(settings.distance, space.diameter), least)]),
            cooling=settings.cooling,
            adaptation=settings.adaptation if settings.adaptive else 1.0,
            boost=settings.boost if settings.adaptive else 1.0,
            least_distance=least,
            point=np.zeros(2),
        )

    def advance(self, generations: int) -> None:
        anneal(self.chain, generations)

    def emigrants(self, count: int, policy: str, target: int) -> Floats2:
        """The best layout so far, or under another policy the current one."""
        return self.finalists()[:count] if policy == "best" else super().emigrants(count, policy, target)

    def immigrate(self, rows: Floats2, policy: str, source: int) -> int:
        """The chain goes on from an immigrant only if that beats its own best, or it would never roam."""
        return sum(
            Deme.immigrate(self, row[None, :], "worst", source)
            for row in rows
            if is_better(row, self.population.best)
        )

    def arrays(self) -> dict[str, np.ndarray]:
        return {"controls": self.chain.controls}
