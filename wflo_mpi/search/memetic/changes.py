"""The coarse changes that hops start with. Each acts on the chain's child, and leaves it unscored."""

import math

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.jit import precompile
from wflo_mpi.measures.scorer import COST, load
from wflo_mpi.search.deme import new_generator
from wflo_mpi.search.genome import SPATIAL
from wflo_mpi.search.memetic import reseeding, rows
from wflo_mpi.search.memetic.chain import Chain
from wflo_mpi.search.memetic.crowding import NEAR, move_all
from wflo_mpi.search.population import is_better

KINDS = TRANSFER, SLIDE, SWING, WARP, RESEED, CROSSOVER, HEAT, SHAKE = range(8)


class Changes:
    def __init__(self, chain: Chain) -> None:
        assert chain.lattices
        self.chain, self.population, self.crowd = chain, chain.population, chain.crowd
        self.reseeding = reseeding.new_reseeding(chain.encoding, chain.lattices)
        layout = self.crowd.space.scorer.layout
        precompile(move_all, self.crowd, layout, layout.x, layout.y)
        precompile(load, self.crowd.space.scorer)

    def move_rows(self, kind: int, rng: np.random.Generator) -> None:
        genome, layout = self.chain.encoding.genome, self.crowd.space.scorer.layout
        genes = self.chain.child.row[self.population.head :]
        genome.decode(genes, layout)
        points = layout.x[: layout.count] + 1j * layout.y[: layout.count]
        if kind == TRANSFER:
            points = rows.transfer(points, rng, self.crowd.reach / NEAR)
        elif kind == WARP:
            is_inner = [self.chain.is_inner(at.real, at.imag) for at in points.tolist()]
            points = rows.warp(points, rng, np.array(is_inner))
        else:
            points = (rows.slide if kind == SLIDE else rows.swing)(points, rng)
        move_all(self.crowd, layout, points.real.copy(), points.imag.copy())
        genome.encode(layout, genes)

    def try_transfer(self, best: Floats, unchanged_cost: float, number: int, tries: int) -> None:
        """A transfer's score before it has relaxed is a fair guide. After the last, the child is the best."""
        row, head, scorer = self.chain.child.row, self.population.head, self.crowd.space.scorer
        before = row.copy()
        self.move_rows(TRANSFER, new_generator(self.population))
        load(scorer)
        self.population.evaluations += 1
        row[:head] = scorer.score
        if number == 0 or (is_better(row, best) and row[COST] != unchanged_cost):
            best[:] = row
        row[head:] = (best if number == tries - 1 else before)[head:]
        row[:head] = math.inf

    def cross(self) -> None:
        head, rng, genome = self.population.head, self.population.rng, self.chain.encoding.genome
        members, child = self.chain.members, self.chain.child
        best = members.ranking()[0]
        father = members[members.choose(besides=best if members[best].row[COST] == child.row[COST] else -1)]
        genome.cross(rng, SPATIAL, child.row[head:].copy(), father.row[head:], child.row[head:])
        child.inherit(father)
        members.mutate(child.row)
        genome.repair(rng, child.row[head:])
