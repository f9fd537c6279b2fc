"""Whole plants in windIO: farms, types, depth, substations and cables, and files that went wrong."""

import copy
import random
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray

from wflo_mpi import load_problem
from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.loading import load_config
from wflo_mpi.config.site import load_layout
from wflo_mpi.errors import InfeasibleError, InputError, InputWarning
from wflo_mpi.formats.yaml_file import dump_yaml, read_yaml

pytestmark = pytest.mark.filterwarnings("ignore::wflo_mpi.errors.InputWarning")

CASES = Path(__file__).parents[1] / "cases"
BASE = read_yaml(CASES / "windio-neighbour-type/system.yaml")
SMALL, LARGE = BASE["wind_farm"]["turbines"], BASE["wind_farm"]["turbine_types"][1]
CABLES = {"cable_type": [0, 1], "cross_section": [95, 240], "capacity": [2, 4], "cost": [200, 300]}
ROW = [[0, 0], [550, 0], [1100, 0]]


def square(west):
    return {"x": [west, west + 2000, west + 2000, west], "y": [0, 0, 2000, 2000]}


def farm(name, x, substation):
    return {
        "name": f"The made-up plant {name}",
        "layouts": [{"coordinates": {"x": x, "y": [500] * len(x)}}],
        "turbines": SMALL,
        "electrical_substations": [
            {"electrical_substation": {"coordinates": {"x": [substation], "y": [1000]}}}
        ],
        "electrical_collection_array": {"edges": [[0, -1, 0]], "cables": CABLES},
    }


GRID = np.array([(x, y) for x in (0, 2000, 4000) for y in (0, 1000, 2000)])
PLANT = BASE | {
    "site": BASE["site"]
    | {
        "boundaries": {"polygons": [square(0), square(2000)]},
        "bathymetry": {
            "coordinates": dict(zip("xy", GRID.T.tolist(), strict=True)),
            "depth": (20 + GRID[:, 0] / 200).tolist(),
        },
    },
    "wind_farm": [farm("east", [2000, 3000, 3900], 3000), farm("west", [100, 1000], 1000)],
}


@pytest.fixture
def written(tmp_path):
    def write(document, changes=None):
        document = copy.deepcopy(document)
        for key, value in (changes or {}).items():
            *parents, last = (int(part) if part.isdecimal() else part for part in key.split("."))
            node = document
            for parent in parents:
                node[parent] = node = copy.copy(node[parent])  # farms share their parts
            node[last] = value
        (tmp_path / "system.yaml").write_text(dump_yaml(document).replace("'!include a.nc'", "!include a.nc"))
        return tmp_path / "system.yaml"

    return write


def evaluated(path, xy=ROW, **overrides):
    return load_problem(path, overrides=overrides).evaluate(xy)


def test_a_stopped_rotor_casts_no_wake():
    assert evaluated(CASES / "windio-thrust-below-cut-in/system.yaml").wake_loss == pytest.approx(
        0.0361, abs=5e-5
    )


def test_a_table_is_held_to_its_stated_cut_out():
    result = evaluated(CASES / "table-ends-before-cut-out/system.yaml")
    assert result.aep_gwh == pytest.approx(27.61, abs=0.005)


def test_a_neighbour_has_its_own_type():
    problem = load_problem(CASES / "windio-neighbour-type/system.yaml")
    farm = problem.farm
    assert (farm.turbine.diameter, farm.types[farm.existing_kinds[0]].diameter, farm.choices) == (110, 200, 1)
    alike = evaluated(CASES / "windio-neighbour-type/system.yaml", **{"site.existing.type": "turbine"})
    assert alike.wake_loss < problem.evaluate(ROW).wake_loss - 0.001


def test_a_file_of_existing_turbines_gives_their_size(written):
    neighbours = written({"layouts": {"coordinates": {"x": [-900], "y": [900]}}, "turbines": LARGE})
    with pytest.warns(InputWarning, match="differ in size"):
        farm = load_problem(
            CASES / "windio-code-page/config.yaml", overrides={"site.existing": {"file": neighbours}}
        ).farm
    assert farm.types[farm.existing_kinds[0]].diameter == 200


def test_a_legacy_code_page():
    problem = load_problem(CASES / "windio-code-page/config.yaml")
    assert problem.evaluate(problem.farm.start).aep_gwh == pytest.approx(32.17, abs=0.005)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("windio-misspelt-wind-farm/system.yaml", "wind_farm is missing; the keys there are .*windfarm"),
        ("windio-refusals/farms.yaml", "wind_farm.0 and wind_farm.1 both have a turbine at"),
    ],
)
def test_a_refusal_names_its_cause(case, message):
    with pytest.raises(InputError, match=message):
        load_config(CASES / case)


def test_a_speed_for_each_direction():
    wind = load_problem(CASES / "windio-refusals/speed_per_direction.yaml").farm.wind
    assert wind.speed.tolist() == [6, 7, 8, 9]
    assert wind.probability == pytest.approx(np.diag([0.1, 0.2, 0.2, 0.5]))


