"""Loading a windIO file, and taking values from it in a way that shows what was left."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray

from wflo_mpi.errors import InputError, require, warn
from wflo_mpi.formats.limits import MOST_MARKUP_BYTES
from wflo_mpi.formats.text import read_text
from wflo_mpi.formats.yaml_file import parse_yaml

WINDIO_ENDINGS = (".yaml", ".yml")
MOST_INCLUDES = 200
SYSTEM_KEY = re.compile(r"""^(?:wind_farm|\s*["']wind_farm["'])\s*:""", re.MULTILINE)
LABELS = ("name", "turbine_identifiers")  # they bear on no result


class Node:
    """One mapping of the document. It remembers which keys were read."""

    def __init__(self, data: Any, path: str | Path, key: str = "") -> None:
        self.path, self.key = path, key
        if not isinstance(data, dict):
            raise InputError(f"{path}: {key or 'the content'} is {data!r:.40}; it must be a mapping of keys")
        self.data = {str(name): value for name, value in data.items() if value is not None}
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

    def numbers(self, name: str, axes: int = 1) -> NDArray[np.float64]:
        values = as_numbers(self.value(name), self.place(name))
        if values.ndim != axes or not values.size or not np.isfinite(values).all():
            wanted = "a list of numbers" if axes else "a number"
            raise InputError(f"{self.place(name)} is {self.data[name]!r:.40}; it must be {wanted}")
        return values

    def number(self, name: str, default: float | None = None) -> float:
        return float(self.numbers(name, axes=0)) if name in self or default is None else default

    def pairs(self, first: str, second: str) -> NDArray[np.float64]:
        """Two lists of equal length, as the columns of an array."""
        one, other = self.numbers(first), self.numbers(second)
        if len(one) != len(other):
            raise InputError(
                f"{self.place(first)} has {len(one)} values and {second} {len(other)}; they must pair up"
            )
        return np.column_stack([one, other])

    def child(self, name: str, optional: bool = False) -> "Node":
        value = self.value(name, {}) if optional else self.value(name)
        self._read[name] = self._read[name] or [Node(value, self.path, self._key(name))]
        return self._read[name][0]

    def children(self, name: str) -> list["Node"]:
        """The mappings in a list. windIO allows a single one in place of the list."""
        entries = self.value(name)
        if not isinstance(entries, list) or not entries:
            return [self.child(name)]
        self._read[name] = [
            Node(entry, self.path, self._key(f"{name}.{i}")) for i, entry in enumerate(entries)
        ]
        return self._read[name]

    def warn_of_unread(self) -> None:
        if unread := list(self._unread()):
            warn(f"{self.path}: not modelled, and so left out: {', '.join(unread)}")

    def _unread(self) -> Iterator[str]:
        for name, value in self.data.items():
            model = value.get("name") if isinstance(value, dict) else None
            if name not in self._read and name not in LABELS and model != "None":
                yield self._key(name) + (f" ({model})" if model else "")
            for child in self._read.get(name, []):
                yield from child._unread()

    def _key(self, name: str) -> str:
        return f"{self.key}.{name}" if self.key else name


def as_numbers(value: Any, place: str) -> NDArray[np.float64]:
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{place} is {value!r:.40}; it must hold numbers, in rows of equal length"
        ) from error


def is_system_file(path: Path) -> bool:
    return path.is_file() and bool(SYSTEM_KEY.search(read_text(path, MOST_MARKUP_BYTES)))


def read_document(path: str | Path) -> Node:
    """The file with all that it includes, be that YAML or netCDF."""
    _check_files(Path(path), (), [])
    windio = require("windIO", "windio", f"Reading the windIO file {Path(path).name}")
    from ruamel.yaml.error import YAMLError

    try:
        return Node(windio.load_yaml(Path(path)), path)
    except (YAMLError, OSError, ValueError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: windIO cannot read it: {' '.join(str(error).split())[:300]}") from error


def _check_files(path: Path, ancestors: tuple[Path, ...], seen: list[Path]) -> None:
    """windIO's loader has no limits of its own, and follows a cycle of includes until Python gives up."""
    text = read_text(path, MOST_MARKUP_BYTES).replace("\xa0", " ")
    parse_yaml(text.replace("!include", "!!str"), str(path))
    if "!include" not in text:
        return
    ancestors = (*ancestors, path.resolve())
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        if isinstance(event, yaml.ScalarEvent) and event.tag == "!include":
            seen.append(included := path.parent / event.value)
            found = f"{path}: !include {event.value}"
            if not included.is_file():
                raise InputError(f"{found}: no such file")
            if included.resolve() in ancestors:
                raise InputError(f"{found} closes a cycle of includes")
            if len(seen) > MOST_INCLUDES:
                raise InputError(f"{found} is over the limit of {MOST_INCLUDES} includes")
            if included.suffix.lower() in WINDIO_ENDINGS:
                _check_files(included, ancestors, seen)
