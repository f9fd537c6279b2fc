"""A new lattice near the deme's best ones: a whole one, or one inside a layout's edge row.

That row, the frame, took long to fit the site, and suits most lattices.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import kernel, precompile
from wflo_mpi.compiled.rng import normal, random_index, uniform
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics.term import Layout
from wflo_mpi.problem.geometry.region import Region, is_deep
from wflo_mpi.problem.scorer import load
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
    SHEAR,
)
from wflo_mpi.search.memetic.lattice_search import LatticeSearch
from wflo_mpi.search.population import copy, is_better, rank_rows

DRAWN, LATTICES = 22, 44  # so many are drawn near the deme's best lattices, and the rest climb from the best
PARENTS, CLIMBING_STEP = 6, 0.2
SPREAD = {
    ANGLE: 0.018,
    ASPECT: 0.05,
    SHEAR: 0.2,
    OFFSET_ALONG: 1.0,
    OFFSET_ACROSS: 1.0,
    EDGE_GAP: 0.1,
    EDGE_ROW: 0.03,
    EDGE_PHASE: 0.05,
}


class Reseeding(Struct):
    search: LatticeSearch
    genome: Genome
    region: Region
    frame: Layout
    diameter: float
    spread: Floats  # by gene
    best: Floats  # a score, then a lattice's genes: part of a deme's state


def new_reseeding(encoding: Encoding, search: LatticeSearch) -> Reseeding:
    assert isinstance(encoding.ground, Region)
    reseeding = Reseeding(
        search=search,
        genome=encoding.genome,
        region=encoding.ground,
        frame=encoding.frame,
        diameter=encoding.space.diameter,
        spread=np.array([SPREAD.get(gene, 0.0) for gene in range(GENES)]),
        best=np.zeros(search.population.head + GENES),
    )
    precompile(reseed, reseeding, reseeding.best, 0, True)
    return reseeding


@kernel
def reseed(reseeding: Reseeding, genes: Floats, number: int, is_framed: bool) -> None:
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
    rank_rows(search.rivals, search.order)
    copy(search.rivals[search.order[random_index(rng, PARENTS)]] if number < DRAWN else best, trial)
    size = 1.0 if number < DRAWN else CLIMBING_STEP * uniform(rng)
    for gene in range(GENES):
        trial[head + gene] += size * reseeding.spread[gene] * normal(rng)
    search.lattice.repair(rng, trial[head:])
    search.lattice.decode(trial[head:], layout)
    load(search.scorer)
    search.population.evaluations += 1
    copy(search.scorer.score, trial)
    if is_better(trial, best):
        copy(trial, best)
    if number == LATTICES - 1:
        search.lattice.decode(best[head:], layout)
        reseeding.genome.encode(layout, genes)
    frame.count = 0
