"""What a rank tells the others. Every field is such that its maximum over the ranks speaks for the run."""

import math
from typing import NamedTuple

from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.islands.island import UNBORN, Island, Standing
from wflo_mpi.islands.stopping.rules import Rules

SURROGATE_ERROR = 0.03  # a best that is this near the target is worth an exact evaluation


class Status(NamedTuple):
    failed: float = 0.0
    signalled: float = 0.0
    out_of_time: float = 0.0
    checkpoint_due: float = 0.0
    unfinished: float = 0.0
    negated_clock: float = -math.inf  # of the slowest deme that still runs
    unready: float = 0.0  # for the next check; the fields below count only if no rank is
    negated_violation: float = -math.inf
    negated_cost: float = -math.inf
    active: float = 0.0
    unconverged: float = 0.0
    on_target: float = 0.0
    evaluations_used: float = 0.0  # as a share of the budget
    work_used: float = 0.0

    def standing(self) -> Standing:
        return Standing(-self.negated_violation, -self.negated_cost, bool(self.active), not self.unconverged)


class StatusReporter:
    """Fills in the part of a status that is about a rank's demes."""

    def __init__(self, archipelago: Archipelago, rules: Rules) -> None:
        self.archipelago, self.rules = archipelago, rules
        self._on_target: dict[int, tuple[float, bool]] = {}  # by deme: the last cost that was looked into

    def has_news(self) -> bool:
        return self._is_ready() or not self.archipelago.unfinished(self.rules.end)

    def status(self) -> Status:
        islands, unfinished = self.archipelago.islands, self.archipelago.unfinished(self.rules.end)
        populations = [island.deme.population for island in islands] if self.rules.stop.evaluations else []
        used = [(one.evaluations + one.moves) / one.evaluation_limit for one in populations]
        work = [one.work() / one.deme.population.work_limit for one in islands if self.rules.stop.work]
        status = Status(
            unfinished=bool(unfinished),
            negated_clock=-min((island.clock for island in unfinished), default=math.inf),
            unready=not self._is_ready(),
            evaluations_used=max(used, default=0),
            work_used=max(work, default=0),
        )
        if status.unready or not islands:
            return status
        standings = [one.standing() if self.rules.asynchronous else one.checks[0] for one in islands]
        violations, costs, active, converged = zip(*standings, strict=True)
        return status._replace(
            negated_violation=-min(violations),
            negated_cost=-min(costs),
            active=any(active),
            unconverged=not all(converged),
            on_target=self.rules.stop.target is not None and any(map(self._is_on_target, islands)),
        )

    def _is_ready(self) -> bool:
        check = self.rules.memory.check
        if check > self.rules.end:
            return False
        if self.rules.asynchronous:
            return not self.archipelago.unfinished(check)
        return all(island.checks for island in self.archipelago.islands)

    def _is_on_target(self, island: Island) -> bool:
        """A search's scores are approximate, so the exact evaluation decides."""
        problem, population = self.archipelago.problem, island.deme.population
        sign, cost = problem.objectives[0].sign, island.standing().cost
        goal = sign * (self.rules.stop.target or 0.0)
        if island.clock == UNBORN or cost > goal + SURROGATE_ERROR * abs(goal):
            return False
        if self._on_target.get(island.index, (None,))[0] != cost:
            exact = problem.draft.evaluate(
                *island.deme.encoding.typed_layout(population.best[population.head :])
            )
            self._on_target[island.index] = cost, exact.feasible and sign * exact.value <= goal
        return self._on_target[island.index][1]
