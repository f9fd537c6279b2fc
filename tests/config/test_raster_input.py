"""Depth and other rasters, however they were saved."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import shapely
import xarray
from pyproj import CRS, Transformer
from raster_files import X, Y, dataset, saved, seabed, seabed_in, write_geotiff
from search_cases import small_problem
from site_files import ORIGIN, UTM, buildable, square

import wflo_mpi
from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.loading import load_config
from wflo_mpi.config.site import load_layout
from wflo_mpi.errors import InfeasibleError, InputError, InputWarning
from wflo_mpi.measures.fitness import POSITION_COST
from wflo_mpi.physics.term import copy_layout, layout_of
from wflo_mpi.problem.scorer import load
from wflo_mpi.problem.search_space import build_space

pytestmark = pytest.mark.filterwarnings("error::wflo_mpi.errors.InputWarning")

CASES = Path(__file__).parents[1] / "cases"
PLACES = ORIGIN + np.random.default_rng(101).uniform(0, 3000, (50, 2))
NORTH_WEST = ORIGIN + [-1500, 4500]
LON, LAT = np.arange(8.98, 9.06, 0.002), np.arange(50.54, 50.59, 0.001)


def site_with(**keys):
    site = {"crs": UTM, "boundary": {"polygon": square(3000, ORIGIN)}} | keys
    return small_problem(site=site, cost={"turbine": 1e6}).farm.site


def depth_of(file, **keys):
    return site_with(depth={"file": file, "max": 100} | keys).rasters[0]


def in_degrees(lon=LON):
    elevation = -seabed_in("EPSG:4326", *np.meshgrid(lon, LAT))
    return xarray.Dataset({"elevation": (("lat", "lon"), elevation)}, {"lon": lon, "lat": LAT})


def in_laea():
    """As the CF conventions state a projection, with axes in km."""
    west, south = Transformer.from_crs(UTM, "EPSG:3035", always_xy=True).transform(*ORIGIN - 1000)
    x, y = west + 100 * np.arange(55), south + 100 * np.arange(55)
    field = (("y", "x"), seabed_in("EPSG:3035", *np.meshgrid(x, y)), {"grid_mapping": "laea"})
    mapping = {key: value for key, value in CRS("EPSG:3035").to_cf().items() if key != "crs_wkt"}
    axes = {"x": ("x", x / 1000, {"units": "km"}), "y": ("y", y / 1000, {"units": "km"})}
    return xarray.Dataset({"depth": field, "laea": ((), 0, mapping)}, axes)


def curved():
    lon, lat = Transformer.from_crs(UTM, "EPSG:4326", always_xy=True).transform(*np.meshgrid(X, Y))
    axes = {"lon": (("j", "i"), lon), "lat": (("j", "i"), lat)}
    return xarray.Dataset({"depth": (("j", "i"), dataset().depth.values)}, axes)


NETCDF = {
    "plain": dataset,
    "x first": lambda: dataset().transpose(),
    "falling axes": lambda: dataset().isel(x=slice(None, None, -1), y=slice(None, None, -1)),
    "uneven axes": lambda: dataset().isel(x=[0, 1, 5, 6, 20, 40]),
    "one time": lambda: dataset().expand_dims(time=[0]),
    "other names": lambda: dataset().rename(x="Easting", y="Northing"),
    "beside its error": lambda: dataset().assign(depth_error=dataset().depth / 10),
    "feet": lambda: dataset(dataset().depth.values / 0.3048, units="feet below LAT"),
    "stated up": lambda: dataset(-dataset().depth.values, positive="up"),
    "degrees": in_degrees,
    "longitude first": lambda: in_degrees().transpose(),
    "longitude past 360": lambda: in_degrees().assign_coords(lon=LON + 360),
    "projection by CF": in_laea,
    "curved": curved,
}


@pytest.mark.parametrize("name", NETCDF)
def test_netcdf_gives_the_same_seabed(tmp_path, name):
    depth = depth_of(saved(NETCDF[name](), tmp_path / "a.nc"))
    assert depth.at(PLACES) == pytest.approx(seabed(*PLACES.T), abs=1e-3)


def test_packed_netcdf_3_is_unpacked_and_cropped(tmp_path):
    packing = {"depth": {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -32768}}
    depth = depth_of(saved(dataset(), tmp_path / "a.nc", format="NETCDF3_CLASSIC", encoding=packing))
    assert depth.at(PLACES) == pytest.approx(seabed(*PLACES.T), abs=1e-6)
    assert (depth.x[[0, -1]] - ORIGIN[0]).tolist() == [-100, 3100]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("a.tif", {"crs": UTM, "corner": NORTH_WEST, "cell": (100, 100)}),
        ("a.tif", {"crs": UTM, "corner": ORIGIN - 1500, "cell": (100, -100)}),
        ("a.tif", {"crs": UTM, "corner": NORTH_WEST - [1800, 0], "cell": (130, 130), "angle": 20}),
        ("a.TIFF", {"crs": "EPSG:4326", "corner": (8.97, 50.6), "cell": (0.002, 0.001)}),
        ("a.tif", {"crs": "EPSG:3857", "corner": (999_000, 6_550_000), "cell": (200, 200)}),
        ("a.asc", {"crs": UTM, "corner": NORTH_WEST, "cell": (100, 100), "driver": "AAIGrid"}),
    ],
)
def test_geotiff_gives_the_same_seabed(tmp_path, name, keys):
    assert depth_of(write_geotiff(tmp_path / name, **keys)).at(PLACES) == pytest.approx(
        seabed(*PLACES.T), abs=1e-3
    )


def test_a_sign_that_is_not_stated_is_the_one_that_leaves_water_or_is_asked_for(tmp_path):
    coast = write_geotiff(tmp_path / "b.tif", UTM, NORTH_WEST, (100, 100), change=lambda depth: 24 - depth)
    with pytest.raises(InputError, match="which way is positive; set site.depth.positive"):
        depth_of(coast)
    file = write_geotiff(tmp_path / "a.tif", UTM, NORTH_WEST, (100, 100), change=np.negative)
    assert depth_of(file).at(PLACES) == pytest.approx(seabed(*PLACES.T))
    with pytest.raises(InputError, match="leave no water"):
        depth_of(file, positive="down")


def with_hole(mark):
    return lambda depth: np.where(depth > 34, mark, depth)  # the north-eastern corner


@pytest.mark.parametrize(
    "form", ["nan", "declared", "given", "beyond", -999, 9999, -32767, -9999.9, 1.70141e38]
)
def test_cells_with_no_data_are_warned_of_and_avoided(tmp_path, form):
    file, keys = tmp_path / "a.tif", {"no_data": 77.7778} if form == "given" else {}
    mark = {"nan": np.nan, "declared": 55, "given": 700 / 9}.get(form, form)
    options = {
        "change": with_hole(mark),
        "nodata": 55 if form == "declared" else None,
    }
    file = write_geotiff(
        file, UTM, NORTH_WEST, (100, 100), **({"size": (42, 60)} if form == "beyond" else options)
    )
    with pytest.warns(InputWarning, match=r"1\d(\.\d)? % of the site lies on no-data cells"):
        site = site_with(depth={"file": file, "max": 100} | keys)
    assert shapely.intersects_xy(buildable(site), *np.transpose([ORIGIN + 100, ORIGIN + 2900])).tolist() == [
        True,
        False,
    ]
    assert site.rasters[0].known_at(shapely.get_coordinates(buildable(site))).all()
    site = site_with(depth={"file": file, "max": 100, "gaps": "nearest"} | keys)
    assert buildable(site).area == pytest.approx(9e6)
    assert 33 < site.rasters[0].at(ORIGIN[None] + 2900)[0] < 37


def test_a_usual_mark_among_like_values_is_a_depth(tmp_path):
    file = saved(dataset(np.rint(dataset().depth.values) + 970), tmp_path / "a.nc")
    depth = depth_of(file, max=1100)
    assert depth.known.all() and 999 in depth.values


def test_rows_that_run_against_their_axis_are_refused(tmp_path):
    """The fault of IEA Wind's 740-10 file: data only over the site, 70 elsewhere, and y reversed."""
    y = ORIGIN[1] + np.arange(-400, 6001, 200.0)
    depth = np.where(y[:, None] < ORIGIN[1] + 3300, seabed(*np.meshgrid(X, y)), 70)
    file = saved(xarray.Dataset({"depth": (("y", "x"), depth)}, {"x": X, "y": y[::-1]}), tmp_path / "a.nc")
    with pytest.raises(InputError, match="has the value 70.*no_data to 70.*flip_y to true"):
        depth_of(file)
    with pytest.raises(InputError, match="upside down.*flip_y to true"):
        depth_of(file, no_data=70)
    assert depth_of(file, no_data=[]).at(ORIGIN[None]) == pytest.approx([70])
    assert depth_of(file, flip_y=True, no_data=70).at(PLACES) == pytest.approx(seabed(*PLACES.T))


