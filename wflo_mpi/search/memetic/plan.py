"""What a memetic deme does next: where a child comes from, how hot it starts and how long it cools.

The search cannot know when it will be stopped, so it works in cycles that each end in a finished layout,
and that grow longer as it goes on. Sources and heats that have given good children are drawn more often.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Words
from wflo_mpi.compiled.rng import uniform

SOURCES = CROSSOVER, RELOCATION, LATTICE, RESTART, GROWTH = range(5)
SOURCE_ODDS = np.array([3.0, 3.0, 3.0, 1.0, 2.0])
HEATS = np.array([0.35, 0.2, 0.1, 0.04, 0.012])  # starting temperatures, as shares of the roughness
HEAT_ODDS = np.array([1.0, 1.5, 1.5, 1.0, 0.7])
FROZEN = 0.04  # below this share of the roughness, a layout's pattern hardly changes
COOLING_SHARE, DESCENT_SHARE = 0.82, 0.04  # of a cycle; the polish lies between them
POLISH_FALL = 300.0
MEMORY = 0.97  # the weight that past outcomes keep after each cycle

CHOOSING, SEEDING, REFINING = range(3)  # the stages of a cycle


@dataclass
class Cycle:
    number: int = 0
    stage: int = CHOOSING
    source: int = RESTART
    heat: int = 0
    done: int = 0  # lattices tried or visits made, of the stage's length
    length: int = 0
    roughness: float = 0.0
    fewest: int = 0  # turbines that the child must have
    fruitless: int = 0  # cycles since the deme's best improved

    def to_array(self) -> Floats:
        return np.array(dataclasses.astuple(self), dtype=np.float64)

    @classmethod
    def from_array(cls, values: Floats) -> "Cycle":
        defaults = dataclasses.astuple(cls())
        return cls(*(type(default)(value) for default, value in zip(defaults, values, strict=True)))

    def sweeps(self) -> int:
        """Visits to each turbine."""
        return int(20 * (1 + self.number / 4) ** 2.2)

    def next_leg(self, visits: int) -> tuple[int, float, float]:
        """Up to `visits` more of the schedule: how many, and the temperatures at their start and end."""
        hot = HEATS[self.heat] * self.roughness
        cold = min(FROZEN * self.roughness, hot / 4)
        cooled, polished = int(COOLING_SHARE * self.length), int((1 - DESCENT_SHARE) * self.length)
        if self.done >= polished or hot == 0:
            return min(visits, self.length - self.done), 0.0, 0.0
        legs = (0, cooled, hot, cold), (cooled, polished, cold, cold / POLISH_FALL)
        first, last, high, low = legs[self.done >= cooled]
        stop = min(self.done + visits, last)
        start, end = (high * (low / high) ** ((at - first) / (last - first)) for at in (self.done, stop))
        return stop - self.done, start, end


def draw(rng: Words, odds: Floats, outcomes: Floats2) -> int:
    """An option, by its odds and its record of [tries, successes]."""
    weights = np.cumsum(odds * ((outcomes[:, 1] + 0.3) / (outcomes[:, 0] + 1.0)))
    return int(np.searchsorted(weights, uniform(rng) * weights[-1], side="right"))


def record(outcomes: Floats2, option: int, success: float) -> None:
    outcomes *= MEMORY
    outcomes[option] += 1.0, success
