"""What every published method owes the run loop."""

import numpy as np
import pytest
from search_cases import best_layout, small_problem

from wflo_mpi.errors import InputError
from wflo_mpi.search.algorithms import create_demes

GRID = {"genome": "grid", "grid": {"rows": 6, "columns": 6}, "turbines": 7, "min_spacing": "7D"}
LAYOUTS = {
    "continuous": {"turbines": 8, "min_spacing": "4D"},
    "grid": GRID,
    "free grid": GRID | {"turbines": "free"},
}
METHODS = {
    "cellular": {"algorithm": "cellular", "rows": 3, "columns": 4, "update": "random_order"},
    "annealing": {"algorithm": "annealing"},
    "hybrid": {"algorithm": "hybrid", "size": 10, "generations": 3},
    "exact": {"algorithm": "exact"},
}
CASES = [
    (method, layout)
    for method in METHODS
    for layout in LAYOUTS
    if (method, layout) != ("exact", "continuous")
]


def twins(method, layout):
    """Two equal demes that share a scorer, as the demes of one rank do."""
    return create_demes(small_problem(layout=LAYOUTS[layout], demes=[METHODS[method]]), [0, 0], 1)


@pytest.mark.parametrize(("method", "layout"), CASES)
def test_resuming_at_every_generation_equals_running_through(method, layout):
    whole, piecewise = twins(method, layout)
    whole.initialize()
    piecewise.initialize()
    whole.advance(12)
    for _ in range(12):
        piecewise.advance(1)
        state = piecewise.state()
        (piecewise,) = create_demes(piecewise.encoding.problem, [0], 1)
        piecewise.restore(state)
    np.testing.assert_equal(piecewise.state(), whole.state())
    assert whole.population.generation == 12
    assert whole.encoding.problem.evaluate(best_layout(whole)).feasible


@pytest.mark.parametrize(("method", "layout"), CASES)
def test_the_budget_is_never_exceeded(method, layout):
    deme, _ = twins(method, layout)
    deme.limit(evaluations=250, work=np.inf)
    deme.initialize()
    deme.advance(1000)
    assert 140 < deme.population.evaluations + deme.population.moves <= 250


@pytest.mark.parametrize("method", ["cellular", "annealing", "hybrid"])
def test_a_better_immigrant_is_taken_up(method):
    problem = small_problem(demes=[METHODS[method], {"algorithm": "ga"}])
    deme, ga = create_demes(problem, [0, 1], 2)
    deme.initialize()
    ga.initialize()
    ga.advance(60)
    immigrant = ga.emigrants(1, "best", 0)
    assert deme.immigrate(immigrant, "worst", 1) == 1
    assert any(np.array_equal(row, immigrant[0]) for row in deme.population.rows)


@pytest.mark.parametrize("method", ["annealing", "hybrid", "exact"])
def test_the_lattice_genome_is_refused(method):
    problem = small_problem(layout={"genome": "lattice", "turbines": 8}, demes=[METHODS[method]])
    with pytest.raises(
        InputError, match=f"layout.genome is 'lattice'; the algorithm '{method}' allows .*grid"
    ):
        create_demes(problem, [0], 1)


@pytest.mark.parametrize("method", METHODS)
def test_several_objectives_are_refused(method):
    with pytest.raises(InputError, match="nsga2"):
        create_demes(
            small_problem(layout=GRID, objective=["aep", "turbines"], demes=[METHODS[method]]), [0], 1
        )
