"""Opening any raster file. GDAL reads GeoTIFF, Esri ASCII and Surfer grids."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.errors import InputError, require
from wflo_mpi.formats.limits import refusing
from wflo_mpi.formats.rasters.grid import Grid
from wflo_mpi.formats.rasters.netcdf import read_netcdf
from wflo_mpi.formats.text import first_bytes
from wflo_mpi.formats.windio.document import WINDIO_ENDINGS
from wflo_mpi.formats.windio.site import read_bathymetry

NETCDF_ENDINGS = (".nc", ".nc4", ".cdf", ".grd")
# Named, since some of GDAL's other formats can point to any file or address.
DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".asc": "AAIGrid"}
SURFER_DRIVERS = {b"DSAA": "GSAG", b"DSBB": "GSBG", b"DSRB": "GS7BG"}  # GMT's netCDF files end in .grd too


def open_raster(file: str, variable: str | None, band: int | None, usual: re.Pattern[str] | None) -> Grid:
    """`usual` fits the names under which files hold the quantity that is wanted."""
    path = Path(file)
    suffix = path.suffix.lower()
    driver = SURFER_DRIVERS.get(first_bytes(path, 4)) or DRIVERS.get(suffix)
    if variable is not None and (driver or suffix not in NETCDF_ENDINGS):
        raise InputError(f"{path}: variable chooses within a netCDF file; remove it")
    if driver:
        return _read_with_gdal(path, driver, band)
    if band is not None:
        raise InputError(f"{path}: band chooses within a GeoTIFF; remove it")
    if suffix in NETCDF_ENDINGS:
        return read_netcdf(path, variable, usual)
    if suffix in WINDIO_ENDINGS:
        return read_bathymetry(path)
    raise InputError(
        f"{path}: {suffix or 'a name with no ending'} is not a raster format that is read; those are netCDF "
        "(.nc), GeoTIFF (.tif), Esri ASCII (.asc), Surfer (.grd) and a windIO site's bathymetry (.yaml)"
    )


@contextlib.contextmanager
def _opened(path: Path, driver: str) -> Iterator[Any]:
    rasterio = require("rasterio", "rasters", f"Reading {path.name}")
    mask = f"{path.resolve().name.lower()}.msk"  # GDAL would open it with any of its drivers
    for beside in path.resolve().parent.iterdir():
        if beside.name.lower() == mask and b"\0" not in first_bytes(beside, 4):
            raise InputError(f"{beside}: this mask is no TIFF file; remove it")
    errors = rasterio.errors.RasterioError, rasterio.errors.CRSError, OSError, UnicodeError
    with (
        refusing(f"{path}: not a raster that can be read; it may be cut short or damaged", *errors),
        warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
        rasterio.open(path.resolve(), driver=driver) as dataset,
    ):
        yield dataset


def _read_with_gdal(path: Path, driver: str, chosen: int | None) -> Grid:
    band = chosen or 1
    with _opened(path, driver) as dataset:
        if (chosen is None and dataset.count > 1) or band > dataset.count:
            named = ", ".join(f"{i} ({name or 'no name'})" for i, name in enumerate(dataset.descriptions, 1))
            raise InputError(f"{path}: its bands are {named}; choose one with band")
        place = dataset.transform
        if place.is_identity or place.is_degenerate:
            raise InputError(f"{path}: a picture with no place on a map; export it with its georeference")
        x, y, turn = (
            np.arange(dataset.width) + 0.5,
            np.arange(dataset.height) + 0.5,
            np.reshape(place, (3, 3)),
        )
        if not (place.b or place.d):
            x, y, turn = place.c + place.a * x, place.f + place.e * y, np.eye(3)
        tags = {name.lower(): value for name, value in (dataset.tags() | dataset.tags(band)).items()}
        scale, offset = dataset.scales[band - 1], dataset.offsets[band - 1]
        crs = dataset.crs.to_string() if dataset.crs else None
        name = dataset.descriptions[band - 1] or tags.get("standard_name") or tags.get("long_name", "")
        unit = dataset.units[band - 1] or tags.get("units", "")
        is_coded = dataset.colorinterp[band - 1].name == "palette" or dataset.dtypes[band - 1] == "uint8"

    def read(rows: slice, columns: slice) -> Floats2:
        with _opened(path, driver) as dataset:
            window = (rows.indices(len(y))[:2], columns.indices(len(x))[:2])
            return (
                dataset.read(band, window=window, masked=True).astype(float).filled(np.nan) * scale + offset
            )

    classes = True if is_coded and scale == 1 and not unit else None
    return Grid(str(path), x, y, read, crs, name, unit, tags.get("positive", "").lower(), classes, turn)
