"""windIO systems, resources and turbines."""

import copy
from pathlib import Path

import numpy as np
import pytest
import shapely
import windIO

from wflo_mpi import load_problem
from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.loading import load_config
from wflo_mpi.config.schema.turbine import TurbineSettings
from wflo_mpi.config.schema.wind import WindSettings
from wflo_mpi.config.turbine import load_turbine
from wflo_mpi.config.wind import load_wind
from wflo_mpi.errors import InputError, InputWarning
from wflo_mpi.formats.layouts import read_layout
from wflo_mpi.formats.yaml_file import dump_yaml

pytestmark = pytest.mark.filterwarnings("ignore::wflo_mpi.errors.InputWarning")

EXAMPLES = Path(windIO.__file__).parent / "examples" / "plant"
CASES = Path(__file__).parents[1] / "cases"
SYSTEMS = EXAMPLES / "wind_energy_system"
RESOURCES = EXAMPLES / "plant_energy_resource"
TURBINE = {
    "name": "made up",
    "hub_height": 100,
    "rotor_diameter": 100,
    "performance": {
        "power_curve": {"power_wind_speeds": [2, 12, 30], "power_values": [0, 2e6, 2e6]},
        "Ct_curve": {"Ct_wind_speeds": [2, 30], "Ct_values": [0.8, 0.2]},
    },
}
ROSE = {
    "wind_direction": [0, 180],
    "wind_speed": [8],
    "probability": {"data": [0.4, 0.6], "dims": ["wind_direction"]},
}
SYSTEM = {
    "name": "made up",
    "site": {
        "boundaries": {"polygons": [{"x": [0, 2000, 2000, 0], "y": [0, 0, 2000, 2000]}]},
        "energy_resource": {"wind_resource": ROSE},
    },
    "wind_farm": {"layouts": [{"coordinates": {"x": [0, 900], "y": [0, 900]}}], "turbines": TURBINE},
    "attributes": {"analysis": {"wind_deficit_model": {"name": "Jensen"}}},
}
DEFICIT, RESOURCE = "attributes.analysis.wind_deficit_model", "site.energy_resource.wind_resource"


@pytest.fixture
def system(tmp_path):
    """Write the made-up system, with the values at some dotted keys replaced."""

    def write(changes):
        document = copy.deepcopy(SYSTEM)
        for key, value in changes.items():
            *parents, last = key.split(".")
            node = document
            for parent in parents:
                node = node.setdefault(parent, {})
            node[last] = value
        (tmp_path / "system.yaml").write_text(dump_yaml(document))
        return tmp_path / "system.yaml"

    return write


@pytest.mark.parametrize(("case", "regions", "mwh"), [("1_2", 1, 366_941.571), ("4", 5, 2_851_096.413)])
def test_iea37_case_studies_give_their_published_energy(case, regions, mwh):
    problem = load_problem(SYSTEMS / f"IEA37_case_study_{case}_wind_energy_system.yaml")
    assert 1000 * problem.evaluate(problem.farm.start).aep_gwh == pytest.approx(mwh, abs=1e-3)
    assert shapely.get_num_geometries(shapely.from_wkb(problem.farm.site.buildable)) == regions
    assert problem.spacing.along == 2 * problem.farm.turbine.diameter


@pytest.mark.parametrize("path", sorted(SYSTEMS.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_system_example_is_read(path):
    settled = (
        {"wake": {"model": "bastankhah"}, "wind.partial_year": True} if "timeseries" in path.stem else {}
    )
    problem = load_problem(path, overrides=settled)
    assert 0 < problem.farm.turbulence.intensity.mean() < 1
    assert 0.3 < problem.evaluate(problem.farm.start).capacity_factor < 0.9


def test_what_is_not_modelled_is_named():
    with pytest.warns(InputWarning, match="z0.*Jimenez.*SelfSimilarityDeficit2020"):
        load_config(SYSTEMS / "flow_example_timeseries.yaml", {"wake": {"model": "bastankhah"}})


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("attributes.analysis.superposition_model.ws_superposition", "Max"),
        ("attributes.analysis.axial_induction_model", "Madsen"),
        ("attributes.analysis.rotor_averaging.background_averaging", "grid"),
        (f"{DEFICIT}.use_effective_ws", False),
        (f"{DEFICIT}.ceps", 0.23),
    ],
)
def test_a_wake_in_a_form_that_is_not_modelled_waits_for_the_config(system, key, value):
    gaussian = {"name": "Bastankhah2014", "wake_expansion_coefficient": {"k_a": 0.03}}
    path = system({DEFICIT: gaussian, key: value})
    with pytest.raises(
        InputError, match=f"{key.rpartition('.')[2]} is {value}.*Set wake.model to bastankhah"
    ):
        load_config(path)
    assert load_config(path, {"wake.model": "bastankhah"}).wake.k == 0.03
    assert load_config({"extends": str(path), "wake": {"model": "turbopark"}}).wake.model == "turbopark"


