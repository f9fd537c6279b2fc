"""A windIO wind energy system, as a config."""

import re
from pathlib import Path
from typing import Any

import shapely

from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.maps.crs import is_geographic
from wflo_mpi.formats.maps.features import Features, features_of
from wflo_mpi.formats.tables.units import DEGREES, METRES
from wflo_mpi.formats.windio import farms as plant
from wflo_mpi.formats.windio.analysis import wake_section
from wflo_mpi.formats.windio.document import OWN_KEY, Node, read_document, unsettled
from wflo_mpi.formats.windio.farms import PLAIN_TYPE, Group
from wflo_mpi.formats.windio.resource import wind_section
from wflo_mpi.formats.windio.site import area_source, share_crs, site_section

WHOLE = ("turbulence", "min_spacing", "cubic")  # an export's own settings that replace, not amend
USUAL_HUB = 100.0  # m: chooses among a resource's heights where the file states no turbine


def read_system(path: str | Path) -> dict[str, Any]:
    """A farm's first layout gives the turbine count and the start. Further layouts are its neighbours."""
    system = read_document(path)
    farms, site = system.children("wind_farm"), system.child("site")
    own = farms[0].optional(OWN_KEY)
    constraints = system.optional("optimisation").optional("constraints")
    config: dict[str, Any] = {"site": site_section(site, constraints.optional("area_constraints"))}
    boundary = config["site"]["boundary"]
    new, existing = plant.new_and_existing(farms, boundary)
    on_site = [group for group in existing if not own.data and plant.homes(group, boundary)]
    config["layout"] = {"start": plant.positions(new)} | _spacing(constraints)
    if existing:
        config["site"]["existing"] = plant.positions(existing)
    if zones := plant.zones_of(new, boundary):
        config["site"]["zones"] = zones
    else:
        config["layout"]["turbines"] = len(config["layout"]["start"]["points"])
    hub_height = _add_types(config, new, existing)
    _add_cables(config, [group.farm for group in new], "zones" in own.optional("site"))
    resource = site.child("energy_resource").child("wind_resource")
    config["wind"] = wind = wind_section(resource, hub_height)
    analysis = system.optional("attributes").optional("analysis")
    is_case_study = bool(re.search(r"(IEA|Task)\W*37", str(system.data.get("name")), re.IGNORECASE))
    config["wake"] = wake_section(analysis, wind.get("turbulence"), is_case_study, bool(own.data))
    if is_case_study and config["wake"]["model"] == "iea37" and "states" in wind:
        wind["directions"] = len(wind["states"]["direction"])  # the benchmark knows no others
    _share_crs(config, resource)
    if on_site:
        config["site"]["existing"] = unsettled(
            f"{on_site[0].layout.place('coordinates')} lies on the site, so it may be another design or "
            "turbines that stand there; give those that stand in site.existing, or set that to null"
        )
    _restore_own_settings(config, own)
    system.warn_of_unread()
    counts = [sum(len(group.rows) for group in groups) for groups in (new, existing)]
    note(path, format="a windIO system", farms=len(new), turbines=counts[0], existing=counts[1] or None)
    return config


def read_layout_features(path: str | Path) -> Features:
    """The first layout of each farm in a system file or a wind farm file, with its names and types."""
    document = read_document(path)
    farms = document.children("wind_farm") if "wind_farm" in document else [document]
    has_site = "site" in document and len(farms) > 1
    boundary = area_source(document.child("site").child("boundaries")) if has_site else None
    new, others = plant.new_and_existing(farms, boundary)
    if others and OWN_KEY not in farms[0]:
        warn(f"{path}: only each farm's first layout on the site is read, and not {others[0].layout.key}")
    source, records = plant.positions(new), plant.turbine_records(new)
    return features_of(str(path), shapely.points(source["points"]), records, source.get("crs"))


def _add_types(config: dict[str, Any], new: list[Group], existing: list[Group]) -> float:
    """Returns the hub height of the first new turbine. A config may give the turbine that the file lacks."""
    sections, of_new, of_existing = plant.type_sections(new, existing)
    hub_height: float = (sections[of_new[0]] or {}).get("hub_height", USUAL_HUB)
    if plain := sections.pop(PLAIN_TYPE, None):
        config["turbine"] = plain
    if sections:
        config["turbine_types"] = sections
        if existing:
            config["site"]["existing"]["type"] = of_existing
    if set(of_new) != {PLAIN_TYPE}:
        config["layout"]["start"]["type"], config["layout"]["types"] = of_new, list(dict.fromkeys(of_new))
    return hub_height


def _add_cables(config: dict[str, Any], farms: list[Node], has_own_zones: bool) -> None:
    """The section may lack types or substations, for an extending config to give."""
    substations = plant.substations_of(farms)
    are_served = has_own_zones or any("substation" in zone for zone in config["site"].get("zones", []))
    if types := plant.cable_types(farms):
        config["cables"] = {"types": types}
    if substations["points"] and not are_served:
        config.setdefault("cables", {})["substations"] = substations


def _share_crs(config: dict[str, Any], resource: Node) -> None:
    site, zones = config["site"], config["site"].get("zones", [])
    sources = [site["boundary"], config["layout"]["start"], site.get("existing"), *site["exclusions"], *zones]
    sources += [config.get("cables", {}).get("substations"), *(zone.get("substation") for zone in zones)]
    if crs := share_crs([source for source in sources if source]):
        site["crs"] = crs
    elif "grid" in config["wind"] and (crs := site["boundary"].get("crs")) and not is_geographic(crs):
        raise InputError(
            f"{resource.place('x')} and y are taken to be in {crs[:60]}, which does not have true metres at "
            "the site; give the whole system in a local projection, such as its UTM zone"
        )


def _spacing(constraints: Node) -> dict[str, Any]:
    if "minimum_spacing" not in constraints:
        return {}
    spacing = constraints.child("minimum_spacing")
    if "radius" in spacing:
        return {"min_spacing": spacing.number("radius", units=METRES)}
    along, across = (spacing.number(axis, units=METRES) for axis in ("major_axis", "minor_axis"))
    direction = spacing.number("orientation", units=DEGREES) % 360 if "orientation" in spacing else None
    return {"min_spacing": {"along": along, "across": across, "direction": direction}}


def _restore_own_settings(config: dict[str, Any], own: Node) -> None:
    """Where windIO's keys hold an approximation for other programs, the exact form takes its place."""
    if "speed_edges" in own and (states := config["wind"].pop("states", None)):
        del states["speed"]
        config["wind"]["histogram"] = states | {"speed_edges": own.value("speed_edges")}
    config["wake"] = own.value("wake", config["wake"])
    for name in ("wind", "site", "layout", "turbine", "turbine_types", "cables"):
        if name in own:
            _update(config.setdefault(name, {}), own.child(name))


def _update(section: dict[str, Any], own: Node) -> None:
    for name in own.data:
        if isinstance(section.get(name), dict) and isinstance(own.data[name], dict) and name not in WHOLE:
            _update(section[name], own.child(name))
        else:
            section[name] = own.value(name)
    if "cubic" in own:
        section.pop("curve", None)
