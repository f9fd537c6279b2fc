"""One deme of the default search: descents, operators, racing, budgets and resumes."""

import math

import numpy as np
import pytest
from island_cases import fingerprint, run_in
from search_cases import L_SHAPE, SECTORS, SQUARE, best_layout, mixed_config, small_problem

import wflo_mpi
from wflo_mpi.config.schema.tuning import Tuning
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.physics.surrogate import near_field
from wflo_mpi.physics.term import layout_of
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.genome import reload_row
from wflo_mpi.search.memetic import deme as memetic
from wflo_mpi.search.memetic import langevin, perturb, schedule
from wflo_mpi.search.memetic.racing import Race
from wflo_mpi.search.memetic.spacing import push_apart
from wflo_mpi.search.operators.anneal import anneal

FARM = {"wind": {"sectors": SECTORS}, "layout": {"turbines": 24, "min_spacing": "3D"}}
HALVES = [
    {"name": "west", "polygon": [[0, 0], [1000, 0], [1000, 2000], [0, 2000]], "turbines": 13},
    {"name": "east", "polygon": [[1000, 0], [2000, 0], [2000, 2000], [1000, 2000]], "turbines": 5},
]
MIXED = mixed_config(wind={"sectors": SECTORS, "height": 70, "shear": 0.14}, turbine=None)
SITES = {
    "a hole": {},
    "neighbours": {
        "site": {"boundary": {"polygon": L_SHAPE}, "existing": {"points": [[900, 0], [600, 1500]]}}
    },
    "zones": {"site": SQUARE | {"zones": HALVES}, "layout": {"turbines": 18, "min_spacing": "3D"}},
    "two types": MIXED | {"layout": {"turbines": 16, "min_spacing": "4D"}},
    "a free count": {"layout": {"turbines": {"min": 10, "max": 30}}, "objective": "cost_per_power"},
    "cables": {
        "objective": "npv",
        "cables": {"substations": [[700, 1200]], "types": [{"turbines": 6, "price_per_m": 300}]},
        "cost": {"turbine": 2e6, "energy_price": 60, "discount_rate": 0.06, "lifetime_years": 20},
    },
}


def started(**sections):
    """A deme whose child is its best random member."""
    (deme,) = create_demes(small_problem(**FARM | sections), [0], 1)
    deme.initialize()
    deme.child.take(deme.elite.best)
    deme.perturber.measure_cost_scale(deme.child)
    return deme


def settle(deme, work, descent_share, piece=1e6):
    deme.settler.start(work, descent_share, 0.05)
    while deme.settler.is_busy:
        assert deme.settler.go_on(deme.child.row, schedule.work_done(deme.population) + piece)


def exact(deme, row):
    return deme.encoding.problem.evaluate(*deme.encoding.typed_layout(row[deme.population.head :]))


@pytest.mark.parametrize("holds_far_pairs", [False, True])
@pytest.mark.parametrize("site", SITES)
def test_a_descent_gains_and_keeps_every_constraint(site, holds_far_pairs, monkeypatch):
    monkeypatch.setattr(near_field, "LEAST_TURBINES", 1 if holds_far_pairs else 1000)
    monkeypatch.setattr(near_field, "NEAR_TURBINES", 8)
    deme = started(**SITES[site])
    before, moves = exact(deme, deme.child.row), deme.population.moves
    settle(deme, 80, 1.0)
    after, sign = exact(deme, deme.child.row), deme.encoding.problem.objectives[0].sign
    assert deme.population.moves == moves
    assert after.feasible and after.turbines == before.turbines
    assert sign * after.value < sign * before.value - 1e-3 * abs(before.value)


def test_a_pause_in_a_descent_changes_nothing():
    whole, paused = started(), started()
    settle(whole, 80, 1.0)
    settle(paused, 80, 1.0, piece=1.0)
    assert np.array_equal(paused.child.row, whole.child.row)


@pytest.mark.parametrize("site", SITES)
def test_every_operator_leads_to_a_feasible_layout_with_a_true_score(site):
    deme = started(**SITES[site])
    deme.perturber.try_lattices(deme.leader, 0, 60, 60)
    for operator in perturb.OPERATORS:
        deme.child.take(deme.elite.best)
        deme.perturber.perturb(operator, deme.child)
        settle(deme, 60, 0.5)
        reload_row(deme.population, deme.encoding.genome, deme.encoding.space.scorer, deme.child.row)
        assert deme.encoding.space.scorer.score[COST] == pytest.approx(deme.child.row[COST], rel=1e-9)
        assert deme.child.row[VIOLATION] == 0 and exact(deme, deme.child.row).feasible


