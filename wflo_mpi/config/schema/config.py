"""The whole config."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from wflo_mpi.config.schema.algorithms import AnyDeme
from wflo_mpi.config.schema.base import Plugin, Section
from wflo_mpi.config.schema.cables import CableSettings
from wflo_mpi.config.schema.cost import ConstraintSettings, CostSettings, Loss, UncertaintySettings
from wflo_mpi.config.schema.flicker import FlickerSettings
from wflo_mpi.config.schema.layout import LayoutSettings
from wflo_mpi.config.schema.noise import NoiseSettings
from wflo_mpi.config.schema.nsga2 import ParetoSettings
from wflo_mpi.config.schema.roads import RoadSettings
from wflo_mpi.config.schema.run import CheckpointSettings, EvaluatorSettings, IslandSettings, StopSettings
from wflo_mpi.config.schema.site import Name, SiteSettings
from wflo_mpi.config.schema.sources import require_distinct
from wflo_mpi.config.schema.turbine import TurbineSettings
from wflo_mpi.config.schema.wake import OneOrMoreWakes, WakeSettings
from wflo_mpi.config.schema.wind import WindSettings

PLAIN_TYPE = "turbine"  # the name of the `turbine` section among the types


def _stated_count(zone: Any) -> int:
    try:
        return max(int(zone["turbines"]), 1)
    except (KeyError, OverflowError, TypeError, ValueError):
        return 1  # the zone's own check names the fault


class Config(Section):
    site: SiteSettings
    """Where turbines may stand."""
    wind: WindSettings
    """The wind climate."""
    turbine: TurbineSettings | None = None
    """The turbine type."""
    turbine_types: dict[Name, TurbineSettings] = {}
    """Named types, each with the keys of `turbine`, beside it or in its place."""
    wake: OneOrMoreWakes
    """The wake model, or a list of models whose mean energy counts."""
    layout: LayoutSettings
    """How many turbines, how far apart, and in what pattern."""
    objective: str | Annotated[list[str], Field(min_length=1, max_length=3)] = "aep"
    """What to optimise, or a list of up to three."""
    evaluator: EvaluatorSettings | None = None
    """A slow model of your own, which judges the most promising layouts. `value` then uses its AEP."""
    cost: CostSettings = CostSettings()
    """Prices and weights of the cost objectives."""
    cables: CableSettings | None = None
    """The collection network, routed for the least price. Without it, cables are a spanning tree."""
    losses: dict[str, Loss] = {}
    """Losses other than wakes, as fractions below 0.5 under any names. What remains is `net_aep_gwh`."""
    uncertainty: UncertaintySettings | None = None
    """Standard deviations, from which a result gets its P50, P75 and P90."""
    constraints: ConstraintSettings = ConstraintSettings()
    """Limits on the farm as a whole."""
    noise: NoiseSettings | None = None
    """Noise at receptors, as an objective or a limit."""
    flicker: FlickerSettings | None = None
    """Shadow flicker at receptors, as a limit or as a loss."""
    roads: RoadSettings | None = None
    """New roads from the existing ones to every turbine, as a part of the cost."""
    pareto: ParetoSettings = ParetoSettings()
    """How a front of several objectives is measured."""
    islands: IslandSettings = IslandSettings()
    """The demes and the migration between them."""
    demes: list[AnyDeme] = Field(default_factory=list, min_length=1)
    """Settings dealt to the demes in turn. The default is `memetic`, or `nsga2` for several objectives."""
    stop: StopSettings = StopSettings()
    """When to stop: whichever limit comes first."""
    checkpoint: CheckpointSettings = CheckpointSettings()
    """How often the run is saved."""
    seed: int = Field(1, ge=0, lt=2**63)
    """With the config and the deme count, it fixes the result."""
    plugins: list[Plugin] = []
    """Python files or modules that register your own parts. Every rank imports them first."""

    @model_validator(mode="before")
    @classmethod
    def _name_algorithms(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        several = isinstance(data.get("objective"), list) and len(data["objective"]) > 1
        demes = data.get("demes")
        if demes is None:
            demes = [{"algorithm": "nsga2" if several else "memetic"}]
        elif isinstance(demes, list):
            implied = {"algorithm": "nsga2" if several else "ga"}
            demes = [implied | deme if isinstance(deme, dict) else deme for deme in demes]
        return data | {"demes": demes}

    @model_validator(mode="before")
    @classmethod
    def _count_zones(cls, data: Any) -> Any:
        """With zones, the whole `layout` section may be left out."""
        match data:
            case {"site": {"zones": [_, *_] as zones}} if isinstance(layout := data.get("layout", {}), dict):
                if layout.get("turbines") is None:
                    return data | {"layout": layout | {"turbines": sum(map(_stated_count, zones))}}
        return data

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.layout.turbines is None:
            raise ValueError("layout.turbines is missing. A fixed count, `free`, or a range.")
        total = sum(zone.turbines for zone in self.site.zones)
        if total and self.layout.count_range() != (total, total):
            raise ValueError(
                f"layout.turbines differs from the {total} of site.zones; remove it, or set it to null"
            )
        names = [PLAIN_TYPE] * (self.turbine is not None) + list(self.turbine_types)
        if not names:
            raise ValueError("turbine is missing. Give the turbine type, or several under turbine_types.")
        require_distinct(names, "turbine_types, with turbine,")
        require_distinct(self.layout.types or [], "layout.types")
        for name in (name for name in names if not name[0].isalnum() or name != name.strip()):
            raise ValueError(f"turbine_types has the name {name!r}; a name starts with a letter or a digit")
        for name in (name for name in self.layout.types or [] if name not in names):
            raise ValueError(f"layout.types names {name!r}; the config's types are {', '.join(names)}")
        return self

    @model_validator(mode="after")
    def _migrate_often(self) -> Self:
        """Memetic demes build on each other's work, so news must travel fast. A large ring is too slow."""
        if self.is_memetic:
            islands = self.islands.model_copy()
            defaults: dict[str, object] = {"topology": "torus"}
            defaults |= {"interval": 1} if islands.delay is None else {}
            for key in defaults.keys() - islands.model_fields_set:
                vars(islands)[key] = defaults[key]  # this way it still counts as not set
            vars(self)["islands"] = islands
        return self

    @model_validator(mode="after")
    def _water_is_hard(self) -> Self:
        noise, at_sea = self.noise, self.site.known_surface == "sea"
        if noise and at_sea and noise.method != "interim" and "ground" not in noise.model_fields_set:
            vars(self)["noise"] = noise = noise.model_copy()
            vars(noise)["ground"] = 0.0  # this way it still counts as not set
        return self

    @property
    def is_memetic(self) -> bool:
        return all(deme.algorithm == "memetic" for deme in self.demes)

    @property
    def type_choices(self) -> list[str]:
        """The names of the types that a search may give to a new turbine."""
        return self.layout.types or ([PLAIN_TYPE] if self.turbine else list(self.turbine_types))

    @property
    def types(self) -> dict[str, TurbineSettings]:
        """Every type by name, the choices first."""
        types = ({PLAIN_TYPE: self.turbine} if self.turbine else {}) | self.turbine_types
        return {name: types[name] for name in self.type_choices} | types

    @property
    def wakes(self) -> tuple[WakeSettings, ...]:
        """With the expansion that the site's surface sets, where none is stated."""
        stated = self.wake if isinstance(self.wake, list) else [self.wake]
        return tuple(wake.over(self.site.known_surface) for wake in stated)

    @property
    def objectives(self) -> tuple[str, ...]:
        return (self.objective,) if isinstance(self.objective, str) else tuple(self.objective)
