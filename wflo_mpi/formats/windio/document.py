"""Loading a windIO file, and taking values from it in a way that shows what was left."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.errors import InputError, warn
from wflo_mpi.formats.limits import MOST_MARKUP_BYTES
from wflo_mpi.formats.netcdf import variables_of
from wflo_mpi.formats.tables.units import factor_of, unit_names
from wflo_mpi.formats.text import read_text
from wflo_mpi.formats.yaml_file import parse_yaml

WINDIO_ENDINGS = (".yaml", ".yml")
MOST_INCLUDES = 200
LARGEST = 1e18  # no quantity is larger, and its cube would still not overflow
# The key under `wind_farm` where an export keeps the settings for which windIO has no words.
OWN_KEY = "wflo_mpi"
FARM_KEY = re.compile(r"""^(?:wind_farm|\s*["']wind_farm["'])\s*:""", re.MULTILINE)
CONFIG_KEY = re.compile(r"""^["']?(?:extends|wind|turbine|wake|layout)["']?\s*:""", re.MULTILINE)
WINDIO_WORD = re.compile(
    r"^[^#\n]*(?:\s!include\s|\b(?:energy_resource|wind_resource|layouts)\s*:)", re.MULTILINE
)
# Keys from before windIO 2.
OLD_NAMES = {"analyses": "analysis", "wake_model": "wind_deficit_model", "Bathymetry": "bathymetry"}
# No result depends on these.
LABELS: tuple[str, ...] = ("name", "description", "TSR", "net_AEP", "gross_AEP", "flow_model")
LABELS += ("model_outputs_specification", "cable_type", "current_capacity", "cable_paths")
LABELS += ("turbine_identifiers", "data", "dims", "attrs", "units", "unit")


class Unsettled(str):
    """Stands in a config for a value that the file leaves open, until an extending config replaces it."""

    refusal = ""


def unsettled(refusal: str, nearest: str = "") -> Unsettled:
    value = Unsettled(nearest)
    value.refusal = refusal
    return value


def refuse_unsettled(config: Any) -> None:
    if isinstance(config, Unsettled):
        raise InputError(config.refusal)
    for value in config.values() if isinstance(config, dict) else ():
        refuse_unsettled(value)


class Node:
    """One mapping of the document, or an included netCDF file. It remembers which keys were read."""

    def __init__(self, data: Any, path: str | Path, key: str = "") -> None:
        self.path, self.key = path, key
        if isinstance(data, Path):
            data = variables_of(data)
        if not isinstance(data, dict):
            raise InputError(f"{path}: {key or 'the content'} is {data!r:.40}; it must be a mapping of keys")
        self.data = {str(name): value for name, value in data.items() if value is not None}
        for old, new in OLD_NAMES.items():
            if old in self and new not in self:
                self.data[new] = self.data.pop(old)
        self._read: dict[str, list[Node]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.data

    def place(self, name: str) -> str:
        return f"{self.path}: {self._key(name)}"

    def value(self, name: str, default: Any = ...) -> Any:
        if name not in self and default is ...:
            raise InputError(f"{self.place(name)} is missing; the keys there are {', '.join(self.data)}")
        self._read.setdefault(name, [])
        return self.data.get(name, default)

    def quantity(self, name: str, units: Mapping[str, float] | None = None) -> NDArray[np.float64]:
        """Numbers as they stand, or as the `data` of a field. A stated unit must be one of `units`."""
        entry = self.value(name)
        try:
            values = np.array(field_data(entry), dtype=float)
        except (TypeError, ValueError, OverflowError) as error:
            found = f"{self.place(name)} is {field_data(entry)!r:.40}"
            raise InputError(f"{found}; it must hold numbers, in rows of equal length") from error
        if isinstance(entry, dict):
            self.child(name)  # so that any other keys count as unread
        if not units or not (unit := field_unit(entry)):
            return values
        if (factor := factor_of(unit, units)) is None:
            raise InputError(f"{self.place(name)} is in {unit!r:.40}; allowed are {unit_names(units)}")
        return values * factor

    def numbers(
        self, name: str, axes: int = 1, units: Mapping[str, float] | None = None
    ) -> NDArray[np.float64]:
        values = self.quantity(name, units)
        if values.ndim != axes or not values.size or not (np.abs(values) < LARGEST).all():
            wanted = "a list of numbers" if axes else "a number"
            raise InputError(f"{self.place(name)} is {self.data[name]!r:.40}; it must be {wanted}")
        return values

    def number(
        self, name: str, default: float | None = None, units: Mapping[str, float] | None = None
    ) -> float:
        return float(self.numbers(name, 0, units)) if name in self or default is None else default

    def pairs(self, first: str, second: str, *units: Mapping[str, float]) -> NDArray[np.float64]:
        """Two lists of equal length, as the columns of an array."""
        one, other = self.numbers(first, 1, *units[:1]), self.numbers(second, 1, *units[1:])
        if len(one) != len(other):
            raise InputError(f"{self.place(first)} has {len(one)} values and {second} {len(other)}")
        return np.column_stack([one, other])

    def child(self, name: str) -> "Node":
        if isinstance(value := self.value(name), list) or not self._read[name]:
            self._read[name] = [Node(value, self.path, self._key(name))]
        return self._read[name][0]

    def optional(self, name: str) -> "Node":
        return self.child(name) if name in self else Node({}, self.path, self._key(name))

    def children(self, name: str) -> list["Node"]:
        """The mappings in a list. windIO allows a single one in place of the list."""
        entries = self.value(name)
        if not isinstance(entries, list) or not entries:
            return [self.child(name)]
        self._read[name] = self._read[name] or [
            Node(entry, self.path, self._key(f"{name}.{i}")) for i, entry in enumerate(entries)
        ]
        return self._read[name]

    def within(self, *names: str) -> "Node":
        """The mapping under those of these nested keys that are there."""
        node = self
        for name in names:
            node = node.child(name) if name in node else node
        return node

    def warn_of_unread(self) -> None:
        if unread := list(dict.fromkeys(self._unread())):
            warn(f"{self.path}: not modelled, and so left out: {', '.join(unread)}")

    def _unread(self) -> Iterator[str]:
        for name, value in self.data.items():
            model = value.get("name") if isinstance(value, dict) else None
            if name not in self._read and name not in LABELS and model != "None":
                yield self._key(name) + (f" ({model})" if model else "")
            for child in self._read.get(name, []):
                yield from child._unread()

    def _key(self, name: str) -> str:
        return ".".join(filter(None, (self.key, name)))


def field_data(entry: Any) -> Any:
    return entry.get("data") if isinstance(entry, dict) else entry


def field_unit(entry: Any) -> str:
    """It may stand beside the field's data, or among its `attrs`."""
    holders = [entry, entry.get("attrs")] if isinstance(entry, dict) else []
    stated = [item for each in holders if isinstance(each, dict) for item in each.items()]
    return next((str(value) for key, value in stated if value and str(key).lower() in ("units", "unit")), "")


def is_system_file(path: Path) -> bool:
    """Also for one that lacks `wind_farm`, so that the message can say so."""
    text = read_text(path, MOST_MARKUP_BYTES) if path.is_file() else ""
    return bool(FARM_KEY.search(text) or (WINDIO_WORD.search(text) and not CONFIG_KEY.search(text)))


def read_document(path: str | Path) -> Node:
    """The file with the YAML that it includes. An included netCDF file stays a path until it is needed."""
    content = _content(Path(path), (), [])
    return Node({"wind_farm": content} if isinstance(content, list) else content, path)


def _content(path: Path, ancestors: tuple[Path, ...], seen: list[Path]) -> Any:
    """windIO's own loader takes only UTF-8, drops the units of coordinates and follows a cycle for ever."""
    ancestors = (*ancestors, path.resolve())

    def include(name: str) -> Any:
        found = f"{path}: !include {name}"
        included = path.parent / (name if os.path.isfile(path.parent / name) else name.replace("\\", "/"))
        if not os.path.isfile(included):
            raise InputError(f"{found}: no such file")
        if included.resolve() in ancestors:
            raise InputError(f"{found} closes a cycle of includes")
        seen.append(included)
        if len(seen) > MOST_INCLUDES:
            raise InputError(f"{found} is over the limit of {MOST_INCLUDES} includes")
        if included.suffix.lower() in WINDIO_ENDINGS:
            return _content(included, ancestors, seen)
        if included.suffix.lower() != ".nc":
            raise InputError(f"{found}: windIO includes only YAML (.yaml) and netCDF (.nc) files")
        return included.parent.resolve() / included.name

    return parse_yaml(read_text(path, MOST_MARKUP_BYTES), str(path), include)
