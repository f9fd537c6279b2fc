"""The wake models as a user meets them: reference values, turbulence, lists, windIO and one's own model."""

import logging
import math
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import wflo_mpi
from wflo_mpi import InputError, InputWarning, load_problem
from wflo_mpi.physics.wakes import registry
from wflo_mpi.report.export import export_layout

ROOT = Path(__file__).parents[2]
# By PyWake 2.6.20, as benchmarks/wake_peers.py builds them, with the Gaussian's exact mean over a rotor
HORNS_REV_AND_MIXED_GWH = {
    "jensen": (662.9955682, 765.0148118),
    "park2": (659.6639222, 757.2510727),
    "bastankhah": (664.3864761, 767.2531277),
    "niayifar": (689.7222711, 793.1771266),
    "turbopark": (634.4719837, 745.4629631),
}
PARK2 = {"model": "park2", "k": 0.06}
EVERY_MODEL = [{"model": "jensen", "k": 0.04}, PARK2, *({"model": n} for n in [*HORNS_REV_AND_MIXED_GWH][2:])]
PAIR = np.array([[0.0, 0.0], [30.0, -600.0]])
ROSE = {
    "direction": [0, 90, 180, 270],
    "frequency": [0.1, 0.2, 0.3, 0.4],
    "A": [6, 8, 10, 9],
    "k": [2, 3, 2, 2],
}
NORTH = {"states": {"direction": [0], "speed": [8], "probability": [[1]]}}


def config(wake, wind=NORTH, **sections):
    curve = {"speed": [3, 12, 25], "power_kw": [0, 1800, 1800]}
    ct = {"speed": [3, 12, 25], "ct": [0.8, 0.8, 0.1]}
    return {
        "site": {"boundary": {"polygon": [[-100, 100], [100, 100], [100, -900], [-100, -900]]}},
        "wind": wind,
        "turbine": {"diameter": 80, "hub_height": 70, "curve": curve, "ct": ct},
        "wake": wake,
        "layout": {"turbines": 2, "min_spacing": "2D"},
    } | sections


def aep(wake, wind=NORTH):
    return load_problem(config(wake, wind)).evaluate(PAIR).aep_gwh


def test_horns_rev_has_the_reference_energy_under_each_model():
    problem = load_problem("horns_rev", overrides={"wake": EVERY_MODEL, "wind.turbulence": 0.1})
    found = problem.evaluate(problem.farm.start)
    expected = {name: gwh[0] for name, gwh in HORNS_REV_AND_MIXED_GWH.items()}
    assert found.summary()["model_aep_gwh"] == pytest.approx(expected, rel=1e-9)
    assert found.aep_gwh == pytest.approx(np.mean([*expected.values()]), rel=1e-9)
    assert found.aep_gwh / found.efficiency == pytest.approx(744.0358906, rel=1e-9)


