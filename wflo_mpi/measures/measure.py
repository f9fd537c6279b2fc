"""What a judged quantity is: its exact value and limits, and the term by which a search follows it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.config.schema.config import Config
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.geometry.cells import Cells
from wflo_mpi.measures.fitness import POWER, QUANTITIES, Fitness, Objective
from wflo_mpi.physics.energy import EnergyModel
from wflo_mpi.physics.term import Term


@dataclass(frozen=True, eq=False)
class Project:
    """What measures are built from."""

    config: Config
    farm: Farm
    objectives: tuple[Objective, ...]  # the config's own, and then the others that are reported
    fitness: Fitness


@dataclass(frozen=True, eq=False)
class Turbines:
    """A layout to evaluate."""

    xy: Floats2
    kinds: Ints  # indices into `Farm.types`
    labels: Sequence[object]  # what messages call each: its name, or its number from 1
    modes: Mapping[str, Sequence[object]] = field(default_factory=dict)  # any that it states, by period

    def __len__(self) -> int:
        return len(self.xy)


@dataclass(frozen=True, eq=False)
class Operation:
    """How the turbines run for a share of the year."""

    share: float
    models: Sequence[EnergyModel]  # one for each wake model
    kinds: Ints  # indices into the models' `types`: the layout's turbines, and then the existing ones


@dataclass(eq=False)
class Findings:
    """What the measures have found of one layout. Each adds to it, and may read what earlier ones found."""

    quantities: Floats = field(default_factory=lambda: np.zeros(QUANTITIES))  # as `fitness` lists them
    paid: dict[str, Floats] = field(default_factory=dict)  # by part of the cost: each turbine's share
    margins: dict[str, float] = field(default_factory=dict)  # by config key; negative where it is broken
    violations: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)  # further keys of summary.json
    columns: dict[str, Any] = field(default_factory=dict)  # further columns of layout.csv
    fields: dict[str, Any] = field(default_factory=dict)  # of the `Evaluation`
    lost: dict[str, Floats] = field(default_factory=dict)  # by key of summary.json: each turbine's GWh
    operations: list[Operation] = field(default_factory=list)  # their shares add up to 1
    receptors: list[dict[str, Any]] = field(default_factory=list)  # each measure's part of receptors.csv

    def limit(self, margins: dict[str, float], violations: Sequence[str]) -> None:
        self.margins |= margins
        self.violations += violations

    def pay(self, part: str, quantity: int, prices: Floats) -> None:
        """Add each turbine's price to a part of the cost."""
        self.paid[part] = self.paid.get(part, 0.0) + prices
        self.quantities[quantity] += prices.sum()

    def lose(self, key: str, turbine_gwh: Floats) -> None:
        """Take a loss from what each turbine delivers so far, which is `fields["turbine_aep_gwh"]`."""
        fields = self.fields
        self.lost[key], self.figures[key] = turbine_gwh, float(turbine_gwh.sum())
        left = 1 - self.figures[key] / fields["aep_gwh"] if fields["aep_gwh"] else 1.0
        fields["turbine_aep_gwh"] = fields["turbine_aep_gwh"] - turbine_gwh
        self.quantities[POWER] *= left
        for name in ("aep_gwh", "mean_power_kw", "capacity_factor", "direction_aep_gwh"):
            if fields[name] is not None:
                fields[name] = left * fields[name]

    def at_receptors(self, names: Sequence[str], xy: Floats2, **columns: Any) -> None:
        """Add columns to receptors.csv. Measures share the row of a receptor with the same name and place."""
        self.receptors.append({"name": names, "x": xy[:, 0], "y": xy[:, 1]} | columns)


@dataclass(frozen=True, eq=False)
class Running:
    """The modes that a search's turbines run in for a share of the year."""

    share: float
    modes: Sequence[Turbine]
    counts: Floats  # of turbines, by mode and perhaps in fractions, as the noise's term last reported


@dataclass(frozen=True, eq=False)
class Scope:
    """The layouts that a search will try, and what it needs to know of them."""

    fewest: int  # turbines
    most: int
    cells: Cells | None  # at whose centres they stand, on a grid
    wanted: frozenset[int]  # the quantities on which an objective or a limit depends
    quantities: Floats  # where the scorer adds up what the terms report
    running: list[Running] = field(default_factory=list)  # empty if all run at full power


class Measure:
    """One thing that a layout is judged by. A `Problem` holds it as the attribute `name`."""

    name: ClassVar[str]
    loses_energy = False  # whether it calls `Findings.lose`

    @classmethod
    def of(cls, project: Project) -> Self | None:
        """None if the project has no use for it."""
        raise NotImplementedError

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        """Add its exact values, and the limits that they break."""
        raise NotImplementedError

    def terms(self, scope: Scope) -> list[Term]:
        """What a search must follow of it. A term reports a broken limit as `fitness.EXCESS`."""
        return []

    def move_effort(self, turbines: float) -> float:
        """About the microseconds that its terms add to a move. This sets the length of a generation."""
        return 0.0

    def facts(self) -> dict[str, str]:
        """Its assumptions, for `check` and the report."""
        return {}
