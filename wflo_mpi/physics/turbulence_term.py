"""The turbulence class for a search: the exact excess, worked out only where there may be one.

Each turbine holds a bound on its `fatigue` at each speed, as if no wake hid another. That is a sum over
pairs, so a move updates it in O(N). Only the speeds whose bound passes 1 are integrated.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Method, Struct, methods_of
from wflo_mpi.physics.term import Gradient, Layout, Term
from wflo_mpi.physics.turbulence import (
    WOEHLER,
    Climate,
    Neighbourhood,
    fatigue,
    find_wakes,
    neighbourhood,
)

CAUTION = 1 + 2e-5  # of intensities, angles and the reach: about a centimetre at five diameters
PER_DEGREE, PER_DIAMETER = 2, 32  # rows of the bound's tables
BETWEEN_NODES = 1.1  # by which a sector's share may pass that of every node of a resource grid


class Loads(Struct):
    near: Neighbourhood  # the existing turbines, and then the layout's
    existing: int
    farthest: float  # metres that any wake reaches
    unwaked: Floats2  # by type and speed: the bound with no neighbour
    share: Floats3  # by type, bearing and speed: the most wind that a wake from there takes
    gain: Floats3  # by pair of types, distance and speed: the most that a wake adds where it blows
    bound: Floats2  # by turbine and speed
    excess: Floats  # by turbine
    trial: Floats  # a bound


@inline_kernel
def _rows(east: float, north: float) -> tuple[int, int]:
    """Of a bearing and of its opposite. Both turbines of a pair find the same two, whatever the rounding."""
    flipped = east < 0 or (east == 0 and north < 0)
    row = int(PER_DEGREE * math.degrees(math.atan2(abs(east), -north if flipped else north)))
    return (row + 180 * PER_DEGREE, row) if flipped else (row, row + 180 * PER_DEGREE)


@kernel
def _add_wake(
    loads: Loads, bound: Floats, kinds: tuple[int, int], row: int, metres: float, sign: float
) -> bool:
    """`kinds` are the target's and the source's. False if the wake does not reach so far."""
    climate, (target, source) = loads.near.climate, kinds
    distance = metres / climate.diameter[source]
    if distance >= climate.reach:
        return False
    share = loads.share[target, row]
    gain = loads.gain[target * len(climate.diameter) + source, int(PER_DIAMETER * distance)]
    for speed in range(len(bound)):
        bound[speed] += sign * share[speed] * gain[speed]
    return True


@kernel
def _worst(near: Neighbourhood, target: int, bound: Floats) -> tuple[float, int]:
    """The ratio to the class and its speed, or 1 and -1 if the class holds."""
    worst, worst_speed, is_found = 1.0, -1, False
    for speed in range(len(bound)):
        if bound[speed] > worst:
            if not is_found:
                find_wakes(near, target)
                is_found = True
            found = fatigue(near, target, speed)
            if found > worst:
                worst, worst_speed = found, speed
    return worst ** (1 / WOEHLER) if worst_speed >= 0 else 1.0, worst_speed


@inline_kernel
def _copy(source: Floats, target: Floats) -> None:
    for speed in range(len(source)):
        target[speed] = source[speed]


@kernel
def _stand(near: Neighbourhood, turbine: int, x: float, y: float, kind: int) -> None:
    near.x[turbine], near.y[turbine], near.kind[turbine] = x, y, kind
    if len(near.roses):
        for speed in range(near.roses.shape[1]):
            near.roses[turbine, speed, 0] = math.nan


@kernel
def _change(loads: Loads, x: float, y: float, kind: int, sign: float, keeps: np.bool_, own: Floats) -> float:
    """Add or take away a turbine's wakes, and give the others' excess. `own` becomes its own bound.

    A turbine that is added is already the last of `near`.
    """
    near, total, widest = loads.near, 0.0, loads.farthest**2
    _copy(loads.unwaked[kind], own)
    for other in range(near.count - (sign > 0)):
        east, north, excess = near.x[other] - x, near.y[other] - y, loads.excess[other]
        if east * east + north * north < widest:
            (row, back), metres = _rows(east, north), math.sqrt(east * east + north * north)
            _add_wake(loads, own, (kind, near.kind[other]), row, metres, 1.0)
            if other >= loads.existing:
                bound = loads.bound[other] if keeps else loads.trial
                _copy(loads.bound[other], bound)
                if _add_wake(loads, bound, (near.kind[other], kind), back, metres, sign):
                    excess = _worst(near, other, bound)[0] - 1.0
                if keeps:
                    loads.excess[other] = excess
        total += excess
    return total


@kernel
def _add(loads: Loads, x: float, y: float, kind: int, keeps: np.bool_) -> float:
    near, last = loads.near, loads.near.count
    _stand(near, last, x, y, kind)
    near.count = last + 1
    total = _change(loads, x, y, kind, 1.0, keeps, loads.bound[last])
    loads.excess[last] = _worst(near, last, loads.bound[last])[0] - 1.0
    near.count = last + int(keeps)
    return total + loads.excess[last]


@kernel
def _bound_all(loads: Loads, layout: Layout) -> None:
    near, first, widest = loads.near, loads.existing, loads.farthest**2
    near.count = first + layout.count
    for turbine in range(first, near.count):
        x, y, kind = layout.x[turbine - first], layout.y[turbine - first], layout.kind[turbine - first]
        _stand(near, turbine, x, y, kind)
        _copy(loads.unwaked[kind], loads.bound[turbine])
        for other in range(turbine):
            east, north = near.x[other] - x, near.y[other] - y
            if east * east + north * north < widest:
                (row, back), metres = _rows(east, north), math.sqrt(east * east + north * north)
                _add_wake(loads, loads.bound[turbine], (kind, near.kind[other]), row, metres, 1.0)
                if other >= first:
                    _add_wake(loads, loads.bound[other], (near.kind[other], kind), back, metres, 1.0)


@kernel
def load(loads: Loads, layout: Layout, measures: Floats) -> None:
    _bound_all(loads, layout)
    measures[0] = 0.0
    for turbine in range(loads.existing, loads.near.count):
        loads.excess[turbine] = _worst(loads.near, turbine, loads.bound[turbine])[0] - 1.0
        measures[0] += loads.excess[turbine]


@kernel
def lift(loads: Loads, layout: Layout, index: int, measures: Floats) -> None:
    near, turbine, last = loads.near, loads.existing + index, loads.near.count - 1
    _stand(near, turbine, near.x[last], near.y[last], near.kind[last])
    _copy(loads.bound[last], loads.bound[turbine])
    loads.excess[turbine], near.count = loads.excess[last], last
    x, y, kind = layout.x[index], layout.y[index], layout.kind[index]
    measures[0] = _change(loads, x, y, kind, -1.0, np.bool_(True), loads.bound[last])


@kernel
def probe(loads: Loads, layout: Layout, x: float, y: float, measures: Floats) -> None:
    measures[0] = _add(loads, x, y, layout.kind[layout.count], np.bool_(False))


@kernel
def place(loads: Loads, layout: Layout, x: float, y: float, measures: Floats) -> None:
    measures[0] = _add(loads, x, y, layout.kind[layout.count], np.bool_(True))


@kernel
def _add_gradient(loads: Loads, layout: Layout, adjoints: Floats, values: Floats2) -> None:
    """It holds each turbine's own rose, which hardly changes with its place."""
    near, first = loads.near, loads.existing
    _bound_all(loads, layout)
    for target in range(first, near.count):
        ratio, speed = _worst(near, target, loads.bound[target])
        if speed < 0:
            continue
        weight = adjoints[0] * ratio / (WOEHLER * fatigue(near, target, speed))
        for wake in range(near.wakes):
            source = near.source[wake]
            east, north = near.x[source] - near.x[target], near.y[source] - near.y[target]
            scale = weight / max(east * east + north * north, 1e-9)
            away, turn = near.per_distance[wake] * near.distance[wake], math.degrees(near.per_bearing[wake])
            for axis, slope in enumerate((away * east + turn * north, away * north - turn * east)):
                values[axis, target - first] -= scale * slope
                if source >= first:
                    values[axis, source - first] += scale * slope


