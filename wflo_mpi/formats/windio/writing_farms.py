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
from wflo_mpi.formats.windio.farms import PLAIN_TYPE
from wflo_mpi.formats.windio.writing_site import coordinates_of

SAMPLED_SPEEDS = np.arange(401) / 10  # for a power law that windIO has no form for


@dataclass(frozen=True, eq=False)
class Design:
    """A layout, and what follows from it."""

    xy: Floats2
    kinds: Ints
    shared_substations: Floats2  # as the config places them; a network has its own
    zones: list[str] | None = None  # each turbine's
    network: Network | None = None


def farms_of(farm: Farm, design: Design, name: str) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """One farm for each zone, unless cables may cross between zones. Then the settings that windIO lacks."""
    site, network = farm.site, design.network
    turbines, own = _types(farm)
    zones, members = site.zones, np.array(design.zones or [])
    shared = design.shared_substations.tolist()
    apart = all(zone.substation for zone in zones) if network else not shared
    groups: list[tuple[str, Ints, list[Any]]]
    if len(zones) > 1 and apart and set(members) == {zone.name for zone in zones}:
        groups = [
            (zone.name, np.flatnonzero(members == zone.name), [zone.substation] * bool(zone.substation))
            for zone in zones
        ]
    else:
        stated = [zone.substation for zone in zones if zone.substation] + shared
        groups = [(name, np.arange(len(design.xy)), network.substations.tolist() if network else stated)]
    farms = []
    for label, chosen, substations in groups:
        layout = _layout(farm, design.xy[chosen], design.kinds[chosen])
        if len(groups) > 1:
            layout["turbine_identifiers"] = [f"T{index + 1}" for index in chosen]
        farms.append({"name": label, "layouts": [layout], **turbines})
        if substations:
            farms[-1]["electrical_substations"] = [
                {"electrical_substation": {"coordinates": coordinates_of(np.array([place]), site.crs)}}
                for place in substations
            ]
        if farm.cables:
            edges = _edges(network, chosen, has_one_substation=len(groups) > 1) if network else []
            farms[-1]["electrical_collection_array"] = {"edges": edges, "cables": _cable_table(farm.cables)}
    if len(farm.existing):
        farms[0]["layouts"].append(_layout(farm, farm.existing, farm.existing_kinds))
    return farms, own | (_own_cables(farm, farm.cables, network) if farm.cables else {})


def _layout(farm: Farm, xy: Floats2, kinds: Ints) -> dict[str, Any]:
    typed = {"turbine_types": kinds.tolist()} if farm.type_names else {}
    return {"coordinates": coordinates_of(xy, farm.site.crs)} | typed


def _edges(network: Network, chosen: Ints, has_one_substation: bool) -> list[list[int]]:
    """[from, to, cable type]. Turbines count from 0 within their farm, and substations from -1 downwards."""
    place = {turbine: index for index, turbine in enumerate(chosen.tolist())}
    ends = [
        place[end] if end >= 0 else -1 if has_one_substation else end
        for end in network.parent[chosen].tolist()
    ]
    return [list(edge) for edge in zip(place.values(), ends, network.kind[chosen].tolist(), strict=True)]


def _cable_table(cables: CableSystem) -> dict[str, Any]:
    """windIO needs a cross section, so one that is not known is 0."""
    return {
        "cable_type": list(range(len(cables.types))),
        "cross_section": [kind.cross_section_mm2 or 0 for kind in cables.types],
        "capacity": [kind.turbines for kind in cables.types],
        "cost": [kind.price_per_m for kind in cables.types],
    }


def _own_cables(farm: Farm, cables: CableSystem, network: Network | None) -> dict[str, Any]:
    """An edge is straight, so a cable that bends has its whole path here, under its turbine's name."""
    settings: dict[str, Any] = {"max_feeders": cables.max_feeders} if cables.max_feeders else {}
    of_zones = sum(zone.substation is not None for zone in farm.site.zones)
    shared = network.substations[of_zones:] if network else cables.substations
    if cables.free and not network:
        settings["substations"] = "free"
    elif farm.site.zones and len(shared):
        settings["substations"] = shared.tolist()
    paths = enumerate(network.paths if network else (), 1)
    return {
        "cables": settings,
        "cable_names": [kind.name for kind in cables.types],
        "cable_paths": {f"T{number}": path.tolist() for number, path in paths if len(path) > 2},
    }


def _types(farm: Farm) -> tuple[dict[str, Any], dict[str, Any]]:
    described, extras = zip(*map(_turbine, farm.types), strict=True)
    if not farm.type_names:
        return {"turbines": described[0]}, {"turbine": extras[0]}
    named = {name: extra for name, extra in zip(farm.type_names, extras, strict=True) if extra}
    return {"turbine_types": dict(enumerate(described))}, {
        "type_names": dict(enumerate(farm.type_names)),
        "layout": {"types": list(farm.type_names[: farm.choices])},
        "turbine": named.pop(PLAIN_TYPE, None),
        "turbine_types": named,
    }


def _turbine(turbine: Turbine) -> tuple[dict[str, Any], dict[str, Any]]:
    thrust = turbine.thrust
    if not isinstance(thrust, Curve):
        thrust = Curve(np.array([0.0, FASTEST_WIND]), np.full(2, thrust))
    performance, own = _power(turbine)
    described = {
        "name": turbine.name,
        "hub_height": turbine.hub_height,
        "rotor_diameter": turbine.diameter,
        "performance": performance | _curve("Ct", thrust, 1.0),
    }
    stated = {"sound_power_dba": turbine.sound_power_dba, "price": turbine.price}
    return described, own | {key: value for key, value in stated.items() if value is not None}


def _power(turbine: Turbine) -> tuple[dict[str, Any], dict[str, Any]]:
    law = turbine.power
    if not isinstance(law, CubicPower):
        return _curve("power", law, 1000.0), {}
    if law.origin == law.cut_in and law.cut_out < math.inf:
        speeds = {
            "cutin_wind_speed": law.cut_in,
            "rated_wind_speed": law.rated_speed,
            "cutout_wind_speed": law.cut_out,
        }
        return {"rated_power": round(1000 * turbine.rated_kw, 7)} | speeds, {}
    speed = SAMPLED_SPEEDS[(law.cut_in <= SAMPLED_SPEEDS) & (law.cut_out >= SAMPLED_SPEEDS)]
    sampled = Curve(speed, law.coefficient * (np.minimum(speed, law.rated_speed) - law.origin) ** 3)
    size = {"rated_kw": turbine.rated_kw} if law.origin else {"coefficient": law.coefficient}
    exact = size | {"cut_in": law.cut_in, "rated_speed": law.rated_speed, "cut_out": law.cut_out}
    return _curve("power", sampled, 1000.0), {
        "cubic": {key: value for key, value in exact.items() if value < math.inf}
    }


def _curve(quantity: str, curve: Curve, factor: float) -> dict[str, Any]:
    points = {
        f"{quantity}_wind_speeds": curve.speed.tolist(),
        f"{quantity}_values": (factor * curve.value).tolist(),
    }
    return {f"{quantity}_curve": points}
