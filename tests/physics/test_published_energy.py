"""Energies that others have published or computed."""

import numpy as np
import pytest

from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.loading import load_config
from wflo_mpi.problem.problem import Problem

HORNS_REV_GWH = 662.9955682  # by PyWake 2.6.20


def problem_of(source, overrides=None):
    config = load_config(source, overrides)
    return Problem(config, load_farm(config))


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def test_horns_rev():
    problem = problem_of("horns_rev")
    assert problem.evaluate(problem.farm.start).aep_gwh == pytest.approx(HORNS_REV_GWH, rel=1e-9)


@pytest.mark.parametrize(("overrides", "gwh"), [({}, HORNS_REV_GWH), ({"wind.directions": 12}, 636.8)])
def test_horns_rev_in_our_own_speed_bins(overrides, gwh):
    problem = problem_of("horns_rev", {"wind.speeds": None} | overrides)
    assert problem.evaluate(problem.farm.start).aep_gwh == pytest.approx(gwh, rel=3e-4)


def test_horns_rev_sectors_spread_into_the_published_states(shared):
    given = problem_of(
        "horns_rev", {"wind": {"file": shared / "data/horns_rev/states.csv", "normalize": False}}
    )
    states, xy = problem_of("horns_rev").energy.states, given.farm.start
    np.testing.assert_allclose(states.probability(xy)[0, states.row], given.farm.wind.probability, rtol=1e-7)
    assert given.evaluate(xy).aep_gwh == pytest.approx(HORNS_REV_GWH, rel=1e-9)


def test_each_turbine_and_direction_agrees_with_pywake():
    py_wake = pytest.importorskip("py_wake")
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site

    xy = np.random.default_rng(1).uniform(0, 2000, (15, 2))
    gwh = py_wake.NOJ(Hornsrev1Site(), V80(), k=0.04, ct2a=ct2a_mom1d)(*xy.T).aep().sum("ws").values
    np.testing.assert_allclose(problem_of("horns_rev").energy.mean_power(xy) * 8760e-6, gwh, rtol=1e-7)


@pytest.mark.parametrize(("case", "kw"), [("a", 14311.74), ("b", 17202.62), ("c", 31500.28)])
def test_gradys_layouts(shared, case, kw):
    result = problem_of(f"mosetti_{case}").evaluate(table(shared / f"data/mosetti/grady_{case}.csv"))
    assert result.mean_power_kw == pytest.approx(kw, abs=0.005)


def test_gradys_three_rows():
    xy = [[x, y] for x in range(100, 2000, 200) for y in (100, 900, 1900)]
    assert problem_of("mosetti_a").evaluate(xy).value == pytest.approx(0.00154340, abs=5e-9)


@pytest.mark.parametrize(("count", "mwh"), [(16, 366_941.571), (36, 737_883.099), (64, 1_294_974.298)])
def test_iea37_baselines(shared, count, mwh):
    result = problem_of(f"iea37_{count}").evaluate(table(shared / f"data/iea37/baseline_{count}.csv"))
    assert 1000 * result.aep_gwh == pytest.approx(mwh, abs=0.001)


@pytest.mark.filterwarnings("ignore:.*takes a thrust coefficient of")
def test_iea37_case_study_4():
    folder = pytest.importorskip("windIO").__path__[0]
    problem = problem_of(
        f"{folder}/examples/plant/wind_energy_system/IEA37_case_study_4_wind_energy_system.yaml"
    )
    assert 1000 * problem.evaluate(problem.farm.start).aep_gwh == pytest.approx(2_851_096.413, abs=0.01)


@pytest.mark.parametrize("scenario", range(1, 6))
def test_gecco_scenarios(shared, scenario):
    folder = shared / "data/gecco"
    _, _, cost, ratio = table(folder / "expected.csv")[scenario - 1]
    result = problem_of(folder / f"scenario_{scenario}.xml").evaluate(
        table(folder / f"layout_{scenario}.csv")
    )
    assert result.value == pytest.approx(cost, rel=2e-12, abs=0)
    assert result.efficiency == pytest.approx(ratio, rel=1e-9)
    assert not result.violations
