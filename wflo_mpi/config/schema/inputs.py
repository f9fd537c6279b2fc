"""The `site`, `wind` and `turbine` sections."""

from pydantic import Field

from wflo_mpi.config.schema.base import Section


class SiteSettings(Section):
    crs: str | None = None


class WindSettings(Section):
    directions: int = Field(360, ge=1, le=3600)
    """Sector data is spread over this many directions. State tables are used as given."""
    hours_per_year: float = Field(8760.0, gt=0)
    """The length of the year in the annual energy."""


class TurbineSettings(Section):
    diameter: float | None = None


class PointsSource(Section):
    file: str | None = None
    points: list[tuple[float, float]] | None = None
