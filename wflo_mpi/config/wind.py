"""From the `wind` section to the wind at hub height, with probabilities as fractions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from wflo_mpi.config.messages import validated
from wflo_mpi.config.schema.wind import WIND_SOURCES, TurbulenceSettings, WindSettings
from wflo_mpi.config.shear import data_height, speed_factors
from wflo_mpi.config.wind_sources import read_source
from wflo_mpi.errors import InputError, hushed, note, warn
from wflo_mpi.farm.shapes import boundary_shape
from wflo_mpi.farm.site import Exclusion, Site
from wflo_mpi.farm.wind import BinnedSectors, ResourceGrid, StateTable, WeibullSectors, Wind, faster
from wflo_mpi.formats.text import ending
from wflo_mpi.formats.wind.air import Air
from wflo_mpi.formats.wind.data import as_sectors
from wflo_mpi.formats.wind.heights import mean_of_sectors
from wflo_mpi.formats.windio.document import WINDIO_ENDINGS
from wflo_mpi.formats.windio.resource import read_resource_file
from wflo_mpi.physics.states import weibull_at

TOLERANCE = 0.01 + 1e-12  # of a sum that is rescaled without being asked
ROUNDING = 0.001 + 1e-12  # of a sum that is rescaled without a word
USUAL_MEAN = (2.5, 15.0)  # m/s
MARGIN = 10_000.0  # metres round the site, so that a violation gives the distance to the grid


@dataclass(frozen=True)
class Climate:
    """All that the `wind` section and its file say of the site."""

    wind: Wind  # at the first hub
    speed_ups: list[float]  # each hub's free speed over that wind's
    turbulence: float | TurbulenceSettings | None
    air_densities: list[float] | None  # kg/m³ at each hub
    elevation: float | None  # of the ground, in metres above the sea
    covered: shapely.Geometry | None  # where a resource grid knows the wind
    turbulence_deviation: float | TurbulenceSettings | None = None


def load_wind(settings: WindSettings, hub_height: float) -> Wind:
    return load_climate(settings, [hub_height]).wind


def load_climate(
    settings: WindSettings, hubs: Sequence[float], own: int | None = None, site: Site | None = None
) -> Climate:
    """The first `own` hubs, by default all, are those that new turbines may have."""
    source = " and ".join(settings.files) or "wind." + next(k for k in WIND_SOURCES if getattr(settings, k))
    if len(settings.files) == 1 and ending(source) in WINDIO_ENDINGS:
        stated = read_resource_file(source, settings.height or hubs[0])
        fitted = {"shear"} if settings.shear == "fit" and "shear" in stated else set()
        given = settings.model_dump(exclude_defaults=True, exclude={"file", *fitted})
        settings = validated(WindSettings, stated | given, source)
    data = read_source(settings, source, hubs, shapely.from_wkb(site.buildable) if site else None)
    data = replace(data, height=data_height(settings, data, source))
    wind = _normalized(data.wind, settings.normalize, source)
    if isinstance(wind, StateTable):
        wind = _spread(wind, settings, source)
    factor, speed_ups = speed_factors(settings, data, hubs, own or len(hubs), source)
    wind = faster(wind, factor)
    _check_mean(wind, data.states_unit, source)
    if isinstance(wind, ResourceGrid) and len(data.heights) > 1 and not settings.height:
        others = {hub: up for hub, up in zip(hubs[:own], speed_ups, strict=False) if hub != hubs[0]}
        grids = (_grid_at(settings, hub, up, wind) for hub, up in others.items())
        wind = replace(wind, hubs=tuple(others), others=tuple(grids))
    air = Air(settings.air_density, data.height) if settings.air_density else data.air
    densities = [air.density_at(hub) for hub in hubs] if air else None
    turbulence = settings.turbulence or _stated_turbulence(data.turbulence, factor)
    if (deviation := settings.turbulence_deviation) is None:
        deviation = _stated_turbulence(data.turbulence_deviation, factor)
    return Climate(wind, speed_ups, turbulence, densities, data.elevation, data.covered, deviation)


def _grid_at(settings: WindSettings, hub: float, speed_up: float, first: ResourceGrid) -> ResourceGrid:
    """On hilly ground the shear differs from place to place, so no one factor gives another hub's wind."""
    with hushed():  # the same files have been remarked on
        own = load_wind(settings, hub)
    assert isinstance(own, ResourceGrid | WeibullSectors)
    nodes = np.dstack(np.meshgrid(first.x, first.y, indexing="ij")).reshape(-1, 2)
    frequency, scale, shape = (np.resize(field, first.scale.shape) for field in weibull_at(own, nodes))
    return replace(first, frequency=frequency, scale=scale / speed_up, shape=shape)


