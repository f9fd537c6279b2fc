"""The stop rules that look at all demes. Every rank applies them alike, at fixed generations."""

import dataclasses
import math
import sys
from dataclasses import dataclass
from typing import Any

from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.run import StopSettings
from wflo_mpi.errors import InputError
from wflo_mpi.islands.island import Standing
from wflo_mpi.islands.stopping.front_watch import FrontWatch
from wflo_mpi.islands.stopping.schedule import next_check

DEFAULT_GENERATIONS = 2500
HOPELESS_GENERATIONS = 300  # with no feasible layout, and no fall in the least violation
LEAST_FALL = 1e-3  # as a share of the violation
LEAD = 3  # checks by which demes may run ahead of the rules, where the user set none that needs all demes


@dataclass
class Memory:
    check: int = 0  # the next generation to check
    violation: float = math.inf  # at its last real fall
    cost: float = math.inf
    improved: int = 0  # the generation in which either was last seen to fall
    reason: str | None = None
    end: int = sys.maxsize  # the last generation, once a rule has said so


class Rules:
    def __init__(self, config: Config, front: FrontWatch | None) -> None:
        self.stop, self.front, self.asynchronous = config.stop, front, config.islands.asynchronous
        stop = self.stop
        for name in ("hypervolume_stall", "crowding_stall"):
            if getattr(stop, name) and not front:
                raise InputError(f"stop.{name} needs several objectives; with one, use stop.stall")
        generations = stop.generations if stop.model_dump(exclude_none=True) else DEFAULT_GENERATIONS
        self.generations = sys.maxsize if generations is None else generations
        self.is_exact = bool(front or stop.stall or stop.target is not None)
        self.memory = Memory()

    @property
    def end(self) -> int:
        return min(self.generations, self.memory.end)

    @property
    def reason(self) -> str:
        return self.memory.reason or "generations"

    def horizon(self) -> int:
        """How far demes may go before the next check is made. A rule that holds then ends the run there."""
        if self.asynchronous:
            return self.end
        generation = self.memory.check
        for _ in range(0 if self.is_exact or self.memory.violation > 0 else LEAD):
            generation = next_check(generation)
        return min(generation, self.end)

    def apply(self, generation: int, best: Standing, on_target: bool, budget: str) -> None:
        """`best` sums up all demes at a check, and `budget` names the one that is nearer to its end."""
        memory, horizon = self.memory, generation if self.asynchronous else self.horizon()
        if best.violation < memory.violation * (1 - LEAST_FALL) or best.cost < memory.cost:
            memory.violation, memory.cost, memory.improved = best.violation, best.cost, generation
        memory.check = next_check(generation)
        if memory.reason is None and (reason := self._reason(generation, best, on_target, budget)):
            memory.reason, memory.end = reason, horizon

    def _reason(self, generation: int, best: Standing, on_target: bool, budget: str) -> str | None:
        stop, unchanged = self.stop, generation - self.memory.improved
        if on_target:
            return "target"
        if not best.is_active:
            return budget if (stop.evaluations or stop.work) and not best.has_converged else "converged"
        if 0 < best.violation < math.inf and unchanged >= HOPELESS_GENERATIONS:
            return "infeasible"
        if self.front:
            return self.front.stalled()
        return "stall" if stop.stall and unchanged >= stop.stall else None

    def state(self) -> dict[str, Any]:
        return dataclasses.asdict(self.memory)

    def restore(self, state: dict[str, Any], earlier: StopSettings) -> None:
        self.memory = Memory(**state)
        if earlier != self.stop:
            self.memory.reason, self.memory.end = None, sys.maxsize
