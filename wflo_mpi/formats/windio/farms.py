"""A windIO `wind_farm`, or a list of them: new and existing turbines, their types, zones and cables."""

import itertools
import math
import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.maps.crs import transform
from wflo_mpi.formats.tables.units import METRES
from wflo_mpi.formats.windio.document import OWN_KEY, Node
from wflo_mpi.formats.windio.site import Source, points_source, xy_of
from wflo_mpi.formats.windio.turbine import turbine_section

PLAIN_TYPE = "turbine"
ON_THE_EDGE = 1e-4  # of the boundary's extent: published coordinates are rounded
MOST_ON_A_CABLE = 30  # a larger capacity is in amperes or megawatts


@dataclass(frozen=True, eq=False)
class Group:
    """The turbines of one layout, or some of them."""

    farm: Node
    layout: Node
    rows: range

    @property
    def keys(self) -> list[str | None]:
        """For each turbine, its key under `turbine_types`, or None for the farm's `turbines`."""
        offered, keys = list(self.farm.optional("turbine_types").data), self.listed("turbine_types")
        place, known = self.layout.place("turbine_types"), ", ".join(offered) or "none"
        if (not offered and len(set(keys)) < 2) or (not keys and "turbines" in self.farm):
            return [None] * len(self.rows)
        if unknown := [key for key in keys if key not in offered]:
            raise InputError(f"{place} names {unknown[0][:40]}; the farm's types are {known}")
        if not keys and len(offered) > 1:
            raise InputError(f"{place} is missing, and the farm has several turbine types ({known})")
        return [*(keys or offered * len(self.rows))]

    def listed(self, name: str) -> list[str]:
        """A layout's entry for each turbine, as text. Empty if it has no such list."""
        if (stated := self.layout.value(name, None)) is None:
            return []
        count = len(xy_of(self.layout.child("coordinates")))
        if (found := len(stated) if isinstance(stated, list) else 0) != count:
            raise InputError(f"{self.layout.place(name)} has {found} entries for {count} turbines")
        return [str(stated[row]).removesuffix(".0" * isinstance(stated[row], float)) for row in self.rows]

    def turbine(self, key: str | None) -> Node | None:
        if key is None:
            return self.farm.child("turbines") if "turbines" in self.farm else None
        return self.farm.child("turbine_types").child(key)


def positions(groups: list[Group]) -> Source:
    nodes = [group.layout.child("coordinates") for group in groups]
    points = [xy_of(node)[group.rows] for node, group in zip(nodes, groups, strict=True)]
    return points_source(nodes) | {"points": np.vstack(points).tolist()}


def new_and_existing(farms: list[Node], boundary: Source | None) -> tuple[list[Group], list[Group]]:
    """Each farm's first layout is to be optimised, unless it is one of several and lies off the site."""
    new: list[Group] = []
    existing: list[Group] = []
    for farm in farms:
        if "turbine" in farm and "turbines" not in farm:  # a slip that windIO's validator lets pass
            farm.data["turbines"] = farm.data.pop("turbine")
        first, *others = _groups(farm)
        is_neighbour = boundary and len(farms) > 1 and OWN_KEY not in farms[0] and not homes(first, boundary)
        (existing if is_neighbour else new).append(first)
        existing += others
    if not new:
        raise InputError(f"{farms[0].path}: no farm under wind_farm lies within site.boundaries")
    owners: dict[tuple[float, ...], str] = {}
    for key, point in [(group.farm.key, point) for group in new for point in positions([group])["points"]]:
        if (other := owners.setdefault(tuple(point), key)) != key:
            raise InputError(
                f"{farms[0].path}: the farms {other} and {key} both have a turbine at {point}; "
                "a list of farms holds neighbours, each with turbines of its own"
            )
    return new, existing


