"""Wind that once gave a wrong energy under default settings. Each case has its right result or is refused."""

from pathlib import Path

import numpy as np
import pytest
import shapely

from wflo_mpi import load_problem, optimize
from wflo_mpi.errors import InputError, InputWarning
from wflo_mpi.formats.layouts import read_layout

CASES = Path(__file__).parents[1] / "cases"
PARTIAL = {"partial_year": True}

pytestmark = pytest.mark.filterwarnings("error")


def load(case, config="config.yaml", **wind):
    return load_problem({"extends": str(CASES / case / config), "wind": wind})


def aep(case, config="config.yaml", **wind):
    return load(case, config, **wind).evaluate(read_layout(CASES / case / "layout.csv")).aep_gwh


@pytest.mark.parametrize(
    ("case", "wind", "right"),
    [
        ("twelve-direction-table", {}, 182.26),
        ("twelve-direction-table", {"directions": 12}, 199.66),
        ("shear-unset", {"shear": 1 / 7}, 15.735),
        ("shear-two-heights", {}, 15.30),
        ("era5-wave-model-wind", {}, 13.157),
        ("eighteen-months", {}, 12.517),
        ("mixed-time-steps", {}, 11.879),
        ("half-a-year", PARTIAL, 16.42),
        ("iced-records-kept", {"stuck": "keep"}, 11.523),
        ("mean-speed-rose", {"directions": 4}, 7.041),
        ("grid-relative-wind", PARTIAL, 25.208),
        ("grid-relative-wind", PARTIAL | {"angles": "meteorological"}, 27.649),
        ("north-unturned", {}, 71.846),
        ("netcdf-direction-first", PARTIAL, 14.199),
    ],
)
def test_energy(case, wind, right):
    assert aep(case, **wind) == pytest.approx(right, rel=0.004)


@pytest.mark.parametrize(
    ("case", "wind", "right", "remark"),
    [("iced-records-kept", {}, 12.555, "stuck or iced"), ("to-direction-hidden", PARTIAL, 10.764, "by 180")],
)
def test_energy_of_mended_records(case, wind, right, remark):
    with pytest.warns(InputWarning, match=remark):
        assert aep(case, **wind) == pytest.approx(right, rel=0.004)


@pytest.mark.parametrize(
    ("case", "wind", "message"),
    [
        ("shear-unset", {}, "is for 60 m, and the hubs are at 140 m. Set wind.shear"),
        ("half-a-year", {}, "April, May, June, July, August, September.*wind.partial_year"),
        ("daily-means", PARTIAL, "one record a day or fewer"),
        ("monthly-means", PARTIAL, "one record a day or fewer"),
        ("mean-speed-rose", {}, "one speed for each direction.*wind.directions to 4"),
    ],
)
def test_refusals(case, wind, message):
    with pytest.raises(InputError, match=message):
        load(case, **wind)


def test_a_layout_aimed_between_sectors_is_worse_than_its_start():
    problem = load("twelve-direction-table")
    aimed = read_layout(CASES / "twelve-direction-table/layout.csv")
    assert problem.evaluate(aimed).aep_gwh < problem.evaluate(problem.farm.start).aep_gwh
    assert problem.unseen_aep(aimed) == pytest.approx(182.26, rel=0.004)


def test_a_table_of_sectors_may_be_interpolated():
    assert aep("twelve-direction-table", interpolation="linear") != aep("twelve-direction-table")


def test_exact_directions_are_not_passed_on_to_another_file():
    rose = str(CASES / "twelve-direction-table/rose.csv")
    assert len(load_problem("iea37_16").energy.direction) == 16
    assert len(load_problem({"extends": "iea37_16", "wind": {"file": rose}}).energy.direction) == 360


def test_a_node_of_a_projected_grid_is_chosen_by_longitude_and_latitude():
    file, where = str(CASES / "grid-relative-wind/wind.nc"), {"lon": 4.04, "latitude": 61.0}
    assert aep("grid-relative-wind", file=file, where=where, **PARTIAL) == pytest.approx(25.208, rel=0.004)


@pytest.mark.parametrize("dropped", [[], ["longitude", "latitude"]])
def test_a_lone_node_is_turned_by_its_projection(tmp_path, dropped):
    import xarray

    with xarray.open_dataset(CASES / "grid-relative-wind/wind.nc") as data:
        data.isel(x=0, y=0).drop_vars(dropped).to_netcdf(tmp_path / "node.nc")
        data.isel(x=0, y=0).drop_vars("lambert").to_netcdf(tmp_path / "bare.nc")
    found = aep("grid-relative-wind", file=str(tmp_path / "node.nc"), **PARTIAL)
    assert found == pytest.approx(25.208, rel=0.004)
    with pytest.raises(InputError, match="axes of a grid.*wind.angles"):
        load("grid-relative-wind", file=str(tmp_path / "bare.nc"), **PARTIAL)


def test_ground_beyond_a_resource_grid_is_infeasible_and_unbuildable():
    with pytest.warns(InputWarning, match="no wind for 97.2 % of the site"):
        problem = load("beyond-resource-grid")
    (violation,) = problem.evaluate(np.array([[1000.0, 100]])).violations
    assert violation == "ground beyond the resource grid: turbine 1 is 250 m inside"
    assert not problem.evaluate(read_layout(CASES / "beyond-resource-grid/layout.csv")).feasible
    assert problem.evaluate(np.array([[750.0, 750]])).feasible
    assert shapely.from_wkb(problem.farm.site.buildable).bounds == (0, 0, 750, 750)


def test_a_search_on_twelve_sectors_makes_a_true_gain(tmp_path):
    result = optimize(
        CASES / "twelve-direction-table/config.yaml", out=tmp_path, overrides={"stop": {"work": 3000}}
    )
    assert result.summary["aep_gwh"] == pytest.approx(187.7, rel=0.01)
    assert result.summary["unseen_aep_gwh"] > result.summary["start_unseen_aep_gwh"]
