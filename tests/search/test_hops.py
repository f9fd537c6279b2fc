"""Relaxation along the gradient, moves of whole rows, and the hops that are made of them."""

import numpy as np
import pytest
from island_cases import fingerprint, run_in
from search_cases import (
    L_SHAPE,
    SECTORS,
    SQUARE,
    best_layout,
    mixed_config,
    small_problem,
)

import wflo_mpi
from wflo_mpi.islands import choosing
from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.physics.term import layout_of
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.memetic import changes, hops, reseeding, rows, strides
from wflo_mpi.search.memetic import deme as memetic
from wflo_mpi.search.memetic.chain import IDLE, RELAXING
from wflo_mpi.search.memetic.crowding import push_apart
from wflo_mpi.search.memetic.rounds import HOPS

pytestmark = pytest.mark.filterwarnings("ignore:the layout yields")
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
}


def started(**sections):
    (deme,) = create_demes(small_problem(**FARM | sections), [0], 1)
    deme.initialize()
    deme.chain.child.take(deme.members.best)
    deme.chain.survey()
    return deme


def finish_task(chain):
    while chain.task.kind != IDLE:
        assert chain.work(chain.clock() + 300)


def exact(deme, row):
    return deme.encoding.evaluate(row[deme.population.head :])


@pytest.mark.parametrize("has_strides", [False, True], ids=["whole steps", "strides"])
@pytest.mark.parametrize("site", SITES)
def test_a_relaxation_gains_and_keeps_every_constraint(site, has_strides, monkeypatch):
    monkeypatch.setattr(strides, "NEAR_TURBINES", 1 if has_strides else 1000)
    deme = started(**SITES[site])
    assert deme.chain.has_strides == has_strides
    chain, sign = deme.chain, deme.encoding.problem.objectives[0].sign
    before = exact(deme, chain.child.row)
    chain.start_relaxing(80, 1.0, 0.05)
    finish_task(chain)
    after = exact(deme, chain.child.row)
    assert after.feasible and after.turbines == before.turbines
    assert sign * after.value < sign * before.value - 1e-3 * before.value


@pytest.mark.parametrize("site", SITES)
def test_every_kind_of_hop_ends_with_a_true_score_or_none(site, monkeypatch):
    deme = started(**SITES[site])
    chain, hopping, ended = deme.chain, deme.team.hops, 0
    hopping.hop.end, deme.team.round.scale = np.inf, chain.task.roughness * 20
    for kind in changes.KINDS:
        monkeypatch.setattr(hops, "ODDS", np.eye(len(changes.KINDS))[kind])
        for _ in range(2):
            deme.team.leader.take(deme.members.best)
            if not hopping.start():
                assert kind == changes.RESEED and site in ("zones", "two types")
                continue
            finish_task(chain)
            while hopping.go_on():
                finish_task(chain)
            if chain.child.row[VIOLATION] == 0:
                ended += 1
                chain.load(chain.child)
                assert deme.encoding.space.scorer.score[COST] == chain.child.row[COST]
                assert exact(deme, chain.child.row).feasible
    assert ended >= 10 and deme.encoding.frame.count == 0


def test_a_layout_that_finds_no_room_is_never_the_best():
    deme = started(site={"boundary": {"polygon": [[0, 0], [500, 0], [500, 500], [0, 500]]}})
    chain, best = deme.chain, deme.population.best.copy()
    crowded = np.random.default_rng(1).uniform(0, 500, (24, 2))
    deme.encoding.genome.encode(layout_of(crowded), chain.child.row[deme.population.head :])
    chain.start_relaxing(10, 1.0)
    finish_task(chain)
    assert chain.child.row[VIOLATION] == np.inf
    assert np.array_equal(deme.population.best, best)


def test_a_full_row_makes_room_for_one_more():
    deme = started(site={"boundary": {"polygon": [[0, 0], [2450, 0], [2450, 0.01], [0, 0.01]]}})
    layout = layout_of(np.column_stack([[*np.linspace(0, 2450, 10), 1200], np.zeros(11)]))
    assert push_apart(deme.chain.relaxer.crowd, layout, 60)
    assert np.diff(np.sort(layout.x)).min() >= 239.999


def two_rows():
    return np.append(np.linspace(0, 3000, 7), np.linspace(0, 3000, 9) + 2500j)


def test_a_row_is_found_from_end_to_end_although_it_is_not_quite_straight():
    rng = np.random.default_rng(2)
    points = (two_rows() + rng.uniform(-20, 20, 16) * 1j) * np.exp(0.7j)
    found = {tuple(rows.random_row(points, rng)) for _ in range(40)}
    assert {min(row, row[::-1]) for row in found} == {tuple(range(7)), tuple(range(7, 16))}


@pytest.mark.parametrize(("spacing", "counts"), [(200, {6, 8}), (400, {8}), (600, {7})])
def test_a_turbine_goes_only_to_a_row_that_has_room_and_both_are_evenly_spaced(spacing, counts):
    rng, found = np.random.default_rng(3), set()
    for _ in range(20):
        points = rows.transfer(two_rows(), rng, spacing)
        found.add(np.count_nonzero(points.imag < 1))
        for row in (points[points.imag < 1], points[points.imag > 2499]):
            assert np.sort(row.real) == pytest.approx(np.linspace(0, 3000, len(row)))
    assert found == counts