def test_a_mixed_horns_rev_has_the_reference_energy_under_each_model():
    lillgrund = pytest.importorskip("py_wake.examples.data.lillgrund")
    (speed, power), ct = lillgrund.power_curve.T, lillgrund.ct_curve[:, 1]
    curve = {"speed": speed.tolist(), "power_kw": power.tolist()}
    ct = {"speed": speed.tolist(), "ct": ct.tolist()}
    overrides = {
        "wake": EVERY_MODEL,
        "turbine_types": {"large": {"diameter": 93, "hub_height": 100, "curve": curve, "ct": ct}},
        "wind.turbulence": 0.1,
        "wind.height": 70,
        "wind.shear": 0.14,
    }
    problem, number = load_problem("horns_rev", overrides=overrides), np.arange(80)
    found = problem.evaluate(problem.farm.start, (number + number // 8) % 2)
    expected = {name: gwh[1] for name, gwh in HORNS_REV_AND_MIXED_GWH.items()}
    assert found.model_aep_gwh == pytest.approx(expected, rel=1e-9)
    assert found.aep_gwh / found.efficiency == pytest.approx(854.4727493, rel=1e-9)


def test_turbulence_is_linear_in_the_speed_and_belongs_to_a_sector():
    constant = aep({"model": "turbopark"}, NORTH | {"turbulence": 0.1})
    assert constant > 1.003 * aep({"model": "turbopark"}, NORTH | {"turbulence": 0.05})
    for table in (
        {"speed": [6, 14], "intensity": [0.12, 0.04]},
        {"speed": [2, 5], "intensity": [0.3, 0.1]},
        {"direction": [180, 350], "intensity": [0.2, 0.1]},
        {"direction": [180, 0], "speed": [7, 9], "intensity": [[0.3, 0.3], [0.11, 0.09]]},
    ):
        assert aep({"model": "turbopark"}, NORTH | {"turbulence": table}) == pytest.approx(
            constant, rel=1e-12
        )


@pytest.mark.parametrize(
    ("wake", "wind", "message"),
    [
        ({"model": "niayifar"}, {}, "niayifar needs the ambient turbulence"),
        ([{}, {"model": "turbopark"}], {}, "turbopark needs the ambient turbulence"),
        ({"model": "turbopark"}, {"turbulence": {"speed": [3, 9], "intensity": [0, 0.1]}}, "falls to 0"),
        ({}, {"turbulence": 8}, "wind.turbulence is 8"),
        ({}, {"turbulence": {"speed": [3, 9], "intensity": [0.1]}}, "intensity needs 2 values"),
        ([{}, {"model": "gecco"}], {}, "gecco has directions of its own"),
    ],
)
@pytest.mark.filterwarnings("ignore:wake. gecco takes")
def test_what_a_model_cannot_work_with_is_refused(wake, wind, message):
    with pytest.raises(InputError, match=message):
        load_problem(config(wake, NORTH | wind))


@pytest.mark.parametrize("model", ["iea37", "gecco"])
def test_a_replaced_thrust_is_warned_of(model):
    with pytest.warns(
        InputWarning, match=f"{model} takes a thrust coefficient .* in place of the turbine's curve"
    ):
        load_problem(config({"model": model}))


def test_linear_interpolation_is_a_rose_with_a_sector_for_each_direction():
    direction = np.arange(0, 360, 10)
    fine = {
        key: np.interp(direction, ROSE["direction"], ROSE[key], period=360) for key in ("frequency", "A", "k")
    }
    fine = {key: list(values) for key, values in (fine | {"direction": direction * 1.0}).items()}
    expected = aep({}, {"sectors": fine, "directions": 36, "normalize": True})
    assert aep({}, {"sectors": ROSE, "directions": 36, "interpolation": "linear"}) == pytest.approx(
        expected, 1e-12
    )
    assert aep({}, {"sectors": ROSE, "directions": 36}) != pytest.approx(expected, 1e-4)
    with pytest.warns(InputWarning, match="interpolation has no effect"):
        load_problem(config({}, NORTH | {"interpolation": "linear"}))


def test_a_run_with_a_list_of_models_reports_the_gain_under_each(tmp_path, caplog):
    layout = {"turbines": 2, "min_spacing": "2D", "start": {"points": PAIR.tolist()}}
    settings = config([{"model": "jensen"}, PARK2], layout=layout, stop={"generations": 2})
    with caplog.at_level(logging.INFO, "wflo_mpi"):
        summary = wflo_mpi.optimize(settings, out=tmp_path / "run").summary
    for name, wake in (("jensen", {}), ("park2", PARK2)):
        gain = summary["model_aep_gwh"][name] / aep(wake) - 1
        assert summary["model_gain"][name] == pytest.approx(gain) and gain > 0.01
        assert re.search(rf"AEP under {name}: .* \+{100 * gain:.2f} %", caplog.text)


@pytest.mark.parametrize(
    ("wake", "name"),
    [
        *zip(EVERY_MODEL, ["Jensen", "Jensen", "Bastankhah2014", "Bastankhah2014", "TurbOPark"], strict=True),
        (EVERY_MODEL[:2], "Jensen"),
    ],
)
@pytest.mark.filterwarnings("error::wflo_mpi.errors.InputWarning")
def test_an_export_names_its_model_and_reads_back(wake, name, tmp_path):
    wind = {"sectors": ROSE, "turbulence": {"speed": [4, 20], "intensity": [0.15, 0.05]}}
    problem, path = load_problem(config(wake, wind)), tmp_path / "system.yaml"
    export_layout(problem, evaluation := problem.evaluate(PAIR), "windio", path)
    assert f"name: {name}" in path.read_text()
    assert (" wake:" in path.read_text()) == isinstance(wake, list)  # windIO's own keys must do
    assert load_problem(path).evaluate(PAIR).aep_gwh == pytest.approx(evaluation.aep_gwh, rel=1e-12)


@pytest.fixture
def own_models(monkeypatch):
    monkeypatch.setattr(registry, "_models", dict(registry.BUILT_IN))


def test_the_manuals_model_from_one_outside_file_is_evaluated_and_optimised(own_models, tmp_path):
    manual = (ROOT / "docs/extending.md").read_text()
    (tmp_path / "frandsen.py").write_text(
        re.search(r"## A wake model.*?```python\n(.*?)```", manual, re.S)[1]
    )
    runpy.run_path(str(tmp_path / "frandsen.py"))
    settings = config({"model": "frandsen", "alpha": 0.2}, stop={"generations": 3})
    area = (1 + math.sqrt(0.2)) / (2 * math.sqrt(0.2)) + 0.2 * 600 / 80
    waked = 8 * (1 - (1 - math.sqrt(1 - 2 * 0.8 / area)) / 2)
    expected = 200 * (8 - 3 + waked - 3)
    assert load_problem(settings).evaluate(PAIR).mean_power_kw == pytest.approx(expected, rel=1e-12)
    result = wflo_mpi.optimize(settings, out=tmp_path / "run")
    assert result.evaluation.efficiency == pytest.approx(1, abs=1e-4)
    del registry._models["frandsen"]
    stored = wflo_mpi.load_result(tmp_path / "run")
    assert stored.config.wake.alpha == 0.2
    with pytest.raises(InputError, match="frandsen.*register it first"):
        stored.problem.evaluate(PAIR)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"width": lambda self, source, x: 40 + math.sqrt(x)}, "NumPy's functions"),
        ({"width": lambda self, source, x: max(x, 40)}, "np.maximum"),
        ({"width": lambda self, source, x: 40 + np.sin(x)}, "it calls sin"),
        ({"width": lambda self, source, x: 40 + 1 / x}, "width falls as the distance rises"),
        ({"width": lambda self, source, x: 40 + source.ambient * x}, "needs_turbulence"),
        ({"depth": lambda self, source, x, width: np.sqrt(0.5 - source.ct)}, "deficit is nan"),
        ({"share": lambda self, width, offset, radius: np.exp(-offset / width)}, "beyond its reach"),
        ({"reach": lambda self, width, radius, least: math.sqrt(width)}, "NumPy's functions"),
        ({"keeps_shape": True}, "keeps_shape"),
        ({"reaches_upwind": True}, "reaches upwind"),
    ],
)
def test_a_model_that_would_give_wrong_results_is_refused(own_models, parts, message):
    sound = {
        "width": lambda self, source, x: 40 + 0.1 * x,
        "depth": lambda self, source, x, width: source.ct / 4,
    }
    wflo_mpi.register_wake("own", type("Own", (wflo_mpi.TopHatWake,), sound | parts))
    with pytest.raises(InputError, match=message):
        load_problem(config({"model": "own"}))


