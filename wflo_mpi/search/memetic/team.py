"""What memetic demes do together in a round: find a lattice, anneal it in legs, hop, and patch the result.

Each deme holds its own copy of the team's layout, the `leader`, and tells those downstream of it. A deme that
hears nothing does the same work alone.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.measures.scorer import COST, VIOLATION
from wflo_mpi.search.memetic import lineage
from wflo_mpi.search.memetic.chain import COOLING, IDLE, Chain
from wflo_mpi.search.memetic.easing import plan_easing, start_easing
from wflo_mpi.search.memetic.hops import FEWEST_TURBINES, SEEDING, Hops
from wflo_mpi.search.memetic.lattice_search import leading_lattice, take_rival
from wflo_mpi.search.memetic.leader import new_leader
from wflo_mpi.search.memetic.lineage import Candidate
from wflo_mpi.search.memetic.news import News
from wflo_mpi.search.memetic.patching import Patching
from wflo_mpi.search.memetic.rounds import (
    BEGINNING,
    EASING,
    HOPS,
    HOPS_AFTER_MELTING,
    LATTICES,
    LEGS,
    PATCHES,
    SOLO,
    Round,
)
from wflo_mpi.search.memetic.solo import Solo
from wflo_mpi.search.memetic.survey import SURVEY_MOVES
from wflo_mpi.search.population import can_afford, is_better, work_done

# The team anneals from the melt unless that has ended behind the best layout by more than this share of the
# roughness for each turbine. A longer annealing makes up about so much. Hops improve a lattice as well.
ORDER_GAP, HOPPING_ORDER_GAP = 0.1, 0.04
RIGID_GAP = 0.5  # beyond this, hardly anything counts but the choice of lattice
SURVEY_SHARE, MOST_SURVEYS = 0.02, 20  # of the annealing; the closer the demes' heats, the fairer their race
EARLY = 0.25  # up to this share of a leg, a deme drops its own try for a better start that it hears of
SHARED_WORK = 90  # for each turbine: the end of a deme's work, before which it keeps apart


class Team:
    def __init__(self, chain: Chain, solo: Solo) -> None:
        self.chain, self.solo, self.members, self.population = chain, solo, chain.members, chain.population
        self.round, self.leader = Round(), new_leader(chain)
        self.hops = Hops(chain, self.leader, self.round) if chain.relaxer else None
        self.patching = Patching(chain, self.leader, self.hops)
        self.to_beat = self.population.best[: self.population.head].copy()  # the best when the round began

    def go_on(self) -> bool:
        """Give the idle chain its next task, or move on to the next phase. False if the budget is spent."""
        phase = self.round.phase
        if phase == BEGINNING:
            if not can_afford(self.population, 1, 0):
                return False
            self._begin()
        elif phase == LATTICES:
            self.members.admit(self.chain.child)
            self.leader.offer(self.chain.child)
            self._start_legs()
        elif phase == LEGS:
            self._end_leg()
        elif phase == HOPS:
            assert self.hops
            if self.hops.hop.stage == SEEDING and not can_afford(self.population, 1, 0):
                return False
            if not self.hops.go_on():
                self._start_hop()
        elif phase == EASING:
            self.leader.amend(self.chain.child, self.chain.has_strides)
            self.round.phase = PATCHES
            self._start_patch()
        else:
            self.patching.end()
            self._start_patch()
        return True

    def _begin(self) -> None:
        round_, chain, population = self.round, self.chain, self.population
        self.to_beat[:] = population.best[: population.head]
        self.leader.clear()
        self.patching.clear()
        self._choose_way()
        round_.plan(chain)
        if round_.number > 0 and population.best[VIOLATION] > 0:  # solo cycles are what makes room
            round_.phase = SOLO
        elif round_.melts:
            chain.child.take(self.members[self.members.choose()])
            self._start_legs()
        else:
            round_.phase = LATTICES
            chain.start_seeding(round_.lattices)

    def _choose_way(self) -> None:
        round_, kind, reached, best = (
            self.round,
            self.chain.encoding.kind,
            self.solo.from_scratch,
            self.to_beat,
        )
        is_known = reached[VIOLATION] <= best[VIOLATION] and round_.scale > 0
        gap = (reached[COST] - best[COST]) / round_.scale if is_known else math.inf
        round_.is_rigid = bool(kind == "continuous" and RIGID_GAP < gap < math.inf)
        if kind != "continuous":
            round_.melts = kind == "grid"
        elif round_.failures >= 2 and not round_.is_rigid:  # the two ways take turns
            round_.melts = not round_.melts
        else:
            round_.melts = bool(gap < (HOPPING_ORDER_GAP if self.hops else ORDER_GAP))

    def _start_legs(self) -> None:
        round_, chain = self.round, self.chain
        if chain.encoding.kind == "lattice":
            self._finish()
            return
        round_.phase, round_.phase_end = LEGS, self.population.moves + round_.annealing
        end = work_done(self.population) + round_.annealing * self.population.move_work
        surveys = min(math.ceil(SURVEY_SHARE * (round_.annealing + 1) / SURVEY_MOVES), MOST_SURVEYS)
        round_.plan_legs(chain.survey(surveys))
        round_.scale = chain.task.roughness * round_.turbines
        chain.credit(chain.child, lineage.ANNEALING)
        if not self._plan_hops(end):
            chain.start_cooling(*round_.next_leg(self.population.moves))

    def _plan_hops(self, end: float) -> bool:
        """Set work aside for hops, up to `end`. True if the lattice has begun to relax, in place of legs."""
        round_, chain, hops = self.round, self.chain, self.hops
        if not hops:
            return False
        can_hop = round_.turbines >= FEWEST_TURBINES and round_.scale > 0 and chain.child.row[VIOLATION] == 0
        hops.plan(end if can_hop else 0.0)
        if can_hop and round_.melts:
            round_.phase_end -= int(HOPS_AFTER_MELTING[hops.hop.paid] * round_.annealing)
        return not round_.melts and hops.settle_lattice()

    def _end_leg(self) -> None:
        """Each leg starts from the best that any earlier one has reached, as far as the deme has heard."""
        round_, chain = self.round, self.chain
        self.leader.offer(chain.child)
        # After a relaxation no leg has begun. They are needed only on a site too full for it to find room.
        if round_.leg < round_.legs and (round_.leg > 0 or chain.child.row[VIOLATION] == math.inf):
            self.leader.hand_to(chain)
            if can_afford(self.population, 1, 0):
                self.members.mutate(chain.child.row)
                chain.score_child()
            chain.start_cooling(*round_.next_leg(self.population.moves))
            return
        self.members.admit(self.leader)
        if self.hops:
            self.hops.begin()
        round_.phase = HOPS
        self._start_hop()

    def _start_hop(self) -> None:
        """Or else the patches."""
        round_ = self.round
        if self.hops and self.hops.start():
            return
        self.members.admit(self.leader)
        if round_.melts:
            self.solo.note_from_scratch(self.leader.row)
        # Patches nearly always gain a little, so they do not count as the round's success.
        round_.failures = 0 if is_better(self.leader.row, self.to_beat) else min(round_.failures + 1, 8)
        self.leader.submit(self.members.best)
        # Hops make an unknown number of moves.
        begin = self.population.moves if self.hops else round_.phase_end
        round_.phase, round_.phase_end = PATCHES, begin + round_.patching
        if self.hops:
            plan_easing(self.hops)
        self._start_patch()

    def _start_patch(self) -> None:
        if self.hops and start_easing(self.hops):
            self.patching.clear()
        elif not self.patching.start(self.round.phase_end - self.population.moves):
            self._finish()

    def _finish(self) -> None:
        self.members.admit(self.leader)
        self.round.phase = SOLO

    def keeps_apart(self) -> bool:
        """Demes that hop each follow a pattern of their own at first. Sharing would soon leave only one."""
        round_, chain = self.round, self.chain
        if not self.hops:
            return False
        # A lattice's score says little of what it will be once it has settled.
        if round_.phase == LEGS and not (round_.melts or round_.is_rigid or round_.leg):
            return True
        left = chain.moves_left() * self.population.move_work
        if left == math.inf:
            left = self.hops.work_left() if round_.phase == HOPS else 0.0
        return left > SHARED_WORK * chain.encoding.space.max_count

    def _lattice_to_tell(self) -> Floats:
        if not (lattices := self.chain.lattices):
            return np.zeros(0)
        return leading_lattice(lattices) if self.round.phase == LATTICES else lattices.best

    def tell(self) -> News:
        return News(
            round=self.round.number,
            phase=self.round.phase,
            from_scratch=self.solo.from_scratch,
            best_cost=self.population.best[COST],
            best_lineage=self.members.best.lineage,
            leader=self.leader.row,
            leader_lineage=self.leader.lineage,
            leader_error=self.leader.error.item(),
            lattice=self._lattice_to_tell(),
            lattice_maker=self.chain.lattice_maker,
            patches=self.patching.tell(),
        )

    def hear(self, news: News) -> None:
        round_, chain, task = self.round, self.chain, self.chain.task
        self.solo.note_from_scratch(news.from_scratch)
        if news.round != round_.number or round_.phase == BEGINNING:
            return
        theirs = Candidate(news.leader, news.leader_lineage)
        if round_.phase == LATTICES == news.phase and chain.lattices:
            take_rival(chain.lattices, news.lattice, task.last - task.first)
            # Demes that hop each settle their own best find, and so try as many patterns as there are demes.
            if not self.hops and is_better(news.lattice, chain.lattices.best):
                chain.lattices.best[:], chain.lattice_maker[:] = news.lattice, news.lattice_maker
        elif round_.phase == LEGS:
            is_early = self.population.moves - task.first < EARLY * (task.last - task.first)
            leads = self.leader.offer(theirs, news.leader_error)
            if leads and is_early and round_.leg > 1 and task.kind == COOLING:
                self.leader.hand_to(chain)
        elif round_.phase == HOPS and self.hops:
            if self.leader.offer(theirs, news.leader_error):
                self.hops.note_origin(news.lattice)
                if self.hops.is_worth_restarting():
                    task.kind = IDLE
                    self._start_hop()
        elif round_.phase == EASING:
            self.leader.offer(theirs, news.leader_error)
        elif round_.phase in (PATCHES, SOLO) and self.leader.row[VIOLATION] < math.inf:
            self.patching.hear(news)
            if round_.phase == SOLO:
                self.members.admit(self.leader)

    def arrays(self) -> dict[str, np.ndarray]:
        own = {"round_to_beat": self.to_beat} | self.leader.arrays() | self.patching.arrays()
        return own | (self.hops.arrays() if self.hops else {})
