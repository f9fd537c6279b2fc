"""The timetable of the memetic search. Demes work it out alike, so they keep step with no leader.

A search cannot know when it will be stopped, so it works in rounds that grow. Under a budget they are cut to
fit, and the last has most of it. Lengths are in moves.
"""

import math
from dataclasses import dataclass

import numpy as np

from wflo_mpi.search.memetic.chain import MOVES_PER_SWEEP, Chain

FIRST_ROUND, LEAST_FIRST_ROUND = 1500, 600  # in lattices' worth of time: without a budget, and with one
GROWTH, GROWTH_TO_BUDGET = 2.0, 8.0
FIRST_TEAM_SHARE, TEAM_SHARE, LEAST_TEAM_SHARE = 0.7, 0.88, 0.2  # of a round; the rest is for solo cycles
LEAST_SOLO_MOVES = 4 * MOVES_PER_SWEEP  # for each turbine: with less left of a round, the next begins
SMALL_BUDGET = 10_000  # evaluations; a move is charged as a whole layout, so these all go to lattices
# Shares of the teamwork that go to lattices and to patches. The rest is annealing.
RIGID_SHARES, ORDERED_SHARES, DISORDERED_SHARES = (0.8, 0.07), (0.55, 0.2), (0.0, 0.1)
# A search that can hop needs fewer lattices, since hops find others. Hops take all the annealing of a
# lattice, and a share of that from the melt, by whether they paid in the last round.
HOPPING_SHARES, MOST_LATTICES_PER_TURBINE = (0.27, 0.2), 25
MOST_PATCH_WORK_PER_TURBINE = 70  # after hops; less than the work that demes share, so all patch one leader
TEAM_DISCOUNT, MOST_DISCOUNT = 0.1, 0.6  # many demes find more lattices between them, so each tries fewer
TEAM_PATCHING, MOST_TEAM_PATCHING = 0.12, 1.7  # and patch for longer, since their patches add up
# No number of demes can shorten a long relaxation. So it gets this work first, and patches may get little.
RELAXING_WORK, LEAST_PATCH_SHARE = 280, 0.15
HOPS_AFTER_MELTING = {True: 0.5, False: 0.12}
MELTING_HEATS, MELTING_LEGS = (0.29, 0.085), 6  # a cooling from the melt; heats are shares of the roughness
CYCLING_HEATS = ((0.05,), (0.02, 0.1), (0.02, 0.2, 0.1), (0.02, 0.2, 0.1, 0.05))  # by the number of legs
LEG_SWEEPS, QUENCH_SWEEPS = 14, 12  # the least that is worth a leg, and what a quench should have

# The phases of a round. Hops precede the patches, and an easing interrupts them.
BEGINNING, LATTICES, LEGS, PATCHES, SOLO, HOPS, EASING = range(7)


@dataclass
class Round:
    number: int = 0
    phase: int = BEGINNING
    end: float = 0.0  # by the chain's clock
    melts: bool = False  # whether the team anneals from the melt, or else refines a lattice
    is_rigid: bool = False  # whether annealing falls so far short of lattices that they get most of the time
    lattices: int = 0
    annealing: int = 0  # moves
    patching: int = 0
    phase_end: int = 0  # by the deme's count of moves
    leg: int = 0  # the number that have begun
    legs: int = 0
    turbines: int = 0  # of the team's layout
    scale: float = 0.0  # its roughness times its turbines
    failures: int = 0  # rounds in a row whose teamwork did not improve the best layout

    def plan(self, chain: Chain) -> None:
        """Set the lengths of the round and of its teamwork."""
        population, space, price = chain.population, chain.encoding.space, chain.lattice_price
        number, left = min(self.number, 60), chain.moves_left()
        length = FIRST_ROUND * price * GROWTH**number
        if left < math.inf:
            wanted, length = LEAST_FIRST_ROUND * price * GROWTH_TO_BUDGET**number, left
            while length / GROWTH_TO_BUDGET >= wanted:
                length /= GROWTH_TO_BUDGET
        share = 1.0 if length == left else TEAM_SHARE if self.number else FIRST_TEAM_SHARE
        # A small farm gains more from many short cycles than from a long one.
        useful = max(space.max_count**4, FIRST_ROUND * price)
        share /= 1 if self.is_rigid else 2 ** max(self.failures - 1, 0)
        teamwork = min(length * max(share, LEAST_TEAM_SHARE), useful)
        for_lattices, for_patches = (
            DISORDERED_SHARES if self.melts else RIGID_SHARES if self.is_rigid else ORDERED_SHARES
        )
        if hops := chain.relaxer is not None and not (self.melts or self.is_rigid):
            for_lattices, for_patches = HOPPING_SHARES
            for_lattices *= max(chain.demes**-TEAM_DISCOUNT, MOST_DISCOUNT)
            for_patches *= min(chain.demes**TEAM_PATCHING, MOST_TEAM_PATCHING)
        if chain.encoding.kind == "lattice":
            for_lattices, for_patches = 1.0, 0.0
        evaluations = population.evaluation_limit - population.evaluations - population.moves
        charged = 1.0 if evaluations == left else 1.0 / population.move_work
        if left == math.inf:
            charged = price
        lattices = for_lattices * teamwork
        self.lattices = math.ceil(
            max(lattices / max(price, charged), min(lattices / charged, FIRST_ROUND / 2))
        )
        if hops:
            self.lattices = min(self.lattices, MOST_LATTICES_PER_TURBINE * space.max_count)
        if chain.lattices and evaluations < SMALL_BUDGET:
            self.melts, self.lattices = False, max(int(left / charged), 1)
        moves = max(teamwork - self.lattices * charged, 0.0)
        self.patching = int(moves * for_patches / (1.0 - for_lattices)) if for_patches else 0
        if hops:
            most = MOST_PATCH_WORK_PER_TURBINE * space.max_count / population.move_work
            spare = max(moves - RELAXING_WORK / population.move_work, LEAST_PATCH_SHARE * moves)
            self.patching = min(self.patching, int(min(most, spare)))
        self.annealing = int(moves) - self.patching
        self.end = chain.clock() + length + self.lattices * (price - charged)

    def plan_legs(self, turbines: int) -> None:
        most = MELTING_LEGS if self.melts else len(CYCLING_HEATS)
        self.turbines, self.leg = max(turbines, 1), 0
        self.legs = min(max(self.annealing // (LEG_SWEEPS * MOVES_PER_SWEEP * self.turbines), 1), most)

    def next_leg(self, now: int) -> tuple[float, float, float, float]:
        """Begin it: its moves, its first and last heat, and the share of its quench."""
        sweep, moves = MOVES_PER_SWEEP * self.turbines, max(self.phase_end - now, 1) / (self.legs - self.leg)
        if self.melts:
            hot, cold = np.geomspace(*MELTING_HEATS, self.legs + 1)[self.leg : self.leg + 2]
        else:
            hot = CYCLING_HEATS[self.legs - 1][self.leg]
            cold = hot / 2.5
            if self.leg == 0 and self.legs > 1:  # it only lets the lattice settle
                moves = min(0.6 * moves, 2 * LEG_SWEEPS * sweep)
        self.leg += 1
        least = 0.3 if self.leg == self.legs else 0.08
        return moves, hot, cold, min(max(QUENCH_SWEEPS * sweep / moves, least), 0.5)
