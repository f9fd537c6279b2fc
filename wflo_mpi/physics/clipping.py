"""What an export limit takes from a farm's power in each wind state. All turbines give up the same share."""

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints
from wflo_mpi.farm.wind import ResourceGrid
from wflo_mpi.physics.energy import EnergyModel


def clipped_power(model: EnergyModel, xy: Floats2, kinds: Ints, running: Floats, limit_kw: float) -> Floats:
    """The mean kW that each turbine gives up. The first ones share the limit; the rest only cast wakes.

    `running` has, for each of those, the share of its power that is left by what acts before the limit.
    """
    count, states = len(running), model.states
    probability, lost = states.probability(xy[:count], kinds[:count]).transpose(1, 0, 2), np.zeros(count)
    if is_local := isinstance(model.wind, ResourceGrid):
        frequency, slower = states.quantiles(xy[:count], kinds[:count])
    for rows, power in model.power_by_state(xy, kinds):
        weight = probability[rows]
        energy = running[:, None] * power[:, :count] * weight
        if is_local:
            energy, weight = _at_the_same_time(energy, frequency[rows], slower[rows])
        total = energy.sum(axis=1, keepdims=True)
        energy *= np.maximum(total - limit_kw * weight, 0) / np.maximum(total, 1e-300)
        lost += (energy.sum(axis=2) * (frequency[rows] if is_local else 1)).sum(axis=0)
    return lost


def _at_the_same_time(energy: Floats3, frequency: Floats2, slower: Floats3) -> tuple[Floats3, Floats3]:
    """From each turbine's own speeds to states of the whole farm: their energies and probabilities.

    A resource grid gives each place a distribution of its own. As under speed-ups, all places are taken to
    have the same quantile of theirs at the same time.
    """
    common = slower.mean(axis=1, keepdims=True)
    below = (
        np.cumsum(np.pad(energy, ((0, 0), (0, 0), (2, 1))), axis=2) / np.maximum(frequency, 1e-300)[..., None]
    )
    apart = 2.0 * np.arange(frequency.size).reshape(*frequency.shape, 1)  # one interpolation serves all
    return np.diff(np.interp(common + apart, (slower + apart).ravel(), below.ravel())), np.diff(common)
