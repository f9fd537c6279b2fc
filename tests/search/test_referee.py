"""Exact evaluations decide which layout leads a team, and demes that hop keep apart at first."""

import math

import numpy as np
import pytest
from island_cases import fingerprint, run_in
from search_cases import SECTORS, small_problem

from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.memetic import changes, hops, team
from wflo_mpi.search.memetic import deme as memetic
from wflo_mpi.search.memetic.rounds import HOPS

pytestmark = pytest.mark.filterwarnings("ignore:the layout yields")
FARM = {"wind": {"sectors": SECTORS}, "layout": {"turbines": 24, "min_spacing": "3D"}}


def led(**sections):
    (deme,) = create_demes(small_problem(**FARM | sections), [0], 1)
    deme.initialize()
    deme.team.leader.take(deme.members.best)
    return deme, deme.team.leader


def with_cost(leader, change):
    candidate = leader.copy()
    candidate.row[COST] += change
    return candidate


def test_a_score_and_its_error_add_up_to_the_exact_cost_which_is_charged_by_its_directions():
    deme, leader = led()
    before = deme.population.evaluations
    leader.judge()
    leader.judge()
    exact = deme.encoding.final_evaluator.evaluate(deme.layout(leader.row))
    assert leader.row[COST] + leader.error[0] == pytest.approx(-exact.value, rel=1e-12)
    assert 0 < abs(leader.error[0]) < 0.01 * exact.value
    assert deme.population.evaluations - before == 2  # with the wake averaged over the rotor


def test_a_gaussian_wake_is_left_to_the_surrogate():
    deme, leader = led(wake={"model": "bastankhah"})
    before = deme.population.evaluations
    assert math.isnan(leader.referee.error(leader.row)) and deme.population.evaluations == before


def test_there_is_no_exact_evaluation_beyond_the_budget_or_of_an_infeasible_layout():
    deme, leader = led()
    before, broken = deme.population.evaluations, leader.row.copy()
    broken[VIOLATION] = 1
    assert math.isnan(leader.referee.error(broken))
    deme.limit(before + 1, math.inf)
    assert math.isnan(leader.referee.error(leader.row)) and deme.population.evaluations == before


@pytest.mark.parametrize(
    ("change", "error", "own_error", "leads"),
    [(-1, 2, 0, False), (1, -2, 0, True), (-1, math.nan, 0, True), (1, -2, math.nan, False)],
)
def test_errors_count_only_if_both_are_known(change, error, own_error, leads):
    _, leader = led()
    leader.error[0] = own_error
    assert leader.offer(with_cost(leader, change), error) == leads


def test_a_layout_that_only_scores_better_does_not_take_the_lead():
    deme, leader = led()
    leader.judge()
    poor, before = deme.members[deme.ranking()[-1]].copy(), leader.row.copy()
    poor.row[COST] = leader.row[COST] - 1
    leader.submit(poor)
    assert np.array_equal(leader.row, before)


@pytest.mark.parametrize(
    ("is_judged", "spare", "leads"), [(False, 9, True), (True, 9, False), (True, 0, False)]
)
def test_a_judged_patch_needs_an_exact_gain_and_the_budget_to_show_it(is_judged, spare, leads):
    deme, leader = led()
    leader.judge()
    deme.limit(deme.population.evaluations + spare, math.inf)
    poor = deme.members[deme.ranking()[-1]].copy()
    poor.row[COST] = leader.row[COST] - 1
    assert leader.amend(poor, is_judged) == leads


def test_a_judged_patch_with_an_exact_gain_leads():
    deme, leader = led()
    good = leader.copy()
    leader.take(deme.members[deme.ranking()[-1]])
    leader.judge()
    assert leader.amend(good, True)
    assert leader.error[0] == leader.referee.error(good.row)


def test_a_leader_that_scores_worse_than_the_best_is_still_a_finalist():
    deme, leader = led()
    leader.row[COST] += 1
    assert any(np.array_equal(row, leader.row) for row in deme.finalists())
    assert any(np.array_equal(row, leader.row) for row, _ in deme.lineages())


def test_demes_with_ample_work_share_nothing_until_little_is_left():
    share, shared = 4000, team.SHARED_WORK * 24
    ring, apart = (
        Archipelago(small_problem(islands={"topology": name}, stop={"work": 2 * share}, seed=101, **FARM), 2)
        for name in ("ring", "none")
    )
    parted_at = None
    for generation in range(1, 400):
        for archipelago in (ring, apart):
            archipelago.run_to(generation)
        pairs = zip(ring.islands, apart.islands, strict=True)
        if any(not np.array_equal(a.deme.population.rows, b.deme.population.rows) for a, b in pairs):
            parted_at = max(island.work() for island in ring.islands)
            break
    assert share - shared <= parted_at < share - shared / 4


def test_the_best_of_the_transfers_tried_goes_on():
    deme, leader = led()
    deme.advance(10)
    chain, moves, best = deme.chain, deme.team.hops.changes, leader.row.copy()
    chain.child.take(deme.members.best)
    start, costs = chain.child.row.copy(), []
    for number in range(12):
        assert np.array_equal(chain.child.row[COST + 1 :], start[COST + 1 :])
        moves.try_transfer(best, start[COST], number, 12)
        costs.append(deme.encoding.space.scorer.score[COST])
    chain.load(chain.child)
    assert deme.encoding.space.scorer.score[COST] == pytest.approx(min(set(costs) - {start[COST]}))
    assert len(set(costs)) > 3


def test_a_hurried_round_ends_with_one_relaxation_and_resumes_at_any_point(tmp_path, monkeypatch):
    monkeypatch.setattr(memetic, "LEAST_EFFORT", 1000.0)
    stop = {"work": 1000}
    archipelago = Archipelago(small_problem(stop=stop, seed=101, **FARM), 2)
    deme, seen = archipelago.islands[0].deme, {}
    for generation in range(1, 100):
        archipelago.run_to(generation)
        if deme.team.round.phase == HOPS:
            assert deme.team.hops.is_hurried
            seen.setdefault((deme.team.hops.hop.kind, deme.team.hops.hop.stage), generation)
    *first, last = seen
    assert last == (changes.SHAKE, hops.POLISHED)
    assert first and all(stage <= hops.SHAKEN for _, stage in first)
    options = {"demes": [{"algorithm": "memetic"}], "count": 2, "sections": FARM, "interval": 1, "seed": 101}
    run_in(tmp_path / "whole", stop | {"generations": 100}, **options)
    for step, generation in enumerate([*seen.values(), 100]):
        run_in(tmp_path / "parts", stop | {"generations": generation}, resume=step > 0, **options)
    assert fingerprint(tmp_path / "parts") == fingerprint(tmp_path / "whole")


def test_a_deme_that_was_stored_with_no_errors_goes_on_with_them_unknown():
    deme, _ = led()
    while deme.team.round.phase != HOPS:
        deme.advance(1)
    state = deme.state()
    state["hop"] = state["hop"][:8]
    del state["leader_error"]
    resumed, leader = led()
    resumed.restore(state)
    assert resumed.team.hops.hop.end == deme.team.hops.hop.end > 0
    assert math.isnan(leader.error[0]) and math.isnan(resumed.team.hops.hop.error)
    news = deme.team.tell()
    assert news.like(news.flat()).leader_error == deme.team.leader.error[0]
    assert math.isnan(news.like(news.flat()[:-1]).leader_error)
    resumed.advance(5)
    assert resumed.population.generation == deme.population.generation + 5
