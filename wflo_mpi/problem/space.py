"""The space of layouts, as a search sees it: where a turbine may go, and how many there may be."""

from collections.abc import Callable

from wflo_mpi.arrays import Floats, Floats2, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics.term import Layout
from wflo_mpi.problem.scorer import Scorer

UNIT = 1.0 - 1e-11  # turbines exactly one spacing apart are allowed, whatever the rounding


class Space(Struct):
    scorer: Scorer
    snap: Callable[[Floats], bool]  # moves [x, y] to an allowed place nearby, if it can
    sample: Callable[[Words, Floats], None]  # fills [x, y] with a random allowed place
    to_unit_circle: Floats2  # maps an offset between turbines to one that must be at least 1 long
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
def _conflicts(matrix: Floats2, layout: Layout, x: float, y: float) -> int:
    others_x, others_y, found = layout.x, layout.y, 0
    for other in range(layout.count):
        found += squared_spacings(matrix, others_x[other] - x, others_y[other] - y) < UNIT
    return found


@kernel
def has_room(space: Space, layout: Layout, x: float, y: float) -> bool:
    """Whether a turbine at x, y keeps its distance from the layout's and from the existing ones."""
    matrix = space.to_unit_circle
    return _conflicts(matrix, layout, x, y) + _conflicts(matrix, space.existing, x, y) == 0


@inline_kernel
def append(layout: Layout, x: float, y: float) -> None:
    layout.x[layout.count], layout.y[layout.count] = x, y
    layout.count += 1