def test_web_mercator_becomes_true_metres():
    farm = load_problem(CASES / "windio-refusals/mercator.yaml").farm
    assert farm.site.crs == "EPSG:32632"
    assert np.hypot(*np.diff(farm.start, axis=0).T) == pytest.approx([601.4] * 2, abs=0.5)  # 1 km at 53.1° N


def test_a_list_of_farms_gives_zones_depth_and_cables(written):
    farm = load_farm(config := load_config(path := written(PLANT)))
    zones = [(zone.name, zone.count, zone.substation) for zone in farm.site.zones]
    assert zones == [("east", 3, (3000, 1000)), ("west", 2, (1000, 1000))]
    assert [(kind.turbines, kind.price_per_m, kind.cross_section_mm2) for kind in config.cables.types] == [
        (2, 200, 95),
        (4, 300, 240),
    ]
    assert farm.site.rasters[0].at(farm.start) == pytest.approx([30, 35, 39.5, 20.5, 25])
    assert load_layout(path, farm.site).tolist() == farm.start.tolist()


def test_farms_off_the_site_are_neighbours_and_those_in_one_polygon_are_one(written):
    farm = load_farm(load_config(written(PLANT, {"site.boundaries.polygons": [square(2000)]})))
    assert (len(farm.start), len(farm.existing), farm.site.zones) == (3, 2, ())
    assert farm.cables.substations.tolist() == [[3000, 1000]]
    whole = {"x": [0, 4000, 4000, 0], "y": [0, 0, 2000, 2000]}
    with pytest.warns(InputWarning, match="optimised as one farm"):
        farm = load_farm(load_config(written(PLANT, {"site.boundaries.polygons": [whole]})))
    assert (len(farm.start), len(farm.cables.substations), farm.site.zones) == (5, 2, ())


def test_a_layout_of_several_types(written):
    changes = {
        "wind_farm.turbine_types": {0: SMALL, 1: LARGE},
        "wind_farm.layouts.0.turbine_types": [1, 0, 1],
    }
    farm = load_farm(load_config(written(BASE, changes)))
    assert [farm.types[kind].diameter for kind in (*farm.start_kinds, *farm.existing_kinds)] == [
        200,
        110,
        200,
        200,
    ]
    for wrong, message in (
        ([0, 1], "2 entries for 3 turbines"),
        ([0, 1, 7], "names 7; the farm's types are 0, 1"),
    ):
        with pytest.raises(InputError, match=message):
            load_config(written(BASE, changes | {"wind_farm.layouts.0.turbine_types": wrong}))


@pytest.mark.parametrize(
    ("table", "warning"),
    [({"cost": None}, "cost is not stated"), ({"capacity": [300, 480]}, "cannot count turbines")],
)
def test_cables_that_cannot_be_priced_wait_for_the_config(written, table, warning):
    document = PLANT | {"wind_farm": PLANT["wind_farm"][0]}
    path = written(document, {"wind_farm.electrical_collection_array.cables": CABLES | table})
    with pytest.warns(InputWarning, match=warning):
        assert load_config(path).cables is None
    config = load_config({"extends": str(path), "cables": {"types": [{"turbines": 3, "price_per_m": 9}]}})
    assert load_farm(config).cables.substations.tolist() == [[3000, 1000]]


def test_a_config_that_asks_for_a_spanning_tree_keeps_it(written):
    with pytest.warns(InputWarning, match="left out, since cost asks for a spanning tree"):
        assert (
            load_config({"extends": str(written(PLANT)), "cost": {"turbine": 1, "cable_per_m": 1}}).cables
            is None
        )


def test_a_bathymetry_that_is_no_use_is_an_error_only_once_it_matters(written):
    path = written(PLANT, {"site.bathymetry.depth": [1, 2]})
    with pytest.warns(InputWarning, match="2 values for 9 points.*left out"):
        assert load_problem(path).farm.site.rasters == ()
    with pytest.raises(InputError, match="2 values for 9 points"):
        load_problem(path, overrides={"site.depth.max": 40})


def test_the_form_before_windio_2(written):
    present = PLANT | {"wind_farm": PLANT["wind_farm"][0]}
    older = {
        "site.bathymetry": None,
        "site.Bathymetry": PLANT["site"]["bathymetry"],
        "wind_farm.layouts": {"initial_layout": present["wind_farm"]["layouts"][0]},
        "wind_farm.electrical_substations": {"coordinates": {"x": [3000], "y": [1000]}},
        "wind_farm.electrical_collection_array.cables": CABLES
        | {"capacity": None, "turbines_supplied": [2, 4]},
        "attributes": {"net_AEP": 1, "analyses": {"wake_model": {"name": "Jensen"}}},
    }
    with warnings.catch_warnings(action="error", category=InputWarning):
        config = load_config(written(present, older))
    assert config == load_config(written(present))


