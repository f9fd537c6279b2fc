"""What new roads start from and must keep to, and the stretches that are built."""

from dataclasses import dataclass, field

from wflo_mpi.arrays import Floats2


@dataclass(frozen=True)
class RoadSystem:
    """Equal ones share a grid."""

    existing: bytes  # lines and points
    walls: bytes  # the polygons that no new road enters
    frame: tuple[float, ...]  # west, south, east and north of the ground that new roads may use
    cell: float
    price_per_m: float
    max_grade: float | None = None
    needs_data: bool = True  # whether a grade holds only where the terrain is known
    out_of_reach: str = field(default="", compare=False)  # how much of the site no road reaches, and why


@dataclass(frozen=True, eq=False)
class Stretch:
    """A new road between two turbines, junctions or existing roads."""

    turbine: int  # the one that it was first laid for, which pays for it
    path: Floats2  # towards the existing roads
    length_m: float
    cost: float
