"""The `layout` section."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wflo_mpi.config.schema.base import Length, Section
from wflo_mpi.config.schema.site import Name, TurbinesSource
from wflo_mpi.formats.limits import MOST_TURBINES


class CountRange(Section):
    min: int = Field(1, ge=1, le=MOST_TURBINES)
    """The fewest turbines."""
    max: int | None = Field(None, ge=1, le=MOST_TURBINES)
    """The most turbines; as many as fit by default."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max is not None and self.max < self.min:
            raise ValueError(f"max ({self.max}) must be at least min ({self.min})")
        return self


class EllipticalSpacing(Section):
    along: Length
    """The least distance along `direction`."""
    across: Length
    """The least distance at right angles to it."""
    direction: float | None = Field(None, ge=0, le=360)
    """Degrees clockwise from north. By default the most frequent direction of winds above 1 m/s."""


class GridSettings(Section):
    rows: int | None = Field(None, ge=1, le=1000)
    """Rows of cells over the boundary's bounding box."""
    columns: int | None = Field(None, ge=1, le=1000)
    """Columns of cells."""
    cell: Length | tuple[Length, Length] | None = None
    """Instead of rows and columns: the side of a square cell, or [east-west, north-south]."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if not (self.rows is None) == (self.columns is None) == (self.cell is not None):
            raise ValueError("give either rows and columns, or cell")
        return self


class LatticeSettings(Section):
    boundary_row: bool = False
    """Allow an evenly spaced row of turbines along the boundary, around the lattice."""


class RowSettings(Section):
    spacing: Length
    """The least width of the lane between two rows, from tower to tower."""
    bearing: float | None = Field(None, ge=0, le=360)
    """Of the rows, in degrees clockwise from north. By default the search chooses it, and `evaluate` takes
    the one with the fewest rows that keep the spacing."""


class LayoutSettings(Section):
    genome: Literal["continuous", "grid", "lattice"] = "continuous"
    """Turbines stand anywhere, at the centres of grid cells, or in regular rows."""
    turbines: int | Literal["free"] | CountRange | None = None
    """A fixed count, `free`, or a range. With `site.zones`, it is the sum of their counts."""
    compare_counts: int = Field(4, ge=0, le=50)
    """With a free count: how many counts on each side of the best get a short search; 0 turns this off. From
    60 turbines on they are about 2.5 % apart, and they end at the first that is infeasible. After `stop`,
    they share a quarter of the search's work, up to a few seconds. A signal skips them."""
    types: Annotated[list[Name], Field(min_length=1)] | None = None
    """The `turbine_types` that the search may choose from; by default `turbine`, or without one all."""
    min_spacing: Length | EllipticalSpacing | None = None
    """The least distance between turbines; 2D by default, and none on a grid."""
    grid: GridSettings | None = None
    """The cells of the grid genome."""
    lattice: LatticeSettings = LatticeSettings()
    """Options of the lattice genome."""
    start: TurbinesSource | None = None
    """A starting layout: the search begins from it, and gains are stated against it."""
    max_move: Length | None = None
    """How far a turbine of `start` may move, unless its column `max_move` says otherwise. 0 pins it and its
    type. A free count removes only turbines with no bound. It needs the continuous genome, and `hybrid`
    refuses it."""
    rows: RowSettings | None = None
    """Turbines stand in straight parallel rows: anywhere along them, or as a lattice with that genome.
    Straight means within 1 m, or within what `round_to` moves. Rows run through all zones and ignore existing
    turbines. With `max_move`, the start sets the bearing, and bounded turbines move only along their row. The
    grid genome, `annealing` and `hybrid` refuse it."""
    one_type: bool = False
    """Choose one of `types` for the whole farm. `annealing`, `hybrid` and `exact` refuse it."""
    round_to: float | None = Field(None, ge=0.001, le=1000)
    """Give coordinates that are multiples of so many metres, and still keep every limit. All figures are
    those of the rounded layout, and pinned turbines are not rounded. The search keeps 0.71 times this clear
    of every edge, and twice that on the spacing, so a coarse step costs room. The grid genome refuses it."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.genome == "grid" and self.grid is None:
            raise ValueError("the grid genome needs layout.grid, such as {rows: 10, columns: 10}")
        if self.grid is not None and "genome" not in self.model_fields_set:
            raise ValueError(
                "layout.grid is given, but the genome is continuous by default; add genome: grid"
            )
        if isinstance(self.turbines, int) and not 1 <= self.turbines <= MOST_TURBINES:
            raise ValueError(f"turbines is {self.turbines}; it must be from 1 to {MOST_TURBINES}, or free")
        if self.max_move is not None and self.start is None:
            raise ValueError("max_move bounds the turbines of layout.start; give that, or remove it")
        if self.genome == "grid" and (self.rows or self.round_to):
            key = "rows" if self.rows else "round_to"
            raise ValueError(
                f"a grid's turbines stand at its cells' centres; for {key}, use genome: continuous"
            )
        if self.rows and self.genome == "lattice" and self.lattice.boundary_row:
            raise ValueError("a boundary row would stand in the lanes; remove rows, or lattice.boundary_row")
        return self

    @property
    def rounding_m(self) -> float:
        """The furthest that a turbine is from the nearest place with round coordinates."""
        return (self.round_to or 0.0) / math.sqrt(2)

    def count_range(self) -> tuple[int, int | None]:
        if isinstance(self.turbines, int):
            return self.turbines, self.turbines
        return (self.turbines.min, self.turbines.max) if isinstance(self.turbines, CountRange) else (1, None)
