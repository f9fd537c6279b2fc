"""The exact results for one layout."""

import functools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.farm.cables import Network, line_text
from wflo_mpi.farm.receptors import Receptors
from wflo_mpi.farm.roads import Stretch
from wflo_mpi.formats.maps.crs import transform
from wflo_mpi.formats.maps.features import WGS84
from wflo_mpi.measures.noise import Period


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Energy figures cover the layout's own turbines, in the wakes of each other and of existing ones."""

    objective: str | list[str]
    value: float  # of the first objective
    values: dict[str, float]  # by column name: every objective, and the noise and costs that are modelled
    aep_gwh: float  # what the turbines deliver, after wakes and `turbine_losses_gwh`
    mean_power_kw: float
    efficiency: float  # from 0 to 1: the share of the wake-free energy that wakes leave
    capacity_factor: float | None  # None for a power law with no rated power
    turbines: int
    violations: list[str]
    margins: dict[str, float]  # by constraint: how much room is left, negative where it is broken
    turbine_aep_gwh: Floats
    turbine_gross_gwh: Floats  # without wakes
    turbine_wake_loss: Floats
    directions: Floats
    direction_aep_gwh: Floats
    receptor_dba: Floats | None = None  # where noise is modelled; each receptor's, in its tightest period
    _receptors: Receptors | None = field(default=None, repr=False)
    _noise_periods: dict[str, Period] = field(default_factory=dict, repr=False)
    _stated_modes: dict[str, list[str]] = field(default_factory=dict, repr=False)
    net_share: float = 1.0  # of the energy, after the config's `losses`
    cost_shares: dict[str, Floats] = field(default_factory=dict)  # by part of the cost: each turbine's share
    existing_aep_gwh: float | None = None  # what the existing turbines yield beside this layout
    existing_loss_gwh: float | None = None  # how much less that is than without it
    network: Network | None = None  # with `cables`, unless none was found; a violation then says why
    _roads: list[Stretch] = field(default_factory=list, repr=False)
    model_aep_gwh: dict[str, float] = field(default_factory=dict)  # for a list of wake models: each one's
    xy: Floats2 = field(default_factory=lambda: np.zeros((0, 2)), repr=False)  # the layout
    kinds: Ints = field(default_factory=lambda: np.zeros(0, np.int64), repr=False)  # of `Farm.types`
    capacity_mw: float | None = None  # the rated power of the layout's turbines together
    turbine_types: list[str] | None = None  # with `turbine_types`: each turbine's type
    turbine_zones: list[str] | None = None  # with `site.zones`: each turbine's zone, or "" outside them
    types: dict[str, dict[str, Any]] = field(default_factory=dict)  # by name: count, energy and money
    zones: dict[str, dict[str, Any]] = field(default_factory=dict)  # likewise
    raster_values: dict[str, Floats] = field(default_factory=dict)  # at each turbine, such as `depth_m`
    turbine_names: list[str] | None = None  # if the layout has any
    figures: dict[str, Any] = field(default_factory=dict)  # further keys of the summary
    columns: dict[str, Any] = field(default_factory=dict, repr=False)  # and further columns of the layout
    # By key of the summary, in the order in which they follow the wakes: the GWh that each turbine loses.
    turbine_losses_gwh: dict[str, Floats] = field(default_factory=dict, repr=False)
    _receptor_tables: list[dict[str, Any]] = field(default_factory=list, repr=False)
    _assess: Callable[[], dict[str, Any]] = field(default=dict, repr=False)
    _crs: str | None = field(default=None, repr=False)

    if not TYPE_CHECKING:  # which would take every misspelt name for one of these

        def __getattr__(self, name: str) -> Any:
            """The other keys of the summary, such as `cost`, `cable_cost` or a user's own objective."""
            if not name.startswith("_") and "values" in vars(self):
                for figures in (self._found, self.summary):  # the second may take long
                    if name in (known := figures()):
                        return known[name]
            raise AttributeError(f"this evaluation has no {name!r}")

    def __getstate__(self) -> dict[str, Any]:
        """With the assessment made, since the models that it needs cannot be pickled."""
        return vars(self) | {"_assessment": self._assessment, "_assess": dict}

    @functools.cached_property
    def _assessment(self) -> dict[str, Any]:
        """The split of wakes and the uncertainty. Made on demand, so that a search does not pay for them."""
        return {key: value for key, value in self._assess().items() if value is not None}

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def wake_loss(self) -> float:
        return 1.0 - self.efficiency

    @property
    def noise_dba(self) -> float | None:
        """At the loudest receptor."""
        return self.values.get("noise_dba")

    @property
    def gross_aep_gwh(self) -> float:
        """Before wakes and other losses."""
        return float(self.turbine_gross_gwh.sum())

    @property
    def net_aep_gwh(self) -> float:
        return self.net_share * self.aep_gwh

    @property
    def costs(self) -> dict[str, float]:
        """The parts of `cost`: turbines, foundations, cables, operation and the rest."""
        return {part: math.fsum(shares) for part, shares in self.cost_shares.items()}

    @property
    def lcoe(self) -> float | None:
        return self.values.get("lcoe")

    @property
    def npv(self) -> float | None:
        return self.values.get("npv")

    def summary(self) -> dict[str, Any]:
        """The keys of `summary.json` that describe a layout."""
        return self._found() | self._assessment

    def _found(self) -> dict[str, Any]:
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
        described |= {key: value for key, value in self.values.items() if key not in described}
        further = {
            "net_aep_gwh": self.net_aep_gwh if self.net_share < 1 or "lcoe" in self.values else None,
            **self.costs,
            "model_aep_gwh": self.model_aep_gwh or None,
            "existing_aep_gwh": self.existing_aep_gwh,
            "existing_loss_gwh": self.existing_loss_gwh,
            "types": self.types or None,
            "zones": self.zones or None,
            **self.figures,
        }
        return described | {
            key: value for key, value in further.items() if value is not None and key not in described
        }

    def labels(self, prefix: str = "") -> list[str]:
        """Each turbine's name, or else its number after the prefix."""
        return self.turbine_names or [f"{prefix}{number}" for number in range(1, self.turbines + 1)]

    def turbine_columns(self) -> dict[str, Floats]:
        """Each turbine's energy and wake loss."""
        return {"aep_gwh": self.turbine_aep_gwh, "wake_loss": self.turbine_wake_loss}

    def layout_columns(self) -> dict[str, Any]:
        """The columns of `layout.csv`. Turbines are numbered from 1."""
        columns = {"x": self.xy[:, 0], "y": self.xy[:, 1]} | self.turbine_columns()
        named = {
            "id": np.arange(1, self.turbines + 1),
            "name": self.turbine_names,
            "type": self.turbine_types,
            "zone": self.turbine_zones,
        }
        if self._crs:
            named["longitude"], named["latitude"] = transform(self.xy, self._crs, WGS84).T
        return (
            columns
            | {name: column for name, column in named.items() if column is not None}
            | self.raster_values
            | self.columns
        )

    def cable_columns(self) -> dict[str, list[Any]]:
        """The columns of `cables.csv`; none without a network."""
        if self.network is None:
            return {}
        columns = self.network.columns()
        if names := self.turbine_names:
            ends = [end if isinstance(end, str) else names[end - 1] for end in columns["to"]]
            columns |= {"from_name": names, "to_name": ends}
        return columns

    def road_columns(self) -> dict[str, list[Any]]:
        """The columns of `roads.csv`; none without new roads."""
        if not self._roads:
            return {}
        labels = self.labels()
        return {
            "turbine": [labels[one.turbine] for one in self._roads],
            "length_m": [one.length_m for one in self._roads],
            "cost": [one.cost for one in self._roads],
            "path": [line_text(one.path) for one in self._roads],
        }

    @functools.cached_property
    def _receptor_rows(self) -> list[dict[str, Any]]:
        """Made on demand, since a run holds many evaluations and rows take far more memory than columns."""
        rows: dict[tuple[Any, ...], dict[str, Any]] = {}
        for table in self._receptor_tables:
            seen: Counter[tuple[Any, ...]] = Counter()
            for cells in zip(*(np.asarray(column).tolist() for column in table.values()), strict=True):
                seen[place := cells[:3]] += 1
                rows.setdefault((*place, seen[place]), {}).update(zip(table, cells, strict=True))
        return list(rows.values())

    def receptor_columns(self) -> dict[str, list[Any]]:
        """The columns of `receptors.csv`; none unless something is judged at receptors."""
        names = dict.fromkeys(name for row in self._receptor_rows for name in row)
        return {name: [row.get(name) for row in self._receptor_rows] for name in names}