def test_a_model_with_a_cross_section_of_its_own(own_models):
    class Peaked(wflo_mpi.TopHatWake):
        def width(self, source, x):
            return 40 + 0.1 * x

        def depth(self, source, x, width):
            return source.ct / 4

        def share(self, width, offset, radius):
            return np.exp(-offset / width)

        def reach(self, width, radius, least):
            return -width * np.log(least)

    wflo_mpi.register_wake("peaked", Peaked)
    waked = 8 * (1 - 0.2 * math.exp(-150 / 100))
    power = load_problem(config({"model": "peaked"})).evaluate([[0, 0], [150, -600]]).mean_power_kw
    assert power == pytest.approx(200 * (8 - 3 + waked - 3), rel=1e-12)


def test_no_engine_names_a_model():
    physics = ROOT / "wflo_mpi/physics"
    named = re.compile("|".join(registry.BUILT_IN), re.IGNORECASE)
    engines = [*physics.glob("exact/*.py"), *physics.glob("surrogate/*.py"), physics / "energy.py"]
    assert len(engines) > 10 and [path.name for path in engines if named.search(path.read_text())] == []


def test_linear_interpolation_holds_for_the_turbulence_too():
    def with_turbulence(direction, intensity):
        table = {"direction": direction, "intensity": intensity}
        wind = {"sectors": ROSE, "directions": 4, "interpolation": "linear", "turbulence": table}
        return aep({"model": "turbopark"}, wind)

    listed = with_turbulence([0, 90, 180, 270], [0.1, 0.06, 0.1, 0.14])
    assert with_turbulence([90, 270], [0.06, 0.14]) == pytest.approx(listed, rel=1e-12)
