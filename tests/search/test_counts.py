"""The objective against the turbine count."""

import csv
import itertools

import numpy as np
import pytest
from processes import ROOT
from search_cases import CUBIC_TURBINE, SECTORS

import wflo_mpi
from wflo_mpi.config.site import load_layout
from wflo_mpi.plots.wording import near_best
from wflo_mpi.report.blocks import Text
from wflo_mpi.report.verdict import verdict
from wflo_mpi.search.counts import _annealed
from wflo_mpi.search.encoding import Encoding

CONFIG = {
    "site": {"boundary": {"polygon": [[0, 0], [1600, 0], [1600, 1200], [0, 1200]]}},
    "wind": {"sectors": SECTORS, "directions": 24},
    "turbine": CUBIC_TURBINE,
    "wake": {"model": "jensen", "k": 0.05},
    "layout": {"turbines": "free", "min_spacing": "3D"},
    "objective": "lcoe",
    "cost": {"turbine": 3e6, "fixed": 3e6, "discount_rate": 0.05, "lifetime_years": 20},
    "seed": 101,
    "stop": {"generations": 10},
}


def run(folder, **changes):
    return wflo_mpi.optimize(CONFIG, out=folder, overrides=changes)


@pytest.mark.parametrize("genome", ["continuous", "lattice"])
def test_each_count_has_a_layout_of_its_exact_value(tmp_path, genome):
    result = run(tmp_path, **{"layout.genome": genome})
    best = result.summary["turbines"]
    assert [row["turbines"] for row in result.counts] == list(range(best - 4, best + 5))
    assert (result.counts[4]["value"], result.counts[4]["behind"]) == (result.summary["value"], 0)
    for row in result.counts:
        exact = result.problem.evaluate(load_layout(tmp_path / row["layout"], result.farm.site))
        assert (exact.feasible, exact.turbines, exact.value) == (True, row["turbines"], row["value"])
        assert row["behind"] == pytest.approx(exact.value / result.summary["value"] - 1)
    with (tmp_path / "counts.csv").open() as file:
        assert [float(row["value"]) for row in csv.DictReader(file)] == [
            row["value"] for row in result.counts
        ]
    assert wflo_mpi.load_result(tmp_path).counts == result.counts


def test_counts_lie_behind_the_best_also_where_more_is_better(tmp_path):
    result = run(
        tmp_path, objective="aep", layout={"turbines": {"min": 3, "max": 5}}, stop={"generations": 1}
    )
    values, behind = np.array([[row["value"], row["behind"]] for row in result.counts]).T
    assert len(values) == 3 and behind == pytest.approx(1 - values / values.max())


def test_on_a_small_grid_each_count_gets_its_proven_best_and_the_table_repeats(tmp_path):
    changes = {
        "site.boundary.polygon": [[0, 0], [1000, 0], [1000, 750], [0, 750]],
        "layout": {"turbines": {"min": 3, "max": 9}, "genome": "grid", "grid": {"rows": 3, "columns": 4}},
    }
    result = run(tmp_path / "a", **changes)
    cells = np.array(list(itertools.product([125, 375, 625, 875], [125, 375, 625])))
    assert len(result.counts) >= 5
    for row in result.counts:
        proven = min(
            result.problem.evaluate(xy).value for xy in itertools.combinations(cells, row["turbines"])
        )
        assert row["value"] == pytest.approx(proven, rel=1e-4)
    assert run(tmp_path / "b", **changes).counts == result.counts


@pytest.mark.parametrize("changes", [{"layout.turbines": 5}, {"layout.compare_counts": 0}])
def test_no_table_for_a_fixed_count_or_when_turned_off(tmp_path, changes):
    assert run(tmp_path, **changes | {"stop.generations": 1}).counts == []
    assert not (tmp_path / "counts.csv").exists()


@pytest.mark.parametrize(
    ("config", "changes"),
    [
        (CONFIG, {"demes": [{"algorithm": "ga", "size": 4}], "stop": {"generations": 1}}),
        (ROOT / "tests/cases/better-count-not-returned/config.yaml", {"seed": 2}),
    ],
    ids=["a short search", "better-count-not-returned"],
)
def test_a_run_returns_the_best_layout_of_any_count(tmp_path, config, changes):
    result = wflo_mpi.optimize(config, out=tmp_path, overrides=changes)
    best = min(result.counts, key=lambda row: row["value"])
    assert (best["value"], best["behind"], best["turbines"]) == (result.summary["value"], 0, len(result.xy))
    written = result.problem.evaluate(load_layout(tmp_path / "layout.csv", result.farm.site))
    assert written.value == best["value"]
    if config is CONFIG:
        searched = run(tmp_path / "alone", **changes, **{"layout.compare_counts": 0})
        assert best["value"] < searched.summary["value"]
    else:
        assert best["value"] <= 50.872 * 1.01


@pytest.mark.parametrize(
    ("turbines", "said"),
    [
        ({"min": 2, "max": 4}, "The best count, 4, is the most that layout.turbines allows"),
        ({"min": 26}, "The best count, 26, is the fewest that layout.turbines allows"),
        ({"min": 2, "max": 26}, None),
        (4, None),
    ],
)
def test_a_best_count_on_the_edge_of_its_range_is_named(tmp_path, caplog, turbines, said):
    with caplog.at_level("INFO", "wflo_mpi"):
        result = run(tmp_path, **{"layout.turbines": turbines, "stop.generations": 3})
    page = " ".join(block.text for block in verdict(result, None) if isinstance(block, Text))
    for text in (caplog.text, page):
        assert said in text if said else "The best count" not in text


def test_counts_beside_a_best_value_of_nothing():
    assert near_best([{"turbines": count, "behind": None} for count in (1, 2)]).startswith(
        "The best value is 0"
    )


@pytest.mark.parametrize(("limit", "count"), [(39, 2), (41, 4)])
def test_a_short_annealing_of_another_count_keeps_a_limit(limit, count):
    noise = {"receptors": {"boundary_spacing": 400}, "limit_dba": limit, "sound_power_dba": 102}
    layout = {"turbines": {"min": 1, "max": 12}, "min_spacing": "3D"}
    problem = wflo_mpi.load_problem(CONFIG | {"noise": noise, "layout": layout})
    encoding, best = Encoding(problem), problem.evaluate([[550, 600], [800, 600], [1050, 600]])
    for moves in (50, 200, 800):
        found = problem.evaluate(*_annealed(encoding, best, count, moves))
        assert (found.turbines, found.violations) == (count, [])
