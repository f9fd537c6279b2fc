"""Modes for each period: the best plan, its energy, the search's estimate of it, and the files."""

import csv
import itertools
import json

import numpy as np
import pytest
from search_cases import SECTORS, SQUARE, small_problem

import wflo_mpi
from wflo_mpi.cli.main import main
from wflo_mpi.config.loading import load_config
from wflo_mpi.errors import InfeasibleError, InputError
from wflo_mpi.measures.fitness import EXCESS, NOISE, POWER, QUANTITIES
from wflo_mpi.measures.measure import Scope
from wflo_mpi.physics.mode_plan import best_plan
from wflo_mpi.physics.term import layout_of

MODES = {"full": (2000, 0.85, 105), "a": (1850, 0.7, 103), "b": (1550, 0.55, 100.5), "c": (1000, 0.4, 98)}
HOUSES = [[-350, 500], [-380, 620], [2350, 1500], [900, -400]]
XY = np.array([[100.0, 400], [450, 450], [800, 100], [1900, 1400], [1500, 1450]])
PERIODS = {"day": {"hours": 16, "limit_dba": 45}, "night": {"hours": 8, "limit_dba": 37}}


@pytest.fixture
def turbine(tmp_path):
    rows = [
        f"{name},{speed},{min(25 * (speed - 3) ** 2, kw)},{ct * min(1, 11 / speed) ** 2:.3f},{dba}"
        for name, (kw, ct, dba) in MODES.items()
        for speed in range(3, 26)
    ]
    (tmp_path / "modes.csv").write_text("\n".join(["mode,ws,Power,Ct,LwA", *rows]))
    return {"file": str(tmp_path / "modes.csv"), "diameter": 80, "hub_height": 70}


def sections(turbine, periods=PERIODS, **others):
    return {
        "site": SQUARE,
        "wind": {"sectors": SECTORS, "directions": 24},
        "turbine": turbine,
        "wake": {"model": "park2", "k": 0.06},
        "layout": {"turbines": 5, "min_spacing": "3D"},
        "noise": {"receptors": {"points": HOUSES}, "periods": periods},
    } | others


def all_day(limit):
    return {"all": {"hours": 24, "limit_dba": limit}}


@pytest.mark.parametrize(
    ("limit", "modes", "gwh", "alike_gwh"),
    [
        (41, "00000", 84.6131, 84.6131),
        (40, "20000", 83.6207, 82.2650),
        (38, "42113", 77.6135, 75.6388),
        (36, "54225", 69.7879, 60.6949),
    ],
)
def test_the_modes_of_a_real_turbine(shared, limit, modes, gwh, alike_gwh):
    file = next(shared.rglob("siemens_swt_dd_142_octave.csv"))
    north = {"direction": [0, 90, 180, 270], "frequency": [1, 0, 0, 0], "A": [8.5] * 4, "k": [2] * 4}
    problem = small_problem(
        site=SQUARE,
        wind={"sectors": north, "directions": 4, "speeds": list(range(3, 26))},
        turbine={"file": str(file), "diameter": 142, "hub_height": 109},
        layout={"turbines": 5, "min_spacing": "3D"},
        noise={"receptors": {"points": [[100, -650], [1500, 900]]}, "periods": all_day(limit)},
    )
    xy = [[0, 0], [600, 0], [1200, 0], [300, 550], [900, 550]]
    found = problem.evaluate(xy)
    assert ("".join(found.columns["mode_all"]), found.capacity_mw) == (modes, 20.5)
    assert (found.aep_gwh, found.noise_loss_gwh) == pytest.approx((gwh, 84.6131 - gwh), abs=1e-4)
    alike = [problem.evaluate(xy, modes={"all": [mode] * 5}) for mode in range(7)]
    assert alike[0].receptor_dba == pytest.approx([40.76, 39.90], abs=0.01)
    assert max(one.aep_gwh for one in alike if one.feasible) == pytest.approx(alike_gwh, abs=1e-4)


