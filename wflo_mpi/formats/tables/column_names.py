"""Recognising a table's columns, and their units, from headers as people write them."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from wflo_mpi.formats.tables.units import (
    BRACKETED,
    HEIGHT,
    MULTIPLIED,
    is_foreign_unit,
    is_unit,
    keyed,
    squash,
    unit_key,
    unit_names,
    units_in,
    words,
)

BY_NAME, BY_SYNONYM, BY_PATTERN, BY_VAGUE_NAME = range(4)  # how well a header fits a column, best first
MOST_LISTED = 30
# What stands in brackets without being a unit: a statistic, a coordinate system, a remark on the sensor.
REMARK = re.compile(
    r"\d|^\W*$|\b(?:avg|ave|average|mean|smp|wvc|hub|true|from|north|east|utm|wgs|etrs|nad|epsg|grid|local"
    r"|decimal|compass|measured|corrected|net|gross|electrical|dimensionless|none|[a-z]"
    r"|mast|vane|cup|sonic|lidar|sodar|top|boom|raw|calibrated|filtered|predicted|magnetic|weibull|standard|normal"
    r"|mode|osgb|bng|rd|gk|gauss|lambert|itm|mga|sweref|euref|agl|ground|dms|to|towards)\b"
)


class UnknownUnit(ValueError):
    """A header states a unit that cannot be converted."""

    def __init__(self, unit: str, column: "Column") -> None:
        super().__init__(f"the unit {unit.strip()} is not one of {unit_names(column.units)}")


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    synonyms: Sequence[str] = ()
    units: Mapping[str, float] = field(default_factory=dict)
    pattern: str | None = None  # searched for in the lower-case header when no name fits
    labels: Mapping[str, float] = field(default_factory=dict)  # lower-case words that stand for numbers
    vague: Sequence[str] = ()  # names that may well mean something else, such as azimuth
    unless: str | None = None  # searched for in the header's words; marks another quantity, such as a gust
    topic: str | None = None  # searched for in a line of the title that may state the column's unit
    parse: Callable[[str], float] | None = None  # reads a cell that is no plain number; NaN if it cannot
    any_unit: bool = False  # the numbers are relative, so a unit that is not known does no harm

    @cached_property
    def _ranks(self) -> dict[str, int]:
        ranked = ((self.vague, BY_VAGUE_NAME), (self.synonyms, BY_SYNONYM), ([self.name], BY_NAME))
        return {squash(name): rank for names, rank in ranked for name in names}

    def _split(self, header: str) -> tuple[int, float | None] | None:
        """For a header that is a name and perhaps a unit: the name's rank, and the unit's factor."""
        bare = squash(BRACKETED.sub("", header))
        if bare in self._ranks:
            return self._ranks[bare], None
        for name, rank in self._ranks.items() if self.units else ():
            if bare.startswith(name):
                for unit in (bare[len(name) :], bare[len(name) :].removeprefix("in")):
                    if unit in keyed(self.units):
                        return rank, keyed(self.units)[unit]
        return None

    def excludes(self, header: str) -> bool:
        return bool(self.unless and re.search(self.unless, " ".join(words(header))))

    @lru_cache(maxsize=2**16)  # noqa: B019 (nearly all columns are constants)
    def rank(self, header: str) -> int | None:
        """How well a header fits; None if it does not."""
        named = self._split(header)
        rank = named[0] if named else None
        if rank in (None, BY_VAGUE_NAME) and self.pattern and re.search(self.pattern, header.casefold()):
            rank = BY_PATTERN
        return None if rank is None or self.excludes(header) else rank

    def candidates(self, headers: Sequence[str]) -> dict[int, int]:
        """The rank of each header that fits, by its index."""
        return {i: rank for i, name in enumerate(headers) if name and (rank := self.rank(name)) is not None}

    def matches(self, headers: Sequence[str]) -> list[int]:
        """The indices of the headers that fit best."""
        return best_of(self.candidates(headers))

    def unit_factor(self, unit: str) -> float | None:
        return keyed(self.units).get(unit_key(unit)) if self.units else None

    def factor(self, header: str) -> float | None:
        """The factor of the unit that a header states, or None. A unit that does not fit is a ValueError."""
        if not self.units:
            return None
        bare, bracketed = BRACKETED.sub(" ", header), BRACKETED.findall(header)
        stated = [self._factor_in(text) for text in bracketed]
        if named := self._split(header):
            stated.append(named[1])
        elif all(factor is None for factor in stated):
            factor = self._factor_in(bare)
            # West is a sign at the end of a header. Elsewhere it is part of a name.
            is_name = factor and factor < 0 and self._factor_in(" ".join(words(bare)[-1:])) is None
            stated.append(None if is_name else factor)
        factors = [factor for factor in stated if factor is not None]
        if any(not math.isclose(abs(factor), abs(factors[0])) for factor in factors):
            raise ValueError("it states two units; keep one")
        return min(factors, default=None)  # a sign, as in degrees west, may stand apart from its unit

    def _factor_in(self, text: str) -> float | None:
        found = units_in(text, self.units)
        if found and not MULTIPLIED.search(text.casefold()):
            return min(factor for _, factor in found) if found[-1][1] * found[0][1] < 0 else found[-1][1]
        misfit = is_unit(text) and not re.fullmatch(r"\s*[NESW]\s*|\s*[tu]\s*", text)  # W may be a boom
        if found or misfit or (not self.any_unit and is_foreign_unit(text)):
            raise UnknownUnit(text, self)
        return None

    def unexplained(self, header: str) -> list[str]:
        """What stands in the brackets of a header that states no known unit, and may be an unknown one."""
        texts = BRACKETED.findall(HEIGHT.sub("", header)) if self.units and not self.any_unit else []
        return [
            text for text in texts if not REMARK.search(" ".join(words(text))) and self.rank(text) is None
        ]


def best_of(ranks: Mapping[int, int]) -> list[int]:
    best = min(ranks.values(), default=None)
    return [index for index, rank in ranks.items() if rank == best]


def look_alikes(headers: Sequence[str], pattern: str, used: Collection[str] = ()) -> list[str]:
    """The headers, other than those `used`, in whose lower-case words the pattern is found."""
    return [
        header for header in headers if header not in used and re.search(pattern, " ".join(words(header)))
    ]


def listed(names: Sequence[str]) -> str:
    """Names for a message. They are whole, so that they can be copied into a config."""
    shown = [name[:300] for name in names if name]
    return (", ".join(shown[:MOST_LISTED]) or "none") + (", ..." if len(shown) > MOST_LISTED else "")
