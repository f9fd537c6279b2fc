"""The interface through which a search measures layouts, whole or one turbine at a time."""

from collections.abc import Callable

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct


class Layout(Struct):
    """The turbines that a search places: the first `count` entries. Existing turbines are not among them.

    Entry `count` of `kind` and `link` belongs to the turbine in hand: lifted, probed or about to be placed.
    """

    x: Floats
    y: Floats
    kind: Ints  # the turbine's type, as an index into `Farm.types`
    link: Ints  # a hint for the cable network, or NO_LINK
    count: int = 0


NO_LINK = -1


def empty_layout(capacity: int) -> Layout:
    kind, link = np.zeros(capacity + 1, np.int64), np.full(capacity + 1, NO_LINK)
    return Layout(x=np.zeros(capacity), y=np.zeros(capacity), kind=kind, link=link)


def layout_of(xy: Floats2, kinds: Ints | None = None) -> Layout:
    """A copy of (n, 2) positions, with their types; by default the first."""
    layout = empty_layout(len(xy))
    layout.x[:], layout.y[:], layout.count = xy[:, 0], xy[:, 1], len(xy)
    if kinds is not None:
        layout.kind[: len(xy)] = kinds
    return layout


@inline_kernel
def copy_turbine(source: Layout, turbine: int, target: Layout, place: int) -> None:
    target.x[place], target.y[place] = source.x[turbine], source.y[turbine]
    target.kind[place], target.link[place] = source.kind[turbine], source.link[turbine]


@kernel
def forget_from(layout: Layout, first: int) -> None:
    """Reset types and links from this entry on. Demes share layouts, and must not see each other's."""
    for turbine in range(first, len(layout.kind)):
        layout.kind[turbine], layout.link[turbine] = 0, NO_LINK


@kernel
def copy_layout(source: Layout, target: Layout) -> None:
    for turbine in range(source.count):
        copy_turbine(source, turbine, target, turbine)
    target.count = source.count


class Gradient(Struct):
    """A quantity's gradient with respect to the positions, in the layout that its term holds.

    `split` follows `add`. It holds what pairs beyond a reach do as it is, and adds the slopes of the others.
    `add_near` adds those anew once turbines have moved. After either, the term must be loaded again.
    """

    add: Callable[[Layout, float, Floats, Floats], None]  # so many times the slopes, to those east and north
    split: Callable[[Layout, float, float, Floats, Floats], None]  # the reach comes before the weight
    add_near: Callable[[Layout, float, Floats, Floats], None]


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
    gradient: tuple[Gradient, ...] = ()  # their mean counts; none if the quantity has no gradient
