"""A layout with its turbines, substations and cables, as windIO's `wind_farm`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.farm.cables import CableSystem, Network
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.turbine import CubicPower, Curve, Turbine
from wflo_mpi.formats.limits import FASTEST_WIND
from wflo_mpi.formats.turbines.data import STANDARD_DENSITY
from wflo_mpi.formats.windio.farms import PLAIN_TYPE

USUAL_CUT_OUT = 20.0  # m/s: a curve that ends sooner looks cut short
SAMPLED_SPEEDS = np.arange(401) / 10  # for a power law, since foxes and WIFA read only tables


@dataclass(frozen=True, eq=False)
class Design:
    """A layout, and what follows from it."""

    xy: Floats2
    kinds: Ints
    names: list[str]
    speeds: list[float]  # for a Weibull resource to list, if any
    shared_substations: Floats2  # as the config places them; a network has its own
    zones: list[str] | None = None  # each turbine's
    network: Network | None = None


def coordinates_of(points: Any, crs: str | None) -> dict[str, Any]:
    return dict(zip("xy", np.transpose(points).tolist(), strict=True)) | ({"crs": crs} if crs else {})


def farms_of(farm: Farm, design: Design, name: str) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """One farm for each zone, unless cables may cross between zones. Then the settings that windIO lacks.

    Existing turbines end the first farm's layout, since WIFA passes over any further layout.
    """
    site, network, count = farm.site, design.network, len(design.xy)
    turbines, own = _types(farm)
    members, shared = np.array(design.zones or []), design.shared_substations.tolist()
    apart = all(zone.substation for zone in site.zones) if network else not shared
    groups: list[tuple[str, Ints, list[Any]]] = [
        (zone.name, np.flatnonzero(members == zone.name), [zone.substation] * bool(zone.substation))
        for zone in site.zones
    ]
    if len(groups) < 2 or not apart or set(members) != {zone.name for zone in site.zones}:
        stated = [zone.substation for zone in site.zones if zone.substation] + shared
        groups = [(name, np.arange(count), network.substations.tolist() if network else stated)]
    xy, kinds = np.vstack([design.xy, farm.existing]), np.append(design.kinds, farm.existing_kinds)
    names = design.names + [f"existing {number}" for number in range(1, len(farm.existing) + 1)]
    farms: list[dict[str, Any]] = []
    for label, chosen, substations in groups:
        rows = chosen if farms else np.append(chosen, np.arange(count, len(xy)))
        layout: dict[str, Any] = {"coordinates": coordinates_of(xy[rows], site.crs)}
        layout |= {"turbine_identifiers": [names[row] for row in rows]}
        layout |= {"turbine_types": kinds[rows].tolist()} if farm.type_names else {}
        farms.append({"name": label, "layouts": [layout], **turbines})
        if substations:
            farms[-1]["electrical_substations"] = [
                {"electrical_substation": {"coordinates": coordinates_of([place], site.crs)}}
                for place in substations
            ]
        if farm.cables:
            edges = _edges(network, chosen, has_one_substation=len(groups) > 1) if network else []
            farms[-1]["electrical_collection_array"] = {"edges": edges, "cables": _cable_table(farm.cables)}
    own |= _own_cables(farm, farm.cables, design) if farm.cables else {}
    return farms, own | {"existing_turbines": len(farm.existing)}


def _edges(network: Network, chosen: Ints, has_one_substation: bool) -> list[list[int]]:
    """[from, to, cable type]. Turbines count from 0 within their farm, and substations from -1 downwards."""
    place = {turbine: index for index, turbine in enumerate(chosen.tolist())}
    ends = [place.get(end, -1 if has_one_substation else end) for end in network.parent[chosen].tolist()]
    return [list(edge) for edge in zip(place.values(), ends, network.kind[chosen].tolist(), strict=True)]


def _cable_table(cables: CableSystem) -> dict[str, Any]:
    """windIO needs a cross section, so one that is not known is 0."""
    return {
        "cable_type": list(range(len(cables.types))),
        "cross_section": [kind.cross_section_mm2 or 0 for kind in cables.types],
        "capacity": [kind.turbines for kind in cables.types],
        "cost": [kind.price_per_m for kind in cables.types],
    }


def _own_cables(farm: Farm, cables: CableSystem, design: Design) -> dict[str, Any]:
    """An edge is straight, so a cable that bends has its whole path here, under its turbine's name."""
    network = design.network
    settings: dict[str, Any] = {"max_feeders": cables.max_feeders} if cables.max_feeders else {}
    of_zones = sum(zone.substation is not None for zone in farm.site.zones)
    shared = network.substations[of_zones:] if network else cables.substations
    if cables.free and not network:
        settings["substations"] = "free"
    elif farm.site.zones and len(shared):
        settings["substations"] = shared.tolist()
    paths = zip(design.names, network.paths if network else (), strict=False)
    bent = {name: path.tolist() for name, path in paths if len(path) > 2}
    return {"cables": settings, "cable_names": [kind.name for kind in cables.types], "cable_paths": bent}


