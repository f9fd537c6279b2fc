"""GeoJSON (RFC 7946), and the older form that names its coordinate system."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import shapely
from shapely.errors import ShapelyError
from shapely.geometry import mapping, shape

from wflo_mpi.errors import InputError
from wflo_mpi.formats.limits import LIBRARY_ERRORS, refusing
from wflo_mpi.formats.maps.crs import looks_like_degrees
from wflo_mpi.formats.maps.features import WGS84, Features, features_of
from wflo_mpi.formats.text import read_text


def read_geojson(path: str | Path, encoding: str | None = None) -> Features:
    with refusing(f"{path}: not valid JSON:", ValueError, RecursionError):
        document = json.loads(read_text(path, encoding=encoding))
    if not isinstance(document, dict) or "type" not in document:
        raise InputError(f"{path}: not GeoJSON; it must be a FeatureCollection, a Feature or a geometry")
    entries = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(entries, list):
        raise InputError(f"{path}: the FeatureCollection has no list of features")
    read = [_feature(entry, f"{path}, feature {number}") for number, entry in enumerate(entries, 1)]
    geometry = [geometry for geometry, _ in read]
    crs = _stated_crs(document, path)
    # The standard demands degrees, but many programs write a site's metres all the same.
    if crs is None and geometry and looks_like_degrees(shapely.get_coordinates(geometry)):
        crs = WGS84
    return features_of(str(path), geometry, [attributes for _, attributes in read], crs)


def geojson_text(shapes: Sequence[shapely.Geometry], attributes: Sequence[Mapping[str, Any]]) -> str:
    """A collection of shapes in longitude and latitude, one on each line."""
    features = [
        {"type": "Feature", "geometry": mapping(shapely.orient_polygons(each)), "properties": record}
        for each, record in zip(shapes, attributes, strict=True)
    ]
    lines = ",\n".join(json.dumps(feature, allow_nan=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'


def _feature(entry: Any, place: str) -> tuple[shapely.Geometry | None, dict[str, Any]]:
    with refusing(f"{place}: not a valid GeoJSON feature:", ShapelyError, *LIBRARY_ERRORS):
        geometry = entry.get("geometry") if entry["type"] == "Feature" else entry
        attributes = {"id": entry["id"]} if "id" in entry else {}
        return shape(geometry) if geometry else None, attributes | dict(entry.get("properties") or {})


def _stated_crs(document: dict[str, Any], path: str | Path) -> str | None:
    match document.get("crs"):
        case None:
            return None
        case str(name) | {"properties": {"name": str(name)}}:
            return name
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
    raise InputError(f"{path}: its crs member names no system; remove it, and give crs in the config")