def test_a_system_without_a_wake_model_asks_for_one(system):
    path = system({"attributes": None})
    with pytest.raises(InputError, match="names no wind_deficit_model; set wake.model"):
        load_config(path)
    assert load_config(path, {"wake.model": "jensen"}).wake.model == "jensen"


@pytest.mark.parametrize(
    ("k_a", "k_b", "intensity", "k"),
    [
        (0.05, 0, 0.1, 0.05),
        (0.004, 0.38, 0.1, 0.042),
        (0, 0.4, 0.1, 0.04),
        (0.05, 0.05, 0.1, 0.055),
        (0.05, 0.05, None, 0.05),
        (0.38, 0.004, 0.1, None),
        (0.38, 0, 0.1, None),
        (0, 0.04, 0.1, None),
        (0.04, 0.1, 0.1, None),
        (0.004, 0.38, None, None),
        (0.004, 0.38, [0.05, 0.15], None),
    ],
)
def test_an_expansion_is_taken_only_where_its_order_is_certain(system, k_a, k_b, intensity, k):
    pair = {"k_a": k_a, "k_b": k_b}
    path = system(
        {f"{DEFICIT}.wake_expansion_coefficient": pair, f"{RESOURCE}.turbulence_intensity": intensity}
    )
    if k:
        assert load_config(path).wake.k == pytest.approx(k)
        return
    with pytest.raises(InputError, match=f"k_a is {k_a} and k_b is {k_b}.*set wake.k"):
        load_config(path)
    assert load_config(path, {"wake.k": 0.03}).wake.k == 0.03


def test_a_file_from_foxes_is_refused():
    with pytest.raises(InputError, match="0.38 by windIO's schema, and of 0.0344 for foxes"):
        load_config(CASES / "windio-export-k-swapped/from-foxes.yaml")


def test_a_further_layout_on_the_site_may_be_another_design(system):
    path = system(
        {"wind_farm.layouts": [*SYSTEM["wind_farm"]["layouts"], {"coordinates": {"x": [9], "y": [400]}}]}
    )
    with pytest.raises(InputError, match="layouts.1.coordinates lies on the site.*site.existing"):
        load_config(path)
    assert load_config(path, {"site.existing": None}).site.existing is None


@pytest.mark.parametrize(("case", "gwh"), [("windio-without-turbines", 29.473), ("windio-0-and-360", 11.604)])
def test_what_the_validator_accepts_is_read(case, gwh):
    problem = load_problem(CASES / case / "config.yaml")
    assert problem.evaluate(read_layout(CASES / case / "layout.csv")).aep_gwh == pytest.approx(gwh, abs=1e-3)


def test_a_config_gives_the_turbine_that_a_system_lacks(system):
    path = system({"wind_farm.turbines": None})
    with pytest.raises(InputError, match="turbine is missing"):
        load_config(path)
    turbine = {"cubic": {"rated_kw": 2000, "rated_speed": 12}, "ct": 0.8, "diameter": 90, "hub_height": 80}
    assert load_problem({"extends": str(path), "turbine": turbine}).farm.turbine.diameter == 90


def test_turbulence_that_lists_north_twice(system):
    table = {
        "wind_direction": [0, 180, 360],
        "probability": [0.4, 0.6, 0.4],
        "turbulence_intensity": [0.1, 0.2, 0.1],
    }
    turbulence = load_problem(system({RESOURCE: ROSE | table})).farm.turbulence
    assert (turbulence.direction.tolist(), turbulence.intensity.ravel().tolist()) == ([0, 180], [0.1, 0.2])


def at_heights(values, *dims):
    return {"data": np.multiply.outer([1, 1.5**0.2], values).tolist(), "dims": ["height", *dims]}


