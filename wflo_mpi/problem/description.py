"""What the input came to, in the figures by which a person can tell that it was read rightly."""

import math

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2
from wflo_mpi.farm.shapes import boundary_shape
from wflo_mpi.farm.site import Exclusion
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.farm.wind import BinnedSectors, StateTable, Wind
from wflo_mpi.formats.maps.crs import crs_name
from wflo_mpi.geometry.spacing import prevailing_direction
from wflo_mpi.physics.states import weibull_at
from wflo_mpi.physics.wakes.base import SpreadingWake, WakeModel
from wflo_mpi.problem.problem import Problem

Facts = dict[str, dict[str, str]]  # by subject, then by name
CANDIDATES_PER_SPACING, MOST_CANDIDATES = 12, 400_000


def mean_speed(wind: Wind, xy: Floats2, hub: float = 0.0) -> float:
    """Over the wind's states, and over these places where the wind varies."""
    if isinstance(wind, StateTable):
        return float(np.average(wind.speed, weights=wind.probability.sum(axis=0)))
    if isinstance(wind, BinnedSectors):
        middles = (wind.speed_edges[1:] + wind.speed_edges[:-1]) / 2
        return float(np.average(middles, weights=wind.probability.sum(axis=0)))
    frequency, scale, shape = weibull_at(wind, xy, hub)
    blows = frequency > 0
    with np.errstate(over="ignore"):  # GECCO's first scenario has a k of 0.006, whose mean no float holds
        means = scale[blows] * np.exp(np.vectorize(math.lgamma)(1 + 1 / shape[blows]))
    return float(np.average(means, weights=frequency[blows]))


def speed_text(speed: float) -> str:
    return f"{speed:.2f} m/s" if speed < 1000 else "over 1,000 m/s"


def describe(problem: Problem) -> Facts:
    farm, config = problem.farm, problem.config
    site, buildable = farm.site, shapely.from_wkb(farm.site.buildable)
    speed = mean_speed(farm.wind, shapely.get_coordinates(buildable.representative_point()))
    prevailing = (prevailing_direction(farm.wind) - site.wind_turn) % 360
    spacing, (fewest, most) = problem.spacing, config.layout.count_range()
    facts = {
        "site": {
            "CRS": crs_name(site.crs) if site.crs else "none; coordinates are metres east and north",
            "area": f"{boundary_shape(site.boundary).area / 1e6:,.2f} km²",
            "buildable area": f"{buildable.area / 1e6:,.2f} km²",
            "boundary setback": f"{site.setback:g} m" if site.setback else "",
            **{f"exclusion {i}": _exclusion(exclusion) for i, exclusion in enumerate(site.exclusions)},
            "zones": ", ".join(f"{zone.name} with {zone.count} turbines" for zone in site.zones),
            "existing turbines": str(len(farm.existing) or ""),
        },
        "wind": {
            "mean speed": f"{speed_text(speed * farm.turbine.speed_up)} at {farm.turbine.hub_height:g} m",
            "prevailing direction": f"{round(prevailing) % 360}°",
        },
        "turbine": {
            name or turbine.name or "type": _turbine(turbine)
            for name, turbine in zip(farm.type_names or [""], farm.types, strict=True)
        },
        "layout": {
            "turbines": str(fewest) if fewest == most else f"{fewest} to {most or 'as many as fit'}",
            "spacing": f"{spacing.along:g} m"
            + f" along {spacing.direction:.0f}°, {spacing.across:g} m across"
            * (spacing.along != spacing.across)
            + f" between turbines of the type {config.type_choices[0]}" * (len(set(problem.spacings)) > 1),
            "start": "" if farm.start is None else f"{len(farm.start)} turbines",
        },
    }
    facts["wind"]["air density"] = f"{air:.4g} kg/m³" if (air := farm.turbine.air_density) else ""
    facts["wind"]["wake model"] = ", ".join(_wake(model.wake) for model in problem.power.models)
    facts |= {measure.name: own for measure in problem.measures if (own := measure.facts())}
    return {subject: {name: fact for name, fact in own.items() if fact} for subject, own in facts.items()}


def in_short(facts: Facts) -> str:
    site, wind = facts["site"], facts["wind"]
    crs = "" if site["CRS"].startswith("none") else f" in {site['CRS']}"
    return (
        f"Site: {site['area']}{crs}, {site['buildable area']} buildable. "
        f"Wind: mean {wind['mean speed']}, prevailing from {wind['prevailing direction']}.\n"
        f"Turbine: {'; '.join(facts['turbine'].values())}."
    )


def _exclusion(exclusion: Exclusion) -> str:
    return f"setback {exclusion.setback:g} m {exclusion.name.partition(' ')[2]}".strip()


def _turbine(turbine: Turbine) -> str:
    rated = f"rated power {turbine.rated_kw:,.0f} kW" if turbine.rated_kw < math.inf else "no rated power"
    mode = f", mode {turbine.mode}" if turbine.mode else ""
    if turbine.modes:
        mode = f", modes {', '.join(one.mode for one in turbine.modes)}"
    return f"{rated}, diameter {turbine.diameter:g} m, hub height {turbine.hub_height:g} m{mode}"


def _wake(wake: WakeModel) -> str:
    return f"{wake.name} with k {wake.k:.4g}" if isinstance(wake, SpreadingWake) else wake.name


def turbines_that_fit(problem: Problem) -> int:
    """From below: rows are filled one after another, at the spacing or one diameter if that is more."""
    from scipy.spatial import KDTree

    matrix = problem.spacing.at_least(problem.farm.turbine.diameter).to_unit_circle()
    area = shapely.transform(shapely.from_wkb(problem.farm.site.buildable), lambda xy: xy @ matrix.T)
    west, south, east, north = area.bounds
    step = max(1 / CANDIDATES_PER_SPACING, math.sqrt((east - west) * (north - south) / MOST_CANDIDATES))
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(west, east, step), np.arange(south, north, step)))
    edge = shapely.get_coordinates(shapely.segmentize(area, step))
    places = np.vstack([np.column_stack([x, y])[shapely.intersects_xy(area, x, y)], edge])
    places = places[np.lexsort(places.round(6).T[::-1])]
    tree, is_free, count = KDTree(places), np.ones(len(places), bool), 0
    for neighbour in problem.farm.existing @ matrix.T:
        is_free[tree.query_ball_point(neighbour, 1 - 1e-9)] = False
    for index, place in enumerate(places):
        if is_free[index]:
            is_free[tree.query_ball_point(place, 1 - 1e-9)] = False
            count += 1
    return count
