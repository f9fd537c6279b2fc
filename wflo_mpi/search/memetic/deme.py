"""The memetic deme. A generation is a fixed amount of work, so a round spans many."""

import dataclasses
import math
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.measures.scorer import COST
from wflo_mpi.search.deme import Deme, DemeContext
from wflo_mpi.search.memetic import lineage, rounds
from wflo_mpi.search.memetic.chain import IDLE, Chain
from wflo_mpi.search.memetic.members import Members
from wflo_mpi.search.memetic.solo import CHOOSING, Solo
from wflo_mpi.search.memetic.team import Team

LEAST_EFFORT, MOST_EFFORT = 16e3, 300e3  # of a generation, in the microseconds of `Space.move_effort`
RELOADS = 16  # a generation starts by reloading the child, and lasts about as long as this many reloads
LAPS = 4  # so often news should be able to go round a ring within a budget of work
SHORTEST = 0.3  # the share of its usual length to which a generation may be cut for that


class MemeticDeme(Deme):
    def __init__(self, context: DemeContext) -> None:
        super().__init__(context, context.settings.size)
        self.members = Members(self, context)
        self.chain = Chain(context, self.members)
        self.solo = Solo(self.chain)
        self.team = Team(self.chain, self.solo)
        self.generation_moves = self._generation_length()
        self._shapes = self.team.tell()
        self._heard = self._shapes  # the news that came with the migrants now arriving

    def limit(self, evaluations: float, work: float) -> None:
        super().limit(evaluations, work)
        self.generation_moves = self._generation_length()

    def _generation_length(self) -> float:
        """In moves. News crosses one edge in a generation, so many demes with little work need short ones."""
        chain, population, effort = self.chain, self.population, self.encoding.space.move_effort
        usual = min(max(RELOADS * chain.lattice_price, LEAST_EFFORT / effort), MOST_EFFORT / effort)
        fitting = population.work_limit / population.move_work / (LAPS * chain.demes)
        return min(max(fitting, SHORTEST * usual), usual)

    def initialize(self) -> None:
        super().initialize()
        for member in self.ranking():
            self.members[member].begin(0, self.chain.index, lineage.FIRST_MEMBER)
            self.members.trace_best(self.members[member])

    def advance(self, generations: int) -> None:
        chain = self.chain
        for _ in range(generations):
            began = chain.clock()
            until = (math.floor(began / self.generation_moves + 1e-9) + 1) * self.generation_moves
            while chain.clock() < until:
                if not (self._go_on() if chain.task.kind == IDLE else chain.work(until)):
                    self.population.generation += chain.clock() > began
                    return
            self.population.generation += 1

    def _go_on(self) -> bool:
        round_ = self.team.round
        if round_.phase != rounds.SOLO:
            return self.team.go_on()
        left = round_.end - self.chain.clock()
        if self.solo.cycle.stage != CHOOSING or left > rounds.LEAST_SOLO_MOVES * max(round_.turbines, 1):
            return self.solo.go_on(max(left, 0.0))
        round_.phase, round_.number = rounds.BEGINNING, round_.number + 1
        return True

    def finalists(self) -> Floats2:
        """Scores err by as much as good layouts differ, so the members compete too."""
        best = super().finalists()
        if not self.team.hops:
            return best
        return np.vstack([best, self.team.leader.row, self.population.rows[self.ranking()]])

    def news(self) -> Floats:
        return self.team.tell().flat()

    def hear(self, news: Floats) -> None:
        if not self.team.keeps_apart():
            self._heard = self._shapes.like(news)
            self.team.hear(self._heard)

    def immigrate(self, rows: Floats2, policy: str, source: int) -> int:
        if self.team.keeps_apart():
            self._heard = self._shapes
            return 0
        arrivals = [lineage.without_lineage(row) for row in rows]
        for arrival in arrivals:
            if arrival.row[COST] == self._heard.best_cost and self._heard is not self._shapes:
                arrival.lineage[:] = self._heard.best_lineage
            else:
                arrival.begin(self.population.generation, source, lineage.MIGRANT)
        self._heard = self._shapes
        if policy == "worst":
            return sum(map(self.members.admit, arrivals))
        accepted = super().immigrate(rows, policy, source)
        for arrival in arrivals:
            self.members.lineages[(self.population.rows == arrival.row).all(axis=1)] = arrival.lineage
            self.members.trace_best(arrival)
        return accepted

    def lineage(self) -> list[dict[str, Any]]:
        return self.members.best.story()

    def lineages(self) -> list[tuple[Floats, list[dict[str, Any]]]]:
        if not self.team.hops:
            return super().lineages()
        members = [self.team.leader, *(self.members[member] for member in self.ranking())]
        return super().lineages() + [(member.row.copy(), member.story()) for member in members]

    def arrays(self) -> dict[str, np.ndarray]:
        return self.members.arrays() | self.chain.arrays() | self.solo.arrays() | self.team.arrays()

    def _plans(self) -> dict[str, Any]:
        plans = {"task": self.chain.task, "solo_cycle": self.solo.cycle, "round": self.team.round}
        return plans | ({"hop": self.team.hops.hop} if self.team.hops else {})

    def state(self) -> dict[str, np.ndarray]:
        plans = {
            name: np.array(dataclasses.astuple(plan), np.float64) for name, plan in self._plans().items()
        }
        return super().state() | plans

    def restore(self, state: dict[str, np.ndarray]) -> None:
        state = self.state() | state  # a checkpoint of format 1 has no rounds, so it begins the first
        super().restore(state)
        for name, plan in self._plans().items():
            # A stored plan may lack the last fields, which keep their first values.
            fields = dataclasses.fields(plan)[: len(state[name])]
            for field, value in zip(fields, state[name].tolist(), strict=True):
                kind: Any = type(field.default)
                setattr(plan, field.name, kind(value))
