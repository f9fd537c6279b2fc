"""Whole runs on real and made-up sites, checked against their original geometry."""

import json
import re
import shlex

import numpy as np
import processes
import pytest
import shapely
import windIO
from site_files import reprojected, square

from wflo_mpi import load_problem, optimize
from wflo_mpi.formats.layouts import read_layout
from wflo_mpi.formats.yaml_file import dump_yaml

DOCS = processes.ROOT / "docs"
ROSE = {
    "direction": [0, 90, 180, 270],
    "frequency": [0.1, 0.2, 0.3, 0.4],
    "A": [6, 7, 8, 9],
    "k": [2, 2, 2.2, 2.4],
}


@pytest.fixture
def run(command, tmp_path):
    """Run a config briefly, and give its output."""

    def run_config(config, status=0):
        (tmp_path / "config.yaml").write_text(dump_yaml({"stop": {"generations": 3}} | config))
        return command("run", "config.yaml", "--out", "out", status=status)

    return run_config


def least_distance(xy, geometry):
    return shapely.distance(shapely.multipoints(xy), geometry).min()


def least_spacing(xy):
    return min(np.hypot(*(xy[index + 1 :] - point).T).min() for index, point in enumerate(xy[:-1]))


def bavaria(shared, turbines):
    file = str(shared / "data/gis/north_bayreuth_rural.geojson")
    exclusions = [
        {"file": file, "where": {"kind": "building"}, "setback": 500},
        {"file": file, "where": {"kind": "highway"}, "setback": 60},
    ]
    return {
        "site": {
            "crs": "EPSG:32632",
            "boundary": {"polygon": square(5000, (679_700, 5_540_300))},
            "exclusions": exclusions,
        },
        "wind": {"sectors": ROSE},
        "turbine": {
            "file": str(shared / "data/turbines/enercon_e101_3050.csv"),
            "diameter": 101,
            "hub_height": 99,
            "ct": 0.8,
        },
        "wake": {"model": "jensen", "k": 0.075},
        "layout": {"turbines": turbines, "min_spacing": "3D"},
    }


def test_the_bavarian_map_keeps_every_setback(run, shared, tmp_path):
    config = bavaria(shared, 22)
    run(config)
    xy = read_layout(tmp_path / "out/layout.csv")
    features = json.loads((shared / "data/gis/north_bayreuth_rural.geojson").read_text())["features"]
    for kind, setback in (("building", 500), ("highway", 60)):
        shapes = [shapely.geometry.shape(f["geometry"]) for f in features if f["properties"]["kind"] == kind]
        assert least_distance(xy, reprojected(shapes, "EPSG:4326", "EPSG:32632")) >= setback
    assert shapely.Polygon(config["site"]["boundary"]["polygon"]).covers(shapely.multipoints(xy))
    assert len(xy) == 22
    assert least_spacing(xy) >= 303
    area = shapely.from_wkb(load_problem(config).farm.site.buildable)
    assert (round(area.area / 1e6, 1), round(len(area.geoms), -1)) == (2.6, 70)


def test_the_polish_site_runs_from_its_shapefiles(run, shared, tmp_path):
    from pyogrio.raw import read

    files = {path.stem: str(path) for path in (shared / "data/gis/poland").glob("*.shp")}
    shapes = {name: shapely.from_wkb(read(file)[2]) for name, file in files.items()}
    setbacks = {"housholds": 700, "existing_roads": 50, "old_railway": 25, "other_exclusions": 0}
    site = {
        "boundary": {"file": files["buildable_area"]},
        "exclusions": [{"file": files[name], "setback": setback} for name, setback in setbacks.items()],
    }
    config = {
        "site": site | {"existing": {"file": files["neighbor_farm"]}},
        "wind": {"file": str(shared / "data/wind/dnv_M2_60m.tab"), "shear": 0.2},
        "turbine": {"file": str(shared / "data/turbines/NEG-Micon-2750.wtg")},
        "wake": {"model": "jensen", "k": 0.05},
        "layout": {"turbines": 12, "min_spacing": 300},
    }
    run(config)
    xy = read_layout(tmp_path / "out/layout.csv")
    assert shapes["buildable_area"][0].covers(shapely.multipoints(xy))
    for name, setback in setbacks.items():
        assert least_distance(xy, shapes[name]) > setback
    assert least_spacing(np.vstack([xy, shapely.get_coordinates(shapes["neighbor_farm"])])) >= 300
    aep = json.loads((tmp_path / "out/summary.json").read_text())["aep_gwh"]
    assert load_problem(config | {"site": site}).evaluate(xy).aep_gwh > aep  # the neighbours' wakes count


