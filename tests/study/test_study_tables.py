"""The tables, from records whose answers are known."""

from pathlib import Path

import pytest
from study_cases import small_study

from wflo_mpi import InputWarning
from wflo_mpi.study.comparison import too_few_seeds
from wflo_mpi.study.inputs import prepare
from wflo_mpi.study.loading import load_study
from wflo_mpi.study.record import Measure, Record
from wflo_mpi.study.result import tabulate
from wflo_mpi.study.verdict import cautions, findings

COST = Measure("cost", "", maximize=False)


def record(value, evaluations=1000, seconds=1.0, **results):
    times = {"compute_seconds": 3, "communication_seconds": 0, "waiting_seconds": 1, "io_seconds": 0}
    results |= {"evaluations": evaluations, "moves": 0, "work": evaluations, "search_seconds": seconds}
    results |= times | {"final_diversity": 0.5, "demes": 4, "shortfall": "too tight"}
    progress = {"evaluations": [10, 400, 900], "value": [99.0, 5.0, value]} if value else {}
    return Record(value, results, [], progress, {})


def tables(make, **keys):
    study = load_study(small_study(**keys))
    return study, tabulate(study, COST, {run: make(run) for run in study.runs}, Path())


def test_the_lower_cost_wins_after_correction():
    keys = {"vary": {"islands.interval": [1, 2, 3]}, "seeds": 10}
    _, result = tables(lambda run: record(run.seed * (1.0 if run.variant == 1 else 2.0)), **keys)
    assert [row["better"] for row in result.comparisons] == ["interval=2", None, "interval=2"]
    assert [row["effect_size"] for row in result.comparisons] == [-1, 0, 1]
    assert result.comparisons[0]["p_holm"] == pytest.approx(3 * 2 / 2**10)
    assert findings(COST, result)[1] == "interval=2 is significantly better than: interval=1; interval=3."


def test_a_reference_is_the_only_rival():
    _, result = tables(lambda run: record(1.0), vary={"islands.interval": [1, 2, 3]}, reference="interval=3")
    assert [row["other"] for row in result.comparisons] == ["interval=3"] * 2


def test_success_counts_infeasible_runs_and_their_evaluations():
    study, result = tables(lambda run: record([3.0, 4.5, None][run.seed - 1]), vary={}, target=4.0)
    (row,) = result.variants
    assert (row["runs"], row["feasible"], row["median"], row["best"]) == (3, 2, 3.75, 3.0)
    assert (row["success_rate"], row["evaluations_to_target"], row["expected_evaluations"]) == (
        1 / 3,
        900,
        2900,
    )
    assert "1 of 3 runs found no feasible layout" in cautions(study, result)[0]


def test_unequal_budgets_and_too_few_seeds_are_pointed_out():
    vary = {"stop": [{"generations": 10}, {"generations": 20}]}
    study, result = tables(lambda run: record(1.0, evaluations=1000 * (1 + run.variant)), vary=vary)
    assert result.comparisons[0]["equal_budget"] is False
    budgets, seeds = cautions(study, result)
    assert "budgets differ" in budgets and "too few" in seeds


def test_ending_early_within_the_same_budget_is_fair():
    _, result = tables(lambda run: record(1.0, evaluations=100 * (1 + run.variant)))
    assert result.comparisons[0]["equal_budget"] is True


def test_speed_up_is_withheld_where_ranks_share_cores():
    seconds = {"strong": {1: 8.0, 2: 5.0, 4: 5.0}, "weak": {1: 2.0, 2: 2.5, 4: 5.0}}
    _, result = tables(
        lambda run: record(1.0, seconds=seconds[run.mode][run.ranks], oversubscribed=run.ranks > 2),
        vary={},
        scaling={"ranks": [1, 2, 4]},
    )
    found = [(row["speedup"], row["efficiency"], row["oversubscribed"]) for row in result.scaling]
    assert found == [(1, 1, False), (1.6, 0.8, False), (None, None, True)] * 2
    assert result.scaling[0]["waiting_share"] == 0.25
    assert findings(COST, result)[0].startswith(
        "Strong scaling: 2 ranks give a speed-up of 1.6 over 1, an eff"
    )
    axes = result.plot_scaling()
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")  # so the ideal line is straight


@pytest.mark.parametrize(("seconds", "efficiencies"), [((1.5, 0.9), [1, None]), ((0.2, 2.0), [None, None])])
def test_runs_too_short_to_time_give_no_efficiency(seconds, efficiencies):
    _, result = tables(
        lambda run: record(1.0, seconds=seconds[run.ranks - 1], oversubscribed=False),
        vary={},
        scaling={"ranks": [1, 2], "modes": ["strong"]},
    )
    assert [row["efficiency"] for row in result.scaling] == efficiencies
    assert "runs of at least 1 s" in findings(COST, result)[0]


def test_too_few_seeds_are_named_before_any_run():
    with pytest.warns(InputWarning, match="5 seeds and 1 test, .* wilcoxon needs at least 6"):
        prepare(small_study(seeds=5), None, resume=False)
    assert too_few_seeds(load_study(small_study(seeds=6))) == []
    assert too_few_seeds(load_study(small_study(seeds=1, vary={}))) == []
    assert "at least 4" in too_few_seeds(load_study(small_study(test="mann_whitney")))[0]


def test_speed_up_to_equal_quality_is_interpolated_between_the_budgets_of_one_deme():
    costs = {(1, 100): 9.0, (1, 400): 7.0, (1, 1600): 6.0, (4, 400): 8.0, (8, 400): 5.0, (16, 400): 9.5}
    variants = {f"{d} at {w}": {"islands.demes": d, "stop": {"work": w}} for d, w in costs}
    study, result = tables(lambda run: record(list(costs.values())[run.variant]), vary={}, variants=variants)
    found = [(row["speedup"], row["bound"]) for row in result.speedup]
    assert found == [(pytest.approx(200 / 100), None), (1600 / 50, "at least"), (100 / 25, "at most")]
    assert "8 at 400: one deme needs at least 32 times" in findings(COST, result)[1]
    assert not any("budgets differ" in line for line in cautions(study, result))
    assert result.plot_speedup().lines[0].get_xdata().tolist() == [1, 4, 8, 16]


def test_a_difference_that_the_correction_explains_names_no_winner():
    keys = {"vary": {"islands.interval": [1, 2, 3]}, "seeds": 6}
    _, result = tables(lambda run: record(run.seed * (1.0 + run.variant)), **keys)
    assert [(row["p_value"], row["p_holm"], row["better"]) for row in result.comparisons] == [
        (2 / 64, 6 / 64, None)
    ] * 3


def test_a_sweep_that_starts_at_several_ranks_is_measured_from_there():
    seconds = {"strong": {2: 8.0, 4: 5.0}, "weak": {2: 2.0, 4: 2.5}}
    _, result = tables(
        lambda run: record(1.0, seconds=seconds[run.mode][run.ranks], oversubscribed=False),
        vary={},
        scaling={"ranks": [2, 4]},
    )
    assert [(row["speedup"], row["efficiency"]) for row in result.scaling] == [(1, 1), (1.6, 0.8)] * 2
