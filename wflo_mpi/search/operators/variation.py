"""The parts of crossover and mutation that all genomes share."""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.rng import exponential, random_index, random_word, uniform
from wflo_mpi.search.genome import TWO_POINT, UNIFORM, Variation


@inline_kernel
def random_cuts(rng: Words, method: int, length: int) -> tuple[int, int]:
    """Where the father's part starts and stops, in a one-point or two-point crossover."""
    cut = 1 + random_index(rng, length - 1)
    other = 1 + random_index(rng, length - 1) if method == TWO_POINT else length
    return min(cut, other), max(cut, other)


@kernel
def cross_strings(rng: Words, method: int, mother: Floats, father: Floats, child: Floats) -> None:
    """One-point, two-point or uniform crossover of equally long strings."""
    length = len(child)
    if method == UNIFORM:
        for first in range(0, length, 64):
            coins = random_word(rng)
            for bit in range(min(64, length - first)):
                gene = np.uint64(first + bit)
                hers, his = mother[gene], father[gene]
                child[gene] = hers if (coins >> np.uint64(bit)) & np.uint64(1) else his
        return
    start, stop = random_cuts(rng, method, length)
    for place in range(length):
        hers, his = mother[place], father[place]
        child[place] = his if (place >= start) & (place < stop) else hers


@inline_kernel
def mean_gap(variation: Variation, length: int) -> float:
    """The scale of the exponential gaps between the genes that mutate, for `next_mutant`."""
    rate = variation.mutation_rate if variation.mutation_rate >= 0 else 1.0 / max(length, 2)
    return -1.0 / math.log1p(-rate) if rate > 0 else math.inf


@inline_kernel
def next_mutant(rng: Words, gap: float, last: int) -> int:
    """The next gene to mutate. Drawing gaps costs a random number for each mutation, not for each gene."""
    skipped = exponential(rng) * gap
    return last + 1 + (int(skipped) if skipped < 1e9 else 10**9)


@kernel
def random_half_plane(rng: Words, x: Floats, y: Floats) -> tuple[float, float, float]:
    """a, b, c of the line a x + b y = c, at a random angle and between two of the given points."""
    angle = 2.0 * math.pi * uniform(rng)
    a, b = math.cos(angle), math.sin(angle)
    one, other = random_index(rng, len(x)), random_index(rng, len(x))
    return a, b, 0.5 * (a * (x[one] + x[other]) + b * (y[one] + y[other]))
