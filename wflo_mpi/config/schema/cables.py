"""The `cables` section."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from wflo_mpi.config.schema.base import Section
from wflo_mpi.config.schema.site import Point, PointsSource
from wflo_mpi.formats.limits import MOST_TURBINES


class CableTypeSettings(Section):
    turbines: int = Field(ge=1, le=MOST_TURBINES)
    """The most turbines whose power this cable carries, whatever their types."""
    price_per_m: float = Field(gt=0, le=1e12)
    """The price of a metre, laid."""
    name: str | None = None
    """What tables and exports call this cable."""
    cross_section_mm2: float | None = Field(None, gt=0)
    """The conductor's cross section. Only exports use it."""


def _form(value: Any) -> str:
    return "str" if isinstance(value, str) else "list" if isinstance(value, list | tuple) else "dict"


Substations = Annotated[
    Annotated[Literal["free"], Tag("str")]
    | Annotated[list[Point], Field(min_length=1), Tag("list")]
    | Annotated[PointsSource, Tag("dict")],
    Discriminator(_form),
]


class CableSettings(Section):
    substations: Substations | None = None
    """A list of [x, y] or a source of points, among which the router chooses for each turbine. `free` places
    one, on a grid of about 1,500 points over the buildable area. They serve the zones that have none of their
    own. One over 20 km from the site gets a warning, and one over 100 km away is refused."""
    types: list[CableTypeSettings] = Field(min_length=1)
    """The cables on offer. Each link takes the cheapest that carries its load."""
    max_feeders: int | None = Field(None, ge=1)
    """The most cables that enter each substation."""
    leave_site: bool = False
    """Whether cables may take any way outside the boundary. By default, only where none exists inside."""
    effort: float | None = Field(None, gt=0, le=1000)
    """Scales the time that the router spends on a layout. By default 1, or 0.02 with several objectives."""
