"""The `roads` section."""

from typing import Annotated

from pydantic import Field

from wflo_mpi.config.schema.base import Section
from wflo_mpi.config.schema.site import Point, PointsSource


class ExistingRoadSettings(PointsSource):
    sources = (*PointsSource.sources, "line")

    line: Annotated[list[Point], Field(min_length=2)] | None = None
    """Instead of a file: one road, as a list of [x, y]."""


class RoadSettings(Section):
    existing: ExistingRoadSettings
    """Where new roads may start: lines, the edges of polygons, or points such as gates. The nearest must be
    within 20 km."""
    price_per_m: float = Field(gt=0, le=1e12)
    """The price of a metre of new road."""
    max_grade: float | None = Field(None, gt=0, le=1)
    """The steepest rise of a new road over its run, such as 0.15. A road may cross a steeper hillside. It
    needs `site.terrain`, and is measured over one of its cells, but at least 10 m and at most 2.25 times
    `cell`. Roads keep to where the terrain has data."""
    cell: float | None = Field(None, ge=1, le=1000)
    """Metres between the nodes on which ways are sought; a narrower gap may be missed. By default 10, or on a
    large site what gives 80,000 nodes."""
