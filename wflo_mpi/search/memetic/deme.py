"""The default search: basin hopping (Wales and Doye 1997) with racing, from the best regular rows.

One loop serves every phase of a round: pick an operator, perturb the leading layout, settle the child in ever
longer stages while it is among the more promising of its kind, and keep it if it is better.
"""

import dataclasses
import math
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import precompile
from wflo_mpi.compiled.rng import log_uniform
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.search.deme import Deme, DemeContext
from wflo_mpi.search.memetic.elite import Candidate, Elite
from wflo_mpi.search.memetic.patches import Patches
from wflo_mpi.search.memetic.perturb import (
    OPERATORS,
    REPAIR,
    RESEED,
    RESTART,
    TRANSFER,
    Perturber,
)
from wflo_mpi.search.memetic.racing import Race
from wflo_mpi.search.memetic.schedule import (
    ANNEALING_TRIAL,
    BETWEEN,
    DESCENT_TRIAL,
    HOPS,
    LATTICES,
    OPENING,
    PATCHES,
    Round,
    next_round,
    phase_left,
    stage_work,
)
from wflo_mpi.search.memetic.settle import Settler
from wflo_mpi.search.population import can_afford, is_better, work_done

LEAST_EFFORT, MOST_EFFORT = 16e3, 300e3  # of a generation, in the microseconds of `Space.move_effort`
RELOADS = 16  # a generation starts by reloading the child, and is at least this many times that work
LAPS, SHORTEST = 4, 0.3  # so often news should go round a ring in a budget, for which a generation may shrink


@dataclasses.dataclass
class Hop:
    operator: int = REPAIR
    tries: int = 0  # perturbations still to make, of which the best goes on
    stage: int = -1  # the one that is under way; -1 before the first