def test_the_published_740_bathymetry(shared):
    plant = shared / "data/plants/iea740"
    system = {"extends": str(plant / "published/ROWP_Irregular_System.yaml")}
    with pytest.warns(InputWarning) as caught:
        load_farm(load_config(system))
        farms = [
            load_farm(load_config(system | {"site": {"depth": depth}}))
            for depth in ({"flip_y": True, "no_data": 70}, {"file": str(plant / "derived/bathymetry.nc")})
        ]
    assert (
        sum("no_data to 70" in (text := str(one.message)) and "flip_y to true" in text for one in caught) == 1
    )
    mended, derived = (farm.site.rasters[0].at(farm.start) for farm in farms)
    assert mended == pytest.approx(derived, abs=1e-4)
    assert 19 <= mended.min() < mended.max() <= 41


def test_the_buildable_area_never_passes_a_limit_and_wastes_little(tmp_path):
    rough = dataset(np.random.default_rng(102).uniform(10, 50, (len(Y), len(X))))
    site = site_with(depth={"file": saved(rough, tmp_path / "a.nc"), "min": 15, "max": 40})
    edge = site.rasters[0].at(shapely.get_coordinates(buildable(site).segmentize(2)))
    assert 15 <= edge.min() < edge.max() <= 40
    anywhere = site.rasters[0].at(ORIGIN + np.random.default_rng(103).uniform(0, 3000, (50_000, 2)))
    assert buildable(site).area / 9e6 > 0.96 * np.mean((anywhere >= 15) & (anywhere <= 40))


