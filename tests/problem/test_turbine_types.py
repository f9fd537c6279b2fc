import csv
import itertools
import json

import numpy as np
import pytest
from search_cases import LARGE, SMALL, SQUARE, mixed_config

import wflo_mpi
from wflo_mpi.config.turbine_types import load_typed_layout
from wflo_mpi.errors import InputError, InputWarning
from wflo_mpi.measures import fitness
from wflo_mpi.physics.term import copy_layout, layout_of
from wflo_mpi.problem import scorer
from wflo_mpi.problem.gains import gain_figures
from wflo_mpi.problem.search_space import build_space
from wflo_mpi.study.recording import measure_of, record_of
from wflo_mpi.study.result import write_best_layouts

PAIR = [[200, 1000], [1800, 1000]]


def mixed(**sections):
    return wflo_mpi.load_problem(mixed_config(**sections))


def single(turbine, **sections):
    return mixed(turbine=turbine, turbine_types={}, **sections)


def with_existing(tmp_path, text, given=None, **sections):
    (tmp_path / "old.csv").write_text(text)
    return mixed(site=SQUARE | {"existing": {"file": tmp_path / "old.csv", "type": given}}, **sections)


@pytest.mark.parametrize(("name", "turbine"), [("small", SMALL), ("large", LARGE)])
def test_a_layout_of_one_type_is_as_in_a_config_with_only_that_type(name, turbine):
    states = {"direction": [0, 270], "speed": [6, 11.5], "probability": [[0.1, 0.2], [0.3, 0.4]]}
    sections = {"wind": {"states": states, "height": 50, "shear": 0.14}}
    sections |= {"noise": {"receptors": {"points": [[1000, 2500]]}}, "objective": "lcoe"}
    typed, plain = mixed(**sections).evaluate(PAIR, [name] * 2), single(turbine, **sections).evaluate(PAIR)
    assert typed.aep_gwh == pytest.approx(plain.aep_gwh, rel=1e-12)
    assert typed.capacity_factor == pytest.approx(plain.capacity_factor, rel=1e-12)
    assert typed.noise_dba == pytest.approx(plain.noise_dba, rel=1e-12)
    assert typed.values["cost"] == plain.values["cost"] == 2 * turbine["price"]


def test_with_several_hubs_the_listed_speeds_are_those_at_the_winds_height():
    wind = mixed_config()["wind"] | {"speeds": [7, 8, 9], "height": 50}
    problem = mixed(wind=wind)
    assert [one.speed_up for one in problem.farm.types] == pytest.approx([1.4**0.14, 2**0.14], rel=1e-14)
    speed, sectors = np.array([7, 8, 9]), wind["sectors"]
    beyond = np.exp(-((np.array([6.5, 7.5, 8.5, 9.5])[:, None] / sectors["A"]) ** 2)) @ sectors["frequency"]
    expected_kw = -np.diff(beyond) @ (3000 * ((speed * 2**0.14 - 4) / 8) ** 3)
    assert problem.evaluate([[0, 0]], ["large"]).mean_power_kw == pytest.approx(expected_kw, rel=1e-9)


def test_hubs_that_differ_without_shear_are_refused():
    with pytest.raises(InputError, match="hubs are at 70, 100 m. Set wind.shear"):
        mixed(wind={"sectors": mixed_config()["wind"]["sectors"]})


def test_a_pair_keeps_the_spacing_of_its_larger_rotor():
    problem, xy = mixed(), [[500, 500], [860, 500]]
    for types in itertools.product(["small", "large"], repeat=2):
        margin = problem.evaluate(xy, types).margins["layout.min_spacing"]
        assert margin == pytest.approx(360 - 4 * (100 if "large" in types else 80))


def test_a_setback_is_safe_for_the_largest_choice():
    site = {"boundary": SQUARE["boundary"] | {"setback": "1TH"}}
    assert mixed(site=site).farm.site.setback == 150
    assert mixed(site=site, layout={"turbines": 3, "types": ["small"]}).farm.site.setback == 110