def _types(farm: Farm) -> tuple[dict[str, Any], dict[str, Any]]:
    described, extras = zip(*map(_turbine, farm.types), strict=True)
    if not farm.type_names:
        return {"turbines": described[0]}, {"turbine": extras[0]}
    named = {name: extra for name, extra in zip(farm.type_names, extras, strict=True) if extra}
    if len({each["name"] for each in described}) < len(described):  # foxes tells types apart by name
        for each, name in zip(described, farm.type_names, strict=True):
            each["name"] = name
    return {"turbine_types": dict(enumerate(described))}, {
        "type_names": dict(enumerate(farm.type_names)),
        "layout": {"types": list(farm.type_names[: farm.choices])},
        "turbine": named.pop(PLAIN_TYPE, None),
        "turbine_types": named,
    }


def _turbine(turbine: Turbine) -> tuple[dict[str, Any], dict[str, Any]]:
    """The curves are those that hold at the site. The price is no part of an export."""
    power, thrust = turbine.power, turbine.thrust
    own: dict[str, Any] = {"sound_power_dba": turbine.sound_power_dba}
    if turbine.spectrum_dba:
        own = {"spectrum": {"levels": list(turbine.spectrum_dba), "weighting": "A"}}
    if turbine.air_density != STANDARD_DENSITY:  # so that nothing corrects them again
        own |= dict.fromkeys(("air_density", "reference_density"), turbine.air_density)
    if not isinstance(thrust, Curve):
        thrust = Curve(np.array([0.0, FASTEST_WIND]), np.full(2, thrust))
    if isinstance(law := power, CubicPower):
        exact = {"rated_kw": turbine.rated_kw} if law.origin else {"coefficient": law.coefficient}
        exact |= {"cut_in": law.cut_in, "rated_speed": law.rated_speed, "cut_out": law.cut_out}
        own["cubic"] = {key: value for key, value in exact.items() if value < math.inf}
        speed = np.unique(np.append(SAMPLED_SPEEDS, min(law.rated_speed, 40)).clip(law.cut_in, law.cut_out))
        power = Curve(speed, law.coefficient * (np.minimum(speed, law.rated_speed) - law.origin) ** 3)
    elif law.speed[-1] < USUAL_CUT_OUT and law.value[-1] > 0:
        own["cut_out"] = law.speed.item(-1)
    assert isinstance(power, Curve)
    performance = _curve("power", power, 1000.0) | _curve("Ct", thrust, 1.0)
    sizes = {"name": turbine.name, "hub_height": turbine.hub_height, "rotor_diameter": turbine.diameter}
    return sizes | {"performance": performance}, {key: own[key] for key in own if own[key] is not None}


def _curve(name: str, curve: Curve, factor: float) -> dict[str, Any]:
    speeds, values = curve.speed.tolist(), (factor * curve.value).tolist()
    return {f"{name}_curve": {f"{name}_wind_speeds": speeds, f"{name}_values": values}}