def test_dry_land_is_excluded(tmp_path):
    with pytest.warns(InputWarning, match="dry land"):
        site = site_with(depth={"file": saved(dataset() - 24, tmp_path / "a.nc"), "max": 50})
    assert buildable(site).area == pytest.approx(9e6 - 1000 * 2000 / 2, rel=1e-4)


def test_a_slope_comes_from_elevations(tmp_path):
    height = 1e-4 * np.meshgrid(X - ORIGIN[0], Y)[0] ** 2  # its gradient is 0.2 at x = 1000
    steep = {"name": "slope", "file": saved(dataset(height, "z"), tmp_path / "a.nc"), "slope": True}
    site = site_with(rasters=[steep | {"max": np.degrees(np.arctan(0.2))}])
    assert buildable(site).area == pytest.approx(3e6, rel=1e-4)


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        (dataset().assign(elevation=-dataset().depth), {}, "grids are depth, elevation.*variable"),
        (dataset(), {"variable": "z"}, "variable is 'z', but the file holds depth"),
        (dataset(), {"band": 1}, "band chooses within a GeoTIFF"),
        (dataset().expand_dims(time=[0, 1]), {}, "varies with time"),
        (dataset().drop_vars(["x", "y"]), {}, "no coordinates for x"),
        (dataset().isel(x=[0, 2, 1]), {}, "must rise or fall"),
        (dataset(units="dbar"), {}, "'dbar', which is no known length"),
        (dataset(), {"crs": "EPSG:32633"}, "whole site lies on no-data cells or beyond the grid"),
        (dataset(), {"max": -40}, "metres below the surface"),
    ],
)
def test_bad_grids_are_refused(tmp_path, data, keys, message):
    with pytest.raises(InputError, match=message):
        depth_of(saved(data, tmp_path / "a.nc"), **keys)


