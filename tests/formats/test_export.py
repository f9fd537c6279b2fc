"""Every export reads back to the same energy."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
import windIO
from site_files import ORIGIN, UTM, buildable, reprojected, square, write_geojson

from wflo_mpi import load_problem
from wflo_mpi.config.site import load_layout
from wflo_mpi.config.turbine_types import load_typed_layout
from wflo_mpi.errors import InputError
from wflo_mpi.formats.layouts import read_layout
from wflo_mpi.formats.windio import writer
from wflo_mpi.formats.yaml_file import dump_yaml
from wflo_mpi.report import export

CASES = Path(__file__).parents[1] / "cases"
XY = ORIGIN + [[100.1, 100.2], [700.3, 130.4], [1500.5, 180.6], [130.7, 1800.8]]
SECTORS = {
    "direction": [0, 90, 180, 270],
    "frequency": [0.1, 0.2, 0.3, 0.4],
    "A": [6, 7, 8, 9],
    "k": [2, 2, 2.2, 2.4],
}
GRID = {
    "x": [ORIGIN[0], ORIGIN[0] + 900, ORIGIN[0] + 2000],
    "y": [ORIGIN[1], ORIGIN[1] + 2000],
    "direction": SECTORS["direction"],
    "frequency": np.tile(SECTORS["frequency"], (3, 2, 1)),
    "A": np.random.default_rng(1).uniform(6, 10, (3, 2, 4)),
    "k": np.full((3, 2, 4), 2.0),
}
TABLE = {"direction": list(range(0, 360, 30)), "speed": [7, 10], "probability": np.full((12, 2), 1 / 24)}
BY_SPEED = {"speed": [4, 12, 25], "intensity": [0.12, 0.07, 0.06]}
ROTOR = {"diameter": 80, "hub_height": 70, "ct": 0.8}
CHANGES = {
    "sectors": {},
    "options": {
        "wind": {"sectors": SECTORS, "directions": 36, "hours_per_year": 8766, "height": 40, "shear": 0.2}
    },
    "speeds": {"wind": {"sectors": SECTORS, "speeds": [5, 10, 15]}},
    "calms": {
        "wind": {
            "states": {"direction": [0, 270], "speed": [9], "probability": [[0.3], [0.5]]},
            "normalize": False,
        }
    },
    "series": {"wind": {"series": {"direction": [5, 95, 268, 272], "speed": [4.1, 7.3, 9.9, 12.2]}}},
    "grid": {"wind": {"grid": GRID}},
    "turbulence by speed": {"wind": {"sectors": SECTORS, "turbulence": BY_SPEED}},
    "grid, turbulence by speed": {"wind": {"grid": GRID, "turbulence": BY_SPEED}},
    "hub": {"wake": {"roughness": 0.1, "overlap": "hub"}},
    "half": {"wake": {"k": 0.06, "overlap": "half"}},
    "iea37": {
        "wake": {"model": "iea37"},
        "turbine": ROTOR
        | {"ct": 8 / 9, "cubic": {"rated_kw": 1500, "cut_in": 4, "rated_speed": 11, "cut_out": 25}},
    },
    "mosetti": {
        "wake": {"k": 0.09, "start_radius": "expanded"},
        "turbine": ROTOR | {"cubic": {"coefficient": 1.2}},
    },
    "no cut-out": {"turbine": ROTOR | {"cubic": {"rated_kw": 1500, "cut_in": 4, "rated_speed": 11}}},
    "thin air": {"turbine.air_density": 1.05},
    "thin air, cubic": {
        "turbine": ROTOR | {"air_density": 1.0, "cubic": {"rated_kw": 1500, "rated_speed": 12}}
    },
    "early cut-out": {"turbine": ROTOR | {"curve": {"speed": [3, 12], "power_kw": [0, 1500]}, "cut_out": 16}},
    "at sea": {"site.surface": "sea", "wake": {"model": "park2"}},
    "at sea, half": {"site.surface": "sea", "wake": {"overlap": "half"}},
    "sector table": {"wind": {"states": TABLE}},
    "exact table": {"wind": {"states": TABLE, "directions": 12}, "site.turn_wind": False},
    "circle": {"site.boundary": {"circle": {"center": ORIGIN + 1000, "radius": 1500}}},
    "existing": {"site.existing": {"points": [ORIGIN + [-400, 100]]}},
}


def problem_with(changes):
    site = {"crs": UTM, "boundary": {"polygon": square(corner=ORIGIN)}}
    base = {"site": site, "wind": {"sectors": SECTORS}, "layout.turbines": len(XY)}
    return load_problem("horns_rev", overrides=base | changes)


def export_layout(problem, xy, kind, path, types=None):
    export.export_layout(problem, problem.evaluate(xy, types), kind, path)


def through_windio(problem, path, xy=XY):
    export_layout(problem, xy, "windio", path)
    windIO.validate(path, "plant/wind_energy_system")
    return load_problem(path)


@pytest.mark.parametrize("name", CHANGES)
@pytest.mark.filterwarnings("error::wflo_mpi.errors.InputWarning", "ignore:the new power curve")
def test_windio_is_valid_and_reads_back(tmp_path, name):
    problem = problem_with(CHANGES[name])
    back = through_windio(problem, tmp_path / "a.yaml")
    before, after = problem.evaluate(XY), back.evaluate(back.farm.start)
    assert before.efficiency < 0.999
    assert after.aep_gwh == pytest.approx(before.aep_gwh, rel=1e-12)
    assert after.margins == pytest.approx(before.margins)
    assert back.farm.site.crs == UTM


def as_others_read(case, folder, **overrides):
    """The problem, its layout, and the export without the key that only we know."""
    problem, xy = (
        load_problem(CASES / case / "config.yaml", overrides=overrides),
        read_layout(CASES / case / "layout.csv"),
    )
    export_layout(problem, xy, "windio", folder / "a.yaml")
    system = windIO.load_yaml(folder / "a.yaml")
    del system["wind_farm"]["wflo_mpi"]
    (folder / "a.yaml").write_text(dump_yaml(system))
    return problem, xy, system


@pytest.mark.parametrize(
    ("wake", "k"),
    [
        ({"k": 0.075}, 0.075),
        ({"roughness": 0.0002}, 0.5 / np.log(100 / 0.0002)),
        ({"model": "park2"}, 0.06),
        ({"model": "bastankhah", "k": 0.03}, 0.03),
        ({"model": "niayifar"}, 0.003678 + 0.3837 * 0.08),
        ({"model": "turbopark"}, 0.04 * 0.08),
    ],
)
def test_both_orders_of_k_a_and_k_b_give_the_expansion_that_was_used(tmp_path, wake, k):
    settings = {"wake": wake, "site.surface": "sea"}
    problem, xy, system = as_others_read("windio-export-k-swapped", tmp_path, **settings)
    pair = system["attributes"]["analysis"]["wind_deficit_model"]["wake_expansion_coefficient"]
    assert [pair["k_a"] + 0.08 * pair["k_b"], 0.08 * pair["k_a"] + pair["k_b"]] == pytest.approx([k, k])
    back = load_problem(tmp_path / "a.yaml", overrides={"wind.directions": 36})
    assert back.evaluate(xy).aep_gwh == pytest.approx(problem.evaluate(xy).aep_gwh)


def test_neighbours_stand_in_the_one_layout_that_every_program_reads(tmp_path):
    problem, xy, system = as_others_read("windio-export-neighbours", tmp_path)
    (layout,) = system["wind_farm"]["layouts"]
    assert layout["turbine_identifiers"][3:5] == ["T4", "existing 1"]
    assert "wind_speed" not in system["site"]["energy_resource"]["wind_resource"]  # so WIFA spreads sectors
    whole = load_problem(tmp_path / "a.yaml")
    gwh = whole.evaluate(whole.farm.start).turbine_aep_gwh[:4].sum()
    assert gwh == pytest.approx(problem.evaluate(xy).aep_gwh)
    assert gwh == pytest.approx(294.4, rel=0.01)


def test_a_resource_lists_the_modelled_speeds(tmp_path):
    problem, xy, system = as_others_read("windio-export-turbulence-speeds", tmp_path)
    resource = system["site"]["energy_resource"]["wind_resource"]
    speeds, intensity = resource["wind_speed"], resource["turbulence_intensity"]["data"]
    assert intensity == pytest.approx(np.interp(speeds, [4, 12, 25], [0.12, 0.07, 0.06]))
    binned = load_problem(tmp_path / "a.yaml", overrides={"wind.speeds": speeds})
    assert binned.evaluate(xy).aep_gwh == pytest.approx(problem.evaluate(xy).aep_gwh, rel=1e-3)


def test_listed_speeds_come_with_the_modelled_directions(tmp_path):
    settings = {"wind.turbulence": BY_SPEED}
    problem, xy, system = as_others_read("windio-export-neighbours", tmp_path, **settings)
    assert len(system["site"]["energy_resource"]["wind_resource"]["wind_direction"]) == 360
    whole = load_problem(tmp_path / "a.yaml")
    gwh = whole.evaluate(whole.farm.start).turbine_aep_gwh[:4].sum()
    assert gwh == pytest.approx(problem.evaluate(xy).aep_gwh, rel=1e-4)


@pytest.mark.parametrize("kind", ["geojson", "kml", "windio"])
def test_the_names_of_types_read_back(tmp_path, kind):
    problem, path = (
        load_problem(CASES / "kml-names/config.yaml"),
        tmp_path / f"a.{kind.replace('windio', 'yaml')}",
    )
    export_layout(problem, problem.farm.start, kind, path, problem.farm.start_kinds)
    assert load_typed_layout(path, problem.farm)[1].tolist() == [0, 1, 2, 3]


def test_a_large_resource_goes_into_netcdf(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MOST_INLINE_VALUES", 10)
    problem = problem_with(CHANGES["grid"])
    back = through_windio(problem, tmp_path / "my site.yaml")
    assert (tmp_path / "my site.wind.nc").exists()
    assert back.evaluate(XY).aep_gwh == pytest.approx(problem.evaluate(XY).aep_gwh, rel=1e-12)


@pytest.mark.parametrize(("along", "across"), [(500, 200), (200, 500)])
def test_holes_setbacks_and_elliptical_spacing_survive_windio(tmp_path, along, across):
    field = shapely.Polygon(square(corner=ORIGIN), [square(500, ORIGIN + 300)])
    island = shapely.Polygon(square(100, ORIGIN + 500))
    ring_road = square(600, ORIGIN + 1100)
    changes = {
        "site.boundary": {"file": write_geojson(tmp_path / "a.geojson", [field, island])},
        "site.exclusions": [{"line": ring_road + ring_road[:1], "setback": 60, "closed_lines": "edge"}],
        "layout.min_spacing": {"along": along, "across": across, "direction": 30},
    }
    problem = problem_with(changes)
    back = through_windio(problem, tmp_path / "a.yaml")
    assert buildable(back.farm.site).symmetric_difference(buildable(problem.farm.site)).area < 1e-3
    margins = [each.evaluate(XY).margins["layout.min_spacing"] for each in (problem, back)]
    assert margins[0] == pytest.approx(margins[1])


@pytest.mark.parametrize("kind", ["geojson", "kml"])
def test_maps_read_back_here_and_in_gdal(tmp_path, kind):
    from pyogrio.raw import read

    problem, path = problem_with({}), tmp_path / f"a.{kind}"
    export_layout(problem, XY, kind, path)
    assert np.abs(load_layout(path, problem.farm.site) - XY).max() < 1e-7
    assert np.abs(problem_with({"layout.start": {"file": path}}).farm.start - XY).max() < 1e-7
    meta, _, points, _ = read(path)
    assert meta["crs"] == "EPSG:4326"
    assert (
        np.abs(
            shapely.get_coordinates(reprojected(shapely.from_wkb(points[:-1]), meta["crs"], UTM)) - XY
        ).max()
        < 1e-6
    )


def test_geojson_carries_each_turbines_energy(tmp_path):
    problem = problem_with({})
    export_layout(problem, XY, "geojson", tmp_path / "a.geojson")
    records = [
        feature["properties"] for feature in json.loads((tmp_path / "a.geojson").read_text())["features"]
    ]
    assert [record["feature"] for record in records] == ["turbine"] * len(XY) + ["buildable"]
    assert sum(record["aep_gwh"] for record in records[:-1]) == pytest.approx(problem.evaluate(XY).aep_gwh)


def test_a_map_needs_a_place_on_the_earth(tmp_path):
    with pytest.raises(InputError, match="no site.crs"):
        export_layout(problem_with({"site.crs": None}), XY, "kml", tmp_path / "a.kml")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"speed_edges": [0, 9, 5]}, "must ascend"),
        ({"speed_edges": [0, 5]}, "a value for each bin"),
        ({"probability": [[0.6, -0.1], [0.25, 0.25]]}, "probability is -0.1"),
    ],
)
def test_a_bad_histogram_is_refused(keys, message):
    histogram = {"direction": [0, 180], "speed_edges": [0, 5, 9], "probability": [[0.25, 0.25]] * 2}
    with pytest.raises(InputError, match=message):
        problem_with({"wind": {"histogram": histogram | keys}})
