"""The brood for a grid whose genes are all 0 or 1: they are bits, and an operator takes 64 at a time.

It draws the same random numbers as the plain brood, and bears the same children.
"""

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Words, Words2
from wflo_mpi.compiled.bits import WORD, count_ones, flip, ones_below, pack_bits, unpack_bits, words_for
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.rng import random_word, uniform
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.geometry.cells import Cells
from wflo_mpi.search.broods.bit_scoring import bit_scorer
from wflo_mpi.search.broods.brood import Brood
from wflo_mpi.search.broods.memory import Memory, build_memory, recall_or_score
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.genome import BIT_FLIP, SPATIAL, UNIFORM, Genome, Variation
from wflo_mpi.search.genomes.grid import is_crowded
from wflo_mpi.search.operators.variation import mean_gap, next_mutant, random_cuts, random_half_plane
from wflo_mpi.search.population import Population, copy, is_better


class Packed(Struct):
    population: Population
    genome: Genome
    variation: Variation
    cells: Cells
    memory: Memory
    crowded: bool
    min_count: int
    max_count: int
    parents: Floats2
    children: Floats2
    parent_words: Words2  # the same memory, for the genes
    child_words: Words2
    genes: Floats  # one child's, for the genome's own operators
    gap: float = 0.0


@kernel
def take_members(packed: Packed) -> None:
    rows, head = packed.population.rows, packed.population.head
    for member in range(len(rows)):
        copy(rows[member, :head], packed.parents[member])
        pack_bits(rows[member, head:], packed.parent_words[member, head:])
    packed.gap = mean_gap(packed.variation, len(packed.genes))


@inline_kernel
def _unpack_row(head: int, scored: Floats, words: Words, row: Floats) -> None:
    copy(scored[:head], row)
    unpack_bits(words[head:], row[head:])


@kernel
def give_members(packed: Packed) -> None:
    rows, head = packed.population.rows, packed.population.head
    for member in range(len(rows)):
        _unpack_row(head, packed.parents[member], packed.parent_words[member], rows[member])


@inline_kernel
def _choose_hers(packed: Packed, rng: Words, hers: Words) -> None:
    """Set the bits that a child takes from its mother."""
    method, genes = packed.variation.crossover, packed.genes
    if method == UNIFORM:
        for word in range(len(hers)):
            hers[word] = random_word(rng)
    elif method == SPATIAL:
        x, y = packed.cells.x, packed.cells.y
        a, b, c = random_half_plane(rng, x, y)
        for cell in range(len(genes)):
            genes[cell] = a * x[cell] + b * y[cell] < c
        pack_bits(genes, hers)
    else:
        start, stop = random_cuts(rng, method, len(genes))
        for word in range(len(hers)):
            hers[word] = ones_below(start - word * WORD) | ~ones_below(stop - word * WORD)


@inline_kernel
def _breed(packed: Packed, rng: Words, mother: Words, father: Words, child: Words) -> None:
    variation, genes = packed.variation, packed.genes
    if uniform(rng) < variation.crossover_rate:
        _choose_hers(packed, rng, child)
    else:
        father = mother
    for word in range(len(child)):
        child[word] = mother[word] & child[word] | father[word] & ~child[word]
    flips = variation.mutation == BIT_FLIP
    if flips:
        mutant = next_mutant(rng, packed.gap, -1)
        while mutant < len(genes):
            flip(child, mutant)
            mutant = next_mutant(rng, packed.gap, mutant)
        if not packed.crowded and packed.min_count <= count_ones(child) <= packed.max_count:
            return
    unpack_bits(child, genes)
    if not flips:
        packed.genome.mutate(rng, variation, genes)
    packed.genome.repair(rng, genes)
    pack_bits(genes, child)


@kernel
def bear(packed: Packed, mother: int, father: int, child: int) -> None:
    population, parents = packed.population, packed.parent_words
    head, row, words = population.head, packed.children[child], packed.child_words[child]
    _breed(packed, population.rng, parents[mother][head:], parents[father][head:], words[head:])
    recall_or_score(packed.memory, words[head:], row)
    population.evaluations += 1
    if is_better(row, population.best):
        _unpack_row(head, row, words, population.best)


def can_pack(encoding: Encoding) -> bool:
    return isinstance(encoding.ground, Cells) and encoding.space.choices == 1 and not encoding.space.linked


def packed_brood(encoding: Encoding, population: Population, variation: Variation, children: int) -> Brood:
    space, cells = encoding.space, encoding.ground
    assert isinstance(cells, Cells)
    head, words = population.head, words_for(len(cells.x))
    parents, young = np.zeros((len(population.rows), head + words)), np.zeros((children, head + words))
    # A user's function may count its calls, or answer differently each time.
    repeats = not any(objective.function for objective in encoding.problem.objectives)
    packed = Packed(
        population=population,
        genome=encoding.genome,
        variation=variation,
        cells=cells,
        memory=build_memory(bit_scorer(encoding, cells), repeats, children, words, head),
        crowded=is_crowded(space, cells),
        min_count=space.min_count,
        max_count=space.max_count,
        parents=parents,
        children=young,
        parent_words=parents.view(np.uint64),
        child_words=young.view(np.uint64),
        genes=np.zeros(len(cells.x)),
    )
    return Brood(parents=parents, children=young, **methods_of(packed, take_members, bear, give_members))
