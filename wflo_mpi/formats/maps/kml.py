"""KML and KMZ, as Google Earth saves them. Coordinates are always longitude and latitude.

GDAL's reader does not serve here: it takes a misspelt coordinate for 0, and drops a bare LinearRing.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import shapely

from wflo_mpi.errors import InputError
from wflo_mpi.formats.limits import MOST_MARKUP_BYTES, refusing
from wflo_mpi.formats.maps.features import WGS84, Features, features_of
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.formats.text import Archive, read_bytes
from wflo_mpi.formats.xml_file import parse_xml

NAMESPACE = "http://www.opengis.net/kml/2.2"
UNFILLED = "<Style><PolyStyle><fill>0</fill></PolyStyle></Style>"  # or a viewer paints over the turbines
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
    from xml.sax.saxutils import escape, quoteattr  # which imports urllib and ssl

    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<kml xmlns="{NAMESPACE}"><Document><name>Turbines</name>',
    ]
    for shape, record in zip(shapes, attributes, strict=True):
        # Viewers show a value as HTML once the XML is undone, so it is escaped for both.
        texts = {name: escape(escape(NOT_XML.sub("", str(value)))) for name, value in record.items()}
        head = f"<name>{texts.pop('name')}</name>" + UNFILLED * int(shapely.get_dimensions(shape) == 2)
        data = "".join(
            f"<Data name={quoteattr(name)}><value>{text}</value></Data>" for name, text in texts.items()
        )
        lines.append(f"<Placemark>{head}<ExtendedData>{data}</ExtendedData>{_element(shape)}</Placemark>")
    return "\n".join([*lines, "</Document></kml>\n"])


def _element(shape: shapely.Geometry) -> str:
    if isinstance(shape, shapely.geometry.base.BaseMultipartGeometry):
        return f"<MultiGeometry>{''.join(map(_element, shape.geoms))}</MultiGeometry>"
    if isinstance(shape, shapely.Polygon):
        holes = "".join(f"<innerBoundaryIs>{_element(ring)}</innerBoundaryIs>" for ring in shape.interiors)
        return f"<Polygon><outerBoundaryIs>{_element(shape.exterior)}</outerBoundaryIs>{holes}</Polygon>"
    places = " ".join(f"{lon!r},{lat!r}" for lon, lat in shapely.get_coordinates(shape).tolist())
    return f"<{shape.geom_type}><coordinates>{places}</coordinates></{shape.geom_type}>"


def _documents(path: str | Path) -> dict[str, bytes]:
    """By name. A KMZ file may have one for each layer."""
    if not (data := read_bytes(path, MOST_MARKUP_BYTES)).startswith(b"PK"):
        return {Path(path).name: data}
    archive = Archive(data, path)
    return archive.read(archive.ending_in(".kml"), MOST_MARKUP_BYTES)


def _geometry(parent: Element, place: str) -> shapely.Geometry | None:
    with refusing(
        f"{place}: not valid KML geometry:", ValueError, shapely.errors.ShapelyError, RecursionError
    ):
        shapes = list(_shapes(parent))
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
