"""Demes of the default search build on each other, along the topology's edges only."""

import numpy as np
import pytest
from island_cases import fingerprint, run_in
from search_cases import layout_in, score_of, small_problem

from wflo_mpi import InputError, InputWarning, load_result
from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.islands.migration.migrants import unpack
from wflo_mpi.measures.fitness import COST
from wflo_mpi.physics.term import empty_layout, layout_of
from wflo_mpi.report.search_sections import demes
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.memetic import deme as memetic
from wflo_mpi.search.memetic.patches import transcribe
from wflo_mpi.search.memetic.rounds import LATTICES, LEGS, PATCHES, SOLO
from wflo_mpi.search.operators.anneal import anneal
from wflo_mpi.store import version_1

pytestmark = pytest.mark.filterwarnings("ignore:the layout yields")
MEMETIC = [{"algorithm": "memetic"}]
FARM = {"layout": {"turbines": 30, "min_spacing": "3D"}}


@pytest.fixture(autouse=True)
def short_generations(monkeypatch):
    """So that a small farm's round spans many, as a large farm's does."""
    monkeypatch.setattr(memetic, "LEAST_EFFORT", 1000.0)


def archipelago_of(count, work=1000, settings=MEMETIC, **islands):
    problem = small_problem(islands=islands, demes=settings, stop={"work": count * work}, seed=101, **FARM)
    return Archipelago(problem, count)


def finished(*arguments, **options):
    archipelago = archipelago_of(*arguments, **options)
    archipelago.run_to(120)
    assert all(island.is_stuck for island in archipelago.islands)
    return [island.deme for island in archipelago.islands]


def makers(deme):
    return {deed["deme"] for deed in deme.lineage()}


def best_cost(deme):
    return deme.population.best[COST]


@pytest.mark.parametrize("topology", ["ring", "full"])
def test_a_result_holds_the_work_of_several_demes(topology):
    deme = min(finished(4, 4000, topology=topology), key=best_cost)
    assert len(makers(deme)) >= 2
    assert deme.encoding.problem.evaluate(deme.layout(deme.population.best)).feasible


def test_patches_that_two_demes_find_at_once_add_up_and_are_passed_on():
    start = np.array([[1500.0, 100.0], [1900.0, 100.0], [100.0, 1500.0], [100.0, 1900.0]])
    moved = {1: [1900.0, 900.0], 3: [900.0, 1900.0]}
    one, other, third = create_demes(small_problem(layout={"turbines": 4}), range(3), 3)
    for deme, turbine in ((one, 1), (other, 3), (third, None)):
        xy = np.array([moved[index] if index == turbine else place for index, place in enumerate(start)])
        deme.team.round.phase, deme.team.leader.row[:] = PATCHES, deme.score(xy)
        if turbine:
            centre = (start[turbine] + moved[turbine]) / 2
            patching = deme.team.patching
            patching.untold[-1] = patching.own[-1] = *centre, 450.0, 0, deme.chain.index
    other.hear(one.news())
    third.hear(other.news())
    for deme in (other, third):
        assert all(place in deme.layout(deme.team.leader.row).tolist() for place in moved.values())


def test_nothing_flows_but_along_the_edges():
    alone, joined = finished(3, topology="none"), finished(3, edges=[[0, 1]])
    assert [makers(deme) for deme in alone] == [{0}, {1}, {2}]
    same = [np.array_equal(a.population.best, b.population.best) for a, b in zip(alone, joined, strict=True)]
    assert same == [True, False, True]
    assert list(map(best_cost, finished(3, migrants=0))) == list(map(best_cost, alone))


def test_news_crosses_one_edge_in_each_generation():
    archipelago = archipelago_of(4)
    archipelago.run_to(1)
    lattices = [island.deme.chain.lattices for island in archipelago.islands]
    lattices[0].best[COST] = -1e9
    reached = []
    for generation in range(2, 6):
        archipelago.run_to(generation)
        reached.append(sum(one.best[COST] == -1e9 for one in lattices))
    assert reached == [1, 2, 3, 4]


