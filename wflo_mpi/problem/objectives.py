"""The objectives by name, built in or registered."""

import inspect
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError
from wflo_mpi.measures import fitness
from wflo_mpi.measures.custom import finite
from wflo_mpi.measures.fitness import Fitness, Objective
from wflo_mpi.measures.money import money_fields, turbine_price
from wflo_mpi.problem.evaluation import Evaluation

OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("aep", "aep_gwh", "GWh", True, fitness.AEP),
        Objective("power", "mean_power_kw", "kW", True, fitness.POWER),
        Objective("cost_per_power", "cost_per_power", "1/kW", False, fitness.COST_PER_POWER),
        Objective("cost_of_energy", "cost_of_energy", "", False, fitness.COST_OF_ENERGY),
        Objective("turbines", "turbines", "", False, fitness.TURBINES),
        Objective("noise", "noise_dba", "dB(A)", False, fitness.NOISE),
        Objective("cost", "cost", "", False, fitness.FARM_COST),
        Objective("lcoe", "lcoe", "per MWh", False, fitness.LCOE),
        Objective("npv", "npv", "", True, fitness.NPV),
        Objective("cable_length", "cable_length_m", "m", False, fitness.CABLE),
        Objective("cable_cost", "cable_cost", "", False, fitness.CABLE_COST),
    )
}
# A registered objective's name is also its key in summaries and tables, so it must differ from the others.
RUN_KEYS = (
    *("layout", "hypervolume", "front_size", "variant", "seed", "stopped_by", "generations", "evaluations"),
    *("moves", "work", "search_seconds", "demes", "ranks", "counts", "unseen_aep_gwh"),
    *("evaluator_aep_gwh", "evaluator_calls", "evaluator_failures", "evaluator_wakes", "objective_failures"),
)
_registered: dict[str, Objective] = {}


def register_objective(
    name: str, function: Callable[..., float], *, maximize: bool = False, unit: str = ""
) -> None:
    """Make `objective: <name>` available to every search, alone or in a list. Call it on every rank.

    Parameters
    ----------
    name
        One word that no result uses already. It is also the objective's key in summaries and tables.
    function
        Takes the turbines' (n, 2) positions, in no particular order, and returns a number that depends on
        nothing else. If it has a parameter named `aep_gwh`, it is given the layout's energy too.
    maximize
        Whether more is better.
    unit
        Shown beside the objective's values.
    """
    taken = {
        *OBJECTIVES,
        *(one.key for one in OBJECTIVES.values()),
        *RUN_KEYS,
        *Evaluation.__dataclass_fields__,
    }
    if not name.isidentifier() or name in taken or hasattr(Evaluation, name):
        raise InputError(f"an objective's name is one word that no result uses already, and {name!r} is not")
    wants_energy = "aep_gwh" in inspect.signature(function).parameters

    def checked(xy: Floats2, aep_gwh: float) -> float:
        answer = function(xy.copy(), aep_gwh=aep_gwh) if wants_energy else function(xy.copy())
        return finite(answer, f"objective {name!r}", len(xy))

    _registered[name] = Objective(name, name, unit, maximize, fitness.CUSTOM, checked)


def is_known(name: str) -> bool:
    return name in OBJECTIVES or name in _registered


def objectives_of(config: Config) -> tuple[Objective, ...]:
    known, chosen = OBJECTIVES | _registered, []
    for place, name in enumerate(config.objectives):
        if name not in known:
            raise InputError(
                f"objective is {name!r}; allowed are {', '.join(known)}, "
                "or one added with wflo_mpi.register_objective"
            )
        if config.objectives.count(name) > 1:
            raise InputError(f"objective names {name!r} twice; name each once")
        chosen.append(
            replace(known[name], code=fitness.CUSTOM + place) if name in _registered else known[name]
        )
    _require_inputs(config)
    if unknown := sorted(config.pareto.reference.keys() - known.keys()):
        raise InputError(f"pareto.reference names {unknown[0]!r}; allowed are {', '.join(config.objectives)}")
    return tuple(chosen)


def _require_inputs(config: Config) -> None:
    if "noise" in config.objectives and config.noise is None:
        raise InputError(
            "objective is 'noise', which needs noise.receptors, "
            "such as {file: houses.csv} or {boundary_spacing: 50}"
        )
    if "cable_cost" in config.objectives and config.cables is None:
        raise InputError("objective is 'cable_cost', which needs the section cables")
    has_lifetime = turbine_price(config) is not None and config.cost.lifetime_years is not None
    if "lcoe" in config.objectives and not has_lifetime:
        raise InputError(
            "objective is 'lcoe', which needs cost.turbine, cost.discount_rate and cost.lifetime_years"
        )
    if "npv" in config.objectives and not (has_lifetime and config.cost.energy_price):
        raise InputError(
            "objective is 'npv', which needs cost.energy_price, cost.turbine, cost.discount_rate and "
            "cost.lifetime_years"
        )


def reported_objectives(config: Config, objectives: tuple[Objective, ...]) -> tuple[Objective, ...]:
    """The objectives, then those others for which the config gives the data."""
    cost, priced = config.cost, turbine_price(config) is not None
    has_data = {
        "noise": config.noise is not None,
        "cost": priced or config.constraints.budget is not None,
        "lcoe": priced and cost.lifetime_years is not None,
        "npv": cost.energy_price is not None,
        "cable_length": cost.cable_per_m > 0 or cost.substation is not None or config.cables is not None,
    }
    others = [name for name, given in has_data.items() if given and name not in config.objectives]
    return (*objectives, *(OBJECTIVES[name] for name in others))


def build_fitness(config: Config, objectives: tuple[Objective, ...]) -> Fitness:
    return Fitness(
        objectives=np.array([objective.code for objective in objectives]),
        signs=np.array([objective.sign for objective in objectives]),
        min_count=config.layout.count_range()[0],
        hours_per_year=config.wind.hours_per_year,
        power_weight=config.cost.weights[0],
        cost_weight=config.cost.weights[1],
        **money_fields(config),  # type: ignore[arg-type]
    )


def wanted_quantities(config: Config) -> frozenset[int]:
    """Those on which an objective or a limit of the whole farm depends."""
    wanted, limits = {objective.code for objective in objectives_of(config)}, config.constraints
    if wanted & {fitness.FARM_COST, fitness.LCOE, fitness.NPV} or limits.budget is not None:
        wanted |= {*fitness.COSTS, *[fitness.CABLE] * (config.cost.cable_per_m > 0)}
    if limits.max_capacity_mw or limits.min_capacity_factor:
        wanted.add(fitness.CAPACITY)
    return frozenset(wanted)
