"""The exact power of a layout under each of a config's wake models. Their mean is what counts."""

from collections.abc import Sequence

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError
from wflo_mpi.farm.farm import Farm
from wflo_mpi.measures.wake_models import wake_model
from wflo_mpi.physics.energy import EnergyModel


def energy_models(
    config: Config, farm: Farm, offset: float = 0.0, directions: int | None = None
) -> tuple[EnergyModel, ...]:
    """One for each wake model. `offset` moves every direction that part of the way to the next."""
    wakes = [wake_model(settings, *farm.types) for settings in config.wakes]
    if len({wake.spreads_sectors for wake in wakes}) > 1:
        fixed = next(wake.name for wake in wakes if not wake.spreads_sectors)
        raise InputError(f"wake: {fixed} has directions of its own, so it cannot share a list with others")
    return tuple(
        EnergyModel(
            farm.wind,
            farm.turbine,
            wake,
            directions or config.wind.directions,
            config.wind.speeds,
            offset,
            other_types=farm.other_types,
            turbulence=farm.turbulence,
            linear=config.wind.interpolation == "linear",
        )
        for wake in wakes
    )


def mean_power(energies: Sequence[EnergyModel], xy: Floats2, kinds: Ints | None) -> tuple[Floats2, Floats2]:
    """In kW: the models' mean by turbine and direction, and each model's own by model and turbine."""
    powers = [energy.mean_power(xy, kinds) for energy in energies]
    mean = powers[0] if len(powers) == 1 else np.mean(powers, axis=0)
    return mean, np.array([power.sum(axis=1) for power in powers])


def by_model(energies: Sequence[EnergyModel], values: Floats) -> dict[str, float]:
    """Under the models' names, with a number for each repeat. A single model needs no such table."""
    names = [energy.wake.name for energy in energies]
    repeats = [names[: index + 1].count(name) for index, name in enumerate(names)]
    labels = [
        name if repeat == 1 else f"{name}_{repeat}" for name, repeat in zip(names, repeats, strict=True)
    ]
    return dict(zip(labels, values.tolist(), strict=True)) if len(names) > 1 else {}
