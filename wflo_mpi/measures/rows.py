"""`layout.rows`: finds the straight parallel rows in a layout, and measures the lanes between them.

A search keeps them by construction, through its `Space`, so they need no term.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.config.schema.base import metres
from wflo_mpi.errors import InputError, first_few
from wflo_mpi.geometry.spacing import TOLERANCE_M
from wflo_mpi.measures.measure import Findings, Measure, Project, Turbines

STRAIGHT_M = 1.0  # so far a turbine may stand from its row's line, which allows for whole metres
MOST_PAIRS, MOST_FITS = 3000, 12


@dataclass(frozen=True, eq=False)
class Lines:
    """A layout, seen along one bearing."""

    bearing: float  # radians clockwise from the map's north
    offsets: Floats  # of the turbines, across the rows
    row: Ints  # of each turbine, counted from the left
    low: Floats  # by row: the least and the greatest offset
    high: Floats

    @property
    def lanes(self) -> Floats:
        return self.low[1:] - self.high[:-1]

    @property
    def stray(self) -> float:
        return float((self.high - self.low).max() / 2)


def _offsets(xy: Floats2, bearings: Floats | float) -> Floats:
    return np.stack([np.cos(bearings), -np.sin(bearings)], -1) @ (xy - xy[0]).T


def lines_along(xy: Floats2, bearing: float, spacing: float) -> Lines:
    offsets = _offsets(xy, bearing)
    ordered = np.sort(offsets)
    starts = np.diff(ordered) > spacing / 2
    low, high = ordered[np.append(True, starts)], ordered[np.append(starts, True)]
    return Lines(bearing, offsets, np.searchsorted(low, offsets, "right") - 1, low, high)


def _fitted(xy: Floats2, bearing: float, spacing: float) -> Lines:
    """The rows seen along a bearing, turned to fit their turbines by least squares."""
    row, points = lines_along(xy, bearing, spacing).row, (xy - xy[0]) @ [1j, 1]
    middles = (np.bincount(row, points.real) + 1j * np.bincount(row, points.imag)) / np.bincount(row)
    spread = ((points - middles[row]) ** 2).sum()
    return lines_along(xy, np.angle(spread) / 2 % math.pi if spread else bearing, spacing)


def _shortest_steps(xy: Floats2, row: Ints | None = None) -> np.ndarray:
    """Between two turbines, or two of different rows, as north + east * 1j: the angle is then a bearing."""
    one, other = np.triu_indices(len(xy), 1)
    steps = ((xy[one] - xy[other]) @ [1j, 1])[slice(None) if row is None else row[one] != row[other]]
    return steps[np.argsort(np.abs(steps), kind="stable")[:MOST_PAIRS]]


class RowRule(Measure):
    name = "rows"

    def __init__(self, project: Project) -> None:
        layout, farm = project.config.layout, project.farm
        assert layout.rows
        choices, stated = farm.types[: farm.choices], layout.rows.bearing
        self.spacing = max(metres(layout.rows.spacing, one.diameter, one.tip_height) for one in choices)
        self.turn, self.is_lattice = farm.site.wind_turn, layout.genome == "lattice"
        self.bearing = None if stated is None else math.radians(stated + self.turn) % math.pi
        self.tolerance = max(STRAIGHT_M, layout.rounding_m)
        if self.spacing < 10 * self.tolerance:
            raise InputError(
                f"layout.rows.spacing is {self.spacing:g} m; rows that are straight to "
                f"{self.tolerance:.3g} m need at least {10 * self.tolerance:.3g} m"
            )
        if farm.start is not None and farm.start_bounds is not None:  # rows cannot turn round such turbines
            self.bearing = self.find(farm.start).bearing

    @classmethod
    def of(cls, project: Project) -> Self | None:
        return cls(project) if project.config.layout.rows else None

    def _margin(self, lines: Lines) -> float:
        return min(lines.lanes.min(initial=math.inf) - self.spacing, self.tolerance - lines.stray)

    def _faults(self, offsets: Floats) -> Floats:
        """The metres by which neighbouring offsets are neither the same nor a lane apart."""
        gaps = np.diff(np.sort(offsets))
        return np.clip(self.spacing - gaps, 0, gaps).sum(axis=-1)

    def find(self, xy: Floats2) -> Lines:
        """Along the given bearing; or else the fewest rows that keep the rule, or those nearest to it."""
        if self.bearing is not None or len(xy) == 1:
            return lines_along(xy, self.bearing or 0.0, self.spacing)
        steps = _shortest_steps(xy)
        found = self._best(xy, np.angle(steps))
        if self._margin(found) >= -TOLERANCE_M:
            return found
        # Where no two turbines share a row, some two are just a lane apart at the last bearing that serves.
        turn = np.arcsin(np.minimum(self.spacing / np.abs(steps), 1))
        other = self._best(xy, np.append(np.angle(steps) + turn, np.angle(steps) - turn))
        return other if self._margin(other) >= -TOLERANCE_M else found

    def _best(self, xy: Floats2, bearings: Floats) -> Lines:
        offsets = _offsets(xy, bearings := bearings % math.pi)
        lanes = (np.diff(np.sort(offsets)) > self.spacing / 2).sum(axis=1)
        bearings = bearings[np.argsort(self._faults(offsets) + self.tolerance * lanes, kind="stable")]
        distinct = np.sort(np.unique(bearings.round(3), return_index=True)[1])[:MOST_FITS]

        def standing(lines: Lines) -> tuple[bool, float]:
            is_broken = self._margin(lines) < -TOLERANCE_M
            return is_broken, float(self._faults(lines.offsets)) if is_broken else len(lines.low)

        return min((self._refined(xy, bearing) for bearing in bearings[distinct]), key=standing)

    def _refined(self, xy: Floats2, bearing: float) -> Lines:
        """Least squares may miss, by a little, the bearing at which rounded coordinates keep the rule."""
        lines = _fitted(xy, bearing, self.spacing)
        if -10 * self.tolerance < self._margin(lines) < -TOLERANCE_M:
            for width in 10 * self.tolerance / self.spacing * 0.25 ** np.arange(10):
                bearings = (lines.bearing + np.linspace(-width, width, 9)) % math.pi
                lines = max((lines_along(xy, one, self.spacing) for one in bearings), key=self._margin)
        return lines

    def _degrees(self, lines: Lines) -> float:
        return round(math.degrees(lines.bearing) - self.turn, 9) % 180

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        xy, lines = turbines.xy, self.find(turbines.xy)
        faults = self.violations(lines, turbines.labels)
        margin = self._margin(lines) if faults or not len(lines.lanes) else lines.lanes.min() - self.spacing
        found.limit({"layout.rows": float(margin)}, faults)
        found.columns["row"] = lines.row + 1
        found.figures |= {"row_bearing": self._degrees(lines), "row_count": len(lines.low)}
        if len(lines.lanes):
            found.figures |= {"lane_width_m": float(lines.lanes.min()), "lane_widths_m": lines.lanes.tolist()}
        if self.is_lattice and len(lines.lanes):
            # The shortest step to another row gives the second line of orientation with the widest lanes.
            cross = _fitted(xy, np.angle(_shortest_steps(xy, lines.row)[0]), abs(_shortest_steps(xy)[0]))
            if len(cross.lanes) and cross.stray <= 2 * self.tolerance:
                found.figures["cross_bearing"] = self._degrees(cross)
                found.figures["cross_lane_width_m"] = float(cross.lanes.min())

    def violations(self, lines: Lines, labels: Sequence[object]) -> list[str]:
        faults, offsets = [], lines.offsets
        for row in np.flatnonzero((lines.high - lines.low) / 2 > self.tolerance + TOLERANCE_M):
            members = np.flatnonzero(lines.row == row)
            aside = np.abs(offsets[members] - np.quantile(offsets[members], 0.5, method="lower"))
            faults.append(f"turbine {labels[members[aside.argmax()]]} is {aside.max():.4g} m out of line")
        for lane in np.flatnonzero(lines.lanes < self.spacing - TOLERANCE_M):
            one, other = (
                labels[(offsets == edge).argmax()] for edge in (lines.high[lane], lines.low[lane + 1])
            )
            faults.append(
                f"the lane between turbines {one} and {other} is "
                f"{self.spacing - lines.lanes[lane]:.4g} m short of {self.spacing:g} m"
            )
        return [f"layout.rows: along {self._degrees(lines):.2f}°, {first_few(faults)}"] if faults else []

    def facts(self) -> dict[str, str]:
        given = None if self.bearing is None else (math.degrees(self.bearing) - self.turn) % 180
        return {
            "lanes": f"at least {self.spacing:g} m wide",
            "bearing": "chosen by the search" if given is None else f"{given:g}°",
        }
