"""KML and KMZ, as Google Earth saves them. Coordinates are always longitude and latitude.

GDAL's reader does not serve here: it takes a misspelt coordinate for 0, and drops a bare LinearRing.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import shapely

from wflo_mpi.errors import InputError
from wflo_mpi.formats.limits import MOST_MARKUP_BYTES
from wflo_mpi.formats.maps.features import WGS84, Features, features_of
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.formats.text import Archive, read_bytes
from wflo_mpi.formats.xml_file import parse_xml

NAMESPACE = "http://www.opengis.net/kml/2.2"
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read_kml(path: str | Path, layer: str | None = None) -> Features:
    """The placemarks of the whole file, or of the folders named `layer`."""
    documents = _documents(path)
    roots = [parse_xml(data, path) for data in documents.values()]
    if layer is not None:
        folders = [one for root in roots for one in root.iter() if one.tag in ("Folder", "Document")]
        names = [folder.findtext("name", "").strip() for folder in folders]
        if not (roots := [folder for folder, name in zip(folders, names, strict=True) if name == layer]):
            raise InputError(f"{path}: layer is {layer!r}, but the folders are {listed(names)}")
    for link in (link for root in roots for link in root.iter("NetworkLink")):
        if (address := link.findtext(".//href", "").strip()).removeprefix("./") not in documents or layer:
            raise InputError(
                f"{path}: a NetworkLink to {address[:80]!r} is not followed. Save the linked features in the "
                "file itself, or choose a folder without it with layer"
            )
    placemarks = list(dict.fromkeys(mark for root in roots for mark in root.iter("Placemark")))
    geometry = [_geometry(mark, f"{path}, feature {number}") for number, mark in enumerate(placemarks, 1)]
    return features_of(str(path), geometry, [_attributes(mark) for mark in placemarks], WGS84)


def kml_text(shapes: Sequence[shapely.Geometry], attributes: Sequence[Mapping[str, Any]]) -> str:
    """A placemark for each shape in longitude and latitude, labelled with its attribute `name`."""
    root = Element("kml", xmlns=NAMESPACE)
    document = SubElement(root, "Document")
    SubElement(document, "name").text = "Turbines"
    for shape, record in zip(shapes, attributes, strict=True):
        placemark = SubElement(document, "Placemark")
        SubElement(placemark, "name").text = _as_text(record["name"])
        if shapely.get_dimensions(shape) == 2:  # a viewer would paint it over the turbines
            SubElement(SubElement(SubElement(placemark, "Style"), "PolyStyle"), "fill").text = "0"
        data = SubElement(placemark, "ExtendedData")
        for name, value in record.items():
            if name != "name":
                SubElement(SubElement(data, "Data", name=name), "value").text = _as_text(value)
        _add_shape(placemark, shape)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _add_shape(parent: Element, shape: shapely.Geometry) -> None:
    if len(parts := shapely.get_parts(shape)) > 1:
        parent = SubElement(parent, "MultiGeometry")
    for part in parts:
        element = SubElement(parent, part.geom_type)
        if isinstance(part, shapely.Polygon):
            for index, ring in enumerate(shapely.get_rings(part)):
                side = SubElement(element, "innerBoundaryIs" if index else "outerBoundaryIs")
                _add_coordinates(SubElement(side, "LinearRing"), ring)
        else:
            _add_coordinates(element, part)


def _add_coordinates(element: Element, shape: shapely.Geometry) -> None:
    places = shapely.get_coordinates(shape).tolist()
    SubElement(element, "coordinates").text = " ".join(f"{lon!r},{lat!r}" for lon, lat in places)


def _as_text(value: Any) -> str:
    """Viewers show a value as HTML once the XML is undone, so it is escaped for both."""
    from xml.sax.saxutils import escape  # which imports urllib and ssl

    return escape(NOT_XML.sub("", str(value)))


def _documents(path: str | Path) -> dict[str, bytes]:
    """By name. A KMZ file may have one for each layer."""
    if not (data := read_bytes(path, MOST_MARKUP_BYTES)).startswith(b"PK"):
        return {Path(path).name: data}
    archive = Archive(data, path)
    return archive.read(archive.ending_in(".kml"), MOST_MARKUP_BYTES)


def _geometry(placemark: Element, place: str) -> shapely.Geometry | None:
    try:
        shapes = list(_shapes(placemark))
    except (ValueError, shapely.errors.ShapelyError, RecursionError) as error:
        raise InputError(f"{place}: not valid KML geometry ({str(error).strip()})") from error
    return shapely.GeometryCollection(shapes) if len(shapes) > 1 else next(iter(shapes), None)


def _shapes(parent: Element) -> Iterator[shapely.Geometry]:
    for element in parent:
        if element.tag == "MultiGeometry":
            yield from _shapes(element)
        elif element.tag == "Point":
            yield shapely.Point(_coordinates(element))
        elif element.tag in ("LineString", "LinearRing"):
            yield shapely.LineString(_coordinates(element))
        elif element.tag == "Polygon":
            holes = [_coordinates(ring) for ring in element.findall("innerBoundaryIs/LinearRing")]
            yield shapely.Polygon(_coordinates(element.find("outerBoundaryIs/LinearRing")), holes)


def _coordinates(element: Element | None) -> list[tuple[float, float]]:
    text = "" if element is None else element.findtext("coordinates", "")
    positions = [position.split(",") for position in re.sub(r"\s*,\s*", ",", text).split()]
    if not positions or not all(len(position) in (2, 3) for position in positions):
        raise ValueError(f"the coordinates {text.strip()[:40]!r} are not longitude,latitude[,height]")
    return [(float(position[0]), float(position[1])) for position in positions]


def _attributes(placemark: Element) -> dict[str, Any]:
    from xml.sax.saxutils import unescape

    own = {tag: placemark.findtext(tag) for tag in ("name", "description") if placemark.findtext(tag)}
    untyped = {data.get("name", ""): data.findtext("value") for data in placemark.iter("Data")}
    typed = {data.get("name", ""): data.text for data in placemark.iter("SimpleData")}
    return {name: text and unescape(text) for name, text in (own | untyped | typed).items()}
