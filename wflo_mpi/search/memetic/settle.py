"""Settles a layout into an optimum: a descent of all turbines at once, then an annealing of single ones.

Either may take many generations, so what is left to do is part of a deme's state.
"""

import math
from dataclasses import dataclass

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import kernel, precompile
from wflo_mpi.config.schema.tuning import Tuning
from wflo_mpi.measures.fitness import VIOLATION
from wflo_mpi.physics.term import HELD_STEPS
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.genome import reload_row, store_layout
from wflo_mpi.search.memetic.langevin import descend, new_descent
from wflo_mpi.search.memetic.spacing import new_spacing_repair
from wflo_mpi.search.operators.anneal import (
    MOVES_PER_VISIT,
    PENALTY,
    STEP,
    Annealer,
    anneal,
    hold_count,
    new_annealer,
)
from wflo_mpi.search.population import Population, can_afford, work_done

FAR_SHARE = 0.2  # of a quench's steps; long ones are seldom accepted there
ANYWHERE = np.array([0.0, 0.0, math.inf])
# The temperature in a quench, as a share of its first, against the share of the quench. Then it is 0.
FIRST_PART, FIRST_FALL, LAST_PART, LAST_FALL = 0.35, 4.0, 0.85, 150.0


@dataclass
class Task:
    steps: int = 0  # of the descent
    stepped: int = 0
    moves: int = 0  # of the annealing
    moved: int = 0
    temperature: float = 0.0  # at which that starts
    fewest: int = 0  # turbines that the layout must have; 0 is no bound. Within a window, the count is held
    cost_scale: float = 0.0  # of the round's layouts: the unit of temperatures
    penalty: float = 0.0  # the cost of a unit of violation, until an annealing adapts it


