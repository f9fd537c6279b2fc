"""How a config changes the one that it extends, and how an override changes a config."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from wflo_mpi.config.messages import Key, dotted
from wflo_mpi.config.schema.sources import DIALECT_KEYS
from wflo_mpi.config.schema.turbine import TURBINE_SOURCES
from wflo_mpi.config.schema.wind import WIND_SOURCES
from wflo_mpi.errors import InputError

Data = dict[str, Any]

# For a section with a source of data: the keys that name one, and the keys that describe it.
TABLE_KEYS = ("columns", "where", "sheet", *DIALECT_KEYS)
READING_KEYS = (*TABLE_KEYS, "speed_unit", "missing", "angles", "stuck", "partial_year", "roughness")
CURVE_KEYS = ("ct", "name", "mode", "rated_kw", "cut_out", "reference_density", "sound_power_dba", "spectrum")
DIMENSIONS = ("diameter", "hub_height")
SOURCES: dict[Key, tuple[tuple[str, ...], tuple[str, ...]]] = {
    ("wind",): (
        WIND_SOURCES,
        (
            "normalize",
            "speeds",
            "height",
            "shear",
            "turbulence",
            "turbulence_deviation",
            "air_density",
            *READING_KEYS,
        ),
    ),
    ("turbine",): (TURBINE_SOURCES, (*CURVE_KEYS, *DIMENSIONS, *TABLE_KEYS)),
    ("site", "depth"): (
        ("file",),
        ("variable", "band", "crs", "no_data", "flip_y", "positive", "unit", "optional"),
    ),
}
GEOMETRY_SOURCES = (
    ("file", "polygon", "polygons", "circle", "points", "line", "boundary_spacing"),
    ("where", "layer", "columns", "crs", *DIALECT_KEYS),
)
MORE_EXCLUSIONS = ("site", "more_exclusions")
STATES_DIMENSIONS = (".wtg", ".yaml", ".yml")

# Two ways to give one setting: a key from either side puts the other side out of use.
ALTERNATIVES: dict[Key, list[tuple[set[str], set[str]]]] = {
    ("wake",): [({"k"}, {"roughness"})],
    ("noise",): [({"sound_power_dba"}, {"spectrum"}), ({"limit_dba"}, {"periods"})],
    ("turbine",): [({"sound_power_dba"}, {"spectrum"})],
    ("layout", "grid"): [({"rows", "columns"}, {"cell"})],
}


def merge(base: Data, new: Mapping[str, Any], place: Key = ()) -> Data:
    """Mappings merge key by key; lists, values and sources are replaced. Only `more_exclusions` adds up."""
    stale = _superseded(base, new, place, stated=new, whole_source=True)
    stale |= {"more_exclusions"} if place == ("site",) and "exclusions" in new else set()
    merged = {name: value for name, value in base.items() if name not in stale}
    for name, value in new.items():
        inherited = merged.get(name)
        if (*place, name) == MORE_EXCLUSIONS and isinstance(inherited, list) and isinstance(value, list):
            value = inherited + value
        both_mappings = (
            isinstance(inherited, dict)
            and isinstance(value, dict)
            and name not in ("turbulence", "turbulence_deviation")
        )
        merged[name] = merge(merged[name], value, (*place, name)) if both_mappings else value
    return merged


def override(data: Any, key: Key, value: Any, given: Collection[Key], place: Key = ()) -> Any:
    """A copy of `data` with the value at `key` replaced. The keys in `given` are never dropped."""
    if len(place) == len(key):
        return value
    name = key[len(place)]
    if isinstance(data, list):
        index = _index(data, key, place)
        entry = override(data[index] if index < len(data) else None, key, value, given, (*place, name))
        return [*data[:index], entry, *data[index + 1 :]]
    if data is None and name == "0":
        return [override(None, key, value, given, (*place, name))]
    section = data if isinstance(data, dict) else {}
    entry = override(section.get(name), key, value, given, (*place, name))
    if key in (MORE_EXCLUSIONS, ("site", "exclusions")) and place == ("site",):
        return merge(section, {name: entry}, place)
    stated = {other[len(place)] for other in given if other[: len(place)] == place and other != place}
    stale = _superseded(section, {name: entry}, place, stated, whole_source=False)
    if any(other == place[: len(other)] for other in given):  # the whole section is the user's own words
        stale &= set(_source_keys(place)[0])
    return {other: kept for other, kept in section.items() if other not in stale} | {name: entry}


def without_stale_start(before: Data, after: Data) -> Data:
    """The starting layout of a bundled config or a windIO file belongs to its boundary and count."""
    count = lookup(after, ("layout", "turbines"))
    new_count = isinstance(count, int) and lookup(before, ("layout", "turbines")) not in (count, None)
    new_boundary = lookup(before, ("site", "boundary")) not in (lookup(after, ("site", "boundary")), None)
    new_zones = before and lookup(before, ("site", "zones")) != lookup(after, ("site", "zones"))
    if (new_count or new_boundary or new_zones) and lookup(after, ("layout", "start")) is not None:
        return after | {"layout": {name: value for name, value in after["layout"].items() if name != "start"}}
    return after


def lookup(data: Any, key: Key) -> Any:
    for name in key:
        data = data.get(name) if isinstance(data, dict) else None
    return data


def _index(entries: list[Any], key: Key, place: Key) -> int:
    name = key[len(place)]
    if not name.isdecimal() or int(name) > len(entries):
        raise InputError(
            f"--set {dotted(key)}: {dotted(place)} is a list of {len(entries)}, so an index must follow it, "
            f"not {name!r}: from 0, or {len(entries)} to add an entry"
        )
    return int(name)


def _like(place: Key) -> Key:
    """A named type merges as `turbine` does."""
    return ("turbine", *place[2:]) if place[:1] == ("turbine_types",) and len(place) > 1 else place


def _source_keys(place: Key) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return SOURCES.get(_like(place), GEOMETRY_SOURCES if place and "where" not in place else ((), ()))


def _superseded(
    old: Data, new: Mapping[str, Any], place: Key, stated: Collection[str], whole_source: bool
) -> set[str]:
    """The keys of a section that new keys put out of use, other than those that the user `stated`."""
    place = _like(place)
    named = {name for name, value in new.items() if value is not None}
    stale: set[str] = set()
    for first, second in ALTERNATIVES.get(place, []):
        stale |= (second if named & first else set()) | (first if named & second else set())
    if place == ("wake",) and "model" in named and new["model"] != old.get("model", "jensen"):
        stale |= set(old)
    sources, belongings = _source_keys(place)
    if not (chosen := named.intersection(sources)):
        return stale - set(stated)
    has_dimensions = place == ("turbine",) and _states_dimensions(new)
    # An override that swaps one file for another of its kind leaves the rest of the section as it is.
    same_kind = all(old.get(name) is not None for name in chosen)
    if not whole_source and same_kind and (not has_dimensions or _states_dimensions(old)):
        return set()
    stale |= set(belongings)
    if place == ("turbine",) and not has_dimensions and not any(map(old.get, sources)):
        stale -= set(DIMENSIONS)  # they were given for the curve that comes now
    if place == ("wind",) and old.get("directions") in range(360):
        stale.add("directions")  # it would keep the new table's directions exact
    return (stale - set(stated)) | set(sources)


def _states_dimensions(turbine: Mapping[str, Any]) -> bool:
    return Path(str(turbine.get("file"))).suffix.lower() in STATES_DIMENSIONS