def test_other_refusals(tmp_path):
    with pytest.raises(InfeasibleError, match="site.depth: on the site it runs from 20"):
        depth_of(saved(dataset(), tmp_path / "a.nc"), max=15)
    with pytest.raises(InputError, match="give site.crs"):
        site_with(crs=None, depth={"file": saved(in_degrees(), tmp_path / "b.nc")})
    with pytest.raises(InputError, match="bands are 1 .* 2 .*choose one with band"):
        depth_of(
            write_geotiff(tmp_path / "a.tif", UTM, NORTH_WEST, (100, 100), change=lambda one: [one, one])
        )
    (tmp_path / "a.xyz").write_text("0 0 0")
    with pytest.raises(InputError, match="not a raster format that is read.*GeoTIFF"):
        depth_of(str(tmp_path / "a.xyz"))


@pytest.mark.parametrize("name", ["a.nc", "a.tif"])
def test_damaged_files_end_in_a_result_or_an_input_error(tmp_path, name):
    rng, path, refused = np.random.default_rng(104), tmp_path / name, 0
    if name == "a.nc":
        saved(dataset(units="m"), path, format="NETCDF3_CLASSIC")
    else:
        write_geotiff(path, UTM, NORTH_WEST, (100, 100))
    whole = path.read_bytes()
    for trial in range(15):
        damaged = bytearray(whole[: rng.integers(len(whole))] if trial % 3 == 0 else whole)
        if trial % 3:
            damaged[rng.integers(400)] ^= 1 << rng.integers(7)
        (path := path.with_stem(str(trial))).write_bytes(damaged)
        try:
            with warnings.catch_warnings(action="ignore"):
                depth_of(str(path))
        except (InputError, InfeasibleError):
            refused += 1
    assert refused > 3


def test_a_packed_geotiff_is_unpacked(tmp_path):
    import rasterio

    file = write_geotiff(tmp_path / "a.tif", UTM, NORTH_WEST, (100, 100), change=lambda m: 10 * (m - 5))
    with rasterio.open(file, "r+") as packed:
        packed.scales, packed.offsets = [0.1], [5]
    assert depth_of(file).at(PLACES) == pytest.approx(seabed(*PLACES.T))


def test_data_reaches_half_a_cell_beyond_its_outermost_nodes(tmp_path):
    depth = depth_of(saved(dataset(), tmp_path / "a.nc"))
    edges = np.array([[depth.x[0], depth.y[0]], [depth.x[-1], depth.y[-1]]])
    outwards = np.array([[-depth.width, 0], [0, depth.height]])
    assert depth.known_at(edges + 0.45 * outwards).all()
    assert not depth.known_at(edges + 0.55 * outwards).any()


def case(name, changes=None):
    problem = wflo_mpi.load_problem(CASES / name / "config.yaml", overrides=changes)
    return problem.farm.site, problem.evaluate(load_layout(CASES / name / "layout.csv", problem.farm.site))


