"""The scores of recent strings of bits. A GA that has settled bears the same children again and again.

A score depends on the layout alone, so what is remembered changes no result and needs no checkpoint.
"""

from collections.abc import Callable

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Words, Words2
from wflo_mpi.compiled.bits import WORD
from wflo_mpi.compiled.jit import inline_kernel
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.measures.fitness import VIOLATION
from wflo_mpi.search.population import copy

GENERATIONS = 4  # whose children there is room for
GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio: a product's top bits mix all others
EMPTY = -1.0  # no violation is negative


class Memory(Struct):
    """A string has one place, by its hash, and takes it from whichever was there."""

    score: Callable[[Words, Floats], None]
    is_on: bool
    shift: int
    strings: Words2
    scores: Floats2


def build_memory(score: Method, is_on: bool, children: int, words: int, head: int) -> Memory:
    digits = (GENERATIONS * children - 1).bit_length()
    strings, scores = np.zeros((2**digits, words), np.uint64), np.full((2**digits, head), EMPTY)
    return Memory(score=score, is_on=is_on, shift=WORD - digits, strings=strings, scores=scores)


@inline_kernel
def recall_or_score(memory: Memory, bits: Words, score: Floats) -> None:
    mixed = np.uint64(0)
    for word in range(len(bits)):
        mixed = (mixed ^ (mixed >> np.uint64(WORD // 2)) ^ bits[word]) * GOLDEN
    place, differences = mixed >> np.uint64(memory.shift), np.uint64(0)
    string, known = memory.strings[place], memory.scores[place]
    for word in range(len(bits)):
        differences |= string[word] ^ bits[word]
        string[word] = bits[word]
    if differences or known[VIOLATION] == EMPTY or not memory.is_on:
        memory.score(bits, known)
    copy(known, score)
