"""Keeps Python's full garbage collection out of a search's way."""

import contextlib
import gc
from collections.abc import Iterator

RARER = 10


@contextlib.contextmanager
def rare_full_collections() -> Iterator[None]:
    """Loading kernels leaves one due. It takes 0.1 s over numba's objects, and the other ranks would wait."""
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, RARER * old)
    try:
        yield
    finally:
        gc.set_threshold(young, middle, old)
