"""The space of layouts, as a search sees it: where a turbine may go, and how many there may be."""

import math
from collections.abc import Callable

from wflo_mpi.arrays import Floats, Floats2, Floats3, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.geometry.rows import IN_LINE_M, Rows, heading, keeps_rows, slide, snap_to_own_line, snap_to_row
from wflo_mpi.geometry.spacing import UNIT
from wflo_mpi.geometry.tethers import Tethers, first_missing, holds, pull_in, sample_within
from wflo_mpi.geometry.zones import Zoning
from wflo_mpi.physics.term import NO_HOME, Layout
from wflo_mpi.problem.scorer import Scorer

LONGEST_SLIDE = 12.0  # along the site's edge, of a row's end, for each metre that the row moves across


class Space(Struct):
    scorer: Scorer
    snap: Callable[[Floats], bool]  # moves [x, y] to an allowed place nearby, if it can
    sample: Callable[[Words, Floats], None]  # fills [x, y] with a random allowed place
    to_unit_circle: Floats2  # maps an offset between turbines to one that must be at least 1 long
    spacings: Floats3  # that matrix for every type; `to_unit_circle` is the first type's
    choices: int  # a new turbine's type is one of the first so many
    linked: bool  # whether the genes keep `Layout.link`
    zoning: tuple[Zoning, ...]  # one, or none on a site without zones
    rows: tuple[Rows, ...]  # likewise for `layout.rows`
    tethers: tuple[Tethers, ...]  # and for `max_move`
    one_type: bool
    existing: Layout
    min_count: int
    max_count: int
    extent: float  # the diagonal of the site, in metres
    area: float
    resolution: float  # the side of a grid's cell; 0 off a grid
    diameter: float
    move_effort: float  # about the microseconds that a move takes, from the problem's size and never a clock


@inline_kernel
def squared_spacings(matrix: Floats2, dx: float, dy: float) -> float:
    """The square of an offset's length, in units of the least spacing in its direction."""
    return (matrix[0, 0] * dx + matrix[0, 1] * dy) ** 2 + (matrix[1, 0] * dx + matrix[1, 1] * dy) ** 2


@inline_kernel
def squared_apart(space: Space, layout: Layout, one: int, other: int) -> float:
    """`squared_spacings` for two of a layout's turbines, in units of the larger spacing of their types."""
    dx, dy = layout.x[one] - layout.x[other], layout.y[one] - layout.y[other]
    squared = squared_spacings(space.spacings[layout.kind[one]], dx, dy)
    return min(squared, squared_spacings(space.spacings[layout.kind[other]], dx, dy))


@inline_kernel
def _conflicts(matrix: Floats2, layout: Layout, x: float, y: float) -> int:
    others_x, others_y, found = layout.x, layout.y, 0
    for other in range(layout.count):
        found += squared_spacings(matrix, others_x[other] - x, others_y[other] - y) < UNIT
    return found


@inline_kernel
def _clear_of(spacings: Floats3, kind: int, layout: Layout, x: float, y: float) -> bool:
    """A pair keeps the spacing of both its types, which is that of the larger rotor."""
    if _conflicts(spacings[kind], layout, x, y):
        return False
    for other in range(layout.count if len(spacings) > 1 else 0):
        if squared_spacings(spacings[layout.kind[other]], layout.x[other] - x, layout.y[other] - y) < UNIT:
            return False
    return True


@inline_kernel
def is_pinned(space: Space, layout: Layout, turbine: int) -> bool:
    return layout.home[turbine] != NO_HOME and space.tethers[0].reach[layout.home[turbine]] == 0


@inline_kernel
def joining_type(space: Space, layout: Layout, kind: int) -> int:
    """The type of one more turbine that would have this one."""
    return layout.kind[0] if space.one_type and layout.count > 0 else kind


@inline_kernel
def admits(space: Space, layout: Layout, x: float, y: float) -> bool:
    """Whether the turbine in hand keeps every rule at x, y, but perhaps the spacing."""
    if layout.kind[layout.count] != joining_type(space, layout, layout.kind[layout.count]):
        return False
    if layout.home[layout.count] != NO_HOME:
        if not holds(space.tethers[0], layout, x, y):
            return False
    elif len(space.rows) and not keeps_rows(space.rows[0], layout, x, y):
        return False
    return len(space.zoning) == 0 or space.zoning[0].admits(layout, x, y)


@kernel
def has_room(space: Space, layout: Layout, x: float, y: float) -> bool:
    """Whether the turbine in hand keeps its distance from all others at x, y, and is admitted there."""
    if is_pinned(space, layout, layout.count):  # pins were checked exactly, and the others keep clear of them
        return holds(space.tethers[0], layout, x, y)
    spacings, kind = space.spacings, layout.kind[layout.count]
    if not (_clear_of(spacings, kind, layout, x, y) and _clear_of(spacings, kind, space.existing, x, y)):
        return False
    return admits(space, layout, x, y)


