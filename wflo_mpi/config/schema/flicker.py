"""The `flicker` section."""

from pydantic import Field, field_validator

from wflo_mpi.config.schema.base import Length, Section, metres
from wflo_mpi.config.schema.noise import HIGHEST_RECEPTOR_M
from wflo_mpi.config.schema.site import PointsSource


class ShadowReceptorSettings(PointsSource):
    attributes = ("name", "height")

    height: float = Field(2.0, ge=0, le=HIGHEST_RECEPTOR_M)
    """Metres above the ground, for receptors that have no `height` of their own."""


class FlickerSettings(Section):
    receptors: ShadowReceptorSettings
    """Where shadows are counted. A file may give each receptor a `name` and a `height`."""
    hours_per_year: float = Field(30.0, ge=0, le=8784)
    """The most hours of shadow a year at a receptor, if the sun always shone."""
    minutes_per_day: float = Field(30.0, ge=0, le=1440)
    """The most minutes of shadow on any day."""
    sunshine: float | None = Field(None, ge=0, le=1)
    """The share of daylight with sun. With it, turbines stop to keep the limits, and so lose energy."""
    reach: Length = Field("12D", validate_default=True)
    """How far from its tower a rotor's shadow counts. Germany's guideline, taken second-hand, ends it where a
    blade hides under 20 % of the sun: at about 687 mean blade depths, or 1,400 to 1,900 m."""

    @field_validator("reach")
    @classmethod
    def _reaches(cls, reach: float | str) -> float | str:
        if not 100 <= metres(reach, 100.0, 150.0) <= 20_000:
            raise ValueError("a shadow's reach is from 100 m to 20 km, or from 1D to 200D")
        return reach
