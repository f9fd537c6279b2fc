"""From the `wind` section to the wind at hub height, with probabilities as fractions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wflo_mpi.config.messages import validated
from wflo_mpi.config.schema.wind import WIND_SOURCES, TurbulenceSettings, WindSettings
from wflo_mpi.config.shear import speed_factors
from wflo_mpi.config.wind_sources import read_source
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.wind import BinnedSectors, ResourceGrid, StateTable, WeibullSectors, Wind
from wflo_mpi.formats.text import ending
from wflo_mpi.formats.wind.data import WindData, as_sectors
from wflo_mpi.formats.wind.heights import mean_of_sectors
from wflo_mpi.formats.windio.document import WINDIO_ENDINGS
from wflo_mpi.formats.windio.resource import read_resource_file

TOLERANCE = 0.01 + 1e-12  # of a sum that is rescaled without being asked
ROUNDING = 0.001 + 1e-12  # of a sum that is rescaled without a word
USUAL_MEAN = (2.5, 15.0)  # m/s
MOST_USUAL_SHAPE = 6.0


@dataclass(frozen=True)
class Climate:
    """All that the `wind` section and its file say of the site."""

    wind: Wind  # at the first hub
    speed_ups: list[float]  # each hub's free speed over that wind's
    turbulence: float | TurbulenceSettings | None
    air_densities: list[float] | None  # kg/m³ at each hub
    elevation: float | None  # of the ground, in metres above the sea


def load_wind(settings: WindSettings, hub_height: float) -> Wind:
    return load_climate(settings, [hub_height]).wind


def load_climate(settings: WindSettings, hubs: Sequence[float]) -> Climate:
    hub_height = hubs[0]
    source = settings.file or "wind." + next(key for key in WIND_SOURCES if getattr(settings, key))
    if ending(source) in WINDIO_ENDINGS:
        own = settings.model_dump(exclude_defaults=True, exclude={"file"})
        settings = validated(WindSettings, read_resource_file(source, hub_height) | own, source)
    data = read_source(settings, source, hub_height)
    wind = _normalized(data.wind, settings.normalize, source)
    if isinstance(wind, StateTable):
        wind = _spread(wind, settings, source)
    factor, speed_ups = speed_factors(settings, data, hubs, source)
    wind = _faster(wind, factor)
    _warn_of_implausible_mean(wind, source)
    densities = [data.air.density_at(hub) for hub in hubs] if data.air else None
    turbulence = settings.turbulence or _stated_turbulence(data, factor)
    return Climate(wind, speed_ups, turbulence, densities, data.elevation)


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
        warn(f"{found}, which is more than all of the time; they are used so, since wind.normalize is false")
    return whole


def _stated_turbulence(data: WindData, factor: float) -> float | TurbulenceSettings | None:
    """The intensity is taken to be the same at the hub, where the speeds are greater by the factor."""
    if not isinstance(stated := data.turbulence, dict):
        return stated
    speed = [factor * speed for speed in stated.get("speed", ())] or None
    return TurbulenceSettings.model_construct(
        speed=speed, direction=stated.get("direction"), intensity=stated["intensity"]
    )


def _warn_of_implausible_mean(wind: Wind, source: str) -> None:
    if isinstance(wind, StateTable | BinnedSectors):
        speed = (
            wind.speed if isinstance(wind, StateTable) else (wind.speed_edges[1:] + wind.speed_edges[:-1]) / 2
        )
        if isinstance(wind, StateTable) and len(speed) == 1:
            return  # one steady speed is a choice, not a measurement
        mean = float(np.average(speed, weights=wind.probability.sum(axis=0)))
    else:
        mean = mean_of_sectors(wind.frequency, wind.scale, np.maximum(wind.shape, 1))
        if (odd := (wind.frequency > 0) & (wind.shape > MOST_USUAL_SHAPE)).any():
            warn(
                f"{source}: the Weibull k reaches {wind.shape[odd].max():g}, not about 2; are A and k "
                "exchanged?"
            )
    if not USUAL_MEAN[0] <= mean <= USUAL_MEAN[1]:
        warn(
            f"{source}: the mean speed is {mean:.1f} m/s, and sites have about 4 to 12. Check that it is "
            "the mean speed that is read, and its unit; wind.speed_unit states a table's"
        )


def _faster(wind: Wind, factor: float) -> Wind:
    if isinstance(wind, WeibullSectors | ResourceGrid):
        return replace(wind, scale=wind.scale * factor)
    if isinstance(wind, StateTable):
        return replace(wind, speed=wind.speed * factor)
    return replace(wind, speed_edges=wind.speed_edges * factor)
