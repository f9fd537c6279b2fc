"""The exact results for one layout."""

from dataclasses import dataclass
from typing import Any

from wflo_mpi.arrays import Floats


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Energy figures cover the layout's own turbines, in the wakes of each other and of existing ones."""

    objective: str | list[str]
    value: float  # of the first objective
    values: dict[str, float]  # of every objective, by its column name
    aep_gwh: float
    mean_power_kw: float
    efficiency: float  # from 0 to 1: the share of the wake-free energy that remains
    capacity_factor: float | None  # None for a power law with no rated power
    turbines: int
    violations: list[str]
    margins: dict[str, float]  # by constraint: how much room is left, negative where it is broken
    turbine_aep_gwh: Floats
    turbine_wake_loss: Floats
    directions: Floats
    direction_aep_gwh: Floats

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def wake_loss(self) -> float:
        return 1.0 - self.efficiency

    def summary(self) -> dict[str, Any]:
        """The keys of `summary.json` that describe a layout."""
        names = (
            "objective",
            "value",
            "aep_gwh",
            "mean_power_kw",
            "efficiency",
            "wake_loss",
            "capacity_factor",
        )
        described = {name: getattr(self, name) for name in (*names, "turbines", "feasible", "violations")}
        return described | {key: value for key, value in self.values.items() if key not in described}

    def turbine_columns(self) -> dict[str, Floats]:
        """The columns of `layout.csv` after x and y."""
        return {"aep_gwh": self.turbine_aep_gwh, "wake_loss": self.turbine_wake_loss}