@pytest.mark.parametrize(
    "resource",
    [
        {
            "sector_probability": [0.4, 0.6],
            "weibull_k": [2, 2],
            "weibull_a": at_heights([7, 8], "wind_direction"),
        },
        {"time": [1, 2], "wind_speed": at_heights([7, 8], "time")},
    ],
    ids=["sectors", "series"],
)
def test_the_shear_is_fitted_to_several_heights(system, resource):
    wind = load_config(system({RESOURCE: resource | {"wind_direction": [0, 180], "height": [40, 60]}})).wind
    assert (wind.height, wind.shear) == (60, pytest.approx(0.2))


def test_the_resources_density_corrects_the_curves(system):
    problem = load_problem(system({f"{RESOURCE}.density": {"data": [0.9, 1.1], "dims": ["wind_direction"]}}))
    kw = 200 * (8 * (1 / 1.225) ** (1 / 3) - 2)
    assert problem.evaluate([[0, 0]]).mean_power_kw == pytest.approx(kw)


def test_a_table_of_sectors_is_spread(system):
    rose = {"wind_direction": list(range(0, 360, 30)), "probability": [1 / 12] * 12}
    assert len(load_problem(system({RESOURCE: ROSE | rose})).evaluate([[0, 0]]).directions) == 360


def test_netcdf_and_yaml_give_the_same_grid_at_the_nearest_height():
    grids = [
        load_wind(WindSettings(file=str(RESOURCES / name), normalize=True, shear=0), 180)
        for name in ("GriddedResource.yaml", "GriddedResource_nc.yaml")
    ]
    stated = windIO.load_yaml(RESOURCES / "GriddedResource_nc.yaml")["wind_resource"]
    assert np.allclose(grids[0].scale, grids[1].scale)
    assert grids[1].scale[3, 7, 1] == stated["weibull_a"]["data"][3][7][stated["height"].index(200)][1]


def test_a_resource_for_each_turbine_is_refused_by_name():
    with pytest.raises(InputError, match="varies with wind_turbine, which is not modelled"):
        load_wind(WindSettings(file=str(RESOURCES / "WTResource_nc.yaml")), 100)


@pytest.mark.parametrize(
    "data", [[[0.25, 0.5], [0.75, 0.5]], [[0.1, 0.3], [0.3, 0.3]]], ids=["conditional", "joint"]
)
def test_a_table_beside_sector_probabilities_with_its_axes_exchanged(system, data):
    table = {"wind_speed": [6, 9], "probability": {"data": data, "dims": ["wind_speed", "wind_direction"]}}
    wind = load_farm(
        load_config(system({RESOURCE: ROSE | table | {"sector_probability": ROSE["probability"]}}))
    ).wind
    assert wind.probability == pytest.approx(np.array([[0.1, 0.3], [0.3, 0.3]]))


def test_gaps_in_a_series_are_counted(system):
    series = {"time": [1, 2, 3], "wind_direction": [0, 90, 180], "wind_speed": [5, float("nan"), 7]}
    with pytest.warns(InputWarning, match="dropped 1 of 3 records"):
        load_farm(load_config(system({RESOURCE: series})))


def test_shear_exclusions_spacing_and_neighbours_are_taken(system):
    neighbours = {"coordinates": {"x": [-900], "y": [0]}}
    changes = {
        f"{RESOURCE}.shear": {"alpha": 0.5, "h_ref": 25},
        "site.exclusions": {"circle": {"center": {"x": 1000, "y": 1000}, "radius": 200}},
        "wind_farm.layouts": [*SYSTEM["wind_farm"]["layouts"], neighbours],
        "optimisation.constraints.minimum_spacing": {"major_axis": 800, "minor_axis": 200, "orientation": 90},
        f"{DEFICIT}.wake_expansion_coefficient": {"k_a": 0.02, "k_b": 0.3},
        f"{RESOURCE}.turbulence_intensity": {"data": 0.1, "dims": []},
    }
    problem = load_problem(system(changes))
    assert (problem.farm.wind.speed.tolist(), problem.farm.existing.tolist()) == ([16], [[-900, 0]])
    assert (problem.spacing.along, problem.spacing.across, problem.spacing.direction) == (800, 200, 90)
    assert problem.config.wake.k == pytest.approx(0.05)
    assert problem.evaluate(problem.farm.start).margins["site.exclusions.0"] == pytest.approx(
        100 * 2**0.5 - 200
    )


