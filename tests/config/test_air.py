"""Curves in the site's air."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from wflo_mpi import load_problem
from wflo_mpi.config.air import standard_density
from wflo_mpi.config.schema.turbine import TurbineSettings
from wflo_mpi.config.turbine import load_turbine
from wflo_mpi.errors import InputError
from wflo_mpi.physics.curves import value_at

pytestmark = pytest.mark.filterwarnings(
    "error::wflo_mpi.errors.InputWarning", "ignore:.*(a single sector|differ in size)"
)

CASES = Path(__file__).parents[1] / "cases"
SIZE = {"diameter": 130, "hub_height": 100}
CURVE = {"curve": {"speed": [3, 12, 25, 25.5], "power_kw": [0, 4000, 4000, 0]}}
CUBIC = {"cubic": {"rated_kw": 3350, "cut_in": 4, "rated_speed": 9.8, "cut_out": 25}}
CT = {"speed": [3, 12, 25], "ct": [0.8, 0.5, 0.1]}


def problem(case="air-density-stated", **overrides):
    return load_problem(CASES / case / "config.yaml", overrides=overrides)


def aep(case="air-density-stated", **overrides):
    return problem(case, **overrides).evaluate([[0, 0]]).aep_gwh


@pytest.fixture
def terrain(tmp_path):
    (tmp_path / "dem.asc").write_text(
        "ncols 2\nnrows 2\nxllcenter 0\nyllcenter 0\ncellsize 2000\n" + "900 900\n" * 2
    )
    return {"site.terrain": {"file": str(tmp_path / "dem.asc")}}


def test_the_standard_atmosphere():
    assert [standard_density(h) for h in (500, 1000, 2000)] == pytest.approx(
        [1.1673, 1.1117, 1.0065], abs=1e-4
    )


def test_a_stated_density_corrects_the_curve():
    assert aep() == pytest.approx(11.518, rel=1e-3)


def test_a_curve_that_holds_for_the_site_is_used_as_given():
    assert aep(**{"turbine.reference_density": 1.0}) == pytest.approx(13.015, rel=1e-3)


def test_the_wind_file_comes_after_a_stated_density_and_before_the_elevation(terrain):
    assert aep("air-density-in-wind-file") == pytest.approx(11.412, rel=0.01)
    assert aep("air-density-in-wind-file", **terrain) == aep("air-density-in-wind-file")
    assert aep("air-density-in-wind-file", **{"turbine.air_density": 1.225}) == pytest.approx(
        13.074, rel=0.01
    )


def test_the_terrain_gives_the_density_at_the_hub(terrain):
    turbine = problem(**{"turbine.air_density": None}, **terrain).farm.turbine
    assert turbine.air_density == pytest.approx(1.1117, abs=1e-4)


def test_all_types_stand_in_the_same_air(tmp_path):
    (tmp_path / "old.csv").write_text("x,y,diameter\n-900,0,90\n")
    farm = problem(
        turbine_types={"other": CURVE | SIZE | {"ct": 0.8}},
        **{"site.existing.file": str(tmp_path / "old.csv")},
    ).farm
    assert [turbine.air_density for turbine in farm.types] == [1.0] * 3


def test_the_betz_limit_is_tested_at_the_curves_own_density():
    assert aep("false-betz-warning") < 0.95 * aep("false-betz-warning", **{"turbine.air_density": None})


@pytest.mark.parametrize("law", [CURVE, CUBIC])
@pytest.mark.parametrize("density", [0.9, 1.3])
def test_speeds_scale_but_for_the_cut_out(law, density):
    given, found = (
        load_turbine(TurbineSettings(**law, **SIZE, ct=CT, air_density=d)) for d in (None, density)
    )
    speed = np.arange(0.05, 25, 0.1)
    felt = np.minimum(speed * (density / 1.225) ** (1 / 3), 25)
    assert value_at(found.power, speed) == pytest.approx(value_at(given.power, felt))
    assert value_at(found.thrust, speed[:240]) == pytest.approx(value_at(given.thrust, felt[:240]), abs=1e-9)
    assert value_at(found.power, np.array([25, 25.6])) == pytest.approx([given.rated_kw, 0])


@pytest.mark.parametrize(
    ("density", "gwh", "as_it_is", "by_rule"),
    [(1.0, 10.2404, 12.32, 0.72), (1.1, 10.8374, 6.14, 0.31), (1.275, 11.7435, -2.05, -0.06)],
)
def test_the_makers_table_comes_first_and_the_rule_is_close_to_it(density, gwh, as_it_is, by_rule):
    if not (peer := find_spec("py_wake")):
        pytest.skip("needs PyWake's Vestas V112")
    file = str(Path(peer.origin).parent / "examples/data/Vestas V112-3.0 MW.wtg")
    speed = np.arange(0.0025, 30, 0.005)
    hours = 8760 * 0.005 * 2 * speed / 8.5**2 * np.exp(-((speed / 8.5) ** 2))

    def energy(**keys):
        return value_at(load_turbine(TurbineSettings(**keys)).power, speed) @ hours / 1e6

    standard = load_turbine(TurbineSettings(file=file)).power
    curve = {"speed": standard.speed.tolist(), "power_kw": standard.value.tolist()}
    ruled = energy(curve=curve, ct=0.8, diameter=112, hub_height=84, air_density=density)
    assert energy(file=file, air_density=density) == pytest.approx(gwh, abs=1e-3)
    assert [100 * (one / gwh - 1) for one in (energy(file=file), ruled)] == pytest.approx(
        [as_it_is, by_rule], abs=0.02
    )


@pytest.mark.parametrize(
    "text", ["Air density: 1.1 kg/m3\nws,power\n", "ws,power at 1.1 kg/m3\n", "ws,power (kW) [1.100 kg/m³]\n"]
)
def test_a_tables_own_density_is_its_reference(tmp_path, text):
    (tmp_path / "a.csv").write_text(text + "3,0\n12,4000\n25,4000\n")
    turbine = load_turbine(TurbineSettings(file=str(tmp_path / "a.csv"), ct=0.8, air_density=1.1, **SIZE))
    assert turbine.power.speed.tolist() == [3, 12, 25]


def test_a_table_is_blended_between_its_densities(tmp_path):
    (tmp_path / "a.csv").write_text("ws,Power 1.0,Power 1.2\n3,0,0\n25,3000,4000\n")
    keys = {"file": str(tmp_path / "a.csv"), "ct": 0.8, "air_density": 1.05, **SIZE}
    assert load_turbine(TurbineSettings(**keys)).rated_kw == pytest.approx(3250)
    chosen = keys | {"columns": {"power_kw": "Power 1.0"}, "air_density": 1.0}
    assert load_turbine(TurbineSettings(**chosen)).rated_kw == 3000
    with pytest.raises(InputError, match="remove turbine.reference_density"):
        load_turbine(TurbineSettings(**keys, reference_density=1.1))


def test_figures_in_turbines_names_are_no_densities(tmp_path):
    (tmp_path / "a.csv").write_text("ws,Nordex 1.0 power,Bonus 1.3 power\n3,0,0\n25,1000,1300\n")
    keys = {"file": str(tmp_path / "a.csv"), "ct": 0.8, "diameter": 60, "hub_height": 60}
    assert load_turbine(TurbineSettings(**keys, name="Bonus 1.3")).air_density == 1.225
    with pytest.raises(InputError, match="turbine.name"):
        load_turbine(TurbineSettings(**keys))