def _groups(farm: Node) -> list[Group]:
    layouts = farm.children("layouts")
    if "coordinates" not in (named := layouts[0]) and named.data:  # as before windIO 2
        layouts = [named.child("initial_layout" if "initial_layout" in named else next(iter(named.data)))]
    first, *others = (Group(farm, each, range(len(xy_of(each.child("coordinates"))))) for each in layouts)
    if not (count := int(farm.optional(OWN_KEY).number("existing_turbines", 0))):
        return [first, *others]
    if not 0 < count < len(first.rows):
        raise InputError(f"{farm.place(OWN_KEY)}.existing_turbines is {count}, of {len(first.rows)}")
    return [replace(first, rows=first.rows[:-count]), replace(first, rows=first.rows[-count:]), *others]


def homes(group: Group, boundary: Source) -> set[int]:
    """The polygons that hold the group's turbines. One on a shared edge goes with the majority."""
    source = positions([group])
    xy, systems = np.array(source["points"]), [each["crs"] for each in (source, boundary) if "crs" in each]
    points = shapely.points(transform(xy, *systems) if len(systems) == 2 else xy)
    if "circle" in boundary:
        centre, radius = boundary["circle"].values()
        return {0} if shapely.dwithin(shapely.Point(centre), points, radius).any() else set()
    rings = boundary["polygons"]
    areas = shapely.make_valid([shapely.Polygon(ring if len(ring) > 2 else None) for ring in rings])
    within = shapely.distance(areas[:, None], points) <= ON_THE_EDGE * np.ptp(np.vstack(rings), axis=0).max()
    return set((within * within.sum(axis=1, keepdims=True)).argmax(axis=0)[within.any(axis=0)].tolist())


def zones_of(groups: list[Group], boundary: Source) -> list[Source]:
    """A zone for each of several farms, if each has polygons of its own."""
    if len(groups) == 1 or OWN_KEY in groups[0].farm:
        return []
    owned, place = [homes(group, boundary) for group in groups], f"{groups[0].farm.path}: wind_farm"
    if sum(map(len, owned)) > len(set().union(*owned)):
        warn(f"{place} lists farms that share a polygon of the boundaries, so they are optimised as one farm")
        return []
    if empty := sorted(set(range(len(boundary["polygons"]))) - set().union(*owned)):
        warn(f"{place} has no turbine in the boundaries' polygons {empty}, so no zone covers them")
    substations = [substations_of([group.farm]) for group in groups]
    if are_shared := any(len(source["points"]) > 1 for source in substations):
        warn(f"{place} lists a farm with several substations, so all substations serve all farms")
    return [
        boundary
        | {"name": name, "polygons": [boundary["polygons"][index] for index in sorted(home)]}
        | {"turbines": len(group.rows)}
        | ({"substation": substation} if substation["points"] and not are_shared else {})
        for group, home, name, substation in zip(groups, owned, _zone_names(groups), substations, strict=True)
    ]


def _zone_names(groups: list[Group]) -> list[str]:
    """The farms' names, without the words that all begin with."""
    words = [str(group.farm.value("name", "")).split() for group in groups]
    shared = min(len(os.path.commonprefix(words)), min(map(len, words)) - 1)
    names = [" ".join(each[max(shared, 0) :]) or f"farm {number}" for number, each in enumerate(words, 1)]
    folded = [name.casefold() for name in names]
    return [name + f" ({index + 1})" * (folded[index] in folded[:index]) for index, name in enumerate(names)]


def type_sections(new: list[Group], existing: list[Group]) -> tuple[dict[str, Any], list[str], list[str]]:
    """The config's types by name, and the name of each new and each existing turbine's type."""
    kept_names = _kept_names(new)
    uses = [[(group, key) for group in groups for key in group.keys] for groups in (new, existing)]
    spare = [(new[0], key) for key in kept_names.data]  # an export also holds types that it does not use
    described = {
        use: turbine_section(node) if (node := use[0].turbine(use[1])) else None
        for use in dict.fromkeys([*uses[0], *uses[1], *spare])
    }
    main = described[uses[0][0]]
    # The usual farm has one type, and other configs can extend it with `turbine`.
    is_plain = not spare and all(described[use] == main for use in uses[0])
    sections, names = {PLAIN_TYPE: main} if is_plain else {}, {}
    for (group, key), section in described.items():
        name = str(kept_names.value(key, key)) if key else PLAIN_TYPE
        if sections.get(name, section) != section:  # farms may use one key for different turbines
            name = next((one for one in sections if sections[one] == section), f"{name} of {group.farm.key}")
        names[group, key] = name = PLAIN_TYPE if is_plain and section == main else name
        sections[name] = section
    return sections, [names[use] for use in uses[0]], [names[use] for use in uses[1]]


