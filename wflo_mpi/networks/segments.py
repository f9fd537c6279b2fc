"""Straight segments in the plane."""

from wflo_mpi.compiled.jit import inline_kernel

Segment = tuple[float, float, float, float]  # x and y of one end, then of the other


@inline_kernel
def _side(line: Segment, x: float, y: float) -> float:
    ax, ay, bx, by = line
    return (bx - ax) * (y - ay) - (by - ay) * (x - ax)


@inline_kernel
def cross(one: Segment, other: Segment) -> bool:
    """Whether each passes from one side of the other to the other side. Sharing an end is no crossing."""
    return (
        _side(one, other[0], other[1]) * _side(one, other[2], other[3]) < 0
        and _side(other, one[0], one[1]) * _side(other, one[2], one[3]) < 0
    )


@inline_kernel
def squared_gap(segment: Segment, x: float, y: float) -> float:
    """The square of the distance to a point."""
    ax, ay, bx, by = segment
    dx, dy = bx - ax, by - ay
    along = min(max(((x - ax) * dx + (y - ay) * dy) / max(dx * dx + dy * dy, 1e-30), 0.0), 1.0)
    return (ax + along * dx - x) ** 2 + (ay + along * dy - y) ** 2


@inline_kernel
def far_apart(one: Segment, other: Segment, gap: float) -> bool:
    """Whether their bounding boxes alone show that they are more than `gap` apart."""
    return (
        min(one[0], one[2]) > max(other[0], other[2]) + gap
        or min(other[0], other[2]) > max(one[0], one[2]) + gap
        or min(one[1], one[3]) > max(other[1], other[3]) + gap
        or min(other[1], other[3]) > max(one[1], one[3]) + gap
    )