def test_a_resume_in_any_phase_of_a_round_changes_nothing(tmp_path):
    options = {"demes": MEMETIC, "count": 3, "sections": FARM, "interval": 1, "seed": 101}
    archipelago = Archipelago(small_problem(islands={"interval": 1}, seed=101, **FARM), 3)
    phases = {}
    for generation in range(1, 101):
        archipelago.run_to(generation)
        phases.setdefault(archipelago.islands[0].deme.team.round.phase, generation + 1)
    run_in(tmp_path / "whole", {"generations": 100}, **options)
    for step, stop in enumerate([*(phases[phase] for phase in (LATTICES, LEGS, PATCHES, SOLO)), 100]):
        run_in(tmp_path / "parts", {"generations": stop}, resume=step > 0, **options)
    assert fingerprint(tmp_path / "parts") == fingerprint(tmp_path / "whole")
    result = load_result(tmp_path / "parts")
    assert result.lineage == load_result(tmp_path / "whole").lineage != []
    table, text, _ = demes(result)
    assert [row[2] for row in table.rows[1:]] == ["tournament, size 4, ramp_generations 1000", "rank"]
    assert all(str(deed["deme"]) in text.text for deed in result.lineage)


def test_a_spent_budget_can_be_raised(tmp_path):
    options = {"demes": MEMETIC, "count": 2, "sections": FARM, "interval": 1}
    first = run_in(tmp_path, {"work": 600}, **options).summary
    second = run_in(tmp_path, {"work": 4000}, resume=True, **options).summary
    assert 3900 < second["work"] <= 4000
    assert second["value"] > first["value"]


def test_a_patch_is_taken_only_if_it_improves_the_layout():
    (deme,) = create_demes(small_problem(layout={"turbines": 3}), [0], 1)
    scorer, window = deme.encoding.space.scorer, np.array([1900.0, 520.0, 450.0])
    waked, clear = ([[1500.0, 100.0], [2800.0, 100.0], [1900.0, y]] for y in (110.0, 900.0))
    for own, donor in ((waked, clear), (clear, waked)):
        score_of(scorer, own)
        taken = transcribe(deme.chain.annealer, window, layout_of(np.array(donor)), empty_layout(6))
        assert taken == (donor is clear)
        assert sorted(layout_in(scorer).tolist()) == sorted(clear)


@pytest.mark.parametrize("temperature", [0.0, 0.05])
def test_annealing_accepts_a_worse_place_only_when_warm(temperature):
    (deme,) = create_demes(small_problem(), [0], 1)
    deme.initialize()
    deme.chain.load(deme.members.best)
    costs = []
    for _ in range(300):
        anneal(deme.chain.annealer, 1, temperature, temperature)
        costs.append(deme.encoding.space.scorer.score[COST])
    rises = np.count_nonzero(np.diff(costs) > 0)
    assert rises > 50 if temperature else rises == 0


def test_demes_are_dealt_varied_settings_unless_the_user_gives_some():
    dealt = create_demes(small_problem(), range(12), 12)
    operators = [(deme.members.selection, deme.members.variation) for deme in dealt]
    assert len({(s.method, s.first_size, v.mutation, v.mutation_rate) for s, v in operators}) == 12
    members = set()
    for own in ({}, {"selection": {"size": 1}}, {"mutation": {"rate": 0.3}}):
        (deme,) = create_demes(small_problem(demes=[MEMETIC[0] | own]), [0], 1)
        deme.initialize()
        deme.advance(200)
        members.add(deme.population.rows.tobytes())
    assert len(members) == 3


def test_the_default_search_migrates_in_every_generation():
    assert [small_problem(**demes).config.islands.interval for demes in ({}, {"demes": [{}]})] == [1, 20]


def test_migrants_on_their_way_in_a_released_checkpoint_arrive():
    message = np.array([3, 0, 1, 1, 2, 7, 8, 3, 1, 0, 2, 1, 9, 10], float)
    groups = list(unpack(version_1.in_transit(message)))
    assert [(one.source, one.rows.tolist(), len(one.news)) for one in groups] == [
        (0, [[7, 8]], 0),
        (1, [[9], [10]], 0),
    ]


def test_entries_of_demes_that_no_deme_gets_are_still_checked(tmp_path):
    with pytest.raises(InputError, match="algorithm is 'memtic'.*memetic"):
        run_in(tmp_path / "typo", demes=[{}, {"algorithm": "memtic"}], count=1)
    with pytest.warns(InputWarning, match="demes has 2 entries, but the run has 1 deme"):
        run_in(tmp_path / "spare", {"generations": 0}, count=1)
