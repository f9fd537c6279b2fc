"""Basin hopping (Wales and Doye 1997): change a layout coarsely, and let it settle into a new optimum.

A hop settles in stages, each dearer than the last, and goes on only while it is among the more promising of
its kind. Most hops fail, so demes that try different ones at the same time waste little.

With little work for its turbines, a round is hurried. The pattern of rows then counts for far more than its
finish. So a hop is a lattice akin to the leader's, with the one short relaxation that the leader had, and
only the last leader gets a long one. With strides there is work for several, and the best of many counts.
"""

import math
from dataclasses import dataclass

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.measures.scorer import COST, VIOLATION
from wflo_mpi.search.deme import new_generator
from wflo_mpi.search.memetic import lineage, pacing, reseeding
from wflo_mpi.search.memetic.chain import Chain
from wflo_mpi.search.memetic.changes import CROSSOVER, HEAT, KINDS, RESEED, SHAKE, TRANSFER, Changes
from wflo_mpi.search.memetic.leader import Leader
from wflo_mpi.search.memetic.referee import UNKNOWN, handicap
from wflo_mpi.search.memetic.rounds import Round
from wflo_mpi.search.population import work_done

FEWEST_TURBINES = 8
ODDS = np.array([5.0, 0.4, 0.8, 1.0, 3.0, 1.0, 0.4, 0.2])  # by kind
CHANGE_WORK = np.array([0, 0, 0, 0, reseeding.LATTICES, 0, 150, 80])
DEEDS = (*[lineage.ROW_MOVE] * 4, lineage.LATTICE, lineage.CROSSOVER, lineage.ANNEALING, lineage.ANNEALING)
FRAMED_CHANCE = 0.5  # that a reseeding keeps the edge row
NEW_EDGE_CHANCE = 0.5  # of one more transfer before a reseeding: edge rows and lattices fit in pairs
TRANSFER_TRIES = (2, 24)  # the best of so many is relaxed
HEATS, SETTLING_HEAT = (0.05, 0.25), 0.05  # shares of the roughness
SHAKING_HEAT = 1.5  # a relaxation is cooler than an annealing of the same heat, so it gets so many times more

STAGES = SEEDING, CHANGED, RELAXED, SHAKEN, ANNEALED, SETTLED, POLISHED = range(7)  # what the child has had
STAGE_WORK = {RELAXED: 20, SHAKEN: 50, ANNEALED: 120, SETTLED: 24, POLISHED: 600}
POLISHING_SHARE = 0.25  # at most, of the work that is left
# How far behind a hop may be and go on. Losses are shares of the scale: the roughness times the turbines.
FIRST_GATES = {RELAXED: 0.015, SHAKEN: 0.008, SETTLED: 0.002}
PASSING = {RELAXED: 0.3, SHAKEN: 0.3, SETTLED: 0.15}  # a gate moves until this share of hops pass it
GATE_STEP = 0.3
BEARABLE_LOSS, LEAST_PACE = 0.002, 0.01
JUDGED_WORK = 100  # with less left for changes, the leader is not worth an exact evaluation yet

SETTLING_SHARE, SETTLING_WORK = 0.5, 300  # at most, for the relaxation of a round's lattice
HURRIED_WORK, STRIDING_HURRIED_WORK = 15, 100  # for each turbine
PROBE_SHARE, PROBE_WORK = 0.1, (20, 40)  # of the short relaxation by which a hurried round compares patterns
NEAR_MISS = 0.004  # the loss up to which a new lattice is judged exactly
LAST_SHARE, LAST_WORK, LEAST_LAST_WORK = 0.75, 200, 10  # of the last relaxation
STRIDING_LAST_SHARE, LEG_WORK, LEAST_VIGOUR = 0.45, 100, 0.3  # with strides it has legs, ever gentler
LAST_IS_YOUNG = 0.12  # up to this share of it, a deme begins again from a better leader that it hears of


@dataclass
class Hop:
    kind: int = TRANSFER
    stage: int = POLISHED
    tried: int = 0  # lattices or transfers, of which the best goes on
    to_beat: float = 0.0  # the cost of the layout that it started from
    pace: float = 1.0  # the share of the usual one at which this site's layouts relax
    first_cost: float = 0.0  # of the layout that the round's first hop started from
    paid: bool = True  # whether the last round's hops gained more than a bearable loss
    end: float = 0.0  # of the round's hops, by the deme's work
    tries: int = reseeding.LATTICES
    error: float = UNKNOWN  # of the child's score
    error_to_beat: float = UNKNOWN
    last_work: float = 0.0  # kept for the last relaxation, if the round is hurried
    is_framed: bool = True  # whether a reseeding keeps the edge row
    easing_at: int = 0  # the count of moves at which the patched leader is relaxed; 0 is never
    probe_work: float = float(PROBE_WORK[1])


