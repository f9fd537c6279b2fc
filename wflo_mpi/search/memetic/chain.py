"""The layout that a memetic deme is working on, and the long tasks that it can be in the middle of."""

import math
from dataclasses import dataclass

import numpy as np

from wflo_mpi.compiled.jit import precompile
from wflo_mpi.geometry.region import Region, is_deep
from wflo_mpi.physics.term import empty_layout
from wflo_mpi.search.deme import DemeContext
from wflo_mpi.search.genome import reload_row, score_row, store_layout
from wflo_mpi.search.memetic import lineage
from wflo_mpi.search.memetic.cooling import cool
from wflo_mpi.search.memetic.crowding import new_crowd
from wflo_mpi.search.memetic.lattice_search import count_rivals, new_lattice_search, search_lattices
from wflo_mpi.search.memetic.lineage import Candidate, without_lineage
from wflo_mpi.search.memetic.members import Members
from wflo_mpi.search.memetic.packing import squeeze_in
from wflo_mpi.search.memetic.relaxation import new_relaxer, relax
from wflo_mpi.search.memetic.survey import RELOCATION_MOVES, SURVEY_MOVES, relocate_worst, roughness
from wflo_mpi.search.operators.anneal import MOVES_PER_VISIT, STEP, hold_count, new_annealer
from wflo_mpi.search.population import can_afford, note_best

IDLE, SEEDING, COOLING, RELAXING = range(4)
PACE = 0.32  # of a relaxation at its start, in squared diameters over the roughness
FIRST_STEP = 0.4  # diameters: the shortest step when a cooling starts
MOVES_PER_SWEEP = 8  # for each turbine, about: some tries find no room, and are not scored


@dataclass
class Task:
    kind: int = IDLE
    first: int = 0  # the deme's count of evaluations, or of moves, at which it began
    last: int = 0  # and at which it ends
    hot: float = 0.0
    cold: float = 0.0
    quench: float = 1.0  # the share of a cooling at its end
    fewest: int = 0  # turbines that the child must have; 0 is no bound
    most: int = 0
    roughness: float = 0.0  # of the last layout surveyed