@pytest.mark.parametrize("limit", [35.5, 37, 39])
def test_the_plan_is_the_best_of_all_in_their_wakes(turbine, limit):
    problem = small_problem(**sections(turbine, all_day(limit)))
    every = [problem.evaluate(XY[:4], modes={"all": plan}) for plan in itertools.product(MODES, repeat=4)]
    best = max(
        (one for one in every if one.margins["noise.periods.all.limit_dba"] >= 0), key=lambda one: one.aep_gwh
    )
    assert problem.evaluate(XY[:4]).columns["mode_all"] == best.columns["mode_all"] != ["full"] * 4


@pytest.mark.parametrize("seed", range(3))
def test_a_larger_plan_is_that_of_an_integer_program(seed):
    from scipy.optimize import LinearConstraint, milp

    rng, count = np.random.default_rng(seed), 12
    heard = rng.random((60, count, 1)) ** 4 * 10 ** -(np.arange(5) * 0.2)
    heard /= heard[..., 0].sum(axis=1)[:, None, None] * rng.uniform(0.45, 1.1, (60, 1, 1))
    kw = rng.uniform(0.9, 1.1, (count, 1)) * [1000, 970, 920, 830, 650]
    plan = best_plan(
        heard, np.ones(60), kw, np.ones(kw.shape, bool), lambda one: kw[np.arange(count), one].sum()
    )
    rules = [
        LinearConstraint(heard.reshape(60, -1), ub=1),
        LinearConstraint(np.eye(count).repeat(5, 1), 1, 1),
    ]
    best = milp(-kw.ravel(), integrality=1, bounds=(0, 1), constraints=rules, options={"mip_rel_gap": 0})
    assert kw[np.arange(count), plan].sum() == pytest.approx(-best.fun)


def test_an_export_limit_clips_each_period_for_its_own_hours(turbine):
    def evaluated(periods, **modes):
        config = sections(turbine, periods, constraints={"export_limit_mw": 7})
        return small_problem(**config).evaluate(XY, modes={name: [mode] * 5 for name, mode in modes.items()})

    day, night = (evaluated(all_day(60), all=mode).export_loss_gwh for mode in ("full", "b"))
    assert day > night > 0
    assert evaluated(PERIODS, day="full", night="b").export_loss_gwh == pytest.approx((2 * day + night) / 3)


def test_energy_is_that_of_each_periods_curves_by_its_hours(turbine):
    existing = SQUARE | {"existing": {"points": [[1200, 500]]}}
    problem = small_problem(**sections(turbine, site=existing))
    found = problem.evaluate(XY)
    types = {name: turbine | {"mode": name} for name in MODES}
    typed = small_problem(
        **sections(
            None,
            turbine_types=types,
            site=SQUARE | {"existing": {"points": [[1200, 500]], "type": "full"}},
            noise={"receptors": {"points": HOUSES}},
        )
    )
    day, night = (typed.evaluate(XY, found.columns[f"mode_{name}"]) for name in PERIODS)
    assert found.feasible and day.turbine_types == ["full"] * 5 and found.capacity_mw == 10
    assert found.turbine_aep_gwh == pytest.approx(
        (2 * day.turbine_aep_gwh + night.turbine_aep_gwh) / 3, rel=1e-4
    )
    assert found.existing_aep_gwh == pytest.approx(
        (2 * day.existing_aep_gwh + night.existing_aep_gwh) / 3, rel=1e-4
    )
    assert found.aep_gwh == pytest.approx(found.turbine_aep_gwh.sum())
    assert found.gross_aep_gwh * (1 - found.wake_loss) - found.noise_loss_gwh == pytest.approx(found.aep_gwh)
    assert problem.unseen_aep(XY) == pytest.approx(found.aep_gwh, rel=0.03)
    columns = found.receptor_columns()
    assert columns["day_dba"] == columns["noise_dba"] == pytest.approx(day.receptor_dba)
    assert columns["night_dba"] == pytest.approx(night.receptor_dba)