def turbine_records(groups: list[Group]) -> list[dict[str, Any]]:
    """Each turbine's name, type and size, as a table of turbines would state them. A farm may state none."""
    kept_names, records = _kept_names(groups), []
    for group in groups:
        names = group.listed("turbine_identifiers")
        for index, key in enumerate(group.keys):
            record: dict[str, Any] = {"name": names[index]} if names else {}
            record |= {} if key is None else {"type": kept_names.value(key, key)}
            if turbine := group.turbine(key):
                record["diameter"] = turbine.number("rotor_diameter", math.nan, METRES)
                record["hub_height"] = turbine.number("hub_height", math.nan, METRES)
            records.append(record)
    return records


def _kept_names(groups: list[Group]) -> Node:
    return groups[0].farm.optional(OWN_KEY).optional("type_names")


def substations_of(farms: list[Node]) -> Source:
    """Before windIO 2, the coordinates stood straight under `electrical_substations`."""
    key = "electrical_substations"
    entries = [entry for farm in farms if farm.value(key, None) for entry in farm.children(key)]
    return points_source([entry.within("electrical_substation").child("coordinates") for entry in entries])


def cable_types(farms: list[Node]) -> list[dict[str, Any]]:
    """`cables.types`: all that the farms offer. None of a farm whose table lacks prices or turbine counts."""
    arrays = [farm.optional("electrical_collection_array") for farm in farms]
    names = farms[0].optional(OWN_KEY).value("cable_names", None)
    tables = [array.child("cables") for array in arrays if "cables" in array]
    offers = [_offer(table, names if isinstance(names, list) else []) for table in tables]
    if [array for array in arrays if array.value("edges", None)]:
        note(farms[0].path, edges="not used, since each layout's cables are routed afresh")
    if any(offer != offers[0] for offer in offers):
        warn(f"{tables[0].place('')} differs from farm to farm; every farm may use the cables of all")
    types = [kind for offer in offers for kind in offer]
    return [kind for index, kind in enumerate(types) if kind not in types[:index]]


def _offer(cables: Node, names: list[Any]) -> list[dict[str, Any]]:
    """windIO gives capacity no unit. IEA Wind's plants count turbines, as do exports, which have `names`."""
    name = "turbines_supplied" if "turbines_supplied" in cables else "capacity"
    turbines, prices, sections = (_column(cables, key) for key in (name, "cost", "cross_section"))
    are_counts = name != "capacity" or names or set(turbines) <= set(range(1, MOST_ON_A_CABLE + 1))
    if not (turbines and are_counts and prices and all(prices)):
        found = f"{name} is {turbines}, which cannot count turbines"
        found = "cost is not stated" if turbines and are_counts else found
        warn(f"{cables.place(found)}; give cables.types to have cables routed and priced")
        return []
    if len(prices) != len(turbines) or len(sections) not in (0, len(turbines)):
        raise InputError(f"{cables.place(name)}, cost and cross_section differ in length; they must pair up")
    keys, table = (
        ("turbines", "price_per_m", "cross_section_mm2", "name"),
        (turbines, prices, sections, names),
    )
    cells = itertools.islice(itertools.zip_longest(*table), len(turbines))
    return [{key: cell for key, cell in zip(keys, row, strict=True) if cell} for row in cells]


def _column(cables: Node, name: str) -> list[float]:
    is_blank = isinstance(stated := cables.value(name, []), list) and not any(stated)
    return [] if is_blank else [*cables.numbers(name).tolist()]
