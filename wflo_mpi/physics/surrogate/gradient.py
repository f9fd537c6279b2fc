"""A farm's mean power and its gradient with respect to the turbines' positions, by a reverse sweep.

It guides and is never reported: it reads the tables of `discrete_directions`, in double precision and without
coupling. A single wake's gradient are central differences, so every wake model has them.
"""

import math
from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints, Ints2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.physics.surrogate.folding import Folded
from wflo_mpi.physics.surrogate.tables import BY_ROW, WakeTable, build_table, lookup_for
from wflo_mpi.physics.surrogate.waked_power import locate
from wflo_mpi.physics.surrogate.windows import CHUNK, Windows, build_windows, find_entries

STEP_M = 1e-4
_look_up = lookup_for(BY_ROW)


class ModelFlow(Struct):
    table: WakeTable
    windows: Windows
    targets: int
    sin: Floats  # by direction of the windows: of the bearing that the wind blows towards
    cos: Floats
    x: Floats  # the axes of the resource grid
    y: Floats
    gross_kw: Floats2  # (type and node, direction)
    row: Ints2  # likewise: its curve in `share`
    share: Floats2  # the power that remains, against the deficit
    deficit_sums: Floats  # by direction, for one turbine at a time
    weights: Floats  # and its power's gradient against them


class Flow(Struct):
    models: tuple[ModelFlow, ...]  # their mean counts
    x: Floats  # by turbine
    y: Floats
    kind: Ints  # the caller fills in each turbine's type


def build_flow(folds: Sequence[Folded], turbines: int, farthest: float, blur: float = 0.0) -> Flow:
    """For so many turbines, existing ones included, up to `farthest` apart. `blur` is as for a table."""
    capacity = turbines + CHUNK
    models = tuple(_model_flow(folded, capacity, farthest, blur, 1 / len(folds)) for folded in folds)
    return Flow(models=models, x=np.zeros(capacity), y=np.zeros(capacity), kind=np.zeros(capacity, np.int64))


