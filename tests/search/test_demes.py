import math

import numpy as np
import pytest
from search_cases import best_layout, small_problem

from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.loading import load_config
from wflo_mpi.errors import InfeasibleError, InputError, InputWarning
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.problem.problem import Problem
from wflo_mpi.search.algorithms import create_demes

GENOMES = {
    "continuous": {"turbines": 12, "min_spacing": "4D"},
    "free count": {"turbines": {"min": 2, "max": 14}, "min_spacing": "4D"},
    "grid": {"genome": "grid", "grid": {"cell": 250}, "turbines": 12, "min_spacing": "4D"},
    "lattice": {"genome": "lattice", "turbines": 12, "min_spacing": "4D"},
}
ALGORITHMS = ("ga", "memetic")


def square(side):
    return {"boundary": {"polygon": [[0, 0], [side, 0], [side, side], [0, side]]}}


def started(problem, evaluations=math.inf, work=math.inf):
    (deme,) = create_demes(problem, [0], 1)
    deme.limit(evaluations, work)
    deme.advance(0)
    deme.initialize()
    return deme


def bundled(name, **overrides):
    config = load_config(name, overrides)
    return Problem(config, load_farm(config))


@pytest.mark.parametrize("genome", GENOMES)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_deme_improves_stays_feasible_and_resumes_exactly(algorithm, genome):
    problem = small_problem(layout=GENOMES[genome], demes=[{"algorithm": algorithm}])
    whole, first = started(problem), started(problem)
    start = whole.population.best[COST]
    whole.advance(12)
    first.advance(5)
    (second,) = create_demes(problem, [0], 1)
    second.restore(first.state())
    second.advance(7)
    for name, array in whole.state().items():
        np.testing.assert_array_equal(second.state()[name], array, err_msg=name)
    result = problem.evaluate(best_layout(whole))
    assert result.violations == []
    assert -whole.population.best[COST] == pytest.approx(result.aep_gwh, rel=1e-3)
    assert whole.population.best[COST] < start


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("budget", [1, 7, 333, 15_000])
def test_a_budget_is_used_and_never_exceeded(algorithm, budget):
    problem = small_problem(demes=[{"algorithm": algorithm}])
    counted, weighed = started(problem, evaluations=budget), started(problem, work=budget)
    for deme, weight in ((counted, 1), (weighed, 2 / 12)):
        deme.advance(10_000)
        assert budget - 30 < deme.population.evaluations + weight * deme.population.moves <= budget


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("turbines", [1, 2])
def test_tiny_demes_and_farms_work(algorithm, size, turbines):
    problem = small_problem(layout={"turbines": turbines}, demes=[{"algorithm": algorithm, "size": size}])
    deme = started(problem)
    deme.advance(4)
    assert deme.population.generation == 4
    assert problem.evaluate(best_layout(deme)).feasible


def test_elitism_keeps_the_best_member():
    deme = started(small_problem(demes=[{"size": 6, "mutation": {"rate": 1}}]))
    for _ in range(20):
        deme.advance(1)
        assert deme.population.rows[:, COST].min() == deme.population.best[COST]


def test_the_default_search_passes_the_best_feasible_entry_to_the_iea37_study():
    problem = bundled("iea37_16")
    deme = started(problem)
    deme.advance(150)
    result = problem.evaluate(best_layout(deme))
    assert result.feasible
    assert result.aep_gwh > 418.924


@pytest.mark.parametrize(("name", "best_known"), [("mosetti_a", 0.00154340), ("mosetti_b", 0.00153078)])
def test_the_default_search_finds_the_best_known_grid_layout(name, best_known):
    problem = bundled(name)
    deme = started(problem)
    deme.advance(60)
    assert problem.evaluate(best_layout(deme)).value == pytest.approx(best_known, abs=5e-9)


def test_a_tight_site_is_packed_and_an_overfull_one_reports_what_fits():
    tight = started(small_problem(site=square(1000), layout={"turbines": 16, "min_spacing": 320}))
    overfull = started(small_problem(site=square(1000), layout={"turbines": 40, "min_spacing": 320}))
    tight.advance(20)
    overfull.advance(20)
    assert tight.population.best[VIOLATION] == 0
    assert 16 <= len(best_layout(overfull)) == 40 - overfull.population.best[VIOLATION] <= 18


def test_a_starting_layout_is_a_member_even_if_it_needs_repair():
    start = [[100, 100], [110, 100], [-50, 2000], [2500, 600]]
    deme = started(small_problem(layout={"turbines": 4, "start": {"points": start}}))
    xy = deme.encoding.layout(deme.population.rows[0, deme.population.head :])
    assert deme.encoding.problem.evaluate(xy).feasible
    assert xy[:3] == pytest.approx(np.array([[100, 100], [0, 2000], [2500, 600]]), abs=1e-3)


def test_a_memetic_deme_does_not_fill_up_with_copies_of_an_immigrant():
    problem = small_problem()
    host, source = started(problem), started(problem)
    source.advance(5)
    migrant = source.emigrants(1, "best", 0)
    assert [host.immigrate(migrant, "worst", 1) for _ in range(3)] == [1, 0, 0]
    assert host.population.best.tolist() == migrant[0].tolist()


@pytest.mark.parametrize(("policy", "place"), [("best", 0), ("worst", -1)])
def test_migration_policies_pick_from_their_end(policy, place):
    deme = started(small_problem(demes=[{"size": 5}]))
    rows, member = deme.population.rows, deme.ranking()[place]
    assert deme.emigrants(1, policy, 1).tolist() == [rows[member].tolist()]
    migrant = rows[deme.ranking()[2]].copy()
    deme.immigrate(migrant[None], policy, 1)
    assert rows[member].tolist() == migrant.tolist()


def test_a_lattice_fills_parcels_that_lie_far_apart():
    parcels = [[[x, 0], [x + 1000, 0], [x + 1000, 1000], [x, 1000]] for x in (0, 30_000)]
    layout = {"genome": "lattice", "turbines": 50, "min_spacing": 160}
    deme = started(small_problem(site={"boundary": {"polygons": parcels}}, layout=layout))
    deme.advance(3)
    assert deme.encoding.problem.evaluate(best_layout(deme)).feasible


def test_a_count_range_is_searched_only_as_far_as_turbines_fit():
    layout = {"turbines": {"min": 2, "max": 5000}, "min_spacing": 320}
    assert 16 <= started(small_problem(site=square(1000), layout=layout)).encoding.space.max_count <= 20


def test_more_turbines_than_cells_blames_the_grid():
    with pytest.raises(InfeasibleError, match="layout.grid has 100 usable cells"):
        started(bundled("mosetti_a", **{"layout.turbines": 101}))


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"selection": {"share": 0.2}}, "selection.share"),
        ({"selection": {"method": "rank", "size": 4}}, "selection.size"),
        ({"mutation": {"method": "move", "step": 30}}, "mutation.step"),
    ],
)
def test_an_operator_setting_that_has_no_effect_is_named(settings, key):
    with pytest.warns(InputWarning, match=f"{key} is not used"):
        started(small_problem(demes=[settings]))


@pytest.mark.parametrize(
    ("layout", "message"),
    [({"grid": {"cell": 200}}, "add genome: grid"), ({"min_spacing": 1e200}, "a length is at most")],
)
def test_a_layout_that_cannot_be_meant_is_refused(layout, message):
    with pytest.raises(InputError, match=message):
        small_problem(layout={"turbines": 5} | layout)
