"""A mutation of one's own, for study.yaml. Good layouts have many turbines on the site's edge."""

import numpy as np

import wflo_mpi


def to_the_edge(xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Push one turbine away from the middle of the farm, and a little to the side."""
    turbine = rng.integers(len(xy))
    xy[turbine] += rng.uniform(0, 0.5) * (xy[turbine] - xy.mean(axis=0)) + rng.normal(0, 100, 2)
    return xy  # a turbine that has left the site is put back on its edge


wflo_mpi.register_mutation("to_the_edge", to_the_edge)
