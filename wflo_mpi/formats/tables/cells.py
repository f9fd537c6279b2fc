"""From a file to the cells of its table: archives, workbooks, and rows parsed by pandas."""

import csv
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.errors import InputError
from wflo_mpi.formats.limits import MOST_FILE_BYTES, MOST_TABLE_COLUMNS
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.formats.tables.numbers import is_number
from wflo_mpi.formats.text import ForeignFormat, decode, read_bytes

SPACED_CELL = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?')  # a unit stays with its header
# A row that goes on over several lines, since a quoted cell holds a line break.
FOLDED = re.compile(
    r'^(?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+(?<![^\n\t;,| ])"[^"\n]*+\n(?:[^"]|"")*+"(?![^\n\t;,| ])'
    r'(?:[^"\n]|"[^"]*+")*+',
    re.MULTILINE,
)
GAPS = ["", "NaN", "NAN", "nan", "NA", "N/A", "n/a", "null", "-"]
LONG_TABLE = 50_000  # rows


@dataclass(frozen=True, eq=False)
class Cells(Mapping[int, NDArray]):
    """The text of each column, by its index. That of numbers is made only on demand, which takes time."""

    parsed: list[NDArray | None]  # numbers, dates or text; None for a mixture
    text: Callable[[int], NDArray]
    rows: NDArray | None = None  # those that are kept

    def __getitem__(self, index: int) -> NDArray:
        return self._kept(self.text(index))

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self)))

    def __len__(self) -> int:
        return len(self.parsed)

    def typed(self, index: int) -> NDArray:
        return self[index] if (parsed := self.parsed[index]) is None else self._kept(parsed)

    def subset(self, rows: NDArray) -> "Cells":
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def _kept(self, column: NDArray) -> NDArray:
        return column if self.rows is None else column[self.rows]


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in SPACED_CELL.findall(line[:100_000])]
    cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells] or [""]


def parse_cells(
    text: str,
    lines: NDArray,
    first: list[list[str]],
    width: int,
    delimiter: str,
    decimal: str | None,
    path: str | Path,
) -> Cells:
    """The rows in `text`, which stood on these `lines` under `width` headers. `first` is a sample."""
    import pandas as pd

    count = max(width, *map(len, first)) + 1
    data = (delimiter.join("x" * count) + "\n" + text).encode()
    advice = "A decimal comma needs semicolons or tabs between the values; or set delimiter or header_row"

    def parse(**options: Any) -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):  # of columns that mix numbers and text
                frame = pd.read_csv(
                    io.BytesIO(data), sep=r"\s+" if delimiter == " " else delimiter, skipinitialspace=True,
                    header=0, names=range(count), keep_default_na=False, skip_blank_lines=False, **options,
                )  # fmt: skip
        except pd.errors.ParserError as error:
            if long := re.search(r"in line (\d+), saw (\d+)", str(error)):
                place = f"{path}, line {lines[int(long[1]) - 2]}"
                raise InputError(f"{place}: {long[2]} values under {width} headers. {advice}") from error
            frame = ()
        if len(frame) != len(lines):
            odd = next(
                (n for n, line in zip(lines, text.split("\n"), strict=False) if line.count('"') % 2), lines[0]
            )
            raise InputError(
                f"{path}: the cell that opens on line {odd} never ends; close its quotation mark"
            )
        return frame

    numeric = [
        i for i in range(count) if i >= width or any(is_number(c) for row in first for c in row[i : i + 1])
    ]
    frame = parse(
        dtype={index: object for index in range(count) if index not in numeric},
        na_values={index: GAPS if index < width - (delimiter == " ") else [""] for index in numeric},
        decimal=decimal or ("." if delimiter in ", " else "\a"),  # in doubt, only whole numbers are taken
        float_precision="round_trip" if len(lines) < LONG_TABLE else None,
    )
    filled = frame.iloc[:, width - 1 :].notna().to_numpy()
    for row in np.flatnonzero(filled[:, 1:].any(axis=1))[:1]:
        found = width + np.flatnonzero(filled[row])[-1]
        raise InputError(f"{path}, line {lines[row]}: {found} values under {width} headers. {advice}")
    for row in (
        np.flatnonzero(~filled[:, 0] | (frame[width - 1] == "").to_numpy())[:1] if delimiter == " " else ()
    ):
        raise InputError(
            f"{path}, line {lines[row]}: fewer values than the {width} headers, and spaces do not show "
            "which is missing; fill the gap, or set delimiter or header_row"
        )
    parsed = [
        frame[i].to_numpy() if i not in numeric or frame[i].dtype.kind in "if" else None for i in range(width)
    ]
    as_text = functools.cache(lambda columns: parse(dtype=object, na_filter=False, usecols=columns))

    def text_of(index: int) -> NDArray:
        if index not in numeric and (column := parsed[index]) is not None:
            return column
        return as_text(None if len(lines) < LONG_TABLE else (index,))[index].to_numpy()

    return Cells(parsed, text_of)


def read_sheets(path: str | Path, encoding: str | None) -> dict[str, str]:
    """The text of each sheet, by its name, with each row on one line. A text file is a sheet with no name."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
            names = [name for name in archive.namelist() if name[-1] != "/" and "__MACOSX" not in name]
            if sum(member.file_size for member in archive.infolist()) > MOST_FILE_BYTES:
                raise InputError(f"{path}: unpacks to over the limit of {MOST_FILE_BYTES // 2**20} MB")
            if "xl/workbook.xml" in names:
                return _workbook(data)
            if "content.xml" in names or "xl/workbook.bin" in names:
                raise ForeignFormat(path, "an .ods or .xlsb workbook", "save it as .xlsx or CSV")
            if len(names) != 1:
                raise InputError(f"{path}: an archive of {listed(names)}; unpack it, and give one table")
            data = archive.read(names[0])
        except InputError:
            raise
        except Exception as error:  # neither library has one class for a damaged file
            raise InputError(
                f"{path}: this workbook or archive is damaged or locked; save it again"
            ) from error
    text = decode(data, path, encoding)
    if '"' in text:  # blank lines make up for the breaks, so that the lines below keep their numbers
        text = FOLDED.sub(lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text)
    return {"": text}


def _workbook(data: bytes) -> dict[str, str]:
    """Through openpyxl itself, since pandas drops the format that makes 0.07 the 7 of a column in %."""
    import openpyxl

    sheets = {}
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not read
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly
            rows = ([_shown(cell) for cell in row[:MOST_TABLE_COLUMNS]] for row in sheet.rows)
            # A CSV file opened with the wrong delimiter has each of its lines in one cell.
            lines = (row[0] if len(row) == 1 else "\t".join(row).replace('"', "''") for row in rows)
            sheets[sheet.title] = "\n".join(lines)
    return sheets


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and "%" in (cell.number_format or "").replace('"%"', ""):
        return _plain(float(f"{100 * value:.15g}")) + "%"
    return _plain(value)


def _plain(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 might be 1,234
    return "" if value is None else " ".join(str(value).split())


def line_of(values: Any) -> str:
    return "\t".join(map(_plain, values))
