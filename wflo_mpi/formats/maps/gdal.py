"""Shapefiles and GeoPackages, through pyogrio."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from wflo_mpi.errors import InputError, require
from wflo_mpi.formats.limits import MOST_FILE_BYTES, require_few
from wflo_mpi.formats.maps.features import Features, features_of
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.formats.text import decode, ending, first_bytes

# GDAL goes by a file's content, and some of its other formats can point to any file or address.
MARKS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3\0"}


def chosen_layer(path: str | Path, layer: str | None, names: list[str]) -> str:
    if layer not in names and (layer is not None or len(names) != 1):
        given = "not given" if layer is None else repr(layer)
        raise InputError(f"{path}: layer is {given}; it must be one of the file's layers: {listed(names)}")
    return names[0] if layer is None else layer


def read_gdal(path: str | Path, layer: str | None = None, encoding: str | None = None) -> Features:
    pyogrio = require("pyogrio", "gis", f"Reading {Path(path).name}")
    if not first_bytes(path, 16).startswith(MARKS[ending(path)]):
        raise InputError(f"{path}: cannot be read as a map, since it is not of the format that its name says")
    require_few(os.path.getsize(path) >> 20, MOST_FILE_BYTES >> 20, "MB", path)
    try:
        names = [name for name, kind in pyogrio.list_layers(os.path.abspath(path)) if kind is not None]
        layer = chosen_layer(path, layer, names)
        meta, _, wkb, fields = pyogrio.raw.read(os.path.abspath(path), layer, encoding, force_2d=True)
        geometry = shapely.from_wkb(wkb, on_invalid="fix")
    except (RuntimeError, UnicodeDecodeError, LookupError, shapely.errors.ShapelyError) as error:
        reason = str(error).partition("; It might help")[0].partition(" Set SHAPE_RESTORE_SHX")[0]
        needs = "; a Shapefile needs its .shx and .dbf beside it" * (ending(path) == ".shp")
        raise InputError(f"{path}: cannot be read as a map ({reason}){needs}") from error
    rows = zip(*(field.tolist() for field in fields), strict=True)
    # A GeoPackage has placeholder systems for data that has none.
    crs = None if "undefined" in (meta["crs"] or "").lower()[:40] else meta["crs"]
    features = features_of(
        str(path), geometry, [dict(zip(meta["fields"], row, strict=True)) for row in rows], crs
    )
    if encoding or meta["encoding"].upper() != "ISO-8859-1":  # which stands in for a missing .cpg
        return features
    texts = [text for name, column in features.attributes.items() for text in (name, *column)]
    mended = decode("\x1e\n".join(["", *texts, "."]).encode("latin-1"), path).split("\x1e\n")[1:-1]
    columns = np.array(mended, object).reshape(-1, len(features) + 1)
    return replace(features, attributes={column[0]: column[1:] for column in columns})
