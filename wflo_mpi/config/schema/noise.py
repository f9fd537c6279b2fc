"""The `noise` section."""

import re
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wflo_mpi.arrays import Floats
from wflo_mpi.config.schema.base import Length, Section
from wflo_mpi.config.schema.site import PointsSource
from wflo_mpi.farm.sound import A_WEIGHTING_DB

HIGHEST_RECEPTOR_M = 1000.0
LOUDEST_DB = 150.0
Level = Annotated[float, Field(ge=0, le=LOUDEST_DB)]


class ReceptorSettings(PointsSource):
    sources = (*PointsSource.sources, "boundary_spacing")
    attributes = ("name", "height", "limit_dba")

    boundary_spacing: Length | None = None
    """Instead of a file: receptors along the site's boundary, evenly spaced and at most this far apart."""
    height: float = Field(4.0, ge=0, le=HIGHEST_RECEPTOR_M)
    """Metres above the ground, for receptors that have no `height` of their own."""
    own_limits: bool = True
    """Whether the file may give receptors their own limits. If false, `noise.limit_dba` holds for all. A
    doubtful column such as `Lnight` is refused until this is false, or `columns` names it as `limit_dba` or
    `PERIOD_limit_dba`."""

    def reads(self, column: str) -> bool:
        return super().reads(column) or column.endswith("_limit_dba")


class PeriodSettings(Section):
    hours: float = Field(gt=0, le=24)
    """Of each day. Those of all periods add up to 24."""
    limit_dba: Level | None = None
    """The most dB(A) allowed in this period, at a receptor that has no limit of its own."""


class SpectrumSettings(Section):
    levels: list[Level] = Field(min_length=8, max_length=8)
    """Sound power in dB in the octave bands from 63 Hz to 8 kHz."""
    weighting: Literal["A", "none"]
    """Whether the levels are A-weighted already."""

    @property
    def dba(self) -> Floats:
        return np.array(self.levels) + (A_WEIGHTING_DB if self.weighting == "none" else 0.0)


class NoiseSettings(Section):
    receptors: ReceptorSettings
    """Where noise is judged. A file may give each receptor a `name`, a `height` and a `limit_dba`."""
    limit_dba: Level | None = None
    """The most dB(A) allowed at a receptor that has no limit of its own."""
    periods: dict[str, PeriodSettings] = Field({}, max_length=24)
    """Instead of `limit_dba`: parts of the day, by name. Each turbine gets its best mode for each. To use
    modes under one limit all day, give one period of 24 hours."""
    sound_power_dba: Level | None = None
    """A turbine's A-weighted sound power; by default its file's. It is spread over the octaves by the
    reference spectrum of Germany's LAI, as EMD's windPRO manual lists it: -20.3, -11.9, -7.7, -5.5, -6.0,
    -8.0, -12.0 and -20.0 dB."""
    spectrum: SpectrumSettings | None = None
    """Instead of `sound_power_dba`: the sound power in each octave band."""
    directivity_db: float = Field(0.0, ge=-30, le=30)
    """The directivity correction, added in every band and direction."""
    method: Literal["iso9613", "interim"] = "iso9613"
    """ISO 9613-2's general method for the ground, or Germany's Interimsverfahren, whose ground term of -3 dB
    in every band is louder on land."""
    ground: float = Field(0.5, ge=0, le=1)
    """The ground factor: 0 for hard ground or water, 1 for porous ground. Unset, it is 0 at sea. Above 0.5,
    or with a receptor below 4 m over porous ground, the standard predicts too little for turbines, and a
    warning says so."""
    temperature_c: float = Field(10.0, ge=-40, le=60)
    """The air's temperature in °C."""
    humidity_percent: float = Field(70.0, gt=1, le=100)
    """The air's relative humidity."""
    pressure_kpa: float = Field(101.325, ge=40, le=120)
    """The air's pressure."""

    @model_validator(mode="after")
    def _periods_fill_a_day(self) -> Self:
        for column in self.receptors.columns:
            if column.endswith("_limit_dba") and column.removesuffix("_limit_dba") not in self.periods:
                raise ValueError(f"receptors.columns names {column}, but periods has no such period")
        if not self.periods:
            return self
        if self.limit_dba is not None:
            raise ValueError("give either limit_dba or periods, not both; each period has its own limit_dba")
        folded = [name.casefold() for name in self.periods]
        for name, word in zip(self.periods, folded, strict=True):
            if (
                not re.fullmatch(r"[^\W_]\w*", word)
                or re.search("^noise$|limit$", word)
                or folded.count(word) > 1
            ):
                raise ValueError(
                    f"periods has the name {name!r}; it heads columns, so give a word such as night"
                )
        if abs((hours := sum(period.hours for period in self.periods.values())) - 24) > 0.011:
            raise ValueError(
                f"the hours of periods add up to {hours:g}, not 24; hours with no limit need a period too"
            )
        return self

    @model_validator(mode="after")
    def _one_sound_power(self) -> Self:
        if self.sound_power_dba is not None and self.spectrum is not None:
            raise ValueError("give either sound_power_dba or spectrum, not both")
        if self.method == "interim" and self.ground != NoiseSettings.model_fields["ground"].default:
            raise ValueError(
                "ground has no effect under the interim method, which fixes that term; remove it"
            )
        return self
