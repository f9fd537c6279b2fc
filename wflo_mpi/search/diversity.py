"""How different layouts are, whatever the order of their turbines."""

from wflo_mpi.arrays import Floats2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.physics.term import Layout
from wflo_mpi.problem.space import Space
from wflo_mpi.search.genome import Genome

MOST_PAIRS = 6
ALIKE = 0.1  # layouts that differ by less are taken for variants of one


@kernel
def difference(space: Space, one: Layout, other: Layout) -> float:
    """The share of turbines with no like one in the same cell or, off a grid, within half a diameter."""
    reach = 0.5 * (space.resolution if space.resolution > 0 else space.diameter)
    x, y, matched = other.x, other.y, 0
    for turbine in range(one.count):
        here_x, here_y, kind, near = one.x[turbine], one.y[turbine], one.kind[turbine], 0
        for rival in range(other.count):
            near += ((x[rival] - here_x) ** 2 + (y[rival] - here_y) ** 2 < reach * reach) & (
                other.kind[rival] == kind
            )
        matched += near > 0
    most = max(one.count, other.count)
    return 1.0 - matched / most if most else 0.0


@kernel
def diversity(genome: Genome, space: Space, genes: Floats2, one: Layout, other: Layout) -> float:
    """The mean difference over a few pairs of members, each half the ranking apart."""
    half = len(genes) // 2
    pairs, total = min(half, MOST_PAIRS), 0.0
    for pair in range(pairs):
        genome.decode(genes[pair * half // pairs], one)
        genome.decode(genes[pair * half // pairs + half], other)
        total += difference(space, one, other)
    return total / max(pairs, 1)