def test_a_descent_that_finds_no_room_has_no_score():
    deme = started(site={"boundary": {"polygon": [[0, 0], [500, 0], [500, 500], [0, 500]]}})
    crowded = np.random.default_rng(1).uniform(0, 500, (24, 2))
    deme.encoding.genome.encode(layout_of(crowded), deme.child.row[deme.population.head :])
    settle(deme, 20, 1.0)
    assert deme.child.row[VIOLATION] == np.inf


def test_a_full_row_makes_room_for_one_more():
    deme = started(site={"boundary": {"polygon": [[0, 0], [2450, 0], [2450, 0.01], [0, 0.01]]}})
    layout = layout_of(np.column_stack([[*np.linspace(0, 2450, 10), 1200], np.zeros(11)]))
    assert push_apart(deme.settler.repair, layout, 60)
    assert np.diff(np.sort(layout.x)).min() >= 239.999


@pytest.mark.parametrize("angle", [0.0, 0.6, 2.5])
@pytest.mark.parametrize("curvature", [1.0, 1e3])
def test_a_step_never_overshoots_a_trough_and_is_whole_along_it(angle, curvature):
    across, along = np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])
    motion, size = np.zeros(len(langevin.MOTION)), 5.0
    for swing in range(30):  # of 10 m, across the trough
        xx, xy, yy = langevin.mobility(motion, *(curvature * 5.0 * (-1) ** swing * across), size, 1e-4)
        assert swing or (xx, xy, yy) == (1, 0, 1)
        motion[langevin.LAST_STEP] = 100.0
    freedom = np.array([[xx, xy], [xy, yy]])
    assert freedom @ along == pytest.approx(along, abs=1e-4)
    assert 0.7 < size * curvature * (across @ freedom @ across) < 1.0  # 1 would reach the bottom


@pytest.mark.parametrize("temperature", [0.0, 0.05])
def test_annealing_accepts_a_worse_place_only_when_warm(temperature):
    deme, costs = started(), []
    for _ in range(300):
        anneal(deme.settler.annealer, 1, temperature, temperature)
        costs.append(deme.encoding.space.scorer.score[COST])
    rises = np.count_nonzero(np.diff(costs) > 0)
    assert rises > 50 if temperature else rises == 0


def two_rows():
    return np.append(np.linspace(0, 3000, 7), np.linspace(0, 3000, 9) + 2500j)


def test_a_row_is_found_from_end_to_end_although_it_is_not_quite_straight():
    rng = np.random.default_rng(2)
    points = (two_rows() + rng.uniform(-20, 20, 16) * 1j) * np.exp(0.7j)
    found = {tuple(perturb.random_row(points, rng)) for _ in range(40)}
    assert {min(row, row[::-1]) for row in found} == {tuple(range(7)), tuple(range(7, 16))}


@pytest.mark.parametrize(("spacing", "counts"), [(200, {6, 8}), (400, {8}), (600, {7})])
def test_a_turbine_goes_only_to_a_row_that_has_room_and_both_are_evenly_spaced(spacing, counts):
    rng, found = np.random.default_rng(3), set()
    for _ in range(20):
        points = perturb.transfer(two_rows(), rng, spacing)
        found.add(np.count_nonzero(points.imag < 1))
        for row in (points[points.imag < 1], points[points.imag > 2499]):
            assert np.sort(row.real) == pytest.approx(np.linspace(0, 3000, len(row)))
    assert found == counts


def test_about_one_hop_in_three_goes_on_and_those_are_the_better_ones():
    race, losses = Race(1, 3), np.random.default_rng(1).uniform(size=600)
    race.clear()
    passed = np.array([race.passes(0, 0, loss) for loss in losses])
    assert passed.mean() == pytest.approx(1 / 3, abs=0.04)
    assert losses[passed].mean() < 0.25 and losses[~passed].mean() > 0.6


