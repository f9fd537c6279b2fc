"""What the site's surface sets, and slips that once gave a wrong result."""

import json
from pathlib import Path

import pytest

from wflo_mpi import load_problem, optimize
from wflo_mpi.config.loading import bundled_names
from wflo_mpi.errors import InputError
from wflo_mpi.formats.layouts import read_layout
from wflo_mpi.problem.description import describe
from wflo_mpi.report.export import export_layout

pytestmark = pytest.mark.filterwarnings("error::wflo_mpi.errors.InputWarning")

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests/cases"


def problem(case, overrides=None):
    return load_problem(CASES / case / "config.yaml", overrides=overrides)


def evaluate(case, overrides=None):
    return problem(case, overrides).evaluate(read_layout(CASES / case / "layout.csv"))


@pytest.mark.parametrize(
    ("case", "overrides", "k", "loss"),
    [
        ("land-wake-at-sea", {}, 0.05, 0.1028),
        ("land-wake-at-sea", {"site.surface": "land"}, 0.075, 0.0858),
        ("land-wake-at-sea", {"wake.k": 0.075}, 0.075, 0.0858),
        ("sea-wake-on-land", {"wake.model": "jensen"}, 0.075, 0.0858),
        ("sea-wake-on-land", {"site.surface": "land"}, 0.09, 0.0882),
        ("sea-wake-on-land", {"site.surface": "sea"}, 0.06, 0.1042),
    ],
)
def test_the_surface_sets_the_expansion(case, overrides, k, loss):
    assert describe(problem(case, overrides))["wind"]["wake model"].endswith(f" with k {k}")
    assert evaluate(case, overrides).wake_loss == pytest.approx(loss, abs=1e-4)


@pytest.mark.parametrize(
    ("overrides", "dba"), [({}, 36.97), ({"noise.ground": 0.5}, 35.06), ({"site.surface": "land"}, 35.06)]
)
def test_water_is_hard_ground(overrides, dba):
    result = evaluate("noise-over-water", overrides)
    assert (result.noise_dba, result.feasible) == (pytest.approx(dba, abs=0.01), dba < 36)


@pytest.mark.parametrize(
    ("case", "overrides"), [("mode-by-alphabet", {}), ("curve-ends-at-rated", {"turbine.cut_out": 25})]
)
def test_energy(case, overrides):
    assert evaluate(case, overrides).aep_gwh == pytest.approx(13.015, abs=1e-3)


@pytest.mark.parametrize(
    ("case", "overrides", "message"),
    [
        ("sea-wake-on-land", {}, "set site.surface"),
        ("sea-wake-on-land", {"wake": [{"k": 0.05}, {"model": "park2"}]}, "set site.surface"),
        ("noise-no-sound-power", {}, "noise.sound_power_dba"),
        ("noise-no-sound-power", {"noise.sound_power_dba": 40}, "not the level at a house"),
        ("noise-no-sound-power", {"turbine.sound_power_dba": 40}, "turbine.sound_power_dba is 40"),
        ("curve-ends-at-rated", {}, "turbine.cut_out"),
        ("losses-as-efficiency", {}, "losses.availability is 0.97.*write 0.03"),
        ("losses-as-efficiency", {"losses": {}, "turbine.curve.speed": [3, 12, 14]}, "turbine.cut_out"),
        ("spacing-in-metres", {}, "write 4D"),
        ("spacing-in-metres", {"layout.min_spacing": {"along": "5D", "across": 3}}, "across.*write 3D"),
        ("spacing-in-metres", {"layout": {"genome": "grid", "grid": {"cell": 5}, "turbines": 2}}, "write 5D"),
        ("mode-by-alphabet", {"site.boundary.setback": 0.5}, "write 0.5D"),
    ],
)
def test_refusals(case, overrides, message):
    with pytest.raises(InputError, match=message):
        problem(case, overrides)


@pytest.mark.parametrize("case", ["land-wake-at-sea", "air-density-stated", "air-density-in-wind-file"])
def test_an_export_keeps_the_expansion_and_the_air(tmp_path, case):
    result = evaluate(case)
    export_layout(problem(case), result, "windio", tmp_path / "system.yaml")
    again = load_problem(tmp_path / "system.yaml")
    assert again.evaluate(again.farm.start).aep_gwh == pytest.approx(result.aep_gwh, rel=1e-6)


def test_a_column_that_may_hold_the_limits_must_be_settled(tmp_path):
    (tmp_path / "houses.csv").write_text("x,y,night\n2000,1000,33\n")

    def limits(**keys):
        receptors = {"file": str(tmp_path / "houses.csv"), **keys}
        return problem("noise-over-water", {"noise.receptors": receptors}).farm.receptors.limit_dba.tolist()

    with pytest.raises(InputError, match="night may hold the limits"):
        limits()
    assert limits(columns={"limit_dba": "night"}) + limits(own_limits=False) == [33, 36]


def test_a_closed_line_is_a_building(tmp_path):
    outline = {"type": "LineString", "coordinates": [[2400, 0], [2420, 0], [2420, 10], [2400, 10], [2400, 0]]}
    (tmp_path / "map.geojson").write_text(
        json.dumps({"type": "Feature", "geometry": outline, "properties": {}})
    )
    farm = problem("noise-over-water", {"noise.receptors": {"file": str(tmp_path / "map.geojson")}}).farm
    assert farm.receptors.xy.tolist() == [[2410, 5]]


@pytest.mark.parametrize("config", [*bundled_names(), *map(str, ROOT.glob("docs/tutorial/**/*.yaml"))])
def test_bundled_configs_and_tutorials_run_with_no_warning(tmp_path, config):
    assert optimize(config, out=tmp_path, overrides={"stop": {"generations": 3}}).summary["feasible"]
