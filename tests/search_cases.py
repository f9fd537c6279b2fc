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
CUBIC_TURBINE = {
    "cubic": {"rated_kw": 2000, "cut_in": 4, "rated_speed": 12, "cut_out": 25},
    "ct": 0.8,
    "diameter": 80,
    "hub_height": 70,
}


def small_problem(**sections):
    """Twelve turbines on a concave site with a hole. Each argument replaces a section."""
    config = load_config(
        {
            "site": {"boundary": {"polygon": L_SHAPE}, "exclusions": [{"polygon": POND, "setback": 50}]},
            "wind": {"sectors": SECTORS, "directions": 24},
            "turbine": CUBIC_TURBINE,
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


SQUARE = {"boundary": {"polygon": [[0, 0], [2000, 0], [2000, 2000], [0, 2000]]}}
SMALL, LARGE = (
    {
        "cubic": {"rated_kw": rated_kw, "cut_in": 4, "rated_speed": 12, "cut_out": 25},
        "ct": 0.8,
        "diameter": diameter,
        "hub_height": hub_height,
        "sound_power_dba": sound,
        "price": price,
    }
    for rated_kw, diameter, hub_height, sound, price in (
        (2000, 80, 70, 102, 2e6),
        (3000, 100, 100, 106, 3.5e6),
    )
)


def random_grid(rng):
    """A resource grid over `SQUARE`, with another rose at each node."""
    return {
        "x": [0, 900, 2000],
        "y": [0, 2000],
        "direction": SECTORS["direction"],
        "frequency": rng.dirichlet([9] * 4, (3, 2)).tolist(),
        "A": rng.uniform(7, 9, (3, 2, 4)).tolist(),
        "k": rng.uniform(1.8, 2.4, (3, 2, 4)).tolist(),
    }


def mixed_config(**sections):
    """Three turbines of two types on a square. Each argument replaces a section."""
    return {
        "site": SQUARE,
        "wind": {"sectors": SECTORS, "directions": 24, "height": 70, "shear": 0.14},
        "turbine_types": {"small": SMALL, "large": LARGE},
        "wake": {"model": "jensen", "k": 0.05},
        "layout": {"turbines": 3, "min_spacing": "4D"},
        "cost": {"discount_rate": 0.05, "lifetime_years": 20},
    } | sections
