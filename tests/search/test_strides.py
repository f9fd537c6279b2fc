"""Large farms relax in strides, and their rounds end in legs of relaxation and an easing."""

import numpy as np
import pytest
from island_cases import fingerprint, run_in
from search_cases import SECTORS, score_of, small_problem

from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.measures.fitness import COST
from wflo_mpi.physics.surrogate.near_field import PAIRS_PER_TURBINE
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.memetic import hops, strides
from wflo_mpi.search.memetic.chain import IDLE, RELAXING, Chain
from wflo_mpi.search.memetic.relaxation import find_gradient
from wflo_mpi.search.memetic.rounds import EASING, HOPS

pytestmark = pytest.mark.filterwarnings("ignore:the layout yields")
FARM = {
    "site": {"boundary": {"polygon": [[0, 0], [6000, -500], [6500, 4500], [300, 5000]]}},
    "wind": {"sectors": SECTORS},
    "layout": {"turbines": 130, "min_spacing": "3D"},
}
MEMETIC = [{"algorithm": "memetic"}]


def relaxed(work, piece=np.inf, seed=101):
    """A deme whose first, random member has relaxed, in pieces of so much effort."""
    (deme,) = create_demes(small_problem(seed=seed, **FARM), [0], 1)
    deme.initialize()
    chain = deme.chain
    chain.child.take(deme.members.best)
    chain.survey()
    chain.start_relaxing(work, 1.0)
    while chain.task.kind != IDLE:
        assert chain.work(chain.clock() + min(piece, 1e9))
    return deme


def test_only_large_farms_stride_and_the_larger_the_more_cheaply():
    assert strides.stride_for(0) == strides.stride_for(104) == (1, 2)
    steps, charges = np.transpose([strides.stride_for(count) for count in (105, 160, 320, 5000)])
    assert (steps == 7).all() and charges.tolist() == [8, 6, 4, 3]


@pytest.mark.parametrize("seed", [101, 102])
def test_strides_get_further_than_whole_steps_with_the_same_work(monkeypatch, seed):
    striding = relaxed(28, seed=seed)
    monkeypatch.setattr(strides, "LEAST_SAVING", np.inf)
    stepping = relaxed(28, seed=seed)
    assert striding.chain.has_strides and not stepping.chain.has_strides
    assert striding.population.evaluations == stepping.population.evaluations
    assert striding.chain.child.row[COST] < stepping.chain.child.row[COST]


def test_a_pause_between_strides_changes_nothing():
    assert np.array_equal(relaxed(50, piece=1.0).chain.child.row, relaxed(50).chain.child.row)


@pytest.mark.parametrize(("width", "fewest"), [(1500.0, 10), (0.0, 0)])
def test_turbines_in_a_heap_do_not_overfill_the_list_of_pairs(width, fewest):
    space, gradient = relaxed(7).encoding.space, np.zeros((2, 130))
    score_of(space.scorer, 2000 + np.random.default_rng(1).uniform(0, width, (130, 2)))
    strides.hold_far(space, find_gradient(space.scorer, *gradient), gradient, np.zeros((2, 130)))
    pairs = space.scorer.terms[0].gradient[0].split.owner.ends[130]
    assert fewest * 130 <= pairs <= PAIRS_PER_TURBINE * 130


def test_turbines_on_a_strip_of_hardly_any_area_still_have_near_pairs():
    strip = {"boundary": {"polygon": [[0, 0], [60_000, 0], [60_000, 2], [0, 2]]}}
    (deme,) = create_demes(small_problem(**FARM | {"site": strip}), [0], 1)
    space, gradient = deme.encoding.space, np.zeros((2, 130))
    score_of(space.scorer, np.linspace([0, 1], [60_000, 1], 130))
    strides.hold_far(space, find_gradient(space.scorer, *gradient), gradient, np.zeros((2, 130)))
    assert (np.diff(space.scorer.terms[0].gradient[0].split.owner.ends[1:131]) > 0).all()


def test_legs_grow_gentler_and_each_deme_eases_in_its_own_way(tmp_path, monkeypatch):
    legs, easings, start = {}, [], Chain.start_relaxing

    def noting(chain, work, pace, hot=0.0):
        team = teams[chain.index]
        if team.round.phase == EASING:
            easings.append(pace)
        elif team.round.phase == HOPS and team.hops.hop.stage == hops.POLISHED:
            legs.setdefault(chain.index, []).append(pace)
        start(chain, work, pace, hot)

    monkeypatch.setattr(Chain, "start_relaxing", noting)
    archipelago = Archipelago(small_problem(seed=101, stop={"work": 4500}, **FARM), 3)
    teams = [island.deme.team for island in archipelago.islands]
    for island in archipelago.islands:
        island.deme.limit(np.inf, 1500)
    archipelago.run_to(1000)
    assert len(set(easings)) == len(legs) == 3
    assert all(len(paces) > 2 and (np.diff(paces) < 0).all() for paces in legs.values())


@pytest.mark.parametrize("work", [3, 40, 2000])
def test_strides_keep_to_a_budget(tmp_path, work):
    summary = run_in(tmp_path, {"work": 2 * work + 40}, MEMETIC, 2, sections=FARM, seed=101).summary
    assert summary["feasible"] and 0.95 * 2 * work < summary["work"] <= 2 * work + 40


def test_a_resume_amid_strides_changes_nothing(tmp_path):
    archipelago, stops = Archipelago(small_problem(islands={"interval": 1}, seed=101, **FARM), 2), {}
    for generation in range(1, 60):
        archipelago.run_to(generation)
        deme = archipelago.islands[0].deme
        if deme.chain.task.kind == RELAXING:
            stops.setdefault((deme.team.round.phase, deme.team.hops.hop.stage), generation)
    assert {(HOPS, hops.SHAKEN), (HOPS, hops.POLISHED), (EASING, hops.POLISHED)} <= set(stops)
    options = {"demes": MEMETIC, "count": 2, "sections": FARM, "interval": 1, "seed": 101}
    run_in(tmp_path / "whole", {"generations": 60}, **options)
    for step, stop in enumerate([*sorted(stops.values()), 60]):
        run_in(tmp_path / "parts", {"generations": stop}, resume=step > 0, **options)
    assert fingerprint(tmp_path / "parts") == fingerprint(tmp_path / "whole")
