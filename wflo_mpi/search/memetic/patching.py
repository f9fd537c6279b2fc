"""A deme's part in patching the leader: it anneals patches of its own, and takes in and passes on others'."""

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.compiled.jit import precompile
from wflo_mpi.compiled.rng import log_uniform, random_index
from wflo_mpi.measures.scorer import COST
from wflo_mpi.physics.term import empty_layout
from wflo_mpi.search.memetic import lineage
from wflo_mpi.search.memetic.chain import Chain
from wflo_mpi.search.memetic.hops import Hops
from wflo_mpi.search.memetic.leader import Leader
from wflo_mpi.search.memetic.lineage import BLANK, Candidate
from wflo_mpi.search.memetic.news import MOST_PATCHES, PATCH_COLUMNS, News
from wflo_mpi.search.memetic.patches import differ_in, transcribe, window_around
from wflo_mpi.search.population import is_better

# A patch's turbines, and the moves for each. In a hurried round, an easing gives them their finish.
PATCH, HURRIED_PATCH = ((5.0, 14.0), 250), ((3.0, 12.0), 120)
PATCH_HEATS, PATCH_QUENCH = (0.05, 0.2), 0.4
EDGE_DRAWS = 3  # to find a turbine on the edge, where a hurried relaxation leaves most to gain
OWN_PATCHES = 4  # the latest, which a deme carries over to a better layout that it hears of


class Patching:
    def __init__(self, chain: Chain, leader: Leader, hops: Hops | None) -> None:
        self.chain, self.leader, self.hops, self.population = chain, leader, hops, chain.population
        self.unpatched = leader.row[: self.population.head].copy()  # its score when the deme began its patch
        # Patches that improved the leader, latest last: those not yet told, and the deme's own.
        self.untold = np.full((MOST_PATCHES, PATCH_COLUMNS), BLANK)
        self.own = np.full((OWN_PATCHES, PATCH_COLUMNS), BLANK)
        most = chain.encoding.space.max_count
        self._donor, self._lifted = empty_layout(most), empty_layout(2 * most)
        if chain.encoding.kind != "lattice":
            precompile(transcribe, chain.annealer, chain.annealer.window, self._donor, self._lifted)
            precompile(differ_in, chain.annealer.window, self._donor, self._lifted)
            precompile(log_uniform, self.population.rng, 0.0, 0.0)

    @property
    def is_hurried(self) -> bool:
        return self.hops is not None and self.hops.is_hurried

    @property
    def is_judged(self) -> bool:
        """After thorough hops a patch gains no more than the surrogate errs, so it needs an exact gain."""
        return self.hops is not None and not self.hops.is_hurried

    def clear(self) -> None:
        self.untold[:] = self.own[:] = BLANK

    def start(self, moves: float) -> bool:
        """Begin a patch of at most so many moves. False if they are too few."""
        chain, rng, head = self.chain, self.population.rng, self.population.head
        turbines, moves_each = HURRIED_PATCH if self.is_hurried else PATCH
        xy = chain.encoding.layout(self.leader.row[head:])
        count = min(int(log_uniform(rng, *turbines)), len(xy))
        left = min(moves, chain.moves_left()) - 4 * count
        if not count or left < moves_each:
            return False
        count = min(count, int(left / moves_each))
        chain.child.take(self.leader)
        self.unpatched[:] = self.leader.row[:head]
        chain.credit(chain.child, lineage.PATCH)
        chain.annealer.window[:] = window_around(xy, self._centre(xy), count)
        chain.task.fewest = chain.task.most = len(xy)
        heat = log_uniform(rng, *PATCH_HEATS)
        chain.start_cooling(count * moves_each, heat, heat / 3, PATCH_QUENCH)
        return True

    def _centre(self, xy: Floats2) -> int:
        chain, rng = self.chain, self.population.rng
        turbine = random_index(rng, len(xy))
        for _ in range(EDGE_DRAWS - 1 if self.is_hurried else 0):
            if chain.is_inner(*xy[turbine].tolist()):
                turbine = random_index(rng, len(xy))
        return turbine

    def end(self) -> None:
        chain, leader = self.chain, self.leader
        patch = np.array([[*chain.annealer.window, *chain.child.deeds()[-1, :2]]])
        if is_better(chain.child.row, self.unpatched):
            if leader.row[COST] == self.unpatched[COST]:  # nothing has come in meanwhile
                if leader.amend(chain.child, self.is_judged):
                    _push(self.untold, patch)
                    _push(self.own, patch)
            else:
                _push(self.own, self._take(chain.child, patch))

    def tell(self) -> Floats2:
        patches, self.untold[:] = self.untold.copy(), BLANK
        return patches

    def hear(self, news: News) -> None:
        theirs = Candidate(news.leader, news.leader_lineage)
        self._take(theirs, news.patches)
        mine = self.leader.copy()
        if self.leader.offer(theirs, news.leader_error):
            self.untold[:] = news.patches
            self._take(mine, self.own)

    def _take(self, donor: Candidate, patches: Floats2) -> Floats2:
        """Copy into the leader those of a donor's patches that improve it, and say which they were."""
        chain, patches = self.chain, patches[patches[:, -1] != BLANK]
        if len(patches):
            genome, head = chain.encoding.genome, self.population.head
            genome.decode(donor.row[head:], self._donor)
            genome.decode(self.leader.row[head:], self._lifted)
            # A patch comes along every edge, and only the first time is it worth a reload.
            patches = patches[[differ_in(one[:3], self._donor, self._lifted) for one in patches]]
        if not len(patches):
            return patches
        chain.load(self.leader)
        taken = patches[[transcribe(chain.annealer, one[:3], self._donor, self._lifted) for one in patches]]
        # A cable network is found anew when turbines are put back, so the sum may still be a loss.
        if not (len(taken) and is_better(chain.encoding.space.scorer.score, self.leader.row)):
            return patches[:0]
        patched = self.leader.copy()
        for *_, generation, deme in taken:
            patched.credit(generation, deme, lineage.PATCH)
        chain.store(patched)
        if not self.leader.amend(patched, self.is_judged):
            return patches[:0]
        _push(self.untold, taken)
        return taken

    def arrays(self) -> dict[str, np.ndarray]:
        return {"unpatched": self.unpatched, "untold": self.untold, "own_patches": self.own}


def _push(patches: Floats2, new: Floats2) -> None:
    """Add rows at the end, and drop as many from the start."""
    patches[:] = np.vstack([patches, new])[-len(patches) :]
