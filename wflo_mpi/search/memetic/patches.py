"""Patches: the turbines in a small disc are annealed anew, and copied into layouts that they improve.

A wake is weak far away, so patches that different demes find at the same time mostly add up. This is the
iterative partial transcription of Möbius et al. (1999), with discs for its parts.
"""

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import kernel, precompile
from wflo_mpi.compiled.rng import log_uniform, random_index
from wflo_mpi.measures.fitness import VIOLATION
from wflo_mpi.physics.term import NO_LINK, Layout, copy_turbine, empty_layout
from wflo_mpi.problem.scorer import lift, place
from wflo_mpi.problem.space import has_room
from wflo_mpi.search.genome import reload_row, store_layout
from wflo_mpi.search.memetic.elite import Candidate
from wflo_mpi.search.memetic.settle import Settler
from wflo_mpi.search.operators.anneal import Annealer, in_window
from wflo_mpi.search.population import can_afford, copy, is_better


class Patches:
    def __init__(self, settler: Settler) -> None:
        self.settler, self.encoding, self.population = settler, settler.encoding, settler.population
        most, annealer = self.encoding.space.max_count, settler.annealer
        self._donor, self._lifted = empty_layout(most), empty_layout(2 * most)
        if self.encoding.kind != "lattice":
            precompile(transcribe, annealer, annealer.window, self._donor, self._lifted)

    def fits(self, row: Floats, work: float) -> bool:
        """Whether this work is enough for a patch of the layout."""
        return row[VIOLATION] < 1 and work / self.population.move_work >= self.settler.tuning.patch_moves

    def start(self, row: Floats, work: float) -> None:
        """Begin to anneal one disc of the layout, with at most this work."""
        settler, tuning, rng = self.settler, self.settler.tuning, self.population.rng
        xy, each = (
            self.encoding.layout(row[self.population.head :]),
            tuning.patch_moves * self.population.move_work,
        )
        count = min(int(log_uniform(rng, *tuning.patch_turbines)), len(xy), int(work / each))
        window = window_around(xy, random_index(rng, len(xy)), max(count, 1))
        settler.task.fewest = 0
        settler.start(max(count, 1) * each, 0.0, log_uniform(rng, *tuning.patch_temperatures), window)

    def merge(self, leader: Candidate, other: Candidate) -> None:
        """The better of the two leads, with those discs of the worse that improve it."""
        population, encoding, tuning, head = (
            self.population,
            self.encoding,
            self.settler.tuning,
            self.population.head,
        )
        if is_better(other.row, leader.row):
            other, better = leader.copy(), other
            leader.take(better)
        xy, rng = encoding.layout(other.row[head:]), population.rng
        differing = np.flatnonzero(~np.isin(xy @ [1, 1j], encoding.layout(leader.row[head:]) @ [1, 1j]))
        if not len(differing) or other.row[VIOLATION] > leader.row[VIOLATION]:
            return
        scorer = encoding.space.scorer
        encoding.genome.decode(other.row[head:], self._donor)
        reload_row(population, encoding.genome, scorer, leader.row)
        for _ in range(min(tuning.merges, len(differing))):
            turbine, count = (
                differing[random_index(rng, len(differing))],
                log_uniform(rng, 1.0, tuning.patch_turbines[1]),
            )
            transcribe(
                self.settler.annealer, window_around(xy, turbine, int(count)), self._donor, self._lifted
            )
        # A cable network is found anew when turbines are put back, so the sum may still be a loss.
        if is_better(scorer.score, leader.row):
            store_layout(population, encoding.genome, scorer, leader.row)
            leader.inherit(other)


def window_around(xy: Floats2, turbine: int, count: int) -> Floats:
    """The disc about a turbine that holds the `count` nearest, or all if there are no more."""
    distances = np.sort(np.hypot(*(xy - xy[turbine]).T))
    return np.array([*xy[turbine], distances[count - 1 : count + 1].mean() if count < len(xy) else np.inf])


@kernel
def _count_in(window: Floats, layout: Layout) -> int:
    found = 0
    for turbine in range(layout.count):
        found += in_window(window, layout.x[turbine], layout.y[turbine])
    return found


@kernel
def _clear(annealer: Annealer, window: Floats, lifted: Layout) -> None:
    """Lift the window's turbines, and add them to `lifted`."""
    scorer = annealer.space.scorer
    layout = scorer.layout
    for turbine in range(layout.count - 1, -1, -1):  # a lift reorders only later turbines
        if in_window(window, layout.x[turbine], layout.y[turbine]):
            copy_turbine(layout, turbine, lifted, lifted.count)
            lifted.count += 1
            lift(scorer, turbine)
            annealer.population.moves += 1


@kernel
def _fill(annealer: Annealer, window: Floats, donor: Layout) -> bool:
    """Place the donor's turbines in the window. False at the first that has no room."""
    space = annealer.space
    layout = space.scorer.layout
    for turbine in range(donor.count):
        x, y = donor.x[turbine], donor.y[turbine]
        if in_window(window, x, y):
            layout.kind[layout.count], layout.link[layout.count] = donor.kind[turbine], NO_LINK
            layout.home[layout.count] = donor.home[turbine]
            if not has_room(space, layout, x, y):
                return False
            place(space.scorer, x, y)
            annealer.population.moves += 1
    return True


@kernel
def transcribe(annealer: Annealer, window: Floats, donor: Layout, lifted: Layout) -> bool:
    """Give the scorer's layout the donor's turbines in a window, if that improves it.

    `lifted` is scratch space for twice as many turbines as a layout holds.
    """
    scorer, count = annealer.space.scorer, _count_in(window, donor)
    if count != _count_in(window, scorer.layout) or not can_afford(annealer.population, 0, 4 * count):
        return False
    copy(scorer.score, annealer.held)
    lifted.count = 0
    _clear(annealer, window, lifted)
    if _fill(annealer, window, donor) and is_better(scorer.score, annealer.held):
        return True
    own = lifted.count
    _clear(annealer, window, lifted)
    lifted.count = own
    _fill(annealer, window, lifted)
    return False
