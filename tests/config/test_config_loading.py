import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from wflo_mpi.config.loading import bundled_description, bundled_names, load_config, parse_override
from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = [[0, 0], [900, 0], [900, 900], [0, 900]]
OWN = """\
extends: iea37_16
wind: {file: mast.csv, speed_unit: mph, height: 50, directions: 72}
turbine: {file: v80.csv, diameter: 80, hub_height: 70}
layout: {start: {file: start.csv}}
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(text, name="my.yaml"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
        return name

    return save


def with_set(source, *texts):
    return load_config(source, dict(map(parse_override, texts)))


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_configs_are_described_and_survive_storage(name):
    config = load_config(name)
    assert Config.model_validate(config.model_dump(mode="json")) == config
    assert load_config(config.model_dump(mode="json")) == config
    assert len(bundled_description(name)) > 20


def test_paths_are_relative_to_whatever_names_them(write, tmp_path):
    write(OWN, "base/base.yaml")
    child = write("extends: ../base/base.yaml\nwind: {file: data\\rose.csv}", "child/child.yaml")
    config = with_set(child, "layout.start.file=here.csv")
    files = config.turbine.file, config.wind.file, config.layout.start.file
    assert files == tuple(
        str(tmp_path / name) for name in ("base/v80.csv", "child/data/rose.csv", "here.csv")
    )


def test_a_mapping_may_hold_paths_and_arrays_and_is_left_alone():
    source = {
        "extends": "iea37_16",
        "wind": {"file": Path("a.csv")},
        "site": {"boundary": {"polygon": np.array(SQUARE)}},
    }
    config = load_config(source)
    assert (config.wind.file, config.site.boundary.circle) == (str(Path("a.csv").resolve()), None)
    assert source["extends"] == "iea37_16"


def test_a_new_source_replaces_the_old_and_what_belonged_to_it(write):
    wind = load_config({"extends": write(OWN), "wind": {"file": "b.csv"}}).wind
    assert (wind.speed_unit, wind.height, wind.directions) == (None, None, 360)
    wind = load_config({"extends": "mosetti_c", "wind": {"file": "b.csv"}}).wind
    assert (wind.states, wind.normalize) == (None, None)
    turbine = load_config({"extends": "horns_rev", "turbine": {"file": "a.wtg"}}).turbine
    assert (turbine.curve, turbine.ct, turbine.diameter, turbine.hub_height, turbine.name) == (None,) * 5


def test_the_turbulence_deviation_belongs_to_its_wind_source(write):
    base = write(OWN.replace("height: 50", "height: 50, turbulence: 0.1, turbulence_deviation: 0.02"))
    for wind, deviation in (
        ({"file": "b.csv"}, None),
        ({"file": "b.csv", "turbulence": 0.1, "turbulence_deviation": 0.03}, 0.03),
        ({"directions": 12}, 0.02),
    ):
        assert load_config({"extends": base, "wind": wind}).wind.turbulence_deviation == deviation
    assert with_set(base, "wind.file=b.csv").wind.turbulence_deviation == 0.02


def test_other_keys_leave_the_source_in_place():
    config = load_config({"extends": "horns_rev", "wind": {"directions": 12}, "turbine": {"hub_height": 90}})
    assert config.wind.sectors
    assert config.wind.speeds
    assert config.turbine.diameter == 80


def test_a_new_power_table_does_not_inherit_the_rotor():
    turbine = with_set("horns_rev", "turbine.file=a.csv").turbine
    assert (turbine.diameter, turbine.hub_height, turbine.ct) == (None, None, None)


@pytest.mark.parametrize(
    "texts",
    [
        ("wind.file=s.csv", "wind.normalize=false"),
        ("wind.normalize=false", "wind.file=s.csv"),
        ("wind={file: s.csv, normalize: false}",),
        ("wind={file: t.csv, normalize: false}", "wind.file=s.csv"),
    ],
)
def test_setting_a_source_equals_extending_with_it(texts):
    extended = load_config({"extends": "horns_rev", "wind": {"file": "s.csv", "normalize": False}})
    assert with_set("horns_rev", *texts) == extended


def test_setting_another_file_keeps_its_options(write):
    config = with_set(write(OWN), "wind.file=b.csv", "turbine.file=b.csv")
    assert (config.wind.speed_unit, config.turbine.diameter) == ("mph", 80)
    assert with_set("my.yaml", "turbine.file=b.wtg").turbine.diameter is None


def test_an_inherited_start_goes_with_its_boundary_and_count(write):
    assert (
        load_config({"extends": "horns_rev", "site": {"boundary": {"polygon": SQUARE}}}).layout.start is None
    )
    assert with_set("horns_rev", "layout.turbines=20").layout.start is None
    assert with_set("horns_rev", "layout.turbines=80", "layout.min_spacing=3D").layout.start
    assert with_set(write(OWN), "layout.turbines=20").layout.start


def test_a_map_of_ones_own_does_not_inherit_a_bundled_crs(write):
    assert with_set("horns_rev", "site.boundary.file=texas.kml").site.crs is None
    assert with_set("horns_rev", f"site.boundary.polygon={SQUARE}").site.crs == "EPSG:32632"
    own = write("extends: horns_rev\nsite: {crs: 25832}")
    assert with_set(own, "site.boundary.file=a.kml").site.crs == "EPSG:25832"


def test_alternatives_replace_each_other():
    config = with_set("mosetti_a", "wake.k=0.05", "layout.grid.cell=100")
    assert (config.wake.roughness, config.wake.overlap, config.layout.grid.rows) == (None, "hub", None)
    assert load_config({"extends": "horns_rev", "wake": {"model": "iea37"}}).wake.k is None


def test_overrides_replace_values_and_index_lists():
    base = {"extends": "mosetti_a", "demes": [{"size": 10}, {"size": 20}], "stop": {"evaluations": 9}}
    config = with_set(base, "demes.1.size=5", "demes[2].size=7", "stop={generations: 1e3}")
    assert [deme.size for deme in config.demes] == [10, 5, 7]
    assert (config.stop.generations, config.stop.evaluations) == (1000, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("layuot: {}", r"unknown key layuot \(did you mean layout\?\)"),
        (
            "demes: [{}, {selection: {metod: rank}}]",
            r"unknown key demes.1.selection.metod \(did you mean method",
        ),
        ("demes: [{algorithm: ga, sise: 3}]", r"unknown key demes.0.sise \(did you mean size"),
        ("wake: {model: jenson}", r"wake.model is 'jenson' \(did you mean jensen\?\); it must be 'jensen', "),
        ("wake: {k: -1}", "wake.k is -1; it must be greater than"),
        ("wake: {roughness: 1,4}", r"unknown key wake.4 \(a decimal comma"),
        (
            "layout: {turbines: many}",
            "layout.turbines is 'many'; it must be a whole number, or 'free', or a map",
        ),
        ("layout: {turbines: {min: 0}}", "layout.turbines.min is 0; it must be greater than or equal to 1$"),
        ("layout: {min_spacing: 4X}", "layout.min_spacing is '4X'; a length is"),
        ("layout: {min_spacing: {along: 4D}}", "layout.min_spacing.across is missing"),
        ("turbine: {ct: -1}", "turbine.ct is -1; it must be greater than or equal to 0$"),
        ("wind: {file: a, series: {direction: [1], speed: [1]}}", "wind: give exactly one.*file and series"),
        ("wind: {columns: {sped: a}}", "unknown key wind.columns.sped.*'speed'"),
        ("seed: true", "seed is true"),
        ("wind: 3", "wind is 3; it must be a mapping with keys from .*file, sectors"),
    ],
)
def test_a_message_names_the_file_that_holds_the_key(write, text, message):
    write(f"extends: horns_rev\n{text}", "base.yaml")
    with pytest.raises(InputError, match=f"^base.yaml: {message}") as caught:
        load_config(write("extends: base.yaml\ncheckpoint: {seconds: 5}"))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wake.kk=1", r"--set: unknown key wake.kk \(did you mean k"),
        ("wake.k", "give KEY=VALUE"),
        ("wake..k=1", "dotted config key"),
        ("wake.k=[1", "--set wake.k"),
        ("site.boundary.polygon.9=[0, 0]", "list of 4"),
    ],
)
def test_bad_overrides(text, message):
    with pytest.raises(InputError, match=message):
        with_set("mosetti_a", text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("extends: other.yaml", "cycle: my.yaml -> other.yaml -> my.yaml"),
        ("extends: horns_ref", "did you mean horns_rev"),
        ("extends: [a, b]", "one bundled name or one path"),
        ("", "is empty"),
        ("seed: 1", "site is missing"),
    ],
)
def test_bad_files(write, text, message):
    write("extends: my.yaml", "other.yaml")
    with pytest.raises(InputError, match=message):
        load_config(write(text))


def test_loading_a_config_imports_nothing_heavy():
    code = "import sys, wflo_mpi.config.loading as l; l.load_config('horns_rev'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numba", "scipy", "shapely", "pyproj", "pandas", "h5py", "windIO"} & set(modules.split())


def test_a_config_adds_exclusions_to_those_that_it_inherits(tmp_path):
    def named(*names):
        return [{"name": name, "polygon": SQUARE} for name in names]

    def names(site, overrides=None):
        config = load_config({"extends": str(tmp_path / "child.yaml"), "site": site}, overrides)
        assert "more_exclusions" not in config.model_dump()["site"]
        return "".join(one.name for one in config.site.exclusions)

    (tmp_path / "base.yaml").write_text(f"extends: horns_rev\nsite: {{exclusions: {named('a', 'b')}}}")
    (tmp_path / "child.yaml").write_text(f"extends: base.yaml\nsite: {{more_exclusions: {named('c')}}}")
    assert names({"more_exclusions": named("d")}, {"site.more_exclusions": named("e")}) == "abcde"
    assert names({"exclusions": named("x"), "more_exclusions": named("y")}) == "xy"
    assert names({}, {"site.exclusions": named("z")}) == "z"


def test_a_users_own_start_outlasts_a_change_of_the_count_or_the_boundary(tmp_path):
    (tmp_path / "permit.yaml").write_text("extends: horns_rev\nlayout: {start: {file: pinned.csv}}")
    change = {"layout": {"turbines": 81}, "site": {"boundary": {"polygon": SQUARE}}}
    assert load_config({"extends": str(tmp_path / "permit.yaml")} | change).layout.start
