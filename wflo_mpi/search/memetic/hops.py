"""Basin hopping (Wales and Doye 1997): change a layout coarsely, and let it settle into a new optimum.

A hop settles in stages, each dearer than the last, and goes on only while it is among the more promising of
its kind. Most hops fail, so demes that try different ones at the same time waste little.
"""

import math
from dataclasses import dataclass

import numpy as np

from wflo_mpi.compiled.jit import precompile
from wflo_mpi.compiled.rng import random_index
from wflo_mpi.problem.scorer import COST, VIOLATION
from wflo_mpi.search.genome import SPATIAL
from wflo_mpi.search.memetic import lineage, reseeding, rows
from wflo_mpi.search.memetic.chain import Chain
from wflo_mpi.search.memetic.crowding import NEAR, move_all
from wflo_mpi.search.memetic.lineage import Candidate
from wflo_mpi.search.memetic.relaxation import STEP_EVALUATIONS
from wflo_mpi.search.population import work_done

FEWEST_TURBINES = 8
KINDS = TRANSFER, SLIDE, SWING, WARP, RESEED, CROSSOVER, HEAT, SHAKE = range(8)
ODDS = np.array([5.0, 0.4, 0.8, 1.0, 3.0, 1.0, 0.4, 0.2])
CHANGE_WORK = np.array([0, 0, 0, 0, reseeding.LATTICES, 0, 150, 80])
DEEDS = (*[lineage.ROW_MOVE] * 4, lineage.LATTICE, lineage.CROSSOVER, lineage.ANNEALING, lineage.ANNEALING)
NEW_EDGE_CHANCE = (
    0.5  # that one more transfer precedes a reseeding, since edge rows and lattices fit in pairs
)
HEATS, SETTLING_HEAT = (0.05, 0.25), 0.05  # shares of the roughness

STAGES = SEEDING, CHANGED, RELAXED, SHAKEN, ANNEALED, SETTLED, POLISHED = range(7)  # what the child has had
STAGE_WORK = {RELAXED: 20, SHAKEN: 50, ANNEALED: 120, SETTLED: 24, POLISHED: 600}
POLISHING_SHARE = 0.25  # at most, of the work that is left
# How far behind a hop may be and go on. Losses are shares of the scale: the roughness times the turbines.
FIRST_GATES = {RELAXED: 0.015, SHAKEN: 0.008, SETTLED: 0.002}
PASSING = {RELAXED: 0.3, SHAKEN: 0.3, SETTLED: 0.15}  # a gate moves until this share of hops pass it
GATE_STEP = 0.3
BEARABLE_LOSS, LEAST_PACE = 0.002, 0.01


@dataclass
class Hop:
    kind: int = TRANSFER
    stage: int = POLISHED
    lattices: int = 0  # tried so far, in a reseeding
    to_beat: float = 0.0  # the cost of the layout that it started from
    pace: float = 1.0  # the share of the usual one at which this site's layouts relax
    first_cost: float = 0.0  # of the layout that the round's first hop started from
    paid: bool = True  # whether the last round's hops gained more than a bearable loss
    end: float = 0.0  # of the round's hops, by the deme's work


