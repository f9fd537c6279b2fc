"""The `cost`, `losses`, `uncertainty` and `constraints` sections."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from wflo_mpi.config.schema.base import Section
from wflo_mpi.config.schema.rasters import require_price_table
from wflo_mpi.config.schema.site import Point, PointsSource

Price = Annotated[float, Field(ge=0, le=1e18)]
Loss = Annotated[float, Field(ge=0, lt=1)]


class FoundationSettings(Section):
    depth: list[float] = Field(min_length=2)
    """Water depths in metres, ascending."""
    price: list[Price]
    """The price of one foundation at each depth; linear between them."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        require_price_table(self, "depth")
        if self.depth[0] < 0:
            raise ValueError("depth is in metres below the surface, so it is not negative")
        return self


class CostSettings(Section):
    weights: tuple[Price, Price] = (0.0, 1.0)
    """Mosetti's w1 and w2: `cost_per_power` is (w1 + w2 * Mosetti's cost) / kW."""
    turbine: Price | None = None
    """The price of one installed turbine, in any currency. Without it, `cost` is Mosetti's, in turbines."""
    foundation: FoundationSettings | None = None
    """What each turbine's foundation adds, by `site.depth`."""
    fixed: Price = 0.0
    """The investment that does not depend on the layout."""
    cable_per_m: Price = 0.0
    """The price of a metre of cable."""
    operating_per_year: Price = 0.0
    """The yearly cost of running one turbine."""
    energy_price: float | None = Field(None, gt=0, le=1e12)
    """What a MWh sells for. Needed for `npv`."""
    discount_rate: float | None = Field(None, ge=0, lt=1)
    """A fraction per year, such as 0.06. Needed for `lcoe` and for operating costs."""
    lifetime_years: int | None = Field(None, ge=1, le=200)
    """The years of operation. Needed for `lcoe` and for operating costs."""
    substation: Point | PointsSource | None = None
    """Where the spanning tree leads: [x, y], or a source of one point with its `crs`. Without it, the tree
    only joins the turbines."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.discount_rate is None) != (self.lifetime_years is None):
            raise ValueError("give both discount_rate and lifetime_years, or neither")
        for name in ("operating_per_year", "energy_price"):
            if getattr(self, name) and self.lifetime_years is None:
                raise ValueError(f"{name} needs discount_rate and lifetime_years")
        return self


class UncertaintySettings(Section):
    wind_speed: float = Field(0.0, ge=0, le=0.3)
    """The standard deviation of the long-term wind speed, as a share of it, such as 0.04. For the P90 of one
    year, include the variation between years."""
    wakes: float = Field(0.0, ge=0, le=1)
    """That of the wake loss, as a share of it, such as 0.2."""
    other: float = Field(0.0, ge=0, le=0.5)
    """That of all else together, as a share of the AEP, such as 0.03."""

    @model_validator(mode="after")
    def _stated(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("give at least one of wind_speed, wakes and other")
        return self


class ConstraintSettings(Section):
    budget: float | None = Field(None, gt=0)
    """The most that `cost` may be, which includes any operating costs."""
    max_capacity_mw: float | None = Field(None, gt=0)
    """The most rated power of the new turbines together."""
    export_limit_mw: float | None = Field(None, gt=0)
    """The most power that the new turbines may deliver together. What passes it is lost."""
    min_capacity_factor: float | None = Field(None, gt=0, le=1)
    """The least mean power of the new turbines together, as a fraction of their rated power."""
