"""Reading a file's bytes and text, whatever saved it, and naming the formats that are not read."""

import codecs
import contextlib
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath

from wflo_mpi.errors import InputError, warn
from wflo_mpi.formats.limits import MOST_FILE_BYTES, refusing

CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp850", "mac_roman", "cp932", "cp949", "gb18030"]
WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
TABLES = "a table (CSV or other text, .xlsx, gzipped or zipped)"
ZIP_MARK = b"PK\x03\x04"
BINARY_FORMATS = {  # by their first bytes
    (ZIP_MARK,): ("a workbook or a zip archive", "unpack it, or save it as text"),
    (b"\xd0\xcf\x11\xe0",): ("an old (.xls) or locked workbook", "save it as .xlsx or CSV"),
    (b"\x89HDF", b"CDF\x01", b"CDF\x02"): ("a binary netCDF or HDF5 file", "netCDF must end in .nc"),
    (b"GRIB",): ("a GRIB file", "download the data as netCDF or CSV"),
    (b"%PDF",): ("a PDF document", "copy its table into a CSV file"),
    (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!"): ("an archive other than zip or gzip", "unpack it"),
}
OTHER_FORMATS = {  # by their endings
    ".epw": "an EnergyPlus weather file",
    ".tm2": "a TMY2 weather file",
    ".rld .rwd .ndf .rtd .zph": "a logger's or lidar's raw file",
    ".windog": "a Windographer document",
    ".owc .omwc .gwc .rwc .wwh .pow": "a WAsP document",
    ".trb .trbx": "a WindFarmer turbine",
    ".owtg": "an Openwind turbine",
    ".optireq .wpobjects .w36p .w40p": "a windPRO document",
    ".json": "a JSON file",
    ".xml .html .htm": "an XML file or a web page",
    ".tif .tiff .nc": "a raster or a netCDF file",
    ".dwg .dxf": "an AutoCAD drawing",
    ".dgn .fgb .gdb .gml .gpx .map .mif .osm .pbf .parquet .topojson .qgz": "another GIS format",
}


class NoTable(InputError):
    """A file that holds no table of the kind that is wanted."""


def foreign_format(path: str | Path, name: str, remedy: str) -> NoTable:
    return NoTable(f"{path}: this is {name}, which is not read here; {remedy}")


@contextlib.contextmanager
def naming_formats(path: str | Path, formats: str) -> Iterator[None]:
    """Around the reading of a file as a table. `formats` is a sentence that lists what can be read."""
    for endings, name in OTHER_FORMATS.items():
        if ending(path) in endings.split():
            raise InputError(f"{path}: this is {name}, a format that is not read. {formats}")
    try:
        yield
    except NoTable as error:
        raise InputError(f"{error}. {formats}") from error


def ending(path: str | Path) -> str:
    """The ending that tells a file's format, in lower case and without .gz."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def first_bytes(path: str | Path, count: int) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(count)
    except UnicodeEncodeError:
        raise InputError(f"{path}: the locale cannot spell this name; set PYTHONUTF8=1") from None
    except (FileNotFoundError, ValueError):  # the latter for a NUL in the name
        raise InputError(f"{path}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; give a file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error


def read_bytes(path: str | Path, limit: int = MOST_FILE_BYTES) -> bytes:
    """The file's bytes, unpacked if it is gzipped."""
    size = os.path.getsize(path) if os.path.isfile(path) else 0  # a pipe has none
    require_at_most(size, limit, path)
    if (data := first_bytes(path, size or limit + 1)).startswith(b"\x1f\x8b"):
        damaged = f"{path}: this gzip file is damaged or cut short; fetch it again"
        with refusing(damaged, gzip.BadGzipFile, EOFError, zlib.error):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
    require_at_most(len(data), limit, path)
    return data


def require_at_most(size: int, limit: int, path: str | Path) -> None:
    if size > limit:
        raise InputError(f"{path}: the file is too large; the limit is {limit >> 20} MB, unpacked")


class Archive:
    """A zip archive's files, but for the shadows that macOS adds."""

    def __init__(self, data: bytes, path: str | Path) -> None:
        self._path = path
        with self.refusing_damage():
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        named = {PurePosixPath(one.filename.replace("\\", "/")): one for one in self._zip.infolist()}
        self.files = {n: one for n, one in named.items() if not (one.is_dir() or n.name.startswith("._"))}

    def ending_in(self, *endings: str) -> list[PurePosixPath]:
        return [name for name in self.files if name.suffix.lower() in endings]

    def read(self, names: Collection[PurePosixPath], limit: int = MOST_FILE_BYTES) -> dict[str, bytes]:
        require_at_most(sum(self.files[name].file_size for name in names), limit, self._path)
        with self.refusing_damage():
            return {str(name): self._zip.read(self.files[name]) for name in names}

    def refusing_damage(self) -> contextlib.AbstractContextManager[None]:
        """Neither zipfile nor openpyxl has one class of error for a damaged file."""
        return refusing(
            f"{self._path}: this workbook or archive is damaged or locked; save it again", Exception
        )


def unzipped(data: bytes, path: str | Path, limit: int = MOST_FILE_BYTES) -> bytes:
    """The one file in a zip archive. Other data stays as it is."""
    if not data.startswith(ZIP_MARK):
        return data
    if len((archive := Archive(data, path)).files) != 1:
        raise InputError(f"{path}: an archive of {len(archive.files)} files; unpack it, and give one")
    return archive.read(archive.files, limit).popitem()[1]


def read_text(path: str | Path, limit: int = MOST_FILE_BYTES, encoding: str | None = None) -> str:
    """The file's text, with \\n line ends."""
    return decode(read_bytes(path, limit), path, encoding)


def decode(data: bytes, path: str | Path, encoding: str | None = None) -> str:
    for marks, (name, remedy) in BINARY_FORMATS.items():
        if data.startswith(marks):
            raise foreign_format(path, name, remedy)
    try:
        text = data.decode(encoding) if encoding else _detected(data, path)
    except LookupError:
        raise InputError(f"{path}: the encoding {encoding!r} is unknown; give one such as cp1252") from None
    except UnicodeError as error:
        raise InputError(f"{path}: not valid {encoding or 'Unicode'} text; save it as UTF-8") from error
    text = text.rstrip("\0\x1a").replace("\ufeff", "")  # padding, DOS's end of file, and byte-order marks
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: holds a NUL character, as after a power cut; remove it")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _detected(data: bytes, path: str | Path) -> str:
    has_mark = data.startswith((codecs.BOM_LE, codecs.BOM_BE))
    if not (is_wide := has_mark or data[:200].rstrip(b"\0").count(0) > len(data[:200]) / 20):
        with contextlib.suppress(UnicodeDecodeError):
            return data.decode()
    from charset_normalizer import from_bytes

    if is_wide:
        if wide := from_bytes(data[:4096], cp_isolation=WIDE_ENCODINGS, threshold=1).best():
            return data.decode(wide.encoding)
        raise foreign_format(path, "a binary file", "export it as text")
    # Rows of numbers would drown the few words that tell the code page.
    lines = [line for line in data.removeprefix(b"\xef\xbb\xbf").splitlines() if not line.isascii()]
    matches = list(from_bytes(b"\n".join(lines[:10_000]), cp_isolation=CODE_PAGES))
    best = min(
        matches, key=lambda match: (match.chaos, "cp1252" not in match.could_be_from_charset), default=None
    )
    encoding = "cp1252" if best is None or "cp1252" in best.could_be_from_charset else best.encoding
    words = re.findall(r"[^\s,;]*[^\0-\x7f][^\s,;]*", lines[0][:1000].decode(encoding, "replace"))
    warn(
        f"{path}: not UTF-8, so it was read as {encoding}, which gives {' '.join(words)[:40]!r}. If that is "
        "misspelt, save the file as UTF-8 or, for a table, set encoding beside its file"
    )
    return data.removeprefix(b"\xef\xbb\xbf").decode(encoding, "replace")