@pytest.mark.parametrize(
    ("sections", "choice"),
    [({"layout": {"turbines": 2, "types": ["small"]}}, "small"), ({"turbine": SMALL}, "turbine")],
    ids=["stated", "by default"],
)
def test_a_new_turbine_of_a_type_that_is_no_choice_is_a_violation(sections, choice):
    problem = mixed(**{"layout": {"turbines": 2}} | sections)
    assert problem.evaluate(PAIR, choice).feasible
    result = problem.evaluate(PAIR, [choice, "large"])
    assert result.violations == [
        f"layout.types: the layout has turbines of the type large, and the config allows {choice}"
    ]
    assert result.aep_gwh == mixed(layout={"turbines": 2}).evaluate(PAIR, ["small", "large"]).aep_gwh


def test_a_capacity_leaves_room_for_as_many_as_the_smallest_type_allows():
    problem = mixed(constraints={"max_capacity_mw": 12}, layout={"turbines": "free"}, objective="lcoe")
    assert build_space(problem)[0].max_count == 6


def test_limits_and_the_summary_count_each_type():
    problem = mixed(constraints={"budget": 5e6, "max_capacity_mw": 4.5}, layout={"turbines": 2})
    result = problem.evaluate(PAIR, ["large", "small"])
    assert result.margins["constraints.budget"] == pytest.approx(-0.5e6)
    assert result.margins["constraints.max_capacity_mw"] == pytest.approx(-0.5)
    assert result.capacity_factor == pytest.approx(result.mean_power_kw / 5000)
    large = result.summary()["types"]["large"]
    assert (large["turbines"], large["cost"], large["aep_gwh"]) == (1, 3.5e6, result.turbine_aep_gwh[0])
    assert problem.evaluate(PAIR, ["small", "small"]).feasible


def test_the_scorer_follows_types_through_moves():
    noise = {"receptors": {"points": [[1000, 2300]]}, "limit_dba": 20}
    problem = mixed(
        objective="lcoe", noise=noise, site=SQUARE | {"existing": {"points": [[0, 0]], "type": "large"}}
    )
    guide = build_space(problem)[0].scorer
    copy_layout(
        layout_of(np.array([[200.0, 1000], [900, 1900], [1800, 1000]]), np.array([1, 0, 0])), guide.layout
    )
    scorer.load(guide)
    scorer.lift(guide, 1)
    guide.layout.kind[2] = 1
    exact = problem.evaluate([*PAIR, [1000, 1800]], ["large", "small", "large"])
    for move in (scorer.probe, scorer.place):
        move(guide, 1000.0, 1800.0)
        assert guide.quantities[[fitness.TURBINE_COST, fitness.CAPACITY]].tolist() == [9e6, 8000]
        assert guide.quantities[fitness.NOISE] == pytest.approx(exact.noise_dba + 0.02, abs=0.005)
        assert guide.score[1] == pytest.approx(exact.lcoe, rel=0.002)


def test_existing_turbines_take_their_types_from_a_column_a_key_or_their_size(tmp_path):
    def names(*arguments):
        farm = with_existing(tmp_path, *arguments).farm
        return [farm.type_names[kind] for kind in farm.existing_kinds]

    assert names("x,y,Type\n-500,0,LARGE\n-500,900,small\n") == ["large", "small"]
    assert names("x,y,type\n-500,0,\n-500,900,small\n", "large") == ["large", "small"]
    assert names("x,y\n-500,0\n-500,900\n", ["large", "small"]) == ["large", "small"]
    assert names("x,y,t_rd,t_hh\n-500,0,100,100\n-500,900,80,70\n") == ["large", "small"]
    with pytest.raises(InputError, match=r"turbine 2 is 'smal' \(did you mean small\?\)"):
        names("x,y,type\n-500,0,large\n-500,900,smal\n")
    with pytest.raises(InputError, match="existing turbine 1 has no type"):
        names("x,y\n-500,0\n")