def test_a_plain_limit_curtails_nothing(turbine):
    found = small_problem(
        **sections(turbine, noise={"receptors": {"points": HOUSES}, "limit_dba": 37})
    ).evaluate(XY)
    assert not found.feasible and not found.columns and "noise_loss_gwh" not in found.summary()


def test_stated_modes_need_their_periods():
    with pytest.raises(InputError, match="mode_night, and the config has no noise.periods"):
        small_problem().evaluate(XY, modes={"night": ["c"] * 5})


def test_stated_modes_hold_and_blanks_are_found(turbine):
    problem = small_problem(**sections(turbine))
    found = problem.evaluate(XY, modes={"night": [None, "", "", "", "c"], "day": ["a"] * 5})
    assert found.feasible and found.columns["mode_night"][4] == "c" and found.columns["mode_day"] == ["a"] * 5
    (violation,) = problem.evaluate(XY, modes={"night": ["full"] * 5}).violations
    assert violation.startswith("noise.periods.night.limit_dba: exceeded at 4 of 4 receptors: receptor")
    for modes, words in [
        ({"night": ["z"] * 5}, "full, a, b, c"),
        ({"dusk": ["a"] * 5}, "day, night"),
        ({"day": ["a"]}, "each of"),
    ]:
        with pytest.raises(InputError, match=words):
            problem.evaluate(XY, modes=modes)


def with_houses(turbine, tmp_path, text, **keys):
    (tmp_path / "houses.csv").write_text(text)
    noise = {"receptors": {"file": str(tmp_path / "houses.csv"), **keys}, "periods": PERIODS}
    return small_problem(**sections(turbine, noise=noise)).farm.receptors.period_limit_dba.tolist()


@pytest.mark.parametrize("header", ["night_limit_dba", "limit_night", "Night limit (dBA)", "limit_dba_night"])
def test_a_receptors_own_columns_overrule(turbine, tmp_path, header):
    text = f"x,y,limit_dba,{header}\n-400,0,,35\n-400,200,42,\n-400,400,42,33\n-400,600,,\n"
    assert with_houses(turbine, tmp_path, text) == [[45, 42, 42, 45], [35, 42, 33, 37]]


@pytest.mark.parametrize("header", ["Lnight", "night_dba", "limit_nigh", "Richtwert Nacht"])
def test_a_column_that_may_be_a_limit_is_refused_until_it_is_named(turbine, tmp_path, header):
    text = f"x,y,{header}\n-400,0,35\n"
    with pytest.raises(InputError, match=r"noise.receptors.columns.\w+_limit_dba"):
        with_houses(turbine, tmp_path, text)
    assert with_houses(turbine, tmp_path, text, columns={"night_limit_dba": header}) == [[45], [35]]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"periods": {"night": PERIODS["night"]}}, "add up to 8"),
        ({"periods": PERIODS, "limit_dba": 40}, "not both"),
        ({"periods": {"noise": {"hours": 24}}}, "heads columns"),
    ],
)
def test_bad_periods_are_refused(turbine, keys, words):
    with pytest.raises(InputError, match=words):
        load_config(sections(turbine, noise={"receptors": {"points": HOUSES}} | keys))


def reports(method, *arguments):
    reported = np.zeros(QUANTITIES)
    method(*arguments, reported)
    return reported


