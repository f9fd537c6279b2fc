"""The wind climate at hub height. Directions are where the wind comes from, clockwise from north."""

from dataclasses import dataclass, replace

from wflo_mpi.arrays import Floats, Floats2, Floats3


@dataclass(frozen=True, eq=False)
class StateTable:
    """Discrete wind states. Both axes ascend, and directions lie in [0, 360)."""

    direction: Floats
    speed: Floats
    probability: Floats2  # (direction, speed)
    sectors: bool = False  # whether each direction stands for the sector round it


@dataclass(frozen=True, eq=False)
class WeibullSectors:
    """A Weibull distribution for each sector. `direction` holds the ascending sector centres."""

    direction: Floats
    frequency: Floats
    scale: Floats
    shape: Floats


@dataclass(frozen=True, eq=False)
class BinnedSectors:
    """A measured speed histogram for each sector, taken as uniform within each bin."""

    direction: Floats
    speed_edges: Floats
    probability: Floats2  # (sector, bin)


@dataclass(frozen=True, eq=False)
class ResourceGrid:
    """Weibull sectors at every node of a rectangular grid, bilinear in between."""

    x: Floats
    y: Floats
    direction: Floats
    frequency: Floats3  # (x, y, sector), as are the next two
    scale: Floats3
    shape: Floats3
    # From grids at several heights: those of the other hubs, on the same nodes and less their speed-up.
    hubs: tuple[float, ...] = ()
    others: tuple["ResourceGrid", ...] = ()

    def at_hub(self, height: float) -> "ResourceGrid":
        return self.others[self.hubs.index(height)] if height in self.hubs else self


Wind = StateTable | WeibullSectors | BinnedSectors | ResourceGrid


def faster(wind: Wind, factor: float) -> Wind:
    """The same climate with every speed times the factor."""
    if isinstance(wind, StateTable):
        return replace(wind, speed=factor * wind.speed)
    if isinstance(wind, BinnedSectors):
        return replace(wind, speed_edges=factor * wind.speed_edges)
    if isinstance(wind, ResourceGrid):
        wind = replace(wind, others=tuple(replace(one, scale=factor * one.scale) for one in wind.others))
    return replace(wind, scale=factor * wind.scale)


def has_exact_directions(wind: Wind) -> bool:
    """Whether the wind blows only from the directions that it lists."""
    return isinstance(wind, StateTable) and not wind.sectors


@dataclass(frozen=True, eq=False)
class Turbulence:
    """The ambient intensity: linear in the free speed and held beyond its ends, and constant in a sector."""

    direction: Floats  # the ascending sector centres; one if the direction does not matter
    speed: Floats
    intensity: Floats2  # (sector, speed)
