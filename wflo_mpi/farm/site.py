"""Where turbines may stand. Geometry is well-known binary, so that it is plain data."""

from dataclasses import dataclass

from wflo_mpi.farm.raster import Raster


@dataclass(frozen=True)
class Circle:
    x: float
    y: float
    radius: float


@dataclass(frozen=True)
class Exclusion:
    """Points, lines or polygons that a turbine must stay out of, and `setback` metres away from."""

    name: str
    geometry: bytes
    setback: float = 0.0
    blocks_cables: bool = False


@dataclass(frozen=True)
class Zone:
    """A part of the site that holds `count` turbines. An edge that zones share belongs to the first."""

    name: str
    geometry: bytes  # a polygon or several
    count: int
    substation: tuple[float, float] | None = None


@dataclass(frozen=True)
class Site:
    boundary: Circle | bytes  # a polygon or several; its edge counts as inside
    # The boundary less the exclusions, as polygons that lie wholly within the exact shape. Searches use
    # this; feasibility is judged on the boundary and the exclusions themselves.
    buildable: bytes
    exclusions: tuple[Exclusion, ...] = ()
    crs: str | None = None
    zones: tuple[Zone, ...] = ()
    setback: float = 0.0  # the least distance from a tower to the boundary
    wind_turn: float = 0.0  # the degrees that were added to directions from true north
    rasters: tuple[Raster, ...] = ()  # the depth first; `buildable` lacks what they forbid
    terrain: Raster | None = None  # metres above sea level, on the site and some km round it
    elevation: float | None = None  # the terrain's mean over the area that the boundary and exclusions leave
