"""From `turbine` and `turbine_types` to the farm's types, and from tables of turbines to the type of each."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.config.messages import suggestion
from wflo_mpi.config.registers import sizes_of, standing_nearby
from wflo_mpi.config.schema.base import metres
from wflo_mpi.config.schema.config import PLAIN_TYPE
from wflo_mpi.config.schema.layout import LayoutSettings
from wflo_mpi.config.schema.site import ExistingSettings
from wflo_mpi.config.site import layout_features, load_features, turbine_points
from wflo_mpi.errors import InputError, warn
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.site import Site
from wflo_mpi.farm.turbine import CubicPower, Curve, Turbine
from wflo_mpi.formats.layouts import MAX_MOVE, TYPE, turbine_modes, turbine_names
from wflo_mpi.formats.maps.features import Features
from wflo_mpi.formats.tables.column_names import listed

SAME_SIZE = 0.01  # relative
MOST_TYPES = 24
UNKNOWN = -1


@dataclass(frozen=True)
class Catalogue:
    """Types by name. Those that a search may choose come first."""

    types: dict[str, Turbine]
    choices: int

    def index(self, name: str) -> int:
        """Of the type with this key or, failing that, with this `name`, in any case. Else UNKNOWN."""
        wanted = name.strip().casefold()
        for names in (self.types, [turbine.name for turbine in self.types.values()]):
            fitting = [index for index, known in enumerate(names) if wanted and known.casefold() == wanted]
            if len(fitting) == 1:
                return fitting[0]
        return UNKNOWN

    def indices(self, names: Iterable[str], key: str, turbines: list[str] | None = None) -> Ints:
        names = list(names)
        found = {name: self.index(name) for name in dict.fromkeys(names)}
        for name in (name for name, index in found.items() if index == UNKNOWN):
            turbine = turbines[names.index(name)] if turbines else names.index(name) + 1
            raise InputError(
                f"{key}: the type of turbine {turbine} is {name[:40]!r}"
                f"{suggestion(name, self.types)}; the config's types are {listed(list(self.types))}"
            )
        return np.array([found[name] for name in names], np.int64)


def catalogue_of(farm: Farm) -> Catalogue:
    return Catalogue(dict(zip(farm.type_names or [PLAIN_TYPE], farm.types, strict=True)), farm.choices)


def load_existing(source: ExistingSettings, site: Site, catalogue: Catalogue) -> tuple[Floats2, Ints]:
    """Positions and types. Where a file's sizes fit no type of the catalogue, that gains one of each size."""
    key = "site.existing"
    xy, features = turbine_points(standing_nearby(source, site), key)
    kinds = _named_in(features, source.type, catalogue, key)
    sizes = sizes_of(features, are_typed=UNKNOWN not in kinds)
    if np.isnan(sizes).all():
        _refuse_mixed(features, kinds)
    stated = list(catalogue.types.values())
    plain = 0 if len(stated) == 1 else catalogue.index(PLAIN_TYPE)
    for turbine, size in enumerate(sizes):
        fitting = [index for index, kind in enumerate(stated) if _has_size(kind, size)]
        if kinds[turbine] == UNKNOWN:
            kinds[turbine] = fitting[0] if len(fitting) == 1 else plain
        if kinds[turbine] == UNKNOWN:
            raise InputError(
                f"{features.source}: existing turbine {turbine + 1} has no type; give site.existing.type or "
                f"a column named type, with one of {listed(list(catalogue.types)[: len(stated)])}"
            )
        if kinds[turbine] not in fitting:
            kinds[turbine] = _resized(catalogue, kinds[turbine], size)
    if added := list(catalogue.types)[len(stated) :]:
        if len(catalogue.types) > MOST_TYPES:
            raise InputError(
                f"{features.source}: the existing turbines have {len(added)} sizes, and a farm has at most "
                f"{MOST_TYPES} types; keep fewer with {key}.within or where"
            )
        warn(
            f"{features.source}: {np.count_nonzero(kinds >= len(stated))} existing turbines differ in size "
            f"from their type ({listed(added)}). They have the file's rotor and hub height, with the type's "
            "thrust and sound, and its power for each square metre; give their own under turbine_types"
        )
    return xy, kinds


