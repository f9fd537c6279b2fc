"""The effective turbulence intensity of IEC 61400-1, after Frandsen (2007).

The wind's sectors are integrated exactly, so a layout cannot slip a wake between modelled directions.
"""

import math
from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3, Floats4, Ints
from wflo_mpi.compiled.interpolation import locate
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.turbine import CubicPower, Turbine
from wflo_mpi.farm.wind import BinnedSectors, ResourceGrid, StateTable, Wind, has_exact_directions
from wflo_mpi.physics.curves import value_at
from wflo_mpi.physics.directions import nearest, sector_edges, turbulence_at
from wflo_mpi.physics.speeds import histogram_exceeded

REFERENCE_INTENSITY = {"C": 0.12, "B": 0.14, "A": 0.16, "A+": 0.18}
QUANTILE = 1.28  # standard deviations above the mean: 90 %
HALF_ANGLE, REACH = 10.8, 10.0  # of a wake, in degrees and in its rotor's diameters
WOEHLER = 10  # the exponent of a blade's fatigue
SPEED_STEP = 0.5  # m/s
USUAL_CUT_OUT = 25.0  # for a power law that has none
EXACT_WIDTH = 1e-6  # degrees, of a direction that stands for no sector


class Climate(Struct):
    """The compass is cut into arcs, in each of which the wind is even. Each type has its own speeds."""

    edges: Floats  # of the arcs, from 0 to 360
    sector: Ints  # by arc
    per_degree: Floats  # by arc: the share of its sector's wind
    speed: Floats2  # by type and speed: that of the farm's wind
    allowed: Floats2  # likewise: the intensity that the type's class allows, to the tenth power
    ambient: Floats3  # by type, speed and arc: the squared characteristic intensity
    root_ct: Floats3  # by type, type of the source and speed
    diameter: Floats  # by type
    rose: Floats3  # by type, speed and sector; of a resource grid, the most that any node has
    grid_x: Floats  # empty where the wind is the same everywhere
    grid_y: Floats
    weibull: Floats4  # by hub, x, y, and then the frequency, A and k of each sector in turn
    hub: Ints  # by type
    half_angle: float = HALF_ANGLE
    reach: float = REACH


class Neighbourhood(Struct):
    """Some turbines, and the wakes round one of them in the order of their bearings."""

    climate: Climate
    x: Floats
    y: Floats
    kind: Ints
    roses: Floats3  # on a resource grid, by turbine, speed and sector; NaN until one is needed
    source: Ints  # by wake, as are the next four. One that spans north is listed twice
    bearing: Floats
    distance: Floats  # in the source's diameters
    per_bearing: Floats  # the derivatives of the last `fatigue`
    per_distance: Floats
    count: int = 0
    wakes: int = 0


@kernel
def weibull_rose(
    weibull: Floats3, x: Floats, y: Floats, at: tuple[float, float], speed: float, rose: Floats
) -> None:
    """The probability of each sector at a place, given the speed."""
    (west, east, u), (south, north, v), most = locate(x, at[0]), locate(y, at[1]), -math.inf

    def between(entry: int) -> float:
        left = (1 - v) * weibull[west, south, entry] + v * weibull[west, north, entry]
        return (1 - u) * left + u * ((1 - v) * weibull[east, south, entry] + v * weibull[east, north, entry])

    for sector in range(len(rose)):  # in logarithms, since a storm's density may be too small for a float
        frequency, shape = between(3 * sector), between(3 * sector + 2)
        exponent = min(shape * math.log(speed / between(3 * sector + 1)), 600.0)
        rose[sector] = math.log(frequency * shape) + exponent - math.exp(exponent) if frequency else -math.inf
        most = max(most, rose[sector])
    total = 0.0
    for sector in range(len(rose)):
        rose[sector] = math.exp(rose[sector] - most)
        total += rose[sector]
    for sector in range(len(rose)):
        rose[sector] /= total


@kernel
def _most_at_nodes(weibull: Floats3, x: Floats, y: Floats, speed: float, rose: Floats, most: Floats) -> None:
    for east in x:
        for north in y:
            weibull_rose(weibull, x, y, (east, north), speed, rose)
            for sector in range(len(rose)):
                most[sector] = max(most[sector], rose[sector])


@kernel
def _list_wake(near: Neighbourhood, source: int, bearing: float, distance: float) -> None:
    place, near.wakes = near.wakes, near.wakes + 1
    while place > 0 and near.bearing[place - 1] > bearing:
        near.source[place], near.bearing[place] = near.source[place - 1], near.bearing[place - 1]
        near.distance[place], place = near.distance[place - 1], place - 1
    near.source[place], near.bearing[place], near.distance[place] = source, bearing, distance