class Hops:
    def __init__(self, chain: Chain, leader: Leader, round_: Round) -> None:
        self.chain, self.population, self.changes = chain, chain.population, Changes(chain)
        self.hop, self.leader, self.round = Hop(), leader, round_
        self.gates = np.tile([FIRST_GATES.get(stage, 0.0) for stage in STAGES], (len(KINDS), 1))
        self.kept = chain.child.row.copy()  # the best transfer, or the child before it settles

    @property
    def is_hurried(self) -> bool:
        return self.hop.last_work > 0

    def work_left(self) -> float:
        return self.hop.end - work_done(self.population)

    def plan(self, end: float) -> None:
        """The round's hops go on until the deme has done this work. 0 is for none."""
        self.hop.end = end
        left = self.work_left()
        if self.chain.has_strides:
            ample, last_work = STRIDING_HURRIED_WORK, STRIDING_LAST_SHARE * left
        else:
            ample, last_work = HURRIED_WORK, min(LAST_SHARE * left, LAST_WORK)
        is_hurried = not self.round.melts and 0 < left < ample * self.round.turbines
        self.hop.last_work = last_work if is_hurried else 0.0
        self.hop.probe_work = float(np.clip(PROBE_SHARE * left, *PROBE_WORK))

    def settle_lattice(self) -> bool:
        """Begin to relax the chain's child. False if there is no work for that."""
        most = self.hop.probe_work if self.is_hurried else SETTLING_WORK
        work = min(SETTLING_SHARE * self.work_left(), most)
        if has_work := self.chain.steps_for(work) > 0:
            self._relax_pattern(work)
        return has_work

    def _relax_pattern(self, work: float) -> None:
        self._relax(work, *(pacing.bold() if self.chain.has_strides else pacing.warm(work)))

    def _relax(self, work: float, pace: float, heat: float) -> None:
        self.chain.start_relaxing(work, pace * self.hop.pace, heat * math.sqrt(self.hop.pace))

    def begin(self) -> None:
        self.hop.first_cost = self.leader.row[COST]
        if self.round.leg > 0 and not self.round.melts:  # legs have taken the hops' place
            self.hop.end = 0.0

    def note_origin(self, lattice: Floats) -> None:
        """Of a new leader. A hurried round looks for a better lattice near to it."""
        self.changes.reseeding.search.best[:] = lattice

    def is_worth_restarting(self) -> bool:
        """Whether the hop has put little work into the leader that it began from."""
        hop, task = self.hop, self.chain.task
        if self.is_hurried and hop.stage == POLISHED:
            return self.population.evaluations - task.first < LAST_IS_YOUNG * (task.last - task.first)
        return hop.stage <= CHANGED and not CHANGE_WORK[hop.kind]

    def start(self) -> bool:
        """Begin a hop from the leader. False if the round's hops are over."""
        hop, leader = self.hop, self.leader
        if not hop.end:
            return False
        if self.work_left() > 2 * hop.last_work + JUDGED_WORK:
            leader.judge()
        if leader.row[VIOLATION] == 0 and (self._start_last() or self._start_change()):
            return True
        leader.judge()
        hop.paid = bool(hop.first_cost - leader.row[COST] > BEARABLE_LOSS * self.round.scale)
        return False

    def _start_last(self) -> bool:
        hop, left = self.hop, self.work_left()
        if not (self.is_hurried and LEAST_LAST_WORK < left < hop.last_work + hop.probe_work / 2):
            return False
        hop.kind, hop.stage = SHAKE, POLISHED
        self.leader.hand_to(self.chain)
        if self.chain.has_strides:
            self.leader.judge()
            vigour = LEAST_VIGOUR + (1.0 - LEAST_VIGOUR) * min(left / hop.last_work, 1.0)
            self._relax(left / max(round(left / LEG_WORK), 1), *pacing.bold(vigour))
        else:
            self._relax(left, *pacing.warm(left))
        return True

    def _odds(self) -> Floats:
        space, left = self.chain.encoding.space, self.work_left()
        can_reseed = space.choices == 1 and not space.zoning  # other lattices have other genes
        if self.is_hurried:
            odds = np.eye(len(KINDS))[RESEED if can_reseed else TRANSFER]
            return odds * (left > self.hop.probe_work + reseeding.KIN)
        odds = ODDS * (CHANGE_WORK + STAGE_WORK[RELAXED] + STAGE_WORK[SHAKEN] < left)
        odds[RESEED] *= can_reseed
        odds[CROSSOVER] *= len(self.chain.members.ranking()) > 1
        return odds

    def _start_change(self) -> bool:
        """False if no work is left, or a free count has fallen too low."""
        chain, hop, leader, head = self.chain, self.hop, self.leader, self.population.head
        odds = self._odds()
        if not odds.any() or len(chain.encoding.layout(leader.row[head:])) < FEWEST_TURBINES:
            return False
        rng = new_generator(self.population)
        hop.kind = int(np.searchsorted(np.cumsum(odds), rng.random() * odds.sum(), side="right"))
        hop.stage, hop.tried, hop.error = CHANGED, 0, UNKNOWN
        hop.to_beat, hop.error_to_beat = leader.row[COST], leader.error[0]
        chain.child.take(leader)
        heat, work = math.exp(rng.uniform(*np.log(HEATS))), CHANGE_WORK[hop.kind]
        if hop.kind == HEAT:
            chain.start_cooling(work / self.population.move_work, heat, heat / 2.5, 0.1)
        elif hop.kind == SHAKE:
            chain.start_relaxing(work, hop.pace, SHAKING_HEAT * heat)
        elif hop.kind == RESEED:
            hop.stage, hop.tries = SEEDING, reseeding.KIN if self.is_hurried else reseeding.LATTICES
            hop.is_framed = not self.is_hurried and rng.random() < FRAMED_CHANCE
            while hop.is_framed and rng.random() < NEW_EDGE_CHANCE:
                self.changes.move_rows(TRANSFER, rng)
        elif hop.kind == TRANSFER:
            hop.stage, hop.tries = SEEDING, int(np.exp(rng.uniform(*np.log(TRANSFER_TRIES))))
        elif hop.kind == CROSSOVER:
            self.changes.cross()
        else:
            self.changes.move_rows(hop.kind, rng)
        chain.child.row[:head] = math.inf
        chain.credit(chain.child, DEEDS[hop.kind])
        return True

    def go_on(self) -> bool:
        """Take the hop's next step. False once it has ended, and its result has been offered to the team."""
        hop = self.hop
        if hop.stage == SEEDING:
            self._try_one()
            return True
        if self.is_hurried and hop.stage == CHANGED:
            hop.stage = SHAKEN
            self._relax_pattern(hop.probe_work)
            return True
        if hop.stage == SETTLED:
            self._tune_pace()
        if hop.stage >= SETTLED:
            hop.error = self.leader.referee.error(self.chain.child.row)
        affordable = self.work_left() * (POLISHING_SHARE if hop.stage == SETTLED else 1.0)
        is_last = self.is_hurried or hop.stage == POLISHED
        if not is_last and STAGE_WORK[hop.stage + 1] <= affordable and self._passes():
            if hop.stage == SETTLED:  # polishing may only fit the surrogate's errors
                self.leader.offer(self.chain.child, hop.error)
            hop.stage += 1
            self._start_stage()
            return True
        self._offer()
        return False

    def _try_one(self) -> None:
        hop, changes = self.hop, self.changes
        if hop.kind == TRANSFER:
            changes.try_transfer(self.kept, hop.to_beat, hop.tried, hop.tries)
        else:
            genes = self.chain.child.row[self.population.head :]
            reseeding.reseed(changes.reseeding, genes, hop.tried, hop.tries, hop.is_framed, self.is_hurried)
        hop.tried += 1
        if hop.tried == hop.tries:
            hop.stage = CHANGED

    def _offer(self) -> None:
        hop, child, leader = self.hop, self.chain.child, self.leader
        if hop.stage >= SETTLED:
            leader.offer(child, hop.error)
        elif not (self.is_hurried and hop.kind == RESEED):
            leader.submit(child)
        elif leader.submit(child, NEAR_MISS * self.round.scale):
            self.note_origin(self.changes.reseeding.best)
        self.chain.members.admit(child)

    def _start_stage(self) -> None:
        chain, stage, pace, heat = self.chain, self.hop.stage, self.hop.pace, SETTLING_HEAT
        work, moves = STAGE_WORK[stage], STAGE_WORK[stage] / self.population.move_work
        if stage == RELAXED:
            chain.start_relaxing(work, pace)
        elif stage == SHAKEN:
            self._relax(work, *pacing.warm(work))
        elif stage == ANNEALED:
            chain.start_cooling(moves, heat, heat / 2.5, 0.4)
        elif stage == SETTLED:
            self.kept[:] = chain.child.row
            chain.start_relaxing(work, pace / 4)
        else:
            chain.start_cooling(moves, heat, heat / 4, 0.3)

    def _passes(self) -> bool:
        hop, row, scale = self.hop, self.chain.child.row, self.round.scale
        if hop.stage not in FIRST_GATES:
            return True
        gate, loss = (hop.kind, hop.stage), row[COST] - hop.to_beat + handicap(hop.error, hop.error_to_beat)
        passes = bool(row[VIOLATION] < math.inf and loss < self.gates[gate] * scale)
        self.gates[gate] = min(self.gates[gate] * math.exp(GATE_STEP * (PASSING[hop.stage] - passes)), 1.0)
        return passes

    def _tune_pace(self) -> None:
        """Where wakes have sharp edges a relaxation overshoots, and loses about in step with its pace."""
        hop, row = self.hop, self.chain.child.row
        loss = row[COST] - self.kept[COST]
        if loss > 0:
            row[:] = self.kept
        if loss < math.inf:
            factor = min(max(BEARABLE_LOSS * self.round.scale / loss, 0.3), 1.2) if loss > 0 else 1.2
            hop.pace = min(max(hop.pace * factor, LEAST_PACE), 1.0)

    def arrays(self) -> dict[str, np.ndarray]:
        return {"gates": self.gates, "annealed": self.kept, "reseeded": self.changes.reseeding.best}
