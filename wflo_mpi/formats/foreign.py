"""Naming the formats that are not read, with the list of those that are."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from wflo_mpi.errors import InputError
from wflo_mpi.formats.tables.reading import NoTable
from wflo_mpi.formats.text import ForeignFormat, ending

TABLES = "a table (CSV or other text, .xlsx, gzipped or zipped)"
NAMES = {
    ending: name
    for endings, name in {
        ".epw": "an EnergyPlus weather file",
        ".tm2": "a TMY2 weather file",
        ".rld .rwd": "an NRG logger's raw file",
        ".ndf": "a Nomad logger's raw file",
        ".rtd .zph": "a lidar's raw file",
        ".windog": "a Windographer document",
        ".tws": "a WindSim time series",
        ".owc .omwc .gwc .rwc .wwh": "a WAsP document",
        ".grb .grb2 .grib .grib2": "a GRIB file",
        ".bts .wnd": "a turbulence box",
        ".pow": "a WAsP power curve of the old kind",
        ".trb .trbx": "a WindFarmer turbine",
        ".owtg": "an Openwind turbine",
        ".optireq .wpobjects .w36p .w40p": "a windPRO document",
        ".json": "a JSON file",
        ".xml": "an XML file",
        ".html .htm": "a web page",
        ".tif .tiff": "a raster",
        ".pkl .pickle .npy .npz .feather": "a Python data file",
        ".doc .docx": "a Word document",
    }.items()
    for ending in endings.split()
}


@contextlib.contextmanager
def naming_formats(path: str | Path, formats: str) -> Iterator[None]:
    """Around the reading of a file as a table. `formats` is a sentence that lists what can be read."""
    try:
        yield
    except InputError as error:
        if ending(path) in NAMES and Path(path).is_file():
            raise InputError(
                f"{path}: this is {NAMES[ending(path)]}, a format that is not read. {formats}"
            ) from error
        if isinstance(error, NoTable | ForeignFormat):
            raise InputError(f"{error}. {formats}") from error
        raise