class Chain:
    def __init__(self, context: DemeContext, members: Members) -> None:
        self.encoding, self.members = context.encoding, members
        self.index, self.demes = context.index, context.demes
        self.population = population = members.population
        space = self.encoding.space
        self.annealer = new_annealer(population, space)
        self.lattices = None
        if self.encoding.kind != "grid":
            lattice = self.encoding.lattice
            self.lattices = new_lattice_search(
                population, lattice, space.scorer, context.index, context.demes
            )
        self.crowd = new_crowd(space)
        self.relaxer = new_relaxer(population, self.crowd) if self.encoding.relaxes else None
        self.lattice_maker = np.zeros(2)  # the generation and the deme in which the best lattice was found
        self.child = without_lineage(population.best.copy())
        self.task = Task()
        # The time that a lattice takes, in moves.
        self.lattice_price = (20 + space.max_count * (0.3 * space.move_effort + 1.0)) / space.move_effort
        self._precompile()

    def clock(self) -> float:
        """The deme's effort so far, in moves. Demes with the same plan keep step by it."""
        return self.population.evaluations * self.lattice_price + self.population.moves

    def moves_left(self) -> float:
        """In the deme's budget."""
        population = self.population
        evaluations, moves = population.evaluations, population.moves
        by_work = (population.work_limit - evaluations) / population.move_work
        return min(population.evaluation_limit - evaluations, by_work) - moves

    def is_inner(self, x: float, y: float) -> bool:
        """Whether a turbine stands more than a diameter from the edge. For a chain that relaxes."""
        assert isinstance(self.encoding.ground, Region)
        return is_deep(self.encoding.ground, x, y, self.encoding.space.diameter)

    @property
    def has_strides(self) -> bool:
        return self.relaxer is not None and self.relaxer.stride > 1

    def steps_for(self, work: float) -> int:
        """Of a relaxation."""
        assert self.relaxer is not None
        return int(work) // self.relaxer.charge * self.relaxer.stride

    def credit(self, candidate: Candidate, deed: int) -> None:
        candidate.credit(self.population.generation, self.index, deed)

    def start_seeding(self, lattices: int) -> None:
        assert self.lattices is not None
        population, task = self.population, self.task
        self.lattices.rivals[:, : population.head] = self.lattices.best[: population.head] = math.inf
        task.kind, task.first, task.last = SEEDING, population.evaluations, population.evaluations + lattices

    def start_cooling(self, moves: float, hot: float, cold: float, quench: float) -> None:
        """Temperatures are shares of the roughness."""
        task, now = self.task, self.population.moves
        task.kind, task.first, task.last, task.quench = COOLING, now, now + max(int(moves), 1), quench
        task.hot, task.cold = hot * task.roughness, cold * task.roughness
        self.annealer.adapted[STEP] = FIRST_STEP * self.encoding.space.diameter

    def start_relaxing(self, work: float, pace: float, hot: float = 0.0) -> None:
        """`pace` is a share of the usual one."""
        assert self.relaxer is not None
        task, now, charge = self.task, self.population.evaluations, self.relaxer.charge
        task.kind, task.first, task.last = RELAXING, now, now + int(work) // charge * charge
        task.hot = hot * task.roughness
        self.relaxer.pace[0] = PACE * pace * self.encoding.space.diameter**2 / task.roughness
        self.relaxer.velocity[:] = self.relaxer.notes[:] = 0.0

    def work(self, until: float) -> bool:
        """Go on with the task until it ends or the clock shows `until`. False if the budget is spent."""
        work = {SEEDING: self._seed, COOLING: self._cool, RELAXING: self._relax}[self.task.kind]
        return work(until - self.clock())

    def _seed(self, effort: float) -> bool:
        population, lattices, task = self.population, self.lattices, self.task
        assert lattices is not None
        if not can_afford(population, 1, 0):
            return False
        head, done, length = population.head, population.evaluations - task.first, task.last - task.first
        before = lattices.best[:head].tolist()
        search_lattices(lattices, done, min(done + math.ceil(effort / self.lattice_price), length), length)
        if lattices.best[:head].tolist() != before:
            self.lattice_maker[:] = population.generation, self.index
        self.child.row[:head] = lattices.best[:head]
        self.encoding.from_lattice(lattices.best[head:], self.child.row[head:])
        self.child.begin(self.lattice_maker[0], self.lattice_maker[1], lineage.LATTICE)
        note_best(population, self.child.row)
        self.members.trace_best(self.child)
        if population.evaluations >= task.last:
            task.kind = IDLE
        return True

    def _cool(self, effort: float) -> bool:
        population, task = self.population, self.task
        if not can_afford(population, 0, MOVES_PER_VISIT):
            return False
        self.load(self.child)
        hold_count(self.annealer, task.fewest, task.most)
        pause = population.moves + math.ceil(effort)
        cool(self.annealer, task.first, task.last, pause, task.hot, task.cold, task.quench)
        self.store(self.child)
        if population.moves >= task.last:
            task.kind = IDLE
        return True

    def _relax(self, effort: float) -> bool:
        assert self.relaxer is not None
        population, task, genome, row = self.population, self.task, self.encoding.genome, self.child.row
        charge = self.relaxer.charge
        done, strides = ((count - task.first) // charge for count in (population.evaluations, task.last))
        stop = min(done + math.ceil(effort / (charge * self.lattice_price)), strides)
        if not can_afford(population, charge * (stop - done) + 1, 0):
            return False
        layout = self.encoding.space.scorer.layout
        genome.decode(row[population.head :], layout)
        relax(self.relaxer, done, stop, strides, task.hot)
        if stop == strides:
            self.store(self.child)
            task.kind = IDLE
        else:
            genome.encode(layout, row[population.head :])
            row[: population.head] = math.inf
        return True

    def load(self, candidate: Candidate) -> int:
        """Put a layout into the scorer, and count its turbines."""
        scorer = self.encoding.space.scorer
        reload_row(self.population, self.encoding.genome, scorer, candidate.row)
        return scorer.layout.count

    def store(self, candidate: Candidate) -> None:
        store_layout(self.population, self.encoding.genome, self.encoding.space.scorer, candidate.row)
        self.members.trace_best(candidate)

    def score_child(self) -> None:
        """Repair and score genes that an operator has changed."""
        population, genome = self.population, self.encoding.genome
        genome.repair(population.rng, self.child.row[population.head :])
        score_row(population, genome, self.encoding.space.scorer, self.child.row)
        self.members.trace_best(self.child)

    def survey(self, times: int = 1, grow: bool = False, relocate: bool = False) -> int:
        """Make the child ready for cooling, and count its turbines. To `grow`, it must take one more."""
        population, space, task = self.population, self.encoding.space, self.task
        count = self.load(self.child)
        # Under a limit such as noise, one more turbine pays only once the others have made way for it.
        task.fewest, task.most = max(min(count + 1, space.max_count) * grow, space.min_count), 0
        self.annealer.window[2] = math.inf
        if count < task.fewest and self.encoding.kind == "continuous" and can_afford(population, 1, 0):
            layout, trial = space.scorer.layout, empty_layout(space.max_count)
            squeeze_in(self.crowd, population.rng, layout, trial, task.fewest)
            self.encoding.genome.encode(layout, self.child.row[population.head :])
            self.score_child()
            count = layout.count
        if count > 0 and can_afford(population, 0, times * SURVEY_MOVES + RELOCATION_MOVES * count):
            task.roughness = math.hypot(*(roughness(self.annealer) for _ in range(times))) / math.sqrt(times)
            if relocate:
                relocate_worst(self.annealer)
            self.store(self.child)
        return count

    def arrays(self) -> dict[str, np.ndarray]:
        arrays = {
            "child": self.child.row,
            "child_lineage": self.child.lineage,
            "adapted": self.annealer.adapted,
            "window": self.annealer.window,
            "lattice_maker": self.lattice_maker,
        }
        if self.relaxer:
            relaxer = self.relaxer
            arrays |= {"velocity": relaxer.velocity, "pace": relaxer.pace, "stiffness": relaxer.notes}
        return arrays | (
            {"rivals": self.lattices.rivals, "lattice": self.lattices.best} if self.lattices else {}
        )

    def _precompile(self) -> None:
        space, annealer = self.encoding.space, self.annealer
        layout = space.scorer.layout
        if self.lattices:
            precompile(count_rivals, 0)
            precompile(search_lattices, self.lattices, 0, 0, 1)
        if self.relaxer:
            precompile(is_deep, self.encoding.ground, 0.0, 0.0, 0.0)
            precompile(relax, self.relaxer, 0, 0, 0, 0.0)
        if self.encoding.kind == "continuous":
            precompile(squeeze_in, self.crowd, self.population.rng, layout, layout, 0)
        if self.encoding.kind != "lattice":
            for function in (roughness, relocate_worst):
                precompile(function, annealer)
            precompile(hold_count, annealer, 0, 0)
            precompile(cool, annealer, 0, 0, 0, 0.0, 0.0, 0.0)
            for transfer in (reload_row, store_layout):
                precompile(transfer, self.population, self.encoding.genome, space.scorer, self.child.row)