def test_the_terms_follow_the_layout_and_its_exact_loss(turbine):
    problem, rng = small_problem(**sections(turbine)), np.random.default_rng(1)
    scope = Scope(5, 5, None, frozenset({NOISE}), np.zeros(QUANTITIES))
    excess, loss = problem.noise.terms(scope)
    assert (excess.fills.tolist(), loss.fills.tolist()) == ([EXCESS], [POWER, NOISE])
    errors = []
    for _ in range(12):
        xy = XY + rng.uniform(-100, 100, XY.shape)
        loaded, exact = reports(loss.load, layout_of(xy)), problem.evaluate(xy)
        assert exact.feasible or reports(excess.load, layout_of(xy))[0] > 0
        assert loaded[1] == pytest.approx(exact.noise_dba, abs=0.05)
        errors.append(-loaded[0] * 8760e-6 / exact.noise_loss_gwh)
        reports(loss.load, layout_of(np.vstack([XY[:1], xy[1:]])))
        reports(loss.lift, layout_of(xy), 0)
        for method in (loss.probe, loss.place):
            assert reports(method, layout_of(xy[1:]), *xy[0]) == pytest.approx(loaded, abs=0.01)
        assert [one.counts.sum() for one in scope.running] == pytest.approx([5, 5])
    assert min(errors) > 0.6 and max(errors) < 1.1  # whole modes lose more than fractions of them


@pytest.mark.parametrize("limit", [39, 37, 35])
def test_the_gradient_is_that_of_the_loss(turbine, limit):
    problem = small_problem(**sections(turbine, all_day(limit)))
    loss, values = (
        problem.noise.terms(Scope(5, 5, None, frozenset(), np.zeros(QUANTITIES)))[1],
        np.zeros((2, 5)),
    )
    nudges = 2.0 * np.eye(10).reshape(10, 5, 2)
    ahead, behind = (
        [reports(loss.load, layout_of(XY + sign * one))[0] for one in nudges] for sign in (1, -1)
    )
    expected = (np.array(ahead) - behind).reshape(5, 2) / 4
    loss.gradient().start(layout_of(XY), np.ones(1), values)
    assert np.linalg.norm(values.T - expected) < 0.03 * np.linalg.norm(expected)


def test_a_run_writes_its_modes_and_they_are_read_back(turbine, tmp_path, capsys):
    config = sections(turbine, all_day(33) | {"all": {"hours": 16}, "night": {"hours": 8, "limit_dba": 31}})
    (tmp_path / "config.yaml").write_text(
        json.dumps(config | {"wind": {"sectors": SECTORS}, "stop": {"generations": 3}})
    )
    result = wflo_mpi.optimize(tmp_path / "config.yaml", out=tmp_path / "a")
    with open(tmp_path / "a/layout.csv") as file:
        written = [row["mode_night"] for row in csv.DictReader(file)]
    assert result.summary["feasible"] and result.summary["noise_loss_gwh"] > 0
    assert wflo_mpi.load_result(tmp_path / "a").evaluation.columns["mode_night"] == written

    rows = [f"{x},{y},c" for x, y in result.xy]
    (tmp_path / "quiet.csv").write_text("\n".join(["x,y,mode_night", *rows]))
    aeps = []
    for layout in ("a/layout.csv", "quiet.csv"):
        capsys.readouterr()
        main(["evaluate", str(tmp_path / "config.yaml"), str(tmp_path / layout), "--json"])
        aeps.append(json.loads(capsys.readouterr().out)["aep_gwh"])
    assert aeps[0] == pytest.approx(result.summary["aep_gwh"]) and aeps[1] < aeps[0]
    main(
        ["evaluate", str(tmp_path / "config.yaml"), str(tmp_path / "quiet.csv"), "--out", str(tmp_path / "b")]
    )
    assert wflo_mpi.load_result(tmp_path / "b").evaluation.columns["mode_night"] == ["c"] * 5
    main(["report", str(tmp_path / "a")])
    assert "These modes lose" in (tmp_path / "a/report.html").read_text()


def test_a_site_too_loud_for_the_quietest_modes_is_infeasible(turbine, tmp_path):
    config = sections(turbine, all_day(20), stop={"generations": 2})
    with pytest.raises(InfeasibleError, match=r"noise.periods.all.limit_dba.*quietest modes: receptor"):
        wflo_mpi.optimize(config, out=tmp_path / "a")
