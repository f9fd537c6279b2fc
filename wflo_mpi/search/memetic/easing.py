"""A gentle relaxation of the patched leader. The other turbines adapt to the patches, which stay."""

from wflo_mpi.search.memetic.hops import Hops
from wflo_mpi.search.memetic.relaxation import STEP_EVALUATIONS
from wflo_mpi.search.memetic.rounds import EASING

DUE_AT = 0.5  # as a share of the patching
SHARE, MOST_WORK = 0.7, 120  # of the work that is then left for patches
FEWEST_STEPS = 10  # with fewer, patches gain more
PACE = 0.3  # as a share of a hop's


def plan_easing(hops: Hops) -> None:
    """As the patches begin. Only a hurried round leaves its leader so far from settled."""
    hops.hop.easing_at = (hops.population.moves + int(DUE_AT * hops.round.patching)) * hops.is_hurried


def start_easing(hops: Hops) -> bool:
    """False if it is not due, or there is no work for it."""
    chain, hop, round_, population = hops.chain, hops.hop, hops.round, hops.population
    if not 0 < hop.easing_at <= population.moves:
        return False
    left = min(round_.phase_end - population.moves, chain.moves_left()) * population.move_work
    steps, hop.easing_at = int(min(SHARE * left, MOST_WORK) / STEP_EVALUATIONS), 0
    if steps < FEWEST_STEPS:
        return False
    round_.phase = EASING
    round_.phase_end -= int(steps * STEP_EVALUATIONS / population.move_work)
    hops.leader.hand_to(chain)
    chain.start_relaxing(steps, PACE * hop.pace)
    return True