def turbulence_term(exact: Climate, existing: Floats2, existing_kinds: Ints, choices: int, most: int) -> Term:
    """Reports the sum of the turbines' excess intensities, as shares of their classes'."""
    climate = exact.but(
        allowed=exact.allowed / CAUTION**WOEHLER,
        half_angle=exact.half_angle * CAUTION,
        reach=exact.reach * CAUTION,
    )
    allowed, ambient, speeds = climate.allowed[:choices], climate.ambient[:choices], climate.speed.shape[1]
    mass = climate.rose[:choices, :, climate.sector] * climate.per_degree * np.diff(climate.edges)
    mass *= BETWEEN_NODES if len(climate.grid_x) else 1 + 1e-9
    strongest = ambient.max(axis=2)
    unwaked = np.minimum((mass * ambient**5).sum(axis=2), (1 + 1e-9) * strongest**5)
    distance = np.arange(math.ceil(PER_DIAMETER * climate.reach) + 1)[:, None] / PER_DIAMETER
    added = 1 / (1.5 + 0.8 * distance / climate.root_ct[:choices, :, None])
    calm = strongest[:, None, None]
    gain = ((calm + added**2) ** 5 - calm**5) / allowed[:, None, None]
    near = neighbourhood(climate, existing, existing_kinds, most + 2)
    loads = Loads(
        near=near,
        existing=len(existing),
        farthest=climate.reach * climate.diameter.max(),
        unwaked=unwaked / allowed,
        share=np.array([[_wake_shares(climate, one) for one in own] for own in mass]).transpose(0, 2, 1),
        gain=gain.reshape(-1, len(distance), speeds),
        bound=np.zeros((len(near.x), speeds)),
        excess=np.zeros(len(near.x)),
        trial=np.zeros(speeds),
    )

    def gradient() -> Gradient:
        method = Method(_add_gradient, loads)
        return Gradient(start=method, follow=method)

    return Term(**methods_of(loads, load, lift, probe, place)).with_gradient(gradient)


def _wake_shares(climate: Climate, mass: Floats) -> Floats:
    """For each row of bearings, all the wind that a wake from any of them can take."""
    rows, below = np.arange(360 * PER_DEGREE + 1) / PER_DEGREE, np.append(0.0, np.cumsum(mass))
    start, end = (
        np.interp(angle % 360, climate.edges, below) + angle // 360 * below[-1]
        for angle in (rows - climate.half_angle - 1e-3, rows + 1 / PER_DEGREE + climate.half_angle + 1e-3)
    )
    return end - start + 1e-14