def load_start(
    settings: LayoutSettings, site: Site, catalogue: Catalogue
) -> tuple[Floats2, Ints, list[str] | None, Floats | None]:
    """Positions, types, any names, and how far each turbine may move if any has a bound."""
    source = settings.start
    assert source is not None
    xy, features = turbine_points(load_features(source, site, "layout.start"), "layout.start")
    kinds = _new_turbines(features, source.type, catalogue, "layout.start")
    bounds = features.numbers(MAX_MOVE)
    for turbine in np.flatnonzero(bounds < 0):
        raise InputError(
            f"{features.place(turbine)}: max_move is {bounds[turbine]:g}; it must be 0 or more, or blank"
        )
    most = np.inf if settings.max_move is None else settings.max_move
    usual = np.array([metres(most, one.diameter, one.tip_height) for one in catalogue.types.values()])
    bounds = np.where(np.isnan(bounds), usual[kinds], bounds)
    return xy, kinds, turbine_names(features), bounds if (bounds < np.inf).any() else None


def load_typed_layout(
    path: str | Path, farm: Farm
) -> tuple[Floats2, Ints, list[str] | None, dict[str, list[str]]]:
    """The positions in a table or a map, with their types, names and modes, as `evaluate` takes them."""
    xy, features = turbine_points(layout_features(path, farm.site), "a layout")
    kinds = _new_turbines(features, None, catalogue_of(farm), "a layout")
    return xy, kinds, turbine_names(features), turbine_modes(features)


def _new_turbines(features: Features, given: str | list[str] | None, catalogue: Catalogue, key: str) -> Ints:
    kinds = _named_in(features, given, catalogue, key)
    _refuse_mixed(features, kinds)
    first = next(iter(catalogue.types))
    if catalogue.choices > 1 and first != PLAIN_TYPE and (untyped := np.count_nonzero(kinds == UNKNOWN)):
        found = f"{features.source}: {untyped} turbines have no type"
        if key != "layout.start":
            raise InputError(
                f"{found}; give each one of {listed(list(catalogue.types))} in a column named type"
            )
        warn(f"{found}, so the search starts with them as {first}; {key}.type chooses another")
    return np.maximum(kinds, 0)


def _named_in(features: Features, given: str | list[str] | None, catalogue: Catalogue, key: str) -> Ints:
    """The types that the config or the file names, or UNKNOWN. One `given` name fills a file's gaps."""
    if isinstance(given, list):
        if len(given) != len(features):
            raise InputError(f"{key}.type lists {len(given)} types for {len(features)} turbines")
        return catalogue.indices(given, f"{key}.type")
    texts = features.texts(TYPE)
    known = {text: catalogue.index(text) for text in set(texts)}
    foreign = sorted(text for text, index in known.items() if text and index == UNKNOWN)
    if foreign and given is None and len(catalogue.types) > 1:
        filled = [text or next(iter(catalogue.types)) for text in texts]
        catalogue.indices(filled, features.source, turbine_names(features))
    kinds = np.array([known[text] for text in texts])
    if given is not None:
        kinds[kinds == UNKNOWN] = catalogue.indices([given], f"{key}.type")[0]
    return kinds


def _refuse_mixed(features: Features, kinds: Ints) -> None:
    """Several models cannot all be the config's one turbine."""
    texts = features.texts(TYPE)
    foreign = sorted({text for text, kind in zip(texts, kinds, strict=True) if text and kind == UNKNOWN})
    if foreign and len({text.casefold() for text in texts if text}) > 1:
        raise InputError(
            f"{features.source}: the types {listed(foreign)} are not under turbine_types; add them there"
            + f", or let one type stand for them with {features.key}.type" * bool(features.key)
        )


def _has_size(turbine: Turbine, size: np.ndarray) -> bool:
    """As far as the size is known."""
    return not (np.abs(size / [turbine.diameter, turbine.hub_height] - 1) > SAME_SIZE).any()


def _resized(catalogue: Catalogue, kind: int, size: np.ndarray) -> int:
    name, model = list(catalogue.types.items())[kind]
    diameter, hub_height = np.where(np.isnan(size), [model.diameter, model.hub_height], size).tolist()
    name, scale = f"{name} {diameter:g} m at {hub_height:g} m", (diameter / model.diameter) ** 2
    power: Curve | CubicPower
    if isinstance(model.power, Curve):
        power = Curve(model.power.speed, scale * model.power.value)
    else:
        power = replace(model.power, coefficient=scale * model.power.coefficient)
    catalogue.types.setdefault(
        name, replace(model, diameter=diameter, hub_height=hub_height, power=power, name=name)
    )
    return list(catalogue.types).index(name)