def test_a_neighbour_of_another_size_casts_its_own_wake(tmp_path):
    only = {"turbine": SMALL, "turbine_types": {}}
    with pytest.warns(InputWarning, match="1 existing turbines differ in size"):
        from_file = with_existing(tmp_path, "x,y,rotor_diameter,hub_height\n-400,1000,100,100\n", **only)
    stated = with_existing(tmp_path, "x,y\n-400,1000\n", "large").evaluate(PAIR, "small")
    assert from_file.evaluate(PAIR).aep_gwh == pytest.approx(stated.aep_gwh, rel=1e-6)
    assert stated.aep_gwh < 0.999 * with_existing(tmp_path, "x,y\n-400,1000\n", **only).evaluate(PAIR).aep_gwh


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"turbine_types": {}}, "turbine is missing"),
        ({"layout": {"turbines": 3, "types": ["big"]}}, "layout.types names 'big'; .* are small, large"),
        ({"layout": {"turbines": 3, "types": ["small", "small"]}}, "'small' twice"),
        ({"turbine_types": {"=a": SMALL}}, "a name starts with a letter or a digit"),
        ({"turbine_types": {"a": SMALL | {"diameter": None}}}, "turbine_types.a: .*diameter is missing"),
        ({"turbine_types": {"a": SMALL, "b": LARGE | {"price": None}}}, "the type b has no price"),
        ({"layout": {"turbines": 2, "start": {"points": PAIR, "type": ["small"]}}}, "1 types for 2 turbines"),
    ],
)
def test_bad_types_in_a_config(sections, message):
    with pytest.raises(InputError, match=message):
        mixed(**sections)


def test_bad_types_for_a_layout():
    problem = mixed()
    with pytest.raises(InputError, match="a name for each of the 2 turbines, and has 1"):
        problem.evaluate(PAIR, ["small"])
    with pytest.raises(InputError, match="turbine 2 is 'huge'"):
        problem.evaluate(PAIR, ["small", "huge"])
    with pytest.warns(InputWarning, match="taken to be small"):
        problem.evaluate(PAIR)


