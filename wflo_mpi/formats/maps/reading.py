"""Reading the features of any map file, by its name's ending."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapely

from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.limits import FARTHEST_COORDINATE
from wflo_mpi.formats.maps.features import Features
from wflo_mpi.formats.maps.gdal import chosen_layer, read_gdal
from wflo_mpi.formats.maps.geojson import read_geojson
from wflo_mpi.formats.maps.kml import read_kml
from wflo_mpi.formats.maps.point_table import COORDINATES, Reading, read_point_table
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.formats.tables.reading import Dialect
from wflo_mpi.formats.text import Archive, ending, naming_formats, read_bytes
from wflo_mpi.formats.windio.document import WINDIO_ENDINGS
from wflo_mpi.formats.windio.system import read_layout_features

MAP_ENDINGS = (".shp", ".gpkg", ".kml", ".kmz", ".geojson", ".json")
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
FORMATS = "It reads GeoJSON, Shapefiles, GeoPackages, KML, KMZ, windIO and tables of points, also zipped"


def read_features(
    path: str | Path,
    layer: str | None = None,
    where: Mapping[str, Any] | None = None,
    reading: Reading | None = None,
) -> Features:
    """At least one feature, in the file's own coordinates. An unknown ending is read as a table of points."""
    reading = reading or Reading()
    features = replace(_read(path, layer, reading), key=reading.key, chosen=reading.columns)
    if not len(features):
        raise InputError(f"{path}: the file holds no features")
    count, features = len(features), features.where(where or {})
    if where:
        note(path, **{f"{reading.key}.where": f"keeps {len(features):,} of {count:,} features"})
    blank = shapely.is_missing(features.geometry) | shapely.is_empty(features.geometry)
    if blank.all():
        raise InputError(f"{path}: none of the {len(features)} features has a point, a line or a polygon")
    if blank.any():
        warn(f"{features.place(blank.argmax())}: has no geometry; {blank.sum()} such are left out")
    features = features.subset(~blank)
    xy, owner = shapely.get_coordinates(features.geometry, return_index=True)
    if len(wrong := np.flatnonzero(~(np.abs(xy) <= FARTHEST_COORDINATE).all(axis=1))):
        raise InputError(
            f"{features.place(owner[wrong[0]])}: has a point at {xy[wrong[0]].tolist()}; "
            f"coordinates must be numbers within ±{FARTHEST_COORDINATE:g}"
        )
    return features


def _read(path: str | Path, layer: str | None, reading: Reading) -> Features:
    suffix, encoding = ending(path), reading.dialect.encoding
    if suffix in SHAPEFILE_PARTS:
        raise InputError(f"{path}: this is one part of a Shapefile; give {Path(path).stem}.shp")
    if suffix == ".zip":
        return _read_zipped(path, layer, reading)
    if layer is not None and suffix not in (".shp", ".gpkg", ".kml", ".kmz", ".xlsx", ".xlsm"):
        raise InputError(f"{path}: layer is {layer!r}, but this format has no layers; choose with where")
    if suffix not in (*MAP_ENDINGS, *WINDIO_ENDINGS):
        with naming_formats(path, FORMATS):
            return read_point_table(path, layer, reading)
    if reading.dialect != Dialect(encoding) or any(one.name in reading.columns for one in COORDINATES):
        raise InputError(
            f"{path}: {reading.key} says how to read a table's cells, but a map has no such column"
        )
    if suffix in (".geojson", ".json"):
        return read_geojson(path, encoding)
    if suffix == ".shp":
        return read_gdal(path, layer, encoding)
    if encoding:
        warn(f"{path}: this format states its own encoding, so {reading.key}.encoding has no effect")
    if suffix in WINDIO_ENDINGS:
        return read_layout_features(path)
    return read_gdal(path, layer) if suffix == ".gpkg" else read_kml(path, layer)


def _read_zipped(path: str | Path, layer: str | None, reading: Reading) -> Features:
    """The one map in any of its folders, or that which `layer` names. Beside a map, a table is a note."""
    archive = Archive(read_bytes(path), path)
    if not (maps := archive.ending_in(*MAP_ENDINGS) or archive.ending_in(".csv", ".xlsx")):
        raise InputError(f"{path}: holds no map that is read, but {listed(list(map(str, archive.files)))}")
    named = [one for one in maps if layer in (one.stem, one.name, str(one), str(one.with_suffix("")))]
    if len(named) == 1 or len(maps) == 1:
        chosen, layer = (named[0], None) if named else (maps[0], layer)
    else:
        stems = [one.stem for one in maps]
        names = stems if len(set(stems)) == len(stems) else list(map(str, maps))
        chosen = PurePosixPath(chosen_layer(path, layer, names))
    note(path, member=chosen)
    kept = {str(chosen.with_suffix(end)).casefold() for end in (chosen.suffix, *SHAPEFILE_PARTS)}
    with tempfile.TemporaryDirectory() as folder:
        for name, data in archive.read([one for one in archive.files if str(one).casefold() in kept]).items():
            Path(folder, chosen.stem + ending(name)).write_bytes(data)
        try:
            return replace(
                _read(Path(folder, chosen.stem + ending(str(chosen))), layer, reading), source=str(path)
            )
        except InputError as error:
            raise InputError(str(error).replace(folder, str(path))) from error
