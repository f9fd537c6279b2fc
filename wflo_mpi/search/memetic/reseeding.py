"""A new lattice near known good ones: a whole one, or one inside a layout's edge row.

That row, the frame, took long to fit the site, and suits most lattices.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import kernel, precompile
from wflo_mpi.compiled.rng import normal, random_index, uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.geometry.region import Region, is_deep
from wflo_mpi.measures.scorer import load
from wflo_mpi.physics.term import Layout
from wflo_mpi.problem.space import append
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.genome import Genome
from wflo_mpi.search.genomes.lattice import (
    ANGLE,
    ASPECT,
    EDGE_GAP,
    EDGE_PHASE,
    EDGE_ROW,
    GENES,
    OFFSET_ACROSS,
    OFFSET_ALONG,
    SKEW,
)
from wflo_mpi.search.memetic.lattice_search import LatticeSearch
from wflo_mpi.search.population import copy, is_better, rank_rows

DRAWN, LATTICES = 22, 44  # so many are drawn near the deme's best lattices, and the rest climb from the best
KIN = 4  # so few are drawn near the leader's origin, whose unsettled scores say little
PARENTS, CLIMBING_STEP = 6, 0.2
SPREADS = {  # of genes: about the best lattices, and about the one that the leader has settled from
    ANGLE: (0.018, 0.007),
    ASPECT: (0.05, 0.03),
    SKEW: (0.2, 0.1),
    OFFSET_ALONG: (1.0, 0.3),
    OFFSET_ACROSS: (1.0, 0.12),
    EDGE_GAP: (0.1, 0.06),
    EDGE_ROW: (0.03, 0.03),
    EDGE_PHASE: (0.05, 0.07),
}


class Reseeding(Struct):
    search: LatticeSearch
    genome: Genome
    region: Region
    frame: Layout
    diameter: float
    spreads: Floats2
    best: Floats  # a score, then a lattice's genes: part of a deme's state


def new_reseeding(encoding: Encoding, search: LatticeSearch) -> Reseeding:
    assert isinstance(encoding.ground, Region)
    reseeding = Reseeding(
        search=search,
        genome=encoding.genome,
        region=encoding.ground,
        frame=encoding.frame,
        diameter=encoding.space.diameter,
        spreads=np.array([SPREADS.get(gene, (0.0, 0.0)) for gene in range(GENES)]),
        best=np.zeros(search.population.head + GENES),
    )
    precompile(reseed, reseeding, reseeding.best, 0, 1, True, True)
    return reseeding


@kernel
def reseed(
    reseeding: Reseeding, genes: Floats, number: int, tries: int, is_framed: bool, is_kin: bool
) -> None:
    """Try one lattice for a layout's genes. After the last, they become the best one's."""
    search, frame, best = reseeding.search, reseeding.frame, reseeding.best
    layout, trial, rng, head = (
        search.scorer.layout,
        search.trial,
        search.population.rng,
        search.population.head,
    )
    reseeding.genome.decode(genes, layout)
    for turbine in range(layout.count if is_framed else 0):
        if not is_deep(reseeding.region, layout.x[turbine], layout.y[turbine], reseeding.diameter):
            append(frame, layout.x[turbine], layout.y[turbine])
    if number == 0:
        best[0] = math.inf
    if is_kin:
        copy(search.best, trial)
    else:
        rank_rows(search.rivals, search.order)
        copy(search.rivals[search.order[random_index(rng, PARENTS)]] if number < DRAWN else best, trial)
    size = 1.0 if number < DRAWN else CLIMBING_STEP * uniform(rng)
    for gene in range(GENES):
        trial[head + gene] += size * reseeding.spreads[gene, int(is_kin)] * normal(rng)
    search.lattice.repair(rng, trial[head:])
    search.lattice.decode(trial[head:], layout)
    load(search.scorer)
    search.population.evaluations += 1
    copy(search.scorer.score, trial)
    if is_better(trial, best):
        copy(trial, best)
    if number == tries - 1:
        search.lattice.decode(best[head:], layout)
        reseeding.genome.encode(layout, genes)
    frame.count = 0