@pytest.mark.parametrize("budget", [{"work": 46}, {"work": 1500}, {"evaluations": 40_000}])
def test_descents_and_hops_keep_to_a_budget(tmp_path, budget):
    summary = run_in(tmp_path, budget, [{"algorithm": "memetic"}], 2, sections=FARM, seed=101).summary
    used = summary["work"] if "work" in budget else summary["evaluations"] + summary["moves"]
    assert summary["feasible"] and 0.9 * sum(budget.values()) < used <= sum(budget.values())


@pytest.mark.parametrize("site", ["a hole", "cables"])
def test_a_resume_after_any_generation_changes_nothing(site, monkeypatch):
    monkeypatch.setattr(memetic, "LEAST_EFFORT", 1000.0)
    demes = [{"algorithm": "memetic", "tuning": {"first_round": 1000, "opening_work": 100}}]
    problem = small_problem(seed=101, demes=demes, **FARM | SITES[site])
    whole, *halves = (create_demes(problem, [0], 1)[0] for _ in range(3))
    whole.initialize()
    state, phases = whole.state(), set()
    while whole.round.number < 2:
        resumed = halves[whole.population.generation % 2]
        resumed.restore(state)
        for deme in (whole, resumed):
            deme.advance(1)
        state = resumed.state()
        phases.add(whole.round.phase)
        for name, array in whole.state().items():
            np.testing.assert_array_equal(state[name], array, err_msg=name)
    assert phases >= set(schedule.PHASES) - {schedule.BETWEEN}


@pytest.mark.parametrize("budget", [math.inf, 1e6])
@pytest.mark.parametrize(("turbines", "longest"), [(16, 2 * 16**3), (5, 1500)])
def test_a_small_farm_gets_many_rounds_and_not_ever_longer_ones(turbines, longest, budget):
    [deme] = create_demes(small_problem(layout={"turbines": turbines}), [0], 1)
    deme.limit(evaluations=math.inf, work=budget)
    late = schedule.next_round(schedule.Round(number=20), deme.population, Tuning(), 0.3, True)
    assert 0.99 * longest < late.length <= longest


def test_a_spent_budget_can_be_raised(tmp_path):
    options = {"demes": [{"algorithm": "memetic"}], "count": 2, "sections": FARM, "interval": 1}
    first = run_in(tmp_path, {"work": 600}, **options).summary
    second = run_in(tmp_path, {"work": 4000}, resume=True, **options).summary
    assert 3900 < second["work"] <= 4000
    assert second["value"] > first["value"]


def test_a_study_can_vary_the_tuning(tmp_path):
    for name, tuning in {"usual": {}, "no rows": {"lattice_share": 0}}.items():
        demes = [{"algorithm": "memetic", "tuning": tuning}]
        lineage = run_in(tmp_path / name, {"work": 600}, demes, 1, sections=FARM).lineage
        assert ("lattice" in [event["deed"] for event in lineage]) == (name == "usual")
    assert fingerprint(tmp_path / "usual")["xy"] != fingerprint(tmp_path / "no rows")["xy"]


def test_whole_rows_move_on_horns_rev(tmp_path):
    """Its short sides hold 13 turbines. Annealing stops at 12, and near 671.0 GWh."""
    overrides = {"stop": {"work": 8000}, "islands.demes": 2}
    result = wflo_mpi.optimize("horns_rev", out=tmp_path, seed=101, overrides=overrides)
    assert result.summary["unseen_aep_gwh"] > 671.25


def test_one_turbine_more_is_found_where_the_others_must_make_way_for_its_noise():
    """Two turbines in the middle of the strip keep the limit, and three only if all stand at its far end."""
    strip = {"boundary": {"polygon": [[0, 0], [1500, 0], [1500, 10], [0, 10]]}}
    noise = {"receptors": {"points": [[-300, 0]]}, "sound_power_dba": 104, "limit_dba": 60}
    sections = {"site": strip, "layout": {"turbines": {"min": 1, "max": 4}, "min_spacing": 320}}
    packed = small_problem(**sections, noise=noise).evaluate([[860, 0], [1180, 0], [1500, 0]])
    deme = started(**sections, noise=noise | {"limit_dba": packed.noise_dba + 0.1})
    deme.limit(np.inf, 6000)
    deme.advance(1000)
    assert len(best_layout(deme)) == 3 and deme.population.best[VIOLATION] == 0
