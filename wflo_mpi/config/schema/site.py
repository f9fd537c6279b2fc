"""The `site` section, and the sources of geometry that other sections share."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from wflo_mpi.config.schema.base import Crs, Length, Section
from wflo_mpi.config.schema.rasters import DepthSettings, RasterSettings, TerrainSettings
from wflo_mpi.config.schema.sources import DIALECT_KEYS, TableSource, require_distinct, require_one_source
from wflo_mpi.formats.limits import FARTHEST_COORDINATE, MOST_TURBINES


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Name = Annotated[str, Field(min_length=1), BeforeValidator(_number_as_text, json_schema_input_type=str | int)]
Coordinate = Annotated[float, Field(ge=-FARTHEST_COORDINATE, le=FARTHEST_COORDINATE)]
Point = tuple[Coordinate, Coordinate]
Ring = Annotated[list[Point], Field(min_length=3)]
Value = bool | int | float | str | None


class CircleSettings(Section):
    center: Point
    """The x and y of the centre."""
    radius: float = Field(gt=0, le=1e6)
    """The radius in metres."""


class MapSource(TableSource):
    sources: ClassVar[tuple[str, ...]] = ("file",)
    attributes: ClassVar[tuple[str, ...]] = ()  # what is read of each feature, beside its place

    file: str | None = None
    """A GeoJSON, Shapefile, GeoPackage, KML or KMZ file, or a table of points; also in a zip archive."""
    layer: str | None = None
    """The layer of a GeoPackage, the folder of a KML file, the map in a zip, or a workbook's sheet."""
    where: dict[str, Value | list[Value]] = {}
    """Keep the file's features whose attributes have these values. A list allows any of its values."""
    columns: dict[str, str] = {}
    """The header or attribute that holds `x`, `y`, `longitude`, `latitude` or another thing that is read."""
    crs: Crs | None = None
    """The coordinate system of this source; by default what the file states, or else the site's."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        require_one_source(self, self.sources)
        if self.file is None and (self.where or self.layer is not None):
            raise ValueError("where and layer choose among the features of a file; give file, or remove them")
        if self.file is None and (self.columns or any(getattr(self, key) for key in DIALECT_KEYS)):
            raise ValueError(
                "columns, encoding and the like say how to read a file; give file, or remove them"
            )
        allowed = ("x", "y", "longitude", "latitude", *self.attributes)
        if unknown := [name for name in self.columns if name not in allowed and not self.reads(name)]:
            raise ValueError(f"columns names {unknown[0]}; allowed are {', '.join(allowed)}")
        return self

    def reads(self, column: str) -> bool:
        return column in self.attributes


class PointsSource(MapSource):
    sources: ClassVar[tuple[str, ...]] = ("file", "points")

    points: Annotated[list[Point], Field(min_length=1)] | None = None
    """Instead of a file: a list of [x, y]."""


class TurbinesSource(PointsSource):
    attributes = ("type", "diameter", "hub_height", "status", "decommissioned", "max_move")

    type: Name | list[Name] | None = None
    """A name under `turbine_types`, for the turbines that no `type` column covers; or a name for each."""


class ExistingSettings(TurbinesSource):
    within: float | None = Field(None, gt=0)
    """A file's turbines further than this from the site, in metres, are left out. By default 50 km."""


class AreaSource(MapSource):
    sources: ClassVar[tuple[str, ...]] = ("file", "polygon", "polygons", "circle")

    polygon: Ring | None = None
    """Instead of a file: the corners of a polygon, as a list of [x, y]."""
    polygons: Annotated[list[Ring], Field(min_length=1)] | None = None
    """Instead of a file: several polygons."""
    circle: CircleSettings | None = None
    """Instead of a file: a circle."""


class BoundarySettings(AreaSource):
    setback: Length = 0.0
    """The least distance from a tower to the edge, such as 0.5D to keep the whole rotor inside."""


class ExclusionSettings(AreaSource):
    sources = (*AreaSource.sources, "points", "line")
    attributes = ("setback",)

    points: Annotated[list[Point], Field(min_length=1)] | None = None
    """Instead of a file: places such as houses, as a list of [x, y]."""
    line: Annotated[list[Point], Field(min_length=2)] | None = None
    """Instead of a file: a line such as a road, as a list of [x, y]."""
    setback: Length = 0.0
    """The least distance from these features to a turbine's tower."""
    closed_lines: Literal["area", "edge"] | None = None
    """Whether a closed line excludes all that it encloses, or only its edge, as a ring road does. It is
    needed for closed lines that are not loops of a network."""
    blocks_cables: bool = False
    """Whether cables must go round these features and their setback."""
    blocks_roads: bool | None = None
    """By default, new roads avoid polygons and circles but not their setback, and may cross lines. True keeps
    them out of the features and the setback, as for a river. False lets them cross, as for a radio link."""
    name: str | None = None
    """What messages and reports call these features."""


class ZoneSettings(AreaSource):
    name: Name
    """What results and messages call the zone."""
    turbines: int = Field(ge=1, le=MOST_TURBINES)
    """How many turbines it holds."""
    substation: Point | PointsSource | None = None
    """Where its `cables` lead: [x, y] in the zone's `crs`, or a source of one point."""


class SiteSettings(Section):
    crs: Crs | None = None
    """The site's coordinate system, in metres; by default the boundary file's, or the local UTM zone."""
    boundary: BoundarySettings | None = None
    """The area in which turbines may stand, edge included. It may have several regions, and holes."""
    zones: list[ZoneSettings] = []
    """Areas that each hold their own number of turbines. Without `boundary`, together they are the site."""
    surface: Literal["land", "sea"] | None = None
    """It sets the defaults of wakes and sound. Unset, it is `sea` where there is a `depth`."""
    turn_wind: bool | None = None
    """False takes directions as from the map's north. Otherwise they are turned from true north to it."""
    exclusions: list[ExclusionSettings] = []
    """Features that turbines must keep out of and away from, inside or outside the boundary."""
    more_exclusions: list[ExclusionSettings] = Field([], exclude=True)
    """Exclusions beside those that the config inherits, which `exclusions` would replace."""
    depth: DepthSettings | None = None
    """The water depth, which prices foundations and can exclude water."""
    terrain: TerrainSettings | None = None
    """The ground's elevation above sea level. It is kept up to 3 km round the site, or as far as roads need.
    A terrain with gaps on the site needs `gaps: nearest`."""
    rasters: list[RasterSettings] = []
    """Other grids that price or forbid a position, such as the slope on land."""
    existing: ExistingSettings | None = None
    """Turbines that stay put. They cast wakes and need spacing, but add no energy."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.boundary is None and not self.zones:
            raise ValueError("site.boundary is missing; give the area in which turbines may stand, or zones")
        require_distinct([zone.name for zone in self.zones], "zones")
        if self.more_exclusions:
            vars(self).update(exclusions=self.exclusions + self.more_exclusions, more_exclusions=[])
            self.model_fields_set.add("exclusions")
        return self

    @property
    def known_surface(self) -> Literal["land", "sea"] | None:
        return self.surface or ("sea" if self.depth else None)