@kernel
def find_wakes(near: Neighbourhood, target: int) -> None:
    climate, x, y, kind, diameters = near.climate, near.x, near.y, near.kind, near.climate.diameter
    near.wakes, reach = 0, climate.reach
    for source in range(near.count):
        east, north, diameter = x[source] - x[target], y[source] - y[target], diameters[kind[source]]
        if east * east + north * north < (reach * diameter) ** 2 and source != target:
            bearing = 180.0 + math.degrees(math.atan2(-east, -north))
            distance = math.sqrt(east * east + north * north) / diameter
            _list_wake(near, source, bearing, distance)
            if abs(bearing - 180.0) > 180.0 - climate.half_angle:
                _list_wake(near, source, bearing + math.copysign(360.0, 180.0 - bearing), distance)


@kernel
def fatigue(near: Neighbourhood, target: int, speed: int) -> float:
    """The effective intensity over the class's, to the tenth power, among the wakes that were last found."""
    climate, kind, bearing, wakes = near.climate, near.kind[target], near.bearing, near.wakes
    rose, ambient, root_ct = climate.rose[kind, speed], climate.ambient[kind, speed], climate.root_ct[kind]
    if len(climate.grid_x):
        rose, at = near.roses[target, speed], (near.x[target], near.y[target])
        if math.isnan(rose[0]):
            weibull_rose(
                climate.weibull[climate.hub[kind]],
                climate.grid_x,
                climate.grid_y,
                at,
                climate.speed[kind, speed],
                rose,
            )
    for wake in range(wakes):
        near.per_bearing[wake] = near.per_distance[wake] = 0.0
    # All wakes are equally wide, so those that cover an angle are a run: from `first` to before `last`.
    half, allowed, total = climate.half_angle, climate.allowed[kind, speed], 0.0
    angle, arc, first, last, edge_of, before = 0.0, 0, 0, 0, -1, 0.0
    while arc < len(ambient):
        starts = bearing[last] - half if last < wakes else math.inf
        ends = bearing[first] + half if first < last else math.inf
        until = max(min(starts, ends, climate.edges[arc + 1]), angle)
        strongest, decay = -1, math.inf
        for wake in range(first, last):
            own = near.distance[wake] / root_ct[near.kind[near.source[wake]], speed]
            strongest, decay = (wake, own) if own < decay else (strongest, decay)
        added = 1.0 / (1.5 + 0.8 * decay)
        squared = ambient[arc] + added * added
        density = rose[climate.sector[arc]] * climate.per_degree[arc] * (squared * squared) ** 2 / allowed
        total += density * squared * (until - angle)
        if strongest >= 0:
            falls = 0.8 * WOEHLER * added * added * added * decay / max(near.distance[strongest], 1e-9)
            near.per_distance[strongest] -= density * falls * (until - angle)
        if edge_of >= 0 and angle > 0:
            near.per_bearing[edge_of] += before - density * squared
        angle, before = until, density * squared
        if starts <= until:
            edge_of, last = last, last + 1
        elif ends <= until:
            edge_of, first = first, first + 1
        else:
            edge_of, arc = -1, arc + 1
    return total


@kernel
def _worst_fatigues(near: Neighbourhood, worst: Floats, speeds: Ints) -> None:
    for target in range(len(worst)):
        find_wakes(near, target)
        for speed in range(near.climate.speed.shape[1]):
            found = fatigue(near, target, speed)
            if found > worst[target]:
                worst[target], speeds[target] = found, speed


def neighbourhood(climate: Climate, xy: Floats2, kinds: Ints, room: int = 0) -> Neighbourhood:
    """With room for so many turbines more."""
    size = len(xy) + room
    return Neighbourhood(
        climate=climate,
        x=np.pad(xy[:, 0], (0, room)),
        y=np.pad(xy[:, 1], (0, room)),
        kind=np.pad(kinds, (0, room)),
        roses=np.full((size if len(climate.grid_x) else 0, *climate.rose.shape[1:]), np.nan),
        source=np.zeros(2 * size, np.int64),
        bearing=np.zeros(2 * size),
        distance=np.zeros(2 * size),
        per_bearing=np.zeros(2 * size),
        per_distance=np.zeros(2 * size),
        count=len(xy),
    )


def worst_ratios(climate: Climate, xy: Floats2, kinds: Ints, count: int) -> tuple[Floats, Floats]:
    """For the first `count` turbines: the most intensity over the class's, and the farm's wind speed then."""
    worst, speeds = np.zeros(count), np.zeros(count, np.int64)
    _worst_fatigues(neighbourhood(climate, xy, kinds), worst, speeds)
    return worst ** (1 / WOEHLER), climate.speed[kinds[:count], speeds]


