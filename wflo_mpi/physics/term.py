"""The interface through which a search measures layouts, whole or one turbine at a time."""

from collections.abc import Callable
from typing import Self

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct


class Layout(Struct):
    """The turbines that a search places: the first `count` entries. Existing turbines are not among them.

    Entry `count` of `kind`, `link` and `home` is the turbine in hand's: lifted, probed or about to be placed.
    """

    x: Floats
    y: Floats
    kind: Ints  # the turbine's type, as an index into `Farm.types`
    link: Ints  # a hint for the cable network, or NO_LINK
    home: Ints  # the tether that holds it near a place of the starting layout, or NO_HOME
    count: int = 0
    bearing: float = 0.0  # of `layout.rows`, in radians


NO_LINK = NO_HOME = -1


def empty_layout(capacity: int) -> Layout:
    kind, link = np.zeros(capacity + 1, np.int64), np.full(capacity + 1, NO_LINK)
    home = np.full(capacity + 1, NO_HOME)
    return Layout(x=np.zeros(capacity), y=np.zeros(capacity), kind=kind, link=link, home=home)


def positions(layout: Layout) -> Floats2:
    return np.column_stack([layout.x[: layout.count], layout.y[: layout.count]])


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
    target.home[place] = source.home[turbine]


@kernel
def forget_from(layout: Layout, first: int) -> None:
    """Reset all but the places from this entry on. Demes share layouts, and must not see each other's."""
    for turbine in range(first, len(layout.kind)):
        layout.kind[turbine], layout.link[turbine], layout.home[turbine] = 0, NO_LINK, NO_HOME


@kernel
def copy_layout(source: Layout, target: Layout) -> None:
    for turbine in range(source.count):
        copy_turbine(source, turbine, target, turbine)
    target.count, target.bearing = source.count, source.bearing


HELD_STEPS = (
    7  # of a descent, from one `start` of its gradient to the next; with 20 what is held is too stale
)


class Gradient(Struct):
    """Adds to a (2, n) array the gradient of what a term reports, each quantity weighted by its adjoint.

    After either method the term must be loaded again.
    """

    start: Callable[[Layout, Floats, Floats2], None]  # at the layout that the term has just loaded
    # Once the turbines have moved a little. It may hold what changes slowly, such as a network's tree.
    follow: Callable[[Layout, Floats, Floats2], None]
    work: float = 0.0  # about the evaluations that a call counts as
    holds_tree: bool = False  # `follow` must then see the turbines' last places before the next load
    # If it has an entry: how the power that its term last reported changes with that of earlier terms.
    per_power: Floats = np.zeros(0)


class Term(Struct):
    """Some quantities, such as power or noise, that follow a layout as it changes.

    Each method sees the layout as it is before the change, and writes the quantities as they are after the
    change into its last argument. What a term reports may depend on the layout, but after `load` never on
    earlier calls: demes share it, and resume exactly.
    """

    load: Callable[[Layout, Floats], None]  # start from this layout
    lift: Callable[[Layout, int, Floats], None]  # remove a turbine; the last one takes its index
    probe: Callable[[Layout, float, float, Floats], None]  # as if one were added at x, y; nothing changes
    place: Callable[[Layout, float, float, Floats], None]  # add one at x, y, as the last
    fills: Ints = np.zeros(1, np.int64)  # the quantities of `measures.fitness` to which its reports add
    reads_power: bool = False  # whether it depends on the power as well as on the layout

    def filling(self, *quantities: int) -> Self:
        self.fills = np.array(quantities)
        return self

    def with_gradient(self, build: Callable[[], Gradient | None]) -> Self:
        self._build_gradient = build
        return self

    def gradient(self) -> Gradient | None:
        """Built on demand, since most searches have no use for it. None: take differences of `probe`."""
        return self._build_gradient() if hasattr(self, "_build_gradient") else None
