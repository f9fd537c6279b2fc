"""Maps in a zip archive, in whichever of its folders they lie."""

import contextlib
import io
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath

from wflo_mpi.errors import InputError, note
from wflo_mpi.formats.limits import MOST_FILE_BYTES
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.formats.text import read_bytes

TABLE_ENDINGS = (".csv", ".xlsx")  # they count only where there is no map, beside which they are notes


@contextlib.contextmanager
def opened_zip(data: bytes, path: str | Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, UnicodeDecodeError) as error:
        kind = "KMZ" if Path(path).suffix.lower() == ".kmz" else "zip"
        raise InputError(f"{path}: not a valid {kind} archive ({error})") from error


def members(archive: zipfile.ZipFile, endings: Collection[str]) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """Those with one of these endings, without the shadow files that macOS adds."""
    named = {PurePosixPath(entry.filename.replace("\\", "/")): entry for entry in archive.infolist()}
    return {
        name: entry
        for name, entry in named.items()
        if name.suffix.lower() in endings and not entry.is_dir() and not name.name.startswith("._")
    }


@contextlib.contextmanager
def unpacked_map(
    path: str | Path, layer: str | None, endings: Collection[str], companions: Collection[str]
) -> Iterator[tuple[Path, str | None]]:
    """The one map, or that which `layer` names, as a file; and the layer that remains to choose in it."""
    with tempfile.TemporaryDirectory() as folder:
        with opened_zip(read_bytes(path), path) as archive:
            maps = list(members(archive, endings) or members(archive, TABLE_ENDINGS))
            chosen, layer = _chosen(maps, layer, path, archive)
            parts = {
                name.suffix.lower(): entry
                for name, entry in members(archive, [chosen.suffix.lower(), *companions]).items()
                if str(name.with_suffix("")).casefold() == str(chosen.with_suffix("")).casefold()
            }
            if sum(entry.file_size for entry in parts.values()) > MOST_FILE_BYTES:
                raise InputError(f"{path}: {chosen} is over {MOST_FILE_BYTES >> 20} MB; clip it to the site")
            for ending, entry in parts.items():
                Path(folder, chosen.stem + ending).write_bytes(archive.read(entry))
        note(path, member=chosen)
        try:
            yield Path(folder, chosen.stem + chosen.suffix.lower()), layer
        except InputError as error:
            raise InputError(str(error).replace(folder, str(path))) from error


def _chosen(
    maps: list[PurePosixPath], layer: str | None, path: str | Path, archive: zipfile.ZipFile
) -> tuple[PurePosixPath, str | None]:
    if not maps:
        raise InputError(f"{path}: holds no map that wflo-mpi reads, but {listed(archive.namelist())}")
    named = [name for name in maps if layer in (name.stem, name.name, str(name), str(name.with_suffix("")))]
    if len(named) == 1:
        return named[0], None
    if len(maps) == 1:
        return maps[0], layer
    stems = [name.stem for name in maps]
    names = stems if len(set(stems)) == len(stems) else list(map(str, maps))
    given = "not given" if layer is None else repr(layer)
    raise InputError(f"{path}: layer is {given}; it must be one of the file's layers: {listed(names)}")
