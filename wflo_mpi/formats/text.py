"""Reading a file's bytes and text, whatever saved it."""

import codecs
from pathlib import Path

from wflo_mpi.errors import InputError, warn
from wflo_mpi.formats.limits import MOST_FILE_BYTES

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp850", "mac_roman", "cp932", "gb18030"]
ARCHIVE_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


def read_bytes(path: str | Path, limit: int = MOST_FILE_BYTES) -> bytes:
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; give a file")
        size = path.stat().st_size
        if size <= limit:
            with path.open("rb") as file:
                data = file.read() if path.is_file() else file.read(limit + 1)  # a pipe has no size
            size = len(data)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error
    if size > limit:
        raise InputError(f"{path}: the file holds {size / 2**20:.0f} MB; the limit is {limit // 2**20} MB")
    return data


def read_text(path: str | Path, limit: int = MOST_FILE_BYTES, announce_guess: bool = False) -> str:
    """The file's text, with \\n line ends. `announce_guess` warns if a code page had to be guessed."""
    return decode(read_bytes(path, limit), path, announce_guess)


def decode(data: bytes, path: str | Path, announce_guess: bool = False) -> str:
    if data.startswith(ARCHIVE_MARKS):
        raise InputError(f"{path}: this is a workbook or an archive; save it as text, such as CSV")
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: not valid {encoding} text ({error.reason}); save as UTF-8") from error
        encoding = _code_page(data)
        text = data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")
        if announce_guess:
            warn(f"{path}: not UTF-8, so it was read as {encoding}; save it as UTF-8 if names look wrong")
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        raise InputError(f"{path}: this is a binary file; a text file is needed")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each Latin character.
    head = data[:200]
    for first_zero, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[first_zero::2].count(0) > len(head) / 4 > head[1 - first_zero :: 2].count(0):
            return encoding
    return None


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for line in data[:1_000_000].splitlines() if not line.isascii())
    matches = from_bytes(sample, cp_isolation=CODE_PAGES)
    best = matches.best()
    # A few accents fit several code pages; the Western one is by far the likeliest.
    if best is None or any("cp1252" in m.could_be_from_charset and m.chaos <= best.chaos for m in matches):
        return "cp1252"
    return best.encoding
