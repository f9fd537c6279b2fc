"""The price and the rated power of a layout whose turbines differ in type: exactly, and as a term."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from wflo_mpi.arrays import Floats, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.turbine_types import catalogue_of
from wflo_mpi.errors import InputError, warn
from wflo_mpi.farm.farm import Farm
from wflo_mpi.measures.fitness import CAPACITY, TURBINE_COST
from wflo_mpi.measures.measure import Findings, Measure, Project, Scope, Turbines
from wflo_mpi.physics.term import Layout, Term

Types = Sequence[str] | Ints | None  # of a layout's turbines: names, or indices into `Farm.types`


class Tally(Struct):
    """Counts, unlike running sums, gather no rounding error that could break a budget."""

    price: Floats
    rated_kw: Floats
    count: Ints


@kernel
def _report(tally: Tally, measures: Floats) -> None:
    measures[0] = measures[1] = 0.0
    for kind in range(len(tally.count)):
        if tally.count[kind]:
            measures[0] += tally.count[kind] * tally.price[kind]
            measures[1] += tally.count[kind] * tally.rated_kw[kind]


@kernel
def load(tally: Tally, layout: Layout, measures: Floats) -> None:
    for kind in range(len(tally.count)):
        tally.count[kind] = 0
    for turbine in range(layout.count):
        tally.count[layout.kind[turbine]] += 1
    _report(tally, measures)


@kernel
def lift(tally: Tally, layout: Layout, index: int, measures: Floats) -> None:
    tally.count[layout.kind[index]] -= 1
    _report(tally, measures)


@kernel
def place(tally: Tally, layout: Layout, x: float, y: float, measures: Floats) -> None:
    tally.count[layout.kind[layout.count]] += 1
    _report(tally, measures)


@kernel
def probe(tally: Tally, layout: Layout, x: float, y: float, measures: Floats) -> None:
    place(tally, layout, x, y, measures)
    tally.count[layout.kind[layout.count]] -= 1


class TurbineTypes(Measure):
    """A farm's types, with what each costs and is rated at."""

    name = "types"

    def __init__(self, config: Config, farm: Farm) -> None:
        self.farm, self.catalogue, self.one_type = farm, catalogue_of(farm), config.layout.one_type
        self.rated_kw = np.array([turbine.rated_kw for turbine in farm.types])
        self.price = np.array([turbine.price or config.cost.turbine for turbine in farm.types], float)
        self.priced = not np.isnan(self.price[: farm.choices]).all()
        self.prices(np.arange(farm.choices))

    @classmethod
    def of(cls, project: Project) -> Self:
        return cls(project.config, project.farm)

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        kinds = turbines.kinds
        for part, prices in self.prices(kinds).items():
            found.pay(part, TURBINE_COST, prices)
        found.quantities[CAPACITY] = capacity_kw = math.fsum(self.rated_kw[kinds])
        found.violations += self.violations(kinds)
        found.fields["capacity_mw"] = capacity_kw / 1e3 if capacity_kw < np.inf else None
        found.fields["turbine_types"] = self.names(kinds)

    def kinds(self, types: Types, count: int) -> Ints:
        """The indices into `Farm.types` of a layout's turbines."""
        if types is None:
            if self.farm.choices > 1:
                warn(f"no types are given, so every turbine is taken to be {self.farm.type_names[0]}")
            return np.zeros(count, np.int64)
        if isinstance(types, str):
            types = [types] * count
        if np.shape(types) != (count,):
            raise InputError(f"types needs a name for each of the {count} turbines, and has {np.size(types)}")
        if not (isinstance(types, np.ndarray) and types.dtype.kind in "iu"):
            return self.catalogue.indices(map(str, types), "types")
        if not 0 <= types.min() <= types.max() < len(self.price):
            raise InputError(f"types: an index into the farm's types is from 0 to {len(self.price) - 1}")
        return types.astype(np.int64)

    def names(self, kinds: Ints) -> list[str] | None:
        """None unless the config names its types."""
        return [self.farm.type_names[kind] for kind in kinds] if self.farm.type_names else None

    def violations(self, kinds: Ints) -> list[str]:
        """Setbacks allow only for the choices, so a layout with another type cannot be called feasible."""
        if not (others := self.farm.types_beyond_choices(kinds)):
            if not self.one_type or len(used := np.unique(kinds)) == 1:
                return []
            return [f"layout.one_type: the layout mixes {' and '.join(self.names(used) or ())}"]
        return [
            f"layout.types: the layout has turbines of the type {' and '.join(others)}, "
            f"and the config allows {', '.join(self.farm.type_names[: self.farm.choices])}"
        ]

    def prices(self, kinds: Ints) -> dict[str, Floats]:
        """Each turbine's price as a part of the cost, where the farm has prices and several types."""
        if not self.priced or len(self.price) == 1:
            return {}
        for kind in kinds[np.isnan(self.price[kinds])]:
            raise InputError(
                f"the type {self.farm.type_names[kind]} has no price, and others have; give it a price, or "
                "set cost.turbine for every type that has none"
            )
        return {"turbine_cost": self.price[kinds]}

    def terms(self, scope: Scope) -> list[Term]:
        if self.farm.choices == 1 or not scope.wanted & {TURBINE_COST, CAPACITY}:
            return []
        count = np.zeros(len(self.price), np.int64)
        tally = Tally(price=np.nan_to_num(self.price), rated_kw=self.rated_kw, count=count)
        return [Term(**methods_of(tally, load, lift, probe, place)).filling(TURBINE_COST, CAPACITY)]
