"""Writing a farm and its layout as a windIO wind energy system."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from wflo_mpi.errors import require, warn
from wflo_mpi.farm.contours import forbidden_by
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.raster import DEPTH
from wflo_mpi.farm.shapes import boundary_shape, forbidden_area, within_setback, without_holes
from wflo_mpi.farm.site import Circle, Site
from wflo_mpi.farm.wind import BinnedSectors, ResourceGrid, StateTable, has_exact_directions
from wflo_mpi.formats.windio.analysis import WAKE_SPEED, alike_in_both_orders
from wflo_mpi.formats.windio.document import OWN_KEY, field_data
from wflo_mpi.formats.windio.resource import DIRECTION, SPEED
from wflo_mpi.formats.windio.writing_farms import Design, coordinates_of, farms_of
from wflo_mpi.formats.yaml_file import dump_yaml

MOST_INLINE_VALUES = 100_000  # in one field of the resource; windIO parses YAML slowly
MOST_DEPTHS = 200_000

Keys = dict[str, Any]


def write_system(path: Path, farm: Farm, design: Design, analysis: Keys, spacing: Keys, own: Keys) -> None:
    """`own` holds the settings for which windIO has no words."""
    name = f"Layout of {len(design.xy)} turbines"
    resource, own_resource = _resource(farm, design.speeds)
    turbulence, own_turbulence = _add_turbulence(resource, farm)
    if pair := analysis["wind_deficit_model"].get("wake_expansion_coefficient"):
        alike = alike_in_both_orders(pair["k_a"], pair["k_b"], turbulence)
        pair |= {"k_a": alike, "k_b": alike, "free_stream_ti": "turbulence_model" not in analysis}
    site, own_site = _site(farm.site)
    farms, own_farms = farms_of(farm, design, name)
    farms[0][OWN_KEY] = own = _merged(own, own_resource, own_turbulence, {"site": own_site}, own_farms)
    side_file = path.with_suffix(".wind.nc")
    is_large = any(np.size(field_data(field)) > MOST_INLINE_VALUES for field in resource.values())
    if is_large:
        own["wind"] |= {"shear": resource.pop("shear")["alpha"]} if "shear" in resource else {}
        require("windIO", "windio", "Writing a large wind resource").dict_to_netcdf(resource, side_file)
    energy = {"name": name, "wind_resource": [] if is_large else resource}
    system = {
        "name": name,
        "site": {"name": name, **site, "energy_resource": energy},
        "wind_farm": farms if len(farms) > 1 else farms[0],
        "attributes": {"analysis": analysis},
        "optimisation": {"constraints": {"minimum_spacing": spacing}},
    }
    include = f"\n    wind_resource: !include {json.dumps(side_file.name, ensure_ascii=False)}\n"
    text = dump_yaml(system).replace("\n    wind_resource: []\n", include)
    if depths := _bathymetry(farm.site):  # JSON is YAML too, and far quicker to write
        text = text.replace("\nsite:\n", f"\nsite:\n  bathymetry: {json.dumps(depths)}\n", 1)
    path.write_text(text, encoding="utf-8")


def _merged(*settings: Mapping[str, Any]) -> Keys:
    merged: Keys = {}
    for name, value in (item for each in settings for item in each.items() if item[1]):
        merged[name] = merged[name] | value if name in merged else value
    return merged


def _resource(farm: Farm, speeds: list[float]) -> tuple[Keys, Keys]:
    wind, first = farm.wind, farm.turbine
    resource: Keys = {DIRECTION: wind.direction.tolist()} | ({SPEED: speeds} if speeds else {})
    own: Keys = {"wind": {"directions": len(wind.direction)}} if has_exact_directions(wind) else {}
    if isinstance(wind, StateTable):
        resource[SPEED] = wind.speed.tolist()
    elif isinstance(wind, BinnedSectors):
        own["speed_edges"] = wind.speed_edges.tolist()
        resource[SPEED] = ((wind.speed_edges[:-1] + wind.speed_edges[1:]) / 2).tolist()
    if isinstance(wind, StateTable | BinnedSectors):
        resource["probability"] = {"data": wind.probability.tolist(), "dims": [DIRECTION, SPEED]}
    else:
        nodes = {"x": wind.x.tolist(), "y": wind.y.tolist()} if isinstance(wind, ResourceGrid) else {}
        fields = {"sector_probability": wind.frequency, "weibull_a": wind.scale, "weibull_k": wind.shape}
        for key, data in fields.items():
            resource[key] = {"data": data.tolist(), "dims": [*nodes, DIRECTION]}
        resource |= nodes
    height = first.hub_height
    other = max(farm.types, key=lambda each: abs(each.hub_height - height))
    if other.hub_height != height:  # the shear gives each hub its speed
        alpha = round(math.log(other.speed_up / first.speed_up) / math.log(other.hub_height / height), 12)
        height = round(height / first.speed_up ** (1 / alpha), 9) if alpha else height
        resource["shear"] = {"alpha": alpha, "h_ref": height}
    return resource | {"reference_height": height}, own


def _add_turbulence(resource: Keys, farm: Farm) -> tuple[Keys | None, Keys]:
    """On the resource's own axes. Returns that table, and the exact one."""
    if (stated := farm.turbulence) is None:
        return None, {}
    apart = np.abs((np.reshape(resource[DIRECTION], (-1, 1)) - stated.direction + 180) % 360 - 180)
    speeds = resource.get(SPEED, [WAKE_SPEED])
    rows = np.array([np.interp(speeds, stated.speed, row) for row in stated.intensity])
    given = {"direction": stated.direction.tolist(), "speed": stated.speed.tolist()}
    axes = {name: axis for name, axis in given.items() if len(axis) > 1}
    written = {name: resource[f"wind_{name}"] for name in axes if f"wind_{name}" in resource}
    data = rows[apart.argmin(axis=1)][tuple(slice(None) if name in written else 0 for name in given)].tolist()
    resource["turbulence_intensity"] = {"data": data, "dims": [f"wind_{name}" for name in written]}
    exact = axes | {"intensity": stated.intensity.squeeze().tolist()}
    return written | {"intensity": data}, {"wind": {"turbulence": exact}} if axes else {}