@pytest.mark.parametrize(
    ("name", "changes", "value", "violation"),
    [
        ("foundation-beyond-table", None, 120, "turbine 1 has depth_m 120"),
        ("undeclared-fill", None, 35, "turbine 1 stands on a cell with no data"),
        ("no-data-advice", None, 30, None),
        ("depth-feet-in-crs", None, 30, None),
        ("depth-feet-in-crs", {"site.depth.crs": "EPSG:32631"}, 30, None),
        ("slope-in-feet", {"site.rasters.0.unit": "ft"}, 6, None),
        ("class-raster", None, 80, "turbine 1 has cover 80"),
        ("class-raster", {"site.rasters.0.classes": False}, 68, None),
        ("surfer-grd", None, 9.93, None),
        ("asc-in-degrees", None, 36, None),
    ],
)
def test_a_case_gives_its_value_and_the_search_keeps_off_what_is_forbidden(name, changes, value, violation):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        site, result = case(name, changes)
    assert site.rasters[0].at(result.xy) == pytest.approx([value], rel=0.005)
    assert violation in result.violations[0] if violation else result.feasible
    assert shapely.intersects_xy(buildable(site), result.xy)[0] == result.feasible


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("slope-in-feet", None, "site.rasters.0.unit to ft or m"),
        ("geotiff-height-datum-read-as-depth", None, "As elevations.*leave no water"),
        ("asc-in-degrees", {"site.crs": None}, "is in degrees"),
    ],
)
def test_a_case_that_leaves_doubt_is_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        case(name, changes)


def test_no_turbine_may_stand_beyond_either_end_of_a_price_table(tmp_path):
    ground = dataset(np.meshgrid(X - ORIGIN[0], Y)[0] / 100 + 0.5, "soil")
    priced = {"name": "soil", "file": saved(ground, tmp_path / "a.nc")}
    with pytest.warns(InputWarning, match="site.rasters.0.price runs from 10.5 to 25.5.* 50 % of the site"):
        site = site_with(rasters=[priced | {"price": {"value": [10.5, 25.5], "price": [0, 1]}}])
    assert buildable(site).bounds[::2] == pytest.approx(ORIGIN[0] + [1000, 2500], abs=0.02, rel=0)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("a.asc", {"crs": UTM, "corner": NORTH_WEST, "cell": (100, 100), "driver": "AAIGrid"}),
        ("a.tif", {"crs": "EPSG:4326", "corner": (8.97, 50.6), "cell": (0.002, 0.001)}),
    ],
)
def test_classes_are_never_mixed(tmp_path, name, keys):
    file = write_geotiff(tmp_path / name, change=lambda depth: np.where(depth > 29, 512.0, 211.0), **keys)
    site = site_with(rasters=[{"name": "cover", "file": file, "max": 500}])
    cover = site.rasters[0].at(PLACES)
    assert set(cover) == {211, 512}
    assert (shapely.intersects_xy(buildable(site), PLACES) == (cover == 211)).all()


@pytest.mark.parametrize("driver", ["GSAG", "GSBG", "GS7BG"])
def test_each_kind_of_surfer_grid_is_read(tmp_path, driver):
    from rasterio.shutil import copy

    copy(write_geotiff(tmp_path / "a.tif", UTM, NORTH_WEST, (100, 100)), tmp_path / "a.grd", driver=driver)
    assert depth_of(str(tmp_path / "a.grd")).at(PLACES) == pytest.approx(seabed(*PLACES.T), abs=1e-3)


def test_a_slope_keeps_its_value_up_to_the_edge_of_the_data(tmp_path):
    ramp = dataset(np.meshgrid(X - ORIGIN[0], Y)[0] / 10, "z").sel(x=slice(ORIGIN[0], ORIGIN[0] + 3000))
    steep = {"name": "slope", "file": saved(ramp, tmp_path / "a.nc"), "slope": True, "max": 20}
    assert site_with(rasters=[steep]).rasters[0].values == pytest.approx(np.degrees(np.arctan(0.1)))


def test_a_grid_that_is_too_fine_is_merged_only_on_request(tmp_path, monkeypatch):
    monkeypatch.setattr("wflo_mpi.formats.rasters.cropping.MOST_NODES", 200)
    file = write_geotiff(tmp_path / "a.tif", UTM, NORTH_WEST, (100, 100))
    with pytest.raises(InputError, match="site.depth.cell to 213 or more"):
        depth_of(file)
    assert (depth := depth_of(file, cell=300)).width == 300
    assert depth.at(ORIGIN[None] + 1500) == pytest.approx([29])


