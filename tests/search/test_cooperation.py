"""Demes of the default search build on each other, along the topology's edges only."""

import numpy as np
import pytest
from island_cases import fingerprint, run_in
from search_cases import SECTORS, best_layout, layout_in, score_of, small_problem

from wflo_mpi import load_result
from wflo_mpi.islands import choosing
from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.islands.evaluating import Tools
from wflo_mpi.islands.ranks.crew import Crew
from wflo_mpi.islands.ranks.world import World
from wflo_mpi.measures.fitness import COST
from wflo_mpi.physics.term import empty_layout, layout_of
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.memetic import deme as memetic
from wflo_mpi.search.memetic.elite import Candidate
from wflo_mpi.search.memetic.patches import transcribe

MEMETIC = [{"algorithm": "memetic"}]
FARM = {"wind": {"sectors": SECTORS}, "layout": {"turbines": 24, "min_spacing": "3D"}}


@pytest.fixture(autouse=True)
def short_generations(monkeypatch):
    """So that a small farm's round spans many, as a large farm's does."""
    monkeypatch.setattr(memetic, "LEAST_EFFORT", 1000.0)


def archipelago_of(count, work=1000, **islands):
    return Archipelago(small_problem(islands=islands, stop={"work": count * work}, seed=101, **FARM), count)


def finished(*arguments, **options):
    archipelago = archipelago_of(*arguments, **options)
    archipelago.run_to(400)
    assert all(island.is_stuck for island in archipelago.islands)
    return [island.deme for island in archipelago.islands]


def makers(deme):
    return {event["deme"] for event in deme.lineage()}


def best_cost(deme):
    return deme.population.best[COST]


@pytest.mark.parametrize("topology", ["ring", "full"])
def test_a_result_holds_the_work_of_several_demes(topology):
    deme = min(finished(4, topology=topology), key=best_cost)
    assert len(makers(deme)) >= 2
    assert deme.encoding.problem.evaluate(best_layout(deme)).feasible


def test_nothing_flows_but_along_the_edges():
    alone, joined = finished(3, topology="none"), finished(3, edges=[[0, 1], [1, 0]])
    assert [makers(deme) for deme in alone] == [{0}, {1}, {2}]
    same = [np.array_equal(a.population.rows, b.population.rows) for a, b in zip(alone, joined, strict=True)]
    assert same == [False, False, True]
    assert list(map(best_cost, finished(3, migrants=0))) == list(map(best_cost, alone))


def test_patches_that_two_demes_find_at_once_add_up():
    start = np.array([[1500.0, 100.0], [1900.0, 100.0], [100.0, 1500.0], [100.0, 1900.0]])
    moved = {1: [1900.0, 900.0], 3: [900.0, 1900.0]}
    tuning = {"patch_turbines": [1, 3]}
    problem = small_problem(layout={"turbines": 4}, demes=[MEMETIC[0] | {"tuning": tuning}])
    (deme,) = create_demes(problem, [0], 1)
    leader, other = (
        Candidate.of(deme.score([moved[i] if i == turbine else place for i, place in enumerate(start)]))
        for turbine in moved
    )
    for _ in range(10):  # the discs are drawn at random
        deme.patches.merge(leader, other.copy())
    assert all(place in deme.layout(leader.row).tolist() for place in moved.values())


def test_a_patch_is_taken_only_if_it_improves_the_layout():
    (deme,) = create_demes(small_problem(layout={"turbines": 3}), [0], 1)
    scorer, window = deme.encoding.space.scorer, np.array([1900.0, 520.0, 450.0])
    waked, clear = ([[1500.0, 100.0], [2800.0, 100.0], [1900.0, y]] for y in (110.0, 900.0))
    for own, donor in ((waked, clear), (clear, waked)):
        score_of(scorer, own)
        taken = transcribe(deme.settler.annealer, window, layout_of(np.array(donor)), empty_layout(6))
        assert taken == (donor is clear)
        assert sorted(layout_in(scorer).tolist()) == sorted(clear)


def test_generations_shrink_until_news_can_go_round_but_only_so_far():
    generations = {}
    for demes in (1, 4096):
        (deme,) = create_demes(small_problem(**FARM), [0], demes)
        deme.limit(np.inf, 2000)
        deme.initialize()
        deme.advance(10_000)
        generations[demes] = deme.population.generation
    assert generations[1] / generations[4096] == pytest.approx(memetic.SHORTEST, rel=0.1)


def test_a_run_that_is_resumed_again_and_again_ends_alike_with_its_lineage(tmp_path):
    options = {"demes": MEMETIC, "count": 3, "sections": FARM, "interval": 1, "seed": 101}
    run_in(tmp_path / "whole", {"generations": 50}, **options)
    for step, stop in enumerate([17, 41, 50]):
        run_in(tmp_path / "parts", {"generations": stop}, resume=step > 0, **options)
    assert fingerprint(tmp_path / "parts") == fingerprint(tmp_path / "whole")
    assert load_result(tmp_path / "parts").lineage == load_result(tmp_path / "whole").lineage != []


def test_demes_are_dealt_varied_settings_unless_the_user_gives_some():
    def operators(**sections):
        dealt = [deme.perturber for deme in create_demes(small_problem(**sections), range(12), 12)]
        pairs = [(one.selection, one.variation) for one in dealt]
        return {(s.method, s.first_size, v.mutation, v.mutation_rate) for s, v in pairs}

    assert len(operators()) == 12
    assert len(operators(demes=[MEMETIC[0] | {"mutation": {"rate": 0.3}}])) == 4
    assert len(operators(demes=[MEMETIC[0] | {"selection": {"size": 1}}])) == 3


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({}, ("torus", 1)),
        ({"islands": {"topology": "ring"}}, ("ring", 1)),
        ({"demes": [{"algorithm": "ga"}]}, ("ring", 20)),
    ],
)
def test_the_default_search_migrates_over_a_torus_in_every_generation(sections, expected):
    islands = small_problem(**sections).config.islands
    assert (islands.topology, islands.interval) == expected


def chosen_of(deme, rows):
    crew = Crew(World(), Tools(deme.encoding.problem, deme.encoding))
    return choosing.choose(crew, rows, None, "work").evaluation.xy


def begun():
    (deme,) = create_demes(small_problem(**FARM), [0], 1)
    deme.initialize()
    return deme


def test_variants_of_one_layout_do_not_crowd_out_other_finalists(monkeypatch):
    monkeypatch.setattr(choosing, "AT_THE_END", 2)
    deme = begun()
    poor = np.array([deme.score(best_layout(deme) + step) for step in (0.0, 0.1, 0.2)])
    deme.advance(10)
    good = deme.population.best.copy()
    poor[:, COST] = good[COST] - np.arange(1, 4)  # as if the surrogate flattered them
    assert np.array_equal(chosen_of(deme, np.vstack([poor, good])), deme.layout(good))


def test_the_variants_of_the_winning_layout_are_evaluated_too(monkeypatch):
    monkeypatch.setattr(choosing, "AT_THE_END", 2)
    deme = begun()
    xy, rng = best_layout(deme), np.random.default_rng(1)
    rows = np.array([deme.score(xy + rng.normal(0, 3, xy.shape)) for _ in range(3)])
    values = [deme.encoding.problem.final_evaluator(None).evaluate(deme.layout(row)).value for row in rows]
    rows[:, COST] = values  # the worst now scores best
    assert np.array_equal(chosen_of(deme, rows), deme.layout(rows[np.argmax(values)]))
