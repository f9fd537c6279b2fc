"""Strings of bits, 64 to a word, the first in the lowest place. Bits beyond a string's end are 0."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from wflo_mpi.arrays import Floats, Ints, Words, Words2
from wflo_mpi.compiled.jit import COMPILING, inline_kernel, kernel

WORD = 64
BATCH = 8
ONE = np.uint64(1)


@intrinsic
def _ones_in(typing_context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, words: builder.ctpop(words[0])


ones_in: Any = _ones_in if COMPILING else lambda word: int(word).bit_count()


def words_for(bits: int) -> int:
    return -(-bits // WORD)


def packed_rows(flags: np.ndarray) -> Words2:
    """A string for each row of a table of truths."""
    whole = np.pad(flags, ((0, 0), (0, -flags.shape[1] % WORD)))
    return np.packbits(whole, axis=1, bitorder="little").view("<u8")


@inline_kernel
def lowest_one(word: np.uint64) -> int:
    """Its place. LLVM makes one instruction of this."""
    return ones_in(~word & (word - ONE))


@inline_kernel
def ones_below(place: int) -> np.uint64:
    """A word with ones up to a place, which may lie before it or beyond it."""
    return ~np.uint64(0) if place >= WORD else (ONE << np.uint64(max(place, 0))) - ONE


@inline_kernel
def bit_at(words: Words, place: np.uint64) -> int:
    return int(np.int64(words[place // np.uint64(WORD)] >> place % np.uint64(WORD) & ONE))


@inline_kernel
def flip(words: Words, place: int) -> None:
    words[np.uint64(place // WORD)] ^= ONE << np.uint64(place % WORD)


@inline_kernel
def count_ones(words: Words) -> int:
    count = 0
    for index in range(len(words)):
        count += ones_in(words[index])
    return count


def list_for(most: int) -> Ints:
    """Room for `list_ones` to list this many."""
    return np.zeros(most + BATCH, np.int64)


@inline_kernel
def list_ones(word: np.uint64, index: int, places: Ints, count: int) -> int:
    """Add the places of the ones in word `index` of a string to a list of `count`. Gives its new length."""
    end = count + ones_in(word)
    while True:
        for spare in range(BATCH):  # writing too many costs less than mispredicting the last
            places[np.uint64(count + spare)] = index * WORD + lowest_one(word)
            word &= word - ONE
        count += BATCH
        if count >= end:
            return end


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