def test_types_reach_the_files_the_checkpoint_and_the_front(tmp_path, cli):
    start = {"points": [*PAIR, [1000, 200]], "type": ["large", "small", "large"]}
    config = mixed_config(
        objective=["aep", "cost"], layout={"turbines": 3, "start": start}, stop={"generations": 3}
    )
    result = wflo_mpi.optimize(config, out=tmp_path / "run")
    assert result.summary["start_aep_gwh"] == result.problem.evaluate(start["points"], start["type"]).aep_gwh
    stored = wflo_mpi.load_result(tmp_path / "run")
    assert stored.types == result.types == ["large"] * 3
    assert stored.evaluation.summary() == result.evaluation.summary()
    assert [names.count("large") for names in stored.front.types] == [3, 2, 1, 0]
    with (tmp_path / "run/pareto/layout_0002.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["x", "y", "aep_gwh", "wake_loss", "id", "type"]
    assert [row["type"] for row in rows] == stored.front.types[1]
    write_best_layouts([{1: record_of(result, result.problem, {})}], measure_of(result.problem), tmp_path)
    assert load_typed_layout(tmp_path / "variant1.csv", result.farm)[1].tolist() == [1, 1, 1]
    (tmp_path / "site.yaml").write_text(json.dumps(config))
    again = json.loads(cli("evaluate", "site.yaml", "run/pareto/layout_0002.csv", "--json").stdout)
    assert [again["aep_gwh"], again["cost"]] == pytest.approx(stored.front.values[1], rel=1e-12)


def test_the_mixed_horns_rev_case_is_stated_by_a_config():
    from py_wake.examples.data.lillgrund import ct_curve, power_curve

    curves = {"speed": power_curve[:, 0], "power_kw": power_curve[:, 1]}
    swt = {
        "curve": curves,
        "ct": {"speed": ct_curve[:, 0], "ct": ct_curve[:, 1]},
        "diameter": 93,
        "hub_height": 100,
    }
    wind = {"height": 70, "shear": 0.14, "directions": 360, "speeds": list(range(3, 26))}
    problem = wflo_mpi.load_problem({"extends": "horns_rev", "wind": wind, "turbine_types": {"swt": swt}})
    types = [("turbine", "swt")[(n + n // 8) % 2] for n in range(80)]
    assert problem.evaluate(problem.farm.start, types).aep_gwh == pytest.approx(765.0148118, rel=1e-9)


def test_each_types_net_energy_lcoe_and_npv_allow_for_the_losses():
    cost = mixed_config()["cost"] | {"energy_price": 70}
    result = mixed(losses={"availability": 0.1}, cost=cost).evaluate(PAIR, ["large", "small"])
    net, years = 0.9 * result.turbine_aep_gwh[0], (1 - 1.05**-20) / 0.05
    assert [result.types["large"][key] for key in ("net_aep_gwh", "lcoe", "npv")] == pytest.approx(
        [net, 3.5e6 / (1000 * years * net), 70_000 * years * net - 3.5e6]
    )


def test_a_budget_leaves_room_for_as_many_as_the_cheapest_type_allows():
    problem = mixed(constraints={"budget": 10.5e6}, layout={"turbines": "free", "min_spacing": "4D"})
    assert build_space(problem)[0].max_count == 5


def test_a_types_sound_power_takes_the_shape_of_the_spectrum():
    def level(kind, band_db):
        spectrum = {"levels": [band_db] * 8, "weighting": "A"}
        problem = mixed(noise={"receptors": {"points": [[1000, 2500]]}, "spectrum": spectrum})
        return problem.evaluate(PAIR, kind).noise_dba

    unstated = {key: value for key, value in LARGE.items() if key != "sound_power_dba"}
    spectrum = {"levels": [106 - 10 * np.log10(8)] * 8, "weighting": "A"}
    plain = single(unstated, noise={"receptors": {"points": [[1000, 2500]]}, "spectrum": spectrum})
    assert [level("large", 90), level("large", 95)] == pytest.approx([plain.evaluate(PAIR).noise_dba] * 2)


def test_a_noise_map_hears_an_existing_turbine_by_its_own_type():
    site, house = SQUARE | {"existing": {"points": [[1000, 2200]], "type": "large"}}, [[1000, 2500]]
    problem = mixed(site=site, noise={"receptors": {"points": house}})
    expected = mixed(noise={"receptors": {"points": house}}).evaluate(
        [*PAIR, [1000, 2200]], ["small", "small", "large"]
    )
    assert problem.evaluate(PAIR, "small").receptor_dba == pytest.approx(expected.receptor_dba)
    assert problem.noise.levels_at(PAIR, house) == pytest.approx(expected.receptor_dba)


def test_a_search_hears_a_receptor_that_only_the_loudest_type_can_trouble():
    noise, layout = {"receptors": {"points": [[1000, 2600]]}}, {"turbines": 1}
    xy = np.array([[1000.0, 2000.0]])
    quiet, loud = (mixed(noise=noise).evaluate(xy, name).noise_dba for name in ("small", "large"))
    guide = build_space(mixed(noise=noise | {"limit_dba": (quiet + loud) / 2}, layout=layout))[0].scorer
    for kind in (0, 1):
        copy_layout(layout_of(xy, np.array([kind])), guide.layout)
        scorer.load(guide)
        assert (guide.score[fitness.VIOLATION] > 0) == (kind == 1)


def test_a_mixed_start_gains_nothing_over_itself(tmp_path):
    (tmp_path / "start.csv").write_text("x,y,type\n100,100,large\n900,200,small\n500,1200,large\n")
    layout = {"turbines": 3, "min_spacing": "4D", "start": {"file": str(tmp_path / "start.csv")}}
    problem = wflo_mpi.load_problem(mixed_config(layout=layout))
    start = problem.farm.start, problem.farm.start_kinds
    figures = gain_figures(problem, *start)
    assert figures["start_aep_gwh"] == problem.evaluate(*start).aep_gwh
    assert figures["start_unseen_aep_gwh"] == figures["unseen_aep_gwh"]
