"""What has changed since `layout.start`: which turbine is which, and how far each has moved."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.errors import first_few
from wflo_mpi.farm.farm import Farm
from wflo_mpi.geometry.spacing import TOLERANCE_M
from wflo_mpi.measures.fitness import EXCESS
from wflo_mpi.measures.measure import Findings, Measure, Project, Scope, Turbines
from wflo_mpi.physics.term import NO_HOME, Layout, Term

NEW = -1
NUMBERED = r"(.*?)([0-9]{1,18})"


class Roll(Struct):
    """Counts the bounded turbines that a layout lacks. The `Space` keeps the others within their bounds."""

    bounded: int
    missing: int = 0


@kernel
def load(roll: Roll, layout: Layout, reported: Floats) -> None:
    roll.missing = roll.bounded
    for turbine in range(layout.count):
        roll.missing -= layout.home[turbine] != NO_HOME
    reported[0] = roll.missing


@kernel
def lift(roll: Roll, layout: Layout, index: int, reported: Floats) -> None:
    roll.missing += layout.home[index] != NO_HOME
    reported[0] = roll.missing


@kernel
def probe(roll: Roll, layout: Layout, x: float, y: float, reported: Floats) -> None:
    reported[0] = roll.missing - (layout.home[layout.count] != NO_HOME)


@kernel
def place(roll: Roll, layout: Layout, x: float, y: float, reported: Floats) -> None:
    roll.missing -= layout.home[layout.count] != NO_HOME
    reported[0] = roll.missing


def paired(xy: Floats2, earlier: Floats2, bounds: Floats | float = np.inf) -> Ints:
    """Each turbine's index in an earlier layout, or NEW: so that all keep their bounds, and move little."""
    from scipy.optimize import linear_sum_assignment

    distance = np.abs((xy @ [1, 1j])[:, None] - earlier @ [1, 1j])
    # By the root, one long move beats a chain of short ones, so turbines that stand still are paired.
    cost, is_kept = np.sqrt(distance), (distance <= bounds + TOLERANCE_M) & np.isfinite(bounds)
    turbines, matched = linear_sum_assignment(cost - (len(xy) + 1) * (cost.max() + 1) * is_kept)
    origins = np.full(len(xy), NEW)
    origins[turbines] = matched
    return origins


class Changes(Measure):
    """For a start whose turbines have names or bounds. Without names, they go by their numbers."""

    name = "changes"

    def __init__(self, farm: Farm) -> None:
        assert farm.start is not None
        self.start, count = farm.start, len(farm.start)
        self.start_names = list(farm.start_names or map(str, range(1, count + 1)))
        self.bounds = np.full(count, np.inf) if farm.start_bounds is None else farm.start_bounds
        self.bounded = np.flatnonzero(self.bounds < np.inf)

    @classmethod
    def of(cls, project: Project) -> Self | None:
        farm = project.farm
        return cls(farm) if farm.start_names or farm.start_bounds is not None else None

    def origins(self, xy: Floats2) -> Ints:
        return paired(xy, self.start, self.bounds)

    def names(self, xy: Floats2) -> list[str]:
        fresh = self._fresh_names()
        return [next(fresh) if origin == NEW else self.start_names[origin] for origin in self.origins(xy)]

    def _fresh_names(self) -> Iterator[str]:
        """They count on from the highest number, as WEA-12 follows WEA-11."""
        numbered = [found.groups() for name in self.start_names if (found := re.fullmatch(NUMBERED, name))]
        prefix, digits = max(numbered, key=lambda parts: int(parts[1]), default=("new ", "0"))
        taken = {name.casefold() for name in self.start_names}
        names = (f"{prefix}{number:0{len(digits)}}" for number in itertools.count(int(digits) + 1))
        return (name for name in names if name.casefold() not in taken)

    def _named_origins(self, xy: Floats2, labels: Sequence[object]) -> Ints:
        """A layout's own names say which turbine is which, unless none of them is the start's."""
        index = {name: origin for origin, name in enumerate(self.start_names)}
        origins = np.array([index.get(str(label), NEW) for label in labels])
        return origins if (origins != NEW).any() else self.origins(xy)

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        origins = self._named_origins(turbines.xy, turbines.labels)
        kept = origins != NEW
        moved = np.where(kept, np.hypot(*(turbines.xy - self.start[origins]).T), 0.0)
        found.columns["moved_m"] = [
            metres if own else None for metres, own in zip(moved.tolist(), kept, strict=True)
        ]
        found.figures["moved_turbines"] = int(np.count_nonzero(moved > TOLERANCE_M))
        found.figures["longest_move_m"] = float(moved.max())
        found.figures["added_turbines"] = [str(turbines.labels[i]) for i in np.flatnonzero(~kept).tolist()]
        gone = np.setdiff1d(np.arange(len(self.start)), origins)
        found.figures["removed_turbines"] = [self.start_names[i] for i in gone]
        if not len(self.bounded):
            return
        bounds = np.where(kept, self.bounds[origins], np.inf)
        faults = [
            f"turbine {turbines.labels[i]} has moved {moved[i]:.4g} m, and "
            + (f"may move {bounds[i]:g} m" if bounds[i] else "is pinned")
            for i in np.flatnonzero(moved > bounds + TOLERANCE_M).tolist()
        ]
        faults += [f"turbine {self.start_names[i]} is missing" for i in np.setdiff1d(self.bounded, origins)]
        room = float((bounds - moved).min())
        found.limit(
            {"layout.max_move": room} if room < np.inf else {},
            [f"layout.max_move: {first_few(faults)}"] if faults else [],
        )

    def leeway(self) -> str:
        """For a search that could not keep a limit."""
        movers = [self.start_names[turbine] for turbine in np.flatnonzero(self.bounds > 0)]
        return f"Of layout.start, max_move lets these turbines move: {first_few(movers) or 'none'}"

    def terms(self, scope: Scope) -> list[Term]:
        if not len(self.bounded):
            return []
        return [Term(**methods_of(Roll(bounded=len(self.bounded)), load, lift, probe, place)).filling(EXCESS)]

    def facts(self) -> dict[str, str]:
        moves = self.bounds[self.bounded]
        counts = {"pinned turbines": (moves == 0).sum(), "turbines with a max_move": (moves > 0).sum()}
        return {name: str(count) for name, count in counts.items() if count}
