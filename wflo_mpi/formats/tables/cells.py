"""From a file to the cells of its table: archives, workbooks, and rows parsed by pandas."""

import csv
import functools
import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.errors import InputError
from wflo_mpi.formats.limits import MOST_FILE_BYTES, MOST_TABLE_COLUMNS
from wflo_mpi.formats.tables.numbers import is_number
from wflo_mpi.formats.text import (
    ZIP_MARK,
    Archive,
    decode,
    foreign_format,
    read_bytes,
    require_at_most,
    unzipped,
)

SPACED_CELL = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?')  # a unit stays with its header
# A row that goes on over several lines, since a quoted cell holds a line break.
FOLDED = re.compile(
    r'^(?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+(?<![^\n\t;,| ])"[^"\n]*+\n(?:[^"]|"")*+"(?![^\n\t;,| ])'
    r'(?:[^"\n]|"[^"]*+")*+',
    re.MULTILINE,
)
NO_QUOTE_OR_BREAK = bytes(set(range(256)) - set(b'"\n'))
GAPS = ["", "NaN", "NAN", "nan", "NA", "N/A", "n/a", "null", "-"]
LONG_TABLE = 50_000  # rows
PIECE = 2**16  # characters
TOO_MANY = "A decimal comma needs semicolons or tabs between the values"


@dataclass(frozen=True, eq=False)
class Cells:
    """The text of each column, by its index. That of numbers is made only on demand, which takes time."""

    parsed: list[NDArray | None]  # numbers, dates or text; None for a mixture, or if not yet parsed
    text: Callable[[int], NDArray]
    rows: NDArray | None = None  # those that are kept

    def __getitem__(self, index: int) -> NDArray:
        return self._kept(self.text(index))

    def typed(self, index: int) -> NDArray:
        return self[index] if (parsed := self.parsed[index]) is None else self._kept(parsed)

    def subset(self, rows: NDArray) -> "Cells":
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def _kept(self, column: NDArray) -> NDArray:
        return column if self.rows is None else column[self.rows]


class _Pieces(io.TextIOBase):
    """Texts in turn, as a file. StringIO would copy them, which takes half as long as parsing them."""

    def __init__(self, *texts: str) -> None:
        self._pieces = (text[at : at + PIECE] for text in texts for at in range(0, len(text), PIECE))

    def read(self, size: int | None = -1) -> str:
        return next(self._pieces, "")


def distinct(cells: Any) -> tuple[NDArray[np.intp], NDArray]:
    """For each cell its place among the different ones, and those. A long column has few."""
    import pandas as pd

    return pd.factorize(np.asarray(cells, object), use_na_sentinel=False)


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
    sought: set[int],
    delimiter: str,
    decimal: str | None,
    path: str | Path,
) -> Cells:
    """The rows after each break in `text`, from these `lines` under `width` headers. `first` is a sample.

    Of a long table only the `sought` columns are parsed at once, and the others on demand.
    """
    import pandas as pd

    count, is_spaced, is_long = max(width, *map(len, first)) + 1, delimiter == " ", len(lines) > LONG_TABLE
    header, rows = delimiter.join("x" * count), text.replace("\xa0", " ") if is_spaced else text

    def ragged(row: int, found: object, cause: str) -> InputError:
        problem = f"{found} values under {width} headers"
        return InputError(f"{path}, line {lines[row]}: {problem}. {cause}; or set delimiter or header_row")

    def parse(**options: Any) -> Any:
        with warnings.catch_warnings(action="ignore"):  # of columns that mix numbers and text
            return pd.read_csv(
                _Pieces(header, rows), sep=r"\s+" if is_spaced else delimiter, skipinitialspace=True,
                header=0, names=range(count), keep_default_na=False, skip_blank_lines=False, **options,
            )  # fmt: skip

    numeric = {
        i for i in range(count) if i >= width or any(is_number("".join(row[i : i + 1])) for row in first)
    }
    taken = sorted({*sought, *range(width - 1, count)})
    # With `usecols`, pandas lets any row be too long, so the delimiters must add up.
    skips = is_long and len(taken) < count and rows.count(delimiter) == len(lines) * (count - 2)
    try:
        frame = parse(
            usecols=taken if skips else None,
            dtype={index: object for index in range(count) if index not in numeric},
            na_values={index: GAPS if index < width - is_spaced else [""] for index in numeric},
            decimal=decimal or ("." if delimiter in ", " else "\a"),  # in doubt, only whole numbers are taken
            float_precision=None if is_long else "round_trip",
        )
    except pd.errors.ParserError as error:
        if long := re.search(r"in line (\d+), saw (\d+)", str(error)):
            raise ragged(min(int(long[1]) - 2, len(lines) - 1), long[2], TOO_MANY) from error
        frame = ()
    if len(frame) != len(lines):
        line = lines[np.argmax([row.count('"') % 2 for row in text.split("\n")[1:]])]
        raise InputError(f"{path}: the cell that opens on line {line} never ends; close its quotation mark")
    for row, spare in np.argwhere(frame.loc[:, width:].notna().to_numpy()[:, ::-1])[:1]:
        raise ragged(row, count - spare, TOO_MANY)
    if is_spaced and (short := frame[width - 1].isna() | frame[width - 1].isin([""])).any():
        raise ragged(short.argmax(), "fewer", "Spaces do not show which is missing, so fill the gap")
    texts = set(frame) - numeric
    typed = texts | {i for i in frame if frame[i].dtype.kind in "if"}
    parsed = [frame[i].to_numpy() if i in typed else None for i in range(width)]
    as_text = functools.cache(lambda columns: parse(dtype=object, na_filter=False, usecols=columns))
    return Cells(
        parsed, lambda i: (frame if i in texts else as_text((i,) if is_long else None))[i].to_numpy()
    )


def read_sheets(path: str | Path, encoding: str | None) -> dict[str, str]:
    """The text of each sheet, by its name, with each row on one line. A text file is a sheet with no name."""
    data = read_bytes(path)
    if data.startswith(ZIP_MARK):
        archive = Archive(data, path)
        if "xl/workbook.xml" in (names := set(map(str, archive.files))):
            require_at_most(sum(one.file_size for one in archive.files.values()), MOST_FILE_BYTES, path)
            with archive.refusing_damage():
                return _workbook(data)
        if names & {"content.xml", "xl/workbook.bin"}:
            raise foreign_format(path, "an .ods or .xlsb workbook", "save it as .xlsx or CSV")
    text = decode(unzipped(data, path), path, encoding)
    if '"' in text and b'"' in text.encode().translate(None, NO_QUOTE_OR_BREAK).replace(b'""', b""):
        # Blank lines make up for the breaks, so that the lines below keep their numbers.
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
