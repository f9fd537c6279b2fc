"""From a config to all the data that it names."""

from collections.abc import Sequence

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2
from wflo_mpi.config.cables import cabled_site, load_cables
from wflo_mpi.config.north import turned
from wflo_mpi.config.plausibility import warn_of_implausible
from wflo_mpi.config.rasters import with_rasters
from wflo_mpi.config.receptors import load_receptors, load_shadow_receptors
from wflo_mpi.config.roads import existing_roads, load_roads
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.site import PointsSource
from wflo_mpi.config.site import load_points, load_site
from wflo_mpi.config.turbine import read_types, turbine_in, types_at_site
from wflo_mpi.config.turbine_types import Catalogue, load_existing, load_start
from wflo_mpi.config.wakes import check_wakes, load_turbulence
from wflo_mpi.config.wind import load_climate, within_grid
from wflo_mpi.errors import InputError
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.site import Site

SAME_PLACE_M = 1e-6


def load_farm(config: Config) -> Farm:
    # The site and the wind need the types' sizes, and the types' curves then need the site's air.
    read = read_types(config)
    sized = {name: turbine_in(config.types[name], data, None) for name, data in read.items()}
    catalogue = Catalogue(sized, len(config.type_choices))
    choices = list(catalogue.types.values())[: catalogue.choices]
    # A setback in rotor diameters or tip heights must be safe for whichever type the search chooses.
    diameter, tip_height = max(one.diameter for one in choices), max(one.tip_height for one in choices)
    site = load_site(config.site, diameter, tip_height, has_roads=config.roads is not None)
    old_roads, roads_within = existing_roads(config, site)
    site = with_rasters(site, config, roads_within)
    roads, site = load_roads(config, site, old_roads) if old_roads else (None, site)
    cables = load_cables(config, site)
    if cables:
        site = cabled_site(site, cables, diameter)
    existing, existing_kinds = np.empty((0, 2)), np.zeros(0, np.int64)
    start, start_kinds, start_names, start_bounds = None, np.zeros(0, np.int64), None, None
    if config.layout.start:
        start, start_kinds, start_names, start_bounds = load_start(config.layout, site, catalogue)
    if config.site.existing:
        existing, existing_kinds = load_existing(config.site.existing, site, catalogue)
    if start is not None:
        _refuse_coincident(start, start_names or range(1, len(start) + 1), existing)
    climate = load_climate(
        config.wind, [one.hub_height for one in catalogue.types.values()], len(choices), site
    )
    wind = turned(climate.wind, site.wind_turn)
    site = within_grid(site, climate)
    types = types_at_site(config, read, catalogue.types, climate, site.elevation)
    fills_gaps = config.site.terrain is not None and config.site.terrain.gaps == "nearest"
    farm = Farm(
        site,
        wind,
        types[0],
        existing=existing,
        start=start,
        receptors=load_receptors(config.noise, site, types[0], fills_gaps) if config.noise else None,
        other_types=tuple(types[1:]),
        type_names=tuple(catalogue.types) if config.turbine_types or len(types) > 1 else (),
        choices=catalogue.choices,
        cables=cables,
        substation=_placed_substation(config, site),
        existing_types=existing_kinds if existing_kinds.any() else None,
        turbulence=load_turbulence(climate.turbulence, site.wind_turn),
        turbulence_deviation=load_turbulence(
            climate.turbulence_deviation, site.wind_turn, "turbulence_deviation"
        ),
        start_types=start_kinds if start_kinds.any() else None,
        start_names=tuple(start_names or ()),
        start_bounds=start_bounds,
        shadow_receptors=load_shadow_receptors(config.flicker, site, types, fills_gaps)
        if config.flicker
        else None,
        roads=roads,
    )
    check_wakes(config, farm)
    warn_of_implausible(config, farm)
    return farm


def _placed_substation(config: Config, site: Site) -> tuple[float, float] | None:
    if not isinstance(source := config.cost.substation, PointsSource):
        return None
    points = load_points(source, site, "cost.substation")
    if len(points) > 1:
        raise InputError(f"cost.substation holds {len(points)} points; for several, use cables.substations")
    return points.item(0), points.item(1)


def _refuse_coincident(start: Floats2, labels: Sequence[object], existing: Floats2) -> None:
    """No wake model has a value there, so the start could not be evaluated after the search."""
    everyone = shapely.points(np.vstack([start, existing]))
    pairs = shapely.STRtree(everyone).query(everyone[: len(start)], "dwithin", SAME_PLACE_M)
    for one, other in sorted(pairs[:, pairs[0] < pairs[1]].T.tolist()):
        second = (
            f"turbine {labels[other]}" if other < len(start) else f"existing turbine {other - len(start) + 1}"
        )
        raise InputError(
            f"layout.start: turbine {labels[one]} and {second} coincide, at {start[one].tolist()}; "
            "each needs a place of its own"
        )
