"""What lets many demes with little work each do as well as one with much."""

import numpy as np
import pytest
from island_cases import fingerprint, run_in
from search_cases import SECTORS, small_problem

from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.measures.fitness import COST
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.genomes.lattice import ANGLE
from wflo_mpi.search.memetic import changes, hops, patching
from wflo_mpi.search.memetic import deme as memetic
from wflo_mpi.search.memetic.chain import RELAXING
from wflo_mpi.search.memetic.lattice_search import leading_lattice
from wflo_mpi.search.memetic.rounds import EASING, HOPS, PATCHES

pytestmark = pytest.mark.filterwarnings("ignore:the layout yields")
FARM = {"wind": {"sectors": SECTORS}, "layout": {"turbines": 24, "min_spacing": "3D"}}


@pytest.fixture(autouse=True)
def short_generations(monkeypatch):
    monkeypatch.setattr(memetic, "LEAST_EFFORT", 1000.0)


def hurried(count, **islands):
    return Archipelago(small_problem(stop={"work": 500 * count}, seed=101, islands=islands, **FARM), count)


def until(archipelago, is_there):
    """The first deme, at the first generation in which it is there."""
    deme = archipelago.islands[0].deme
    for generation in range(max(archipelago.islands[0].clock, 0) + 1, 200):
        archipelago.run_to(generation)
        if is_there(deme):
            return deme
    raise AssertionError("the deme never got there")


def test_generations_shrink_until_news_can_go_round_but_only_so_far():
    lengths = {}
    for demes in (1, 16, 32, 4096):
        (deme,) = create_demes(small_problem(**FARM), [0], demes)
        usual = deme.generation_moves
        deme.limit(np.inf, 48 * usual * deme.population.move_work)
        lengths[demes] = deme.generation_moves / usual
    assert lengths == pytest.approx({1: 1.0, 16: 0.75, 32: 0.375, 4096: memetic.SHORTEST})


def test_demes_that_hop_pass_on_the_best_lattice_but_keep_their_own_to_settle():
    archipelago = hurried(4)
    archipelago.run_to(1)
    searches = [island.deme.chain.lattices for island in archipelago.islands]
    searches[0].best[COST] = -1e9
    archipelago.run_to(5)
    assert [leading_lattice(one)[COST] == -1e9 for one in searches] == [True] * 4
    assert [one.best[COST] == -1e9 for one in searches] == [True, False, False, False]


@pytest.mark.parametrize(("done", "restarts"), [(0.02, True), (0.3, False)])
def test_a_better_leader_restarts_only_a_young_last_relaxation(done, restarts):
    deme = until(hurried(1), lambda deme: deme.team.round.phase == HOPS and deme.chain.task.kind)
    team, chain = deme.team, deme.chain
    team.hops.hop.end = team.hops.hop.end - team.hops.work_left() + 80
    team.hops.hop.last_work = 80
    assert team.hops.start() and team.hops.hop.stage == hops.POLISHED
    chain.work(chain.clock() + done * 80 * chain.lattice_price)
    news = team.tell().like(deme.news())
    news.leader[COST] -= 1.0
    assert not np.array_equal(chain.child.row[COST + 1 :], news.leader[COST + 1 :])
    team.hear(news)
    assert np.array_equal(chain.child.row, news.leader) == restarts
    assert team.hops.hop.kind == changes.SHAKE


def test_an_easing_interrupts_the_patches_and_a_resume_in_it_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(patching, "HURRIED_PATCH", ((3.0, 4.0), 40))  # so that several fit
    archipelago, stop = hurried(2), {"work": 1000}
    deme = until(archipelago, lambda deme: deme.team.round.phase == EASING)
    easing, patched = deme.population.generation, deme.team.leader.row[COST]
    assert deme.team.hops.hop.easing_at == 0
    (alone,) = create_demes(archipelago.problem, [0], 2)
    alone.restore(deme.state())
    alone.chain.work(alone.chain.clock() + 1e6)
    alone.team.go_on()
    assert alone.team.round.phase != EASING and alone.team.leader.row[COST] < patched
    options = {"demes": [{"algorithm": "memetic"}], "count": 2, "sections": FARM, "interval": 1, "seed": 101}
    run_in(tmp_path / "whole", stop | {"generations": 200}, **options)
    for step, generation in enumerate([easing, 200]):
        run_in(tmp_path / "parts", stop | {"generations": generation}, resume=step > 0, **options)
    assert fingerprint(tmp_path / "parts") == fingerprint(tmp_path / "whole")


def test_a_patch_that_the_leader_has_already_costs_no_work():
    deme = until(hurried(1), lambda deme: deme.team.round.phase == PATCHES)
    news = deme.team.tell().like(deme.news())
    news.patches[-1] = *deme.layout(news.leader)[0], 500.0, 0, 1
    before = deme.population.moves
    deme.team.hear(news)
    assert deme.population.moves == before
    news.leader[deme.population.head :] = deme.score(deme.layout(news.leader) + 0.5)[deme.population.head :]
    deme.team.hear(news)
    assert deme.population.moves > before


def test_a_hurried_hop_lays_rows_like_those_that_the_leader_came_from():
    deme = until(hurried(1), lambda deme: deme.team.round.phase == HOPS)
    team, head = deme.team, deme.population.head
    news = team.tell().like(deme.news())
    news.lattice[head + ANGLE] = angle = (news.lattice[head + ANGLE] + 0.5) % 1
    team.hear(news)
    assert team.tell().lattice[head + ANGLE] != angle  # that leader was no better
    news.leader[COST] -= 1.0
    team.hear(news)
    assert team.tell().lattice[head + ANGLE] == angle
    team.hops.hop.end += 100
    assert team.hops.start() and team.hops.hop.kind == changes.RESEED
    while team.hops.hop.stage == hops.SEEDING:
        team.hops.go_on()
    turn = team.hops.changes.reseeding.best[head + ANGLE] - angle
    assert 0 < abs(turn - round(turn)) < 0.03


@pytest.mark.parametrize("demes", [1, 64])
def test_with_very_little_work_one_long_relaxation_gets_most_of_it(demes):
    (deme,) = create_demes(small_problem(stop={"work": 300 * demes}, **FARM), [0], demes)
    deme.limit(np.inf, 300)
    deme.initialize()
    lengths = set()
    for _ in range(200):
        deme.advance(1)
        if (task := deme.chain.task).kind == RELAXING:
            lengths.add(task.last - task.first)
    assert min(lengths) <= 22 and max(lengths) > 120
