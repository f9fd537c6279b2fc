"""The site's rasters: `site.depth`, `site.rasters` and `site.terrain`."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from wflo_mpi.config.schema.base import Crs, Section
from wflo_mpi.config.schema.sources import require_shape


class RasterFile(Section):
    file: str
    """A netCDF file, a GeoTIFF, an Esri ASCII grid or a Surfer grid."""
    variable: str | None = None
    """The variable of a netCDF file that holds several."""
    band: int | None = Field(None, ge=1)
    """The band of a GeoTIFF that holds several, counted from 1."""
    crs: Crs | None = None
    """The coordinate system of the grid; by default what the file states, or else the site's."""
    no_data: float | list[float] | None = None
    """Values that stand for no data, beside those that the file declares and usual ones such as -9999."""
    flip_y: bool | None = None
    """True for a file whose y coordinates run the opposite way to its rows."""
    unit: str | None = None
    """The unit of the file's depths or elevations, such as ft; by default what it states, or else metres."""
    cell: float | None = Field(None, gt=0, le=1e5)
    """Finer cells are merged to this size in metres. Needed where over 4 million cover the site."""


class TerrainSettings(RasterFile):
    gaps: Literal["refuse", "nearest"] = "refuse"
    """Cells on the site with no data are refused, or take the nearest value."""


class RasterSource(RasterFile):
    gaps: Literal["exclude", "nearest"] = "exclude"
    """Cells with no data have no value, and are forbidden by any limit or price; or they take the nearest."""
    min: float | None = None
    """Turbines may not stand where the value is lower. For a depth, 0 by default."""
    max: float | None = None
    """Turbines may not stand where the value is higher."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.max <= self.min:
            raise ValueError(f"max ({self.max:g}) must be above min ({self.min:g})")
        return self


class DepthSettings(RasterSource):
    positive: Literal["down", "up"] | None = None
    """`down` for a file of depths, `up` for one of elevations. By default the first of these decides: the
    file's attribute `positive` or its vertical system; a name such as `elevation`; mostly positive values
    named `depth`; values of one sign on the site, which are then water. A file that none of them settles, or
    that leaves no water, is refused."""
    optional: bool = False
    """While the depth prices and forbids nothing, a file that cannot be used gets only a warning."""

    @model_validator(mode="after")
    def _below_the_surface(self) -> Self:
        if self.max is not None and self.max <= 0:
            raise ValueError(
                f"max is {self.max:g}; it is in metres below the surface, whatever the file's sign"
            )
        return self


def require_price_table(table: Section, axis: str) -> None:
    require_shape(table, ["price"], [axis])
    if any(low >= high for low, high in pairwise(getattr(table, axis))):
        raise ValueError(f"{axis} must ascend")


class RasterPrices(Section):
    value: list[float] = Field(min_length=2)
    """Values of the raster, ascending."""
    price: list[float]
    """What a turbine at each value adds to the cost; linear between them. None may stand beyond them."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        require_price_table(self, "value")
        if not 0 <= min(self.price) <= max(self.price) <= 1e18:
            raise ValueError("a price lies from 0 to 1e18")
        return self


class RasterSettings(RasterSource):
    name: str = Field(pattern=r"^[^\W\d]\w*$")
    """One word: the raster's column in layout.csv."""
    slope: bool = False
    """Use the slope of the file's elevations, in degrees, in place of the elevations themselves."""
    classes: bool | None = None
    """Whether values are codes, which are never interpolated or averaged. By default they are if the file has
    a colour table, 8-bit values or CF flags, or whole numbers that mostly equal their neighbours."""
    price: RasterPrices | None = None
    """What a turbine costs by the raster's value."""

    @model_validator(mode="after")
    def _one_meaning(self) -> Self:
        if self.unit and not self.slope:
            raise ValueError("unit is that of the elevations for a slope; other values stay as in the file")
        if self.classes and self.slope:
            raise ValueError("classes have no slope; remove one of the two")
        return self