class MemeticDeme(Deme):
    def __init__(self, context: DemeContext) -> None:
        super().__init__(context, context.settings.size)
        self.index, self.demes, self.tuning = context.index, context.demes, context.settings.tuning
        self.elite, self.round, self.hop = Elite(self), Round(), Hop()
        self.settler = Settler(self.encoding, self.population, self.tuning)
        self.perturber = Perturber(context, self.elite, self.settler)
        self.patches = Patches(self.settler)
        # The round's best layout, the one that is being worked on, and the best that this one has been.
        self.leader, self.child, self.kept = (Candidate.of(self.population.best.copy()) for _ in range(3))
        self.race = Race(len(OPERATORS), self.tuning.stage_growth)
        self._heard: Candidate | None = None  # the best layout of the deme whose migrants are arriving
        precompile(log_uniform, self.population.rng, 1.0, 1.0)

    def initialize(self) -> None:
        super().initialize()
        for member in self.ranking():
            self.elite[member].credit(0, self.index, "first member")
            self.elite.note(self.elite[member])

    def advance(self, generations: int) -> None:
        population, length = self.population, self._generation_work()
        for _ in range(generations):
            began = work_done(population)
            until = (math.floor(began / length + 1e-9) + 1) * length
            while work_done(population) < until - 1e-9 * length:
                if not self._go_on(until):
                    population.generation += work_done(population) > began
                    return
            population.generation += 1

    def _generation_work(self) -> float:
        """News crosses one edge in a generation, so many demes with little work need short ones."""
        effort = self.encoding.space.move_effort / self.population.move_work
        usual = max(min(max(RELOADS, LEAST_EFFORT / effort), MOST_EFFORT / effort), 0.1)
        return min(max(self.population.work_limit / (LAPS * self.demes), SHORTEST * usual), usual)

    def _go_on(self, until: float) -> bool:
        """Take the next step of the loop. False if the budget is spent."""
        phase = self.round.phase
        if phase > LATTICES and self.settler.is_busy:
            has_budget = self.settler.go_on(self.child.row, until)
            self.elite.note(self.child)
            return has_budget
        if phase > LATTICES and not self.hop.tries:
            if self.hop.stage < 0 or self._end_stage():
                self._begin_stage()
            else:
                self.elite.admit(self.kept)
                self._begin_hop()
        elif not can_afford(self.population, 1, 0):
            return False
        elif phase == BETWEEN:
            self._begin_round()
        elif phase == LATTICES:
            self._try_lattices(until)
        else:
            self._perturb()
        return True

    def _begin_round(self) -> None:
        share = {"grid": 0.0, "lattice": 1.0}.get(self.encoding.kind, self.tuning.lattice_share)
        self.round = next_round(self.round, self.population, self.tuning, share, bool(self.settler.descent))
        self.leader.take(self.elite.best)
        self.leader.row[: self.population.head] = math.inf
        self.child, self.kept, self.hop = self.leader.copy(), self.leader.copy(), Hop()
        for part in (self.settler, self.perturber, self.race):
            part.clear()

    def _try_lattices(self, until: float) -> None:
        round_, population, leader = self.round, self.population, self.leader
        if round_.lattices_tried < round_.lattices:
            stop = min(round_.lattices_tried + math.ceil(until - work_done(population)), round_.lattices)
            self.perturber.try_lattices(leader, round_.lattices_tried, stop, round_.lattices)
            round_.lattices_tried = stop
        elif self.encoding.kind == "lattice":
            self.elite.admit(leader)
            round_.phase = BETWEEN
        else:
            self.perturber.perturb(REPAIR if round_.lattices else RESTART, leader)
            self.elite.admit(leader)
            self.perturber.measure_cost_scale(leader)
            round_.phase = LATTICES if self.settler.descent else DESCENT_TRIAL
            self._begin_hop()
        self.elite.note(leader)

    def _left(self) -> float:
        return phase_left(self.round, self.population, self.tuning)

    def _end_phase_if_due(self) -> None:
        """A trial or the opening is one hop. Hops and patches last while there is work for them."""
        round_, tuning = self.round, self.tuning
        if round_.phase == OPENING:  # a free count may have changed
            self.perturber.measure_cost_scale(self.leader)
        if round_.phase < HOPS:
            round_.phase += 1
        if round_.phase == HOPS:
            is_over = self._left() < stage_work(round_, tuning, 0, math.inf)[0]
            # A round's own leader needs time before it can match one that earlier rounds have polished.
            if is_over or round_.end - work_done(self.population) < (1 - tuning.own_share) * round_.length:
                self._offer(self.elite.best)
            if is_over:
                round_.phase = PATCHES
        if round_.phase == PATCHES and not self.patches.fits(self.leader.row, self._left()):
            self.elite.admit(self.leader)
            round_.phase = BETWEEN

    def _begin_hop(self) -> None:
        round_, tuning = self.round, self.tuning
        self._end_phase_if_due()
        self.hop = Hop()
        self.kept.take(self.leader)
        if round_.phase == HOPS:
            operator = self.perturber.choose(self.leader, round_.descends)
            tries = log_uniform(self.population.rng, *tuning.tries) if operator in (RESEED, TRANSFER) else 1
            self.hop = Hop(operator, math.ceil(min(tries, self._left() / 2)))
            self.kept.row[: self.population.head] = math.inf

    def _perturb(self) -> None:
        self.child.take(self.leader)
        self.perturber.perturb(self.hop.operator, self.child)
        self.elite.note(self.child)
        if self.child.row[COST] != self.leader.row[COST] or self.kept.row[COST] == math.inf:
            self._keep_child()
        self.hop.tries -= 1

    def _begin_stage(self) -> None:
        round_, hop, tuning = self.round, self.hop, self.tuning
        hop.stage += 1
        self.child.take(self.kept)
        self.child.credit(
            self.population.generation, self.index, "patch" if round_.phase == PATCHES else "annealing"
        )
        if round_.phase == PATCHES:
            self.patches.start(self.child.row, self._left())
            return
        work, descent_share = stage_work(round_, tuning, hop.stage, self._left())
        coldest, hottest = tuning.temperatures
        if round_.phase == HOPS:
            temperature = log_uniform(self.population.rng, coldest, hottest)
        else:
            temperature = tuning.opening_temperature if round_.phase == OPENING else coldest
        self.settler.start(min(work, self._left()), descent_share, temperature)

    def _end_stage(self) -> bool:
        """Keep the child if it is better. True if it has earned another stage."""
        round_, hop, to_beat = self.round, self.hop, self._loss(self.leader)
        if round_.phase == ANNEALING_TRIAL:
            round_.annealed_loss = self._loss(self.child)
            return False
        if round_.phase == DESCENT_TRIAL:
            round_.descends = bool(self._loss(self.child) < round_.annealed_loss)
        self._offer(self.child)
        self._keep_child()
        if round_.phase != HOPS or not self.race.passes(
            hop.operator, hop.stage, self._loss(self.kept) - to_beat
        ):
            return False
        return stage_work(round_, self.tuning, hop.stage + 1, math.inf)[0] <= self._left()

    def _keep_child(self) -> None:
        if self._loss(self.child) <= self._loss(self.kept):
            self.kept.take(self.child)

    def _loss(self, candidate: Candidate) -> float:
        """What hops race by. A limit that is broken a little may be mended in a later stage."""
        return candidate.row.item(COST) + self.settler.task.penalty * candidate.row.item(VIOLATION)

    def _offer(self, candidate: Candidate) -> None:
        if self.round.phase == PATCHES:
            self.patches.merge(self.leader, candidate)
        elif is_better(candidate.row, self.leader.row):
            self.leader.take(candidate)
        self.elite.note(self.leader)

    def news(self) -> Floats:
        best = self.elite.best
        parts = self.round.number, best.row[COST], best.lineage, self.leader.row, self.leader.lineage
        return np.concatenate([np.ravel(part) for part in parts])

    def hear(self, news: Floats) -> None:
        size = self.leader.lineage.size
        (number, cost), lineage, row, its_lineage = np.split(news, [2, 2 + size, len(news) - size])
        self._heard = Candidate(np.array([0.0, cost]), lineage.reshape(-1, 3))
        if number == self.round.number and self.round.phase >= HOPS:
            self._offer(Candidate(row, its_lineage.reshape(-1, 3)))

    def immigrate(self, rows: Floats2, policy: str, source: int) -> int:
        heard, self._heard = self._heard, None
        arrivals = [Candidate.of(row) for row in rows]
        for arrival in arrivals:
            if heard and arrival.row[COST] == heard.row[COST]:
                arrival.lineage[:] = heard.lineage
            else:
                arrival.credit(self.population.generation, source, "migrant")
        if policy == "worst":
            return sum(map(self.elite.admit, arrivals))
        accepted = super().immigrate(rows, policy, source)
        for arrival in arrivals:
            self.elite.lineages[(self.population.rows == arrival.row).all(axis=1)] = arrival.lineage
            self.elite.note(arrival)
        return accepted

    def _candidates(self) -> list[Candidate]:
        """Scores err by as much as good layouts differ, so the members compete for the result too."""
        return [self.elite.best, *(self.elite[member] for member in self.ranking())]

    def finalists(self) -> Floats2:
        return np.array([one.row for one in self._candidates()])

    def lineage(self) -> list[dict[str, Any]]:
        return self.elite.best.story()

    def lineages(self) -> list[tuple[Floats, list[dict[str, Any]]]]:
        return [(one.row.copy(), one.story()) for one in self._candidates()]

    def arrays(self) -> dict[str, np.ndarray]:
        if self.round.phase == BETWEEN:  # a round starts afresh, so it needs nothing more
            return self.elite.arrays()
        arrays = (
            self.elite.arrays()
            | self.settler.arrays()
            | self.perturber.arrays()
            | {"losses": self.race.losses}
        )
        for name in ("leader", "child", "kept"):
            arrays |= {name: getattr(self, name).row, f"{name}_lineage": getattr(self, name).lineage}
        return arrays

    def _records(self) -> dict[str, Any]:
        under_way = {"hop": self.hop, "task": self.settler.task} if self.round.phase != BETWEEN else {}
        return {"round": self.round} | under_way

    def state(self) -> dict[str, np.ndarray]:
        return super().state() | {
            f"{record}_{name}": np.array([value], np.float64)
            for record, values in self._records().items()
            for name, value in vars(values).items()
        }

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.round.phase = int(state["round_phase"].item())
        super().restore(state)
        for record, values in self._records().items():
            for name, value in vars(type(values)()).items():
                setattr(values, name, type(value)(state[f"{record}_{name}"].item()))