def test_stated_units_are_honoured_or_refused(written, tmp_path):
    resource, turbine = "site.energy_resource.wind_resource", "wind_farm.turbines"
    plain = {f"{resource}.shear": {"alpha": 0.2, "h_ref": 30.48}, "wind_farm.turbine_types.1": SMALL}
    rose = BASE["site"]["energy_resource"]["wind_resource"]
    other = {
        f"{resource}.shear": {"alpha": 0.2, "h_ref": {"data": 100, "units": "ft"}},
        f"{resource}.weibull_a": {"data": [28.8] * 4, "dims": ["wind_direction"], "units": "km/h"},
        f"{turbine}.rotor_diameter": {"data": 0.11, "units": "km"},
        f"{turbine}.performance.power_curve.power_values": {"data": [0, 0.45, 1.7, 3, 3], "units": "MW"},
    }
    expected = evaluated(written(BASE, plain)).aep_gwh
    assert evaluated(written(BASE, plain | other)).aep_gwh == pytest.approx(expected)
    fields = {
        name: (("height", "wind_direction"), [field["data"]])
        for name, field in rose.items()
        if "data" in field
    }
    axes = {
        "wind_direction": ("wind_direction", np.radians(rose["wind_direction"]), {"units": "rad"}),
        "height": ("height", [100.0], {"units": "feet"}),
    }
    xarray.Dataset(fields, axes).to_netcdf(tmp_path / "a.nc")
    in_netcdf = written(BASE, {resource: "!include a.nc", "wind_farm.turbine_types.1": SMALL})
    assert evaluated(in_netcdf, **{"wind.shear": 0.2}).aep_gwh == pytest.approx(expected)
    with pytest.raises(InputError, match="weibull_a is in 'Beaufort'"):
        load_config(written(BASE, {f"{resource}.weibull_a.units": "Beaufort"}))


def test_a_series_that_covers_no_year_is_refused(written, tmp_path):
    time = np.datetime64("2020-03-01T00", "ns") + np.arange(48) * np.timedelta64(1, "h")
    records = {"wind_direction": np.arange(48) * 7.0, "wind_speed": 5 + np.arange(48) / 9}
    xarray.Dataset({name: ("time", each) for name, each in records.items()}, {"time": time}).to_netcdf(
        tmp_path / "a.nc"
    )
    inline = {name: each.tolist() for name, each in (records | {"time": time.astype(str)}).items()}
    for resource in (inline, "!include a.nc"):
        with pytest.raises(InputError, match="wind.partial_year"):
            load_problem(written(BASE, {"site.energy_resource.wind_resource": resource}))


def test_the_740_plant_loads_as_published(shared):
    settings = {
        "wake": {"model": "jensen", "k": 0.05, "overlap": "hub"},
        "wind.interpolation": "linear",
        "wind.speeds": list(range(4, 26)),
    }
    for name, gwh in (("Regular", 3377.19), ("Irregular", 3421.11)):  # PyWake's, with no power below cut-in
        problem = load_problem(
            shared / f"data/plants/iea740/published/ROWP_{name}_System.yaml", overrides=settings
        )
        assert problem.evaluate(problem.farm.start).aep_gwh == pytest.approx(gwh, abs=0.01)


def test_the_2200_plant_has_its_zones_and_monopiles(shared):
    folder = shared / "data/plants/iea2200/derived"
    problem = load_problem(folder / "rowp2200.yaml", overrides={"cables": None, "wake": {"model": "jensen"}})
    result = problem.evaluate(load_layout(folder / "recorded_layout.csv", problem.farm.site))
    assert [zone["turbines"] for zone in result.zones.values()] == [33, 33, 34]
    assert result.costs["foundation_cost"] == pytest.approx(406.19e6, abs=0.03e6)


def places_in(node, key=()):
    yield key
    if isinstance(node, dict | list):
        for name in node if isinstance(node, dict) else range(min(len(node), 2)):
            yield from places_in(node[name], (*key, str(name)))


ODD = [
    None,
    [],
    {},
    "text",
    "",
    0,
    -1,
    1e300,
    float("nan"),
    True,
    [[]],
    [None],
    ["a", 1],
    [[1, 2], [3]],
    [0],
    {"data": 1},
    {"data": [1], "dims": [[]]},
    {"x": 1},
    [{}],
]


def test_a_fuzz_ends_in_a_result_or_an_input_error(written):
    rng = random.Random(101)
    document = PLANT | {"wind_farm": [PLANT["wind_farm"][0], BASE["wind_farm"]]}
    keys, refused = [".".join(key) for key in places_in(document) if key], 0
    for _ in range(80):
        changes = {rng.choice(keys): rng.choice(ODD)}
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                load_farm(load_config(written(document, changes)))
        except (InputError, InfeasibleError):
            refused += 1
    assert 20 < refused < 80


@pytest.mark.parametrize("dims", [["x", "y"], ["y", "x"]])
def test_a_table_of_depths_is_read_in_the_order_of_its_dims(written, dims):
    axis = np.array([-500.0, 2000, 4500])
    by_x_and_y = 30 + axis[:, None] / 200 + axis / 1000
    depth = {"data": (by_x_and_y if dims[0] == "x" else by_x_and_y.T).tolist(), "dims": dims}
    table = {"coordinates": {"x": axis.tolist(), "y": axis.tolist()}, "depth": depth}
    (raster,) = load_farm(load_config(written(PLANT, {"site.bathymetry": table}))).site.rasters
    assert raster.at(np.array([[3000.0, 1000]])) == pytest.approx([46])
