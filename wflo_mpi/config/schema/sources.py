"""Checks shared by the sections that take their data from a file or from inline lists."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from wflo_mpi.config.schema.base import Section
from wflo_mpi.formats.tables.reading import Dialect

RowFilter = dict[str, str | float | list[str | float]]  # by header, the value or values to keep
DIALECT_KEYS = ("encoding", "delimiter", "decimal", "header_row")


class TableSource(Section):
    """A section whose `file` may be a table."""

    encoding: str | None = None
    """The file's text encoding, such as cp1250; by default it is told from the file."""
    delimiter: str | None = Field(None, pattern=r"^(?:tab|space|[\t !#-'*,/:;@^|~])$")
    """What stands between a table's cells: a character such as `;`, or `tab` or `space`."""
    decimal: Literal[".", ","] | None = None
    """A table's decimal mark. The other of the two may group thousands."""
    header_row: int | None = Field(None, ge=0)
    """The line of a table that holds its headers, counted from 1; 0 if it has none."""

    def dialect(self, sheet: str | None) -> Dialect:
        delimiter = {"tab": "\t", "space": " "}.get(self.delimiter or "", self.delimiter)
        return Dialect(self.encoding, sheet, delimiter, self.decimal, self.header_row)


def require_one_source(section: Section, sources: Sequence[str]) -> None:
    given = [name for name in sources if getattr(section, name) is not None]
    if len(given) != 1:
        raise ValueError(f"give exactly one of {', '.join(sources)}; found {' and '.join(given) or 'none'}")


def require_shape(section: Section, names: Sequence[str], axes: Sequence[str]) -> None:
    """Each named list nests once for each axis, with as many entries as that axis."""
    for name in names:
        level = [getattr(section, name)]
        for axis in axes:
            wanted = len(getattr(section, axis))
            for entries in level:
                if len(entries) != wanted:
                    raise ValueError(f"{name} needs an entry for each {axis}: {wanted}, not {len(entries)}")
            level = [entry for entries in level for entry in entries]


def require_distinct(names: Sequence[str], key: str) -> None:
    """Names that differ only in case are one, since tables are read in any case."""
    folded = [name.casefold() for name in names]
    if repeated := [name for name in names if folded.count(name.casefold()) > 1]:
        raise ValueError(f"{key} has the name {repeated[0]!r} twice; give each name once")
