"""One turbine type."""

from dataclasses import dataclass

from wflo_mpi.arrays import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """Linear between its points and zero outside them."""

    speed: Floats
    value: Floats


@dataclass(frozen=True)
class CubicPower:
    """`coefficient * (u - origin)**3` kW from cut-in to the rated speed, then constant up to cut-out."""

    coefficient: float
    origin: float = 0.0
    cut_in: float = 0.0
    rated_speed: float = float("inf")
    cut_out: float = float("inf")


@dataclass(frozen=True, eq=False)
class Turbine:
    diameter: float
    hub_height: float
    power: Curve | CubicPower
    thrust: Curve | float  # the thrust coefficient, at most 1
    name: str = ""
    speed_up: float = 1.0  # the free speed at its hub, over the speed of the farm's wind
    sound_power_dba: float | None = None  # None: as the `noise` section says
    price: float | None = None  # None: `cost.turbine`
    spectrum_dba: tuple[float, ...] | None = None  # its own octave bands, which sum to its sound power
    air_density: float | None = None  # in kg/m³, that its curves hold for
    mode: str = ""  # where its file has several
    modes: tuple["Turbine", ...] = ()  # all that `noise.periods` chooses from; itself the most productive

    @property
    def tip_height(self) -> float:
        return self.hub_height + self.diameter / 2

    @property
    def rated_kw(self) -> float:
        """Its nameplate, whatever mode it runs in. Infinite for a cubic law with no rated speed."""
        if self.modes:
            return max(mode.rated_kw for mode in self.modes)
        if isinstance(self.power, Curve):
            return float(self.power.value.max())
        return self.power.coefficient * (self.power.rated_speed - self.power.origin) ** 3
