"""The interface through which a search measures layouts, whole or one turbine at a time."""

from collections.abc import Callable

import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.compiled.struct import Struct


class Layout(Struct):
    """The turbines that a search places: the first `count` entries. Existing turbines are not among them."""

    x: Floats
    y: Floats
    count: int = 0


def empty_layout(capacity: int) -> Layout:
    return Layout(x=np.zeros(capacity), y=np.zeros(capacity))


class Term(Struct):
    """One quantity, such as power or noise, that follows a layout as it changes.

    Each method sees the layout as it is before the change, and writes the quantity as it is after the
    change into its last argument, a view of the measures that starts at `slot`. What a term reports may
    depend on the layout, but after `load` never on earlier calls: demes share it, and resume exactly.
    """

    load: Callable[[Layout, Floats], None]  # start from this layout
    lift: Callable[[Layout, int, Floats], None]  # remove a turbine; the last one takes its index
    probe: Callable[[Layout, float, float, Floats], None]  # as if one were added at x, y; nothing changes
    place: Callable[[Layout, float, float, Floats], None]  # add one at x, y, as the last
    slot: int = 0
