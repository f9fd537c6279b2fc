"""Every export carries types, zones, substations and cables."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
import windIO
from raster_files import dataset, saved
from search_cases import SECTORS, small_problem
from site_files import ORIGIN, UTM, buildable, reprojected, square

from wflo_mpi import load_problem
from wflo_mpi.cli.main import main
from wflo_mpi.config.turbine_types import load_typed_layout
from wflo_mpi.islands.run import run
from wflo_mpi.measures.cables import RoutedNetwork
from wflo_mpi.report.export import export_layout

pytestmark = pytest.mark.filterwarnings("error::wflo_mpi.errors.InputWarning")

XY = ORIGIN + [[200, 200], [1700, 250], [250, 1300], [2800, 300], [1300, 1250], [2300, 1200]]
TYPES = ["small", "large", "large", "small", "small", "large"]
LAW = {"cut_in": 4, "rated_speed": 12}
TURBINES = {
    "small": {"cubic": LAW | {"rated_kw": 2000}, "ct": 0.8, "diameter": 80, "hub_height": 70, "price": 2e6},
    "large": {
        "cubic": LAW | {"rated_kw": 4000, "cut_out": 25},
        "ct": 0.7,
        "diameter": 120,
        "hub_height": 100,
        "price": 4e6,
    },
}
WEST = {"name": "west & <b>", "polygon": square(1500, ORIGIN), "turbines": 3}
EAST = {"name": "east", "polygon": square(1500, ORIGIN + [1500, 0]), "turbines": 3}
CABLES = {
    "types": [{"turbines": 1, "price_per_m": 200, "name": "thin"}, {"turbines": 3, "price_per_m": 300}],
    "max_feeders": 2,
    "effort": 0.05,
}
STATIONS = (ORIGIN + [[900, 900], [2000, 700]]).tolist()
FORMS = {
    "own substations": ([WEST | {"substation": STATIONS[0]}, EAST | {"substation": STATIONS[1]}], CABLES),
    "shared substations": ([WEST, EAST], CABLES | {"substations": STATIONS}),
}
OPEN_SITE = {"crs": UTM, "zones": [WEST, EAST]}


def plant(folder, form="own substations", **sections):
    zones, cables = FORMS[form]
    site = {
        "crs": UTM,
        "zones": zones,
        "depth": {"file": saved(dataset(), folder / "depth.nc"), "max": 33},
        "exclusions": [{"polygon": square(500, ORIGIN + [100, 500]), "blocks_cables": True}],
        "existing": {"points": [ORIGIN + [-600, 200]], "type": "large"},
    }
    wind = {"sectors": SECTORS, "directions": 24, "height": 50, "shear": 0.2, "interpolation": "linear"}
    typed = {"turbine": None, "turbine_types": TURBINES, "layout": {"min_spacing": "3D"}}
    return small_problem(**{"site": site, "wind": wind, "cables": cables} | typed | sections)


def read_back(problem, path, result):
    export_layout(problem, result, "windio", path)
    windIO.validate(path, "plant/wind_energy_system")
    back = load_problem(path)
    return back, back.evaluate(back.farm.start, back.farm.start_kinds)


@pytest.mark.parametrize("form", FORMS)
def test_windio_reads_back_to_the_same_plant(tmp_path, form):
    problem, path = plant(tmp_path, form), tmp_path / "a.yaml"
    before = problem.evaluate(XY, TYPES)
    back, after = read_back(problem, path, before)
    order = [XY.tolist().index(point) for point in after.xy.tolist()]
    assert (before.violations, after.violations) == ([], [])
    assert after.turbine_types == [TYPES[index] for index in order]
    assert after.turbine_aep_gwh == pytest.approx(before.turbine_aep_gwh[order], rel=1e-12)
    assert after.raster_values["depth_m"] == pytest.approx(before.raster_values["depth_m"][order])
    assert after.costs["cable_cost"] == pytest.approx(before.costs["cable_cost"])
    assert "price" not in path.read_text()
    assert after.margins["layout.min_spacing"] == pytest.approx(before.margins["layout.min_spacing"])
    assert [(zone.name, zone.count, zone.substation) for zone in back.farm.site.zones] == [
        (zone.name, zone.count, zone.substation) for zone in problem.farm.site.zones
    ]
    assert (back.farm.cables.types, back.farm.cables.max_feeders) == (problem.farm.cables.types, 2)
    assert buildable(back.farm.site).symmetric_difference(buildable(problem.farm.site)).area < 1e-3
    assert load_typed_layout(path, problem.farm)[1].tolist() == before.kinds[order].tolist()


@pytest.mark.parametrize("form", FORMS)
def test_other_programs_find_the_network_in_windios_own_keys(tmp_path, form):
    problem = plant(tmp_path, form)
    export_layout(problem, result := problem.evaluate(XY, TYPES), "windio", tmp_path / "a.yaml")
    farms, found = windIO.load_yaml(tmp_path / "a.yaml")["wind_farm"], set()
    assert isinstance(farms, list) == (form == "own substations")
    for farm in farms if isinstance(farms, list) else [farms]:
        nodes = [each["electrical_substation"] for each in farm["electrical_substations"]][::-1]
        xy = [
            point
            for node in (farm["layouts"][0], *nodes)
            for point in zip(*map(node["coordinates"].get, "xy"), strict=True)
        ]
        array = farm["electrical_collection_array"]
        found |= {(xy[start], xy[end], array["cables"]["cost"][kind]) for start, end, kind in array["edges"]}
    network = result.network
    assert found == {
        (tuple(path[0]), tuple(path[-1]), network.types[kind].price_per_m)
        for path, kind in zip(network.paths, network.kind, strict=True)
    }


@pytest.mark.parametrize(
    "turbulence",
    [
        0.07,
        {"speed": [4, 9, 20], "intensity": [0.2, 0.1, 0.05]},
        {"direction": [0, 180], "intensity": [0.05, 0.15]},
    ],
)
def test_turbulence_a_setback_and_a_turned_wind_survive_windio(tmp_path, turbulence):
    corner = np.array([2_700_000, 1_400_000])  # in Iceland, where this map's north is far from true
    site = {
        "crs": "EPSG:3034",
        "turn_wind": True,
        "boundary": {"polygon": square(3000, corner), "setback": "1D"},
    }
    wind = {"sectors": SECTORS, "directions": 24, "turbulence": turbulence}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wflo_mpi.formats.maps.crs.NOTABLE_DISTORTION", 0.05)
        patch.setattr("wflo_mpi.formats.maps.crs.WORST_DISTORTION", 0.05)
        problem = small_problem(site=site, wind=wind, wake={"model": "niayifar"}, layout={"turbines": 6})
        back, after = read_back(
            problem, tmp_path / "a.yaml", before := problem.evaluate(XY - ORIGIN + corner)
        )
    assert abs(problem.farm.site.wind_turn) > 5
    assert after.aep_gwh == pytest.approx(before.aep_gwh, rel=1e-12)
    assert buildable(back.farm.site).area == pytest.approx(2840**2, rel=1e-4)


@pytest.mark.parametrize("kind", ["geojson", "kml"])
def test_a_map_holds_the_whole_plant_and_reads_back_as_a_layout(tmp_path, kind):
    from pyogrio.raw import read

    problem, path = plant(tmp_path), tmp_path / f"a.{kind}"
    export_layout(problem, result := problem.evaluate(XY, TYPES), kind, path)
    shapes = reprojected(shapely.from_wkb(read(path)[2]), "EPSG:4326", UTM)
    expected = [
        *shapely.points([*XY, *STATIONS]),
        *map(shapely.LineString, result.network.paths),
        *(shapely.Polygon(zone["polygon"]) for zone in (WEST, EAST)),
        buildable(problem.farm.site),
    ]
    assert max(map(len, result.network.paths)) > 2
    assert shapely.hausdorff_distance(shapes, expected).max() < 1e-5
    xy, kinds, *_ = load_typed_layout(path, problem.farm)
    assert (np.abs(xy - XY).max() < 1e-6, kinds.tolist()) == (True, result.kinds.tolist())


@pytest.mark.parametrize("kind", ["geojson", "kml"])
@pytest.mark.parametrize("given", [STATIONS[0], {"points": STATIONS[:1]}], ids=["pair", "source"])
def test_a_map_holds_the_substation_of_a_spanning_tree(tmp_path, kind, given):
    from pyogrio.raw import read

    problem = plant(tmp_path, site=OPEN_SITE, cables=None, cost={"substation": given})
    path = tmp_path / f"a.{kind}"
    export_layout(problem, problem.evaluate(XY, TYPES), kind, path)
    shapes = reprojected(shapely.from_wkb(read(path)[2]), "EPSG:4326", UTM)
    points = shapely.get_coordinates(shapes[shapely.get_dimensions(shapes) == 0])
    assert points == pytest.approx(np.array([*XY, STATIONS[0]]), abs=1e-5)
    assert len(load_typed_layout(path, problem.farm)[0]) == len(XY)


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({"cables": None, "cost": {"substation": STATIONS[0]}}, STATIONS[:1]),
        ({"cables": CABLES | {"substations": STATIONS}}, STATIONS),
    ],
    ids=["spanning tree", "cables not laid"],
)
def test_windio_holds_the_substations_without_a_network(tmp_path, sections, expected):
    problem = plant(tmp_path, site=OPEN_SITE, **sections)
    result = replace(problem.evaluate(XY, TYPES), network=None)
    back, after = read_back(problem, tmp_path / "a.yaml", result)
    stated = windIO.load_yaml(tmp_path / "a.yaml")["wind_farm"]["electrical_substations"]
    places = [each["electrical_substation"]["coordinates"] for each in stated]
    assert [[*place["x"], *place["y"]] for place in places] == expected
    assert (len(back.farm.site.zones), after.aep_gwh) == (2, pytest.approx(result.aep_gwh, rel=1e-12))


def test_geojson_describes_each_feature(tmp_path):
    problem = plant(tmp_path)
    export_layout(problem, result := problem.evaluate(XY, TYPES), "geojson", tmp_path / "a.geojson")
    records = [each["properties"] for each in json.loads((tmp_path / "a.geojson").read_text())["features"]]
    turbines, cables, zones = (
        [each for each in records if each["feature"] == part] for part in ("turbine", "cable", "zone")
    )
    assert [(each["type"], each["diameter"], each["zone"], each["depth_m"]) for each in turbines[:2]] == [
        ("small", 80, WEST["name"], pytest.approx(21.2)),
        ("large", 120, "east", pytest.approx(27.3)),
    ]
    assert sum(each["cost"] for each in cables) == pytest.approx(result.costs["cable_cost"])
    assert sum(each["aep_gwh"] for each in zones) == pytest.approx(result.aep_gwh)


def test_the_ellipse_of_several_types_turns_with_the_wind(tmp_path):
    layout = {"turbines": 6, "min_spacing": {"along": "4D", "across": "2D", "direction": 90}}
    site = {"crs": UTM, "turn_wind": True, "boundary": {"polygon": square(3000, ORIGIN + [200_000, 0])}}
    wind = {"sectors": SECTORS, "directions": 24, "height": 50, "shear": 0.2}
    problem = small_problem(site=site, wind=wind, turbine=None, turbine_types=TURBINES, layout=layout)
    back, _ = read_back(problem, tmp_path / "a.yaml", problem.evaluate(XY + [200_000, 0], TYPES))
    assert abs(problem.farm.site.wind_turn) > 1
    assert back.spacing.direction == pytest.approx(problem.spacing.direction)


def test_an_export_of_a_front_routes_as_its_run_did(tmp_path, monkeypatch):
    config = small_problem(
        cables={"types": CABLES["types"], "substations": [[1000, 1000]]},
        layout={"turbines": 4},
        objective=["aep", "cable_cost"],
        demes=[{"size": 4}],
        stop={"generations": 0},
    ).config
    efforts, lay = [], RoutedNetwork.lay
    monkeypatch.setattr(
        RoutedNetwork, "lay", lambda self, *given: efforts.append(self.effort) or lay(self, *given)
    )
    run(lambda: config, out=tmp_path / "a")
    assert main(["export", str(tmp_path / "a"), "--format", "windio"]) == 0
    assert len(set(efforts)) == 1


def test_a_cable_on_a_map_names_the_features_at_its_ends(tmp_path):
    problem = plant(tmp_path)
    export_layout(problem, problem.evaluate(XY, TYPES), "geojson", tmp_path / "a.geojson")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    places = {each["properties"]["name"]: each["geometry"]["coordinates"] for each in features}
    cables = [each["properties"] for each in features if each["properties"]["feature"] == "cable"]
    assert {cable["to"][0] for cable in cables} == {"S", "T"}
    for cable in cables:
        path = places[cable["name"]]
        assert [path[0], path[-1]] == [places[cable["from"]], places[cable["to"]]]