def within_grid(site: Site, climate: Climate) -> Site:
    """Ground for which a resource grid has no wind is excluded."""
    buildable, covered = shapely.from_wkb(site.buildable), climate.covered
    if covered is None or covered.covers(buildable):
        return site
    if not (kept := buildable.intersection(covered).buffer(0)).area:
        raise InputError(
            f"wind: the resource grid covers {_extent(covered)}, and the site {_extent(buildable)}; they "
            "must overlap, in one coordinate system"
        )
    share = 100 - 100 * kept.area / buildable.area
    warn(f"wind: the resource grid has no wind for {share:.3g} % of the site, which is excluded")
    around = boundary_shape(site.boundary).envelope.buffer(MARGIN, join_style="mitre")
    beyond = Exclusion(
        "ground beyond the resource grid",
        shapely.geometrycollections(shapely.get_parts(around - covered)).wkb,
    )
    return replace(site, buildable=kept.wkb, exclusions=(*site.exclusions, beyond))


def _extent(shape: shapely.Geometry) -> str:
    west, south, east, north = shape.bounds
    return f"x {west:.0f} to {east:.0f}, y {south:.0f} to {north:.0f}"


def _spread(states: StateTable, settings: WindSettings, source: str) -> StateTable:
    states = as_sectors(states, settings.directions)
    count = len(states.direction)
    if settings.speeds:
        warn(f"{source}: a table of states has its own speeds, so wind.speeds has no effect")
    if not states.sectors and settings.directions not in (360, count):
        warn(f"{source}: its directions are exact, so wind.directions has no effect")
    spread = f"{count} sectors, spread over {settings.directions}"
    note(source, directions=spread if states.sectors else f"{count}, taken as exact")
    return states


def _normalized(wind: Wind, normalize: bool | None, source: str) -> Wind:
    if isinstance(wind, StateTable | BinnedSectors):
        divisor = _divisor(np.array([wind.probability.sum()]), normalize, source)
        return replace(wind, probability=wind.probability / divisor)
    totals = wind.frequency.sum(axis=-1, keepdims=True)  # a grid has one for each node
    return replace(wind, frequency=wind.frequency / _divisor(totals, normalize, source))


def _divisor(totals: np.ndarray, normalize: bool | None, source: str) -> np.ndarray | float:
    if not totals.all():
        raise InputError(f"{source}: the probabilities are all zero; some must be above it")
    if normalize:
        return totals
    whole = 100.0 if totals.max() > 10 else 1.0
    worst = float(totals.flat[np.abs(totals - whole).argmax()])
    misfit, found = abs(worst / whole - 1), f"{source}: the probabilities sum to {worst:.6g}"
    if normalize is None:
        if misfit > TOLERANCE:
            raise InputError(
                f"{found}, which is neither 1 nor 100, within 1 %. Set wind.normalize to true to rescale "
                "them, or to false to use them as given, as when calms are left out"
            )
        if misfit > ROUNDING:
            warn(f"{found} and are rescaled to {whole:g}; set wind.normalize to true or false to choose")
        return totals
    if totals.max() > whole * (1 + TOLERANCE):
        raise InputError(f"{found}, which is more than all of the time; set wind.normalize to true")
    return whole


def _stated_turbulence(stated: float | dict | None, factor: float) -> float | TurbulenceSettings | None:
    """The intensity is taken to be the same at the hub, where the speeds are greater by the factor."""
    if not isinstance(stated, dict):
        return stated
    speed = [factor * speed for speed in stated.get("speed", ())] or None
    return TurbulenceSettings.model_construct(
        speed=speed, direction=stated.get("direction"), intensity=stated["intensity"]
    )


def _check_mean(wind: Wind, states_unit: bool, source: str) -> None:
    if isinstance(wind, StateTable | BinnedSectors):
        speed = (
            wind.speed if isinstance(wind, StateTable) else (wind.speed_edges[1:] + wind.speed_edges[:-1]) / 2
        )
        if isinstance(wind, StateTable) and len(speed) == 1:
            return  # one steady speed is a choice, not a measurement
        mean = float(np.average(speed, weights=wind.probability.sum(axis=0)))
    else:
        mean = mean_of_sectors(wind.frequency, wind.scale, np.maximum(wind.shape, 1))
        scale, shape = (np.average(field, weights=wind.frequency) for field in (wind.scale, wind.shape))
        if scale < 4 < shape:
            raise InputError(
                f"{source}: the Weibull A is about {scale:.1f} and k {shape:.1f}, so they are exchanged; "
                "wind.columns names a table's"
            )
    if not USUAL_MEAN[0] <= mean <= USUAL_MEAN[1]:
        found = f"{source}: the mean speed is {mean:.1f} m/s, and sites have about 4 to 12"
        if not states_unit:
            raise InputError(f"{found}. The file states no unit, so set wind.speed_unit")
        warn(found)