@kernel
def zone_at(space: Space, x: float, y: float) -> int:
    """-1 outside every zone, and so on a site without zones."""
    return space.zoning[0].zone_at(x, y) if len(space.zoning) else -1


@kernel
def _snap_tethered(space: Space, home: int, point: Floats) -> bool:
    tethers = space.tethers[0]
    pull_in(tethers, home, point, 1.0 - 1e-6)
    if tethers.reach[home] == 0:
        return True
    if len(space.rows):
        return snap_to_own_line(
            space.rows[0], tethers.xy[home, 0], tethers.xy[home, 1], tethers.reach[home], point
        )
    for share in (0.999, 0.99, 0.9, 0.5):  # ever further, to get into a corner of the site and the reach
        if space.snap(point) and not pull_in(tethers, home, point, share):
            return True
    return False


@inline_kernel
def snap_turbine(space: Space, layout: Layout, turbine: int, point: Floats) -> bool:
    """`Space.snap` for one of a layout's turbines, or the one in hand: within its reach, and in a row."""
    if layout.home[turbine] != NO_HOME:
        return _snap_tethered(space, layout.home[turbine], point)
    if len(space.rows) == 0:
        return space.snap(point)
    rows = space.rows[0]
    return snap_to_row(rows, layout, turbine, point) or (
        space.snap(point) and snap_to_row(rows, layout, turbine, point)
    )


@kernel
def snap_for(space: Space, layout: Layout, turbine: int, x: float, y: float, point: Floats) -> bool:
    """`snap_turbine` for one that comes from x, y, and so must stay in its zone."""
    zone = zone_at(space, x, y)
    if zone >= 0:
        space.zoning[0].snap(zone, point)
    return snap_turbine(space, layout, turbine, point)


@kernel
def _sample_in(space: Space, rng: Words, layout: Layout, turbine: int, zone: int, point: Floats) -> None:
    home = layout.home[turbine]
    if home != NO_HOME:
        tethers = space.tethers[0]
        if not (sample_within(tethers, rng, home, point) and _snap_tethered(space, home, point)):
            point[0], point[1] = tethers.refuge[home, 0], tethers.refuge[home, 1]
        return
    if zone >= 0:
        space.zoning[0].sample(rng, zone, point)
    if zone < 0 or not space.snap(point):
        space.sample(rng, point)
    if len(space.rows):
        snap_to_row(space.rows[0], layout, turbine, point)


@kernel
def sample_for(
    space: Space, rng: Words, layout: Layout, turbine: int, x: float, y: float, point: Floats
) -> None:
    """`Space.sample` under the rules of `snap_for`."""
    _sample_in(space, rng, layout, turbine, zone_at(space, x, y), point)


@kernel
def sample_vacancy(space: Space, rng: Words, layout: Layout, point: Floats) -> None:
    """`Space.sample` for one more turbine, in a zone that lacks one. It takes up a tether that lacks one."""
    layout.home[layout.count] = first_missing(space.tethers[0], layout) if len(space.tethers) else NO_HOME
    zone = space.zoning[0].vacancy(rng, layout) if len(space.zoning) else -1
    _sample_in(space, rng, layout, layout.count, zone, point)


@kernel
def move_row(space: Space, layout: Layout, member: int, across: float) -> None:
    """Move a turbine's whole row sideways, up to the next lane, if all its turbines are free to follow."""
    rows, x, y, (east, north) = space.rows[0], layout.x, layout.y, heading(layout)
    offset, side, distance = x[member] * north - y[member] * east, math.copysign(1.0, across), abs(across)
    for turbine in range(layout.count):
        ahead = side * (x[turbine] * north - y[turbine] * east - offset)
        if ahead >= IN_LINE_M:
            distance = min(distance, ahead - rows.spacing)
    if distance < IN_LINE_M:
        return
    for is_trial in (True, False):
        for turbine in range(layout.count):
            if abs(x[turbine] * north - y[turbine] * east - offset) < IN_LINE_M:
                to_x, to_y = x[turbine] + side * distance * north, y[turbine] - side * distance * east
                along = slide(rows.region, to_x, to_y, east, north, LONGEST_SLIDE * distance)
                if along == math.inf or layout.home[turbine] != NO_HOME:
                    return
                to_x, to_y = to_x + along * east, to_y + along * north
                if zone_at(space, to_x, to_y) != zone_at(space, x[turbine], y[turbine]):
                    return
                if not is_trial:
                    x[turbine], y[turbine] = to_x, to_y


@inline_kernel
def append(layout: Layout, x: float, y: float) -> None:
    """Add the turbine in hand, unscored."""
    layout.x[layout.count], layout.y[layout.count] = x, y
    layout.count += 1
