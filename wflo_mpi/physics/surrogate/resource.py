"""A resource grid for the continuous rose, as a correction to the site's mean climate.

Tables of wakes and power are made for the mean climate alone. A turbine's own climate then sets its wake-free
power, and scales what wakes cost it in each sector. So nothing is computed for each node of the grid.
"""

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2, Floats3, Floats4, Ints, Singles
from wflo_mpi.compiled.interpolation import bilinear, locate, locate_evenly
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct
from wflo_mpi.farm.site import Site
from wflo_mpi.farm.wind import ResourceGrid, WeibullSectors, Wind
from wflo_mpi.physics.directions import spread_sectors
from wflo_mpi.physics.surrogate.folding import waked_power
from wflo_mpi.physics.surrogate.pairs import TYPICAL_DEFICIT, Pairs

SCALES, SHAPES = 128, 24  # the entries of the tables


class Resource(Struct):
    x: Floats
    y: Floats
    frequency: Floats4  # (type, sector, x, y), as are the next two
    scale: Floats4  # in steps of the tables
    shape: Floats4
    gross: Floats3  # (type, scale, shape): a lone turbine's power, over that in the mean climate
    loss: Floats3  # likewise: the kW that a typical wake takes
    per_usual_loss: Floats2  # (type, sector): 1 / that in the mean climate, with the sector's frequency
    runs: Ints  # where each run of directions in one sector starts, and the end of the last
    run_sector: Ints
    weights: Floats  # by sector, of the latest turbine


@kernel
def local_wind(resource: Resource, kind: int, x: float, y: float, weights: Singles) -> float:
    """A turbine's wake-free power, and by direction its wake losses, over those in the mean climate."""
    east, north, gross = locate(resource.x, x), locate(resource.y, y), 0.0
    for sector in range(len(resource.weights)):
        frequency = bilinear(resource.frequency[kind, sector], east, north)
        scale = locate_evenly(bilinear(resource.scale[kind, sector], east, north), SCALES)
        shape = locate_evenly(bilinear(resource.shape[kind, sector], east, north), SHAPES)
        gross += frequency * bilinear(resource.gross[kind], scale, shape)
        loss = frequency * bilinear(resource.loss[kind], scale, shape)
        resource.weights[sector] = loss * resource.per_usual_loss[kind, sector]
    for run, sector in enumerate(resource.run_sector):
        weights[resource.runs[run] : resource.runs[run + 1]] = resource.weights[sector]
    return gross


def mean_climate(wind: Wind, site: Site) -> Wind:
    """Of a resource grid's nodes on and round the site. Any other wind is the same everywhere already."""
    if not isinstance(wind, ResourceGrid):
        return wind
    west, south, east, north = shapely.from_wkb(site.buildable).bounds
    near = _span(wind.x, west, east), _span(wind.y, south, north)
    frequency = wind.frequency[near]
    scale, shape = (np.average(field[near], (0, 1), frequency + 1e-100) for field in (wind.scale, wind.shape))
    return WeibullSectors(wind.direction, frequency.mean(axis=(0, 1)), scale, shape)


def _span(axis: Floats, low: float, high: float) -> slice:
    first, last = np.searchsorted(axis, [low, high])
    return slice(max(first - 1, 0), last + 1)


def build_resource(grid: ResourceGrid, pairs: Pairs) -> Resource:
    """`pairs` are those of the grid's mean climate."""
    model, usual = pairs.model, pairs.model.wind
    grids = [grid.at_hub(one.hub_height) for one in model.types[: pairs.targets]]
    frequency, scale, shape = np.transpose(
        [(one.frequency, one.scale, one.shape) for one in grids], (1, 0, 4, 2, 3)
    )
    blows = frequency > 0
    assert isinstance(usual, WeibullSectors)
    scales, shapes = (
        np.linspace(field[blows].min(), field[blows].max() + 1e-6, size)
        for field, size in ((scale, SCALES), (shape, SHAPES))
    )
    lost, ambient = np.array([0.0, TYPICAL_DEFICIT]), model.ambient.mean(axis=0)
    power = np.array([waked_power(pairs, target, ambient, lost) for target in range(pairs.targets)])

    def gross_and_loss(scale: np.ndarray, shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        free, waked = np.einsum("...s,tsl->lt...", model.states.weibull_probability(scale, shape), power)
        return free, np.maximum(free - waked, 1e-3 * free)  # in a storm a wake may even pay

    gross, loss = gross_and_loss(*np.meshgrid(scales, shapes, indexing="ij"))
    usual_gross, usual_loss = (usual.frequency * one for one in gross_and_loss(usual.scale, usual.shape))
    sector = spread_sectors(grid.direction, len(model.direction), 0.5)[1].argmax(axis=1)
    runs = np.flatnonzero(np.diff(sector, prepend=-1))
    return Resource(
        x=grid.x,
        y=grid.y,
        frequency=frequency,
        scale=(scale - scales[0]) / (scales[1] - scales[0]),
        shape=(shape - shapes[0]) / (shapes[1] - shapes[0]),
        gross=gross / (usual_gross.sum(axis=1)[:, None, None] + 1e-100),
        loss=loss,
        per_usual_loss=np.divide(1.0, usual_loss, out=np.zeros_like(usual_loss), where=usual_loss > 1e-100),
        runs=np.append(runs, len(sector)),
        run_sector=sector[runs],
        weights=np.zeros(len(grid.direction)),
    )
