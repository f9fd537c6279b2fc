"""windIO's coordinates, areas and bathymetry, as a config's sources of geometry."""

from pathlib import Path
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.errors import InputError
from wflo_mpi.formats.limits import FARTHEST_COORDINATE
from wflo_mpi.formats.maps.crs import are_alike, check_site_crs, is_geographic
from wflo_mpi.formats.rasters.grid import Grid, grid_of_points
from wflo_mpi.formats.tables.units import METRES
from wflo_mpi.formats.windio.document import Node, field_unit, read_document

Source = dict[str, Any]


def site_section(site: Node, constraints: Node) -> dict[str, Any]:
    """Parcels, where they are given, are the parts of the site that may be built on."""
    boundary = constraints.child("parcels") if "parcels" in constraints else site.child("boundaries")
    zones = [(site, "exclusions"), (constraints, "exclusion_zones")]
    section = {
        "boundary": area_source(boundary),
        "exclusions": [area_source(node.child(key)) for node, key in zones if key in node],
    }
    if (depths := site.value("bathymetry", None)) is not None:  # as a file, so that no config holds the grid
        file = depths if isinstance(depths, Path) else Path(site.path).absolute()
        section["depth"] = {"file": str(file), "optional": True}
    return section


def area_source(area: Node) -> Source:
    if "circle" in area:
        circle = area.child("circle")
        centre, radius = circle.child("center"), circle.number("radius", units=METRES)
        shape = {"center": [centre.number("x"), centre.number("y")], "radius": radius}
        return {"circle": shape} | _crs([centre])
    polygons = area.children("polygons")
    return {"polygons": [xy_of(polygon).tolist() for polygon in polygons]} | _crs(polygons)


def points_source(nodes: list[Node]) -> Source:
    return {"points": [point for node in nodes for point in xy_of(node).tolist()]} | _crs(nodes)


def xy_of(coordinates: Node) -> Floats2:
    if isinstance(z := coordinates.data.get("z"), list) and not any(z):
        coordinates.value("z")  # other heights are named as unread
    units = () if "crs" in coordinates else (METRES, METRES)  # a system brings its own
    xy = coordinates.pairs("x", "y", *units)
    if (farthest := np.abs(xy).max()) > FARTHEST_COORDINATE:
        raise InputError(f"{coordinates.place('x')} or y is {farthest:g}; at most {FARTHEST_COORDINATE:g}")
    return xy


def _crs(nodes: list[Node]) -> dict[str, str]:
    given = dict.fromkeys(str(node.value("crs")) for node in nodes if "crs" in node)
    stated = [f"EPSG:{crs}" if crs.isdecimal() else crs for crs in given if crs]
    if not all(are_alike(stated[0], other) for other in stated):
        raise InputError(f"{nodes[0].place('crs')} and its siblings differ; they must share one system")
    return {"crs": stated[0]} if stated else {}


def share_crs(sources: list[Source]) -> str | None:
    """A projection that any source states holds for those that state none.

    It is returned, and taken off the sources, if it can be the site's own. Others, such as Web Mercator or
    one in feet, stay with the sources, which are then projected.
    """
    if not (giver := next((one for one in sources if "crs" in one and not is_geographic(one["crs"])), None)):
        return None
    corners = giver.get("points") or giver.get("polygons", [None])[0] or [giver["circle"]["center"]]
    crs = giver["crs"]
    try:
        check_site_crs(crs, np.median(corners, axis=0, keepdims=True))
    except InputError:
        for source in sources:
            source.setdefault("crs", crs)
        return None
    for source in (source for source in sources if source.get("crs") == crs):
        del source["crs"]
    return crs


def read_bathymetry(path: Path) -> Grid:
    """The points or the table in a system file, a site file or one of their own."""
    node = read_document(path).within("site", "bathymetry")
    coordinates = node.child("coordinates") if "coordinates" in node or "x" not in node else node
    depth, entry, place = node.quantity("depth"), node.value("depth"), node.place("depth")
    unit = field_unit(entry) or field_unit(node.data)
    stated: dict[str, Any] = {"crs": _crs([coordinates]).get("crs"), "name": "depth", "unit": unit}
    if depth.ndim != 2:
        xy = xy_of(coordinates)
        if depth.shape != (len(xy),):
            raise InputError(f"{place} has {depth.size} values for {len(xy)} points; they must pair up")
        return grid_of_points(str(path), xy, depth, **stated)
    x, y = coordinates.numbers("x"), coordinates.numbers("y")
    dims = entry.get("dims") if isinstance(entry, dict) else None
    table = depth.T if dims == ["x", "y"] else depth
    if dims not in (["x", "y"], ["y", "x"]) or table.shape != (len(y), len(x)):
        raise InputError(
            f"{place} is a table of the shape {depth.shape}, for {len(x)} x and {len(y)} y; state its "
            "order, as {data: ..., dims: [y, x]}"
        )
    return Grid(str(path), x, y, lambda rows, columns: table[rows, columns], **stated)
