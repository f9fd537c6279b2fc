"""Any model's wake as a table over the distance downwind and the share of the way to its edge.

The deficit is `depth / (apex + x)²` times a cross-section. That takes most of the decay out of the table, and
all of it for a wake that widens evenly. Rows are spaced as the floating-point numbers are, so the leading
bits of `apex + x` give the row.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Indices, Ints32, Singles, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.compiled.vector import avoid_gathers, vectorize
from wflo_mpi.physics.surrogate.packed import pack, pack_line, unpack
from wflo_mpi.physics.surrogate.pairs import Pairs, blend_exponent
from wflo_mpi.physics.surrogate.waked_power import DEFICIT_UNITS
from wflo_mpi.physics.surrogate.windows import Cone

f32, i32, u32 = np.float32, np.int32, np.uint32
# A search pushes turbines right up to a sharp edge. This keeps them outside it in double precision too.
EDGE_MARGIN_M = 0.005
ABEAM_M = 1e-3
# A soft wake is cut off at this share of its depth. With few directions a search could hide turbines just
# beyond the cut; with many, the missing tail is the same small bias everywhere.
LEAST_WITH_FEW, LEAST_WITH_MANY, MANY_DIRECTIONS = 1.5e-4, 0.005, 100
ROW_SHIFT, SECTION_SHIFT = 17, 2  # 64 rows to a doubling, and a cross-section for every 4 rows
EXPONENT, INVERSE_STEP = i32(255 << 23), u32(254 + 23 - ROW_SHIFT - SECTION_SHIFT << 23)
COLUMNS, COLUMNS_OF_ONE = 128, 2048
FLAT, ONE_SECTION, BY_ROW = range(3)  # the fewer cross-sections a table needs, the faster it is read


class WakeTable(Struct):
    """Each pair of types has `pair_rows` rows: those downwind, and then any upwind."""

    lines: Words  # for each row, the depth and then the edge, each with its slope
    sections: Words  # (cross-section, column), with the rise to the next column
    apex: float
    side_rows: int
    pair_rows: int
    columns: int
    stride: int  # between cross-sections; 0 if there is only one
    form: int
    squared: bool


@functools.cache
def lookup_for(form: int) -> Callable[..., Any]:
    """The kernel that reads a table of this form. That for `BY_ROW` reads all, and in either precision."""

    @inline_kernel
    def deficit(
        lines: Words, sections: Words, apex: np.float32, side_rows: np.int32, upwind: bool,
        columns: np.float32, stride: np.uint32, first_row: np.uint32, x: Any, y: Any,
    ) -> Any:  # fmt: skip
        along = abs(x) + apex
        origin = i32(f32(apex).view(i32) >> i32(ROW_SHIFT))
        level = i32(min(i32(f32(along).view(i32) >> i32(ROW_SHIFT)), i32(origin + side_rows - i32(1))))
        row = u32(first_row + u32(level - origin) + (u32(side_rows) if upwind & (x < f32(0)) else u32(0)))
        beyond = along - i32(level << i32(ROW_SHIFT)).view(f32)
        depth, depth_slope = unpack(lines[u32(row + row)])
        edge, edge_slope = unpack(lines[u32(row + row + u32(1))])
        edge += beyond * edge_slope
        value = (depth + beyond * depth_slope) / (along * along)
        if form != FLAT:
            place = min(y / max(edge, f32(1e-3)), f32(1)) * columns
            column = u32(i32(place))
            across = place - f32(i32(column))
            if form == BY_ROW:
                column = u32(column + u32(row >> u32(SECTION_SHIFT)) * stride)
            share, rise = unpack(sections[column])
            share += across * rise
            if form == BY_ROW:
                start = i32(level >> i32(SECTION_SHIFT) << i32(SECTION_SHIFT + ROW_SHIFT))
                # The step to the next cross-section is a power of 2, whose inverse the exponent's bits give.
                per_metre = u32(INVERSE_STEP - u32(start & EXPONENT)).view(f32)
                onward = min((along - i32(start).view(f32)) * per_metre, f32(1))
                next_share, rise = unpack(sections[u32(column + stride)])
                share += onward * (next_share + across * rise - share)
            value *= share
        return value if (upwind | (x > f32(ABEAM_M))) & (y < edge) else f32(0)

    return deficit


@functools.cache
def _reader(form: int, mixed: bool) -> Callable[..., None]:
    deficit = lookup_for(form)

    @kernel
    def read_loads(
        lines: Words, sections: Words, apex: np.float32, side_rows: np.int32, upwind: bool,
        columns: np.float32, stride: np.uint32, squared: bool, first_rows: Indices, x: Singles, y: Singles,
        deficit_sums: Ints32,
    ) -> None:  # fmt: skip
        vectorize()
        avoid_gathers()
        for entry in range(len(x)):
            first = first_rows[entry] if mixed else u32(0)
            value = deficit(
                lines, sections, apex, side_rows, upwind, columns, stride, first, x[entry], y[entry]
            )
            deficit_sums[entry] = i32((value * value if squared else value) * DEFICIT_UNITS + f32(0.5))

    @kernel
    def read(table: WakeTable, first_rows: Indices, x: Singles, y: Singles, deficit_sums: Ints32) -> None:
        read_loads(
            table.lines, table.sections, f32(table.apex), i32(table.side_rows),
            table.pair_rows > table.side_rows, f32(table.columns), u32(table.stride), table.squared,
            first_rows, x, y, deficit_sums,
        )  # fmt: skip

    return read


def deficit_reader(table: WakeTable, mixed: bool) -> Method:
    """Takes each entry's first row (if types are `mixed`), downwind and crosswind; fills the deficits."""
    return Method(_reader(table.form, mixed), table)


