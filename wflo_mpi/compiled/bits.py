"""Strings of bits, 64 to a word, the first in the lowest place. Bits beyond a string's end are 0."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from wflo_mpi.arrays import Floats, Ints, Words
from wflo_mpi.compiled.jit import COMPILING, inline_kernel, kernel

WORD = 64
ONE = np.uint64(1)


@intrinsic
def _ones_in(typing_context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, words: builder.ctpop(words[0])


ones_in: Any = _ones_in if COMPILING else lambda word: int(word).bit_count()


def words_for(bits: int) -> int:
    return -(-bits // WORD)


@inline_kernel
def lowest_one(word: np.uint64) -> int:
    """Its place. LLVM makes one instruction of this."""
    return ones_in(~word & (word - ONE))


@inline_kernel
def ones_below(place: int) -> np.uint64:
    """A word with ones up to a place, which may lie before it or beyond it."""
    return ~np.uint64(0) if place >= WORD else (ONE << np.uint64(max(place, 0))) - ONE


@inline_kernel
def flip(words: Words, place: int) -> None:
    words[np.uint64(place // WORD)] ^= ONE << np.uint64(place % WORD)


@inline_kernel
def count_ones(words: Words) -> int:
    count = 0
    for word in words:
        count += ones_in(word)
    return count


@inline_kernel
def list_word(word: np.uint64, first: int, places: Ints, count: int) -> int:
    """Add the places of a word's ones, counted from `first`, to a list of `count`. Gives its new length."""
    while word:
        places[np.uint64(count)] = first + lowest_one(word)
        word &= word - ONE
        count += 1
    return count


@inline_kernel
def list_ones(words: Words, places: Ints) -> int:
    """Fill in their places, and count them."""
    count = 0
    for index in range(len(words)):
        count = list_word(words[index], index * WORD, places, count)
    return count


@kernel
def pack_bits(values: Floats, words: Words) -> None:
    """A bit is set where a value is not 0."""
    for index in range(len(words)):
        part, word = values[index * WORD : (index + 1) * WORD], np.uint64(0)
        for bit in range(len(part)):
            word |= np.uint64(part[bit] != 0) << np.uint64(bit)
        words[index] = word


@kernel
def unpack_bits(words: Words, values: Floats) -> None:
    for index in range(len(words)):
        part, word = values[index * WORD : (index + 1) * WORD], words[index]
        for bit in range(len(part)):
            part[bit] = 1.0 if word & (ONE << np.uint64(bit)) else 0.0