def judged_speeds(turbine: Turbine) -> Floats:
    """From 0.6 times the rated speed to cut-out. A curve that creeps up is rated once it has 99 %."""
    power = turbine.power
    if isinstance(power, CubicPower):
        rated, cut_out = power.rated_speed, power.cut_out if power.cut_out < math.inf else USUAL_CUT_OUT
    else:
        rated, cut_out = (
            power.speed[power.value >= 0.99 * turbine.rated_kw][0],
            power.speed[power.value > 0][-1],
        )
    lowest = min(max(0.6 * rated, SPEED_STEP), cut_out)
    return np.unique(np.clip(np.arange(0, cut_out + SPEED_STEP, SPEED_STEP), lowest, cut_out))


def build_climate(farm: Farm, references: Sequence[float]) -> Climate:
    """`references` has the reference intensity against which each type is judged."""
    wind, types, mean, deviation = farm.wind, farm.types, farm.turbulence, farm.turbulence_deviation
    assert mean and deviation
    lists = [judged_speeds(one) for one in types]
    at_hubs = np.array([np.pad(one, (0, max(map(len, lists)) - len(one)), "edge") for one in lists])
    speed = at_hubs / np.array([[one.speed_up] for one in types])
    edges, sector, per_degree = _arcs(wind, sector_edges(mean.direction), sector_edges(deviation.direction))
    middles = (edges[1:] + edges[:-1]) / 2
    ambient = [
        turbulence_at(mean, middles, own, False) + QUANTILE * turbulence_at(deviation, middles, own, False)
        for own in speed
    ]
    thrust = [
        [value_at(source.thrust, own * (source.speed_up / target.speed_up)) for source in types]
        for target, own in zip(types, at_hubs, strict=True)
    ]
    x, y, weibull = np.zeros(1), np.zeros(1), np.zeros((0, 0, 0, 0))
    hub = np.zeros(len(types), np.int64)
    if isinstance(wind, StateTable | BinnedSectors):
        rose = np.array([_measured_roses(wind, own) for own in speed])
    else:
        grids = [wind]
        if isinstance(wind, ResourceGrid):
            x, y, grids = np.array(wind.x, float), np.array(wind.y, float), [wind, *wind.others]
            hub[:] = [grids.index(wind.at_hub(one.hub_height)) for one in types]
        fields = [np.stack([one.frequency, one.scale, one.shape], axis=-1) for one in grids]
        weibull = np.array(fields, float).reshape(len(grids), len(x), len(y), -1)
        distinct, which = np.unique(speed.ravel(), return_inverse=True)
        roses = np.zeros((len(distinct), len(wind.direction)))
        for own in weibull:
            for one, most in zip(distinct, roses, strict=True):
                _most_at_nodes(own, x, y, one, np.zeros(len(most)), most)
        rose = roses[which].reshape(*speed.shape, -1)
    return Climate(
        edges=edges,
        sector=sector,
        per_degree=per_degree,
        speed=speed,
        allowed=(np.reshape(references, (-1, 1)) * (0.75 + 5.6 / at_hubs)) ** WOEHLER,
        ambient=np.transpose(ambient, (0, 2, 1)) ** 2,
        root_ct=np.sqrt(np.maximum(thrust, 1e-24)),
        diameter=np.array([one.diameter for one in types]),
        rose=rose,
        grid_x=x if isinstance(wind, ResourceGrid) else x[:0],
        grid_y=y,
        weibull=weibull,
        hub=hub,
    )


def _arcs(wind: Wind, *other_edges: Floats) -> tuple[Floats, Ints, Floats]:
    """As `Climate` has them."""
    is_exact = has_exact_directions(wind)
    own = [wind.direction, wind.direction + EXACT_WIDTH] if is_exact else [sector_edges(wind.direction)]
    edges = np.unique(np.concatenate([[0.0, 360.0], *own, *other_edges]))
    middles = (edges[1:] + edges[:-1]) / 2
    sector = nearest(wind.direction, middles)
    blows = np.abs(middles - wind.direction[sector]) < (EXACT_WIDTH if is_exact else math.inf)
    blows &= (middles > wind.direction[sector]) | (not is_exact)
    return edges, sector, blows / np.bincount(sector, blows * np.diff(edges))[sector]


def _measured_roses(wind: StateTable | BinnedSectors, speeds: Floats) -> Floats2:
    """By speed and sector. A speed that never occurs takes the rose of the nearest that does."""
    if isinstance(wind, StateTable):
        listed, probability = wind.speed, wind.probability
    else:  # in bins of 1 m/s, since narrower ones hold too few records
        listed = np.arange(0.0, wind.speed_edges[-1] + 1, SPEED_STEP)
        probability = histogram_exceeded(wind, listed - 0.5) - histogram_exceeded(wind, listed + 0.5)
    total = probability.sum(axis=0)
    closest = np.where(total > 1e-12, np.abs(listed - speeds[:, None]), np.inf).argmin(axis=1)
    return (probability[:, closest] / total[closest]).T
