"""Map features: points, lines and polygons with their attributes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note
from wflo_mpi.formats.tables.column_names import BY_NAME, BY_VAGUE_NAME, Column, best_of, listed
from wflo_mpi.formats.tables.numbers import decimal_marks, is_number, is_value, tidy, to_number

WGS84 = "EPSG:4326"
POINT, LINE, POLYGON = range(3)  # shapely's dimensions


@dataclass(frozen=True, eq=False)
class Features:
    source: str  # how a message names them
    geometry: NDArray[np.object_]
    attributes: Sequence[Mapping[str, Any]]
    numbers_in_source: NDArray[np.int64]  # counted from 1, before any filter
    crs: str | None = None
    key: str = ""  # the source's place in the config
    chosen: Mapping[str, str] = field(default_factory=dict)  # its `columns`
    decimal: str | None = None  # the mark that a table states or proves

    def __len__(self) -> int:
        return len(self.geometry)

    def place(self, index: int | np.integer) -> str:
        return f"{self.source}, feature {self.numbers_in_source[index]}"

    def subset(self, keep: NDArray[np.bool_]) -> "Features":
        return self.at(np.flatnonzero(keep))

    def at(self, indices: NDArray[np.int64]) -> "Features":
        return replace(
            self,
            geometry=self.geometry[indices],
            attributes=[self.attributes[index] for index in indices.tolist()],
            numbers_in_source=self.numbers_in_source[indices],
        )

    def texts(self, column: Column) -> list[str]:
        """An attribute of each feature; empty where it has none."""
        name = self.attribute(column)
        return [_text(record.get(name)) if name else "" for record in self.attributes]

    def numbers(self, column: Column) -> Floats:
        """An attribute of each feature, in our units; NaN where it has none."""
        name, texts = self.attribute(column), self.texts(column)
        marks = {self.decimal} if self.decimal else decimal_marks(texts)
        values = np.array([self._number(index, name, text, marks) for index, text in enumerate(texts)])
        for index in np.flatnonzero(~np.isfinite(values)):
            if texts[index]:
                raise InputError(f"{self.place(index)}: {name} is {texts[index][:40]!r}; a number is needed")
        ranks = column.candidates(names := self.names())
        rivals = [
            names[index] for index, rank in ranks.items() if names[index] != name and rank != BY_VAGUE_NAME
        ]
        if rivals and column.name not in self.chosen and BY_NAME not in ranks.values():
            raise self._ambiguous(column, [name, *rivals])
        if name:
            note(self.source, **{column.name: f"column {name!r}"})
        try:
            return values * (column.factor(name) or 1.0)
        except ValueError as error:
            raise InputError(f"{self.source}, attribute {name!r}: {error}") from error

    def _number(self, index: int, name: str, text: str, marks: set[str]) -> float:
        """1,500 is read by the decimal mark that other cells prove. NaN if the text is not a number."""
        if len(own := decimal_marks([text]) or marks) != 1 and "," in text and is_number(text):
            raise InputError(
                f"{self.place(index)}: {name} is {text!r}, which is ambiguous: a decimal mark or a thousands "
                "separator. Use one decimal mark and no separator"
            )
        return to_number(tidy(text), "," if own == {","} else ".")

    def where(self, conditions: Mapping[str, Any]) -> "Features":
        """Those whose attributes have the given values. A value that none has is refused."""
        keep = np.ones(len(self), bool)
        for key, wanted in conditions.items():
            name = self._named(key, "where")
            found = [_text(record.get(name)) for record in self.attributes]
            keep &= _any_of(found, wanted if isinstance(wanted, list) else [wanted], name, self.source)
        if not keep.any():
            raise InputError(f"{self.source}: no feature meets all of where: {dict(conditions)}")
        return self.subset(keep)

    def names(self) -> list[str]:
        return list(dict.fromkeys(name for record in self.attributes for name in record))

    def _named(self, key: str, setting: str) -> str:
        names = self.names()
        fitting = [key] if key in names else [name for name in names if name.casefold() == key.casefold()]
        if len(fitting) != 1:
            raise InputError(
                f"{self.source}: {setting} names {key!r}, but the attributes are {listed(names)}"
            )
        return fitting[0]

    def attribute(self, column: Column) -> str:
        """The name of the one that holds a column; empty if there is none, or the config says so."""
        if (own := self.chosen.get(column.name)) is not None:
            return own and self._named(own, f"{self.key}.columns.{column.name}")
        names = [name for name in self.names() if name not in self.chosen.values()]
        fitting = [names[index] for index in best_of(column.candidates(names))]
        if len(fitting) > 1:
            raise self._ambiguous(column, fitting)
        return fitting[0] if fitting else ""

    def _ambiguous(self, column: Column, names: list[str]) -> InputError:
        return InputError(
            f"{self.source}: {listed(names)} could each be {column.name}; keep one"
            + f", or name it in {self.key}.columns.{column.name}" * bool(self.key)
        )


def features_of(
    source: str,
    geometry: Sequence[shapely.Geometry | None] | NDArray[np.object_],
    attributes: Sequence[Mapping[str, Any]] | None = None,
    crs: str | None = None,
) -> Features:
    shapes = shapely.force_2d(np.array(geometry, dtype=object))
    return Features(source, shapes, attributes or [{}] * len(shapes), np.arange(1, len(shapes) + 1), crs)


def single_parts(geometry: shapely.Geometry | NDArray[np.object_]) -> NDArray[np.object_]:
    """The points, lines and polygons within collections of any depth, in order."""
    parts = shapely.get_parts(geometry)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return parts[~shapely.is_empty(parts)]


def _any_of(found: list[str], wanted: list[Any], name: str, source: str) -> NDArray[np.bool_]:
    present = sorted(set(found))
    fitting = {_text(value): {text for text in present if is_value(text, value)} for value in wanted}
    allowed = set().union(*fitting.values())
    if absent := [value for value, texts in fitting.items() if not texts]:
        raise InputError(
            f"{source}: no feature has {name} = {listed(absent)}; its values are {listed(present)}"
        )
    return np.array([text in allowed for text in found])


def _text(value: Any) -> str:
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else str(value).strip()
