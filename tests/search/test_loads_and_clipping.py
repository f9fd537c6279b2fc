"""Every algorithm under a turbulence class and an export limit, with types, zones and fronts."""

import functools
import itertools

import numpy as np
import pytest
from search_cases import LARGE, SECTORS, SMALL, mixed_config

import wflo_mpi
from wflo_mpi.config.schema.algorithms import ALGORITHMS
from wflo_mpi.search.algorithms import create_demes

RULES = {
    "wind": {"sectors": SECTORS, "height": 70, "shear": 0.14}
    | {"turbulence": 0.07, "turbulence_deviation": 0.02},
    "turbine_types": {"small": SMALL | {"turbulence_class": "A"}, "large": LARGE | {"turbulence_class": "C"}},
    "constraints": {"export_limit_mw": 7},
    "cost": {"energy_price": 60, "discount_rate": 0.06, "lifetime_years": 20},
    "objective": "npv",
}
NINE_CELLS = RULES | {
    "site": {"boundary": {"polygon": [[0, 0], [750, 0], [750, 750], [0, 750]]}},
    "layout": {"genome": "grid", "grid": {"rows": 3, "columns": 3}, "turbines": 3, "min_spacing": "3D"},
}
ZONES = [
    {"name": "west", "polygon": [[0, 0], [700, 0], [700, 2000], [0, 2000]], "turbines": 4},
    {"name": "east", "polygon": [[700, 0], [2000, 0], [2000, 2000], [700, 2000]], "turbines": 2},
]


def searched(algorithm, sections):
    config = mixed_config(demes=[{"algorithm": algorithm}], seed=101, **sections)
    (deme,) = create_demes(wflo_mpi.load_problem(config), [0], 1)
    deme.limit(np.inf, 5000)
    deme.initialize()
    deme.advance(500)
    best = deme.encoding.typed_layout(deme.population.best[deme.population.head :])
    return deme.encoding.problem.evaluate(*best)


def turbines_of(evaluation):
    return set(zip(*evaluation.xy.T, evaluation.kinds, strict=True))


@functools.cache
def every_layout():
    problem = wflo_mpi.load_problem(mixed_config(**NINE_CELLS))
    cells = itertools.combinations(itertools.product([125, 375, 625], repeat=2), 3)
    layouts = itertools.product(cells, itertools.product(["small", "large"], repeat=3))
    return list(itertools.starmap(problem.evaluate, layouts))


def test_both_rules_bind_the_best_layout():
    allowed = [one for one in every_layout() if one.feasible]
    best = max(allowed, key=lambda one: one.npv)
    assert best.export_loss_gwh > 0 and best.npv < max(one.npv for one in every_layout())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_on_a_grid_the_search_finds_what_enumeration_proves_best(algorithm):
    found, rivals = searched(algorithm, NINE_CELLS), [one for one in every_layout() if one.feasible]
    if algorithm == "annealing":  # it changes one turbine at a time, and never passes through a broken rule
        rivals = [one for one in rivals if len(turbines_of(one) - turbines_of(found)) <= 1]
    assert found.feasible
    assert found.npv == pytest.approx(max(one.npv for one in rivals), rel=1e-3)


@pytest.mark.parametrize("algorithm", [name for name in ALGORITHMS if name != "exact"])
def test_zones_keep_their_classes_and_share_the_limit(algorithm):
    found = searched(algorithm, RULES | {"site": {"zones": ZONES}, "layout": {"min_spacing": "2D"}})
    assert found.feasible and found.export_loss_gwh > 0
    assert sum(zone["aep_gwh"] for zone in found.zones.values()) == pytest.approx(found.aep_gwh)


@pytest.mark.usefixtures("in_tmp_path")
def test_a_front_keeps_the_class_and_flattens_at_the_limit():
    sections = {
        "objective": ["aep", "cost"],
        "layout": {"turbines": {"min": 2, "max": 8}, "min_spacing": "2D"},
        "stop": {"evaluations": 3000},
    }
    front = wflo_mpi.optimize(mixed_config(**RULES | sections | {"seed": 101})).front
    assert all(one.feasible for one in front.evaluations)
    least, *_, most = sorted(front.evaluations, key=lambda one: one.aep_gwh)
    assert least.export_loss_gwh == 0 and most.capacity_mw > 14 and most.aep_gwh < 7 * 8.76