def test_an_extending_config_can_replace_a_wake_model_that_is_refused(system):
    path = system({f"{DEFICIT}.name": "SuperGaussian"})
    with pytest.raises(InputError, match="system.yaml: wake.model is 'SuperGaussian'"):
        load_config(path)
    config = load_config({"extends": str(path), "wake": {"model": "jensen"}, "layout": {"turbines": 5}})
    assert (config.wake.model, config.layout.start, config.turbine.diameter) == ("jensen", None, 100)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"wind_farm.turbines": None, "wind_farm.turbine_types": {0: TURBINE, 1: TURBINE}},
            "several turbine types",
        ),
        ({"site.boundaries": None}, "site.boundaries is missing"),
        ({"wind_farm.layouts": []}, r"wind_farm.layouts is \[\]"),
        ({"wind_farm.layouts": {"coordinates": {"x": [1, 2], "y": [1]}}}, "x has 2 values and y 1"),
        ({"wind_farm.turbines.hub_height": "tall"}, "hub_height is 'tall'"),
        ({f"{RESOURCE}.wind_direction": [0, 120, 240]}, r"has the shape \(2,\)"),
        ({RESOURCE: {"wind_speed": [8]}}, "needs probability"),
    ],
)
def test_bad_systems_are_refused(system, changes, message):
    with pytest.raises(InputError, match=message):
        load_config(system(changes))


@pytest.mark.parametrize(
    ("included", "message"),
    [
        ("a: !include system.yaml", "closes a cycle"),
        ("a: !include gone.nc", "gone.nc: no such file"),
        ("boundaries: !include text.nc", "text.nc: not a netCDF file"),
        ("a: 1\na: 2", "site.yaml, line 2: duplicate key"),
        (
            "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(30)),
            "over the limit",
        ),
    ],
)
def test_bad_includes_are_refused(tmp_path, included, message):
    (tmp_path / "system.yaml").write_text("site: !include site.yaml\nwind_farm: {}\n")
    (tmp_path / "site.yaml").write_text(included)
    (tmp_path / "text.nc").write_text("not netCDF")
    with pytest.raises(InputError, match=message):
        load_config(tmp_path / "system.yaml")


def turbine_of(tmp_path, performance, **keys):
    (tmp_path / "t.yaml").write_text(dump_yaml(TURBINE | {"performance": performance}))
    return load_turbine(TurbineSettings(file=str(tmp_path / "t.yaml"), **keys))


def test_a_power_curve_is_in_watts_and_ends_at_the_cut_speeds(tmp_path):
    performance = TURBINE["performance"] | {"cutin_wind_speed": 7, "cutout_wind_speed": 25}
    turbine = turbine_of(tmp_path, performance, hub_height=120)
    assert (turbine.power.speed.tolist(), turbine.power.value.tolist()) == ([7, 12, 25], [1000, 2000, 2000])
    assert (turbine.diameter, turbine.hub_height, turbine.name) == (100, 120, "made up")


def test_a_curve_rises_from_a_cut_in_below_its_first_point(tmp_path):
    table = {"power_wind_speeds": [5, 12, 25], "power_values": [3e5, 2e6, 2e6]}
    power = turbine_of(tmp_path, TURBINE["performance"] | {"power_curve": table, "cutin_wind_speed": 3}).power
    assert np.interp(4, power.speed, power.value) == 150


def test_a_curve_that_ends_below_its_rated_power_is_refused(tmp_path):
    table = {"power_wind_speeds": [3, 9], "power_values": [0, 1e6]}
    stated = {"power_curve": table, "rated_power": 2e6, "cutout_wind_speed": 25}
    with pytest.raises(InputError, match="ends while it rises"):
        turbine_of(tmp_path, TURBINE["performance"] | stated)


def test_a_power_coefficient_gives_cubic_power_between_its_points(tmp_path):
    curves = {
        "Cp_curve": {"Cp_wind_speeds": [3, 25], "Cp_values": [0.4, 0.4]},
        "Ct_curve": TURBINE["performance"]["Ct_curve"],
    }
    power = turbine_of(tmp_path, curves | {"generator_efficiency": 0.9, "rated_power": 2e6}).power
    expected = 0.9 * 0.4 * 0.5 * 1.225 * np.pi * 50**2 * 8**3 / 1000
    assert np.interp([8, 20], power.speed, power.value) == pytest.approx([expected, 2000])
