"""The least distance between turbines: a circle, or an ellipse about the prevailing wind."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.config.schema.base import metres
from wflo_mpi.config.schema.layout import EllipticalSpacing, LayoutSettings
from wflo_mpi.errors import InputError, first_few
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.farm.wind import BinnedSectors, StateTable, Wind

UNIT = 1.0 - 1e-11  # turbines exactly one spacing apart are allowed, whatever the rounding
DEFAULT_DIAMETERS = 2.0
TOLERANCE_M = 1e-6
CALM = 1.0  # m/s; up to this, a vane does not turn


@dataclass(frozen=True)
class Spacing:
    along: float
    across: float
    direction: float = 0.0

    def to_unit_circle(self) -> Floats2:
        """The matrix that maps an offset between two turbines to one that must be at least 1 long."""
        sin, cos = math.sin(math.radians(self.direction)), math.cos(math.radians(self.direction))
        return np.array([[sin / self.along, cos / self.along], [cos / self.across, -sin / self.across]])

    def at_least(self, distance: float) -> "Spacing":
        return Spacing(max(self.along, distance), max(self.across, distance), self.direction)

    def widened(self, distance: float) -> "Spacing":
        """By at least so much in every direction."""
        scale = 1 + distance / min(self.along, self.across)
        return Spacing(scale * self.along, scale * self.across, self.direction)


def spacing_from_settings(settings: LayoutSettings, turbine: Turbine, farm: Farm) -> Spacing:
    spacing, size = settings.min_spacing, (turbine.diameter, turbine.tip_height)
    if isinstance(spacing, EllipticalSpacing):
        stated = spacing.direction
        direction = prevailing_direction(farm.wind) if stated is None else stated + farm.site.wind_turn
        return Spacing(metres(spacing.along, *size), metres(spacing.across, *size), direction)
    default = 0.0 if settings.genome == "grid" else DEFAULT_DIAMETERS * turbine.diameter
    distance = default if spacing is None else metres(spacing, *size)
    return Spacing(distance, distance)


def prevailing_direction(wind: Wind) -> float:
    """The most frequent direction; of several equally frequent ones, their mean. Calms have none."""
    if isinstance(wind, StateTable | BinnedSectors):
        speed = wind.speed if isinstance(wind, StateTable) else wind.speed_edges[1:]
        blows = speed > CALM
        frequency = (wind.probability[:, blows] if blows.any() else wind.probability).sum(axis=1)
    else:
        frequency = wind.frequency.reshape(-1, len(wind.direction)).sum(axis=0)
    peak = np.abs((wind.direction - wind.direction[frequency.argmax()] + 180) % 360 - 180) <= 45
    tied = np.radians(wind.direction[peak & (frequency >= frequency.max() * (1 - 1e-9))])
    return math.degrees(math.atan2(np.sin(tied).sum(), np.cos(tied).sum())) % 360


@kernel
def _tightest(u: Floats2, v: Floats2, kinds: Ints, found: Floats2) -> None:
    """For each turbine, the least squared distance to one after it, and which that is.

    Row k of `u` and `v` has the positions in units of type k's spacing. A pair keeps that of both its types.
    """
    for turbine in range(len(found)):
        least, partner = math.inf, -1
        for other in range(turbine + 1, len(kinds)):
            for k in (kinds[turbine], kinds[other]):
                squared = (u[k, other] - u[k, turbine]) ** 2 + (v[k, other] - v[k, turbine]) ** 2
                if squared < least:
                    least, partner = squared, other
        found[turbine, 0], found[turbine, 1] = least, partner


def spacing_report(
    spacings: Sequence[Spacing], xy: Floats2, kinds: Ints, farm: Farm, labels: Sequence[object]
) -> tuple[dict[str, float], list[str]]:
    """The margin in metres, and any violation. Turbines in the same place are refused."""
    everyone = np.vstack([xy, farm.existing])
    if len(everyone) < 2:
        return {}, []
    found = np.zeros((min(len(xy), len(everyone) - 1), 2))
    u, v = (
        np.stack([one.at_least(TOLERANCE_M).to_unit_circle() for one in spacings], 1) @ (everyone - xy[0]).T
    )
    _tightest(u, v, np.append(kinds, farm.existing_kinds), found)
    partner = found[:, 1].astype(np.int64)
    distance = np.hypot(*(everyone[partner] - xy[: len(found)]).T)

    def pair(turbine: int) -> str:
        other = partner[turbine]
        if other < len(xy):
            return f"turbines {labels[turbine]} and {labels[other]}"
        return f"turbine {labels[turbine]} and existing turbine {other - len(xy) + 1}"

    if distance[closest := int(distance.argmin())] < TOLERANCE_M:
        raise InputError(
            f"{pair(closest)} coincide, at {xy[closest].tolist()}; each needs a place of its own"
        )
    margin = distance * (1 - 1 / np.sqrt(found[:, 0]))
    close = np.flatnonzero(margin < -TOLERANCE_M)
    named = first_few(
        close, lambda i: f"{pair(i)} are {distance[i]:.6g} m apart, {-margin[i]:.3g} m too close"
    )
    return {"layout.min_spacing": float(margin.min())}, [f"layout.min_spacing: {named}"] * bool(named)
