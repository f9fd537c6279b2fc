"""The lines of a table's file: those of a text, or of each sheet of an .xlsx workbook."""

import datetime
import io
import warnings
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from wflo_mpi.errors import InputError, require
from wflo_mpi.formats.limits import MOST_FILE_BYTES, MOST_TABLE_COLUMNS
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.formats.text import ForeignFormat, decode, read_bytes

ZIP_MARK = b"PK\x03\x04"


def read_sheets(path: str | Path, encoding: str | None) -> dict[str, list[str]]:
    """The lines of each sheet, by its name. A text is one sheet with no name."""
    data = read_bytes(path)
    if data.startswith(ZIP_MARK):
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
                names = [member.filename for member in members]
                if sum(member.file_size for member in members) > MOST_FILE_BYTES:
                    raise InputError(f"{path}: unpacks to over the limit of {MOST_FILE_BYTES // 2**20} MB")
                if "xl/workbook.xml" in names:
                    return _workbook(data, path)
                if "content.xml" in names or "xl/workbook.bin" in names:
                    raise ForeignFormat(path, "an .ods or .xlsb workbook", "save it as .xlsx or CSV")
                if len(members) != 1:
                    raise InputError(f"{path}: an archive of {listed(names)}; unpack it, and give one table")
                data = archive.read(members[0])
        except (zipfile.BadZipFile, RuntimeError, zlib.error, EOFError, OSError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"{path}: this workbook or archive is damaged or locked; save it again"
            ) from error
    return {"": decode(data, path, encoding=encoding).split("\n")}


def _workbook(data: bytes, path: str | Path) -> dict[str, list[str]]:
    openpyxl = require("openpyxl", "all", f"{path}: a workbook")
    sheets = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not read
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some writers state them wrongly
                sheets[sheet.title] = [line_of(map(_shown, row[:MOST_TABLE_COLUMNS])) for row in sheet.rows]
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise InputError(f"{path}: this workbook is damaged; open it and save it again") from error
    return sheets


def _shown(cell: Any) -> Any:
    if isinstance(cell.value, int | float) and "%" in (cell.number_format or "").replace('"%"', ""):
        return f"{100 * cell.value:.15g}%"
    return cell.value


def line_of(values: Iterable[Any]) -> str:
    """Typed values as a line of a table, with tabs between them."""
    cells = list(map(_text, values))
    # A CSV file opened with the wrong delimiter has each of its lines in one cell.
    return "\t".join(cells if len(cells) == 1 else (cell.replace('"', "'") for cell in cells))


def _text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 might be 1,234
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return "" if value is None else " ".join(str(value).split())