def test_a_terrain_gives_the_elevation_and_reaches_beyond_the_site(tmp_path):
    file = write_geotiff(tmp_path / "a.tif", UTM, NORTH_WEST, (100, 100))
    site = site_with(terrain={"file": file, "unit": "ft"})
    assert site.elevation == pytest.approx(29 * 0.3048)
    assert site.terrain.at(ORIGIN[None] - 1000) == pytest.approx([14 * 0.3048])
    assert buildable(site).area == 9e6
    file = write_geotiff(tmp_path / "b.tif", UTM, NORTH_WEST, (100, 100), change=with_hole(-32768))
    with pytest.raises(InputError, match="site.terrain.gaps to nearest"):
        site_with(terrain={"file": file})
    assert site_with(terrain={"file": file, "gaps": "nearest"}).elevation == pytest.approx(29, abs=0.2)


def test_a_mask_beside_a_raster_may_not_name_another_file(tmp_path):
    file = write_geotiff(tmp_path / "a.tif", UTM, NORTH_WEST, (100, 100))
    (tmp_path / "a.tif.msk").write_text('<VRTDataset rasterXSize="60" rasterYSize="60"/>')
    with pytest.raises(InputError, match="mask is no TIFF"):
        depth_of(file)


@pytest.mark.parametrize(
    ("gaps", "faults"), [("exclude", ["turbine 2 stands on a cell with no data"]), ("nearest", [])]
)
def test_a_turbine_on_a_cell_with_no_data_is_a_violation(tmp_path, gaps, faults):
    file = write_geotiff(tmp_path / "a.tif", UTM, NORTH_WEST, (100, 100), change=with_hole(-1), nodata=-1)
    site = {"crs": UTM, "boundary": {"polygon": square(3000, ORIGIN)}}
    with warnings.catch_warnings(action="ignore"):
        problem = small_problem(
            site=site | {"depth": {"file": file, "max": 100, "gaps": gaps}}, layout={"turbines": 2}
        )
    result = problem.evaluate(ORIGIN + [[100, 100], [2900, 2900]])
    assert result.violations == [f"site.depth: {fault}" for fault in faults]


@pytest.mark.parametrize(("keys", "depth"), [({}, np.nan), ({"gaps": "nearest"}, 34)])
def test_a_gap_has_a_value_only_on_request(tmp_path, keys, depth):
    file = write_geotiff(tmp_path / "a.tif", UTM, NORTH_WEST, (100, 100), change=with_hole(-1), nodata=-1)
    site = {"crs": UTM, "boundary": {"polygon": square(3000, ORIGIN)}, "depth": {"file": file} | keys}
    result = small_problem(site=site, layout={"turbines": 2}).evaluate(ORIGIN + [[1500, 1500], [2900, 2900]])
    assert result.feasible
    assert result.layout_columns()["depth_m"] == pytest.approx([29, depth], abs=0.3, nan_ok=True)


def test_a_search_pays_the_price_of_the_class_that_a_turbine_stands_on():
    prices = {"site.rasters.0.max": 80, "site.rasters.0.price": {"value": [40, 80], "price": [0, 1e6]}}
    changes = prices | {
        "cost": {"turbine": 1e6, "discount_rate": 0.05, "lifetime_years": 20},
        "objective": "lcoe",
    }
    problem = wflo_mpi.load_problem(CASES / "class-raster/config.yaml", overrides=changes)
    scorer, xy = build_space(problem)[0].scorer, np.array([[500020.0, 6e6]])
    copy_layout(layout_of(xy), scorer.layout)
    load(scorer)
    assert scorer.quantities[POSITION_COST] == 1e6 == problem.evaluate(xy).summary()["position_cost"]
