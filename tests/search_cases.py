"""Small problems for the tests of the search."""

import numpy as np

from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.loading import load_config
from wflo_mpi.problem.problem import Problem
from wflo_mpi.problem.scorer import load

L_SHAPE = [[0, 0], [3000, 0], [3000, 1200], [1400, 1300], [1200, 3000], [0, 3000]]
POND = [[300, 300], [900, 350], [700, 900]]
SECTORS = {
    "direction": [0, 90, 180, 270],
    "frequency": [0.1, 0.2, 0.3, 0.4],
    "A": [7, 8, 9, 10],
    "k": [2] * 4,
}


def small_problem(**sections):
    """Twelve turbines on a concave site with a hole. Each argument replaces a section."""
    config = load_config(
        {
            "site": {"boundary": {"polygon": L_SHAPE}, "exclusions": [{"polygon": POND, "setback": 50}]},
            "wind": {"sectors": SECTORS, "directions": 24},
            "turbine": {
                "cubic": {"rated_kw": 2000, "cut_in": 4, "rated_speed": 12, "cut_out": 25},
                "ct": 0.8,
                "diameter": 80,
                "hub_height": 70,
            },
            "wake": {"model": "jensen", "k": 0.05},
            "layout": {"turbines": 12, "min_spacing": "4D"},
        }
        | sections
    )
    return Problem(config, load_farm(config))


def score_of(scorer, xy):
    layout = scorer.layout
    layout.x[: len(xy)], layout.y[: len(xy)] = np.transpose(xy)
    layout.count = len(xy)
    load(scorer)
    return scorer.score.copy()


def layout_in(scorer):
    layout = scorer.layout
    return np.column_stack([layout.x, layout.y])[: layout.count]


def best_layout(deme):
    return deme.encoding.layout(deme.population.best[deme.population.head :])
