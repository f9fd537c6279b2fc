"""A gentle relaxation of the patched leader. The other turbines adapt to the patches, which stay."""

from wflo_mpi.search.deme import new_generator
from wflo_mpi.search.memetic.hops import Hops
from wflo_mpi.search.memetic.rounds import EASING

DUE_AT = 0.5  # as a share of the patching
SHARE, MOST_WORK = 0.7, 120  # of the work that is then left for patches
FEWEST_STEPS = 10  # with fewer, patches gain more
PACE = 0.3  # as a share of a hop's
# With strides it comes last, but never at once: the best leader must spread first.
EARLIEST = 0.3
BOLDEST_PACE, BOLDEST_HEAT = 1.2, 0.05


def plan_easing(hops: Hops) -> None:
    """As the patches begin. Only a hurried round leaves its leader so far from settled."""
    population, patching = hops.population, hops.round.patching
    due = DUE_AT * patching
    if hops.chain.has_strides:
        due = max(patching - MOST_WORK / population.move_work, EARLIEST * patching)
    hops.hop.easing_at = (population.moves + int(due)) * hops.is_hurried


def start_easing(hops: Hops) -> bool:
    """False if it is not due, or there is no work for it."""
    chain, hop, round_, population = hops.chain, hops.hop, hops.round, hops.population
    if not 0 < hop.easing_at <= population.moves:
        return False
    left = min(round_.phase_end - population.moves, chain.moves_left()) * population.move_work
    # The result of strides must still be scored, and judged.
    spare = left - 1 - hops.leader.referee.charge if chain.has_strides else SHARE * left
    work, hop.easing_at = int(min(spare, MOST_WORK)), 0
    if chain.steps_for(work) < FEWEST_STEPS:
        return False
    round_.phase = EASING
    hops.leader.hand_to(chain)
    # Demes with the same leader would all get the same result. So the more there are, the more some dare.
    daring = new_generator(population).random() * (1.0 - 1.0 / chain.demes) if chain.has_strides else 0.0
    chain.start_relaxing(work, (PACE + daring * (BOLDEST_PACE - PACE)) * hop.pace, daring * BOLDEST_HEAT)
    round_.phase_end -= int((chain.task.last - chain.task.first) / population.move_work)
    return True
