"""From a name, a path or a mapping, and any overrides, to a checked config."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from wflo_mpi.config.layers import Layer, bundled_description, bundled_names, bundled_path, plain, read_layers
from wflo_mpi.config.merging import Data, lookup, merge, override, without_stale_start
from wflo_mpi.config.messages import Key, validated
from wflo_mpi.config.operators import refuse_unknown_operators
from wflo_mpi.config.plugins import import_plugins
from wflo_mpi.config.schema.base import Plugin, Section
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.wakes import refuse_unknown_wakes
from wflo_mpi.errors import InputError, warn
from wflo_mpi.formats.windio.document import refuse_unsettled
from wflo_mpi.formats.yaml_file import parse_yaml

__all__ = ["bundled_description", "bundled_names", "bundled_path", "load_config", "parse_override"]

START = ("layout", "start")
BOUNDARY = ("site", "boundary")
CRS = ("site", "crs")
SURFACE = ("site", "surface")
TURN = ("site", "turn_wind")


class _Plugins(Section):
    """Checked before the rest of a config, which may depend on what they register."""

    plugins: list[Plugin]


def load_config(
    source: str | Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    folder: Path = Path(),
    plugins: Sequence[str] = (),
) -> Config:
    """`overrides` maps dotted keys to new values, whose paths start at `folder`. Paths come back absolute.

    The config's plugins are imported, and after them any further `plugins`.
    """
    layers = read_layers(source)
    data: Data = {}
    own_start = False  # a user's own may have names and pins, which must outlast a change of the site
    for layer in layers:
        merged, gives_start = merge(data, layer.data), lookup(layer.data, START)
        own_start = layer.written_by_user if gives_start else own_start
        data = merged if gives_start or own_start else without_stale_start(data, merged)
    changes = {_split(key): value for key, value in (overrides or {}).items()}
    changed = data
    for key, value in changes.items():
        changed = override(changed, key, plain(value, folder, None if "where" in key else key[-1]), changes)
    if not own_start and not any(key[:2] in (START, START[:1]) for key in changes):
        changed = without_stale_start(data, changed)
    for key in (CRS, TURN, SURFACE):
        if not any(other in (key, key[:1]) for other in changes):
            changed = _without_bundled(key, changed, layers)
    if not any(key[0] == "cables" for key in changes):
        changed = _without_unusable_cables(changed, layers)
    origin = functools.partial(_origin, layers=layers, overridden=list(changes))
    refuse_unsettled(changed)
    own = validated(_Plugins, {"plugins": changed.get("plugins") or []}, origin).plugins
    import_plugins(plugins := list(dict.fromkeys([*own, *plugins])))
    config = validated(Config, changed | {"plugins": plugins}, origin)
    refuse_unknown_wakes(config, origin)
    refuse_unknown_operators(config, origin)
    return config


def parse_override(text: str) -> tuple[str, Any]:
    """The key and the value of KEY=VALUE. The value is YAML."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set {text}: give KEY=VALUE, such as stop.generations=100")
    return key.strip(), parse_yaml(value, f"--set {key}")


def _without_bundled(key: tuple[str, str], data: Data, layers: list[Layer]) -> Data:
    """A user's own site may lie anywhere on Earth, far from a bundled site's system, north and sea."""
    giver = next((layer for layer in reversed(layers) if lookup(layer.data, key) is not None), None)
    if giver is None or giver.label not in bundled_names() or giver.written_by_user:
        return data
    is_map = lookup(data, (*BOUNDARY, "file")) or lookup(data, (*BOUNDARY, "crs"))
    moved = [part for part in (BOUNDARY, CRS) if lookup(data, part) != lookup(giver.data, part)]
    is_stale = BOUNDARY in moved if key == SURFACE else CRS in moved or (is_map and moved)
    if is_stale and lookup(data, key) is not None:
        return data | {"site": {name: value for name, value in data["site"].items() if name != key[1]}}
    return data


def _without_unusable_cables(data: Data, layers: list[Layer]) -> Data:
    """A windIO file may state only a part of `cables`, and the user may have asked for a spanning tree."""
    givers = [layer for layer in layers if layer.data.get("cables")]
    if not isinstance(cables := data.get("cables"), dict) or any(layer.written_by_user for layer in givers):
        return data
    zones = lookup(data, ("site", "zones"))
    are_served = isinstance(zones, list) and zones and all(lookup(zone, ("substation",)) for zone in zones)
    reasons = {
        "cables.types is not given": not cables.get("types"),
        "cables.substations is not given": not (cables.get("substations") or are_served),
        "cost asks for a spanning tree": any(
            lookup(data, ("cost", key)) for key in ("cable_per_m", "substation")
        ),
    }
    for reason in (reason for reason, holds in reasons.items() if holds and givers):
        warn(f"{givers[-1].label}: its substations and cables are left out, since {reason}")
        return data | {"cables": None}
    return data


def _split(key: str) -> Key:
    parts = tuple(str(key).replace("[", ".").replace("]", "").split("."))
    if not all(parts) or parts[0] == "extends":
        raise InputError(f"--set {key}: the key must be a dotted config key, such as wake.k or demes.0.size")
    return parts


def _origin(key: Key, layers: list[Layer], overridden: list[Key]) -> str:
    """Whatever last gave the key or, if it is missing, the section that lacks it."""
    names = tuple(map(str, key))
    if any(names[: len(other)] == other or names == other[: len(names)] for other in overridden if names):
        return "--set"
    return max(reversed(layers), key=lambda layer: _depth(layer.data, key)).label


def _depth(data: Any, key: Key) -> int:
    """How many parts of the key the data holds. A list is never merged, so it holds all below it."""
    for depth, name in enumerate(key):
        if isinstance(data, list):
            break
        if not isinstance(data, dict) or name not in data:
            return depth
        data = data[name]
    return len(key)