class Settler:
    def __init__(self, encoding: Encoding, population: Population, tuning: Tuning) -> None:
        self.encoding, self.population, self.tuning, self.task = encoding, population, tuning, Task()
        space = encoding.space
        self.annealer, self.repair = new_annealer(population, space), new_spacing_repair(space)
        self.descent = None
        if encoding.kind == "continuous" and encoding.gradient.work <= tuning.dearest_gradient:
            self.descent = new_descent(population.rng, encoding.gradient, self.repair, tuning)
            precompile(descend, self.descent, 0, 0, 0, 0.0, 0.0, 0.0)
        if encoding.kind != "lattice":
            precompile(hold_count, self.annealer, 0, 0)
            precompile(cool, self.annealer, 0, 0, 0, 0.0, 0.0, 0.0, 0.0)
            for transfer in (reload_row, store_layout):
                precompile(transfer, population, encoding.genome, space.scorer, population.best)

    @property
    def is_busy(self) -> bool:
        return self.task.stepped < self.task.steps or self.task.moved < self.task.moves

    def clear(self) -> None:
        """A checkpoint between rounds keeps none of this state, so no round may inherit it."""
        self.task = Task()
        self.reset()
        if self.descent:
            self.descent.motion[:] = 0.0

    def reset(self, window: Floats = ANYWHERE) -> None:
        """Forget what the last annealing has adapted."""
        step = self.tuning.first_step * self.encoding.space.diameter
        self.annealer.window[:] = window
        self.annealer.adapted[[STEP, PENALTY]] = step, self.task.penalty

    def start(self, work: float, descent_share: float, temperature: float, window: Floats = ANYWHERE) -> None:
        """The annealing keeps to the window, a disc: x, y and radius."""
        self.reset(window)
        task = self.task
        task.stepped = task.moved = task.steps = 0
        if self.encoding.space.rows and window is ANYWHERE:
            descent_share = max(descent_share, self.tuning.row_descent_share)
        if self.descent:
            task.steps = int(descent_share * (work - 1) / self.descent.gradient.work) * (task.cost_scale > 0)
            self.descent.motion[:] = 0.0
        task.moves = int(work * (1 - descent_share if task.steps else 1) / self.population.move_work)
        task.temperature = temperature * task.cost_scale

    def go_on(self, row: Floats, until: float) -> bool:
        """Until the task ends or the deme has done this work. False if the budget is spent."""
        work = until - work_done(self.population)
        return self._descend(row, work) if self.task.stepped < self.task.steps else self._anneal(row, work)

    def _descend(self, row: Floats, work: float) -> bool:
        assert self.descent
        population, task, tuning, space = self.population, self.task, self.tuning, self.encoding.space
        price, genome = self.descent.gradient.work, self.encoding.genome
        stop = min(task.stepped + HELD_STEPS * math.ceil(work / (HELD_STEPS * price)), task.steps)
        evaluations = math.ceil(price * stop) - math.ceil(price * task.stepped) + (stop == task.steps)
        if not can_afford(population, evaluations, 0):
            return False
        # A long descent can afford shorter steps, which stir the layout less, and has time to cool again.
        size = tuning.step_size * min(math.sqrt(tuning.brisk_steps / task.steps), 1.0) * space.diameter**2
        hot = min(tuning.heat_per_step * max(task.steps - tuning.cold_steps, 0), tuning.temperatures[1])
        genome.decode(row[population.head :], space.scorer.layout)
        descend(
            self.descent,
            task.stepped,
            stop,
            task.steps,
            size / task.cost_scale,
            hot * task.cost_scale,
            task.penalty,
        )
        population.evaluations, task.stepped = population.evaluations + evaluations, stop
        if stop < task.steps:
            space.scorer.score[:] = math.inf  # turbines may be too close until the end
        store_layout(population, genome, space.scorer, row)
        if stop == task.steps and row[VIOLATION] == math.inf:
            task.moves = 0
        return True

    def _anneal(self, row: Floats, work: float) -> bool:
        population, task, tuning, annealer = self.population, self.task, self.tuning, self.annealer
        if not can_afford(population, 0, MOVES_PER_VISIT):
            return False
        genome, scorer = self.encoding.genome, self.encoding.space.scorer
        reload_row(population, genome, scorer, row)
        held = scorer.layout.count * (annealer.window[2] < math.inf)
        hold_count(annealer, int(held or task.fewest), int(held))
        first, pause = (
            population.moves - task.moved,
            population.moves + math.ceil(work / population.move_work),
        )
        hot, rise = task.temperature, tuning.penalty_rise * MOVES_PER_VISIT / task.moves
        cool(annealer, first, first + task.moves, pause, hot, hot / tuning.cooling, tuning.quench, rise)
        task.moved = population.moves - first
        store_layout(population, genome, scorer, row)
        return True

    def arrays(self) -> dict[str, np.ndarray]:
        arrays = {"adapted": self.annealer.adapted, "window": self.annealer.window}
        return arrays | ({"motion": self.descent.motion} if self.descent else {})


@kernel
def temperature_at(progress: float, hot: float, cold: float, quench: float) -> float:
    """`progress` runs from 0 to 1, and `quench` is the share at its end."""
    into = (progress - 1.0) / quench + 1.0
    if hot <= 0 or into >= LAST_PART:
        return 0.0
    if into < 0:
        return hot * (cold / hot) ** (progress / (1.0 - quench))
    if into < FIRST_PART:
        return cold * FIRST_FALL ** (-into / FIRST_PART)
    return cold / FIRST_FALL * LAST_FALL ** ((FIRST_PART - into) / (LAST_PART - FIRST_PART))


@kernel
def cool(
    annealer: Annealer, first: int, last: int, pause: int, hot: float, cold: float, quench: float, rise: float
) -> None:
    """Follow a schedule that spans the deme's moves `first` to `last`, up to move `pause` or the budget.

    Before the quench a penalty rises slowly, so that the others have time to make way for a turbine too many.
    """
    population = annealer.population
    while population.moves < min(pause, last):
        before = population.moves
        progress = (before - first) / (last - first)
        annealer.far_share, annealer.penalty_rise = (
            (1.0, rise) if progress < 1.0 - quench else (FAR_SHARE, 1.0)
        )
        temperature = temperature_at(progress, hot, cold, quench)
        if not anneal(annealer, 1, temperature, temperature):
            return
        population.moves = max(population.moves, before + 1)  # a site with no room at all takes time too