def build_table(pairs: Pairs, farthest: float, blur: float = 0.0) -> tuple[WakeTable, Cone]:
    """For pairs up to `farthest` apart. The deficit is averaged over an angle of `blur` radians."""
    wake = pairs.wake
    least = LEAST_WITH_MANY if len(pairs.model.direction) >= MANY_DIRECTIONS else LEAST_WITH_FEW
    along = _rows(pairs, farthest, least)
    distance = np.maximum(along - along[0], ABEAM_M / 100)
    sides = [(*pair, side * distance) for pair in pairs.all for side in (1, -1)[: 1 + wake.reaches_upwind]]
    edges = np.array([_edge(pairs, *side, least) for side in sides]) + distance * blur * 0.55

    def sample(columns: int, rows: Any, count: int = len(sides)) -> np.ndarray:
        across = np.linspace(0.0, 1 - 1e-9, columns + 1)
        return np.array(
            [
                _blurred(pairs, source, target, x[rows, None], edge[rows, None] * across, blur)
                for (source, target, x), edge in zip(sides[:count], edges, strict=False)
            ]
        )

    depth = sample(COLUMNS // 16, slice(None)).max(axis=2)
    coarse = slice(None, None, 1 << SECTION_SHIFT)
    is_waked = depth[:, coarse] > 0
    sections = sample(COLUMNS, coarse) / np.where(is_waked, depth[:, coarse], np.inf)[..., None]
    form = FLAT if np.allclose(sections[is_waked], 1, rtol=0, atol=1e-7) else BY_ROW
    if form == FLAT:
        sections = np.ones((1, 2))
    elif is_waked.all() and np.allclose(sections, sections[0, 0], rtol=0, atol=1e-7):
        form, sections = ONE_SECTION, sample(COLUMNS_OF_ONE, [0], 1)[0] / depth[0, 0]
    edges = edges + EDGE_MARGIN_M * (wake.sharp_edge and not blur)
    lines = [pack(values, _slopes(values, along)) for values in (depth * along**2, edges)]
    table = WakeTable(
        lines=np.stack(lines, axis=2).ravel(),
        sections=np.pad(pack_line(sections).ravel(), (0, sections.shape[-1])),
        apex=along[0],
        side_rows=len(along),
        pair_rows=len(along) * (1 + wake.reaches_upwind),
        columns=sections.shape[-1] - 1,
        stride=sections.shape[-1] * (form == BY_ROW),
        form=form,
        squared=wake.exponent == 2,
    )
    return table, _cone(distance, edges, wake.reaches_upwind)


def _rows(pairs: Pairs, farthest: float, least: float) -> Floats:
    """`apex + x` in each row, for a whole number of cross-sections and with one to spare."""
    diameter = pairs.model.turbine.diameter
    start, end = pairs.reach(0, 0, np.array([0.0, farthest]), least)
    apex = np.clip(start * farthest / max(end - start, 1e-9), diameter, 25 * diameter)
    shift = ROW_SHIFT + SECTION_SHIFT
    first, last = np.array([apex, apex + farthest], f32).view(i32) >> shift
    return np.arange(first << shift, last + 2 << shift, 1 << ROW_SHIFT, dtype=i32).view(f32).astype(float)


def _slopes(values: Floats2, along: Floats) -> Floats2:
    return np.pad(np.diff(values) / np.diff(along), ((0, 0), (0, 1)))


def _edge(pairs: Pairs, source: int, target: int, x: Floats, least: float) -> Floats:
    """The crosswind distance at which the wake ends; a sharp edge is found by bisection."""
    reach = pairs.reach(source, target, x, least)
    if not pairs.wake.sharp_edge:
        return reach
    inside, outside = np.zeros_like(reach), reach
    for _ in range(32):
        middle = (inside + outside) / 2
        is_waked = pairs.deficit(source, target, x, middle) > 0
        inside, outside = np.where(is_waked, middle, inside), np.where(is_waked, outside, middle)
    return np.where(reach > 0, inside, reach)


def _blurred(pairs: Pairs, source: int, target: int, x: Floats2, y: Floats2, blur: float) -> Floats2:
    if not blur:
        return pairs.deficit(source, target, x, y)
    steps, blend = 32 if pairs.wake.sharp_edge else 4, blend_exponent(pairs.wake.exponent)
    turns = ((np.arange(steps) + 0.5) / steps - 0.5) * blur
    deficits = (pairs.deficit(source, target, x, y + x * turn) ** blend for turn in turns)
    return (sum(deficits) / steps) ** (1 / blend)


def _cone(distance: Floats, edges: Floats2, upwind: bool) -> Cone:
    edge = edges.max(axis=0)
    middle = np.searchsorted(distance, distance[-1] / 4)
    slope = max(float(edge[-1] - edge[middle]) / float(distance[-1] - distance[middle]), 0.0)
    radius = float((edge - slope * distance).max())
    behind = edges[1::2].max(axis=0) if upwind else np.zeros(1)
    rows = min(np.flatnonzero(behind > 0).max(initial=-1) + 1, len(distance) - 1)
    return Cone(radius, slope, math.hypot(distance[rows], behind.max()) if upwind else 0.0)