def on_a_square(wind, turbines=6, side=4000):
    site = {"boundary": {"polygon": square(side)}}
    return {"extends": "horns_rev", "site": site, "wind": wind, "layout": {"turbines": turbines}}


def grid_of(rose, east_gain=1.0):
    fields = {key: np.tile(rose[key], (3, 2, 1)).astype(float) for key in ("frequency", "A", "k")}
    fields["A"][2] *= east_gain
    nodes = {"x": [0, 2000, 4000], "y": [0, 4000], "direction": rose["direction"]}
    return {"grid": nodes | {key: field.tolist() for key, field in fields.items()}}


def test_a_uniform_grid_equals_the_single_rose():
    xy = np.random.default_rng(1).uniform(0, 4000, (30, 2))
    rose, grid = (load_problem(on_a_square(wind)).evaluate(xy) for wind in ({"sectors": ROSE}, grid_of(ROSE)))
    assert grid.turbine_aep_gwh == pytest.approx(rose.turbine_aep_gwh, rel=1e-9)


@pytest.mark.parametrize("sector", range(4))
def test_a_grid_that_is_windy_in_the_east_pulls_turbines_east(sector, tmp_path):
    rose = ROSE | {"frequency": np.eye(4)[sector].tolist(), "A": [6] * 4}
    config = on_a_square(grid_of(rose, east_gain=1.5)) | {"stop": {"generations": 3}}
    assert optimize(config, out=tmp_path / "out").xy[:, 0].min() > 3500


def test_a_site_that_is_too_small_says_about_how_many_fit(run, monkeypatch):
    monkeypatch.setattr("wflo_mpi.islands.stopping.rules.HOPELESS_GENERATIONS", 20)
    # A square of three spacings holds 4 x 4 turbines, and no more.
    message = run(
        on_a_square({"sectors": ROSE}, turbines=40, side=961) | {"stop": {"seconds": 600}}, status=3
    ).err
    assert 13 <= int(re.search(r"about (\d+)", message)[1]) <= 16


def test_the_tutorial(command, tmp_path):
    command("init", "site")
    page = (DOCS / "first-run.md").read_text().partition("## Your own site")[2]
    assert re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1] in (tmp_path / "site.yaml").read_text()
    evaluations = []
    for line in re.findall(r"^\$ wflo-mpi (.*)", page, re.MULTILINE)[1:]:
        words = shlex.split(line.replace("--time-limit 10", "--set stop={generations:\\ 2}"))
        if words[0] == "evaluate":
            evaluations.append(json.loads(command(*words, "--json").out))
        else:
            assert "warning" not in command(*words).err
    first, again = (
        json.loads((tmp_path / f"runs/{name}/summary.json").read_text()) for name in ("site", "again")
    )
    assert [each["aep_gwh"] for each in evaluations] == pytest.approx([first["aep_gwh"]] * 3, rel=1e-9)
    assert all(each["feasible"] for each in evaluations)
    assert again["aep_gwh"] >= first["aep_gwh"] * (1 - 1e-9)
    windIO.validate(tmp_path / "runs/site/layout.windio.yaml", "plant/wind_energy_system")


def test_export_options(run, command, tmp_path):
    run(on_a_square({"sectors": ROSE}) | {"site": {"crs": None, "boundary": {"polygon": square(4000)}}})
    assert "--crs EPSG:32632" in command("export", "out", "--format", "geojson", status=2).err
    (tmp_path / "out/other.csv").write_text("x,y\n100,200\n")
    options = ("--crs", "EPSG:32632", "--layout", "other.csv", "--out", "maps/a.geojson")
    done = command("export", "out", "--format", "geojson", *options)
    assert "not feasible" in done.err
    feature, _ = json.loads((tmp_path / done.out.strip()).read_text())["features"]
    point = reprojected(shapely.geometry.shape(feature["geometry"]), "EPSG:4326", "EPSG:32632")
    assert point.coords[0] == pytest.approx((100, 200))
