"""Map features: points, lines and polygons with their attributes."""

import math
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note
from wflo_mpi.formats.limits import refusing
from wflo_mpi.formats.tables.column_names import BY_NAME, BY_PATTERN, Column, listed
from wflo_mpi.formats.tables.numbers import decimal_marks
from wflo_mpi.formats.tables.reading import table_from
from wflo_mpi.formats.tables.rows import Header
from wflo_mpi.formats.tables.table import matching, named_index

WGS84 = "EPSG:4326"
POINT, LINE, POLYGON = range(3)  # shapely's dimensions


@dataclass(frozen=True, eq=False)
class Features:
    source: str  # how a message names them
    geometry: NDArray[np.object_]
    attributes: Mapping[str, NDArray[np.object_]]  # by name, each feature's text; empty where it has none
    numbers_in_source: NDArray[np.int64]  # counted from 1, before any filter
    crs: str | None = None
    key: str = ""  # the source's place in the config
    chosen: Mapping[str, str] = field(default_factory=dict)  # its `columns`
    decimal: str | None = None  # the mark that a table states or proves

    def __len__(self) -> int:
        return len(self.geometry)

    def place(self, index: int | np.integer) -> str:
        return f"{self.source}, feature {self.numbers_in_source[index]}"

    def subset(self, rows: NDArray) -> "Features":
        """By a mask, or by indices."""
        attributes = {name: texts[rows] for name, texts in self.attributes.items()}
        numbers = self.numbers_in_source[rows]
        return replace(self, geometry=self.geometry[rows], attributes=attributes, numbers_in_source=numbers)

    def texts(self, column: Column) -> list[str]:
        return list(self.attributes[name]) if (name := self.attribute(column)) else [""] * len(self)

    def numbers(self, column: Column) -> Floats:
        """An attribute of each feature, in our units; NaN where it has none."""
        if not (name := self.attribute(column, rival=BY_PATTERN)):
            return np.full(len(self), np.nan)
        note(self.source, **{column.name: f"column {name!r}"})
        with refusing(f"{self.source}, attribute {name!r}:", ValueError):
            factor = column.factor(name)
        marks = decimal_marks(texts := self.attributes[name])
        decimal = self.decimal or (marks.pop() if len(marks) == 1 else None)
        table = table_from({name: texts}, self.source, key=self.key)
        table = replace(table, lines=self.numbers_in_source, row="feature", decimal=decimal)
        return table.numbers_at(0, column, factor, np.nan)

    def where(self, conditions: Mapping[str, Any]) -> "Features":
        """Those whose attributes have the given values. A value that none has is refused."""
        keep = np.ones(len(self), bool)
        for key, wanted in conditions.items():
            texts = self.attributes[name := self._named(key, "where")]
            for value, rows in (found := matching(texts, wanted)):
                if not rows.any():
                    present = listed(sorted(set(texts)))
                    raise InputError(
                        f"{self.source}: no feature has {name} = {value}; its values are {present}"
                    )
            keep &= np.any([rows for _, rows in found], axis=0)
        if not keep.any():
            raise InputError(f"{self.source}: no feature meets all of where: {dict(conditions)}")
        return self.subset(keep)

    def names(self) -> list[str]:
        return list(self.attributes)

    def _named(self, key: str, setting: str) -> str:
        names = self.names()
        return names[named_index(Header(",", names), key, f"{self.source}: {setting}")]

    def attribute(self, column: Column, rival: int = BY_NAME) -> str:
        """The name of the one that holds a column; empty if there is none, or the config says so.

        Unless it bears the column's own name, no other may fit as well as the rank `rival`.
        """
        if (own := self.chosen.get(column.name)) is not None:
            return own and self._named(own, f"{self.key}.columns.{column.name}")
        names = [name for name in self.attributes if name not in self.chosen.values()]
        best = min((ranks := column.candidates(names)).values(), default=BY_NAME)
        fitting = [names[i] for i, rank in ranks.items() if rank == best or BY_NAME < best < rank <= rival]
        if len(fitting) > 1:
            raise InputError(
                f"{self.source}: {listed(fitting)} could each be {column.name}; keep one"
                + f", or name it in {self.key}.columns.{column.name}" * bool(self.key)
            )
        return "".join(fitting)


def features_of(
    source: str, geometry: Any, records: Sequence[Mapping[str, Any]] = (), crs: str | None = None
) -> Features:
    shapes = shapely.force_2d(np.array(geometry, dtype=object))
    names = dict.fromkeys(name for record in records for name in record)
    attributes = {name: np.array([_text(record.get(name)) for record in records], object) for name in names}
    return Features(source, shapes, attributes, np.arange(1, len(shapes) + 1), crs)


def single_parts(geometry: shapely.Geometry | NDArray[np.object_]) -> NDArray[np.object_]:
    """The points, lines and polygons within collections of any depth, in order."""
    parts = shapely.get_parts(geometry)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return parts[~shapely.is_empty(parts)]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    return "" if value is None else str(value).strip(string.whitespace)  # not a byte of UTF-8
