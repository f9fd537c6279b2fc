"""The `wind` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wflo_mpi.config.schema.base import Section
from wflo_mpi.config.schema.sources import RowFilter, TableSource, require_one_source, require_shape
from wflo_mpi.formats.limits import FASTEST_WIND, MOST_DIRECTIONS, MOST_SPEEDS, MOST_TURBULENCE

WIND_SOURCES = ("file", "sectors", "states", "histogram", "grid", "series")

Directions = Annotated[list[float], Field(min_length=1, max_length=MOST_DIRECTIONS + 1)]
Speed = Annotated[float, Field(ge=0, le=FASTEST_WIND)]
Speeds = Annotated[list[Speed], Field(min_length=1, max_length=MOST_SPEEDS)]
Intensity = Annotated[float, Field(ge=0, le=MOST_TURBULENCE)]


class SectorsSettings(Section):
    direction: Directions
    """The centre of each sector."""
    frequency: list[float]
    """How often the wind comes from each sector."""
    A: list[float]
    """The Weibull scale of each sector, in m/s."""
    k: list[float]
    """The Weibull shape of each sector."""

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        require_shape(self, ("frequency", "A", "k"), axes=("direction",))
        return self


class StatesSettings(Section):
    direction: Directions
    """The directions."""
    speed: Speeds
    """The speeds, in m/s."""
    probability: list[list[float]]
    """A row for each direction, with a value for each speed."""

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        require_shape(self, ("probability",), axes=("direction", "speed"))
        return self


class HistogramSettings(Section):
    direction: Directions
    """The centre of each sector."""
    speed_edges: Speeds
    """The ascending edges of the speed bins, in m/s."""
    probability: list[list[float]]
    """A row for each sector, with a value for each bin. The whole table sums to 1."""

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        require_shape(self, ("probability",), axes=("direction",))
        if self.speed_edges != sorted(set(self.speed_edges)):
            raise ValueError("speed_edges must ascend, with none repeated")
        if any(len(row) != len(self.speed_edges) - 1 for row in self.probability):
            raise ValueError(f"probability needs a value for each bin: {len(self.speed_edges) - 1} in a row")
        return self


class ResourceGridSettings(Section):
    x: list[float] = Field(min_length=1)
    """The eastings of the nodes."""
    y: list[float] = Field(min_length=1)
    """The northings of the nodes."""
    direction: Directions
    """The centre of each sector."""
    frequency: list[list[list[float]]]
    """How often the wind comes from each sector, indexed by x, y and sector."""
    A: list[list[list[float]]]
    """The Weibull scales in m/s, indexed likewise."""
    k: list[list[list[float]]]
    """The Weibull shapes, indexed likewise."""

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        require_shape(self, ("frequency", "A", "k"), axes=("x", "y", "direction"))
        return self


class SeriesSettings(Section):
    direction: list[float] = Field(min_length=1)
    """The direction of each record."""
    speed: list[float]
    """The speed of each record, in m/s."""
    time: list[str] | None = None
    """The date and time of each record. Without them, all records weigh the same."""

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        require_shape(self, ("speed",) if self.time is None else ("speed", "time"), axes=("direction",))
        return self


class TurbulenceSettings(Section):
    speed: Speeds | None = None
    """Ascending speeds in m/s. The intensity is linear between them, and held beyond them."""
    direction: Directions | None = None
    """The centres of sectors, in each of which the intensity is constant."""
    intensity: list[Intensity] | list[list[Intensity]]
    """A value for each speed or each direction; with both, a row for each direction."""

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if not (axes := [axis for axis in (self.direction, self.speed) if axis]):
            raise ValueError("give the speed or the direction that each intensity belongs to")
        rows = [row for row in self.intensity if isinstance(row, list)]
        found = [len(self.intensity), *{len(row) for row in rows}]
        if found != (wanted := [len(axis) for axis in axes]):
            raise ValueError(f"intensity needs {' rows of '.join(map(str, wanted))} values")
        if self.speed and self.speed != sorted(set(self.speed)):
            raise ValueError("speed must ascend, with none repeated")
        return self


class WindSettings(TableSource):
    file: str | Annotated[list[str], Field(min_length=1, max_length=20)] | None = None
    """A table; netCDF; a WAsP .tab, .lib, .wrg or .rsf file; windIO; or grids at several heights."""
    sectors: SectorsSettings | None = None
    """Instead of a file: a Weibull distribution for each sector."""
    states: StatesSettings | None = None
    """Instead of a file: the probability of each direction and speed."""
    histogram: HistogramSettings | None = None
    """Instead of a file: a speed histogram for each sector."""
    grid: ResourceGridSettings | None = None
    """Instead of a file: Weibull sectors that vary across the site."""
    series: SeriesSettings | None = None
    """Instead of a file: a time series."""
    directions: int = Field(360, ge=1, le=MOST_DIRECTIONS)
    """Sectors are spread over this many directions. A table of states with just so many keeps them exact."""
    interpolation: Literal["nearest", "linear"] = "nearest"
    """Whether a direction takes its nearest sector's wind, or one whose frequency, A, k, histogram and
    turbulence are linear between sector centres. A sector without wind lends no A or k."""
    turbulence: Annotated[float, Field(gt=0, lt=1)] | TurbulenceSettings | None = None
    """The ambient turbulence intensity as a fraction, the same at every hub: a constant or a table. By
    default it is the file's column of intensity, or else the speed's standard deviation over the speed.
    Records and states give a mean for each 1 m/s from 3 m/s up, and sectors a value each."""
    turbulence_deviation: Annotated[float, Field(ge=0, le=0.3)] | TurbulenceSettings | None = None
    """The standard deviation of that intensity, given likewise; by default that of the file's records. Set it
    to 0 if `turbulence` is already the 90 % quantile."""
    speeds: Speeds | None = None
    """Bins sector data at exactly these speeds, as PyWake does. Each bin reaches halfway to its neighbours
    and counts in full, so that of 25 m/s includes 25.5 m/s. The speeds are at the hub or, if hub heights
    differ, at the wind's own height."""
    normalize: bool | None = None
    """True rescales the probabilities, so that counts or hours will do. False keeps them, as when calms are
    left out; a sum above 10 is then per cent, and one above the whole is refused. Unset, they must sum to 1
    or 100 within 1 %, and are rescaled. Each node of a grid is judged on its own."""
    height: float | None = Field(None, gt=0, le=1000)
    """The height of the data in metres; by default what the file states."""
    shear: Annotated[float, Field(ge=-1, le=1)] | Literal["fit"] | None = None
    """The power-law exponent from `height` to the hub. By default it is fitted to the file's heights."""
    air_density: float | None = Field(None, ge=0.5, le=1.6)
    """The air's density at `height`, in kg/m³; by default what the file gives."""
    roughness: float | None = Field(None, ge=0, le=10)
    """Chooses among the roughness lengths of a .lib file, in metres. Between two of them, the climate is
    linear in the length's logarithm."""
    columns: dict[
        Literal["time", "direction", "speed", "u", "v", "probability", "frequency", "A", "k", "turbulence"],
        str,
    ] = {}
    """The headers of a table's columns, where they are unusual or several would fit."""
    where: RowFilter = {}
    """Keeps the rows that have these values under these headers. In netCDF, the coordinates of one node."""
    sheet: str | None = None
    """The sheet of a workbook; by default the one that holds wind."""
    speed_unit: Literal["m/s", "km/h", "mph", "knots"] | None = None
    """The unit of a table's speeds; by default what the table states, or m/s."""
    missing: list[float] = []
    """Values that mark a gap in a time series, besides blanks and impossible values."""
    stuck: Literal["keep", "drop"] | None = None
    """What becomes of the records of a stuck or iced sensor: a run of 30 equal speeds or 72 equal directions
    (432 on a coarse vane), or calms that mostly share one direction. Unset, they are dropped, and their time
    is cut out of the year."""
    partial_year: bool = False
    """Whether records that lack a season may stand for the year. A season is lacking if two months in a row,
    or three in all, have under a third of their records. A lone such month is filled from the months round
    it."""
    angles: Literal["meteorological", "cartesian"] | None = None
    """`cartesian` reads a table's directions as where the wind blows to, anticlockwise from east, which is
    the default for a WindFLO rose. `meteorological` takes them as they stand."""
    hours_per_year: float = Field(8760.0, gt=0)
    """The length of the year in the annual energy."""

    @property
    def files(self) -> list[str]:
        return [self.file] if isinstance(self.file, str) else self.file or []

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_one_source(self, WIND_SOURCES)
        if self.speeds and self.speeds != sorted(set(self.speeds)):
            raise ValueError("speeds must ascend, with none repeated")
        return self
