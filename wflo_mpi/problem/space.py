"""The space of layouts, as a search sees it: where a turbine may go, and how many there may be."""

from collections.abc import Callable

from wflo_mpi.arrays import Floats, Floats2, Floats3, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.geometry.spacing import UNIT
from wflo_mpi.geometry.zones import Zoning
from wflo_mpi.physics.term import Layout
from wflo_mpi.problem.scorer import Scorer


class Space(Struct):
    scorer: Scorer
    snap: Callable[[Floats], bool]  # moves [x, y] to an allowed place nearby, if it can
    sample: Callable[[Words, Floats], None]  # fills [x, y] with a random allowed place
    to_unit_circle: Floats2  # maps an offset between turbines to one that must be at least 1 long
    spacings: Floats3  # that matrix for every type; `to_unit_circle` is the first type's
    choices: int  # a new turbine's type is one of the first so many
    linked: bool  # whether the genes keep `Layout.link`
    zoning: tuple[Zoning, ...]  # one, or none on a site without zones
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


@kernel
def has_room(space: Space, layout: Layout, x: float, y: float) -> bool:
    """Whether the turbine in hand keeps its distance from all others at x, y, and its zone has room."""
    spacings, kind = space.spacings, layout.kind[layout.count]
    if not (_clear_of(spacings, kind, layout, x, y) and _clear_of(spacings, kind, space.existing, x, y)):
        return False
    return len(space.zoning) == 0 or space.zoning[0].admits(layout, x, y)


@kernel
def zone_at(space: Space, x: float, y: float) -> int:
    """-1 outside every zone, and so on a site without zones."""
    return space.zoning[0].zone_at(x, y) if len(space.zoning) else -1


@kernel
def snap_for(space: Space, x: float, y: float, point: Floats) -> bool:
    """`Space.snap` for a turbine that comes from x, y, and so must stay in its zone."""
    zone = zone_at(space, x, y)
    if zone >= 0:
        space.zoning[0].snap(zone, point)
    return space.snap(point)


@kernel
def _sample_in(space: Space, rng: Words, zone: int, point: Floats) -> None:
    if zone >= 0:
        space.zoning[0].sample(rng, zone, point)
    if zone < 0 or not space.snap(point):
        space.sample(rng, point)


@kernel
def sample_for(space: Space, rng: Words, x: float, y: float, point: Floats) -> None:
    """`Space.sample` for a turbine that comes from x, y, and so must stay in its zone."""
    _sample_in(space, rng, zone_at(space, x, y), point)


@kernel
def sample_vacancy(space: Space, rng: Words, layout: Layout, point: Floats) -> None:
    """`Space.sample` for one more turbine: in a zone that lacks one, if the site has zones."""
    _sample_in(space, rng, space.zoning[0].vacancy(rng, layout) if len(space.zoning) else -1, point)


@inline_kernel
def append(layout: Layout, x: float, y: float) -> None:
    """Add the turbine in hand, unscored."""
    layout.x[layout.count], layout.y[layout.count] = x, y
    layout.count += 1