def _model_flow(folded: Folded, capacity: int, farthest: float, blur: float, weight: float) -> ModelFlow:
    table, cone = build_table(folded.pairs, farthest, blur)
    windows, places = build_windows(folded.direction, cone, capacity)
    directions, nodes = len(windows.towards), folded.gross_kw.size // len(places)
    towards, gross, row = np.zeros(directions), np.zeros((nodes, directions)), np.zeros((nodes, directions))
    towards[(places + directions // 2) % directions] = np.radians(folded.direction)
    towards[places] = np.radians(folded.direction + 180.0)
    gross[:, places], row[:, places] = (
        weight * folded.gross_kw.reshape(nodes, -1),
        folded.row.reshape(nodes, -1),
    )
    return ModelFlow(
        table=table,
        windows=windows,
        targets=folded.pairs.targets,
        sin=np.sin(towards),
        cos=np.cos(towards),
        x=folded.x,
        y=folded.y,
        gross_kw=gross,
        row=row.astype(np.int64),
        share=folded.share,
        deficit_sums=np.zeros(directions),
        weights=np.zeros(directions),
    )


@kernel
def _load(table: WakeTable, pair: int, downwind: float, crosswind: float) -> float:
    deficit = _look_up(
        table.lines, table.sections, np.float32(table.apex), np.int32(table.side_rows),
        table.pair_rows > table.side_rows, np.float32(table.columns), np.uint32(table.stride),
        np.uint32(pair * table.pair_rows), np.float64(downwind), np.float64(abs(crosswind)),
    )  # fmt: skip
    return deficit * deficit if table.squared else deficit


@kernel
def _load_slopes(table: WakeTable, pair: int, downwind: float, crosswind: float) -> tuple[float, float]:
    """Along and across the wind. The step at a wake's sharp edge has none."""
    ahead, behind = (
        _load(table, pair, downwind + STEP_M, crosswind),
        _load(table, pair, downwind - STEP_M, crosswind),
    )
    right, left = (
        _load(table, pair, downwind, crosswind + STEP_M),
        _load(table, pair, downwind, crosswind - STEP_M),
    )
    if min(ahead, behind, right, left) == 0:
        return 0.0, 0.0
    return (ahead - behind) / (2 * STEP_M), (right - left) / (2 * STEP_M)


@kernel
def _sweep(flow: Flow, model: ModelFlow, target: int, entries: int, reverse: bool, gradient: Floats2) -> None:
    """Visit the wakes that reach a turbine. Forwards, add up their deficits; in reverse, the gradient."""
    directions = len(model.deficit_sums)
    for entry in range(entries):
        source = int(model.windows.partner[entry])
        if source == target:
            continue
        wind = (int(model.windows.direction[entry]) + directions // 2) % directions
        dx, dy = flow.x[target] - flow.x[source], flow.y[target] - flow.y[source]
        sin, cos, pair = (
            model.sin[wind],
            model.cos[wind],
            flow.kind[source] * model.targets + flow.kind[target],
        )
        downwind, crosswind = dx * sin + dy * cos, dx * cos - dy * sin
        if not reverse:
            model.deficit_sums[wind] += _load(model.table, pair, downwind, crosswind)
            continue
        along, across = _load_slopes(model.table, pair, downwind, crosswind)
        for axis, slope in enumerate((along * sin + across * cos, along * cos - across * sin)):
            gradient[target, axis] += model.weights[wind] * slope
            gradient[source, axis] -= model.weights[wind] * slope


@kernel
def _node_power(flow: ModelFlow, node: int, blend: float) -> float:
    """The waked turbine's power in one node's wind. Its gradient go into `weights`, times `blend`."""
    total, last = 0.0, flow.share.shape[1] - 1
    for wind in range(len(flow.deficit_sums)):
        lost = math.sqrt(flow.deficit_sums[wind]) if flow.table.squared else flow.deficit_sums[wind]
        curve = flow.share[flow.row[node, wind]]
        place = min(lost, 1.0) * last
        knot = min(int(place), last - 1)
        rise = curve[knot + 1] - curve[knot]
        total += flow.gross_kw[node, wind] * (curve[knot] + (place - knot) * rise)
        if 0 < lost < 1:
            flow.weights[wind] += (
                blend * flow.gross_kw[node, wind] * rise * last / (2 * lost if flow.table.squared else 1.0)
            )
    return total


@kernel
def _own_power(flow: ModelFlow, kind: int, x: float, y: float, slope: Floats) -> float:
    """The waked turbine's power. Adds to `slope` what comes of the wind varying across the site."""
    west, east, u = locate(flow.x, x)
    south, north, v = locate(flow.y, y)
    if west == east and south == north:
        return _node_power(flow, kind, 1.0)
    left, right = (kind * len(flow.x) + west) * len(flow.y), (kind * len(flow.x) + east) * len(flow.y)
    a = _node_power(flow, left + south, (1 - u) * (1 - v))
    b = _node_power(flow, left + north, (1 - u) * v)
    c = _node_power(flow, right + south, u * (1 - v))
    d = _node_power(flow, right + north, u * v)
    if west < east and flow.x[west] <= x <= flow.x[east]:
        slope[0] += ((c - a) * (1 - v) + (d - b) * v) / (flow.x[east] - flow.x[west])
    if south < north and flow.y[south] <= y <= flow.y[north]:
        slope[1] += ((b - a) * (1 - u) + (d - c) * u) / (flow.y[north] - flow.y[south])
    return (a * (1 - v) + b * v) * (1 - u) + (c * (1 - v) + d * v) * u


@kernel
def power_and_gradient(flow: Flow, xy: Floats2, counted: int, gradient: Floats2) -> float:
    """The mean power in kW of the first `counted` turbines, in the wakes of all. Adds kW/m to `gradient`."""
    for turbine in range(len(xy)):
        flow.x[turbine], flow.y[turbine] = xy[turbine, 0], xy[turbine, 1]
    total = 0.0
    for model in flow.models:
        for target in range(counted):
            x, y = xy[target, 0], xy[target, 1]
            for wind in range(len(model.deficit_sums)):
                model.deficit_sums[wind] = model.weights[wind] = 0.0
            entries = find_entries(model.windows, flow.x, flow.y, len(xy), x, y)
            _sweep(flow, model, target, entries, False, gradient)
            total += _own_power(model, flow.kind[target], x, y, gradient[target])
            _sweep(flow, model, target, entries, True, gradient)
    return total
