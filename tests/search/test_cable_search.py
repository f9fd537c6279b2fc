import csv
import json

import numpy as np
import pytest
import yaml
from cable_cases import SQUARE, cable_problem, check_network, checked_price
from island_cases import wait_for
from search_cases import layout_in, score_of, small_problem

from wflo_mpi import load_result, optimize
from wflo_mpi.measures.fitness import CABLE, CABLE_COST
from wflo_mpi.problem import scorer as scoring
from wflo_mpi.problem.gains import gain_figures
from wflo_mpi.search.encoding import Encoding

WALL = {"polygon": [[2800, 500], [3200, 500], [3200, 5500], [2800, 5500]], "blocks_cables": True}
ZONES = [
    {
        "name": "west",
        "polygon": [[0, 0], [3000, 0], [3000, 6000], [0, 6000]],
        "turbines": 9,
        "substation": [100, 3000],
    },
    {"name": "east", "polygon": [[3000, 0], [6000, 0], [6000, 6000], [3000, 6000]], "turbines": 11},
]
PLANTS = {
    "plain": {"substations": [[100, 3000]], "cables": {"max_feeders": 5}},
    "wall": {"substations": [[100, 3000]], "exclusions": [WALL]},
    "free": {"substations": "free"},
    "zones": {"substations": "free", "site": {"boundary": {"polygon": SQUARE}, "zones": ZONES}},
}


def shaken(plant, moves):
    """A scorer whose turbines have made small moves and long jumps. Checks each probe on the way."""
    problem, rng = cable_problem(turbines=20, **PLANTS[plant]), np.random.default_rng(101)
    scorer = Encoding(problem).space.scorer

    def anywhere(count):
        return rng.uniform(200, 2500, (count, 2)) * [1, 2] + rng.integers(0, 2, (count, 1)) * [3300, 0]

    score_of(scorer, anywhere(20))
    for move in range(moves):
        turbine = int(rng.integers(20))
        here, before = layout_in(scorer)[turbine], scorer.quantities[CABLE_COST]
        scoring.lift(scorer, turbine)
        scoring.probe(scorer, *here)
        assert scorer.quantities[CABLE_COST] <= before * (1 + 1e-12)
        there = anywhere(1)[0] if move < moves / 4 else here + rng.normal(0, 2, 2)
        scoring.probe(scorer, *there)
        probed = scorer.quantities[CABLE_COST]
        scoring.place(scorer, *there)
        assert scorer.quantities[CABLE_COST] <= probed * (1 + 1e-12)
    return problem, scorer


@pytest.mark.parametrize("plant", PLANTS)
def test_the_network_in_a_member_costs_about_what_the_routed_one_does(plant):
    problem, scorer = shaken(plant, 1200)
    exact = problem.evaluate(layout_in(scorer))
    assert scorer.quantities[CABLE_COST] == pytest.approx(checked_price(exact), rel=0.05)


@pytest.mark.parametrize("plant", PLANTS)
def test_links_give_the_network_back_in_any_order(plant):
    _, scorer = shaken(plant, 100)
    measures, links, order = (
        scorer.quantities.copy(),
        scorer.layout.link[:20].copy(),
        np.random.default_rng(101).permutation(20),
    )
    scorer.layout.link[:20] = links[order].astype(float)  # as genes hold them
    score_of(scorer, layout_in(scorer)[order])
    assert scorer.quantities[[CABLE, CABLE_COST]] == pytest.approx(measures[[CABLE, CABLE_COST]], rel=1e-12)
    assert np.array_equal(scorer.layout.link[:20], links[order])


@pytest.mark.parametrize("plant", PLANTS)
def test_stale_links_give_a_fair_network_and_the_same_one_each_time(plant):
    problem, scorer = shaken(plant, 50)
    xy, rng = layout_in(scorer), np.random.default_rng(101)
    routed = checked_price(problem.evaluate(xy))
    for links in (np.full(20, -1), rng.permutation(scorer.layout.link[:20]), rng.integers(0, 2**53, 20)):
        prices = []
        for _ in range(2):
            scorer.layout.link[:20] = links
            score_of(scorer, xy)
            prices.append(scorer.quantities[CABLE_COST])
        assert prices[0] == prices[1]
        assert 0.97 * routed < prices[0] < 1.5 * routed


def test_a_small_move_changes_the_price_as_it_does_the_routed_networks():
    xy = np.array([[1000.0, 0], [2000, 300], [3000, 0], [4000, 300]])
    problem = cable_problem([[0, 0]], 4)
    scorer = Encoding(problem).space.scorer
    score_of(scorer, xy)
    scoring.lift(scorer, 1)
    xy[1] += [40, 90]
    scoring.probe(scorer, *xy[1])
    assert scorer.quantities[CABLE_COST] == pytest.approx(checked_price(problem.evaluate(xy)), rel=1e-12)