def _site(site: Site) -> tuple[Keys, Keys]:
    """windIO has neither setbacks, holes nor limits on a raster, so all become plain excluded polygons."""
    area = boundary_shape(site.boundary)
    outline = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(area))))
    forbidden = [outline.difference(within_setback(site.boundary, site.setback) if site.setback else area)]
    forbidden += [forbidden_by(raster) & outline.envelope for raster in site.rasters]
    blocking: list[shapely.Geometry] = []
    for each in site.exclusions:
        shape = forbidden_area(shapely.get_parts(shapely.from_wkb(each.geometry)), each.setback, area)
        (blocking if each.blocks_cables else forbidden).append(shape)
    passable, walls = (
        _rings([piece for shape in shapes for piece in without_holes(shape) if piece.intersects(area)])
        for shapes in (forbidden, blocking)
    )
    zones = [without_holes(shapely.from_wkb(zone.geometry)) for zone in site.zones]
    pieces = [piece for zone in zones for piece in zone]
    # Zones that make up the whole site are its polygons, as in IEA Wind's reference plant.
    are_whole = pieces and shapely.union_all(pieces).symmetric_difference(outline).area < 1e-9 * outline.area
    described = {"boundaries": _polygons(_rings(pieces if are_whole else shapely.get_parts(outline)), site)}
    if isinstance(circle := site.boundary, Circle):
        centre = {"x": circle.x, "y": circle.y} | ({"crs": site.crs} if site.crs else {})
        described["boundaries"] = {"circle": {"center": centre, "radius": circle.radius}}
    if passable or walls:
        described["exclusions"] = _polygons(passable + walls, site)
    apart = [{"polygons": passable}] * bool(passable) + [{"polygons": walls, "blocks_cables": True}]
    own_zones = [
        {"name": zone.name, "polygons": _rings(polygons), "turbines": zone.count}
        | ({"substation": list(zone.substation)} if zone.substation else {})
        for zone, polygons in zip(site.zones, zones, strict=True)
    ]
    return described, _merged({"exclusions": apart if walls else None, "zones": own_zones})


def _polygons(rings: list[Any], site: Site) -> Keys:
    return {"polygons": [coordinates_of(ring, site.crs) for ring in rings]}


def _rings(polygons: Any) -> list[list[list[float]]]:
    return [shapely.get_coordinates(each.exterior)[:-1].tolist() for each in polygons]


def _bathymetry(site: Site) -> Keys | None:
    """The nodes that have data, on the site and just around it."""
    if (depth := next((raster for raster in site.rasters if raster.key == DEPTH), None)) is None:
        return None
    area, cell = boundary_shape(site.boundary), math.hypot(depth.width, depth.height)
    if (stride := math.ceil(math.sqrt(area.area / (depth.width * depth.height) / MOST_DEPTHS))) > 1:
        warn(f"the bathymetry is too fine for YAML, so it is written every {stride * depth.width:.3g} m")
    thinned = np.s_[::stride, ::stride]
    x, y = (axis[thinned] for axis in np.meshgrid(depth.x, depth.y))
    kept = depth.known[thinned] & shapely.intersects_xy(area.buffer(1.1 * stride * cell), x, y)
    coordinates = coordinates_of(np.column_stack([x[kept], y[kept]]), site.crs)
    return {"coordinates": coordinates, "depth": depth.values[thinned][kept].tolist()}