class Hops:
    def __init__(self, chain: Chain) -> None:
        assert chain.lattices
        self.chain, self.population, self.crowd = chain, chain.population, chain.crowd
        self.hop = Hop()
        self.gates = np.tile([FIRST_GATES.get(stage, 0.0) for stage in STAGES], (len(KINDS), 1))
        self.annealed = chain.child.row.copy()
        self.reseeding = reseeding.new_reseeding(chain.encoding, chain.lattices)
        layout = self.crowd.space.scorer.layout
        precompile(move_all, self.crowd, layout, layout.x, layout.y)

    def work_left(self) -> float:
        return self.hop.end - work_done(self.population)

    def start(self, leader: Candidate) -> bool:
        """Begin a hop from this layout. False if no work is left, or a free count has fallen too low."""
        chain, hop, space = self.chain, self.hop, self.crowd.space
        odds = ODDS * (CHANGE_WORK + STAGE_WORK[RELAXED] + STAGE_WORK[SHAKEN] < self.work_left())
        odds[RESEED] *= space.choices == 1 and not space.zoning  # other lattices take no frame
        odds[CROSSOVER] *= len(chain.members.ranking()) > 1
        if not odds.any() or len(chain.encoding.layout(leader.row[self.population.head :])) < FEWEST_TURBINES:
            return False
        rng = np.random.default_rng(random_index(self.population.rng, 2**53))
        hop.kind = int(np.searchsorted(np.cumsum(odds), rng.random() * odds.sum(), side="right"))
        hop.stage, hop.to_beat = CHANGED, leader.row[COST]
        chain.child.take(leader)
        heat, work = math.exp(rng.uniform(*np.log(HEATS))), CHANGE_WORK[hop.kind]
        if hop.kind == HEAT:
            chain.start_cooling(work / self.population.move_work, heat, heat / 2.5, 0.1)
        elif hop.kind == SHAKE:
            chain.start_relaxing(work // STEP_EVALUATIONS, hop.pace, heat, 0.1)
        elif hop.kind == RESEED:
            hop.stage, hop.lattices = SEEDING, 0
            while rng.random() < NEW_EDGE_CHANCE:
                self._move_rows(TRANSFER, rng)
        elif hop.kind == CROSSOVER:
            self._cross()
        else:
            self._move_rows(hop.kind, rng)
        chain.child.row[: self.population.head] = math.inf
        chain.credit(chain.child, DEEDS[hop.kind])
        return True

    def go_on(self, scale: float) -> bool:
        """Take the hop's next step. False once it has ended, with its result as the chain's child."""
        hop = self.hop
        if hop.stage == SEEDING:
            reseeding.reseed(self.reseeding, self.chain.child.row[self.population.head :], hop.lattices)
            hop.lattices += 1
            hop.stage = CHANGED if hop.lattices == reseeding.LATTICES else SEEDING
            return True
        if hop.stage == SETTLED:
            self._tune_pace(scale)
        affordable = self.work_left() * (POLISHING_SHARE if hop.stage == SETTLED else 1.0)
        if hop.stage == POLISHED or STAGE_WORK[hop.stage + 1] > affordable or not self._passes(scale):
            return False
        hop.stage += 1
        self._start_stage()
        return True

    def _start_stage(self) -> None:
        chain, stage, pace, heat = self.chain, self.hop.stage, self.hop.pace, SETTLING_HEAT
        steps, moves = STAGE_WORK[stage] // STEP_EVALUATIONS, STAGE_WORK[stage] / self.population.move_work
        if stage == RELAXED:
            chain.start_relaxing(steps, pace)
        elif stage == SHAKEN:
            chain.start_relaxing(steps, pace, heat * math.sqrt(pace), 0.6)
        elif stage == ANNEALED:
            chain.start_cooling(moves, heat, heat / 2.5, 0.4)
        elif stage == SETTLED:
            self.annealed[:] = chain.child.row
            chain.start_relaxing(steps, pace / 4)
        else:
            chain.start_cooling(moves, heat, heat / 4, 0.3)

    def _passes(self, scale: float) -> bool:
        hop, row = self.hop, self.chain.child.row
        if hop.stage not in FIRST_GATES:
            return True
        gate = hop.kind, hop.stage
        passes = bool(row[VIOLATION] < math.inf and row[COST] - hop.to_beat < self.gates[gate] * scale)
        self.gates[gate] = min(self.gates[gate] * math.exp(GATE_STEP * (PASSING[hop.stage] - passes)), 1.0)
        return passes

    def _tune_pace(self, scale: float) -> None:
        """Where wakes have sharp edges a relaxation overshoots, and loses about in step with its pace."""
        hop, row = self.hop, self.chain.child.row
        loss = row[COST] - self.annealed[COST]
        if loss > 0:
            row[:] = self.annealed
        if loss < math.inf:
            factor = min(max(BEARABLE_LOSS * scale / loss, 0.3), 1.2) if loss > 0 else 1.2
            hop.pace = min(max(hop.pace * factor, LEAST_PACE), 1.0)

    def _move_rows(self, kind: int, rng: np.random.Generator) -> None:
        genome, layout = self.chain.encoding.genome, self.crowd.space.scorer.layout
        genes = self.chain.child.row[self.population.head :]
        genome.decode(genes, layout)
        points = layout.x[: layout.count] + 1j * layout.y[: layout.count]
        if kind == TRANSFER:
            points = rows.transfer(points, rng, self.crowd.reach / NEAR)
        elif kind == WARP:
            is_inner = [reseeding.is_inner(self.reseeding, at.real, at.imag) for at in points.tolist()]
            points = rows.warp(points, rng, np.array(is_inner))
        else:
            points = (rows.slide if kind == SLIDE else rows.swing)(points, rng)
        move_all(self.crowd, layout, points.real.copy(), points.imag.copy())
        genome.encode(layout, genes)

    def _cross(self) -> None:
        head, rng, genome = self.population.head, self.population.rng, self.chain.encoding.genome
        members, child = self.chain.members, self.chain.child
        best = members.ranking()[0]
        father = members[members.choose(besides=best if members[best].row[COST] == child.row[COST] else -1)]
        genome.cross(rng, SPATIAL, child.row[head:].copy(), father.row[head:], child.row[head:])
        child.inherit(father)
        members.mutate(child.row)
        genome.repair(rng, child.row[head:])

    def arrays(self) -> dict[str, np.ndarray]:
        return {"gates": self.gates, "annealed": self.annealed, "reseeded": self.reseeding.best}