def test_a_reseeding_keeps_the_edge_row_and_replaces_the_rest():
    deme = started(site=SQUARE)
    edge = [[x, y] for x in (0.0, 2000.0) for y in np.linspace(0, 2000, 7)]
    inner = [[x, y] for x in (800.0, 1100.0) for y in np.linspace(400, 1600, 5)]
    genes = deme.score(edge + inner)[deme.population.head :]
    for number in range(reseeding.LATTICES):
        reseeding.reseed(deme.team.hops.changes.reseeding, genes, number, reseeding.LATTICES, True, False)
    xy = deme.encoding.layout(genes).tolist()
    assert len(xy) == 24 and not any(place in xy for place in inner)
    assert np.array(xy[:14]) == pytest.approx(np.array(edge), abs=1e-3)
    assert deme.encoding.problem.evaluate(xy).feasible


def test_a_free_count_that_has_fallen_to_one_turbine_does_not_hop():
    deme = started(layout={"turbines": {"min": 1, "max": 30}}, objective="cost_per_power")
    deme.team.hops.hop.end = np.inf
    for row, hopped in ((deme.members.best.row, True), (deme.score([[100.0, 100.0]]), False)):
        deme.team.leader.row[:] = row
        assert deme.team.hops.start() == hopped


def test_a_budget_that_is_set_during_a_reseeding_is_kept():
    deme = started()
    while deme.team.hops.hop.stage != hops.SEEDING:
        deme.generation_moves = 100
        deme.advance(1)
    deme.limit(limit := deme.population.evaluations + deme.population.moves + 1, np.inf)
    deme.advance(50)
    assert deme.population.evaluations + deme.population.moves <= limit


def test_other_measures_than_the_power_are_left_to_annealing():
    assert started().team.hops and not started(objective="cable_length").team.hops


@pytest.mark.parametrize("budget", [{"work": 1500}, {"evaluations": 40_000}])
def test_hops_keep_to_a_budget(tmp_path, budget):
    summary = run_in(tmp_path, budget, [{"algorithm": "memetic"}], 2, sections=FARM, seed=101).summary
    used = summary["work"] if "work" in budget else summary["evaluations"] + summary["moves"]
    assert 0.95 * sum(budget.values()) < used <= sum(budget.values())


def test_a_resume_at_any_stage_of_a_hop_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(memetic, "LEAST_EFFORT", 1000.0)
    archipelago, stops = Archipelago(small_problem(islands={"interval": 1}, seed=101, **FARM), 2), {}
    for generation in range(1, 800):
        archipelago.run_to(generation)
        deme = archipelago.islands[0].deme
        if deme.team.round.phase == HOPS:
            stops.setdefault((deme.team.hops.hop.stage, deme.chain.task.kind == RELAXING), generation)
    assert {stage for stage, _ in stops} >= set(hops.STAGES) - {hops.POLISHED}
    options = {"demes": [{"algorithm": "memetic"}], "count": 2, "sections": FARM, "interval": 1, "seed": 101}
    run_in(tmp_path / "whole", {"generations": 800}, **options)
    for step, stop in enumerate([*sorted(stops.values()), 800]):
        run_in(tmp_path / "parts", {"generations": stop}, resume=step > 0, **options)
    assert fingerprint(tmp_path / "parts") == fingerprint(tmp_path / "whole")


def test_row_moves_fill_the_edge_rows_of_horns_rev(tmp_path):
    """Its short sides hold 13 turbines. Annealing stops at 12, and near 671.0 GWh with this work."""
    overrides = {"stop": {"work": 48_000}, "islands.demes": 4}
    result = wflo_mpi.optimize("horns_rev", out=tmp_path, seed=101, overrides=overrides)
    assert result.summary["unseen_aep_gwh"] > 671.25
    assert len({deed["deme"] for deed in result.lineage}) > 1


def test_variants_of_one_layout_do_not_crowd_out_other_finalists(monkeypatch):
    monkeypatch.setattr(choosing, "AT_THE_END", 2)
    deme = started()
    poor = np.array([deme.score(best_layout(deme) + step) for step in (0.0, 0.1, 0.2)])
    deme.advance(10)
    good = deme.population.best.copy()
    poor[:, COST] = good[COST] - np.arange(1, 4)  # as if the surrogate flattered them
    chosen = choosing.choose(deme.encoding, np.vstack([poor, good]), None, "work").evaluation
    assert np.array_equal(chosen.xy, deme.layout(good))


def test_the_variants_of_the_winning_layout_are_evaluated_too(monkeypatch):
    monkeypatch.setattr(choosing, "AT_THE_END", 2)
    deme = started()
    xy, rng = best_layout(deme), np.random.default_rng(1)
    rows = np.array([deme.score(xy + rng.normal(0, 3, xy.shape)) for _ in range(3)])
    values = [deme.encoding.final_evaluator.evaluate(deme.layout(row)).value for row in rows]
    rows[:, COST] = values  # the worst now scores best
    chosen = choosing.choose(deme.encoding, rows, None, "work").evaluation
    assert np.array_equal(chosen.xy, deme.layout(rows[np.argmax(values)]))
