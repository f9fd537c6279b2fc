"""What memetic demes do together in a round: find a lattice, anneal it in legs, hop, and patch the result.

Each deme holds its own copy of the team's layout, the `leader`, and tells those downstream of it. A deme that
hears nothing does the same work alone.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.compiled.jit import precompile
from wflo_mpi.compiled.rng import log_uniform, random_index
from wflo_mpi.physics.term import empty_layout
from wflo_mpi.problem.scorer import COST, VIOLATION
from wflo_mpi.search.memetic import lineage
from wflo_mpi.search.memetic.chain import COOLING, Chain
from wflo_mpi.search.memetic.hops import BEARABLE_LOSS, FEWEST_TURBINES, SEEDING, Hops
from wflo_mpi.search.memetic.lattice_search import take_rival
from wflo_mpi.search.memetic.lineage import BLANK, Candidate
from wflo_mpi.search.memetic.news import MOST_PATCHES, PATCH_COLUMNS, News
from wflo_mpi.search.memetic.patches import transcribe, window_around
from wflo_mpi.search.memetic.relaxation import STEP_EVALUATIONS
from wflo_mpi.search.memetic.rounds import (
    BEGINNING,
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
from wflo_mpi.search.population import can_afford, is_better, note_best, work_done

# The team anneals from the melt unless that has ended behind the best layout by more than this share of the
# roughness for each turbine. A longer annealing makes up about so much. Hops improve a lattice as well.
ORDER_GAP, HOPPING_ORDER_GAP = 0.1, 0.04
RIGID_GAP = 0.5  # beyond this, hardly anything counts but the choice of lattice
SURVEY_SHARE, MOST_SURVEYS = 0.02, 20  # of the annealing; the closer the demes' heats, the fairer their race
EARLY = 0.25  # up to this share of a leg, a deme drops its own try for a better start that it hears of
PATCH_TURBINES, PATCH_HEATS = (5, 14), (0.05, 0.2)
PATCH_MOVES, PATCH_QUENCH = 250, 0.4  # moves for each turbine, and their share at the end
SETTLING_SHARE, MOST_SETTLING_WORK, SETTLING_HEAT = 0.5, 300, 0.1  # of a lattice, before it hops
OWN_PATCHES = 4  # the latest, which a deme carries over to a better layout that it hears of


class Team:
    def __init__(self, chain: Chain, solo: Solo) -> None:
        self.chain, self.solo, self.members, self.population = chain, solo, chain.members, chain.population
        self.round, self.hops = Round(), Hops(chain) if chain.relaxer else None
        self.leader = chain.child.copy()
        self.to_beat = self.population.best[: self.population.head].copy()  # the best when the round began
        self.unpatched = self.to_beat.copy()  # the leader's score when the deme began its patch
        # Patches that improved the leader, latest last: those not yet told, and the deme's own.
        self.untold = np.full((MOST_PATCHES, PATCH_COLUMNS), BLANK)
        self.own = np.full((OWN_PATCHES, PATCH_COLUMNS), BLANK)
        most = chain.encoding.space.max_count
        self._donor, self._lifted = empty_layout(most), empty_layout(2 * most)
        if chain.encoding.kind != "lattice":
            precompile(transcribe, chain.annealer, chain.annealer.window, self._donor, self._lifted)
            precompile(log_uniform, self.population.rng, 0.0, 0.0)

    def go_on(self) -> bool:
        """Give the idle chain its next task, or move on to the next phase. False if the budget is spent."""
        phase = self.round.phase
        if phase == BEGINNING:
            if not can_afford(self.population, 1, 0):
                return False
            self._begin()
        elif phase == LATTICES:
            self.members.admit(self.chain.child)
            self._offer(self.chain.child)
            self._start_legs()
        elif phase == LEGS:
            self._end_leg()
        elif phase == HOPS:
            if self.hops and self.hops.hop.stage == SEEDING and not can_afford(self.population, 1, 0):
                return False
            self._go_on_hopping()
        else:
            self._end_patch()
        return True

    def _begin(self) -> None:
        round_, chain, population = self.round, self.chain, self.population
        self.to_beat[:] = population.best[: population.head]
        self.leader.row[: population.head] = math.inf
        self.untold[:] = self.own[:] = BLANK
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
        hops.hop.end = end if can_hop else 0.0
        if can_hop and round_.melts:
            round_.phase_end -= int(HOPS_AFTER_MELTING[hops.hop.paid] * round_.annealing)
        steps = int(min(SETTLING_SHARE * hops.work_left(), MOST_SETTLING_WORK) / STEP_EVALUATIONS)
        if round_.melts or steps < 1:
            return False
        chain.start_relaxing(steps, hops.hop.pace, SETTLING_HEAT, 0.4)
        return True

    def _end_leg(self) -> None:
        """Each leg starts from the best that any earlier one has reached, as far as the deme has heard."""
        round_, chain = self.round, self.chain
        self._offer(chain.child)
        # After a relaxation no leg has begun. They are needed only on a site too full for it to find room.
        if round_.leg < round_.legs and (round_.leg > 0 or chain.child.row[VIOLATION] == math.inf):
            self._follow_leader()
            if can_afford(self.population, 1, 0):
                self.members.mutate(chain.child.row)
                chain.score_child()
            chain.start_cooling(*round_.next_leg(self.population.moves))
            return
        self.members.admit(self.leader)
        if self.hops:
            self.hops.hop.first_cost = self.leader.row[COST]
            if round_.leg > 0 and not round_.melts:  # legs have taken the hops' place
                self.hops.hop.end = 0.0
        round_.phase = HOPS
        self._start_hop()

    def _go_on_hopping(self) -> None:
        assert self.hops
        if not self.hops.go_on(self.round.scale):
            self._offer(self.chain.child)
            self.members.admit(self.chain.child)
            self._start_hop()

    def _start_hop(self) -> None:
        """Or else the patches."""
        round_ = self.round
        if self.hops and self.leader.row[VIOLATION] == 0 and self.hops.start(self.leader):
            return
        if self.hops and self.hops.hop.end:
            gain = self.hops.hop.first_cost - self.leader.row[COST]
            self.hops.hop.paid = bool(gain > BEARABLE_LOSS * round_.scale)
        self.members.admit(self.leader)
        if round_.melts:
            self.solo.note_from_scratch(self.leader.row)
        # Patches nearly always gain a little, so they do not count as the round's success.
        round_.failures = 0 if is_better(self.leader.row, self.to_beat) else min(round_.failures + 1, 8)
        self._offer(self.members.best)
        begin = (
            self.population.moves if self.hops else round_.phase_end
        )  # hops make an unknown number of moves
        round_.phase, round_.phase_end = PATCHES, begin + round_.patching
        self._start_patch()

    def _follow_leader(self) -> None:
        self.chain.child.take(self.leader)
        self.chain.credit(self.chain.child, lineage.ANNEALING)

    def _offer(self, candidate: Candidate) -> bool:
        if leads := is_better(candidate.row, self.leader.row):
            self.leader.take(candidate)
            note_best(self.population, self.leader.row)
            self.members.trace_best(self.leader)
        return leads

    def _start_patch(self) -> None:
        chain, rng = self.chain, self.population.rng
        xy = chain.encoding.layout(self.leader.row[self.population.head :])
        count = min(int(log_uniform(rng, *map(float, PATCH_TURBINES))), len(xy))
        left = min(self.round.phase_end - self.population.moves, chain.moves_left()) - 4 * count
        if not count or left < PATCH_MOVES:
            self._finish()
            return
        count = min(count, int(left / PATCH_MOVES))
        chain.child.take(self.leader)
        self.unpatched[:] = self.leader.row[: self.population.head]
        chain.credit(chain.child, lineage.PATCH)
        chain.annealer.window[:] = window_around(xy, random_index(rng, len(xy)), count)
        chain.task.fewest = chain.task.most = len(xy)
        heat = log_uniform(rng, *PATCH_HEATS)
        chain.start_cooling(count * PATCH_MOVES, heat, heat / 3, PATCH_QUENCH)

    def _end_patch(self) -> None:
        chain = self.chain
        patch = np.array([[*chain.annealer.window, *chain.child.deeds()[-1, :2]]])
        if is_better(chain.child.row, self.unpatched):
            if self.leader.row[COST] == self.unpatched[COST]:  # nothing has come in meanwhile
                self._offer(chain.child)
                _push(self.untold, patch)
                _push(self.own, patch)
            else:
                _push(self.own, self._take_patches(chain.child, patch))
        self._start_patch()

    def _take_patches(self, donor: Candidate, patches: Floats2) -> Floats2:
        """Copy into the leader those of a donor's patches that improve it, and say which they were."""
        chain, patches = self.chain, patches[patches[:, -1] != BLANK]
        if not len(patches):
            return patches
        chain.load(self.leader)
        chain.encoding.genome.decode(donor.row[self.population.head :], self._donor)
        taken = patches[[transcribe(chain.annealer, one[:3], self._donor, self._lifted) for one in patches]]
        # A cable network is found anew when turbines are put back, so the sum may still be a loss.
        if not (len(taken) and is_better(chain.encoding.space.scorer.score, self.leader.row)):
            return patches[:0]
        for *_, generation, deme in taken:
            self.leader.credit(generation, deme, lineage.PATCH)
        chain.store(self.leader)
        _push(self.untold, taken)
        return taken

    def _finish(self) -> None:
        self.members.admit(self.leader)
        self.round.phase = SOLO

    def tell(self) -> News:
        chain, lattices = self.chain, self.chain.lattices
        news = News(
            round=self.round.number,
            phase=self.round.phase,
            from_scratch=self.solo.from_scratch,
            best_cost=self.population.best[COST],
            best_lineage=self.members.best.lineage,
            leader=self.leader.row,
            leader_lineage=self.leader.lineage,
            lattice=lattices.best if lattices else np.zeros(0),
            lattice_maker=chain.lattice_maker,
            patches=self.untold.copy(),
        )
        self.untold[:] = BLANK
        return news

    def hear(self, news: News) -> None:
        round_, chain, task = self.round, self.chain, self.chain.task
        self.solo.note_from_scratch(news.from_scratch)
        if news.round != round_.number or round_.phase == BEGINNING:
            return
        theirs = Candidate(news.leader, news.leader_lineage)
        if round_.phase == LATTICES == news.phase and chain.lattices:
            if take_rival(chain.lattices, news.lattice, task.last - task.first):
                chain.lattice_maker[:] = news.lattice_maker
        elif round_.phase == LEGS:
            is_early = self.population.moves - task.first < EARLY * (task.last - task.first)
            if self._offer(theirs) and is_early and round_.leg > 1 and task.kind == COOLING:
                self._follow_leader()
        elif round_.phase == HOPS:
            self._offer(theirs)
        elif round_.phase in (PATCHES, SOLO) and self.leader.row[VIOLATION] < math.inf:
            self._take_patches(theirs, news.patches)
            if is_better(theirs.row, self.leader.row):
                mine = self.leader.copy()
                self._offer(theirs)
                self.untold[:] = news.patches
                self._take_patches(mine, self.own)
            if round_.phase == SOLO:
                self.members.admit(self.leader)

    def arrays(self) -> dict[str, np.ndarray]:
        return (self.hops.arrays() if self.hops else {}) | {
            "leader": self.leader.row,
            "leader_lineage": self.leader.lineage,
            "round_to_beat": self.to_beat,
            "unpatched": self.unpatched,
            "untold": self.untold,
            "own_patches": self.own,
        }


def _push(patches: Floats2, new: Floats2) -> None:
    """Add rows at the end, and drop as many from the start."""
    patches[:] = np.vstack([patches, new])[-len(patches) :]
