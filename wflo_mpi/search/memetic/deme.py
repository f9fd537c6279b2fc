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
    PATCH,
    RESEED,
    RESTART,
    START,
    TRANSFER,
    Perturber,
)
from wflo_mpi.search.memetic.schedule import BETWEEN, HOPS, LATTICES, PATCHES, Round, next_round, work_left
from wflo_mpi.search.memetic.settle import Settler
from wflo_mpi.search.population import can_afford, is_better, work_done

LEAST_EFFORT, MOST_EFFORT = 16e3, 300e3  # of a generation, in the microseconds of `Space.move_effort`
RELOADS = 16  # a generation starts by reloading the child, and is at least this many times that work
LAPS, SHORTEST = 4, 0.3  # so often news should go round a ring in a budget, for which a generation may shrink
DESCENT_TRIAL, ANNEALING_TRIAL, OPENING = range(3)  # the stages of a round's first hop
MOST_STAGES, RIVALS = 16, 12  # a hop races against the last so many of its kind at each stage


@dataclasses.dataclass
class Hop:
    operator: int = START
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
        self.losses = np.zeros((len(OPERATORS), MOST_STAGES, RIVALS))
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
        if self.round.phase >= HOPS and self.settler.is_busy:
            has_budget = self.settler.go_on(self.child.row, until)
            self.elite.note(self.child)
            return has_budget
        if self.round.phase >= HOPS and not self.hop.tries:
            if not self._next_stage():
                self._accept()
                self._next_hop()
            return True
        if not can_afford(self.population, 1, 0):
            return False
        if self.round.phase == BETWEEN:
            self._begin_round()
        elif self.round.phase == LATTICES:
            self._try_lattices(until)
        else:
            self._perturb()
        return True

    def _begin_round(self) -> None:
        share = {"grid": 0.0, "lattice": 1.0}.get(self.encoding.kind, self.tuning.lattice_share)
        self.round = next_round(self.round, self.population, self.tuning, share)
        turbines, tuning = self.encoding.space.max_count, self.tuning
        useful = (
            tuning.lattices_per_turbine * turbines
            if self.settler.descent
            else max(tuning.annealing_work * turbines**3, tuning.first_round * share)
        )
        self.round.lattices = min(self.round.lattices, math.ceil(useful))
        self.leader.row[: self.population.head] = self.losses[:] = math.inf
        self.perturber.clear()
        self.settler.task.cost_scale = 0.0

    def _try_lattices(self, until: float) -> None:
        round_, population = self.round, self.population
        if round_.lattices:
            stop = min(round_.lattices_tried + math.ceil(until - work_done(population)), round_.lattices)
            if self.perturber.try_lattices(self.leader, round_.lattices_tried, stop, round_.lattices):
                self.leader.credit(population.generation, self.index, "lattice", is_new=True)
                self.elite.note(self.leader)
            round_.lattices_tried = stop
        if round_.lattices_tried == round_.lattices:
            self.elite.admit(self.leader)
            round_.phase = BETWEEN if self.encoding.kind == "lattice" else HOPS
            self._begin_hop(START)

    def _left(self) -> float:
        """The work that is left in this phase."""
        patching = self.tuning.patch_share * self.round.length * (self.round.phase == HOPS)
        return min(self.round.end - work_done(self.population), work_left(self.population)) - patching

    def _next_hop(self) -> None:
        if not self.tuning.fresh:
            self._offer(self.elite.best)
        if self.round.phase == HOPS and self._left() < self._stage_work(0):
            self.round.phase = PATCHES
            self._offer(self.elite.best)
        if self.round.phase == HOPS:
            self._begin_hop(self.perturber.choose(self.leader, self.round.descends, self._success()))
        elif self.patches.moves_for(self.leader.row, self._left()):
            self._begin_hop(PATCH)
        else:
            self.elite.admit(self.leader)
            self.round.phase = BETWEEN

    def _begin_hop(self, operator: int) -> None:
        tries = log_uniform(self.population.rng, *self.tuning.tries) if operator in (RESEED, TRANSFER) else 1
        self.hop = Hop(operator, 0 if operator == PATCH else math.ceil(min(tries, max(self._left() / 2, 1))))
        self.kept.take(self.leader)
        if operator != PATCH:
            self.kept.row[: self.population.head] = math.inf

    def _perturb(self) -> None:
        self.child.take(self.leader)
        self.perturber.perturb(self.hop.operator, self.child)
        self.elite.note(self.child)
        if self.hop.operator == START:
            self.leader.take(self.child)
        if self.child.row[COST] != self.leader.row[COST] or self.kept.row[COST] == math.inf:
            self._keep_child()
        self.hop.tries -= 1

    def _keep_child(self) -> None:
        if self._loss(self.child) <= self._loss(self.kept):
            self.kept.take(self.child)

    def _loss(self, candidate: Candidate) -> float:
        """A hop's own measure. A limit that is broken a little may be mended in a later stage."""
        scale = self.settler.task.cost_scale * self.encoding.space.max_count or 1.0
        return min(candidate.row[COST] / scale + 10 * candidate.row[VIOLATION], math.inf)

    def _stage_work(self, stage: int) -> float:
        """Annealing gains from length, though on a small farm many short ones gain more."""
        tuning, turbines = self.tuning, self.encoding.space.max_count
        annealing = min(tuning.annealing_share * self.round.length, tuning.annealing_work * turbines**3)
        return (
            tuning.stage_work if self.round.descends else max(annealing, tuning.opening_work)
        ) * tuning.stage_growth**stage

    def _next_stage(self) -> bool:
        """Begin the hop's next stage, if it has earned one."""
        hop, settler = self.hop, self.settler
        if hop.stage >= 0:
            to_beat = self._loss(self.leader)
            self._offer(self.child)
            if hop.operator == START and hop.stage == ANNEALING_TRIAL:
                self.round.descends = self._loss(self.leader) < self._loss(self.child)
            if hop.operator != START or hop.stage != DESCENT_TRIAL:
                self._keep_child()
            if not self._is_promising(to_beat):
                return False
        hop.stage += 1
        if hop.operator == START and hop.stage == DESCENT_TRIAL and not settler.descent:
            hop.stage = OPENING
        self.child.take(
            self.leader if hop.operator == START and hop.stage == OPENING and settler.descent else self.kept
        )
        if hop.operator == PATCH:
            self.child.credit(self.population.generation, self.index, "patch")
            self.patches.start(self.child.row, self._left())
            return True
        if hop.operator == START and not settler.task.cost_scale:
            self.perturber.measure_cost_scale(self.child)
        work, descent_share, temperature = self._stage()
        if hop.operator != START and hop.stage > 0 and (work > self._left() or hop.stage >= MOST_STAGES):
            return False
        self.child.credit(self.population.generation, self.index, "annealing")
        settler.task.most, settler.annealer.window[2] = 0, math.inf
        settler.start(max(min(work, self._left()), 0.0), descent_share, temperature)
        return True

    def _stage(self) -> tuple[float, float, float]:
        """Its work, the share of that for a descent, and the temperature of its annealing."""
        hop, tuning, descends = self.hop, self.tuning, self.round.descends
        if hop.operator == START and hop.stage < OPENING:
            return (
                min(tuning.trial_work, 0.1 * self._left()),
                hop.stage == DESCENT_TRIAL,
                tuning.temperatures[0],
            )
        if hop.operator == START:
            work = (
                tuning.opening_work
                if descends
                else max(tuning.opening_work, tuning.opening_stages * self._stage_work(0))
            )
            return (
                min(work, 0.6 * self._left()),
                descends,
                tuning.opening_temperature if self.round.lattices else tuning.temperatures[1],
            )
        is_melt = hop.operator == RESTART and hop.stage <= tuning.descent_stages * descends
        temperature = (
            tuning.temperatures[1] if is_melt else log_uniform(self.population.rng, *tuning.temperatures)
        )
        return (
            self._stage_work(hop.stage),
            descends * (1.0 if hop.stage < tuning.descent_stages else tuning.descent_share),
            temperature,
        )

    def _is_promising(self, to_beat: float) -> bool:
        """Asynchronous successive halving (Li et al. 2020): is it among the best of its kind so far?"""
        if self.hop.operator in (START, PATCH):
            return self.hop.operator == START and self.hop.stage < OPENING
        losses = self.losses[self.hop.operator, self.hop.stage]
        losses[1:], losses[0] = losses[:-1].copy(), self._loss(self.kept) - to_beat
        rivals = np.count_nonzero(losses < math.inf)
        return np.count_nonzero(losses[1:] <= losses[0]) < rivals // self.tuning.stage_growth

    def _success(self) -> Floats:
        losses = self.losses[:START]
        if not self.tuning.adaptive:
            return np.ones(START)
        return (np.count_nonzero(losses < -1e-4, axis=(1, 2)) + 0.5) / (
            np.count_nonzero(losses[:, 0] < math.inf, axis=1) + 2
        )

    def _accept(self) -> None:
        self.elite.admit(self.kept)

    def _offer(self, candidate: Candidate) -> None:
        if self.round.phase == PATCHES:
            self.patches.merge(self.leader, candidate)
        elif is_better(candidate.row, self.leader.row):
            self.leader.take(candidate)
        self.elite.note(self.leader)

    def _keeps_apart(self) -> bool:
        """Demes that shared all through a long round would soon follow one pattern, and seldom the best."""
        left = self.round.end - work_done(self.population)
        return (
            self.encoding.kind == "continuous"
            and left > self.tuning.shared_work * self.encoding.space.max_count
        )

    def news(self) -> Floats:
        best = self.elite.best
        parts = self.round.number, best.row[COST], best.lineage, self.leader.row, self.leader.lineage
        return np.concatenate([np.ravel(part) for part in parts])

    def hear(self, news: Floats) -> None:
        if self._keeps_apart():
            return
        size = self.leader.lineage.size
        (number, cost), lineage, row, its_lineage = np.split(news, [2, 2 + size, len(news) - size])
        self._heard = Candidate(np.array([0.0, cost]), lineage.reshape(-1, 3))
        if number == self.round.number and self.round.phase >= HOPS and self.settler.task.cost_scale:
            self._offer(Candidate(row, its_lineage.reshape(-1, 3)))

    def immigrate(self, rows: Floats2, policy: str, source: int) -> int:
        heard, self._heard = self._heard, None
        if self._keeps_apart():
            return 0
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
            self.elite.arrays() | self.settler.arrays() | self.perturber.arrays() | {"losses": self.losses}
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
