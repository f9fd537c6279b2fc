"""A farm as plain values and arrays, which HDF5 can hold and a resume can compare."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wflo_mpi.farm.cables import CableSystem, CableType
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.raster import Raster
from wflo_mpi.farm.receptors import Receptors, ShadowReceptors
from wflo_mpi.farm.roads import RoadSystem
from wflo_mpi.farm.site import Circle, Exclusion, Site, Zone
from wflo_mpi.farm.turbine import CubicPower, Curve, Turbine
from wflo_mpi.farm.wind import BinnedSectors, ResourceGrid, StateTable, Turbulence, WeibullSectors

# Only these are ever built from a file.
_PARTS = (
    Farm,
    Site,
    Circle,
    Exclusion,
    Zone,
    Raster,
    Turbine,
    Curve,
    CubicPower,
    Receptors,
    ShadowReceptors,
    RoadSystem,
    CableSystem,
    CableType,
)
_WINDS = (StateTable, WeibullSectors, BinnedSectors, ResourceGrid, Turbulence)
_CLASSES = {kind.__name__: kind for kind in (*_PARTS, *_WINDS)}


def flatten(farm: Farm) -> tuple[Any, dict[str, np.ndarray]]:
    """An outline that JSON can hold, and the arrays that it refers to by path."""
    arrays: dict[str, np.ndarray] = {}

    def outline(value: Any, path: str) -> Any:
        if dataclasses.is_dataclass(value):
            names = [item.name for item in dataclasses.fields(value)]
            parts = {name: outline(getattr(value, name), f"{path}{name}/") for name in names}
            return {"kind": type(value).__name__} | parts
        if isinstance(value, tuple):
            return [outline(item, f"{path}{index}/") for index, item in enumerate(value)]
        if isinstance(value, np.ndarray | bytes):
            is_geometry = isinstance(value, bytes)
            arrays[path[:-1]] = np.frombuffer(value, np.uint8) if is_geometry else np.asarray(value)
            return {"kind": "geometry" if is_geometry else "array", "path": path[:-1]}
        return value.item() if isinstance(value, np.generic) else value

    return outline(farm, ""), arrays


def rebuild(outline: Any, arrays: Mapping[str, Any]) -> Any:
    if isinstance(outline, list):
        return tuple(rebuild(item, arrays) for item in outline)
    if not isinstance(outline, dict):
        return outline
    if outline["kind"] in ("array", "geometry"):
        array = arrays[outline["path"]][...]
        return array if outline["kind"] == "array" else array.tobytes()
    parts = {name: rebuild(part, arrays) for name, part in outline.items() if name != "kind"}
    return _CLASSES[outline["kind"]](**parts)


def leaves(data: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """The values in nested mappings, under dotted keys. A list with no mappings is one value."""
    if isinstance(data, list) and any(isinstance(item, dict) for item in data):
        data = dict(enumerate(data))
    if isinstance(data, dict):
        for name, value in data.items():
            yield from leaves(value, f"{key}.{name}" if key else str(name))
    else:
        yield key, data
