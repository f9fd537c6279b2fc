import csv

import numpy as np
import pytest
from island_cases import arrivals, problem_of, run_in, run_postboxes, searched

from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.islands.migration.arrivals import KEPT
from wflo_mpi.islands.stopping.schedule import is_recorded, next_check
from wflo_mpi.measures.fitness import COST, VIOLATION


def costs_at(generation, count=2, **islands):
    archipelago = Archipelago(problem_of(count=count, **islands), count)
    archipelago.run_to(generation)
    return [sorted(island.deme.population.rows[:, COST]) for island in archipelago.islands]


@pytest.mark.parametrize(("emigrants", "replacement"), [("best", "worst"), ("worst", "best")])
def test_policies_choose_who_goes_and_who_makes_way(emigrants, replacement):
    first, second = costs_at(3, topology="none")
    sent, kept = (first[:2], second[:-2]) if emigrants == "best" else (first[-2:], second[2:])
    after = costs_at(3, edges=[[0, 1]], migrants=2, emigrants=emigrants, replacement=replacement)
    assert after == [first, sorted(kept + sent)]


def test_delayed_migrants_are_those_of_the_generation_they_left():
    migrant = costs_at(3, topology="none")[0][0]
    before = costs_at(5, topology="none")[1]
    assert costs_at(5, edges=[[0, 1]], delay=2)[1] == sorted([*before[:-1], migrant])


def test_on_full_the_best_reaches_all_at_once_and_half_of_a_deme_stays():
    best = min(min(costs) for costs in costs_at(3, 12, topology="none"))
    assert {costs[0] for costs in costs_at(3, 12, topology="full")} == {best}
    arrived = searched({"generations": 3}, count=12, topology="full").migrations
    assert np.bincount(arrived["target"]).tolist() == [4, 2] * 6


@pytest.mark.parametrize(("rate", "rows"), [(0.1, 4), (0.001, 1), (0, 0)])
def test_a_rate_is_a_share_of_the_deme(tmp_path, rate, rows):
    run_postboxes(tmp_path, 2, rate=rate)
    assert arrivals(tmp_path).get((0, 1), 0) == 3 * rows


@pytest.mark.parametrize("policy", ["random", "tournament"])
def test_tiny_demes_send_what_they_have(policy):
    demes = [{"size": 1, "elitism": 0}, {"size": 2}]
    result = searched(None, demes, 4, topology="torus", migrants=5, emigrants=policy, replacement=policy)
    assert result.summary["feasible"]
    assert (result.migrations["sent"] == 1 + result.migrations["source"] % 2).all()
    assert (result.migrations["accepted"] <= 1 + result.migrations["target"] % 2).all()


def test_the_log_is_bounded_and_its_totals_are_whole():
    result = searched({"generations": 250}, count=2, interval=1)
    assert len(result.migrations) == 2 * KEPT
    assert result.migrations["generation"].min() == 250 - KEPT + 1
    assert result.edges["sent"].tolist() == [250, 250]
    assert ((result.edges["survived"] > 0) & (result.edges["survived"] < 250)).all()
    assert ((result.migrations["survived"] == -1) == (result.migrations["generation"] == 250)).all()


def test_history_thins_out():
    generation, rows = 0, 1
    while generation < 10_000_000:
        generation = next_check(generation)
        rows += is_recorded(generation)
    assert 200 < rows < 320


def test_a_checkpoint_of_full_is_linear_in_the_demes(tmp_path):
    sizes = []
    for count in (128, 512):
        run_in(
            tmp_path / str(count),
            {"generations": 4},
            [{"size": 4}],
            count,
            topology="full",
            interval=1,
            delay=1,
        )
        sizes.append((tmp_path / str(count) / "checkpoint.h5").stat().st_size)
    assert sizes[1] <= 4 * sizes[0]


def test_a_demes_own_tables_are_written(tmp_path):
    run_postboxes(tmp_path, 2)
    with (tmp_path / "arrived.csv").open() as file:
        assert list(csv.reader(file)) == [["deme", "source", "rows"], ["0", "1", "3"], ["1", "0", "3"]]


def deme_of_four():
    archipelago = Archipelago(problem_of(demes=[{"size": 4}], count=1), 1)
    archipelago.run_to(0)
    return archipelago.islands[0].deme


def test_a_tournament_sends_the_better_of_two_members():
    deme = deme_of_four()
    sent = [deme.emigrants(1, "tournament", 1)[0, COST] for _ in range(4000)]
    assert np.unique(sent, return_counts=True)[1] / 4000 == pytest.approx(
        np.array([7, 5, 3, 1]) / 16, abs=0.03
    )


def test_an_infeasible_member_makes_way_first_however_low_its_cost():
    deme = deme_of_four()
    rows = deme.population.rows
    rows[2, [VIOLATION, COST]] = 0.5, -1e9
    deme.immigrate(rows[:1].copy(), "worst", 1)
    assert rows[2].tolist() == rows[0].tolist()
