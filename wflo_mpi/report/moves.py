"""Which turbine of one layout is which of another, and how far it has moved."""

from typing import NamedTuple

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.errors import InputError
from wflo_mpi.formats.maps.crs import transform
from wflo_mpi.measures.changes import paired
from wflo_mpi.store.result import Result

LEAST_MOVE_M = 0.05  # less would show as 0.0
STAYS, MOVED, RETYPED, NEW, REMOVED = "stays", "moved", "another type", "new", "removed"


class Move(NamedTuple):
    name: str
    change: str
    path: Floats2  # from where it stood to where it stands; the same place twice if it is new or removed
    note: str = ""

    @property
    def metres(self) -> float:
        return float(np.linalg.norm(self.path[1] - self.path[0]))

    @property
    def bearing(self) -> int:
        """Clockwise from the map's north."""
        return round(np.degrees(np.arctan2(*(self.path[1] - self.path[0])))) % 360


def share_names(before: Result, after: Result) -> bool:
    return bool({*(before._names or ())} & {*(after._names or ())})


def moves(before: Result, after: Result) -> list[Move]:
    """One for each turbine of `after`, in its coordinates, and then those that are gone."""
    old_xy, systems = before.xy, (before.farm.site.crs, after.farm.site.crs)
    if (
        systems[0]
        and systems[1]
        and not np.isfinite(old_xy := transform(old_xy, systems[0], systems[1])).all()
    ):
        raise InputError(f"{before.folder} lies off the map of {after.folder}; compare layouts of one site")
    old_names, names = _labels(before), _labels(after)
    if share_names(before, after):
        place = {name: index for index, name in enumerate(old_names)}
        earlier = {index: place[name] for index, name in enumerate(names) if name in place}
    else:
        earlier = {index: old for index, old in enumerate(paired(after.xy, old_xy).tolist()) if old >= 0}
    old_types, types, found = before.types, after.types, []
    for index, (name, xy) in enumerate(zip(names, after.xy, strict=True)):
        if (old := earlier.get(index)) is None:
            found.append(Move(name, NEW, np.array([xy, xy])))
            continue
        old_type = old_types[old] if old_types and types and old_types[old] != types[index] else ""
        notes = [f"was {old_names[old]}"] * (old_names[old] != name) + [f"had type {old_type}"] * bool(
            old_type
        )
        move = Move(name, RETYPED if old_type else STAYS, np.array([old_xy[old], xy]), ", ".join(notes))
        found.append(move._replace(change=MOVED) if move.metres >= LEAST_MOVE_M else move)
    gone = sorted({*range(len(old_xy))} - {*earlier.values()})
    return found + [Move(old_names[old], REMOVED, old_xy[[old, old]]) for old in gone]


def _labels(result: Result) -> list[str]:
    return result._names or [str(number) for number in range(1, len(result.xy) + 1)]
