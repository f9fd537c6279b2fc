"""Shapefiles and GeoPackages, through pyogrio."""

import os
from pathlib import Path
from typing import Any

import shapely

from wflo_mpi.errors import InputError, require, warn
from wflo_mpi.formats.limits import MOST_FILE_BYTES
from wflo_mpi.formats.maps.features import Features, features_of
from wflo_mpi.formats.tables.column_names import listed


def first_bytes(path: str | Path, count: int) -> bytes:
    if not os.path.isfile(path):
        raise InputError(
            f"{path}: {'this is a folder; give a file' if os.path.isdir(path) else 'no such file'}"
        )
    try:
        with open(path, "rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error


def read_gdal(path: str | Path, layer: str | None = None, encoding: str | None = None) -> Features:
    pyogrio = require("pyogrio", "gis", f"Reading {Path(path).name}")
    if not os.path.isfile(path):
        raise InputError(f"{path}: no such file")
    if os.path.getsize(path) > MOST_FILE_BYTES:
        raise InputError(f"{path}: the limit is {MOST_FILE_BYTES >> 20} MB; clip the map to the site first")
    try:
        meta, _, wkb, fields = pyogrio.raw.read(
            path, _chosen_layer(pyogrio, path, layer), encoding, force_2d=True
        )
        geometry = shapely.from_wkb(wkb, on_invalid="fix")
    except (RuntimeError, UnicodeDecodeError, LookupError, shapely.errors.ShapelyError) as error:
        reason = str(error).partition("; It might help")[0].partition(" Set SHAPE_RESTORE_SHX")[0]
        needs = "; a Shapefile needs its .shx and .dbf beside it" * (Path(path).suffix.lower() == ".shp")
        raise InputError(f"{path}: cannot be read as a map ({reason}){needs}") from error
    rows = zip(*(field.tolist() for field in fields), strict=True)
    attributes = [dict(zip(meta["fields"], row, strict=True)) for row in rows]
    texts = (value for record in attributes for value in record.values() if isinstance(value, str))
    if not encoding and meta["encoding"].upper() != "UTF-8" and not all(text.isascii() for text in texts):
        warn(f"{path}: no .cpg file states its encoding, so it is read as {meta['encoding']}; give encoding")
    # A GeoPackage has placeholder systems for data that has none.
    crs = None if "undefined" in (meta["crs"] or "").lower()[:40] else meta["crs"]
    return features_of(str(path), geometry, attributes, crs)


def _chosen_layer(pyogrio: Any, path: str | Path, layer: str | None) -> str:
    names = [name for name, geometry_type in pyogrio.list_layers(path) if geometry_type is not None]
    if layer is None and len(names) == 1:
        return names[0]
    if layer not in names:
        given = "not given" if layer is None else repr(layer)
        raise InputError(f"{path}: layer is {given}; it must be one of the file's layers: {listed(names)}")
    return str(layer)