def config_file(folder, **settings):
    config = cable_problem(**{"substations": [[0, 0]]} | settings).config
    (folder / "plant.yaml").write_text(yaml.safe_dump(config.model_dump(mode="json", exclude_unset=True)))
    return folder / "plant.yaml"


def columns_of(path):
    with path.open() as file:
        return {name: list(values) for name, *values in zip(*csv.reader(file), strict=True)}


@pytest.mark.parametrize(
    ("algorithm", "layout"),
    [
        ("memetic", {}),
        ("memetic", {"genome": "lattice"}),
        ("ga", {}),
        ("ga", {"genome": "grid", "grid": {"cell": 500}}),
        ("annealing", {"turbines": {"min": 10, "max": 40}}),
    ],
)
def test_a_search_feels_the_cables_and_resumes_exactly(algorithm, layout, tmp_path):
    settings = {"layout": {"turbines": 10, "min_spacing": "2D"} | layout, "demes": [{"algorithm": algorithm}]}
    config = config_file(tmp_path, cables={"max_feeders": 3}, objective="cable_cost", seed=101, **settings)

    def run(out, generations, resume=False):
        return optimize(
            config, out=tmp_path / out, overrides={"stop": {"generations": generations}}, resume=resume
        )

    generations = 4 if algorithm == "memetic" else 60
    whole, _, resumed = run("a", generations), run("b", generations // 2), run("b", generations, resume=True)
    assert np.array_equal(whole.xy, resumed.xy)
    assert np.hypot(*whole.xy.T).min() >= 80
    scattered = np.random.default_rng(101).uniform(0, 6000, (10, 2))
    assert checked_price(whole.evaluation, max_feeders=3) < 0.6 * checked_price(
        whole.problem.evaluate(scattered)
    )


def test_a_run_and_evaluate_write_the_network_that_they_report(command, tmp_path):
    config = config_file(tmp_path, substations="free", turbines=24, stop={"generations": 3}, seed=101)
    result = optimize(config, out=tmp_path / "run")
    price = check_network(
        columns_of(tmp_path / "run/cables.csv"), result.xy, result.evaluation.network.substations
    )
    assert result.summary["cable_cost"] == pytest.approx(price, rel=1e-12)
    printed = json.loads(command("evaluate", config, "run/layout.csv", "--out", "again", "--json").out)
    assert printed["cable_cost"] == result.summary["cable_cost"]
    assert (tmp_path / "again/cables.csv").read_bytes() == (tmp_path / "run/cables.csv").read_bytes()
    assert "holds a run" in command("evaluate", config, "again/layout.csv", "--out", "run", status=2).err


def test_a_stopped_run_reports_the_draft_that_it_writes(start_cli, tmp_path):
    config = config_file(tmp_path, turbines=60, stop={"seconds": 600}, checkpoint={"seconds": 0.2}, seed=101)
    process = start_cli("run", config, "--out", "run")
    wait_for((tmp_path / "run/checkpoint.h5").exists, process)
    process.terminate()
    assert process.wait(60) == 75
    result = load_result(tmp_path / "run")
    price = check_network(columns_of(tmp_path / "run/cables.csv"), result.xy, [[0, 0]])
    assert result.summary["cable_cost"] == result.evaluation.costs["cable_cost"] == pytest.approx(price)


def test_an_impossible_network_ends_with_status_3_and_the_reason(command, tmp_path):
    config = config_file(tmp_path, turbines=5)
    assert "serve 4 turbines" in command("run", config, "--set", "cables.max_feeders=1", status=3).err
    (tmp_path / "inside.csv").write_text("x,y\n3000,3000\n")
    walled = command(
        "evaluate", config, "inside.csv", "--json", "--set", f"site.exclusions={json.dumps([WALL])}", status=3
    )
    assert "turbine 1 is walled in" in walled.err
    assert json.loads(walled.out)["cable_cost"] is None


def test_a_start_that_cannot_be_cabled_has_no_value():
    site = {"boundary": {"polygon": SQUARE}, "exclusions": [WALL]}
    cables = {"substations": [[500, 500]], "types": [{"turbines": 3, "price_per_m": 200}]}
    layout = {"turbines": 1, "start": {"points": [[3000, 3000]]}}
    problem = small_problem(site=site, cables=cables, layout=layout, objective="cable_cost")
    figures = gain_figures(problem, np.array([[1000.0, 1000.0]]))
    assert not figures["start_feasible"] and "start_value" not in figures
