"""The `turbine` section."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wflo_mpi.config.schema.base import Section
from wflo_mpi.config.schema.noise import Level, SpectrumSettings
from wflo_mpi.config.schema.sources import RowFilter, TableSource, require_one_source, require_shape

TURBINE_SOURCES = ("file", "curve", "cubic")


class PowerCurveSettings(Section):
    speed: list[float] = Field(min_length=2)
    """Wind speeds in m/s."""
    power_kw: list[float]
    """The power at each speed: linear in between, and zero outside."""

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        require_shape(self, ("power_kw",), axes=("speed",))
        return self


class ThrustCurveSettings(Section):
    speed: list[float] = Field(min_length=2)
    """Wind speeds in m/s."""
    ct: list[float]
    """The thrust coefficient at each speed: linear in between, and zero outside."""

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        require_shape(self, ("ct",), axes=("speed",))
        return self


class CubicSettings(Section):
    coefficient: float | None = Field(None, gt=0)
    """Power is this times the cube of the speed, in kW."""
    rated_kw: float | None = Field(None, gt=0)
    """Instead of `coefficient`: power rises with the cube of the speed above `cut_in`, up to this."""
    cut_in: float = Field(0.0, ge=0)
    """The speed below which there is no power."""
    rated_speed: float | None = Field(None, gt=0)
    """The speed above which power is constant."""
    cut_out: float | None = Field(None, gt=0)
    """The speed above which there is no power. At this speed there still is."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_one_source(self, ("coefficient", "rated_kw"))
        if self.rated_kw is not None and self.rated_speed is None:
            raise ValueError("rated_kw needs rated_speed")
        cut_out = self.cut_out or math.inf
        if not self.cut_in < (self.rated_speed or cut_out) <= cut_out:
            raise ValueError("cut_in, rated_speed and cut_out must ascend")
        return self


class TurbineSettings(TableSource):
    file: str | None = None
    """A table of speed, power_kw and ct, a WAsP .wtg file, or a windIO or FLORIS turbine."""
    curve: PowerCurveSettings | None = None
    """Instead of a file: the power curve."""
    cubic: CubicSettings | None = None
    """Instead of a file: a cubic power law."""
    ct: Annotated[float, Field(ge=0)] | ThrustCurveSettings | None = None
    """The thrust coefficient, which replaces the file's: a constant for every speed, or a curve. A curve that
    ends before the power curve is held, or refused if the power is not yet at 90 % of its peak."""
    diameter: float | None = Field(None, gt=0, le=1000)
    """The rotor diameter in metres; by default what the file states."""
    hub_height: float | None = Field(None, gt=0, le=1000)
    """The hub height in metres; by default what the file states."""
    cut_out: float | None = Field(None, gt=0, le=100)
    """The speed at which the turbine stops; by default the file's. Curves that end sooner are held up to it.
    It is needed if the power curve ends below 18 m/s without falling to zero."""
    air_density: float | None = Field(None, ge=0.5, le=2)
    """The site's, in kg/m³, for which the curves are corrected; by default the wind file's or elevation's."""
    reference_density: float | None = Field(None, ge=0.5, le=2)
    """The density in kg/m³ that the curves are given for; by default what the file states, or 1.225. For a
    curve made for the site, as a stall-regulated turbine needs, set this and `air_density` to its density."""
    mode: int | str | None = None
    """A mode of a table, or a .wtg table counted from 0. By default it is the most productive in a Rayleigh
    wind of 7.5 m/s, or with `noise.periods` all of them."""
    columns: dict[Literal["speed", "power_kw", "ct", "sound_power_dba"], str] = {}
    """The headers of `speed`, `power_kw`, `ct` and `sound_power_dba`, where unusual or several would fit."""
    where: RowFilter = {}
    """Keeps the rows of a table that have these values under these headers."""
    sheet: str | None = None
    """The sheet of a workbook; by default the one that holds a curve."""
    rated_kw: float | None = Field(None, gt=0, le=1e6)
    """The rated power, for a table that gives the power as a share of it."""
    name: str | None = None
    """The turbine's name in reports and exports. It chooses among the turbines of a table."""
    sound_power_dba: Level | None = None
    """This type's A-weighted sound power, which takes the shape of any `noise.spectrum`. By default it is the
    `noise` section's, or else the file's."""
    spectrum: SpectrumSettings | None = None
    """Instead of `sound_power_dba`: this type's sound power in each octave band."""
    turbulence_class: Literal["A+", "A", "B", "C"] | None = None
    """Its class in IEC 61400-1, which limits the effective turbulence at each new turbine of this type."""
    price: float | None = Field(None, gt=0, le=1e18)
    """The price of one installed turbine of this type; by default `cost.turbine`. If one of `layout.types`
    has a price, all need one."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        require_one_source(self, TURBINE_SOURCES)
        if self.sound_power_dba is not None and self.spectrum is not None:
            raise ValueError("give either sound_power_dba or spectrum, not both")
        return self
