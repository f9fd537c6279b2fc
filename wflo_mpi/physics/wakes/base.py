"""What every wake model states, and what the engines derive from that.

Formulas are written in NumPy's notation, and their arguments broadcast. Lengths are metres: `x` is the
distance downwind, `offset` that from the wake's axis, and `radius` is that of the rotor in the wake.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.compiled.formulas import Values, only_where
from wflo_mpi.farm.turbine import CubicPower, Curve, Turbine

# A hub this close to a wake's edge, or to the plane of the rotor, is outside the wake. Rounding moves a
# UTM coordinate a thousand times less, so it never decides a tie.
TIE_M = 1e-6
NEGLIGIBLE_SHARE = 1e-17  # lost in the rounding of 1; not 0, since a reach may take its logarithm


class Source(NamedTuple):
    """The turbine that casts a wake."""

    diameter: Values
    hub_height: Values
    ct: Values  # at its own waked speed
    ambient: Values = 0.0  # the turbulence intensity of the free wind
    turbulence: Values = 0.0  # at its rotor: the ambient one, and what wakes add to it


class Target(NamedTuple):
    """The turbine that stands in a wake."""

    diameter: Values
    hub_height: Values


class SectorPower(Protocol):
    def expected(self, scale: Floats2, shape: Floats2, remaining: Floats2) -> Floats2:
        """The mean power in kW in a Weibull wind, of whose speed this share remains."""


@dataclass(frozen=True, kw_only=True)
class WakeModel(ABC):
    """A deficit is the wake's `depth` times the `share` of it that a rotor meets.

    The fields of the dataclass are the keys that the model accepts in the `wake` section.
    """

    name: ClassVar[str]
    windio_name: ClassVar[str] = "Jensen"  # of the nearest of windIO's shapes
    in_windio: ClassVar[bool] = False  # whether `windio_analysis` states this very model
    overlaps: ClassVar[tuple[str, ...]] = ("area", "hub")  # those that it allows

    exponent: ClassVar[Literal[1, 2]] = 2  # deficits add linearly, or in squares
    # A deficit is a share of the source's free speed, of its waked speed, or of the target's free speed.
    scales_by: ClassVar[Literal["free", "local", "target"]] = "free"
    ground_image: ClassVar[bool] = False  # whether each wake has a mirror image below the ground
    needs_turbulence: ClassVar[bool] = False
    reaches_upwind: ClassVar[bool] = False  # which takes a constant thrust
    spreads_sectors: ClassVar[bool] = True  # or else the sectors' centres are the only directions
    usual_k: ClassVar[dict[str | None, float]] = {}  # by `site.surface`, where the expansion depends on it

    overlap: str = "area"

    def __post_init__(self) -> None:
        if self.overlap not in self.overlaps:
            allowed = " or ".join(self.overlaps)
            raise ValueError(f"overlap is {self.overlap}, but {self.name} allows only {allowed}; remove it")

    @abstractmethod
    def width(self, source: Source, x: Values) -> Values:
        """A top hat's radius, or a Gaussian's σ. It must not fall as x, the thrust or turbulence rises."""

    @abstractmethod
    def depth(self, source: Source, x: Values, width: Values) -> Values:
        """The deficit on the wake's axis, as a share of the speed that `scales_by` names."""

    @abstractmethod
    def share(self, width: Values, offset: Values, radius: Values) -> Values:
        """How much of the depth a rotor meets."""

    @abstractmethod
    def reach(self, width: Values, radius: Values, least: float) -> Values:
        """The offset beyond which the share is at most `least`, or too small to show in any result."""

    def added_turbulence(self, source: Source, x: Values, offset: Values, radius: Values) -> Values:
        """The strongest of these at a rotor adds to the ambient intensity, in squares."""
        return 0.0

    def thrust(self, turbine: Turbine) -> Curve | float:
        """The thrust coefficient that this model takes for the turbine."""
        if not isinstance(turbine.thrust, Curve):
            return float(turbine.thrust)
        return turbine.thrust if turbine.thrust.value.max() > 1e-12 else 0.0

    def sector_power(self, power: Curve | CubicPower) -> SectorPower | None:
        """The model's own way to average power over a Weibull distribution, if it prescribes one."""
        return None

    def windio_deficit(self) -> dict[str, Any]:
        """The model's own keys in windIO's `wind_deficit_model`."""
        return {}

    def windio_analysis(self) -> dict[str, Any]:
        deficit = {"name": self.windio_name, "use_effective_ws": self.scales_by == "local"}
        return {
            "wind_deficit_model": deficit | self.windio_deficit(),
            "axial_induction_model": "1D",
            "superposition_model": {"ws_superposition": "Linear" if self.exponent == 1 else "Squared"},
            "rotor_averaging": {"wake_averaging": "grid" if self.overlap == "area" else "center"},
        }

    @property
    def keeps_shape(self) -> bool:
        """A promise that saves time: thrust only scales the deficit, by `momentum_deficit(ct)`."""
        return False

    @property
    def sharp_edge(self) -> bool:
        """Whether the deficit jumps to zero at the reach."""
        return False

    @property
    def adds_turbulence(self) -> bool:
        return type(self).added_turbulence is not WakeModel.added_turbulence

    def deficit_term(self, source: Source, target: Target, x: Values, y: Values) -> Values:
        """The deficit raised to `exponent`, with the ground image's: what sums over the sources.

        The target stands `x` downwind of the source, and `y` to either side.
        """
        behind = x if self.reaches_upwind else np.maximum(x, TIE_M)
        width, radius = self.width(source, behind), 0.5 * target.diameter
        shares = self.share(width, _offset(y, target.hub_height - source.hub_height), radius) ** self.exponent
        if self.ground_image:
            below = _offset(y, target.hub_height + source.hub_height)
            shares = shares + self.share(width, below, radius) ** self.exponent
        term = self.depth(source, behind, width) ** self.exponent * shares
        return term if self.reaches_upwind else np.where(x > TIE_M, term, 0.0)

    def turbulence_at(self, source: Source, target: Target, x: Values, y: Values) -> Values:
        """The added turbulence at a target that is placed as for `deficit_term`."""
        offset = _offset(y, target.hub_height - source.hub_height)
        return only_where(x > TIE_M, lambda: self.added_turbulence(source, x, offset, 0.5 * target.diameter))


@dataclass(frozen=True, kw_only=True)
class SpreadingWake(WakeModel):
    """A wake that widens at a rate `k`, which may follow from the ground's roughness length."""

    k: float = 0.075  # as is usual on land
    roughness: float | None = None

    def expansion(self, hub_height: Values) -> Values:
        return self.k if self.roughness is None else 0.5 / np.log(hub_height / self.roughness)

    def windio_deficit(self) -> dict[str, Any]:
        return windio_expansion(self.k)


def windio_expansion(calm: float, per_turbulence: float = 0.0) -> dict[str, Any]:
    return {"wake_expansion_coefficient": {"k_a": calm, "k_b": per_turbulence}}


def momentum_deficit(ct: Values) -> Values:
    """The deficit just behind a rotor, by momentum theory: twice the axial induction."""
    return 1.0 - np.sqrt(np.maximum(1.0 - ct, 0.0))


def expanded_area(ct: Values, most_ct: float) -> Values:
    """The stream tube's area over the rotor's, once the pressure has recovered. It is infinite at 1."""
    return 0.5 + 0.5 / np.sqrt(1.0 - np.minimum(ct, most_ct))


def _offset(y: Values, height: Values) -> Values:
    return np.sqrt(y * y + height * height)
